"""The SimPy engine: each unit is a process that operates, fails, waits and is put right."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
import simpy

from pmsim.engines.lockstep.books import Tally, Ticket, holding_cost, tally_names
from pmsim.engines.lockstep.instants import instant
from pmsim.engines.lockstep.observers import Observer, event_of
from pmsim.engines.lockstep.unit import Unit
from pmsim.engines.simpy.resources import Claim, Crews, Shelf
from pmsim.engines.totals import Totals
from pmsim.model.elementwise import INF
from pmsim.plan.limits import check_pace
from pmsim.plan.plan import NO_JOB, JobPlan, Plan

Story = Generator[simpy.Event, Any, Any]


def simulate(plan: Plan, seed: int, replications: range, observers: Sequence[Observer] = ()) -> Totals:
    """The tallies and the length of each replication."""
    names = tally_names(plan)
    rows = np.empty((len(names) + 1, len(replications)))
    for column, replication in enumerate(replications):
        site = Site(plan, seed, replication, observers)
        rows[:, column] = [site.run(), *(getattr(site.tally, name) for name in names)]
    return dict(zip(["length", *names], rows, strict=True))


class Site:
    """One replication: the fleet, and what it shares.

    SimPy's clock runs on rounded instants, which decide the order of events; each unit keeps the exact time.
    """

    def __init__(self, plan: Plan, seed: int, replication: int, observers: Sequence[Observer]) -> None:
        self.plan, self.observers = plan, observers
        self.env = simpy.Environment()
        self.crews = Crews(self.env, plan.crews or plan.fleet.units) if plan.coupled else None
        self.shelf = Shelf(self.env, plan.spares.stock) if plan.spares else None
        self.tally = Tally(plan)
        self.units = [
            Unit(plan, seed, replication, n, age, self.tally) for n, age in enumerate(plan.fleet.initial_ages)
        ]
        for unit in self.units:
            self.env.process(Life(self, unit).live())

    def run(self) -> float:
        """Play out every job raised before the horizon, and return the replication's length."""
        self.env.run()
        length: float = self.units[0].horizon
        if self.shelf:
            self.tally.add(
                "cost/holding", sum(holding_cost(self.plan, arrived, length) for arrived in self.shelf.items)
            )
        return length


class Life:
    """The process of one unit."""

    def __init__(self, site: Site, unit: Unit) -> None:
        self.site, self.env, self.unit, self.plan = site, site.env, unit, site.plan
        self.spare: simpy.Process | None = None
        """The unit's claim on a spare. It outlasts a wait that is broken off."""
        self.crew_kept_at = -1.0
        """The instant at which a task cut short a repair that had a crew."""

    def live(self) -> Story:
        unit, plan = self.unit, self.plan
        counts: dict[int, float] = {}
        events, next_check = 0, check_pace(plan, counts, INF)
        while True:
            unit.operate()
            if unit.job == NO_JOB:
                return unit.close()
            job = plan.jobs[unit.job]
            yield self._until(unit.now)
            if job.running and plan.coupled:
                ticket = yield from self._run_until_served(job)
                if ticket is None:
                    continue
            else:
                ticket = unit.begin(job, unit.draw_delay(job))
                if job.takes_time or (plan.coupled and not job.ends_life):
                    yield from self._wait_and_work(ticket)
                else:
                    unit.finish(ticket, unit.now, unit.now)
            if plan.keeps_history:
                unit.history.append(event_of(unit, ticket))
            for observer in self.site.observers:
                observer.job(unit, ticket)
            counts[job.index] = counts.get(job.index, 0) + 1
            if (events := events + 1) >= next_check:
                next_check = check_pace(plan, counts, unit.now)

    def _wait_and_work(self, ticket: Ticket) -> Story:
        """The unit is down: pass the delay, take a spare, wait for a crew, work. A task may cut a repair short."""
        job, unit, crews = ticket.job, self.unit, self.site.crews
        deadline = unit.repair_deadline() if job.event == "failure" and self.plan.preempting else INF
        supplied = started = ticket.ready
        if ticket.ready > ticket.raised:
            yield self._until(min(ticket.ready, deadline))
        if job.renews and self.site.shelf:
            supplied = started = max(ticket.ready, (yield self._claim_spare(ticket.ready)))
            self.spare = None
        if crews is None:
            unit.finish(ticket, supplied, started, deadline)
            yield self._until(ticket.ended)
            return
        with self._ask_for_crew(crews, job) as request:
            served = yield from self._before(deadline, request)
            unit.finish(ticket, supplied, max(supplied, crews.freed_at) if served else INF, deadline)
            if served:
                yield from self._work(crews, ticket)
                self.crew_kept_at = self.env.now if ticket.ended == deadline else -1.0

    def _run_until_served(self, job: JobPlan) -> Story:
        """The unit runs on until the job has its spare and crew. Returns `None` if something else came first."""
        unit, crews = self.unit, self.site.crews
        assert crews
        deadline, ready = unit.wait_deadline(job), unit.now
        if job.renews and self.site.shelf:
            claim = self._claim_spare(ready)
            if not (yield from self._before(deadline, claim)):
                return unit.run_until(deadline)
            ready = max(ready, (yield claim))
        with self._ask_for_crew(crews, job) as request:
            if not (yield from self._before(deadline, request)):
                return unit.run_until(deadline)
            if job.renews:
                self.spare = None
            unit.run_until(max(ready, crews.freed_at))
            ticket = unit.begin(job, unit.draw_delay(job))
            unit.finish(ticket, ticket.ready, ticket.ready)
            yield from self._work(crews, ticket)
        return ticket

    def _work(self, crews: Crews, ticket: Ticket) -> Story:
        yield self._until(ticket.ended)
        crews.freed_at = max(crews.freed_at, ticket.ended)

    def _ask_for_crew(self, crews: Crews, job: JobPlan) -> Any:
        priority = -INF if self.crew_kept_at == self.env.now else job.spec.priority
        self.crew_kept_at = -1.0
        key: Any = (priority, self.env.now, self.unit.number)
        return crews.request(key)

    def _claim_spare(self, time: float) -> simpy.Process:
        """Order a spare and join the queue for one, unless the unit has already."""
        if self.spare is None:
            assert self.plan.spares
            lead_time = self.unit.draw(self.plan.spares.lead_time, "lead time") * self.plan.timed
            self.env.process(self._deliver(time + lead_time))
            self.spare = self.env.process(self._collect(time))
        return self.spare

    def _deliver(self, time: float) -> Story:
        assert self.site.shelf
        yield self._until(time)
        yield self.site.shelf.put(time)

    def _collect(self, claimed: float) -> Story:
        assert self.site.shelf
        arrived = yield Claim(self.site.shelf, (self.env.now, self.unit.number))
        self.unit.tally.book_spare(self.plan, claimed, arrived)
        return max(claimed, arrived)

    def _before(self, deadline: float, event: simpy.Event) -> Story:
        """Wait for an event, and say whether it came before the deadline."""
        yield event if deadline == INF else event | self._until(deadline)
        return instant(deadline) > self.env.now

    def _until(self, time: float) -> simpy.Timeout:
        return self.env.timeout(max(instant(min(time, 1e300)) - self.env.now, 0.0))
