"""What is kept of each job, beyond the totals: counts for the curves over time, and the event log."""

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import INF, TOLERANCE
from pmsim.results.events import Details, Event
from pmsim.simulation.core.arithmetic import floor
from pmsim.simulation.core.statistics import Total
from pmsim.simulation.unit.condition.hidden_failures import Health, HiddenFailure
from pmsim.simulation.unit.failure_modes import oldest
from pmsim.simulation.unit.jobs import Job, Ticket
from pmsim.simulation.unit.unit import Unit


class CurveCounts:
    """The rows of `Histories.curve_counts` for one replication."""

    def __init__(self, step: float, points: int) -> None:
        self._step, self._per_step, self._points = step, (1 - TOLERANCE) / step, float(points)
        self._failures = [Total() for _ in range(points + 1)]
        self._down = [Total() for _ in range(points + 1)]
        self._lost = [Total() for _ in range(points + 1)]
        self._down_within = [Total() for _ in range(points + 1)]

    def _cell(self, time: float) -> i64:
        place = min(time * self._per_step, self._points)
        return i64(place) + i64(floor(place) < place)

    def count(self, job: Job, ticket: Ticket, was_intact: bool) -> None:
        cell = self._cell(ticket.raised)
        if job.kind.follows_failure and not job.kind.is_hidden:
            self._failures[cell].add(1.0)
        if job.kind.is_major and was_intact:
            self._lost[cell].add(1.0)
        if ticket.ended > ticket.raised:
            self._change_down(ticket.raised, 1.0)
            self._change_down(ticket.ended, -1.0)

    def count_hidden(self, health: Health, horizon: float) -> None:
        for failure in health.failures:
            self._failures[self._cell(failure.time)].add(1.0)
            self._lost[self._cell(failure.time)].add(float(failure.loses_unit))
        for start, end in health.spans:
            self._change_down(start, 1.0)
            self._change_down(end if end < horizon else INF, -1.0)

    def _change_down(self, time: float, change: float) -> None:
        cell = self._cell(time)
        self._down[cell].add(change)
        self._down_within[cell].add(change * max(float(cell) - time / self._step, 0.0))

    def take(self) -> list[float]:
        """The rows one after another. They start again from zero."""
        cells = self._failures + self._down + self._lost + self._down_within
        values = [cell.value for cell in cells]
        for cell in cells:
            cell.value = 0.0
        return values


def event_of(unit: Unit) -> Event:
    """The record of the job that has just ended. Only the part of an outage before the horizon counts."""
    job, life, ticket = unit.job, unit.life, unit.ticket
    return Event(
        replication=life.replication,
        unit=life.number,
        event="repair" if job.kind.is_hidden else job.kind.plan.event,
        name=job.kind.plan.name,
        time=ticket.raised,
        end=min(ticket.ended, life.horizon),
        age_before=ticket.age_before,
        age_after=oldest(job.modes),
        delay=min(ticket.ready, life.horizon) - ticket.raised,
        spare_wait=ticket.spare_wait,
        crew_wait=ticket.crew_wait,
        work=0.0 if job.kind.ends_life else ticket.work,
        cost=ticket.cost,
        penalty=ticket.penalty,
        downtime_cost=ticket.downtime_cost,
    )


def unrepaired_failure(unit: Unit, replacement: Event) -> Event:
    """The record of the failure that a replacement answered. It takes no time, and costs nothing."""
    life, name, time, age = unit.life, unit.unrepaired.kind.plan.name, replacement.time, replacement.age_before
    return Event(life.replication, life.number, "failure", name, time, time, age, age, *[0.0] * 7)


def details_of(unit: Unit) -> Details:
    wear = [value for mode in unit.modes for value in (mode.age(), mode.wear.multiplier, mode.wear.addition)]
    ticket = unit.ticket
    return Details(wear, unit.life.running, ticket.part_wait, ticket.shift_wait, ticket.labour_cost)


def record_of_hidden(unit: Unit, failure: HiddenFailure) -> tuple[Event, Details]:
    """Its repair, if it gets one, has a record of its own."""
    life, plan, time, age = unit.life, failure.job.kind.plan, failure.time, failure.age
    event = Event(life.replication, life.number, f"hidden_{plan.event}", plan.name, time, time, age, age, *[0.0] * 7)
    return event, Details([], failure.running)
