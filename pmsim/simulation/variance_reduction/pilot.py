"""Pilot runs, which simulate one unit of each equipment by itself before the real run.

They refuse a scenario that would have too many events, and estimate the work of any other. They also find roughly how
old the modes get, how often they fail, and which events can happen at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from pmsim.errors import InputError
from pmsim.model.failure.intensities import Constant
from pmsim.model.numerics.elementwise import INF, divide
from pmsim.model.policy.equivalents import changes_age_alone
from pmsim.model.policy.jobs import Job, Major, ProbabilityTable
from pmsim.model.policy.triggers import Periodic, trigger_traits
from pmsim.model.scenario import Scenario
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.output.event_log import event_of, unrepaired_failure
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.limits import SURE_AFTER, check_shock, event_limit, never_ends
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit
from pmsim.simulation.variance_reduction.conditional_expectation import observe_expectations

_PILOT_JOBS = 512
_MOST_JOBS = 5000


@dataclass(frozen=True)
class Workload:
    """The approximate size of one replication, per unit."""

    events: float
    """The number of jobs, plus one for the end of the replication."""
    tasks: float
    """The number of planned jobs, plus one."""
    length: float
    """The length of the longest replication that the pilot run saw."""


class PilotUnit:
    """One unit that is simulated by itself, and never waits for a crew, a spare or a part."""

    def __init__(self, plan: EquipmentPlan, all_statistics: Statistics, seed: int, age: float) -> None:
        self._keeps_history = plan.detailed
        self._equipment = EquipmentType(plan, 0, all_statistics, seed)
        self.unit = Unit(self._equipment, 0, 0, age)
        observe_expectations(self._equipment, [self.unit])

    def jobs(self, replication: int, *, failing: bool = True) -> Iterator[JobPlan | None]:
        """Simulate a replication. Yield each job just before it is done, and `None` at the horizon.

        A hidden event raises no job, so the first mode's repair is yielded in its place. Unless `failing`, the unit has
        only its tasks.
        """
        unit = self.unit
        self._equipment.start(replication)
        unit.start(replication)
        while True:
            if failing:
                unit.schedule_next_event()
            elif unit.schedule_next_task() == INF:
                raise never_ends(self._equipment.plan)
            if failing and unit.advance_to_hidden_event(unit.next_time):
                job = self._deferred_repair()
                if job is None:
                    yield self._equipment.plan.repairs[0]
                    continue
            else:
                job = unit.advance_to_next_event()
            if job is None and not unit.has_reached_horizon():
                yield unit.timetable.last_declined.type.plan
                continue
            yield job.type.plan if job else None
            if job is None:
                return
            unit.raise_job(job, False)
            unit.start_work(unit.order.ready, unit.order.ready)
            unit.end_job()
            if self._keeps_history:
                self._record()

    def _deferred_repair(self) -> UnitJob | None:
        """The repair of a failure that has just left the unit running. A pilot unit does it at once."""
        for repair in self.unit.condition.deferred if self.unit.condition else ():
            if repair.is_waiting:
                self.unit.end_deferral(repair.job)
                return repair.job
        return None

    def _record(self) -> None:
        """Add the job that has just ended to the unit's history, which a user's trigger may read."""
        unit = self.unit
        event = event_of(unit)
        unit.clock.history += [unrepaired_failure(unit, event), event] if unit.job.type.replaces_repair else [event]

    def oldest_ages(self, replication: int, most_jobs: int, *, failing: bool = True) -> tuple[list[float], bool]:
        """The greatest virtual age of each mode within `most_jobs` jobs, and whether the unit reached its horizon."""
        ages, job = [0.0] * len(self.unit.modes), None
        for job in islice(self.jobs(replication, failing=failing), most_jobs):  # noqa: B007
            ages = [max(age, mode.age()) for age, mode in zip(ages, self.unit.modes, strict=True)]
        return ages, job is None


def endless(scenario: Scenario) -> Scenario:
    """A copy whose horizon and limit on events a pilot unit never reaches. It would not pass the input checks."""
    return scenario.model_copy(update={"run": scenario.run.model_copy(update={"horizon": 1e99, "max_events": 10**250})})


def workload(plan: Plan, seed: int) -> Workload:
    """Estimate the size of a replication. A scenario with too many events raises `InputError`."""
    all_statistics = Statistics(plan)
    loads = [(equipment.fleet.units, _workload_of(equipment, all_statistics, seed)) for equipment in plan.equipment]
    if not plan.scenario.equipment:
        return loads[0][1]
    events = sum(units * load.events for units, load in loads)
    for shock, targets in zip(plan.scenario.shock, plan.shock_targets, strict=True):
        check_shock(shock, plan.equipment[0])
        events += (
            shock.rate
            * plan.horizon
            * (1 + shock.probability * sum(plan.diagram.counts[equipment] for equipment, _ in targets))
        )
    return Workload(events / plan.units, sum(units * load.tasks for units, load in loads) / plan.units, plan.horizon)


def _workload_of(plan: EquipmentPlan, all_statistics: Statistics, seed: int) -> Workload:
    pilot = PilotUnit(plan, all_statistics, seed, plan.fleet.initial_ages[0])
    runs: list[tuple[float, float, float]] = []
    while not runs or (plan.cycle and len(runs) < 16 and sum(run[0] for run in runs) < _PILOT_JOBS):
        runs.append(_count_jobs(plan, pilot, len(runs)))
    events, tasks, lengths = zip(*runs, strict=True)
    return Workload(sum(events) / len(runs) + 1, sum(tasks) / len(runs) + 1, max(lengths))


def _count_jobs(plan: EquipmentPlan, pilot: PilotUnit, replication: int) -> tuple[float, float, float]:
    """The number of jobs, the number of planned jobs and the length of one replication.

    A long replication is extrapolated from its beginning.
    """
    clock, events, tasks, next_check = pilot.unit.clock, 0, 0, _PILOT_JOBS
    for job in pilot.jobs(replication):
        if events == next_check and not plan.cycle:
            scale = divide(plan.horizon, clock.now)
            if events * scale < event_limit(plan) / plan.all_units / 30 or events >= 2 * SURE_AFTER:
                return events * scale, tasks * scale, clock.horizon
            next_check *= 2
        if job:
            events, tasks = events + 1, tasks + (job.schedule is not None)
    return events, tasks, clock.horizon


def mean_hazards(scenario: Scenario) -> dict[str, float]:
    """Each mode's approximate cumulative intensity in a replication, over all its units, by the path of its repair."""
    plan, replications = Plan(scenario, bias_factors={}), 4
    all_statistics, hazards = Statistics(plan), dict[str, float]()
    for equipment in plan.equipment:
        pilot = PilotUnit(equipment, all_statistics, 0, max(equipment.fleet.initial_ages))
        totals = [0.0] * len(equipment.modes)
        for replication in range(replications):
            _, finished = pilot.oldest_ages(replication, _MOST_JOBS)
            share = 1.0 if finished else divide(equipment.horizon, pilot.unit.clock.now)
            totals = [total + share * mode.total_hazard() for total, mode in zip(totals, pilot.unit.modes, strict=True)]
        hazards |= {
            job.path: equipment.fleet.units * total / replications
            for job, total in zip(equipment.repairs, totals, strict=True)
        }
    return hazards


def oldest_ages(plan: Plan, seed: int, replication: int) -> list[float]:
    """The greatest virtual age that each mode reaches in a pilot unit's first few hundred jobs."""
    all_statistics = Statistics(plan)
    pilots = [
        PilotUnit(equipment, all_statistics, seed, equipment.fleet.initial_ages[0]) for equipment in plan.equipment
    ]
    return [age for pilot in pilots for age in pilot.oldest_ages(replication, _PILOT_JOBS)[0]]


def possible_events(scenario: Scenario, seed: int) -> set[str]:
    """The paths of the events that can happen at all.

    A failure only puts a unit's clocks back or holds them up. So if the oldest unit, without failures, does not reach a
    task's date or the ages at which a mode can fail, no unit does.
    """
    plan = Plan(scenario, conditioned=Plan(scenario).intensity_events)
    all_statistics = Statistics(plan)
    forced = {number for targets in plan.shock_targets for number, _ in targets}
    forced |= {number for number, standby in plan.diagram.standby.items() if standby.start_failure}
    paths = {task.path for task in plan.tasks if task.opportunity_age is not None}
    for number, equipment in enumerate(plan.equipment):
        paths |= _possible_events_of(
            equipment, all_statistics, seed, is_forced=number in forced, may_wait=bool(plan.crews or plan.has_logistics)
        )
    return paths


def _possible_events_of(
    plan: EquipmentPlan, all_statistics: Statistics, seed: int, *, is_forced: bool, may_wait: bool
) -> set[str]:
    """The paths of one equipment's possible events. In doubt, an event is taken as possible.

    `is_forced` says that a shock or a failure to start can fail its units. `may_wait` says that its jobs can queue.
    """
    every_event = {*plan.intensity_events, *(task.path for task in plan.tasks if not _after_horizon(plan, task))}
    for path, job in plan.condition_events.items():
        mode = plan.modes[job.failed_mode or 0]
        if is_forced or mode.degradation or mode.intensity != Constant(rate=0):
            every_event.add(path)
    if is_forced or plan.has_conditions or plan.replaces_at_failure or plan.has_formulas or plan.fastest_pace > 1:
        return every_event
    pilot = PilotUnit(plan, all_statistics, seed, max(plan.fleet.initial_ages))
    try:
        oldest, finished = pilot.oldest_ages(0, _MOST_JOBS, failing=False)
    except InputError:
        return every_event
    if not finished:
        return every_event
    # An intensity that becomes infinite gives NaN.
    paths = {path for path in plan.intensity_events if all_statistics.accumulator(f"expected/{path}/count").value != 0}
    can_fail = bool(paths)
    for number, job in plan.majors.items():
        # The expectation samples one age between two jobs, so it can miss a major failure that needs certain ages.
        if plan.repairs[number].path in paths and _can_be_major(job.spec, oldest[number]):
            paths.add(job.path)
    if may_wait:
        paths |= {job.penalty_path for job in plan.repairs if job.penalty and job.path in paths}
    for task in plan.tasks:
        if all_statistics.accumulator(task.count_statistic).value or (can_fail and _hastened_by_failures(plan, task)):
            paths.add(task.path)
    return paths


def _after_horizon(plan: EquipmentPlan, task: JobPlan) -> bool:
    """Whether a periodic task is first due at or after the horizon, whatever the other tasks do."""
    assert task.schedule is not None
    when = plan.schedules[task.schedule].trigger
    if type(when) is not Periodic or when.stagger or (when.clock == "operating" and plan.fastest_pace > 1):
        return False
    first = when.interval if when.first is None else when.first
    return first + (task.period - 1) * when.interval >= plan.horizon


def _can_be_major(major: Job, oldest: float) -> bool:
    assert isinstance(major, Major)
    ages = major.probability.ages if isinstance(major.probability, ProbabilityTable) else ()
    return any(major.probability_at(age) > 0 for age in (0.0, *ages, oldest) if age <= oldest)


def _hastened_by_failures(plan: EquipmentPlan, task: JobPlan) -> bool:
    """Whether a failure can make the task fall due sooner than it would without one."""
    assert task.schedule is not None
    trigger = plan.schedules[task.schedule].trigger
    depends_on = trigger_traits(trigger).depends_on if trigger.built_in() else "anything"
    if depends_on == "intensity":
        return any(mode.prior or not changes_age_alone(mode.repair.effect) for mode in plan.modes)
    return depends_on == "anything"
