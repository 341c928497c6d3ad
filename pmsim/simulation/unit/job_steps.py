"""The three steps of a job that has more than a flat cost and a duration: it is raised, work starts, and it ends."""

from math import inf

from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.costing import book_outage, book_penalty, book_price
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.jobs import JobType, UnitJob, WorkOrder
from pmsim.simulation.variance_reduction.conditional_expectation import Expectations


def begin_outage(
    unit: EquipmentType, clock: UnitClock, job: UnitJob, order: WorkOrder, expectations: Expectations | None
) -> None:
    kind = job.type
    order.penalty = order.downtime_cost = order.labour_cost = 0.0
    order.spare_wait = order.part_wait = order.crew_wait = order.shift_wait = order.work = 0.0
    order.delay = kind.delay.draw(job.delays)
    if kind.takes_time:
        order.ready += order.delay
    order.chance = job.chances.uniform() if kind.needs_chance else 0.5
    order.fixed_cost = kind.fixed_cost.draw(job.costs)
    if not kind.is_flat:
        book_price(unit.statistics, clock, job, order)
    if kind.conditioned and expectations is not None and order.is_foreseen:
        expectations.meet_failure(job, order)


def time_work(unit: EquipmentType, job: UnitJob, order: WorkOrder, expectations: Expectations | None) -> None:
    """Amend the ticket's times for the end of a life, a shift, or a task that cuts the job short."""
    if job.type.ends_life and not unit.cycle:
        order.ended = inf
    elif job.type.labour is not None and job.type.takes_time:
        order.ended = job.type.labour.end_of_work(order.started, order.duration)
    penalty, deadline = job.type.penalty, order.deadline
    if penalty is not None:
        order.penalty_if_late = penalty.cost.draw(job.penalties)
        if penalty.conditioned and expectations is not None and order.is_foreseen:
            expectations.meet_penalty(job, penalty, order, order.started - order.ready)
    order.ready, order.supplied = min(order.ready, deadline), min(order.supplied, deadline)
    order.started, order.ended = min(order.started, deadline), min(order.ended, deadline)


def end_outage(unit: EquipmentType, clock: UnitClock, kind: JobType, order: WorkOrder) -> None:
    if order.ended > order.raised:
        book_outage(unit.statistics, kind, order, clock.horizon)
    if kind.labour is not None and not kind.ends_life:
        if unit.has_durations:
            start = order.raised if order.holds_crew else order.started
            order.labour_cost = kind.labour.book_work(start, crew_free_at(unit, kind, order))
        else:
            order.labour_cost = kind.labour.book_untimed_work(order.raised, order.duration)
    if kind.penalty is not None:
        book_penalty(unit.statistics, kind.penalty, order, clock.horizon, unit.has_durations)
    if unit.cycle and (kind.renews or kind.ends_life):
        clock.horizon = clock.now


def crew_free_at(unit: EquipmentType, kind: JobType, order: WorkOrder) -> float:
    if kind.is_online and unit.has_durations and kind.labour is not None:
        return kind.labour.end_of_work(order.raised + order.delay, order.duration)
    return order.ended
