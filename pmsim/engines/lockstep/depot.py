"""The batch engine for fleets that share crews or spares.

A unit depends on the others only through the start of its jobs. So each unit runs ahead to its next job and queues;
at each step every replication starts its earliest job, and that unit finishes it and runs ahead again.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from pmsim.engines.lockstep import lanes
from pmsim.engines.lockstep.books import Tally, tally_names
from pmsim.engines.lockstep.crews import Crews
from pmsim.engines.lockstep.earliest import NEVER, SLOT, Earliest, time_of
from pmsim.engines.lockstep.instants import instant_bits
from pmsim.engines.lockstep.lanes import Index, at
from pmsim.engines.lockstep.observers import Observer
from pmsim.engines.lockstep.store import Store
from pmsim.engines.lockstep.unit import Unit
from pmsim.engines.totals import Totals
from pmsim.model.elementwise import INF, Real, where
from pmsim.plan.limits import Pace
from pmsim.plan.plan import NO_JOB, JobPlan


def run_fleets(fleet: Unit, replications: int, observers: Sequence[Observer]) -> Totals:
    """Simulate `fleet`, whose lanes are the units of each replication in turn."""
    depot = _Depot(fleet, replications, observers)
    while depot.step():
        pass
    fleet.close()
    totals = {"length": np.broadcast_to(at(fleet.horizon, slice(None, None, depot.units)), replications)}
    for name in tally_names(fleet.plan):
        by_unit = np.broadcast_to(getattr(fleet.tally, name), depot.size).reshape(replications, -1)
        totals[name] = by_unit.sum(axis=1) + getattr(depot.tally, name)
    if depot.store:
        totals["cost/holding"] = totals["cost/holding"] + depot.store.unused_holding(totals["length"])
    return totals


class _Depot:
    """A row is a replication, a slot is a unit's number, and a lane is one unit of one replication."""

    def __init__(self, fleet: Unit, replications: int, observers: Sequence[Observer]) -> None:
        self.fleet, self.observers, self.replications = fleet, observers, replications
        self.plan = plan = fleet.plan
        self.units, self.size = plan.fleet.units, replications * plan.fleet.units
        self.rows = np.arange(replications)
        self.tally, self.pace = Tally(plan), Pace(plan, self.units)
        self.store = Store(plan, replications) if plan.spares else None

        # One queue per priority, after one for the tasks that keep the crew of a repair that they cut short.
        levels = sorted({job.spec.priority for job in plan.jobs} | ({-INF} if plan.preempting else set()))
        self.queues = [Earliest(replications, self.units) for _ in levels]
        self.level_of = np.array([levels.index(job.spec.priority) for job in plan.jobs] + [0])
        self.crew_kept_at = np.full(self.size, -1) if plan.preempting else None

        may_leave_queue = plan.preempting or any(job.running or job.ends_life for job in plan.jobs)
        self.deadlines = Earliest(replications, self.units) if may_leave_queue else None
        self.delay, self.deadline = np.zeros(self.size), np.full(self.size, INF)
        self.ready = np.full(self.size, INF)
        """By lane, when the job could start if it had its spare and crew."""
        self.needs_spare = np.zeros(self.size, dtype=bool)
        self.to_prepare = [
            job
            for job in plan.jobs
            if job.running or job.ends_life or job.spec.delay != 0 or (self.store and job.renews) or plan.preempting
        ]
        """The other jobs join the queue the moment that they are raised, and stay until they are served."""

        self.crews = Crews(plan.crews, replications) if plan.crews else None

        self._run_ahead(fleet, np.arange(self.size), *np.divmod(np.arange(self.size), self.units))
        lanes.unshare(fleet)

    def step(self) -> bool:
        """Deal with the next event of every replication; false if there is none."""
        heads = [queue.first() for queue in self.queues]
        key = reduce(np.minimum, heads)
        start = time_of(key)
        if self.crews:
            start = np.maximum(start, instant_bits(self.crews.first_free))
        if len(heads) > 1:
            for head in reversed(heads):
                key = np.where(time_of(head) <= start, head, key)

        # At one instant deadlines come first, then spares, then crews.
        event = start
        leaving: Any = False
        supply = self.store.next_supply() if self.store else NEVER
        if self.deadlines:
            deadline = self.deadlines.first()
            leaving = time_of(deadline) <= np.minimum(start, supply)
            key, event = np.where(leaving, deadline, key), np.minimum(start, time_of(deadline))
        acting = event < NEVER
        supplied = False
        if self.store:
            supplying = (supply <= event) & (supply < NEVER) & np.logical_not(leaving)
            acting &= ~supplying
            if supplied := bool(supplying.any()):
                self._supply(self.store, supplying.nonzero()[0])

        rows: Any = slice(None) if acting.all() else acting.nonzero()[0]
        if not len(key := key[rows]):
            return supplied
        self._serve(rows, key & SLOT, at(leaving, rows))
        return True

    def _supply(self, store: Store, rows: Index) -> None:
        served = store.supply(rows, self.tally)
        served = served[self.needs_spare[served]]
        times = np.maximum(self.ready[served], store.supplied[served])
        self._queue(served, *np.divmod(served, self.units), at(self.fleet.job, served), times)

    def _serve(self, some_rows: Any, slots: Index, leaving: Any) -> None:
        """Start the job of one unit in each row, or break off its wait if it is `leaving`; then run the unit ahead."""
        rows, everyone = self.rows[some_rows], isinstance(some_rows, slice)
        chosen = rows * self.units + slots
        unit = lanes.select(self.fleet, chosen, self.tally if everyone else lanes.view_of(self.tally, rows))
        free = self.crews.first_free[some_rows] if self.crews else 0.0
        freed = np.empty(len(rows))
        for job, part, index in lanes.by_job(unit, len(rows), self.plan.jobs):
            freed[index] = self._serve_job(part, job, chosen[index], at(free, index), at(leaving, index))
        if self.crews:
            until = self.crews.first_free.copy()
            until[some_rows] = np.maximum(where(leaving, free, freed), free)
            self.crews.occupy(until)
        self.pace.step(unit.tally, unit.now)
        self._run_ahead(unit, chosen, rows, slots)
        for record in lanes.records(unit):
            lanes.write_back(record, self.size, in_place=True)
        if not everyone:
            lanes.write_back(unit.tally, self.replications)

    def _serve_job(self, unit: Unit, job: JobPlan, chosen: Index, free: Real, leaving: Any) -> Real:
        deadline = self.deadline[chosen] if job.running or (job.event == "failure" and self.plan.preempting) else INF
        supplied = None
        if self.store and job.renews:
            supplied = np.maximum(self.ready[chosen], self.store.supplied[chosen])
            self.store.use(chosen[np.logical_not(np.broadcast_to(leaving, len(chosen)))])
        if job.running:
            start = np.maximum(unit.now if supplied is None else supplied, free)
            unit.run_until(np.where(leaving, deadline, start))
            ended = np.zeros(len(chosen))
            for part, index in lanes.selected(unit, len(chosen), np.logical_not(leaving)):
                ended[index] = self._work(part, job, part.draw_delay(job), None, None, INF)
            return ended
        free = None if job.ends_life else where(leaving, INF, free)
        ended = self._work(unit, job, 0.0 if job.spec.delay == 0 else self.delay[chosen], supplied, free, deadline)
        if self.crew_kept_at is not None:
            cut = np.logical_not(leaving) & (ended == deadline)
            self.crew_kept_at[chosen] = np.where(cut, instant_bits(ended + np.zeros(len(chosen))), -1)
        return ended

    def _work(self, unit: Unit, job: JobPlan, delay: Real, supplied: Real, free: Real, deadline: Real) -> Real:
        """Do a job whose spare came at `supplied` and whose crew was `free` then, and say when it ends."""
        ticket = unit.begin(job, delay)
        supplied = ticket.ready if supplied is None else supplied
        unit.finish(ticket, supplied, supplied if free is None else np.maximum(supplied, free), deadline)
        for observer in self.observers:
            observer.job(unit, ticket)
        return ticket.ended

    def _run_ahead(self, unit: Unit, chosen: Index, rows: Index, slots: Index) -> None:
        """Operate these units until their next jobs, and put those in the queues."""
        unit.operate()
        times = np.where(unit.job == NO_JOB, INF, unit.now + np.zeros(len(rows)))
        if self.to_prepare:
            self.deadline[chosen], self.needs_spare[chosen] = INF, False
            for job, part, index in lanes.by_job(unit, len(rows), self.to_prepare):
                times[index] = self._prepare(part, job, chosen[index])
            if self.deadlines:
                self.deadlines.put(rows, slots, self.deadline[chosen])
        self._queue(chosen, rows, slots, unit.job, times)

    def _prepare(self, unit: Unit, job: JobPlan, chosen: Index) -> Real:
        """Draw a job's delay, set its deadline and claim its spare. Returns when it joins the queue for crews."""
        ready = unit.now
        if job.running:
            self.deadline[chosen] = unit.wait_deadline(job)
        else:
            self.delay[chosen] = delay = unit.draw_delay(job)
            ready = ready + delay if job.takes_time else ready
        if job.ends_life:
            self.deadline[chosen] = unit.now
            return INF
        if job.event == "failure" and self.plan.preempting:
            self.deadline[chosen] = unit.repair_deadline()
        if not (self.store and self.plan.spares and job.renews):
            return ready
        self.ready[chosen], self.needs_spare[chosen] = ready, True
        fresh = self.store.claimed[chosen] == INF
        arrival = ready + unit.draw(self.plan.spares.lead_time, "lead time", fresh) * self.plan.timed
        self.store.claim(chosen[fresh], at(ready, fresh), at(arrival, fresh))
        return np.maximum(ready, self.store.supplied[chosen])

    def _queue(self, chosen: Index, rows: Index, slots: Index, jobs: Any, times: Any) -> None:
        if len(self.queues) == 1:
            self.queues[0].put(rows, slots, times)
            return
        levels = self.level_of[jobs]
        if self.crew_kept_at is not None:
            levels = np.where(self.crew_kept_at[chosen] == instant_bits(times), 0, levels)
        for level, queue in enumerate(self.queues):
            queue.put(rows, slots, np.where(levels == level, times, INF))
