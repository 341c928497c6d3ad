"""A quick look at one unit, which refuses a runaway scenario early and sizes the work for any other."""

from dataclasses import dataclass
from typing import Any

from pmsim.engines.lockstep.books import Tally
from pmsim.engines.lockstep.minimal import only_minimal_repairs
from pmsim.engines.lockstep.unit import Unit
from pmsim.errors import InputError
from pmsim.model.elementwise import INF, Real, divide
from pmsim.model.equivalents import changes_age_alone
from pmsim.model.jobs import Job, Major, ProbabilityTable
from pmsim.model.scenario import Scenario
from pmsim.model.triggers import AtAge, AtIntensity, AtReliability, AtTimes, Periodic
from pmsim.plan.limits import SURE_AFTER, check_pace, most_events
from pmsim.plan.plan import NO_JOB, JobPlan, Plan

_ENOUGH = 512
_LONGEST_WALK = 5000


@dataclass(frozen=True)
class Workload:
    """Rough sizes, per unit and replication."""

    events: float
    steps: float
    """The events that the batch engine takes one at a time."""
    length: float
    """The longest replication seen."""


def workload(plan: Plan, seed: int) -> Workload:
    runs: list[tuple[float, float, float]] = []
    while not runs or (plan.cycle and len(runs) < 16 and sum(run[0] for run in runs) < _ENOUGH):
        runs.append(_watch_one_unit(plan, seed, len(runs)))
    events, tasks, lengths = zip(*runs, strict=True)
    steps = tasks if only_minimal_repairs(plan) and not plan.coupled else events
    return Workload(sum(events) / len(runs) + 1, sum(steps) / len(runs) + 1, max(lengths))


def _watch_one_unit(plan: Plan, seed: int, replication: int) -> tuple[float, float, float]:
    """The jobs, the planned jobs and the length of a unit that never has to wait."""
    unit = Unit(plan, seed, replication, 0, plan.fleet.initial_ages[0], Tally(plan))
    counts: dict[int, float] = {}
    events, next_check, scale = 0, check_pace(plan, counts, INF), 1.0
    while True:
        unit.operate()
        if unit.job == NO_JOB:
            break
        unit.do_at_once(plan.jobs[unit.job])
        counts[unit.job] = counts.get(unit.job, 0) + 1
        if (events := events + 1) >= next_check:
            next_check = check_pace(plan, counts, unit.now)
            projected = events * divide(plan.horizon, unit.now)
            far_below = projected < most_events(plan) / plan.fleet.units / 30
            if not plan.cycle and events >= (_ENOUGH if far_below else 2 * SURE_AFTER):
                scale = projected / events
                break
    tasks = sum(count for index, count in counts.items() if plan.jobs[index].schedule is not None)
    return events * scale, tasks * scale, unit.horizon


def oldest_ages(plan: Plan, seed: int, replication: int) -> list[float]:
    """The greatest virtual age that each mode of a unit that never waits reaches, over its first few hundred jobs."""
    unit = Unit(plan, seed, replication, 0, plan.fleet.initial_ages[0], Tally(plan))
    ages = [0.0] * len(plan.modes)
    for _ in range(_ENOUGH):
        unit.operate()
        ages = [max(age, mode.current().age) for age, mode in zip(ages, unit.modes, strict=True)]
        if unit.job == NO_JOB:
            break
        unit.do_at_once(plan.jobs[unit.job])
    return ages


class _Unfailing(Unit):
    def next_failure(self) -> tuple[Real, Any]:
        return INF, NO_JOB


def within_reach(scenario: Scenario, seed: int) -> set[str]:
    """The paths of the events that can happen at all.

    A failure only puts a clock back or holds it up. So a task by the clock, or a danger at some age, is out of reach if
    the oldest unit would not meet it without failures.
    """
    plan = Plan(scenario, conditioned=Plan(scenario).chance_events)
    everything = {*plan.chance_events, *(task.path for task in plan.tasks if not _after_horizon(plan, task))}
    tally = Tally(plan)
    unit = _Unfailing(plan, seed, 0, 0, max(plan.fleet.initial_ages), tally)
    oldest = [0.0] * len(plan.modes)
    try:
        for _ in range(_LONGEST_WALK):
            unit.operate()
            oldest = [max(age, mode.current().age) for age, mode in zip(oldest, unit.modes, strict=True)]
            if unit.job == NO_JOB:
                break
            unit.do_at_once(plan.jobs[unit.job])
        else:
            return everything
    except InputError:
        return everything
    # An intensity that becomes infinite gives NaN.
    paths = {path for path in plan.chance_events if getattr(tally, f"expected/{path}/count") != 0}
    can_fail = bool(paths)
    for number, job in plan.majors.items():
        # The one imagined failure of a stretch can miss a danger that lies in only a part of it.
        if plan.repairs[number].path in paths and _can_be_major(job.spec, oldest[number]):
            paths.add(job.path)
    if plan.crews:
        paths |= {job.penalty_path for job in plan.repairs if job.penalty and job.path in paths}
    for task in plan.tasks:
        if getattr(tally, task.count_tally) or (can_fail and _hastened_by_failures(plan, task)):
            paths.add(task.path)
    return paths


def _after_horizon(plan: Plan, task: JobPlan) -> bool:
    """Whether a periodic task's first turn comes too late, however many other tasks there are."""
    assert task.schedule is not None
    when = plan.schedules[task.schedule].trigger
    if type(when) is not Periodic:
        return False
    first = when.interval if when.first is None else when.first
    return first + (task.period - 1) * when.interval >= plan.horizon


def _can_be_major(major: Job, oldest: float) -> bool:
    assert isinstance(major, Major)
    ages = major.probability.ages if isinstance(major.probability, ProbabilityTable) else ()
    return any(major.probability_at(age) > 0 for age in (0.0, *ages, oldest) if age <= oldest)


def _hastened_by_failures(plan: Plan, task: JobPlan) -> bool:
    assert task.schedule is not None
    trigger = plan.schedules[task.schedule].trigger
    if type(trigger) in (AtIntensity, AtReliability):
        return any(mode.prior or not changes_age_alone(mode.repair.effect) for mode in plan.modes)
    return type(trigger) not in (Periodic, AtTimes, AtAge)
