"""Finding a run's rare events, by comparing how often it saw each event with how often that was expected.

The expected numbers come from a probe: a small extra run in which failures and penalties are counted at their
expectation.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pmsim.model.distributions import average, variance
from pmsim.model.policy.equivalents import is_minimal
from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario
from pmsim.results.metrics import BY_EXPOSURE, METRICS
from pmsim.results.moments import Moments, of_equipment
from pmsim.results.rare_events import RARE_BELOW, Impact, RareEvent
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.plan.statistic_names import AMOUNTS
from pmsim.simulation.variance_reduction.conditional_estimator import changes_by_event, changes_by_stops
from pmsim.simulation.variance_reduction.pfd_estimator import expected_failures
from pmsim.simulation.variance_reduction.pilot import possible_events
from pmsim.simulation.variance_reduction.rare_events.costly_outcomes import costly_outcomes
from pmsim.simulation.variance_reduction.rare_events.job_bounds import (
    cost_of_charter,
    longest_hidden,
    longest_wait,
    worst_amounts,
)
from pmsim.simulation.variance_reduction.rare_events.outage_model import OutageModel
from pmsim.simulation.variance_reduction.rare_events.shock_events import shock_events
from pmsim.simulation.variance_reduction.rare_events.shortages import Counts, CrewQueues, stockout_events
from pmsim.simulation.variance_reduction.rare_events.system_events import SystemEvents
from pmsim.simulation.variance_reduction.rare_events.weighted_run_events import WeightedRunEvents
from pmsim.simulation.variance_reduction.typical_jobs import typical_plan

_RARE = 0.5
"""An event is rare if a replication has fewer than this on average."""
_PLENTY = 1000
"""If a run expects an event more often than this, little is gained by counting it at its expectation."""
_PROBE_HISTORIES = 2000
"""The probe simulates about this many histories of units."""


@dataclass(frozen=True)
class _Prediction:
    """How often an event is expected, and what one occurrence changes."""

    rate: float | None
    """The mean number in a replication, or `None` if that is not known."""
    impacts: dict[str, Impact]


Probe = Callable[[int, tuple[str, ...]], Moments]
"""A function that runs this many replications, with the events at these paths counted roughly at their expectation."""


class Forecast:
    """The forecast of one scenario's events, for a run of `replications`. It calls `probe` only if it needs to."""

    def __init__(self, scenario: Scenario, seed: int, replications: int, probe: Probe) -> None:
        self._plan = typical_plan(scenario)
        self._seed, self._replications, self._run_probe = seed, replications, probe
        self._events = self._plan.intensity_events | self._plan.condition_events
        self._events |= {task.path: task for task in self._plan.tasks}

    @cached_property
    def _probe(self) -> Moments:
        plan = self._plan
        count = min(self._replications, max(_PROBE_HISTORIES // plan.units, 20))
        return self._run_probe(count, tuple(plan.intensity_events))

    @cached_property
    def _possible_events(self) -> set[str]:
        with np.errstate(all="ignore"):
            return possible_events(self._plan.scenario, self._seed)

    def rare_events(
        self, moments: Moments, prefix: str, conditioned: Collection[str], rare_below: int = RARE_BELOW
    ) -> tuple[RareEvent, ...]:
        """The possible events that a run saw fewer than `rare_below` times, and in few of its replications.

        The run's quantities in `moments` have names that begin with `prefix`. It counted the events `conditioned` at
        their expectation.
        """
        count, events, counts = moments.count, [], {}
        for path, job in self._events.items():
            seen = self._seen(path, job, moments, prefix)
            counts[path] = seen / count
            # A test far out in the tails raises `rare_below`. It must also allow for common failures that total few.
            common = seen >= _RARE * count and not (
                rare_below > RARE_BELOW > seen and path in self._plan.intensity_events
            )
            if (
                seen < rare_below
                and not common
                and (event := self._job_event(path, seen, moments, prefix, conditioned))
            ):
                events.append(event)
                counts[path] = self._hidden_failures.get(path, event.assumed_count / count)
        if events:
            queues = CrewQueues(self._plan, counts, moments.mean(prefix + "length"))
            events = [self._with_queue(event, queues) for event in events]
        others = shock_events(self._plan, moments, prefix)
        others += costly_outcomes(plan_of(self._plan.scenario), moments, prefix)
        if not self._plan.cycle:
            others += self._shared_events(counts, events, conditioned, moments, prefix)
        fewest = min(rare_below, _RARE * count)
        return (
            *events,
            *(
                event
                for event in others
                if event.seen < fewest and (event.is_counted or event.assumed_count < rare_below)
            ),
        )

    def _job_event(
        self, path: str, seen: int, moments: Moments, prefix: str, conditioned: Collection[str]
    ) -> RareEvent | None:
        """The rare event of a job or a penalty, or `None` if it cannot happen."""
        job, count = self._events[path], moments.count
        prediction = self._predict(path, job, moments.mean(prefix + "length"))
        if prediction.rate is None and not seen and path not in self._possible_events:
            return None
        expected = None if prediction.rate is None else prediction.rate * count
        knock_on = {} if path == job.penalty_path else self._knock_on(job, moments, prefix)
        squares = 0.0
        if path == job.path and prefix + job.cost_statistic in moments:
            squares = (count - 1) * moments.variance(prefix + job.cost_statistic)
        is_conditioned = path in conditioned and expected is not None
        return RareEvent(path, seen, expected, count, prediction.impacts, knock_on, squares, is_conditioned)

    def _with_queue(self, event: RareEvent, queues: CrewQueues) -> RareEvent:
        """The event, with the waits of the jobs that queue behind it added to its knock-on effects."""
        job = self._events[event.path]
        held_up = queues.held_up_by(job) if event.path == job.path else {}
        changes = {name: event.knock_on.get(name, 0.0) + change for name, change in held_up.items()}
        return replace(event, knock_on=event.knock_on | changes)

    @cached_property
    def _hidden_failures(self) -> dict[str, float]:
        """About how often each hidden mode of a safety function fails in a replication, by the path of its repair.

        Modes with a defect or degradation are left out.
        """
        plan = self._plan
        if not plan.has_weighted_run:
            return {}
        hazards = expected_failures(plan)
        return {
            job.path: hazards[job.path]
            for equipment in plan.equipment
            for mode, job in zip(equipment.modes, equipment.repairs, strict=True)
            if mode.hidden and job.path in hazards and not (mode.defect or mode.degradation)
        }

    @cached_property
    def _outage_model(self) -> OutageModel:
        return OutageModel(self._plan)

    def _shared_events(
        self, counts: Counts, rare_jobs: list[RareEvent], conditioned: Collection[str], moments: Moments, prefix: str
    ) -> list[RareEvent]:
        """The events that involve several jobs, such as stock-outs and stops, and those of the weighted run."""
        plan = self._plan
        planned = {task.path: counts[task.path] for task in plan.tasks if _has_fixed_dates(plan, task)}
        events = stockout_events(plan, counts, planned, moments, prefix)
        has_stops, has_weights = prefix + "system_stops" in moments, prefix + "pfd_weight" in moments
        if not (has_stops or has_weights):
            return events
        model = self._outage_model
        loads = model.load_of(counts), model.load_of(planned)
        if has_stops:
            covered = {*conditioned, *(event.path for event in rare_jobs)}
            left_out = {job.path for job in plan.jobs if job.path in covered and plan.stops_system(job)}
            system = SystemEvents(plan, model, *loads, moments, prefix)
            events += system.stops(left_out) + system.outages(left_out)
        if has_weights:
            weighted, jobs = WeightedRunEvents(plan, model, *loads, moments.count), {job.path: job for job in plan.jobs}
            events += [
                each for event in rare_jobs if event.path in jobs for each in weighted.of_job(jobs[event.path], event)
            ]
            events += weighted.overlaps() if has_stops else []
        return events

    def worth_conditioning(self, metrics: Collection[str]) -> tuple[str, ...]:
        """The `events_to_condition`, if a rare event is over a tenth of the variance of one of `metrics`; else none."""
        probe, events = self._probe, self._plan.intensity_events
        predictions = {path: self._predict(path, job, probe.mean("0/length")) for path, job in events.items()}
        rates = {path: probe.mean(f"0/expected/{path}/count") for path in events}
        rare = [path for path, rate in rates.items() if 0 < rate < min(_RARE, _PLENTY / self._replications)]
        for metric in metrics:
            quantity = BY_EXPOSURE.get(METRICS[metric].quantity, METRICS[metric].quantity)
            variances = {
                path: rates[path] * predictions[path].impacts.get(quantity, Impact()).square for path in events
            }
            if any(variances[path] > 0.1 * sum(variances.values()) for path in rare):
                return self.events_to_condition()
        return ()

    def events_to_condition(self) -> tuple[str, ...]:
        """The paths of the events that a unit seldom has, or whose expectation varies much less than their number."""
        probe, paths = self._probe, []
        for path, job in self._plan.intensity_events.items():
            number, cost = f"0/expected/{path}/count", f"0/expected/{path}/cost"
            mean, spread = probe.mean(number), probe.variance("0/" + _count_name(path, job))
            # The cost's expectation has noise of its own if it depends on when the events come.
            steady = (
                probe.variance(number) < spread / 2 and probe.variance(cost) * mean**2 <= spread * probe.mean(cost) ** 2
            )
            if steady or mean < _RARE * self._plan.equipment_of(job).fleet.units:
                paths.append(path)
        return tuple(paths)

    def _seen(self, path: str, job: JobPlan, moments: Moments, prefix: str) -> int:
        if job.penalty and prefix + _count_name(path, job) not in moments:
            # A checkpoint of 0.1.0 holds the penalties' cost, but not their number.
            cost = average(job.penalty.cost)
            return round(moments.count * moments.mean(prefix + "cost/penalty") / cost) if cost else 0
        return round(moments.count * moments.mean(prefix + _count_name(path, job)))

    def _predict(self, path: str, job: JobPlan, length: float) -> _Prediction:
        """Predict an event from the probe. If that cannot tell, the rate is unknown and the impacts are the worst."""
        if path in self._plan.intensity_events:
            probe, start = self._probe, f"0/expected/{path}/"
            rate = probe.mean(start + "count")
            # The rate is unreliable if nearly all of it comes from a few of the probe's replications.
            if rate > 0 and probe.variance(start + "count") / rate < probe.count * rate / 4:
                amounts = {name: probe.mean(start + name) / rate for name in (*AMOUNTS, "cost_square", "time_square")}
                return _Prediction(rate, self._impacts(path, job, amounts))
        return _Prediction(None, self._impacts(path, job, worst_amounts(self._plan, path, job, length)))

    def _impacts(self, path: str, job: JobPlan, amounts: dict[str, float]) -> dict[str, Impact]:
        spread = variance(job.penalty.cost if job.penalty and path == job.penalty_path else job.cost.fixed)
        impacts = {}
        changes = changes_by_event(self._plan, path, job, amounts)
        # The system's part of the cost is taken to be perfectly correlated with the rest, which errs high.
        of_system = changes["cost"] - amounts["cost"] - amounts["time_cost"] if path == job.path else 0.0
        if of_system and amounts["time"]:
            of_system *= math.sqrt(amounts["time_square"]) / amounts["time"]
        for quantity, mean in changes.items():
            impacts[quantity] = Impact(mean, mean**2)
        impacts["cost"] = Impact(changes["cost"], (math.sqrt(amounts["cost_square"] + spread) + of_system) ** 2)
        if amounts["time"]:
            for quantity, share in self._shares_of_outage(job, amounts["time"]).items():
                impacts[quantity] = Impact(share * amounts["time"], share**2 * amounts["time_square"])
        return impacts

    def _shares_of_outage(self, job: JobPlan, length: float) -> dict[str, float]:
        """By quantity, its change for each unit of time in a job's outage.

        The last job of a cycle adds to the length and leaves the uptime as it is, which has the same effect on the
        availability.
        """
        plan, delay, duration = self._plan, average(job.spec.delay), average(job.spec.duration)
        shares = {"downtime": 1.0, "uptime": -1 / plan.units}
        if plan.stops_system(job):
            shares |= {"system_uptime": -1.0, "production": -1.0, "shortfall_time": 1.0}
        if job.ends_life:
            return shares | {"downtime_ended": 1.0}
        parts = {"downtime_delay": delay, "downtime_work": duration} if job.takes_time else {}
        if job.is_hidden:
            parts["downtime_hidden"] = longest_hidden(plan, job, length)
        shares |= {name: part / sum(parts.values()) for name, part in parts.items() if part}
        return shares | {"crew_busy": shares.get("downtime_work", 0.0) / (plan.scenario.fleet.crews or 1)}

    def _knock_on(self, job: JobPlan, moments: Moments, prefix: str) -> dict[str, float]:
        """By quantity, a bound on how much an event changes it through the events that follow.

        An event changes at most the whole history of its unit. A minimal repair changes only the share that its outage
        displaces.
        """
        plan, length = self._plan.equipment_of(job), moments.mean(prefix + "length")
        outage = worst_amounts(self._plan, job.path, job, length)["time"]
        share = 1.0
        if job.event == "failure" and is_minimal(job.effect) and not plan.failure_count_schedules:
            share = min(outage / length, 1.0) if length else 0.0
        quantities = ["cost", "failures", "maintenances", "replacements", "downtime"]
        if plan.cycle:
            quantities.append("length")
        own = {name: of_equipment(plan.prefix, name) if plan.prefix else name for name in quantities}
        means = {name: moments.mean(prefix + own[name]) for name in own if prefix + own[name] in moments}
        changes = {name: share * mean / plan.fleet.units for name, mean in means.items()}
        if wait := min(longest_wait(self._plan, job), length or math.inf):
            changes["downtime"] = changes.get("downtime", 0.0) + wait
            changes["cost"] = changes.get("cost", 0.0) + wait * plan.costs.downtime_rate
        value = _value_at_stake(plan, job)
        if job.pool.call_out:
            changes["cost"] = changes.get("cost", 0.0) + cost_of_charter(job)
        changes["cost"] = changes.get("cost", 0.0) + value
        changes |= {own[name]: change for name, change in changes.items()} | {"cost/value_lost": value}
        changes["uptime"] = changes.get("downtime", 0.0) / self._plan.units
        for name, change in self._changes_of_system(
            job, outage + wait * job.pool.holds_up_jobs, changes, moments, prefix
        ).items():
            changes[name] = changes.get(name, 0.0) + change
        return changes

    def _changes_of_system(
        self, job: JobPlan, outage: float, changes: dict[str, float], moments: Moments, prefix: str
    ) -> dict[str, float]:
        """An event's knock-on effects on the system, without its overlaps with other jobs, which are other events."""
        plan, equipment = self._plan, self._plan.equipment_number(job)
        if equipment not in plan.diagram.in_system[0] or prefix + "downtime" not in moments:
            return {}
        if plan.stops_system(job):
            stop = changes_by_stops(plan, changes["failures"], changes.get("downtime", 0.0))
            return {name: abs(stop[name]) for name in ("cost", "system_uptime", "production", "shortfall_time")}
        # The unit's output may be lost even while the system is up.
        lost = outage * plan.diagram.shares[equipment] if plan.diagram.demand else 0.0
        cost = changes_by_stops(plan, 0.0, lost)["cost/shortfall"]
        return {"production": lost, "shortfall_time": outage if lost else 0.0, "cost": cost}


def _value_at_stake(equipment: EquipmentPlan, job: JobPlan) -> float:
    """The residual value that the job, or its failure if that is hidden, can take away or restore."""
    numbers = {*job.changes, *([job.failed_mode] if job.is_hidden else [])}
    return sum(
        mode.residual.value for number, mode in enumerate(equipment.modes) if mode.residual and number in numbers
    )


def _has_fixed_dates(plan: Plan, task: JobPlan) -> bool:
    assert task.schedule is not None
    trigger = plan.equipment_of(task).schedules[task.schedule].trigger
    return trigger_traits(trigger).has_fixed_dates


def _count_name(path: str, job: JobPlan) -> str:
    """The name of the quantity that counts the event at `path`."""
    return f"penalties/{path}" if path == job.penalty_path else job.occurrence_statistic
