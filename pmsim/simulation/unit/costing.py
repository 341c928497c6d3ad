"""Booking what a job costs: its price when it is raised, and its outage and penalty when it ends."""

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode, greatest_age
from pmsim.simulation.unit.jobs import JobType, Penalty, UnitJob, WorkOrder


def book_price(statistics: EquipmentStatistics, clock: UnitClock, job: UnitJob, order: WorkOrder) -> None:
    kind = job.type
    order.age_before = greatest_age(job.modes) if kind.needs_age else 0.0
    removed = _age_removed(clock, job, order) if kind.per_age_removed else 0.0
    price = kind.price(order.fixed_cost, removed, order.age_before, clock.now - clock.installed_at, order.duration)
    order.cost = statistics.present_value(price, clock.now)
    kind.cost.add(order.cost)


def _age_removed(clock: UnitClock, job: UnitJob, order: WorkOrder) -> float:
    """The most that the effect would take off a mode's age if it applied now."""
    removed = 0.0
    for mode in job.modes:
        wear = mode.current_wear()
        wear.since_new, wear.count, wear.chance = clock.now - clock.installed_at, job.done_since_new, order.chance
        job.type.effect.apply(wear)
        removed = max(removed, mode.age() - wear.age)
    return removed


def book_outage(statistics: EquipmentStatistics, kind: JobType, order: WorkOrder, horizon: float) -> None:
    """Split the part of an outage that lies before the horizon by what the unit was waiting for."""
    ready, supplied = min(order.ready, horizon), min(order.supplied, horizon)
    started, ended = min(order.started, horizon), min(order.ended, horizon)
    statistics.downtime_delay.add(ready - order.raised)
    order.spare_wait, order.crew_wait, order.work = supplied - ready, started - supplied, ended - started
    if kind.labour is not None:
        _split_off_part_and_shift(statistics, kind, order, ready, supplied, started, ended)
    statistics.downtime_spare.add(order.spare_wait)
    statistics.downtime_crew.add(order.crew_wait)
    if kind.ends_life:
        statistics.downtime_ended.add(order.work)
    else:
        statistics.downtime_work.add(order.work)
    if order.holds_crew:
        statistics.crew_held.add(ready - order.raised)
    order.downtime_cost = statistics.cost_over(statistics.downtime_rate, order.raised, ended)
    statistics.downtime_cost.add(order.downtime_cost)


def _split_off_part_and_shift(
    statistics: EquipmentStatistics,
    kind: JobType,
    order: WorkOrder,
    ready: float,
    supplied: float,
    started: float,
    ended: float,
) -> None:
    """A job that waits for both a spare and a part is said to wait for the spare first."""
    assert kind.labour is not None
    if kind.takes_part:
        had_spare = min(max(order.spare_came, ready), supplied) if kind.takes_spare else ready
        order.spare_wait, order.part_wait = had_spare - ready, supplied - had_spare
        statistics.downtime_part.add(order.part_wait)
    shift = kind.labour.shift
    if shift is not None:
        order.crew_wait, order.work = shift.open_between(supplied, started), shift.open_between(started, ended)
        closed = ended - supplied - order.crew_wait - order.work
        order.shift_wait = closed if closed > 1e-13 * ended else 0.0
        statistics.downtime_shift.add(order.shift_wait)


def book_penalty(
    statistics: EquipmentStatistics, penalty: Penalty, order: WorkOrder, horizon: float, timed: bool
) -> None:
    if timed:
        time = order.raised + penalty.limit
        incurred = order.ended > time * (1 + TOLERANCE) and time < horizon * (1 - TOLERANCE)
    else:
        time = order.raised
        incurred = order.delay + order.duration > penalty.limit * (1 + TOLERANCE)
    if incurred:
        order.penalty = statistics.present_value(order.penalty_if_late, time)
        statistics.penalty_cost.add(order.penalty)
        penalty.count.add(1.0)


def book_value_lost(statistics: EquipmentStatistics, mode: FailureMode, horizon: float, is_worthless: bool) -> None:
    share = 1.0 if is_worthless else min(mode.age() / mode.type.useful_life, 1.0)
    statistics.value_lost.add(statistics.present_value(share * mode.type.value, horizon))
