"""The event rules for one unit, as docs/rules.md gives them.

An engine calls `look_ahead`, lets time pass, and calls `reach_next` for the job that has come. It raises the job, gets
it a spare and a crew, calls `start_work`, lets time pass again, and ends the job. A defect or a hidden failure raises
no job, so the engine first gives `pass_quietly` its chance.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import earliest_of
from pmsim.simulation.core.random_streams import Streams, unit_key
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import check_pace, never_ends
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.condition.mode_condition import OTHER_CAUSE
from pmsim.simulation.unit.condition.monitoring import Watch
from pmsim.simulation.unit.costing import book_value_lost
from pmsim.simulation.unit.equipment_type import UnitKind
from pmsim.simulation.unit.failure_modes import Mode
from pmsim.simulation.unit.jobs import Job, Ticket
from pmsim.simulation.unit.scheduling.progress import check_progress
from pmsim.simulation.unit.scheduling.schedule_state import Turns
from pmsim.simulation.unit.scheduling.timetable import Timetable
from pmsim.simulation.unit.work_orders import begin_outage, end_outage, time_work
from pmsim.simulation.variance_reduction.conditional_expectation import Expectations
from pmsim.simulation.variance_reduction.up_periods import UpPeriods


def _repair_order(job: Job) -> tuple[bool, bool, str]:
    """Of failures that come together, the major ones are dealt with last. Names break ties, not places in the file."""
    return job.kind.ends_life, job.kind.is_major, job.kind.plan.name


class Unit:
    def __init__(self, kind: UnitKind, number: i64, place: i64, initial_age: float) -> None:
        """`number` counts all the units, and `place` those of its kind."""
        plan, life, streams = kind.plan, Life(number, (place + 1) / kind.plan.fleet.units), Streams(kind.plan.purposes)
        modes = [Mode(mode, life, streams) for mode in kind.modes]
        turns = [Turns(schedule, life, modes, streams) for schedule in kind.policy.schedules]
        jobs = [Job(job, modes, turns, streams) for job in kind.jobs]
        repairs = [jobs[repair.index] for repair in plan.repairs]
        for mode_number, major in plan.majors.items():
            repairs[mode_number].major = jobs[major.index]
        watch = Watch(kind, life, modes, jobs, streams) if plan.has_conditions else None
        self.kind: Final = kind
        self.life: Final = life
        self.modes = modes
        self.place, self._initial_age = place, initial_age
        self.jobs: Final = tuple(jobs)
        self.repairs: Final = tuple(repairs)
        self._streams = streams
        self.lead_times = streams.named("lead time")
        self._next_failure: Final = earliest_of(
            [watch.next_event_of(mode) if watch else mode.failure for mode in modes]
        )
        self._watch: Final = watch
        self.health: Final = watch.health if watch else None
        self.up_periods: UpPeriods | None = None
        self.timetable: Final = Timetable(kind.policy, life, turns)
        self._watching_intensity = tuple(each for each in turns if each.kind.plan.depends_on == "intensity")
        self._expectations: Final = Expectations(plan, kind.books, life, repairs) if plan.conditioned else None
        self.job = jobs[0]
        self.ticket: Final = Ticket()
        """The job in hand, or else the last one."""
        self._has_details, self._replaces_at_failure = plan.has_details, plan.replaces_at_failure
        self._books: Final = kind.books
        self.has_job = False
        self.next_time, self._fails_next = 0.0, False
        self._events, self._next_check = 0.0, 0.0
        self.unrepaired = jobs[0]
        """The last repair whose place a replacement took."""
        self.struck_jobs: Final[list[Job]] = []
        """The jobs that follow the one in hand, if a shock has failed several modes at once."""

    def key(self) -> i64:
        """That of its random streams in this replication."""
        return unit_key(self.kind.seed, self.life.replication, self.place)

    def start(self, replication: i64) -> None:
        self.life.start(replication, self._books.horizon)
        self._streams.start(self.key())
        self.has_job = False
        if self.struck_jobs:
            self.struck_jobs.clear()
        for mode in self.modes:
            mode.start(self._initial_age)
        for job in self.jobs:
            job.done = job.done_since_new = 0
        if self.health is not None:
            self.health.start()
        self.timetable.start()
        self._events, self._next_check = 0.0, self.kind.first_check

    def look_ahead(self) -> float:
        """When the unit stops if it is left to run: at a failure, a task or the horizon."""
        stop = self.look_past_failures()
        failure = max(self.life.now, self.life.time_at(self._next_failure.time))
        self.next_time = min(failure, stop)
        self._fails_next = (failure <= stop) & (failure < self.life.horizon)
        if self.next_time == inf:
            self._refuse_endless_cycle()
        return self.next_time

    def _refuse_endless_cycle(self) -> None:
        raise never_ends(self.kind.plan)

    def look_past_failures(self) -> float:
        """When the unit would stop if it could not fail."""
        time = self.life.now if self.health is not None and self.health.found > 0 else self.timetable.next_time()
        self.next_time = time if time < self.life.horizon * (1 - TOLERANCE) else self.life.horizon
        self._fails_next = False
        return self.next_time

    def reach_next(self) -> Job | None:
        """Run to the time that was looked ahead to, and return the job that it brings; `None` at the horizon."""
        if self._fails_next:
            self._run(self._next_failure.time - self.life.running, self.next_time)
            return self._fail(self.repairs[self._next_failure.number])
        self._run(self.life.pace * (self.next_time - self.life.now), self.next_time)
        if self.next_time == self.life.horizon:
            return None
        if self.health is not None and self.health.found > 0:
            return self.health.take_found()
        return self.jobs[self.timetable.next_task()]

    def pass_quietly(self, time: float) -> bool:
        """If a defect or a hidden failure comes first, and no later than `time`, let it. Returns whether it did."""
        condition = self.health.by_mode[self._next_failure.number] if self.health is not None else None
        if self.health is None or condition is None or not (condition.hides or condition.defect_is_next()):
            return False
        comes = max(self.life.now, self.life.time_at(self._next_failure.time))
        if comes > time or comes >= self.life.horizon:
            return False
        self._run(self._next_failure.time - self.life.running, comes)
        if condition.defect_is_next():
            condition.meet_defect()
        else:
            self.health.hide(condition, False)
        self._count(self.repairs[condition.mode.kind.number])
        return True

    def _run(self, span: float, until: float) -> None:
        span = max(span, 0.0)
        if self._expectations is not None:
            self._expectations.expect(span, self.timetable)
        if self.up_periods is not None:
            self.up_periods.record(span, until)
        self.life.running += span
        self.life.now = until

    def meet_shock(self, modes: list[int], shock: i64) -> Job | None:
        """Fail these modes now. Returns the job for the first evident failure; the others follow it one by one.

        `shock` is the shock's number if it finds all its units up, and else `OTHER_CAUSE`.
        """
        for number in modes:
            condition = self.health.by_mode[number] if self.health is not None else None
            repair = self.repairs[number]
            if self.health is not None and condition is not None and condition.hides:
                condition.strikes.setdefault(shock, self.life.now)
                self.health.hide(condition, True)
            elif repair.major is not None and self.modes[number].failure_is_major():
                self.struck_jobs.append(repair.major)
            else:
                self.struck_jobs.append(repair)
        self.struck_jobs.sort(key=_repair_order)
        return self.take_struck_job() if self.struck_jobs else None

    def take_struck_job(self) -> Job:
        """Count the next of the failures that a shock has caused, and return the job to raise for it."""
        job = self.struck_jobs.pop(0)
        assert job.failed is not None
        repair = self.repairs[job.failed.kind.number]
        self._count_failure(repair, job.failed, True)
        return self._repair_or_replacement(job, job.failed) if self._replaces_at_failure and job is repair else job

    def fail_to_start(self) -> Job:
        """Its first mode fails now, for all to see."""
        job = self.meet_shock([0], OTHER_CAUSE)
        if job is None:
            job = self.show_hidden_failure()
        assert job is not None
        return job

    def show_hidden_failure(self) -> Job | None:
        """It is being started, which finds them all. Returns the job for the first."""
        if self.health is None:
            return None
        self.health.see_all()
        return self.health.take_found() if self.health.found > 0 else None

    def has_failed(self) -> bool:
        """Whether a failure, and not planned work alone, has it down."""
        return (self.has_job and self.job.kind.follows_failure) or not self.is_sound()

    def is_sound(self) -> bool:
        return self.health is None or self.health.hidden == 0

    def _fail(self, repair: Job) -> Job:
        mode = repair.failed
        assert mode is not None
        self._count_failure(repair, mode, False)
        if repair.major is not None and mode.failure_is_major():
            return repair.major
        return self._repair_or_replacement(repair, mode) if self._replaces_at_failure else repair

    def _count_failure(self, repair: Job, mode: Mode, forced: bool) -> None:
        condition = self.health.by_mode[mode.kind.number] if self.health is not None else None
        if condition is not None:
            condition.fail(forced)
        elif forced:
            mode.force_failure()
        else:
            mode.fail()
        repair.count_failure(self.life)

    def _repair_or_replacement(self, repair: Job, mode: Mode) -> Job:
        for turns in repair.counted_by:
            if self.jobs[turns.kind.own_job].kind.answers_failure and turns.due_time() < inf:
                # The mode's hazard is set against its repairs, and this failure gets none.
                mode.kind.hazard.add(-1.0)
                self.unrepaired = repair
                turns.ask()
                return self.jobs[self.timetable.next_task()]
        return repair

    def wait_deadline(self, task: Job) -> float:
        """When a running unit stops waiting for `task`: at a failure, a task that supersedes it, or the horizon."""
        life = self.life
        deadline = min(life.time_at(self._next_failure.time), life.horizon * (1 - TOLERANCE))
        return max(life.now, min(deadline, self.timetable.time_superseded(task.kind.bit, task.rivals)))

    def take_early(self, task: Job) -> Job:
        """Take a task's next turn now, and return the job that this brings."""
        assert task.schedule is not None
        return self.jobs[self.timetable.take_early(task.schedule)]

    def run_until(self, time: float) -> None:
        """Run on to a time that is not past its next failure."""
        self.run_for(self.life.pace * (time - self.life.now), time)

    def run_for(self, span: float, until: float) -> None:
        left = self._next_failure.time - self.life.running
        # Rounding must leave it neither short of a failure that has come, nor past it.
        self._run(left if span >= left - 1e-15 * until else span, max(until, self.life.now))
        # An intensity that had reached a task's level may have fallen again.
        for turns in self._watching_intensity:
            turns.update()

    def raise_job(self, job: Job, forced: bool) -> None:
        """The unit goes down. Count the job, book its price, and use up the turns that it settles.

        It is `forced` if the plant raises it, and not the unit's own wear or timetable.
        """
        self.job, self.has_job = job, True
        self.ticket.raised = self.ticket.ready = self.life.now
        self.ticket.duration = job.kind.duration.draw(job.durations)
        self.ticket.holds_crew = job.kind.running and not forced
        job.kind.count.add(1.0)
        if self._has_details:
            self._raise_in_detail(job, forced)
        if job.schedule is not None:
            self.timetable.take_turn(job.kind.bit, job.schedule, self.ticket.holds_crew)

    def _raise_in_detail(self, job: Job, forced: bool) -> None:
        if self.health is not None:
            self.health.begin_job(job)
        self.ticket.deadline = self.timetable.repair_deadline() if job.kind.may_be_cut else inf
        self.ticket.is_foreseen = not forced
        begin_outage(self.kind, self.life, job, self.ticket, self._expectations)

    def start_work(self, supplied: float, started: float) -> float:
        """The job got its spare and its crew at these times, or never. Returns when it ends."""
        self.ticket.supplied, self.ticket.started = supplied, started
        self.ticket.ended = started + self.ticket.duration if self.job.kind.takes_time else started
        if self._has_details:
            time_work(self.kind, self.job, self.ticket, self._expectations)
        return self.ticket.ended

    def end_job(self) -> None:
        """The unit is back, with the job's effect."""
        self.life.now, self.has_job = min(self.ticket.ended, self.life.horizon), False
        if self._has_details:
            end_outage(self.kind, self.life, self.job.kind, self.ticket)
        else:
            self._books.add_outage(self.ticket.raised, min(self.ticket.started, self.life.horizon), self.life.now)
        self._come_back(self.job)

    def do_simple_job(self, job: Job, crew_free: float) -> float:
        """`raise_job`, `start_work` and `end_job` in one, for a plan that `is_simple`. Returns when the job ends."""
        raised = self.life.now
        started = max(raised, crew_free)
        ended = started + job.kind.duration.draw(job.durations) if job.kind.takes_time else started
        self.ticket.raised, self.ticket.ended = raised, ended
        job.kind.count.add(1.0)
        if job.schedule is not None:
            self.timetable.take_turn(job.kind.bit, job.schedule, False)
        self.life.now = min(ended, self.life.horizon)
        self._books.add_outage(raised, min(started, self.life.horizon), self.life.now)
        self._come_back(job)
        return ended

    def _come_back(self, job: Job) -> None:
        if job.kind.may_stall:
            self._apply_and_check_progress(job)
        else:
            self._apply_effect(job)
        if self._watch is not None:
            self._watch.end_job(job, self.ticket.chance)
        if job.kind.is_major and self.life.intact:
            self._books.lost_units.add(1.0)
            self.life.intact = False
        self._move_schedules(job)
        self._count(job)

    def _count(self, job: Job) -> None:
        job.done += 1
        self._events += 1
        if self._events >= self._next_check:
            self._check_pace()

    def _check_pace(self) -> None:
        counts = {index: float(job.done) for index, job in enumerate(self.jobs)}
        self._next_check = check_pace(self.kind.plan, counts, self.life.now)

    def _apply_effect(self, job: Job) -> None:
        if job.only_change is not None:
            self._change(job.only_change, job)
        else:
            for mode in job.changes:
                self._change(mode, job)
        if job.leaves_failed_mode and job.failed is not None:
            job.failed.arm()
        job.done_since_new += 1

    def _change(self, mode: Mode, job: Job) -> None:
        if mode is not job.failed:
            mode.settle()
        if job.kind.effect_reads_occasion:
            self._tell_occasion(mode.wear, job)
        job.kind.effect.apply(mode.wear)
        mode.arm()

    def _tell_occasion(self, wear: Wear, job: Job) -> None:
        wear.since_new, wear.count, wear.chance = self.life.now - self.life.born, job.done_since_new, self.ticket.chance

    def _apply_and_check_progress(self, task: Job) -> None:
        assert task.schedule is not None
        before = [mode.current() for mode in task.schedule.meters.watched]
        self._apply_effect(task)
        # A task that is still owed may yet end it.
        if not self.timetable.owed:
            check_progress(task.kind, task.schedule, before)

    def _move_schedules(self, job: Job) -> None:
        if job.kind.renews:
            self._renew()
        else:
            if job.schedule is not None:
                self.timetable.end_turn()
            for turns in job.watched_by:
                turns.update()
        self.timetable.skip_missed(self.ticket.raised)

    def _renew(self) -> None:
        self.life.born = self.life.now
        for job in self.jobs:
            job.done_since_new = 0
        self.timetable.restart()

    def close(self) -> None:
        """Add the hazard since the last job to the totals that use it, and book the value it has lost."""
        if self.health is not None:
            self.health.close()
        for mode in self.modes:
            if mode.kind.tracks_hazard:
                mode.settle()
            if mode.kind.value:
                book_value_lost(self._books, mode, self.life.horizon, self._is_worthless(mode))

    def _is_worthless(self, mode: Mode) -> bool:
        """Whether the unit's life has ended, or the mode has a hidden failure."""
        condition = self.health.by_mode[mode.kind.number] if self.health is not None else None
        return (self.job.kind.ends_life and self.job.done > 0) or (
            condition is not None and condition.hidden_since < inf
        )
