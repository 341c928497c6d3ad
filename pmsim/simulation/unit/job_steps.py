"""The details of a work order's three steps: it is raised, its work starts, and it ends.

`Unit` skips these functions if every job has only a flat cost and a duration.
"""

from math import inf

from pmsim.simulation.logistics.crews import CrewAccount
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.costing import record_downtime, record_penalty, record_price
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.job_types import JobType
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder
from pmsim.simulation.unit.observer import UnitObserver


def open_order(
    equipment: EquipmentType, clock: UnitClock, job: UnitJob, order: WorkOrder, observer: UnitObserver | None
) -> None:
    """Draw the job's delay, cost and penalty, and charge its price."""
    job_type, costs, downtime = job.type, order.costs, order.downtime
    costs.penalty = costs.downtime = costs.labour = 0.0
    downtime.spare_wait = downtime.part_wait = downtime.crew_wait = downtime.shift_wait = downtime.work = 0.0
    downtime.weather_wait = downtime.call_out_wait = 0.0
    order.delay = 0.0 if job_type.is_deferred else job_type.timing.delay.draw(job.delays)
    if job_type.timing.takes_time:
        order.ready += order.delay
    order.chance = job.chances.uniform() if job_type.effect_is_random else 0.5
    costs.drawn_fixed = job_type.cost.fixed.draw(job.costs)
    penalty = job_type.cost.penalty
    if penalty is not None:
        costs.drawn_penalty = penalty.cost.draw(job.penalties)
        costs.penalty_limit = penalty.limit if penalty.varying_limit is None else penalty.varying_limit.value()
    if not job_type.cost.is_flat:
        record_price(equipment.statistics, clock, job, order)
    if observer is not None and not order.is_forced:
        observer.job_raised(job, order)


def time_order(equipment: EquipmentType, job: UnitJob, order: WorkOrder, observer: UnitObserver | None) -> None:
    """Amend the order's times for the end of the unit's life, for travel and pauses, or for a task that preempts."""
    crew, order.set_out = job.type.resources.crew_account, order.started
    if crew is not None and crew.travels and not order.holds_crew and order.started < inf:
        order.started = order.ended = crew.end_of_travel(order.set_out, job.travels)
        crew.add_to_wait(order.set_out, min(order.started, order.deadline))
    if job.type.ends_life and not equipment.cycle:
        order.ended = inf
    elif crew is not None and job.type.timing.takes_time:
        order.ended = crew.end_of_work(order.started, order.duration)
    penalty, deadline = job.type.cost.penalty, order.deadline
    if penalty is not None and observer is not None and not order.is_forced:
        observer.penalty_drawn(job, order)
    order.ready, order.supplied = min(order.ready, deadline), min(order.supplied, deadline)
    order.started, order.ended = min(order.started, deadline), min(order.ended, deadline)


def close_order(equipment: EquipmentType, clock: UnitClock, job_type: JobType, order: WorkOrder) -> None:
    """Record the downtime, the labour and any penalty. In a run of one cycle, a new unit ends the replication."""
    if order.ended > order.raised:
        record_downtime(equipment.statistics, job_type, order, clock.horizon)
    crew, penalty = job_type.resources.crew_account, job_type.cost.penalty
    if crew is not None and not job_type.ends_life:
        order.costs.labour = _record_labour(equipment, crew, job_type, order)
    if penalty is not None:
        record_penalty(equipment.statistics, penalty, order, clock.horizon, equipment.has_durations)
    if equipment.cycle and (job_type.renews or job_type.ends_life):
        clock.horizon = clock.now


def _record_labour(equipment: EquipmentType, crew: CrewAccount, job_type: JobType, order: WorkOrder) -> float:
    if not equipment.has_durations:
        return crew.record_instant_work(order.raised, order.duration)
    horizon = equipment.statistics.horizon
    start = min(order.raised if order.holds_crew else min(order.set_out, order.started), horizon)
    end = min(crew_free_at(equipment, job_type, order), horizon)
    # Usually the crew is held for just the work, whose working time is known from the downtime.
    is_known = not (order.holds_crew or job_type.timing.is_online or crew.travels)
    return crew.record_work(start, end, order.downtime.work if is_known else crew.working_time(start, end))


def crew_free_at(equipment: EquipmentType, job_type: JobType, order: WorkOrder) -> float:
    """When the job's crew is free again. An online job takes none of the unit's time, but keeps its crew busy."""
    crew = job_type.resources.crew_account
    if job_type.timing.is_online and equipment.has_durations and crew is not None:
        return crew.end_of_work(order.raised + order.delay, order.duration)
    return order.ended
