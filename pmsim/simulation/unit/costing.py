"""Recording what a job costs: its price when it is raised, and its downtime, labour and penalty when it ends."""

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.logistics.crews import CrewAccount
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode, greatest_age
from pmsim.simulation.unit.job_types import JobResources, JobType, LatePenalty
from pmsim.simulation.unit.jobs import OrderDowntime, UnitJob, WorkOrder


def record_price(statistics: EquipmentStatistics, clock: UnitClock, job: UnitJob, order: WorkOrder) -> None:
    cost = job.type.cost
    cost.read_rates()
    order.age_before = greatest_age(job.modes) if cost.needs_age else 0.0
    removed = _age_removed(clock, job, order) if cost.per_age_removed else 0.0
    since_new = clock.now - clock.installed_at
    price = cost.price(order.costs.drawn_fixed, removed, order.age_before, since_new, order.duration)
    order.costs.price = statistics.present_value(price, clock.now)
    cost.paid.add(order.costs.price)


def _age_removed(clock: UnitClock, job: UnitJob, order: WorkOrder) -> float:
    """The most that the effect would take off any mode's age if it applied now."""
    removed = 0.0
    for mode in job.modes:
        wear = mode.current_wear()
        job.prepare_effect(wear, clock, order)
        job.effect_on(mode).apply(wear)
        removed = max(removed, mode.age() - wear.age)
    return removed


def record_downtime(statistics: EquipmentStatistics, job_type: JobType, order: WorkOrder, horizon: float) -> None:
    """Record the part of an outage that lies before the horizon, divided by what the unit was waiting for."""
    ready, supplied = min(order.ready, horizon), min(order.supplied, horizon)
    started, ended = min(order.started, horizon), min(order.ended, horizon)
    downtime = order.downtime
    statistics.downtime_delay.add_time(order.raised, ready)
    downtime.spare_wait, downtime.crew_wait, downtime.work = supplied - ready, started - supplied, ended - started
    had_spare, crew_came, working, crew = supplied, supplied, EVENLY, job_type.resources.crew_account
    if crew is not None:
        if job_type.resources.takes_part:
            had_spare = _split_off_part(statistics, job_type.resources, order, ready, supplied)
        if crew.calendar.call_out is not None:
            crew_came = min(max(crew.calendar.call_out.arrival, supplied), started)
            downtime.call_out_wait, downtime.crew_wait = crew_came - supplied, started - crew_came
            statistics.downtime_call_out.add_time(supplied, crew_came)
        if crew.hours is not None:
            _split_off_pauses(statistics, crew, downtime, crew_came, started, ended)
        working = crew.working
    statistics.downtime_spare.add_over(downtime.spare_wait, ready, had_spare, EVENLY)
    statistics.downtime_crew.add_over(downtime.crew_wait, crew_came, started, working)
    if job_type.ends_life:
        statistics.downtime_ended.add_over(downtime.work, started, ended, working)
    else:
        statistics.downtime_work.add_over(downtime.work, started, ended, working)
    if order.holds_crew:
        statistics.crew_held.add_time(order.raised, ready)
    order.costs.downtime = statistics.pay(statistics.downtime_cost, statistics.downtime_rate, order.raised, ended)


def _split_off_part(
    statistics: EquipmentStatistics, resources: JobResources, order: WorkOrder, ready: float, supplied: float
) -> float:
    """Separate the wait for a part, and return its start. Time spent lacking both a spare and a part is the spare's."""
    had_spare = min(max(order.spare_arrived, ready), supplied) if resources.takes_spare else ready
    order.downtime.spare_wait, order.downtime.part_wait = had_spare - ready, supplied - had_spare
    statistics.downtime_part.add_time(had_spare, supplied)
    return had_spare


def _split_off_pauses(
    statistics: EquipmentStatistics,
    crew: CrewAccount,
    downtime: OrderDowntime,
    came: float,
    started: float,
    ended: float,
) -> None:
    """Separate the time off shift, and of the rest that in bad weather."""
    hours, shift = crew.hours, crew.calendar.shift
    assert hours is not None
    downtime.crew_wait, downtime.work = hours.open_between(came, started), hours.open_between(started, ended)
    paused, rounding = ended - came - downtime.crew_wait - downtime.work, 1e-13 * ended
    if paused <= rounding:
        return
    if crew.calendar.weather is not None:
        closed = 0.0 if shift is None else ended - came - shift.open_between(came, ended)
        downtime.weather_wait, paused = paused - closed if paused - closed > rounding else 0.0, closed
        statistics.downtime_weather.add_over(downtime.weather_wait, came, ended, crew.in_bad_weather)
    downtime.shift_wait = paused if paused > rounding else 0.0
    statistics.downtime_shift.add_over(downtime.shift_wait, came, ended, crew.off_shift)


def record_penalty(
    statistics: EquipmentStatistics, penalty: LatePenalty, order: WorkOrder, horizon: float, has_durations: bool
) -> None:
    """Charge the penalty if the repair was late. A run that ignores durations judges that by the drawn times."""
    if has_durations:
        time = order.raised + order.costs.penalty_limit
        incurred = order.ended > time * (1 + TOLERANCE) and time < horizon * (1 - TOLERANCE)
    else:
        time = order.raised
        incurred = order.delay + order.duration > order.costs.penalty_limit * (1 + TOLERANCE)
    if incurred:
        order.costs.penalty = statistics.present_value(order.costs.drawn_penalty, time)
        statistics.penalty_cost.add_at(order.costs.penalty, time)
        penalty.count.add_at(1.0, time)


def record_value_lost(statistics: EquipmentStatistics, mode: FailureMode, horizon: float, is_worthless: bool) -> None:
    """Charge the share of a mode's residual value that its age has used up by the horizon."""
    share = 1.0 if is_worthless else min(mode.age() / mode.type.useful_life, 1.0)
    statistics.value_lost.add_at(statistics.present_value(share * mode.type.value, horizon), horizon)
