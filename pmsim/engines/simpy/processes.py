"""Each unit is a process that operates, fails, waits and is put right.

SimPy's clock runs on rounded instants, which decide the order of events; each unit keeps the exact time.
"""

from collections.abc import Generator
from math import inf
from typing import Any

import simpy

from pmsim.engines.simpy.resources import Claim, Crews, Shelf
from pmsim.rules.arithmetic import instant
from pmsim.rules.jobs import Job
from pmsim.rules.site import Site
from pmsim.rules.unit import Unit

Story = Generator[simpy.Event, Any, Any]


def play(site: Site, replication: int) -> None:
    """Play out every job that is raised before the horizon."""
    plan, env = site.plan, simpy.Environment()
    crews = Crews(env, plan.crews or plan.fleet.units) if plan.coupled else None
    shelf = Shelf(env, plan.spares.stock) if plan.spares else None
    site.start(replication)
    for unit in site.units:
        env.process(UnitProcess(env, site, unit, crews, shelf).live())
    env.run()
    for arrived in shelf.items if shelf else ():
        site.books.hold_spares(1.0, arrived, site.length())
    site.close()


class UnitProcess:
    def __init__(
        self, env: simpy.Environment, site: Site, unit: Unit, crews: Crews | None, shelf: Shelf | None
    ) -> None:
        self.env, self.site, self.unit, self.crews, self.shelf = env, site, unit, crews, shelf
        self.spare: simpy.Process | None = None
        """The unit's claim on a spare. It outlasts a wait that is broken off."""
        self.crew_kept_at = -1.0
        """The instant at which a task cut short a repair that had a crew."""

    def live(self) -> Story:
        site, unit, crews = self.site, self.unit, self.crews
        while True:
            yield self._until(unit.look_ahead())
            job = unit.reach_next()
            if job is None:
                return
            if crews and job.kind.running:
                yield from self._run_until_served(job, crews)
            elif job.kind.takes_time or (crews and not job.kind.ends_life):
                yield from self._wait_and_work(job)
            else:
                site.do_at_once(unit, job)

    def _wait_and_work(self, job: Job) -> Story:
        """The unit is down: pass the delay, take a spare, wait for a crew, work. A task may cut a repair short."""
        unit, ticket, crews = self.unit, self.unit.ticket, self.crews
        self.site.raise_job(unit, job)
        ready = ticket.ready
        if ready > ticket.raised:
            yield self._until(min(ready, ticket.deadline))
        if job.kind.takes_spare:
            ready = max(ready, (yield self._claim_spare(ready)))
            self.spare = None
        if crews is None:
            yield self._until(unit.start_work(ready, ready))
        else:
            with self._ask_for_crew(crews, job) as request:
                if (yield from self._before(ticket.deadline, request)):
                    yield from self._work(crews, ready, max(ready, crews.freed_at))
                else:
                    unit.start_work(ready, inf)
        self.site.end_job(unit)

    def _run_until_served(self, job: Job, crews: Crews) -> Story:
        """The unit runs on until the job has its spare and its crew, or until something else stops it."""
        unit = self.unit
        ready, deadline = unit.life.now, unit.wait_deadline(job)
        if job.kind.takes_spare:
            claim = self._claim_spare(ready)
            if not claim.processed and not (yield from self._before(deadline, claim)):
                return unit.run_until(deadline)
            ready = max(ready, (yield claim))
        with self._ask_for_crew(crews, job) as request:
            if not (yield from self._before(deadline, request)):
                return unit.run_until(deadline)
            if job.kind.takes_spare:
                self.spare = None
            unit.run_until(max(ready, crews.freed_at))
            self.site.raise_job(unit, job)
            yield from self._work(crews, unit.ticket.ready, unit.ticket.ready)
        return self.site.end_job(unit)

    def _work(self, crews: Crews, supplied: float, started: float) -> Story:
        ended = self.unit.start_work(supplied, started)
        yield self._until(ended)
        crews.freed_at = max(crews.freed_at, ended)
        if ended == self.unit.ticket.deadline:
            self.crew_kept_at = self.env.now

    def _ask_for_crew(self, crews: Crews, job: Job) -> Any:
        priority = -inf if self.crew_kept_at == self.env.now else job.kind.priority
        self.crew_kept_at = -1.0
        key: Any = (priority, self.env.now, self.unit.life.number)
        return crews.request(key)

    def _claim_spare(self, time: float) -> simpy.Process:
        """Order a spare and join the queue for one, unless the unit has already."""
        if self.spare is None:
            assert self.shelf
            self.env.process(self._deliver(self.shelf, self.unit.order_spare(time)))
            self.spare = self.env.process(self._collect(self.shelf, time))
        return self.spare

    def _deliver(self, shelf: Shelf, time: float) -> Story:
        yield self._until(time)
        yield shelf.put(time)

    def _collect(self, shelf: Shelf, claimed: float) -> Story:
        arrived = yield Claim(shelf, (self.env.now, self.unit.life.number))
        return self.site.books.give_spare(claimed, arrived)

    def _before(self, deadline: float, event: simpy.Event) -> Story:
        """Wait for an event, and say whether it came before the deadline."""
        yield event if deadline == inf else event | self._until(deadline)
        return instant(deadline) > self.env.now

    def _until(self, time: float) -> simpy.Timeout:
        wait = instant(time) - self.env.now
        return simpy.Timeout(self.env, wait if wait > 0 else 0.0)
