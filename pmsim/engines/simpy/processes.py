"""Each unit is a process that operates, fails, waits and is put right.

SimPy's clock runs on rounded instants, which decide the order of events; each unit keeps the exact time.
"""

from collections.abc import Generator
from contextlib import suppress
from math import inf
from typing import Any

import simpy

from pmsim.engines.simpy.order import ENDING, RAISING, Alarm
from pmsim.engines.simpy.resources import Claim, Crews, Shelf
from pmsim.rules.arithmetic import instant
from pmsim.rules.jobs import Job
from pmsim.rules.shocks import Shock
from pmsim.rules.site import Site
from pmsim.rules.unit import Unit

Story = Generator[simpy.Event, Any, Any]


def play(site: Site, replication: int) -> None:
    """Play out every job that is raised before the horizon."""
    site.start(replication)
    world = World(site)
    world.env.run()
    for kind, shelf in zip(site.kinds, world.shelves, strict=True):
        for arrived in shelf.items if shelf else ():
            kind.books.hold_spares(1.0, arrived, site.length())
    site.close()


class World:
    """The processes and resources of one replication."""

    def __init__(self, site: Site) -> None:
        plan, env = site.plan, simpy.Environment()
        self.site, self.env = site, env
        self.crews = Crews(env, plan.crews or plan.units) if site.takes_turns else None
        self.shelves = [Shelf(env, kind.spares.stock) if kind.spares else None for kind in plan.kinds]
        self.lives = [env.process(UnitProcess(self, unit).live()) for unit in site.units]
        for number, shock in enumerate(site.plant.shocks if site.plant else ()):
            env.process(self._strike(shock, plan.units + number))

    def _strike(self, shock: Shock, number: int) -> Story:
        while shock.time < inf:
            yield Alarm(self.env, instant(shock.time), RAISING + number)
            self.site.strike(shock)
            self.heed_plant()

    def heed_plant(self) -> None:
        """Interrupt the units on which the plant has raised a job, or whose pace it has changed."""
        while self.site.plant and self.site.plant.is_disturbed:
            life = self.lives[self.site.plant.take_disturbed()]
            if life is not self.env.active_process:
                life.interrupt()


class UnitProcess:
    def __init__(self, world: World, unit: Unit) -> None:
        self.world, self.env, self.site, self.unit = world, world.env, world.site, unit
        self.crews, self.shelf, self.number = world.crews, world.shelves[unit.kind.number], unit.life.number
        self.spare: simpy.Process | None = None
        """The unit's claim on a spare. It outlasts a wait that is broken off."""
        self.crew_kept_at = -1.0
        """The instant at which a task cut short a repair that had a crew."""

    def live(self) -> Story:
        site, plant, unit = self.site, self.site.plant, self.unit
        while True:
            while unit.has_job:
                if unit.job.kind.ends_life or not (unit.job.kind.takes_time or self.crews):
                    site.end_at_once(unit)
                else:
                    yield from self._wait_and_work(unit.job)
            try:
                yield self._until(unit.look_ahead())
            except simpy.Interrupt:
                continue
            if plant and plant.catch_up(unit):
                continue
            job = unit.reach_next()
            if job is None:
                return
            if job.kind.waits_running:
                yield from self._run_until_served(job)
            else:
                self._raise(job)

    def _raise(self, job: Job) -> None:
        self.site.raise_job(self.unit, job)
        self.world.heed_plant()

    def _end(self) -> None:
        self.site.end_job(self.unit)
        self.world.heed_plant()

    def _wait_and_work(self, job: Job) -> Story:
        """The unit is down: pass the delay, take a spare, wait for a crew, work. A task may cut a repair short."""
        unit, ticket, crews = self.unit, self.unit.ticket, self.crews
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
                    yield from self._work(crews, ready, self._start_of_work(crews, ready))
                else:
                    unit.start_work(ready, inf)
        self._end()

    def _run_until_served(self, job: Job) -> Story:
        """The unit runs on until the job has its spare and its crew, or until something else stops it."""
        unit, crews, ready = self.unit, self.crews, self.unit.life.now
        assert crews
        if job.kind.takes_spare:
            claim = self._claim_spare(ready)
            if not claim.processed and not (yield from self._run_until(claim, job)):
                return
            ready = max(ready, (yield claim))
        with self._ask_for_crew(crews, job) as request:
            if not (yield from self._run_until(request, job)):
                return
            if job.kind.takes_spare:
                self.spare = None
            unit.run_until(self._start_of_work(crews, ready))
            self._raise(job)
            yield from self._work(crews, unit.ticket.ready, unit.ticket.ready)
        self._end()

    def _run_until(self, event: simpy.Event, job: Job) -> Story:
        """Wait with the unit running, and say whether the event came before anything that stops it."""
        while not self.unit.has_job:
            deadline = self.unit.wait_deadline(job)
            with suppress(simpy.Interrupt):
                came = yield from self._before(deadline, event)
                if not came:
                    self.unit.run_until(deadline)
                return came
        return False

    def _start_of_work(self, crews: Crews, ready: float) -> float:
        return max(ready, crews.freed_at) if self.site.plan.crews else ready

    def _work(self, crews: Crews, supplied: float, started: float) -> Story:
        ended = self.unit.start_work(supplied, started)
        yield self._until(ended)
        crews.freed_at = max(crews.freed_at, ended)
        if ended == self.unit.ticket.deadline:
            self.crew_kept_at = self.env.now

    def _ask_for_crew(self, crews: Crews, job: Job) -> Any:
        priority = -inf if self.crew_kept_at == self.env.now else job.kind.priority
        self.crew_kept_at = -1.0
        key: Any = (priority, self.env.now, self.number)
        return crews.request(key)

    def _claim_spare(self, time: float) -> simpy.Process:
        """Order a spare and join the queue for one, unless the unit has already."""
        if self.spare is None:
            assert self.shelf
            self.env.process(self._deliver(self.shelf, self.unit.order_spare(time)))
            self.spare = self.env.process(self._collect(self.shelf, time))
        return self.spare

    def _deliver(self, shelf: Shelf, time: float) -> Story:
        yield Alarm(self.env, instant(time), ENDING)
        yield shelf.put(time)

    def _collect(self, shelf: Shelf, claimed: float) -> Story:
        arrived = yield Claim(shelf, (self.env.now, self.number))
        return self.unit.kind.books.give_spare(claimed, arrived)

    def _before(self, deadline: float, event: simpy.Event) -> Story:
        """Wait for an event, and say whether it came before the deadline."""
        yield event if deadline == inf else event | self._until(deadline)
        return instant(deadline) > self.env.now

    def _until(self, time: float) -> Alarm:
        return Alarm(self.env, instant(time), (ENDING if self.unit.has_job else RAISING) + self.number)
