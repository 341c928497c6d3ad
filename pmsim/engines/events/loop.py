"""The event loop. It tells the story of `engines/simpy/processes.py`, with a stage for each place where that waits."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.engines.events.footprint import fetch, footprint
from pmsim.engines.events.queues import Crews, Request, Shelf
from pmsim.rules.agenda import Entry, earliest_of
from pmsim.rules.arithmetic import instant
from pmsim.rules.plant import Plant
from pmsim.rules.site import Site
from pmsim.rules.unit import Unit

_RUNNING: Final = 0
_DELAYED: Final = 1
_WANTS_SPARE: Final = 2
_WANTS_CREW: Final = 3
_WORKING: Final = 4
_KEPT_CREW: Final = 0
"""The level of priority of a task that has cut a repair short."""
_JUST_BEFORE: Final = 1 - 2.0**-40
"""It wakes a unit that is down before the others of the same instant."""


class _Process:
    """One unit's stage, and when it must next be woken."""

    def __init__(self, unit: Unit, shelf: Shelf, parts: tuple[object, ...]) -> None:
        number = unit.life.number
        self.footprint: Final = parts
        self.shelf = shelf
        self.unit: Final = unit
        self.job = unit.job
        self.alarm: Final = Entry(number)
        self.stage: i64 = _RUNNING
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
        shelves = [
            Shelf(kind.number, kind.plan.spares.stock if kind.plan.spares else 0, kind.books) for kind in site.kinds
        ]
        processes = [_Process(unit, shelves[unit.kind.number], footprint(site, unit)) for unit in site.units]
        levels = {priority: 1 + rank for rank, priority in enumerate(sorted({job.spec.priority for job in plan.jobs}))}
        for kind in site.kinds:
            for job in kind.jobs:
                job.level = levels[job.priority]
        self._site: Final = site
        self._processes: Final = tuple(processes)
        self._shocks = site.plant.shocks if site.plant else []
        self._shock_alarms = [Entry(len(processes) + number) for number in range(len(self._shocks))]
        self._first_alarm: Final = earliest_of([process.alarm for process in processes] + self._shock_alarms)
        self._crews: Final = Crews(plan.crews or plan.units, 1 + len(levels))
        self._crews_are_few = plan.crews is not None
        self._shelves = shelves
        self._stocked = [shelves[kind.number] for kind in site.kinds if kind.plan.spares]
        self._first_supply: Final = earliest_of([shelf.next_supply for shelf in self._stocked])
        self._now = 0.0
        """The instant. Each unit keeps the exact time."""

    def run(self, replication: int) -> None:
        """Play out every job that is raised before the horizon."""
        self._start(replication)
        while True:
            # Within an instant jobs end, then others are raised, then spares are handed out, and then crews.
            if self._first_alarm.time <= self._now:
                self._wake(self._first_alarm.number)
            elif self._first_supply.time <= self._now:
                self._hand_out_spare(self._shelves[self._first_supply.number])
            elif self._crews.can_serve():
                self._start_with_crew(self._processes[self._crews.serve()])
            else:
                self._now = min(instant(self._first_alarm.time), self._first_supply.time)
                if self._now == inf:
                    break
        for shelf in self._stocked:
            shelf.close(self._site.length())
        self._site.close()

    def _start(self, replication: int) -> None:
        self._site.start(replication)
        self._crews.start()
        self._now = 0.0
        for shelf in self._stocked:
            shelf.start()
        for process in self._processes:
            process.claimed_at, process.supplied_at, process.crew_kept_at = inf, inf, -1.0
            self._operate(process)
        for number, shock in enumerate(self._shocks):
            self._shock_alarms[number].move_to(instant(shock.time))

    def _sleep(self, process: _Process, stage: i64, until: float) -> None:
        process.stage = stage
        time = instant(until) * (_JUST_BEFORE if process.unit.has_job else 1.0)
        if time != process.alarm.time:
            process.alarm.move_to(time)

    def _wake(self, number: i64) -> None:
        if number >= len(self._processes):
            self._strike(number - len(self._processes))
            return
        process = self._processes[number]
        if process.stage == _RUNNING:
            fetch(process.footprint)
            self._meet_job(process)
        elif process.stage == _WORKING:
            self._end_job(process)
        elif process.stage == _DELAYED:
            self._seek_spare(process)
        else:
            self._stop_waiting(process)

    def _strike(self, number: i64) -> None:
        self._site.strike(self._shocks[number])
        self._shock_alarms[number].move_to(instant(self._shocks[number].time))
        self._heed_plant(None)

    def _heed_plant(self, acting: _Process | None) -> None:
        if self._site.plant is not None and self._site.plant.is_disturbed:
            self._interrupt_others(self._site.plant, acting)

    def _interrupt_others(self, plant: Plant, acting: _Process | None) -> None:
        while plant.is_disturbed:
            process = self._processes[plant.take_disturbed()]
            if process is not acting:
                self._interrupt(process)

    def _interrupt(self, process: _Process) -> None:
        """The plant has raised a job on a unit that was up, or changed its pace."""
        if process.stage == _RUNNING or process.unit.has_job:
            self._crews.withdraw(process.crew_request)
            self._go_on(process)
        else:
            process.deadline = process.unit.wait_deadline(process.job)
            self._sleep(process, process.stage, process.deadline)

    def _go_on(self, process: _Process) -> None:
        if process.unit.has_job:
            self._take_up_job(process, True)
        else:
            self._operate(process)

    def _operate(self, process: _Process) -> None:
        self._sleep(process, _RUNNING, process.unit.look_ahead())

    def _meet_job(self, process: _Process) -> None:
        if self._site.plant is not None and self._site.plant.catch_up(process.unit):
            self._operate(process)
            return
        job = process.unit.reach_next()
        if job is None:
            self._sleep(process, _RUNNING, inf)
        elif job.kind.waits_running:
            process.job, process.ready, process.deadline = job, process.unit.life.now, process.unit.wait_deadline(job)
            self._seek_spare(process)
        else:
            self._site.raise_job(process.unit, job)
            self._heed_plant(process)
            self._take_up_job(process, False)

    def _take_up_job(self, process: _Process, after_others: bool) -> None:
        """A job has been raised. It goes on `after_others` if more of them may have been raised with it."""
        job = process.unit.job
        if job.kind.ends_life or not (job.kind.takes_time or self._site.takes_turns):
            self._site.end_at_once(process.unit)
            self._operate(process)
            return
        process.job, process.ready, process.deadline = job, process.unit.ticket.ready, process.unit.ticket.deadline
        if after_others or process.ready > process.unit.ticket.raised:
            self._sleep(process, _DELAYED, min(process.ready, process.deadline))
        else:
            self._seek_spare(process)

    def _seek_spare(self, process: _Process) -> None:
        if not process.job.kind.takes_spare:
            self._seek_crew(process)
        elif process.supplied_at < inf:
            process.ready = max(process.ready, process.supplied_at)
            self._seek_crew(process)
        else:
            if process.claimed_at == inf:
                process.claimed_at = process.ready
                process.shelf.claim(process.claim, self._now, process.unit.order_spare(process.ready))
            self._sleep(process, _WANTS_SPARE, process.deadline)

    def _hand_out_spare(self, shelf: Shelf) -> None:
        number, arrived = shelf.serve(self._now)
        process = self._processes[number]
        process.supplied_at = process.unit.kind.books.give_spare(process.claimed_at, arrived)
        if process.stage == _WANTS_SPARE:
            self._seek_spare(process)

    def _seek_crew(self, process: _Process) -> None:
        if not self._site.takes_turns:
            self._sleep(process, _WORKING, process.unit.start_work(process.ready, process.ready))
            return
        level = _KEPT_CREW if process.crew_kept_at == self._now else process.job.kind.level
        process.crew_kept_at = -1.0
        if self._crews.are_idle() and self._acts_alone(process):
            self._crews.take()
            self._start_with_crew(process)
        else:
            self._sleep(process, _WANTS_CREW, process.deadline)
            self._crews.ask(process.crew_request, level, self._now)

    def _acts_alone(self, process: _Process) -> bool:
        """Whether nothing else can happen at this instant, so that the queue can be spared."""
        # Its own alarm must make way, so it goes where the work will most likely end, and need not be moved again.
        self._sleep(process, _WORKING, process.ready + process.unit.ticket.duration)
        return (
            instant(min(self._first_alarm.time, process.deadline)) > self._now and self._first_supply.time > self._now
        )

    def _start_with_crew(self, process: _Process) -> None:
        supplied = started = process.ready
        if self._crews_are_few:
            started = max(started, self._crews.freed_at)
        process.has_crew = True
        if process.job.kind.takes_spare:
            process.claimed_at = process.supplied_at = inf
        if not process.unit.has_job:
            process.unit.run_until(started)
            self._site.raise_job(process.unit, process.job)
            self._heed_plant(process)
            supplied = started = process.unit.ticket.ready
        self._sleep(process, _WORKING, process.unit.start_work(supplied, started))

    def _stop_waiting(self, process: _Process) -> None:
        """The deadline came first: a task cuts the repair short, or something else stops the running unit."""
        self._crews.withdraw(process.crew_request)
        if process.unit.has_job:
            process.unit.start_work(process.ready, inf)
            self._end_job(process)
        else:
            process.unit.run_until(process.deadline)
            self._operate(process)

    def _end_job(self, process: _Process) -> None:
        if process.has_crew:
            process.has_crew = False
            self._crews.release(process.unit.ticket.ended)
            if process.unit.ticket.ended == process.unit.ticket.deadline:
                process.crew_kept_at = self._now
        self._site.end_job(process.unit)
        self._heed_plant(process)
        self._go_on(process)
