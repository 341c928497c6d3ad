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
from pmsim.simulation.core.random_streams import UnitStreams, unit_key
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import check_event_rate, never_ends
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.mode_condition import OTHER_CAUSE
from pmsim.simulation.unit.condition.monitoring import ConditionMonitor
from pmsim.simulation.unit.costing import book_value_lost
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder
from pmsim.simulation.unit.scheduling.progress import check_progress
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState
from pmsim.simulation.unit.scheduling.timetable import Timetable
from pmsim.simulation.unit.work_orders import begin_outage, end_outage, time_work
from pmsim.simulation.variance_reduction.conditional_expectation import Expectations
from pmsim.simulation.variance_reduction.up_periods import UpPeriods


def _repair_order(job: UnitJob) -> tuple[bool, bool, str]:
    """Of failures that come together, the major ones are dealt with last. Names break ties, not places in the file."""
    return job.type.ends_life, job.type.is_major, job.type.plan.name


class Unit:
    def __init__(self, kind: EquipmentType, number: i64, place: i64, initial_age: float) -> None:
        """`number` counts all the units, and `place` those of its kind."""
        plan, clock, streams = (
            kind.plan,
            UnitClock(number, (place + 1) / kind.plan.fleet.units),
            UnitStreams(kind.plan.stream_names),
        )
        modes = [FailureMode(mode, clock, streams) for mode in kind.modes]
        turns = [ScheduleState(schedule, clock, modes, streams) for schedule in kind.policy.schedules]
        jobs = [UnitJob(job, modes, turns, streams) for job in kind.jobs]
        repairs = [jobs[repair.index] for repair in plan.repairs]
        for mode_number, major in plan.majors.items():
            repairs[mode_number].major = jobs[major.index]
        watch = ConditionMonitor(kind, clock, modes, jobs, streams) if plan.has_conditions else None
        self.type: Final = kind
        self.clock: Final = clock
        self.modes = modes
        self.place, self._initial_age = place, initial_age
        self.jobs: Final = tuple(jobs)
        self.repairs: Final = tuple(repairs)
        self._streams = streams
        self.lead_times = streams.named("lead time")
        self._next_failure: Final = earliest_of(
            [watch.next_event_of(mode) if watch else mode.next_failure for mode in modes]
        )
        self._watch: Final = watch
        self.condition: Final = watch.health if watch else None
        self.up_periods: UpPeriods | None = None
        self.timetable: Final = Timetable(kind.policy, clock, turns)
        self._watching_intensity = tuple(each for each in turns if each.type.plan.depends_on == "intensity")
        self._expectations: Final = Expectations(plan, kind.statistics, clock, repairs) if plan.conditioned else None
        self.job = jobs[0]
        self.order: Final = WorkOrder()
        """The job in hand, or else the last one."""
        self._has_details, self._replaces_at_failure = plan.has_details, plan.replaces_at_failure
        self._statistics: Final = kind.statistics
        self.has_job = False
        self.next_time, self._fails_next = 0.0, False
        self._events, self._next_check = 0.0, 0.0
        self.unrepaired = jobs[0]
        """The last repair whose place a replacement took."""
        self.shock_repairs: Final[list[UnitJob]] = []
        """The jobs that follow the one in hand, if a shock has failed several modes at once."""

    def stream_key(self) -> i64:
        """That of its random streams in this replication."""
        return unit_key(self.type.seed, self.clock.replication, self.place)

    def start(self, replication: i64) -> None:
        self.clock.start(replication, self._statistics.horizon)
        self._streams.start(self.stream_key())
        self.has_job = False
        if self.shock_repairs:
            self.shock_repairs.clear()
        for mode in self.modes:
            mode.start(self._initial_age)
        for job in self.jobs:
            job.done = job.done_since_new = 0
        if self.condition is not None:
            self.condition.start()
        self.timetable.start()
        self._events, self._next_check = 0.0, self.type.first_check

    def schedule_next_event(self) -> float:
        """When the unit stops if it is left to run: at a failure, a task or the horizon."""
        stop = self.schedule_next_task()
        failure = max(self.clock.now, self.clock.time_at(self._next_failure.time))
        self.next_time = min(failure, stop)
        self._fails_next = (failure <= stop) & (failure < self.clock.horizon)
        if self.next_time == inf:
            self._refuse_endless_cycle()
        return self.next_time

    def _refuse_endless_cycle(self) -> None:
        raise never_ends(self.type.plan)

    def schedule_next_task(self) -> float:
        """When the unit would stop if it could not fail."""
        time = self.clock.now if self.condition is not None and self.condition.found > 0 else self.timetable.next_time()
        self.next_time = time if time < self.clock.horizon * (1 - TOLERANCE) else self.clock.horizon
        self._fails_next = False
        return self.next_time

    def advance_to_next_event(self) -> UnitJob | None:
        """Run to the time that was looked ahead to, and return the job that it brings; `None` at the horizon."""
        if self._fails_next:
            self._run(self._next_failure.time - self.clock.operating_time, self.next_time)
            return self._fail(self.repairs[self._next_failure.number])
        self._run(self.clock.ageing_rate * (self.next_time - self.clock.now), self.next_time)
        if self.next_time == self.clock.horizon:
            return None
        if self.condition is not None and self.condition.found > 0:
            return self.condition.take_found()
        return self.jobs[self.timetable.next_task()]

    def advance_to_hidden_event(self, time: float) -> bool:
        """If a defect or a hidden failure comes first, and no later than `time`, let it. Returns whether it did."""
        condition = self.condition.by_mode[self._next_failure.number] if self.condition is not None else None
        if self.condition is None or condition is None or not (condition.is_hidden_mode or condition.defect_is_next()):
            return False
        comes = max(self.clock.now, self.clock.time_at(self._next_failure.time))
        if comes > time or comes >= self.clock.horizon:
            return False
        self._run(self._next_failure.time - self.clock.operating_time, comes)
        if condition.defect_is_next():
            condition.meet_defect()
        else:
            self.condition.hide(condition, False)
        self._count(self.repairs[condition.mode.type.number])
        return True

    def _run(self, span: float, until: float) -> None:
        span = max(span, 0.0)
        if self._expectations is not None:
            self._expectations.expect(span, self.timetable)
        if self.up_periods is not None:
            self.up_periods.record(span, until)
        self.clock.operating_time += span
        self.clock.now = until

    def suffer_shock(self, modes: list[int], shock: i64) -> UnitJob | None:
        """Fail these modes now. Returns the job for the first evident failure; the others follow it one by one.

        `shock` is the shock's number if it finds all its units up, and else `OTHER_CAUSE`.
        """
        for number in modes:
            condition = self.condition.by_mode[number] if self.condition is not None else None
            repair = self.repairs[number]
            if self.condition is not None and condition is not None and condition.is_hidden_mode:
                condition.shock_times.setdefault(shock, self.clock.now)
                self.condition.hide(condition, True)
            elif repair.major is not None and self.modes[number].failure_is_major():
                self.shock_repairs.append(repair.major)
            else:
                self.shock_repairs.append(repair)
        self.shock_repairs.sort(key=_repair_order)
        return self.next_shock_repair() if self.shock_repairs else None

    def next_shock_repair(self) -> UnitJob:
        """Count the next of the failures that a shock has caused, and return the job to raise for it."""
        job = self.shock_repairs.pop(0)
        assert job.failed_mode is not None
        repair = self.repairs[job.failed_mode.type.number]
        self._count_failure(repair, job.failed_mode, True)
        return self._repair_or_replacement(job, job.failed_mode) if self._replaces_at_failure and job is repair else job

    def fail_to_start(self) -> UnitJob:
        """Its first mode fails now, for all to see."""
        job = self.suffer_shock([0], OTHER_CAUSE)
        if job is None:
            job = self.reveal_hidden_failures()
        assert job is not None
        return job

    def reveal_hidden_failures(self) -> UnitJob | None:
        """It is being started, which finds them all. Returns the job for the first."""
        if self.condition is None:
            return None
        self.condition.see_all()
        return self.condition.take_found() if self.condition.found > 0 else None

    def has_failed(self) -> bool:
        """Whether a failure, and not planned work alone, has it down."""
        return (self.has_job and self.job.type.follows_failure) or not self.is_sound()

    def is_sound(self) -> bool:
        return self.condition is None or self.condition.hidden == 0

    def _fail(self, repair: UnitJob) -> UnitJob:
        mode = repair.failed_mode
        assert mode is not None
        self._count_failure(repair, mode, False)
        if repair.major is not None and mode.failure_is_major():
            return repair.major
        return self._repair_or_replacement(repair, mode) if self._replaces_at_failure else repair

    def _count_failure(self, repair: UnitJob, mode: FailureMode, forced: bool) -> None:
        condition = self.condition.by_mode[mode.type.number] if self.condition is not None else None
        if condition is not None:
            condition.fail(forced)
        elif forced:
            mode.force_failure()
        else:
            mode.fail()
        repair.count_failure(self.clock)

    def _repair_or_replacement(self, repair: UnitJob, mode: FailureMode) -> UnitJob:
        for turns in repair.counted_by:
            if self.jobs[turns.type.own_job].type.replaces_repair and turns.due_time() < inf:
                # The mode's hazard is set against its repairs, and this failure gets none.
                mode.type.hazard.add(-1.0)
                self.unrepaired = repair
                turns.reschedule()
                return self.jobs[self.timetable.next_task()]
        return repair

    def wait_deadline(self, task: UnitJob) -> float:
        """When a running unit stops waiting for `task`: at a failure, a task that supersedes it, or the horizon."""
        clock = self.clock
        deadline = min(clock.time_at(self._next_failure.time), clock.horizon * (1 - TOLERANCE))
        return max(clock.now, min(deadline, self.timetable.time_superseded(task.type.bit, task.superseded_by)))

    def take_early(self, task: UnitJob) -> UnitJob:
        """Take a task's next turn now, and return the job that this brings."""
        assert task.schedule is not None
        return self.jobs[self.timetable.take_early(task.schedule)]

    def run_until(self, time: float) -> None:
        """Run on to a time that is not past its next failure."""
        self.run_for(self.clock.ageing_rate * (time - self.clock.now), time)

    def run_for(self, span: float, until: float) -> None:
        left = self._next_failure.time - self.clock.operating_time
        # Rounding must leave it neither short of a failure that has come, nor past it.
        self._run(left if span >= left - 1e-15 * until else span, max(until, self.clock.now))
        # An intensity that had reached a task's level may have fallen again.
        for turns in self._watching_intensity:
            turns.update()

    def raise_job(self, job: UnitJob, forced: bool) -> None:
        """The unit goes down. Count the job, book its price, and use up the turns that it settles.

        It is `forced` if the plant raises it, and not the unit's own wear or timetable.
        """
        self.job, self.has_job = job, True
        self.order.raised = self.order.ready = self.clock.now
        self.order.duration = job.type.duration.draw(job.durations)
        self.order.holds_crew = job.type.runs_while_waiting and not forced
        job.type.count.add(1.0)
        if self._has_details:
            self._raise_in_detail(job, forced)
        if job.schedule is not None:
            self.timetable.take_turn(job.type.bit, job.schedule, self.order.holds_crew)

    def _raise_in_detail(self, job: UnitJob, forced: bool) -> None:
        if self.condition is not None:
            self.condition.begin_job(job)
        self.order.deadline = self.timetable.repair_deadline() if job.type.may_be_cut else inf
        self.order.is_foreseen = not forced
        begin_outage(self.type, self.clock, job, self.order, self._expectations)

    def start_work(self, supplied: float, started: float) -> float:
        """The job got its spare and its crew at these times, or never. Returns when it ends."""
        self.order.supplied, self.order.started = supplied, started
        self.order.ended = started + self.order.duration if self.job.type.takes_time else started
        if self._has_details:
            time_work(self.type, self.job, self.order, self._expectations)
        return self.order.ended

    def end_job(self) -> None:
        """The unit is back, with the job's effect."""
        self.clock.now, self.has_job = min(self.order.ended, self.clock.horizon), False
        if self._has_details:
            end_outage(self.type, self.clock, self.job.type, self.order)
        else:
            self._statistics.add_outage(self.order.raised, min(self.order.started, self.clock.horizon), self.clock.now)
        self._come_back(self.job)

    def do_simple_job(self, job: UnitJob, crew_free: float) -> float:
        """`raise_job`, `start_work` and `end_job` in one, for a plan that `is_simple`. Returns when the job ends."""
        raised = self.clock.now
        started = max(raised, crew_free)
        ended = started + job.type.duration.draw(job.durations) if job.type.takes_time else started
        self.order.raised, self.order.ended = raised, ended
        job.type.count.add(1.0)
        if job.schedule is not None:
            self.timetable.take_turn(job.type.bit, job.schedule, False)
        self.clock.now = min(ended, self.clock.horizon)
        self._statistics.add_outage(raised, min(started, self.clock.horizon), self.clock.now)
        self._come_back(job)
        return ended

    def _come_back(self, job: UnitJob) -> None:
        if job.type.may_stall:
            self._apply_and_check_progress(job)
        else:
            self._apply_effect(job)
        if self._watch is not None:
            self._watch.end_job(job, self.order.chance)
        if job.type.is_major and self.clock.is_intact:
            self._statistics.lost_units.add(1.0)
            self.clock.is_intact = False
        self._move_schedules(job)
        self._count(job)

    def _count(self, job: UnitJob) -> None:
        job.done += 1
        self._events += 1
        if self._events >= self._next_check:
            self._check_pace()

    def _check_pace(self) -> None:
        counts = {index: float(job.done) for index, job in enumerate(self.jobs)}
        self._next_check = check_event_rate(self.type.plan, counts, self.clock.now)

    def _apply_effect(self, job: UnitJob) -> None:
        if job.only_change is not None:
            self._change(job.only_change, job)
        else:
            for mode in job.changes:
                self._change(mode, job)
        if job.leaves_failed_mode and job.failed_mode is not None:
            job.failed_mode.schedule_failure()
        job.done_since_new += 1

    def _change(self, mode: FailureMode, job: UnitJob) -> None:
        if mode is not job.failed_mode:
            mode.catch_up()
        if job.type.effect_reads_occasion:
            self._tell_occasion(mode.wear, job)
        job.type.effect.apply(mode.wear)
        mode.schedule_failure()

    def _tell_occasion(self, wear: Wear, job: UnitJob) -> None:
        wear.since_new, wear.count, wear.chance = (
            self.clock.now - self.clock.installed_at,
            job.done_since_new,
            self.order.chance,
        )

    def _apply_and_check_progress(self, task: UnitJob) -> None:
        assert task.schedule is not None
        before = [mode.current_wear() for mode in task.schedule.trigger_state.watched]
        self._apply_effect(task)
        # A task that is still owed may yet end it.
        if not self.timetable.owed:
            check_progress(task.type, task.schedule, before)

    def _move_schedules(self, job: UnitJob) -> None:
        if job.type.renews:
            self._renew()
        else:
            if job.schedule is not None:
                self.timetable.end_turn()
            for turns in job.watched_by:
                turns.update()
        self.timetable.skip_missed(self.order.raised)

    def _renew(self) -> None:
        self.clock.installed_at = self.clock.now
        for job in self.jobs:
            job.done_since_new = 0
        self.timetable.restart()

    def close(self) -> None:
        """Add the hazard since the last job to the totals that use it, and book the value it has lost."""
        if self.condition is not None:
            self.condition.close()
        for mode in self.modes:
            if mode.type.tracks_hazard:
                mode.catch_up()
            if mode.type.value:
                book_value_lost(self._statistics, mode, self.clock.horizon, self._is_worthless(mode))

    def _is_worthless(self, mode: FailureMode) -> bool:
        """Whether the unit's life has ended, or the mode has a hidden failure."""
        condition = self.condition.by_mode[mode.type.number] if self.condition is not None else None
        return (self.job.type.ends_life and self.job.done > 0) or (
            condition is not None and condition.hidden_since < inf
        )
