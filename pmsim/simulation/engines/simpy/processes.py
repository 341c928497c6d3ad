"""Each unit is a process that operates, fails, waits and is put right.

SimPy's clock runs on rounded instants, which decide the order of events; each unit keeps the exact time.
"""

from collections.abc import Generator
from contextlib import ExitStack, suppress
from math import inf
from typing import Any

import simpy

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.engines.simpy.event_order import ENDING, RAISING, Alarm
from pmsim.simulation.engines.simpy.resources import Claim, CrewRequest, Crews, Shelf
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plant.plant import Plant
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.unit.condition.deferred_repairs import DeferredRepair
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit

Process = Generator[simpy.Event, Any, Any]


def run_replication(site: Site, number: int) -> None:
    """Simulate one replication, to the end of every job that is raised before the horizon."""
    site.start(number)
    replication = Replication(site)
    replication.env.run()
    for shelf in replication.shelves:
        for arrived in shelf.items:
            shelf.stock.record_holding(1.0, arrived, site.length())
    site.close()


class Replication:
    """The SimPy environment of one replication, with its processes and resources."""

    def __init__(self, site: Site) -> None:
        plan, env = site.plan, simpy.Environment()
        self.site, self.env = site, env
        self.pools = [Crews(env, pool, site.calendars[pool.number]) for pool in plan.pools] if site.orders_ties else []
        self.shelves = [Shelf(env, number, stock) for number, stock in enumerate(site.stocks)]
        for shelf in self.shelves:
            shelf.expect(shelf.stock.start(site.stream_key))
        self.units = [UnitProcess(self, unit, unit.clock.unit_number) for unit in site.units]
        repairs = [RepairProcess(self, unit, repair) for unit, repair in site.deferred]
        self.processes = [env.process(each.run()) for each in (*self.units, *repairs)]
        for number, shock in enumerate(site.plant.shocks if site.plant else ()):
            env.process(self._apply_shock(shock, len(self.processes) + number))
        if site.plant and plan.diagram.halts:
            # It is the last of the list, which is where the number `ALARM` points.
            self.processes.append(
                env.process(self._wake_sleepers(site.plant, len(self.processes) + len(plan.shock_targets)))
            )

    def _apply_shock(self, shock: Shock, number: int) -> Process:
        while shock.time < inf:
            yield Alarm(self.env, instant(shock.time), RAISING + number)
            self.site.apply_shock(shock)
            self.interrupt_changed_units()

    def _wake_sleepers(self, plant: Plant, number: int) -> Process:
        while True:
            with suppress(simpy.Interrupt):
                yield Alarm(self.env, instant(plant.alarm), RAISING + number) if plant.alarm < inf else self.env.event()
                plant.wake_sleepers(plant.alarm)
                self.interrupt_changed_units()

    def interrupt_changed_units(self) -> None:
        """Interrupt the deferred repairs that must wait anew, and the units that the plant has changed."""
        while self.site.changed_repairs:
            self.processes[self.site.next_changed_repair().number].interrupt()
        while self.site.plant and self.site.plant.has_interrupts:
            process = self.processes[self.site.plant.next_interrupt()]
            if process is not self.env.active_process:
                process.interrupt()


class UnitProcess:
    """The SimPy process of one unit."""

    def __init__(self, replication: Replication, unit: Unit, number: int) -> None:
        self.replication, self.env, self.site, self.unit = replication, replication.env, replication.site, unit
        self.number = number
        self.claims: dict[int, simpy.Process] = {}
        """By stock, the unit's claim. It outlasts a wait that is broken off."""
        self.crew_kept: tuple[Crews, float] | None = None
        """The pool and the instant, if a task has preempted a repair that had a crew."""
        self.handed_over: tuple[Crews, ExitStack] | None = None
        """The pool and the request, if a deferred repair has got its crew and taken the unit down."""

    def run(self) -> Process:
        """Operate until a failure or a task, have the job done, and repeat until the horizon."""
        site, plant, unit = self.site, self.site.plant, self.unit
        while True:
            while unit.has_job:
                if self.handed_over:
                    (crews, holding), self.handed_over = self.handed_over, None
                    with holding:
                        yield from self._work(crews, unit.order.ready, unit.order.ready)
                    self._end()
                elif unit.job.type.ends_life or not (unit.job.type.timing.takes_time or site.orders_ties):
                    site.end_at_once(unit)
                else:
                    yield from self._wait_and_work(unit.job)
            try:
                yield self._until(unit.schedule_next_event())
            except simpy.Interrupt:
                continue
            if (plant and plant.catch_up(unit)) or site.advance_to_hidden_event(unit, unit.next_time):
                self.replication.interrupt_changed_units()
                continue
            job = unit.advance_to_next_event()
            if job is None:
                if not site.goes_on(unit):
                    return
            elif job.type.timing.may_wait_running:
                yield from self._run_until_served(job)
            elif job.type.timing.is_online:
                site.do_online(unit, job)
                self.replication.interrupt_changed_units()
            else:
                self._raise(job)

    def _raise(self, job: UnitJob) -> None:
        self.site.raise_job(self.unit, job)
        self.replication.interrupt_changed_units()

    def _end(self) -> None:
        self.site.end_job(self.unit)
        self.replication.interrupt_changed_units()

    def _wait_and_work(self, job: UnitJob) -> Process:
        """The unit is down: pass the delay, take a spare and a part, wait for a crew, work.

        A task may preempt a repair.
        """
        unit, order = self.unit, self.unit.order
        ready = order.ready
        if ready > order.raised:
            yield self._until(min(ready, order.deadline))
        if job.type.resources.stocks and instant(order.deadline) > self.env.now:
            for claim in self._claim_items(job, ready):
                came = ready < inf and (claim.processed or (yield from self._before(order.deadline, claim)))
                ready = max(ready, (yield claim)) if came else inf
        if not self.site.orders_ties or ready == inf:
            yield self._until(unit.start_work(ready, ready))
        else:
            crews = self.replication.pools[job.type.resources.pool]
            with self._ask_for_crew(crews, job, ready, ready) as request:
                if (yield from self._before(order.deadline, request)):
                    started = crews.calendar.start_of_work(ready)
                    self._end_wait(job, ready, started)
                    yield from self._work(crews, ready, started)
                else:
                    unit.start_work(ready, inf)
        self._end()

    def _run_until_served(self, job: UnitJob) -> Process:
        """The unit runs on until the job has all that it needs, or until something else stops it."""
        unit, crews = self.unit, self.replication.pools[job.type.resources.pool]
        with ExitStack() as holding:
            started = yield from self._get_ready(job, unit.clock.now, holding)
            if started is None:
                return
            unit.operate_until(started)
            if job.type.timing.is_online:
                self.env.process(self._keep_busy(crews, holding.pop_all(), self.site.do_online(unit, job)))
                self.replication.interrupt_changed_units()
                return
            self._raise(job)
            yield from self._work(crews, unit.order.ready, unit.order.ready)
        self._end()

    def _get_ready(self, job: UnitJob, ready: float, holding: ExitStack) -> Process:
        """Wait, with the unit running, for the job's items, its crew and the crew's travel.

        Returns when the work starts, or `None` if the wait is broken off. The request for the crew goes to `holding`.
        """
        crews, account = self.replication.pools[job.type.resources.pool], job.type.resources.crew_account
        for claim in self._claim_items(job, ready):
            if not claim.processed and not (yield from self._run_until(claim, job)):
                return None
            ready = max(ready, claim.value)  # type: ignore[type-var, assignment]
        since = self._waiting_since(ready)
        if not (yield from self._run_until(holding.enter_context(self._ask_for_crew(crews, job, since, ready)), job)):
            return None
        started = set_out = crews.calendar.start_of_work(ready)
        if account and account.travels:
            started = account.end_of_travel(set_out, job.travels)
            if not (yield from self._run_until(self._until(started), job)):
                account.record_travel(set_out, self._broken_off_at())
                crews.end_job(self._broken_off_at())
                return None
            account.record_travel(set_out, started)
        self._end_wait(job, since, started)
        return started

    def _waiting_since(self, ready: float) -> float:
        return ready

    def _broken_off_at(self) -> float:
        return self.unit.clock.now

    def _keep_busy(self, crews: Crews, holding: ExitStack, until: float) -> Process:
        with holding:
            yield Alarm(self.env, instant(until), ENDING)
            crews.end_job(until)

    def _run_until(self, event: simpy.Event, job: UnitJob) -> Process:
        """Wait with the unit running, and say whether the event came before anything that stops it."""
        while not self.unit.has_job:
            deadline = self.unit.wait_deadline(job)
            with suppress(simpy.Interrupt):
                if (yield from self._before(deadline, event)):
                    return True
                if not self.site.advance_to_hidden_event(self.unit, deadline):
                    self.unit.operate_until(deadline)
                    break
                self.replication.interrupt_changed_units()
        return False

    def _end_wait(self, job: UnitJob, since: float, started: float) -> None:
        """Record the wait for the crew, and use up the claims."""
        if job.type.resources.crew_account:
            job.type.resources.crew_account.record_wait(since, started)
        for stock in job.type.resources.stocks:
            del self.claims[stock]

    def _work(self, crews: Crews, supplied: float, started: float) -> Process:
        ended = self.unit.start_work(supplied, started)
        yield self._until(ended)
        crews.end_job(ended)
        if ended == self.unit.order.deadline:
            self.crew_kept = crews, self.env.now

    def _ask_for_crew(self, crews: Crews, job: UnitJob, since: float, ready: float) -> CrewRequest:
        priority = -inf if self.crew_kept == (crews, self.env.now) else self.site.priority_of(self.unit, job)
        self.crew_kept = None
        return CrewRequest(crews, (priority, self.env.now, self.number), since, ready)

    def _claim_items(self, job: UnitJob, time: float) -> list[simpy.Process]:
        """Join the queues for the job's spare and part, unless the unit has already."""
        for stock in job.type.resources.stocks:
            if stock not in self.claims:
                shelf = self.replication.shelves[stock]
                shelf.expect(shelf.stock.claim(time, self.unit.lead_times))
                self.claims[stock] = self.env.process(self._collect(shelf, time))
        return [self.claims[stock] for stock in job.type.resources.stocks]

    def _collect(self, shelf: Shelf, claimed: float) -> Process:
        arrived = yield Claim(shelf, (self.env.now, self.number))
        return self.site.issue_item(shelf.stock, self.unit, claimed, arrived)

    def _before(self, deadline: float, event: simpy.Event) -> Process:
        """Wait for an event, and say whether it came before the deadline."""
        yield event if deadline == inf else event | self._until(deadline)
        return instant(deadline) > self.env.now

    def _until(self, time: float) -> Alarm:
        return Alarm(self.env, instant(time), (ENDING if self.unit.has_job else RAISING) + self.number)


class RepairProcess(UnitProcess):
    """The SimPy process of a deferred repair. It waits beside its unit's own, and then hands that the job."""

    def __init__(self, replication: Replication, unit: Unit, repair: DeferredRepair) -> None:
        super().__init__(replication, unit, repair.number)
        self.repair, self._has_run_out = repair, False

    def run(self) -> Process:
        """Wait anew after each interruption, if the repair is needed and the unit is up."""
        while True:
            with suppress(simpy.Interrupt):
                is_in_time = instant(self.repair.ready) < instant(self._deadline())
                if self.repair.is_waiting and not self.unit.has_job and is_in_time:
                    yield self._until(self.repair.ready)
                    with ExitStack() as holding:
                        started = yield from self._get_ready(self.repair.job, self.repair.ready, holding)
                        if started is not None:
                            self._hand_over(started, holding.pop_all())
                    if started is None and not self._has_run_out:
                        continue
                yield self.env.event()

    def _hand_over(self, started: float, holding: ExitStack) -> None:
        replication, number = self.replication, self.unit.clock.unit_number
        replication.units[number].handed_over = replication.pools[self.repair.job.type.resources.pool], holding
        self.site.raise_deferred(self.unit, self.repair, started)
        replication.processes[number].interrupt()
        replication.interrupt_changed_units()

    def _run_until(self, event: simpy.Event, job: UnitJob) -> Process:
        """Wait, and say whether the event came before an interruption and before the horizon."""
        self._has_run_out = False
        with suppress(simpy.Interrupt):
            self._has_run_out = not (yield from self._before(self._deadline(), event))
            return not self._has_run_out
        return False

    def _deadline(self) -> float:
        return self.unit.clock.horizon * (1 - TOLERANCE)

    def _waiting_since(self, ready: float) -> float:
        return self.repair.waiting_since(ready)

    def _broken_off_at(self) -> float:
        return self._deadline() if self._has_run_out else self.unit.clock.now
