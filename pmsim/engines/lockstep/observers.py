"""Recorders that an engine tells about each job: the event log, outages, and curves over time."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.engines.lockstep.books import Ticket
from pmsim.engines.lockstep.lanes import at
from pmsim.engines.lockstep.unit import Unit
from pmsim.model.elementwise import TOLERANCE, Real, every, maximum, minimum, some
from pmsim.plan.plan import Plan
from pmsim.results.events import Event


class Observer:
    """Told of every finished job, for one lane or for many."""

    replications: range
    """Those that it needs. An engine may also tell it of later ones."""
    sees_instant_failures = False

    def job(self, unit: Unit, ticket: Ticket) -> None:
        raise NotImplementedError

    def instant_failures(self, replication: Real, times: Real) -> None:
        """Failures that the batch engine booked without a job each."""


class _Buffer:
    """Rows that come one or many at a time, and leave as columns."""

    def __init__(self, width: int) -> None:
        self._width, self.size = width, 0
        self._rows: list[tuple[Real, ...]] = []
        self._chunks: list[Any] = []

    def add(self, *values: Real) -> None:
        if isinstance(values[0], np.ndarray):
            self._chunks.append(np.array(np.broadcast_arrays(*values), dtype=float))
            self.size += len(values[0])
        else:
            self._rows.append(values)
            self.size += 1

    def drain(self) -> NDArray[np.float64]:
        columns = np.concatenate([np.array(self._rows, dtype=float).reshape(-1, self._width).T, *self._chunks], axis=1)
        self._rows, self._chunks, self.size = [], [], 0
        return columns


def _event_values(unit: Unit, ticket: Ticket) -> tuple[Real, ...]:
    """The numbers of an `Event`, in the order of its fields. Only the part of an outage before the horizon counts."""
    job = ticket.job
    ready, supplied, started, ended = (
        minimum(time, unit.horizon) for time in (ticket.ready, ticket.supplied, ticket.started, ticket.ended)
    )
    work = 0.0 if job.ends_life else ended - started
    age = reduce(maximum, [unit.modes[number].current().age for number in job.modes])
    waits = (ready - ticket.raised, supplied - ready, started - supplied, work)
    return (ticket.raised, ended, ticket.age_before, age, *waits, ticket.cost, ticket.penalty, ticket.downtime_cost)


def event_of(unit: Unit, ticket: Ticket) -> Event:
    """The record of one unit's job."""
    return Event(unit.replication, unit.number, ticket.job.event, ticket.job.name, *_event_values(unit, ticket))


class EventLog(Observer):
    """Every job as an `Event`, and the condition that it left. It needs a detailed plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._buffer = _Buffer(len(Event._fields) - 1 + 3 * len(plan.modes))

    def job(self, unit: Unit, ticket: Ticket) -> None:
        wears = [mode.current() for mode in unit.modes]
        condition = [value for wear in wears for value in (wear.age, wear.multiplier, wear.addition)]
        self._buffer.add(unit.replication, unit.number, ticket.job.index, *_event_values(unit, ticket), *condition)

    def entries(self) -> list[tuple[Event, list[float]]]:
        """Each event, by replication and then time, with (age, multiplier, addition) of each mode after it."""
        columns, split = self._buffer.drain(), len(Event._fields) - 1
        entries = []
        for row in columns[:, np.lexsort((columns[1], columns[3], columns[0]))].T.tolist():
            job = self._plan.jobs[int(row[2])]
            entries.append((Event(int(row[0]), int(row[1]), job.event, job.name, *row[3:split]), row[split:]))
        return entries


class Outages(Observer):
    """The time for which too few units are up."""

    def __init__(self, plan: Plan, replications: range) -> None:
        self._plan, self.replications, self._buffer = plan, replications, _Buffer(3)

    def job(self, unit: Unit, ticket: Ticket) -> None:
        if ticket.ended is not ticket.raised:
            self._buffer.add(unit.replication, ticket.raised, minimum(ticket.ended, self._plan.horizon))

    def system_downtime(self) -> NDArray[np.float64]:
        fleet = self._plan.fleet
        replication, starts, ends = self._buffer.drain()
        rows = np.tile(replication.astype(np.intp) - self.replications.start, 2)
        times = np.concatenate([starts, ends])
        order = np.lexsort((times, rows))
        down = np.where(order < len(starts), 1, -1).cumsum()
        lost = np.diff(times[order]) * (down[:-1] > fleet.units - (fleet.required_up or 0))
        return np.bincount(rows[order][:-1], lost, len(self.replications)).astype(float)


class Curves(Observer):
    """Each replication's failures so far, units down, and units that have had a major failure, on a grid of times."""

    sees_instant_failures = True

    def __init__(self, plan: Plan, replications: range, times: NDArray[np.float64]) -> None:
        self._plan, self.replications, self._first, self._times = plan, replications, replications.start, times
        self._changes = np.zeros((2, len(replications), len(times) + 1))
        self._first_major = np.full((len(replications), plan.fleet.units), np.inf)
        self._failures, self._outages = _Buffer(2), _Buffer(3)

    def job(self, unit: Unit, ticket: Ticket) -> None:
        if ticket.job.failed_mode is not None:
            self.instant_failures(unit.replication, ticket.raised)
        if ticket.job.event == "major_failure" and (own := self._own(unit.replication, unit.number, ticket.raised)):
            np.minimum.at(self._first_major, (own[0] - self._first, own[1]), own[2])
        if ticket.ended is not ticket.raised and (own := self._own(unit.replication, ticket.raised, ticket.ended)):
            self._outages.add(*own)
            self._flush(30_000)

    def instant_failures(self, replication: Real, times: Real) -> None:
        if own := self._own(replication, times):
            self._failures.add(*own)
            self._flush(30_000)

    def _own(self, replication: Real, *values: Real) -> list[Real]:
        """The arguments, for just the lanes of its own replications; empty if there are none."""
        wanted = replication < self.replications.stop
        if every(wanted):
            return [replication, *values]
        return [at(each, wanted) for each in (replication, *values)] if some(wanted) else []

    def _flush(self, beyond: int) -> None:
        if self._failures.size + self._outages.size > beyond:
            replication, times = self._failures.drain()
            self._count(0, replication, times, 1.0)
            replication, starts, ends = self._outages.drain()
            self._count(1, replication, starts, 1.0)
            self._count(1, replication, ends, -1.0)

    def _count(self, curve: int, replication: Any, times: Any, change: float) -> None:
        points = len(self._times)
        cells = np.minimum(np.ceil(times * ((1 - TOLERANCE) / self._times[1])), points)
        np.add.at(
            self._changes[curve].ravel(), ((replication - self._first) * (points + 1) + cells).astype(np.intp), change
        )

    def values(self, length: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Arrays of replications by times. A cycle that has ended is no longer `running`."""
        self._flush(0)
        length = length[: len(self.replications)]
        failures, down = self._changes.cumsum(axis=2)[:, :, :-1]
        running = self._times < length[:, np.newaxis] * (1 - TOLERANCE) if self._plan.cycle else np.ones_like(down)
        return {
            "failures": failures,
            "up": (1 - down / self._plan.fleet.units) * running,
            "running": 1.0 * running,
            "survival": np.stack([(self._first_major > time).mean(axis=1) for time in self._times], axis=1),
        }
