"""The batch engine's short cut for fleets whose policy never looks at the calendar.

Waiting for a crew then delays a unit's jobs but does not change them. So the ordinary rules work each unit's jobs out
ahead, for all lanes at once and as if none had to wait, and the queue only has to place them on the calendar.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from pmsim.engines.lockstep import lanes
from pmsim.engines.lockstep.books import Tally, Ticket, downtime_cost, tally_names
from pmsim.engines.lockstep.crews import Crews
from pmsim.engines.lockstep.earliest import SLOT, Earliest
from pmsim.engines.lockstep.observers import Observer
from pmsim.engines.totals import Totals
from pmsim.model.elementwise import TOLERANCE, Real, some
from pmsim.plan.limits import Pace
from pmsim.plan.plan import NO_JOB, Plan

_RING = 16
"""One more than the most jobs worked out ahead for a unit; a power of two."""
_MARK = 255
"""The bits that hold a job's index plus 1. An empty place in the ring has 0."""
_NEVER = 1e150
_BOOKED_AT_ONCE = 32_768


def can_run_ahead(plan: Plan) -> bool:
    """Whether crews, first come first served, are all that is shared, and every job has a fixed cost and no delay."""
    calendar = plan.skipping or plan.preempting or any("calendar" in schedule.reads for schedule in plan.schedules)
    if not plan.crews or plan.spares or calendar or plan.contested or plan.detailed:
        return False
    if plan.estimator != "plain" or plan.conditioned:
        return False
    return all(mode.sampler == "inversion" for mode in plan.modes) and all(
        job.has_fixed_cost
        and not (job.running or job.ends_life or job.penalty or job.spec.delay != 0 or "since_new" in job.effect.reads)
        and job.spec.priority == plan.jobs[0].spec.priority
        for job in plan.jobs
    )


class _NoBooks(Tally):
    """A job that is worked out ahead may never be reached, so it is not counted yet."""

    def add(self, name: str, amount: Real) -> None:
        pass


class _Jobs:
    """For each lane, a ring of its coming jobs, and when the first of them is raised.

    Fetching from scattered places is most of the cost, so each pair of numbers that is fetched together is stored as
    one complex number: a job's duration and the up-time after it, and a lane's time and its place in the ring. The
    last bits of the up-time, far below any tolerance, say which job it is.
    """

    def __init__(self, plan: Plan, seed: int, replications: range) -> None:
        self._unit = unit = lanes.fleet_of(plan, seed, replications, _NoBooks(plan))
        self._size = size = len(replications) * plan.fleet.units
        unit.operate()
        unit.job = np.broadcast_to(unit.job, size).astype(np.int16)
        lanes.unshare(unit)
        self._stride = 1 << (size - 1).bit_length()
        self._wrap = _RING * self._stride - 1
        self._written = np.arange(size)
        self._ring = np.zeros(_RING * self._stride, dtype=complex)
        self._heads = np.empty(size, dtype=complex)
        self.times, self._places = _halves(self._heads)
        self.times[:], self._places[:] = np.where(unit.job == NO_JOB, _NEVER, unit.now), self._written

    def serve(self, chosen: lanes.Index, crews: Crews, kinds: Any, raised: Any, started: Any, ended: Any) -> Any:
        """Do each chosen lane's next job, fill in the arrays, and return when its following job is raised."""
        heads = self._heads.take(chosen, mode="clip")
        times, places = _halves(heads)
        raised[:], read = times, places.copy()
        jobs = self._ring.take(read, mode="clip")
        # Past the horizon a lane may run beyond its jobs, but nothing that it then does is counted.
        while np.count_nonzero(marks := np.bitwise_and(_halves(jobs)[1], _MARK, out=kinds)) < len(chosen):
            if not (raised[marks == 0] < self._unit.plan.horizon).any():
                break
            self._extend()
            jobs = self._ring.take(read, mode="clip")
        self._ring[read] = 0
        np.add(np.maximum(raised, crews.first_free, out=started), jobs.real, out=ended)
        crews.occupy(ended)
        times[:] = following = ended + jobs.imag
        np.bitwise_and(read + self._stride, self._wrap, out=places)
        self._heads[chosen] = heads
        return following

    def _extend(self) -> None:
        """Work out one more job for every lane that has room for it."""
        unit, written = self._unit, self._written
        onward = (written + self._stride) & self._wrap
        # Or-ing with −1 gives NO_JOB.
        in_hand = unit.job | -(onward == self._places).view(np.int8)
        for job in unit.plan.jobs:
            if len(index := (in_hand == job.index).nonzero()[0]):
                part = lanes.select(unit, index, unit.tally)
                ticket = part.do_at_once(job)
                part.operate()
                uptime = np.subtract(part.now, ticket.ended, out=np.empty(len(index)))
                if some(over := part.job == NO_JOB):
                    uptime[over] = _NEVER
                marked = uptime.view(np.int64)
                marked &= ~_MARK
                marked |= job.index + 1
                jobs = np.empty(len(index), dtype=complex)
                jobs.real, jobs.imag = ticket.duration, uptime
                self._ring[written.take(index, mode="clip")] = jobs
                for record in lanes.records(part):
                    lanes.write_back(record, self._size, in_place=True)
        self._written = np.where(in_hand == NO_JOB, written, onward)


def _halves(pairs: Any) -> tuple[Any, Any]:
    """Views of a complex array: its real parts as floats, and its imaginary parts as integers."""
    return pairs.real, pairs.imag.view(np.int64)


def run_ahead(plan: Plan, seed: int, replications: range, observers: Sequence[Observer]) -> Totals:
    assert plan.crews
    count, units = len(replications), plan.fleet.units
    jobs, queue, crews = _Jobs(plan, seed, replications), Earliest(count, units), Crews(plan.crews, count)
    books, rows = _Books(plan, replications, observers), np.arange(count)
    first_lanes = rows * units
    queue.put(rows.repeat(units), np.tile(np.arange(units), count), jobs.times.copy())
    shape = min(max(_BOOKED_AT_ONCE // count, 4), 128), count
    raised, started, ended = np.empty((3, *shape))
    marks, numbers = np.empty((2, *shape), dtype=np.int64)
    while True:
        for slots, *step in zip(numbers, marks, raised, started, ended, strict=True):
            np.bitwise_and(queue.first(), SLOT, out=slots)
            queue.put(rows, slots, jobs.serve(first_lanes + slots, crews, *step))
        books.enter(marks, numbers, raised, started, ended)
        if not (raised[-1] < plan.horizon).any():
            return books.totals()


class _Books:
    """The tallies, entered for many steps at once: arrays are steps by replications."""

    def __init__(self, plan: Plan, replications: range, observers: Sequence[Observer]) -> None:
        self._plan, self._replications, self._observers = plan, replications, observers
        self._tally, self._pace = Tally(plan), Pace(plan, plan.fleet.units)
        self._lost = np.zeros((len(replications), plan.fleet.units), dtype=bool)

    def enter(self, marks: Any, numbers: Any, raised: Any, started: Any, ended: Any) -> None:
        plan, marks = self._plan, marks.astype(np.uint8)
        if ended.max() >= plan.horizon * (1 - TOLERANCE):
            marks *= raised < plan.horizon * (1 - TOLERANCE)
            raised, started, until = (np.minimum(times, plan.horizon) for times in (raised, started, ended))
        else:
            until = ended
        self._tally.add("downtime_crew", (started - raised).sum(axis=0))
        self._tally.add("downtime_work", (until - started).sum(axis=0))
        if plan.costs.downtime_rate:
            self._tally.add("cost/downtime", downtime_cost(plan, raised, until).sum(axis=0))
        for job in plan.jobs:
            own = marks == job.index + 1
            self._tally.add(job.count_tally, own.view(np.uint8).sum(axis=0, dtype=np.uint8).astype(float))
            if job.flat_cost is None:
                self._tally.add(job.cost_tally, (own * plan.costs.present_value(job.cost.fixed, raised)).sum(axis=0))
            if job.event == "major_failure":
                self._lost[own.nonzero()[1], numbers[own]] = True
            for observer in self._observers:
                steps, rows = own[:, : observer.replications.stop - self._replications.start].nonzero()
                places = steps * own.shape[1] + rows
                unit: Any = SimpleNamespace(replication=rows + self._replications.start, number=numbers.take(places))
                observer.job(unit, Ticket(job, raised.take(places), 0.0, 0.0, 0.0, ended=ended.take(places)))
        self._pace.step(self._tally, raised[-1], len(raised))

    def totals(self) -> Totals:
        zero = np.zeros(len(self._replications))
        found = {name: zero + getattr(self._tally, name) for name in tally_names(self._plan)}
        return found | {"length": zero + self._plan.horizon, "lost_units": zero + self._lost.sum(axis=1)}
