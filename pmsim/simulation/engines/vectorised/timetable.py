"""All the schedules of a unit, in every lane: which task comes next, and which turns it uses up."""

from functools import partial, reduce
from typing import Any

from pmsim.model.numerics.elementwise import INF, TOLERANCE, Flag, Real, every, maximum, minimum, negate, some, where
from pmsim.simulation.engines.vectorised.schedule_state import ScheduleState
from pmsim.simulation.engines.vectorised.task_sets import TaskSet, per_lane
from pmsim.simulation.engines.vectorised.unit_arrays import UnitArrays
from pmsim.simulation.plan.jobs import NO_JOB, JobPlan, SchedulePlan


def next_task(unit: UnitArrays) -> tuple[Real, Any]:
    """The time and the index of the next task, if nothing fails first. With none, the horizon and `NO_JOB`."""
    schedules = unit.plan.schedules
    if not schedules:
        return unit.horizon, NO_JOB
    if unit.plan.tasks_may_clash:
        time, job = _next_of_several(unit)
    else:
        state = ScheduleState(unit, schedules[0])
        time, job = maximum(state.due(), unit.now), state.next_job()
    in_time = time < unit.horizon * (1 - TOLERANCE)
    return (time, job) if every(in_time) else (where(in_time, time, unit.horizon), where(in_time, job, NO_JOB))


def _next_of_several(unit: UnitArrays) -> tuple[Real, Any]:
    states = [ScheduleState(unit, schedule) for schedule in unit.plan.schedules]
    dues = [state.due() for state in states]
    time = where(unit.overdue != 0, unit.now, maximum(reduce(minimum, dues), unit.now))
    arrived = [due <= time * (1 + TOLERANCE) for due in dues]
    to_do = per_lane(unit.plan.precedence.to_do, _tasks_due(unit, states, arrived))
    # Overdue tasks go before any that has fallen due since. Otherwise a long task could be repeated for ever.
    overdue = to_do & unit.overdue
    return time, per_lane(unit.plan.first_listed, where(overdue != 0, overdue, to_do))


def _tasks_due(unit: UnitArrays, states: list[ScheduleState], arrived: list[Flag]) -> TaskSet:
    """The overdue tasks, and those of each schedule's next turn in the lanes where that turn has `arrived`."""
    tasks = unit.overdue
    for state, lanes in zip(states, arrived, strict=True):
        if some(lanes):
            tasks = tasks | state.tasks_of_next_turn() * (lanes & negate(state.turn_is_open()))
    return tasks


def repair_deadline(unit: UnitArrays) -> Real:
    """When a task will preempt a repair that is raised now; inf if none will."""
    time = reduce(
        minimum, [ScheduleState(unit, each).due_if("preempt", unit.now) for each in unit.plan.preempting_schedules], INF
    )
    return where(time < unit.horizon * (1 - TOLERANCE), maximum(time, unit.now), INF)


def settle_turns(unit: UnitArrays, job: JobPlan, through: Real) -> list[tuple[SchedulePlan, Flag]]:
    """Record a raised task: count those that it supersedes, and keep the others that are due as overdue.

    Returns the schedules whose turn is now over, each with the lanes in which it is.
    """
    plan = unit.plan
    states = [ScheduleState(unit, schedule) for schedule in plan.schedules]
    arrived = [state.schedule.index == job.schedule or state.due() <= through for state in states]
    due = _tasks_due(unit, states, arrived)
    settled = per_lane(partial(plan.precedence.settled_by, job.bit), due)
    unit.overdue = due & ~settled
    for task in plan.tasks:
        superseded = settled & task.bit != 0
        if task is not job and some(superseded):
            unit.statistics.add(task.superseded_statistic, 1.0 * superseded)
    over = [(each, (settled & each.task_bits != 0) & (unit.overdue & each.task_bits == 0)) for each in plan.schedules]
    return [(schedule, True if every(lanes) else lanes) for schedule, lanes in over if some(lanes)]
