"""How well a run sampled each event: what it saw, against what a small run of expectations foretells."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmsim.engines.pilot import within_reach
from pmsim.engines.totals import moved_by
from pmsim.model.distributions import average, variance
from pmsim.model.equivalents import is_minimal
from pmsim.model.scenario import Scenario
from pmsim.plan.jobs import JobPlan
from pmsim.plan.plan import Plan
from pmsim.plan.tallies import AMOUNTS
from pmsim.results.metrics import BY_EXPOSURE, METRICS
from pmsim.results.moments import Moments
from pmsim.results.rarity import FEW, Impact, RareEvent
from pmsim.runner.blocks import Request

_RARE = 0.5
"""An event is rare if a replication has fewer than this on average."""
_PLENTY = 1000
"""Beyond this many in a run, little is gained by counting an event at its expectation."""
_PROBE_HISTORIES = 2000


@dataclass(frozen=True)
class _Foretold:
    rate: float | None
    """Per replication; `None` if it is not known."""
    impacts: dict[str, Impact]


class Forecast:
    """The events of one scenario. `probe` runs a small request, and is called only if there is need."""

    def __init__(self, scenario: Scenario, seed: int, replications: int, probe: Callable[[Request], Moments]) -> None:
        self._plan, self._seed, self._replications, self._run_probe = Plan(scenario), seed, replications, probe
        self._events = self._plan.chance_events | {task.path: task for task in self._plan.tasks}

    @cached_property
    def _probe(self) -> Moments:
        plan = self._plan
        count = min(self._replications, max(_PROBE_HISTORIES // plan.fleet.units, 20))
        return self._run_probe(
            Request((plan.scenario,), self._seed, count, conditioned=tuple(plan.chance_events), rough=True)
        )

    @cached_property
    def _within_reach(self) -> set[str]:
        with np.errstate(all="ignore"):
            return within_reach(self._plan.scenario, self._seed)

    def rare_events(
        self, moments: Moments, prefix: str, conditioned: Collection[str], few: int = FEW
    ) -> tuple[RareEvent, ...]:
        """The events that can happen, and that a run saw fewer than `few` times and in few of its replications."""
        count, events = moments.count, []
        for path, job in self._events.items():
            seen = self._seen(path, job, moments, prefix)
            # A test far out in the tails must also allow for common failures, if there were few in all.
            common = seen >= _RARE * count and not (few > FEW > seen and path in self._plan.chance_events)
            if seen >= few or common:
                continue
            foretold = self._foretell(path, job, moments.mean(prefix + "length"))
            if foretold.rate is None and not seen and path not in self._within_reach:
                continue
            expected = None if foretold.rate is None else foretold.rate * count
            impacts = {} if path in conditioned and expected is not None else foretold.impacts
            knock_on = {} if path == job.penalty_path else self._knock_on(job, moments, prefix)
            squares = 0.0
            if path == job.path and prefix + job.cost_tally in moments:
                squares = (count - 1) * moments.variance(prefix + job.cost_tally)
            events.append(RareEvent(path, seen, expected, count, impacts, knock_on, squares))
        return tuple(events)

    def worth_conditioning(self, metrics: Collection[str]) -> tuple[str, ...]:
        """The events to count at their expectation: none, unless a rare one is a tenth of some metric's variance."""
        probe, events = self._probe, self._plan.chance_events
        foretold = {path: self._foretell(path, job, probe.mean("0/length")) for path, job in events.items()}
        rates = {path: probe.mean(f"0/expected/{path}/count") for path in events}
        rare = [path for path, rate in rates.items() if 0 < rate < min(_RARE, _PLENTY / self._replications)]
        for metric in metrics:
            quantity = BY_EXPOSURE.get(METRICS[metric].quantity, METRICS[metric].quantity)
            variances = {path: rates[path] * foretold[path].impacts.get(quantity, Impact()).square for path in events}
            if any(variances[path] > 0.1 * sum(variances.values()) for path in rare):
                return self.steadier_by_expectation()
        return ()

    def steadier_by_expectation(self) -> tuple[str, ...]:
        """The events that a unit seldom has, or whose expected number varies much less than their number."""
        probe, paths = self._probe, []
        for path, job in self._plan.chance_events.items():
            number, cost = f"0/expected/{path}/count", f"0/expected/{path}/cost"
            mean, spread = probe.mean(number), probe.variance("0/" + _count_of(path, job))
            # The cost's expectation has noise of its own if it depends on when the events come.
            steady = (
                probe.variance(number) < spread / 2 and probe.variance(cost) * mean**2 <= spread * probe.mean(cost) ** 2
            )
            if steady or mean < _RARE * self._plan.fleet.units:
                paths.append(path)
        return tuple(paths)

    def _seen(self, path: str, job: JobPlan, moments: Moments, prefix: str) -> int:
        if job.penalty and prefix + _count_of(path, job) not in moments:
            # A checkpoint of 0.1.0 holds the penalties' cost, but not their number.
            cost = average(job.penalty.cost)
            return round(moments.count * moments.mean(prefix + "cost/penalty") / cost) if cost else 0
        return round(moments.count * moments.mean(prefix + _count_of(path, job)))

    def _foretell(self, path: str, job: JobPlan, length: float) -> _Foretold:
        if path in self._plan.chance_events:
            probe, account = self._probe, f"0/expected/{path}/"
            rate = probe.mean(account + "count")
            # If only a few of the probe's replications came near the danger, its figure is no better than a guess.
            if rate > 0 and probe.variance(account + "count") / rate < probe.count * rate / 4:
                amounts = {name: probe.mean(account + name) / rate for name in (*AMOUNTS, "cost_square", "time_square")}
                return _Foretold(rate, self._impacts(path, job, amounts))
        return _Foretold(None, self._impacts(path, job, self._at_most(path, job, length)))

    def _at_most(self, path: str, job: JobPlan, length: float) -> dict[str, float]:
        """The amounts of an event at the greatest age, and undiscounted."""
        time = 0.0
        if job.penalty and path == job.penalty_path:
            cost = average(job.penalty.cost)
        else:
            duration, age = average(job.spec.duration), length + max(self._plan.fleet.initial_ages)
            cost = job.cost.total(
                average(job.cost.fixed), age_removed=age, age=age, since_new=length, duration=duration
            )
            if job.takes_time:
                time = average(job.spec.delay) + duration
            elif job.ends_life and not self._plan.cycle:
                time = length
        time_cost = self._plan.costs.downtime_rate * time
        amounts = {"count": 1.0, "first": 1.0, "cost": cost, "time": time, "time_cost": time_cost}
        return amounts | {"cost_square": (cost + time_cost) ** 2, "time_square": time**2}

    def _impacts(self, path: str, job: JobPlan, amounts: dict[str, float]) -> dict[str, Impact]:
        spread = variance(job.penalty.cost if job.penalty and path == job.penalty_path else job.cost.fixed)
        impacts = {}
        for quantity, mean in moved_by(self._plan, path, job, amounts).items():
            impacts[quantity] = Impact(mean, amounts["cost_square"] + spread if quantity == "cost" else mean**2)
        if amounts["time"]:
            for quantity, share in self._shares_of_outage(job).items():
                impacts[quantity] = Impact(share * amounts["time"], share**2 * amounts["time_square"])
        return impacts

    def _shares_of_outage(self, job: JobPlan) -> dict[str, float]:
        """By quantity, the share of a job's outage by which it moves.

        The last job of a cycle adds to the length and leaves the up-time, which does the same to the availability.
        """
        fleet, delay, duration = self._plan.fleet, average(job.spec.delay), average(job.spec.duration)
        shares = {"downtime": 1.0, "uptime": -1 / fleet.units}
        if fleet.required_up == fleet.units:
            shares["system_uptime"] = -1.0
        if job.ends_life:
            return shares | {"downtime_ended": 1.0}
        work = duration / (delay + duration)
        return shares | {"downtime_delay": 1 - work, "downtime_work": work, "crew_busy": work / (fleet.crews or 1)}

    def _knock_on(self, job: JobPlan, moments: Moments, prefix: str) -> dict[str, float]:
        """An event changes at most the rest of its unit's history; a minimal repair, just what its outage displaces."""
        plan, length = self._plan, moments.mean(prefix + "length")
        share = 1.0
        if job.event == "failure" and is_minimal(job.effect) and not plan.counting_failures:
            outage = average(job.spec.delay) + average(job.spec.duration) if job.takes_time else 0.0
            share = min(outage / length, 1.0) if length else 0.0
        quantities = ["cost", "failures", "maintenances", "replacements", "downtime"]
        if plan.cycle:
            quantities.append("length")
        moves = {q: share * moments.mean(prefix + q) / plan.fleet.units for q in quantities if prefix + q in moments}
        if plan.spares and job.renews and plan.timed:
            # It may have to wait for a spare.
            moves["downtime"] += average(plan.spares.lead_time)
            moves["cost"] += average(plan.spares.lead_time) * plan.costs.downtime_rate
        return moves | {"uptime": moves.get("downtime", 0.0) / plan.fleet.units}


def _count_of(path: str, job: JobPlan) -> str:
    return f"penalties/{path}" if path == job.penalty_path else job.count_tally
