"""The system's stops and outages as rare events. A stop is known when it happens, but an outage may be hidden."""

from collections.abc import Collection
from dataclasses import replace

from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import OUTAGE_EDGES
from pmsim.simulation.variance_reduction.conditional_estimator import changes_by_stops
from pmsim.simulation.variance_reduction.rare_events.outage_model import JobLoad, OutageModel

_NEGLIGIBLE = 1e-3
"""An unseen class of outages is left out if a run expects fewer than this, with less than this share of the downtime.
"""
_OUT_OF_REACH = 1e-13
"""An outage that is forecast to be this rare stays negligible, even if its units wait for one vessel or one storm."""


class SystemEvents:
    """The system's events in one run. `jobs` are all a replication's jobs, and `planned` those with fixed dates."""

    def __init__(
        self, plan: Plan, model: OutageModel, jobs: JobLoad, planned: JobLoad, moments: Moments, prefix: str
    ) -> None:
        self._plan, self._model, self._jobs, self._planned = plan, model, jobs, planned
        self._moments, self._prefix, self._replications = moments, prefix, moments.count

    def _seen(self, quantity: str) -> int | None:
        """The total of a count over the run, or `None` if the sample lacks that count."""
        name = self._prefix + quantity
        return round(self._replications * self._moments.mean(name)) if name in self._moments else None

    def _event(
        self, path: str, quantity: str, expected: float, impacts: dict[str, Impact], has_others: bool
    ) -> list[RareEvent]:
        """The event whose occurrences `quantity` counts, with `expected` of them in a replication; or no event.

        `has_others` says that the count includes stops whose causes are events of their own. If most of it is theirs,
        there is no event.
        """
        seen = self._seen(quantity)
        if has_others and seen and expected * self._replications < seen / 10:
            return []
        event = RareEvent.roughly(path, seen, expected, self._replications, impacts)
        is_trusted = self._model.is_complete or (self._model.counts_each_unit_once and expected < _OUT_OF_REACH)
        return [event if is_trusted else replace(event, expected=None)]

    def stops(self, left_out: Collection[str]) -> list[RareEvent]:
        """The event of a stop, other than by the jobs `left_out`.

        Its costs are counted with the `outages`. But where failures can be hidden an outage need not be a stop, so
        `stop_cost` is counted here.
        """
        plan, price = self._plan, self._plan.costs.stop_cost * self._plan.has_hidden_failures
        expected = self._model.outages(self._jobs, self._planned, left_out, with_hidden=False).counts.sum()
        impacts = dict.fromkeys(("cost", "cost/stop"), Impact(price, price**2))
        impacts["first_stop"] = Impact(-plan.horizon / 2, plan.horizon**2 / 3)
        return self._event(
            "system.stop", "system_stops", float(expected), impacts, bool(left_out or plan.shock_targets)
        )

    def outages(self, left_out: Collection[str]) -> list[RareEvent]:
        """An event for each class of length of outage.

        The jobs `left_out` have events of their own, which cover their outages.
        """
        plan, events = self._plan, []
        forecast = self._model.outages(self._jobs, self._planned, left_out, with_hidden=True)
        for number, (count, time) in enumerate(zip(forecast.counts.tolist(), forecast.times.tolist(), strict=True)):
            low, high = (plan.horizon * edge for edge in (OUTAGE_EDGES[number], (1.0, *OUTAGE_EDGES)[number]))
            matters = count * self._replications > _NEGLIGIBLE or time > _NEGLIGIBLE * forecast.times.sum()
            if not (matters or self._seen(f"outages/{number}")):
                continue
            length = min(max(time / count, low), high) if count else (low + high) / 2
            impacts = {
                name: Impact(change, change**2)
                for name, change in changes_by_stops(plan, float(not plan.has_hidden_failures), length).items()
            }
            found = self._event(
                "system.outage", f"outages/{number}", count, impacts, bool(left_out or plan.shock_targets)
            )
            events += [replace(event, lengths=(low, high)) for event in found]
        return events
