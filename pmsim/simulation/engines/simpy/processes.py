"""Each unit is a process that operates, fails, waits and is put right.

SimPy's clock runs on rounded instants, which decide the order of events; each unit keeps the exact time.
"""

from collections.abc import Generator
from contextlib import ExitStack, suppress
from math import inf
from typing import Any

import simpy

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.engines.simpy.event_order import ENDING, RAISING, Alarm
from pmsim.simulation.engines.simpy.resources import Claim, Crews, Shelf
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit

Story = Generator[simpy.Event, Any, Any]


def play(site: Site, replication: int) -> None:
    """Play out every job that is raised before the horizon."""
    site.start(replication)
    world = World(site)
    world.env.run()
    for shelf in world.shelves:
        for arrived in shelf.items:
            shelf.stock.hold(1.0, arrived, site.length())
    site.close()


class World:
    """The processes and resources of one replication."""

    def __init__(self, site: Site) -> None:
        plan, env = site.plan, simpy.Environment()
        self.site, self.env = site, env
        self.pools = [Crews(env, pool) for pool in plan.pools] if site.orders_ties else []
        self.shelves = [Shelf(env, number, stock) for number, stock in enumerate(site.stocks)]
        for shelf in self.shelves:
            shelf.expect(shelf.stock.start(site.stream_key))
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
            clock = self.lives[self.site.plant.take_disturbed()]
            if clock is not self.env.active_process:
                clock.interrupt()


class UnitProcess:
    def __init__(self, world: World, unit: Unit) -> None:
        self.world, self.env, self.site, self.unit = world, world.env, world.site, unit
        self.number = unit.clock.unit_number
        self.claims: dict[int, simpy.Process] = {}
        """By stock, the unit's claim. It outlasts a wait that is broken off."""
        self.crew_kept: tuple[Crews, float] | None = None
        """The pool and the instant, if a task has cut short a repair that had a crew."""

    def live(self) -> Story:
        site, plant, unit = self.site, self.site.plant, self.unit
        while True:
            while unit.has_job:
                if unit.job.type.ends_life or not (unit.job.type.takes_time or site.orders_ties):
                    site.end_at_once(unit)
                else:
                    yield from self._wait_and_work(unit.job)
            try:
                yield self._until(unit.schedule_next_event())
            except simpy.Interrupt:
                continue
            if (plant and plant.catch_up(unit)) or site.advance_to_hidden_event(unit, unit.next_time):
                continue
            job = unit.advance_to_next_event()
            if job is None:
                return
            if job.type.may_wait_running:
                yield from self._run_until_served(job)
            elif job.type.is_online:
                site.do_online(unit, job)
            else:
                self._raise(job)

    def _raise(self, job: UnitJob) -> None:
        self.site.raise_job(self.unit, job)
        self.world.heed_plant()

    def _end(self) -> None:
        self.site.end_job(self.unit)
        self.world.heed_plant()

    def _wait_and_work(self, job: UnitJob) -> Story:
        """The unit is down: pass the delay, take a spare and a part, wait for a crew, work.

        A task may cut a repair short.
        """
        unit, order = self.unit, self.unit.order
        ready = order.ready
        if ready > order.raised:
            yield self._until(min(ready, order.deadline))
        if job.type.stocks and instant(order.deadline) > self.env.now:
            for claim in self._claim_items(job, ready):
                came = ready < inf and (claim.processed or (yield from self._before(order.deadline, claim)))
                ready = max(ready, (yield claim)) if came else inf
        if not self.site.orders_ties or ready == inf:
            yield self._until(unit.start_work(ready, ready))
        else:
            crews = self.world.pools[job.type.pool]
            with self._ask_for_crew(crews, job) as request:
                if (yield from self._before(order.deadline, request)):
                    yield from self._work(crews, ready, self._take_crew(crews, job, ready))
                else:
                    unit.start_work(ready, inf)
        self._end()

    def _run_until_served(self, job: UnitJob) -> Story:
        """The unit runs on until the job has all that it needs, or until something else stops it."""
        unit, crews, ready = self.unit, self.world.pools[job.type.pool], self.unit.clock.now
        for claim in self._claim_items(job, ready):
            if not claim.processed and not (yield from self._run_until(claim, job)):
                return
            ready = max(ready, (yield claim))
        with ExitStack() as holding:
            if not (yield from self._run_until(holding.enter_context(self._ask_for_crew(crews, job)), job)):
                return
            unit.run_until(self._take_crew(crews, job, ready))
            if job.type.is_online:
                self.env.process(self._keep_busy(crews, holding.pop_all(), self.site.do_online(unit, job)))
                return
            self._raise(job)
            yield from self._work(crews, unit.order.ready, unit.order.ready)
        self._end()

    def _keep_busy(self, crews: Crews, holding: ExitStack, until: float) -> Story:
        with holding:
            yield Alarm(self.env, instant(until), ENDING)
            crews.freed_at = max(crews.freed_at, until)

    def _run_until(self, event: simpy.Event, job: UnitJob) -> Story:
        """Wait with the unit running, and say whether the event came before anything that stops it."""
        while not self.unit.has_job:
            deadline = self.unit.wait_deadline(job)
            with suppress(simpy.Interrupt):
                if (yield from self._before(deadline, event)):
                    return True
                if not self.site.advance_to_hidden_event(self.unit, deadline):
                    self.unit.run_until(deadline)
                    break
        return False

    def _take_crew(self, crews: Crews, job: UnitJob, ready: float) -> float:
        """The job has its crew, and uses up what it claimed. Returns when the work starts."""
        started = crews.start_of_work(ready)
        if job.type.labour:
            job.type.labour.book_wait(ready, started)
        for stock in job.type.stocks:
            del self.claims[stock]
        return started

    def _work(self, crews: Crews, supplied: float, started: float) -> Story:
        ended = self.unit.start_work(supplied, started)
        yield self._until(ended)
        crews.freed_at = max(crews.freed_at, ended)
        if ended == self.unit.order.deadline:
            self.crew_kept = crews, self.env.now

    def _ask_for_crew(self, crews: Crews, job: UnitJob) -> Any:
        priority = -inf if self.crew_kept == (crews, self.env.now) else job.type.priority
        self.crew_kept = None
        key: Any = (priority, self.env.now, self.number)
        return crews.request(key)

    def _claim_items(self, job: UnitJob, time: float) -> list[simpy.Process]:
        """Join the queues for the job's spare and part, unless the unit has already."""
        for stock in job.type.stocks:
            if stock not in self.claims:
                shelf = self.world.shelves[stock]
                shelf.expect(shelf.stock.claim(self.unit, time))
                self.claims[stock] = self.env.process(self._collect(shelf, time))
        return [self.claims[stock] for stock in job.type.stocks]

    def _collect(self, shelf: Shelf, claimed: float) -> Story:
        arrived = yield Claim(shelf, (self.env.now, self.number))
        return shelf.stock.give(self.unit, claimed, arrived)

    def _before(self, deadline: float, event: simpy.Event) -> Story:
        """Wait for an event, and say whether it came before the deadline."""
        yield event if deadline == inf else event | self._until(deadline)
        return instant(deadline) > self.env.now

    def _until(self, time: float) -> Alarm:
        return Alarm(self.env, instant(time), (ENDING if self.unit.has_job else RAISING) + self.number)
