"""The system's stops and outages as events that a run may have seen too seldom."""

from collections.abc import Collection
from dataclasses import replace

from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import OUTAGE_EDGES
from pmsim.simulation.variance_reduction.control_variates import moved_by_stop
from pmsim.simulation.variance_reduction.rare_events.outage_model import JobLoad, OutageModel

_NEGLIGIBLE = 1e-3
"""A class of outages is left out if a run is due fewer than this, and they are less than this share of the downtime."""


class SystemEvents:
    """Those of one run. `jobs` are those of a replication, and `planned` those of them that come by the clock."""

    def __init__(
        self, plan: Plan, model: OutageModel, jobs: JobLoad, planned: JobLoad, moments: Moments, prefix: str
    ) -> None:
        self._plan, self._model, self._jobs, self._planned = plan, model, jobs, planned
        self._moments, self._prefix, self._replications = moments, prefix, moments.count

    def _seen(self, quantity: str) -> int | None:
        """`None` if the run came from a checkpoint of a release that did not count it."""
        name = self._prefix + quantity
        return round(self._replications * self._moments.mean(name)) if name in self._moments else None

    def _event(
        self, path: str, quantity: str, expected: float, impacts: dict[str, Impact], has_others: bool
    ) -> list[RareEvent]:
        """With `has_others`, what the run saw includes stops whose causes are events of their own."""
        seen = self._seen(quantity)
        if has_others and seen and expected * self._replications < seen / 10:
            return []
        event = RareEvent.roughly(path, seen, expected, self._replications, impacts)
        return [event if self._model.is_complete else replace(event, expected=None)]

    def stops(self, left_out: Collection[str]) -> list[RareEvent]:
        """The stops. Their costs go with the `outages`, but for the price of a stop where an outage may be none."""
        plan, price = self._plan, self._plan.costs.stop_cost * self._plan.has_hidden_failures
        expected = self._model.outages(self._jobs, self._planned, left_out, with_hidden=False).counts.sum()
        impacts = dict.fromkeys(("cost", "cost/stop"), Impact(price, price**2))
        impacts["first_stop"] = Impact(-plan.horizon / 2, plan.horizon**2 / 3)
        return self._event(
            "system.stop", "system_stops", float(expected), impacts, bool(left_out or plan.shock_targets)
        )

    def outages(self, left_out: Collection[str]) -> list[RareEvent]:
        """One event for each class of length. The jobs `left_out` have events of their own, which cover theirs."""
        plan, events = self._plan, []
        forecast = self._model.outages(self._jobs, self._planned, left_out, with_hidden=True)
        for number, (count, time) in enumerate(zip(forecast.counts.tolist(), forecast.times.tolist(), strict=True)):
            low, high = (plan.horizon * edge for edge in (OUTAGE_EDGES[number], (1.0, *OUTAGE_EDGES)[number]))
            matters = count * self._replications > _NEGLIGIBLE or time > _NEGLIGIBLE * forecast.times.sum()
            if not (matters or self._seen(f"outages/{number}")):
                continue
            length = min(max(time / count, low), high) if count else (low + high) / 2
            impacts = {
                name: Impact(move, move**2)
                for name, move in moved_by_stop(plan, float(not plan.has_hidden_failures), length).items()
            }
            found = self._event(
                "system.outage", f"outages/{number}", count, impacts, bool(left_out or plan.shock_targets)
            )
            events += [replace(event, lengths=(low, high)) for event in found]
        return events
