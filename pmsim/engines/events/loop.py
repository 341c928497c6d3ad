"""The event loop. It tells the story of `engines/simpy/processes.py`, with a stage for each place where that waits."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.engines.events.queues import Crews, Request, Shelf
from pmsim.rules.agenda import Entry, earliest_of
from pmsim.rules.arithmetic import instant
from pmsim.rules.site import Site
from pmsim.rules.unit import Unit

_RUNNING: Final = 0
_DELAYED: Final = 1
_WANTS_SPARE: Final = 2
_WANTS_CREW: Final = 3
_WORKING: Final = 4
_KEPT_CREW: Final = 0
"""The level of priority of a task that has cut a repair short."""


class _Process:
    """One unit's stage, and when it must next be woken."""

    def __init__(self, unit: Unit) -> None:
        number = unit.life.number
        self.unit: Final = unit
        self.job = unit.job
        self.alarm: Final = Entry(number)
        self.stage: i64 = _RUNNING
        self.is_raised = False
        """False while a task waits with the unit running."""
        self.ready = 0.0
        """When the job had all that it needs but a crew."""
        self.deadline = inf
        """When it stops waiting."""
        self.crew_request: Final = Request(number)
        self.has_crew = False
        self.crew_kept_at = -1.0
        self.claim, self.claimed_at, self.supplied_at = Request(number), inf, inf
        """Its claim on a spare, which outlasts a wait that is broken off."""


class Loop:
    def __init__(self, site: Site) -> None:
        plan = site.plan
        processes = [_Process(unit) for unit in site.units]
        priorities = sorted({job.spec.priority for job in plan.jobs})
        self._site: Final = site
        self._processes: Final = processes
        self._coupled = plan.coupled
        self._first_alarm: Final = earliest_of([process.alarm for process in processes])
        self._levels: Final = [1 + priorities.index(job.spec.priority) for job in plan.jobs]
        self._crews: Final = Crews(plan.crews or plan.fleet.units, 1 + len(priorities))
        self._shelf: Final = Shelf(plan.spares.stock if plan.spares else 0)
        self._now = 0.0
        """The instant. Each unit keeps the exact time."""

    def run(self, replication: int) -> None:
        """Play out every job that is raised before the horizon."""
        alarm, crews, shelf = self._first_alarm, self._crews, self._shelf
        self._start(replication)
        while True:
            # Within an instant the units act first, then spares are handed out, then crews.
            if alarm.time <= self._now:
                self._wake(self._processes[alarm.number])
            elif shelf.next_supply <= self._now:
                self._hand_out_spare()
            elif crews.can_serve():
                self._start_with_crew(self._processes[crews.serve()])
            else:
                self._now = min(alarm.time, shelf.next_supply)
                if self._now == inf:
                    break
        shelf.close(self._site.books, self._site.length())
        self._site.close()

    def _start(self, replication: int) -> None:
        self._site.start(replication)
        self._crews.start()
        self._shelf.start()
        self._now = 0.0
        for process in self._processes:
            process.claimed_at, process.supplied_at, process.crew_kept_at = inf, inf, -1.0
            self._operate(process)

    def _sleep(self, process: _Process, stage: i64, until: float) -> None:
        process.stage = stage
        process.alarm.move_to(instant(until))

    def _wake(self, process: _Process) -> None:
        if process.stage == _RUNNING:
            self._meet_job(process)
        elif process.stage == _WORKING:
            self._end_job(process)
        elif process.stage == _DELAYED:
            self._seek_spare(process)
        else:
            self._stop_waiting(process)

    def _operate(self, process: _Process) -> None:
        self._sleep(process, _RUNNING, process.unit.look_ahead())

    def _meet_job(self, process: _Process) -> None:
        unit = process.unit
        job = unit.reach_next()
        if job is None:
            self._sleep(process, _RUNNING, inf)
            return
        process.job = job
        if job.kind.running and self._coupled:
            process.is_raised, process.ready, process.deadline = False, unit.life.now, unit.wait_deadline(job)
            self._seek_spare(process)
        elif job.kind.takes_time or (self._coupled and not job.kind.ends_life):
            self._site.raise_job(unit, job)
            process.is_raised, process.ready, process.deadline = True, unit.ticket.ready, unit.ticket.deadline
            if process.ready > unit.ticket.raised:
                self._sleep(process, _DELAYED, min(process.ready, process.deadline))
            else:
                self._seek_spare(process)
        else:
            self._site.do_at_once(unit, job)
            self._operate(process)

    def _seek_spare(self, process: _Process) -> None:
        if not process.job.kind.takes_spare:
            self._seek_crew(process)
        elif process.supplied_at < inf:
            process.ready = max(process.ready, process.supplied_at)
            self._seek_crew(process)
        else:
            if process.claimed_at == inf:
                process.claimed_at = process.ready
                self._shelf.claim(process.claim, self._now, process.unit.order_spare(process.ready))
            self._sleep(process, _WANTS_SPARE, process.deadline)

    def _hand_out_spare(self) -> None:
        number, arrived = self._shelf.serve(self._now)
        process = self._processes[number]
        process.supplied_at = self._site.books.give_spare(process.claimed_at, arrived)
        if process.stage == _WANTS_SPARE:
            self._seek_spare(process)

    def _seek_crew(self, process: _Process) -> None:
        if not self._coupled:
            self._sleep(process, _WORKING, process.unit.start_work(process.ready, process.ready))
            return
        level = _KEPT_CREW if process.crew_kept_at == self._now else self._levels[process.job.kind.index]
        process.crew_kept_at = -1.0
        self._sleep(process, _WANTS_CREW, process.deadline)
        if self._crews.are_idle() and min(self._first_alarm.time, self._shelf.next_supply) > self._now:
            # Nobody else can ask at this instant, so the queue can be spared.
            self._crews.take()
            self._start_with_crew(process)
        else:
            self._crews.ask(process.crew_request, level, self._now)

    def _start_with_crew(self, process: _Process) -> None:
        unit = process.unit
        supplied, started = process.ready, max(process.ready, self._crews.freed_at)
        process.has_crew = True
        if process.job.kind.takes_spare:
            process.claimed_at = process.supplied_at = inf
        if not process.is_raised:
            unit.run_until(started)
            self._site.raise_job(unit, process.job)
            supplied = started = unit.ticket.ready
        self._sleep(process, _WORKING, unit.start_work(supplied, started))

    def _stop_waiting(self, process: _Process) -> None:
        """The deadline came first: a task cuts the repair short, or something else stops the running unit."""
        self._crews.withdraw(process.crew_request)
        if process.is_raised:
            process.unit.start_work(process.ready, inf)
            self._site.end_job(process.unit)
        else:
            process.unit.run_until(process.deadline)
        self._operate(process)

    def _end_job(self, process: _Process) -> None:
        ticket = process.unit.ticket
        if process.has_crew:
            process.has_crew = False
            self._crews.release(ticket.ended)
            if ticket.ended == ticket.deadline:
                process.crew_kept_at = self._now
        self._site.end_job(process.unit)
        self._operate(process)
