"""The rows of the event log, which `trace` shows and a user's trigger may read."""

from pmsim.results.events import Details, Event
from pmsim.simulation.unit.condition.hidden_failures import HiddenFailure
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.unit import Unit


def event_of(unit: Unit) -> Event:
    """The record of the job that has just ended. Only the part of an outage before the horizon counts."""
    job, clock, order = unit.job, unit.clock, unit.order
    return Event(
        replication=clock.replication,
        unit=clock.unit_number,
        event="repair" if job.type.is_hidden or job.type.is_deferred else job.type.plan.event,
        name=job.type.plan.name,
        time=order.raised,
        end=min(order.ended, clock.horizon),
        age_before=order.age_before,
        age_after=greatest_age(job.modes),
        delay=min(order.ready, clock.horizon) - order.raised,
        spare_wait=order.downtime.spare_wait,
        crew_wait=order.downtime.crew_wait,
        work=0.0 if job.type.ends_life else order.downtime.work,
        cost=order.costs.price,
        penalty=order.costs.penalty,
        downtime_cost=order.costs.downtime,
    )


def unrepaired_failure(unit: Unit, replacement: Event) -> Event:
    """The record of the failure at which the unit was replaced. It takes no time, and costs nothing."""
    clock, name, time, age = unit.clock, unit.skipped_repair.type.plan.name, replacement.time, replacement.age_before
    return Event(clock.replication, clock.unit_number, "failure", name, time, time, age, age, *[0.0] * 7)


def details_of(unit: Unit) -> Details:
    """The modes' wear and the further waits and costs, after the job that has just ended."""
    wear = [value for mode in unit.modes for value in (mode.age(), mode.wear.multiplier, mode.wear.addition)]
    order, waits = unit.order, unit.order.downtime
    return Details(
        wear,
        unit.clock.operating_time,
        waits.part_wait,
        waits.shift_wait,
        order.costs.labour,
        order.variables,
        waits.weather_wait,
        waits.call_out_wait,
    )


def record_of_hidden(unit: Unit, failure: HiddenFailure) -> tuple[Event, Details]:
    """The record of a failure that raised no job. Its repair, if it gets one, has a record of its own."""
    clock, plan, time, age = unit.clock, failure.job.type.plan, failure.time, failure.age
    what = plan.event if plan.is_deferred else f"hidden_{plan.event}"
    event = Event(clock.replication, clock.unit_number, what, plan.name, time, time, age, age, *[0.0] * 7)
    return event, Details([], failure.operating_time)
