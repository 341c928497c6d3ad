"""A quick look at one unit, which refuses a runaway scenario early and sizes the work for any other."""

from dataclasses import dataclass

from pmsim.engines.books import Tally
from pmsim.engines.limits import SURE_AFTER, check_pace, most_events
from pmsim.engines.minimal import only_minimal_repairs
from pmsim.engines.plan import NO_JOB, Plan
from pmsim.engines.unit import Unit
from pmsim.model.elementwise import INF, divide

_ENOUGH = 512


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
