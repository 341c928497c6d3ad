"""What is kept of each job, beyond the totals: counts for the curves over time, and the event log."""

import math

from mypy_extensions import i64

from pmsim.model.elementwise import TOLERANCE
from pmsim.results.events import Event
from pmsim.rules.books import Total
from pmsim.rules.jobs import Job, Ticket
from pmsim.rules.modes import oldest
from pmsim.rules.unit import Unit


class CurveCounts:
    """By cell of a grid of times, the change in the failures so far, in the units down and in the units lost."""

    def __init__(self, step: float, points: int) -> None:
        self._per_step, self._points = (1 - TOLERANCE) / step, float(points)
        self._failures = [Total() for _ in range(points + 1)]
        self._down = [Total() for _ in range(points + 1)]
        self._lost = [Total() for _ in range(points + 1)]

    def _cell(self, time: float) -> i64:
        return math.ceil(min(time * self._per_step, self._points))

    def count(self, job: Job, ticket: Ticket, was_intact: bool) -> None:
        cell = self._cell(ticket.raised)
        if job.failed is not None:
            self._failures[cell].add(1.0)
        if job.kind.is_major and was_intact:
            self._lost[cell].add(1.0)
        if ticket.ended > ticket.raised:
            self._down[cell].add(1.0)
            self._down[self._cell(ticket.ended)].add(-1.0)

    def take(self) -> list[float]:
        """The three rows one after another. They start again from zero."""
        cells = self._failures + self._down + self._lost
        values = [cell.value for cell in cells]
        for cell in cells:
            cell.value = 0.0
        return values


def event_of(unit: Unit) -> Event:
    """The record of the job that has just ended. Only the part of an outage before the horizon counts."""
    job, life, ticket = unit.job, unit.life, unit.ticket
    ready, supplied = min(ticket.ready, life.horizon), min(ticket.supplied, life.horizon)
    started, ended = min(ticket.started, life.horizon), min(ticket.ended, life.horizon)
    return Event(
        replication=life.replication,
        unit=life.number,
        event=job.kind.plan.event,
        name=job.kind.plan.name,
        time=ticket.raised,
        end=ended,
        age_before=ticket.age_before,
        age_after=oldest(job.modes),
        delay=ready - ticket.raised,
        spare_wait=supplied - ready,
        crew_wait=started - supplied,
        work=0.0 if job.kind.ends_life else ended - started,
        cost=ticket.cost,
        penalty=ticket.penalty,
        downtime_cost=ticket.downtime_cost,
    )


def condition_of(unit: Unit) -> list[float]:
    """The age, multiplier and addition of each mode in turn, and then the running clock."""
    wear = [value for mode in unit.modes for value in (mode.age(), mode.wear.multiplier, mode.wear.addition)]
    return [*wear, unit.life.running]
