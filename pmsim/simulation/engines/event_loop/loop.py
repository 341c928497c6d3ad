"""The event loop. It follows `simpy/processes.py`, with a stage for each place where a process there waits."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import JUST_BEFORE, instant
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.engines.event_loop.queues import NOBODY, Claim, Crews, Request, Shelf
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plant.plant import ALARM, Plant
from pmsim.simulation.unit.condition.deferred_repairs import DeferredRepair
from pmsim.simulation.unit.unit import Unit

_RUNNING: Final = 0
_DELAYED: Final = 1
_WANTS_STOCK: Final = 2
_WANTS_CREW: Final = 3
_WORKING: Final = 4
_AWAITS_TRAVEL: Final = 5
"""Its crew is on the way, and the unit still runs."""
_KEPT_CREW: Final = 0
"""The priority rank of a task that has preempted a repair, and keeps its crew."""


class _Process:
    """The stage of one unit, or of one of its deferred repairs, and when it must next be woken."""

    def __init__(self, unit: Unit, repair: DeferredRepair | None, shelves: list[Shelf], crews: Crews) -> None:
        number = unit.clock.unit_number if repair is None else repair.number
        self.unit: Final = unit
        self.repair: Final = repair
        self.job = unit.job if repair is None else repair.job
        self.wake_up: Final = CalendarEntry(number)
        self.stage: i64 = _RUNNING
        self.ready = 0.0
        """When the job had all that it needs but a crew."""
        self.deadline = inf
        """When it stops waiting."""
        self.crews = crews
        """The pool that it last asked."""
        self.crew_request: Final = Request(number)
        self.has_crew = False
        self.set_out = self.arrival = 0.0
        """When its crew began to travel to the running unit, and when it will be there."""
        self.crew_kept_at = -1.0
        self.claims: Final = {
            stock: Claim(number, shelves[stock]) for job in unit.jobs for stock in job.type.resources.stocks
        }


class EventLoop:
    """Runs replications by taking events from the calendar in order: units waking, items issued, crews assigned."""

    def __init__(self, site: Site) -> None:
        plan = site.plan
        self._priorities_vary = plan.has_varying_priority
        """If so, all the jobs have one rank, and its queue is kept in order of priority."""
        priorities = [] if self._priorities_vary else sorted({job.spec.priority for job in plan.jobs})
        levels = {priority: 1 + rank for rank, priority in enumerate(priorities)}
        for equipment in site.equipment:
            for job in equipment.jobs:
                job.resources.priority_rank = levels.get(job.resources.priority, 1)
        shelves = [Shelf(number, stock) for number, stock in enumerate(site.stocks)]
        pools = [Crews(pool, site.calendars[pool.number], 1 + max(len(levels), 1)) for pool in plan.pools]
        processes = [_Process(unit, None, shelves, pools[0]) for unit in site.units]
        processes += [_Process(unit, repair, shelves, pools[0]) for unit, repair in site.deferred]
        self._has_deferred_repairs = bool(site.deferred)
        self._site: Final = site
        self._processes: Final = processes
        self._shocks = site.plant.shocks if site.plant else []
        self._shock_times = [CalendarEntry(len(processes) + number) for number in range(len(self._shocks))]
        self._alarm: Final = CalendarEntry(len(processes) + len(self._shocks))
        first = earliest_of([process.wake_up for process in processes] + self._shock_times)
        # The alarm moves at every halt, so it stands at the top of the tree.
        self._first_wake_up: Final = earliest_of([first, self._alarm]) if plan.diagram.halts else first
        self._pools: Final = pools
        self._has_named_crews = len(pools) > 1
        self._first_service: Final = earliest_of([pool.next_service for pool in pools])
        self._shelves = shelves
        self._first_supply: Final = earliest_of([shelf.next_supply for shelf in shelves])
        self._now = 0.0
        """The present time, rounded to an instant. Each unit keeps the exact time."""

    def run(self, replication: int) -> None:
        """Simulate one replication, to the end of every job that is raised before the horizon."""
        self._start(replication)
        while True:
            # Within an instant jobs end, then others are raised, then stocks are handed out, and then crews.
            if self._first_wake_up.time <= self._now:
                self._wake(self._first_wake_up.number)
            elif self._first_supply.time <= self._now:
                self._hand_out_item(self._first_supply.number)
            elif self._first_service.time <= self._now:
                served = self._pools[self._first_service.number].serve(self._now)
                if served != NOBODY:
                    self._start_with_crew(self._processes[served])
            else:
                self._now = min(
                    instant(self._first_wake_up.time), min(self._first_supply.time, self._first_service.time)
                )
                if self._now == inf:
                    break
        for shelf in self._shelves:
            shelf.close(self._site.length())
        self._site.close()

    def _start(self, replication: int) -> None:
        self._site.start(replication)
        self._now = 0.0
        for crews in self._pools:
            crews.start()
        for shelf in self._shelves:
            shelf.start(self._site.stream_key)
        for process in self._processes:
            if self._shelves:
                for claim in process.claims.values():
                    claim.made_at = claim.met_at = inf
            process.crew_kept_at = -1.0
            if process.repair is None:
                self._operate(process)
        for number, shock in enumerate(self._shocks):
            self._shock_times[number].reschedule(instant(shock.time))
        if self._site.plant is not None:
            self._alarm.reschedule(instant(self._site.plant.alarm))

    def _sleep(self, process: _Process, stage: i64, until: float) -> None:
        process.stage = stage
        time = instant(until) * (JUST_BEFORE if process.unit.has_job else 1.0)
        if time != process.wake_up.time:
            process.wake_up.reschedule(time)

    def _wake(self, number: i64) -> None:
        if number >= len(self._processes):
            if number == self._alarm.number:
                self._wake_sleepers()
            else:
                self._apply_shock(number - len(self._processes))
            return
        process = self._processes[number]
        if process.stage == _RUNNING:
            self._reach_event(process)
        elif process.stage == _WORKING:
            self._end_job(process)
        elif process.stage == _DELAYED:
            self._seek_stock(process)
        elif process.stage == _AWAITS_TRAVEL and instant(process.arrival) < instant(process.deadline):
            self._pay_for_travel(process, process.arrival)
            self._start_on_running_unit(process, process.arrival)
        elif process.repair is not None:
            self._leave_crews(process, process.deadline)
            self._sleep(process, _RUNNING, inf)
        elif not process.unit.has_job and self._site.advance_to_hidden_event(process.unit, process.deadline):
            self._interrupt_changed_units(process)
            self._keep_waiting(process)
        else:
            self._stop_waiting(process)

    def _wake_sleepers(self) -> None:
        plant = self._site.plant
        assert plant is not None
        plant.wake_sleepers(plant.alarm)
        self._alarm.reschedule(instant(plant.alarm))
        self._interrupt_changed_units(None)

    def _apply_shock(self, number: i64) -> None:
        self._site.apply_shock(self._shocks[number])
        self._shock_times[number].reschedule(instant(self._shocks[number].time))
        self._interrupt_changed_units(None)

    def _interrupt_changed_units(self, acting: _Process | None) -> None:
        if self._has_deferred_repairs:
            self._restart_changed_repairs()
        if self._site.plant is not None and self._site.plant.has_interrupts:
            self._interrupt_others(self._site.plant, acting)

    def _restart_changed_repairs(self) -> None:
        while self._site.changed_repairs:
            self._restart_repair(self._site.next_changed_repair())

    def _restart_repair(self, repair: DeferredRepair) -> None:
        """Break off a deferred repair's wait, and begin it again if it is still needed and its unit is up."""
        process = self._processes[repair.number]
        clock = process.unit.clock
        self._leave_crews(process, clock.now)
        process.ready, process.deadline = repair.ready, clock.horizon * (1 - TOLERANCE)
        if repair.is_waiting and not process.unit.has_job and instant(repair.ready) < instant(process.deadline):
            self._sleep(process, _DELAYED, repair.ready)
        else:
            self._sleep(process, _RUNNING, inf)

    def _leave_crews(self, process: _Process, time: float) -> None:
        """Leave the queue for crews, or send back the crew that is on its way."""
        if process.stage == _AWAITS_TRAVEL:
            self._pay_for_travel(process, time)
            process.crews.release(time, self._now)
        elif process.stage == _WANTS_CREW:
            process.crews.withdraw(process.crew_request, self._now)

    def _pay_for_travel(self, process: _Process, until: float) -> None:
        account = process.job.type.resources.crew_account
        assert account is not None
        account.record_travel(process.set_out, until)
        process.stage = _RUNNING

    def _interrupt_others(self, plant: Plant, acting: _Process | None) -> None:
        while plant.has_interrupts:
            number = plant.next_interrupt()
            if number == ALARM:
                self._alarm.reschedule(instant(plant.alarm))
            elif self._processes[number] is not acting:
                self._interrupt(self._processes[number])

    def _interrupt(self, process: _Process) -> None:
        """Respond to the plant, which has raised a job on a unit that was up, or changed its ageing rate."""
        if process.stage == _RUNNING or process.unit.has_job:
            self._leave_crews(process, process.unit.clock.now)
            self._continue(process)
        else:
            self._keep_waiting(process)

    def _keep_waiting(self, process: _Process) -> None:
        process.deadline = process.unit.wait_deadline(process.job)
        until = min(process.deadline, process.arrival) if process.stage == _AWAITS_TRAVEL else process.deadline
        self._sleep(process, process.stage, until)

    def _continue(self, process: _Process) -> None:
        if process.unit.has_job:
            self._begin_job(process, True)
        else:
            self._operate(process)

    def _operate(self, process: _Process) -> None:
        self._sleep(process, _RUNNING, process.unit.schedule_next_event())

    def _reach_event(self, process: _Process) -> None:
        if self._site.plant is not None and self._site.plant.catch_up(process.unit):
            self._operate(process)
            return
        if self._site.advance_to_hidden_event(process.unit, process.unit.next_time):
            self._interrupt_changed_units(process)
            self._operate(process)
            return
        job = process.unit.advance_to_next_event()
        if job is None:
            goes_on = self._site.goes_on(process.unit)
            self._sleep(process, _RUNNING, process.unit.schedule_next_event() if goes_on else inf)
        elif job.type.timing.may_wait_running:
            process.job, process.ready, process.deadline = job, process.unit.clock.now, process.unit.wait_deadline(job)
            self._seek_stock(process)
        elif job.type.timing.is_online:
            self._site.do_online(process.unit, job)
            self._interrupt_changed_units(process)
            self._operate(process)
        else:
            self._site.raise_job(process.unit, job)
            self._interrupt_changed_units(process)
            self._begin_job(process, False)

    def _begin_job(self, process: _Process, after_others: bool) -> None:
        """Go on with a job that has been raised. It goes `after_others` if more may have been raised with it."""
        job = process.unit.job
        if job.type.ends_life or not (job.type.timing.takes_time or self._site.orders_ties):
            self._site.end_at_once(process.unit)
            self._operate(process)
            return
        process.job, process.ready, process.deadline = job, process.unit.order.ready, process.unit.order.deadline
        if process.ready > process.unit.order.raised or (after_others and not self._needs_no_queue(process)):
            self._sleep(process, _DELAYED, min(process.ready, process.deadline))
        else:
            self._seek_stock(process)

    def _needs_no_queue(self, process: _Process) -> bool:
        """Whether the job can start at once, and will outlast this instant, whatever else happens in it."""
        if self._site.shares_resources or not process.job.type.timing.takes_time:
            return False
        return instant(min(process.ready + process.unit.order.duration, process.deadline)) > self._now

    def _seek_stock(self, process: _Process) -> None:
        is_cut_short = process.unit.has_job and instant(process.deadline) <= self._now
        if process.job.type.resources.takes_stock and not is_cut_short and not self._claim_items(process):
            self._sleep(process, _WANTS_STOCK, process.deadline)
        else:
            self._seek_crew(process)

    def _claim_items(self, process: _Process) -> bool:
        """Claim the job's spare and part, unless the unit has already. Returns whether it has them."""
        met_at = process.ready
        for stock in process.job.type.resources.stocks:
            claim = process.claims[stock]
            if claim.made_at == inf:
                claim.made_at = process.ready
                ordered = claim.shelf.stock.claim(process.ready, process.unit.lead_times)
                claim.shelf.claim(claim.request, self._now, ordered)
            met_at = max(met_at, claim.met_at)
        if met_at < inf:
            process.ready = met_at
        return met_at < inf

    def _hand_out_item(self, stock: int) -> None:
        shelf = self._shelves[stock]
        number, arrived = shelf.serve(self._now)
        process = self._processes[number]
        claim = process.claims[stock]
        claim.met_at = self._site.issue_item(shelf.stock, process.unit, claim.made_at, arrived)
        if process.stage == _WANTS_STOCK:
            self._seek_stock(process)

    def _seek_crew(self, process: _Process) -> None:
        if not self._site.orders_ties:
            self._sleep(process, _WORKING, process.unit.start_work(process.ready, process.ready))
            return
        level = _KEPT_CREW if process.crew_kept_at == self._now else process.job.type.resources.priority_rank
        process.crew_kept_at = -1.0
        if self._has_named_crews and process.crews is not self._pools[process.job.type.resources.pool]:
            process.crews, level = (
                self._pools[process.job.type.resources.pool],
                process.job.type.resources.priority_rank,
            )
        if self._priorities_vary:
            priority = self._site.priority_of(process.unit, process.job)
            process.crew_request.priority = 0.0 if level == _KEPT_CREW else priority
        repair = process.repair
        process.crew_request.since = process.ready if repair is None else repair.waiting_since(process.ready)
        if self._needs_no_queue(process) or (process.crews.are_idle(self._now) and self._acts_alone(process)):
            process.crews.take()
            self._start_with_crew(process)
        else:
            self._sleep(process, _WANTS_CREW, process.deadline)
            process.crews.ask(process.crew_request, level, process.ready, self._now)

    def _acts_alone(self, process: _Process) -> bool:
        """Whether nothing else can happen at this instant, so that the queue can be spared."""
        # Its own wake_up must make way, so it goes where the work will most likely end, and need not be moved again.
        self._sleep(process, _WORKING, process.ready + process.unit.order.duration)
        others = min(self._first_supply.time, self._first_service.time)
        return instant(min(self._first_wake_up.time, process.deadline)) > self._now and others > self._now

    def _start_with_crew(self, process: _Process) -> None:
        started = process.crews.calendar.start_of_work(process.ready)
        account = process.job.type.resources.crew_account
        if process.unit.has_job:
            self._end_wait(process, started)
            process.has_crew = True
            self._sleep(process, _WORKING, process.unit.start_work(process.ready, started))
        elif account is not None and account.travels:
            process.set_out, process.arrival = started, account.end_of_travel(started, process.job.travels)
            self._sleep(process, _AWAITS_TRAVEL, min(process.arrival, process.deadline))
        else:
            self._start_on_running_unit(process, started)

    def _end_wait(self, process: _Process, started: float) -> None:
        """Record the wait for the crew, and use up the claims."""
        resources = process.job.type.resources
        if resources.crew_account is not None:
            resources.crew_account.record_wait(process.crew_request.since, started)
        if resources.takes_stock:
            for stock in resources.stocks:
                process.claims[stock].made_at = process.claims[stock].met_at = inf

    def _start_on_running_unit(self, process: _Process, started: float) -> None:
        unit, owner = process.unit, process
        self._end_wait(process, started)
        if process.repair is not None:
            # The unit's own process takes over the job, with its crew.
            owner = self._processes[unit.clock.unit_number]
            self._leave_crews(owner, started)
            self._sleep(process, _RUNNING, inf)
            owner.job, owner.crews = process.job, process.crews
            self._site.raise_deferred(unit, process.repair, started)
        else:
            unit.operate_until(started)
            if process.job.type.timing.is_online:
                process.crews.release_later(self._site.do_online(unit, process.job), self._now)
                self._interrupt_changed_units(process)
                self._operate(process)
                return
            self._site.raise_job(unit, process.job)
        owner.has_crew = True
        self._interrupt_changed_units(owner)
        self._sleep(owner, _WORKING, unit.start_work(unit.order.ready, unit.order.ready))

    def _stop_waiting(self, process: _Process) -> None:
        """End a wait at its deadline: a task preempts the repair, or something else stops the running unit."""
        self._leave_crews(process, process.deadline)
        if process.unit.has_job:
            process.unit.start_work(inf if process.stage == _WANTS_STOCK else process.ready, inf)
            self._end_job(process)
        else:
            process.unit.operate_until(process.deadline)
            self._operate(process)

    def _end_job(self, process: _Process) -> None:
        if process.has_crew:
            process.has_crew = False
            process.crews.release(process.unit.order.ended, self._now)
            if process.unit.order.ended == process.unit.order.deadline:
                process.crew_kept_at = self._now
        self._site.end_job(process.unit)
        self._interrupt_changed_units(process)
        self._continue(process)
