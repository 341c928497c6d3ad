"""One unit's life, as docs/rules.md gives it: it operates, fails or falls due for a task, is worked on, and comes back.

An engine drives a unit through these steps, and lets time pass between them:

1. `schedule_next_event` gives the time of the next failure or task.
2. `advance_to_next_event` takes the unit there, and returns the job that is needed. A defect, a hidden failure or a
   failure whose repair is deferred needs none yet, so the engine first calls `advance_to_hidden_event`.
3. `raise_job` takes the unit down and opens a work order. The engine then finds a spare, a part and a crew.
4. `start_work` gives the time at which the job will end.
5. `end_job` applies the job's effect, and schedules the next failure.

`failure_modes.py` draws the times of the failures.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import earliest_of
from pmsim.simulation.core.random_streams import UnitStreams, unit_key
from pmsim.simulation.plan.jobs import NO_JOB
from pmsim.simulation.plan.limits import never_ends
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.condition.monitoring import ConditionMonitor
from pmsim.simulation.unit.costing import record_value_lost
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.event_counter import EventCounter
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.formulas.job_formulas import JobFormulas
from pmsim.simulation.unit.formulas.unit_formulas import UnitFormulas
from pmsim.simulation.unit.formulas.variables import UnitVariables
from pmsim.simulation.unit.job_steps import close_order, open_order, time_order
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder, jobs_of
from pmsim.simulation.unit.observer import UnitObserver
from pmsim.simulation.unit.scheduling.progress import check_progress
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState
from pmsim.simulation.unit.scheduling.timetable import Timetable


class Unit:
    """One repairable item. Its parts are a clock, failure modes, a timetable, a work order and perhaps a condition."""

    def __init__(self, equipment: EquipmentType, number: i64, place: i64, initial_age: float) -> None:
        """`number` counts all the scenario's units, and `place` those of this equipment."""
        plan = equipment.plan
        clock, streams = UnitClock(number, (place + 1) / plan.fleet.units), UnitStreams(plan)
        modes = [FailureMode(mode, clock, streams) for mode in equipment.modes]
        variables = None
        if plan.has_formulas:
            variables = UnitVariables(plan.formulas, equipment.variables, equipment.scope, clock, modes, streams)
        schedules = [ScheduleState(schedule, clock, modes, streams, variables) for schedule in equipment.schedules]
        jobs = jobs_of(equipment.jobs, modes, schedules, streams, variables)
        repairs = [jobs[repair.index] for repair in plan.repairs]
        for mode_number, major in plan.majors.items():
            repairs[mode_number].major, jobs[major.index].numbered_like = jobs[major.index], repairs[mode_number]
        monitor = ConditionMonitor(equipment, clock, modes, jobs, streams) if plan.has_conditions else None
        self.type: Final = equipment
        self.clock: Final = clock
        self.modes = modes
        self.jobs: Final = jobs
        self.repairs: Final = repairs
        """Each mode's repair, by the mode's number."""
        self._next_failure: Final = earliest_of(
            [monitor.next_event_of(mode) if monitor else mode.next_failure for mode in modes]
        )
        self._monitor: Final = monitor
        self.condition: Final = monitor.condition if monitor else None
        """Its hidden failures, defects and degradation; `None` if it can have none."""
        self.observer: UnitObserver | None = None
        self.timetable: Final = Timetable(equipment.precedence, clock, schedules, jobs)
        self.formulas: Final = None if variables is None else UnitFormulas(variables, clock, modes, schedules, jobs)
        self.pace: float = plan.pace
        self.job = jobs[0]
        self.order: Final = WorkOrder()
        """`job` and `order` are of the job in hand, or else of the last one."""
        self._has_details, self._replaces_at_failure = plan.has_details, plan.replaces_at_failure
        self._is_logged = plan.detailed
        self._statistics: Final = equipment.statistics
        self._ledger: Final = equipment.statistics.ledger
        self.has_job = False
        self.next_time, self._fails_next = 0.0, False
        self._events: Final = EventCounter(equipment, clock, jobs)
        self.streams, self.lead_times = streams, streams.named("lead time")
        self._place, self._initial_age = place, initial_age
        self.skipped_repair = jobs[0]
        """The last repair whose place a replacement took, for the event log."""

    def stream_key(self) -> i64:
        """The key that seeds this unit's random streams in the current replication."""
        return unit_key(self.type.seed, self.clock.replication, self._place)

    def condition_of(self, mode: i64) -> ModeCondition | None:
        return self.condition.by_mode[mode] if self.condition is not None else None

    def start(self, replication: i64) -> None:
        self.clock.start(replication, self._statistics.horizon)
        self.streams.start(self.stream_key())
        self.has_job, self.clock.ageing_rate = False, self.pace
        if self.formulas is not None:
            self.formulas.start()
        for mode in self.modes:
            mode.start(self._initial_age)
        for job in self.jobs:
            job.done = job.done_since_new = 0
        if self.condition is not None:
            self.condition.start()
        self.timetable.start()
        if self.formulas is not None:
            self.formulas.update_opportunities()
        self._events.start()

    # Operating

    def schedule_next_event(self) -> float:
        """Set and return `next_time`: when a failure, a task or the horizon stops the unit if it is left to run."""
        stop = self.schedule_next_task()
        failure = max(self.clock.now, self.clock.time_at(self._next_failure.time))
        self.next_time = min(failure, stop)
        self._fails_next = (failure <= stop) & (failure < self.clock.horizon)
        if self.next_time == inf:
            self._refuse_endless_cycle()
        return self.next_time

    def operating_time_to_next_event(self) -> float:
        """How much longer it can operate before a failure, or a task on the operating clock."""
        return min(self._next_failure.time, self.timetable.next_operating_time()) - self.clock.operating_time

    def _refuse_endless_cycle(self) -> None:
        raise never_ends(self.type.plan)

    def schedule_next_task(self) -> float:
        """Set and return `next_time` as if the unit could not fail."""
        has_finding = self.condition is not None and self.condition.found > 0
        time = self.clock.now if has_finding else self.timetable.next_time()
        self.next_time = time if time < self.clock.horizon * (1 - TOLERANCE) else self.clock.horizon
        self._fails_next = False
        return self.next_time

    def advance_to_next_event(self) -> UnitJob | None:
        """Operate until `next_time`, and return the job that is needed then.

        Returns `None` at the horizon, and if a turn has passed because its condition was false.
        """
        if self._fails_next:
            self._operate(self._next_failure.time - self.clock.operating_time, self.next_time)
            return self._fail(self.repairs[self._next_failure.number])
        self._operate(self.clock.ageing_rate * (self.next_time - self.clock.now), self.next_time)
        if self.next_time == self.clock.horizon:
            return None
        if self.condition is not None and self.condition.found > 0:
            return self.condition.next_repair()
        index = self.timetable.next_task()
        return self.jobs[index] if index != NO_JOB else self._let_turn_pass()

    def _let_turn_pass(self) -> UnitJob | None:
        assert self.formulas is not None
        self.formulas.update_opportunities()
        self._events.count(self.timetable.last_declined)
        return None

    def has_reached_horizon(self) -> bool:
        return self.clock.now >= self.clock.horizon

    def advance_to_hidden_event(self, time: float) -> bool:
        """If an event that leaves the unit running comes next, by `time`, operate until it. Returns whether one did."""
        condition = self.condition_of(self._next_failure.number)
        if self.condition is None or condition is None:
            return False
        if not (condition.is_hidden_mode or condition.deferred is not None or condition.defect_is_next()):
            return False
        comes = max(self.clock.now, self.clock.time_at(self._next_failure.time))
        if comes > time or comes >= self.clock.horizon:
            return False
        self._operate(self._next_failure.time - self.clock.operating_time, comes)
        if condition.defect_is_next():
            if self.formulas is not None:
                self.formulas.variables.show_unit()
                self.formulas.variables.show_mode(condition.mode)
            condition.add_defect()
        elif condition.deferred is not None:
            self.condition.defer(condition, False)
        else:
            self.condition.fail_hidden(condition, False)
        self._events.count(self.repairs[condition.mode.type.number])
        return True

    def operate_until(self, time: float) -> None:
        """Operate until a calendar time that is not past the next failure."""
        self.operate_for(self.clock.ageing_rate * (time - self.clock.now), time)

    def operate_for(self, span: float, until: float) -> None:
        """Gain `span` of operating time by the calendar time `until`, without passing the next failure."""
        left = self._next_failure.time - self.clock.operating_time
        # Rounding must leave it neither short of a failure that has come, nor past it.
        self._operate(left if span >= left - 1e-15 * until else span, max(until, self.clock.now))
        self.timetable.update_intensity_triggers()

    def _operate(self, span: float, until: float) -> None:
        span = max(span, 0.0)
        if self.observer is not None:
            if self._ledger is not None:
                self._ledger.spread(self.clock.now, until)
            self.observer.before_operating(span, until)
        self.clock.operating_time += span
        self.clock.now = until
        self._note_time()

    def _note_time(self) -> None:
        """Make what is added to the statistics from here on count at the unit's present time."""
        if self._ledger is not None:
            self._ledger.move_to(self.clock.now)

    def wait_deadline(self, task: UnitJob) -> float:
        """When a running unit stops waiting for `task`: at a failure, a task that supersedes it, or the horizon."""
        clock = self.clock
        deadline = min(clock.time_at(self._next_failure.time), clock.horizon * (1 - TOLERANCE))
        return max(clock.now, min(deadline, self.timetable.time_superseded(task.type.bit, task.superseded_by)))

    # Failing

    def _fail(self, repair: UnitJob) -> UnitJob:
        """Record the failure that has come, and choose its job: the repair, a major failure's, or a replacement."""
        mode = repair.failed_mode
        assert mode is not None
        self.record_failure(repair, mode, False)
        job = repair.job_for_failure()
        return self.repair_or_replacement(repair, mode) if job is repair else job

    def record_failure(self, repair: UnitJob, mode: FailureMode, forced: bool) -> None:
        """Bring a mode up to its evident failure, and count that. It is `forced` by a shock or a failure to start."""
        condition = self.condition_of(mode.type.number)
        if condition is not None:
            condition.fail(forced)
        elif forced:
            mode.force_failure()
        else:
            mode.fail()
        repair.count_failure(self.clock)

    def repair_or_replacement(self, repair: UnitJob, mode: FailureMode) -> UnitJob:
        """The repair, unless this failure is the one at which an `at_failure` trigger replaces the unit."""
        return self._replacement_if_due(repair, mode) if self._replaces_at_failure else repair

    def _replacement_if_due(self, repair: UnitJob, mode: FailureMode) -> UnitJob:
        for schedule in repair.counted_by:
            replacement = self.jobs[schedule.type.own_job]
            if not (replacement.type.replaces_repair and schedule.is_due_at_failure()):
                continue
            if replacement.formulas is not None and repair.formulas is not None:
                replacement.formulas.draws = repair.formulas.draws
            if replacement.condition_holds():
                # The control variate is the mode's repairs less its hazard, and this failure gets no repair.
                mode.type.hazard.add(-1.0)
                self.skipped_repair = repair
                schedule.reschedule()
                self.timetable.make_due(schedule)
                return replacement
        return repair

    def end_deferral(self, repair: UnitJob) -> None:
        """Make a deferred repair ready to be raised, now that its work can start."""
        assert repair.failed_mode is not None
        condition = self.condition_of(repair.failed_mode.type.number)
        assert condition is not None
        condition.end_deferral()

    def has_hidden_failure(self) -> bool:
        return self.condition is not None and self.condition.hidden > 0

    def has_failed(self) -> bool:
        """Whether it is down because of a failure, and not for planned work alone."""
        return (self.has_job and self.job.type.follows_failure) or self.has_hidden_failure()

    # The work order

    def raise_job(self, job: UnitJob, forced: bool) -> None:
        """Take the unit down: open the work order, count the job, charge its price, and use up its turn.

        The job is `forced` if the plant raises it, and not the unit's own failure modes or timetable.
        """
        self.job, self.has_job = job, True
        self.order.raised = self.order.ready = self.clock.now
        self._note_time()
        if job.formulas is not None:
            self.order.priority = job.priority()
            self._read_formulas(job, job.formulas)
        self.order.duration = job.type.timing.duration.draw(job.durations)
        self.order.holds_crew = job.type.timing.runs_while_waiting and not forced
        job.type.count.add(1.0)
        if self._has_details:
            self._raise_in_detail(job, forced)
        if job.schedule is not None:
            self.timetable.take_turn(job.type.bit, job.schedule, self.order.holds_crew)

    def _read_formulas(self, job: UnitJob, formulas: JobFormulas) -> None:
        formulas.read(job.number())
        if not (self._has_details or job.type.cost.is_flat):
            job.type.cost.paid.add(job.type.cost.fixed.draw(job.costs))

    def _raise_in_detail(self, job: UnitJob, forced: bool) -> None:
        if self.condition is not None:
            self.condition.begin_job(job)
        self.order.deadline = self.timetable.repair_deadline() if job.type.timing.may_be_preempted else inf
        self.order.is_forced = forced
        if self.formulas is not None and self._is_logged:
            self.order.variables = self.formulas.variables.by_name()
        open_order(self.type, self.clock, job, self.order, self.observer)

    def start_work(self, supplied: float, started: float) -> float:
        """Record when the job got its spare and part, and when its crew began; inf for never. Returns when it ends."""
        self.order.supplied, self.order.started = supplied, started
        self.order.ended = started + self.order.duration if self.job.type.timing.takes_time else started
        if self._has_details:
            time_order(self.type, self.job, self.order, self.observer)
        return self.order.ended

    def end_job(self) -> None:
        """Close the work order, and return the unit to service with the job's effect."""
        self.clock.now, self.has_job = min(self.order.ended, self.clock.horizon), False
        self._note_time()
        if self._has_details:
            close_order(self.type, self.clock, self.job.type, self.order)
        else:
            self._statistics.add_outage(self.order.raised, min(self.order.started, self.clock.horizon), self.clock.now)
        self._return_to_service(self.job)

    def do_simple_job(self, job: UnitJob, crew_free: float) -> float:
        """Do `raise_job`, `start_work` and `end_job` at once, for a plan that `is_simple`. Returns the end."""
        raised, timing = self.clock.now, job.type.timing
        started = max(raised, crew_free)
        if job.formulas is not None:
            self._read_formulas(job, job.formulas)
        ended = started + timing.duration.draw(job.durations) if timing.takes_time else started
        self.order.raised, self.order.started, self.order.ended = raised, started, ended
        job.type.count.add(1.0)
        if job.schedule is not None:
            self.timetable.take_turn(job.type.bit, job.schedule, False)
        self.clock.now = min(ended, self.clock.horizon)
        self._statistics.add_outage(raised, min(started, self.clock.horizon), self.clock.now)
        self._return_to_service(job)
        return ended

    # Returning to service

    def _return_to_service(self, job: UnitJob) -> None:
        if job.type.may_stall:
            self._apply_effect_and_check_progress(job)
        else:
            self._apply_effect(job)
        if job.formulas is not None:
            self._assign_variables(job, job.formulas)
        if self._monitor is not None:
            self._monitor.end_job(job, self.order.chance)
        if job.type.is_major and self.clock.is_intact:
            self._statistics.lost_units.add(1.0)
            self.clock.is_intact = False
        self._update_schedules(job)
        self._events.count(job)

    def _assign_variables(self, job: UnitJob, formulas: JobFormulas) -> None:
        """What a replacement sets goes to the new unit, whose variables have started again."""
        if job.type.renews and self.formulas is not None:
            self.formulas.variables.begin_new_unit()
        formulas.assign()

    def _follow_variables(self, formulas: UnitFormulas) -> None:
        """Bring the intensities and the triggers into line with the variables, after a job."""
        modes_changed = formulas.update_modes()
        if modes_changed and self.condition is not None:
            for condition in self.condition.conditions:
                condition.schedule_next_event()
        formulas.update_schedules(modes_changed)

    def _apply_effect(self, job: UnitJob) -> None:
        if job.only_change is not None:
            self._change_mode(job.only_change, job)
        else:
            for mode in job.changes:
                self._change_mode(mode, job)
        if job.leaves_failed_mode and job.failed_mode is not None:
            job.failed_mode.schedule_failure()
        job.done_since_new += 1

    def _change_mode(self, mode: FailureMode, job: UnitJob) -> None:
        if mode is not job.failed_mode:
            mode.catch_up()
        if job.type.effect_reads_job:
            job.prepare_effect(mode.wear, self.clock, self.order)
        job.effect_on(mode).apply(mode.wear)
        mode.schedule_failure()

    def _apply_effect_and_check_progress(self, task: UnitJob) -> None:
        assert task.schedule is not None
        before = [mode.current_wear() for mode in task.schedule.trigger_state.watched]
        self._apply_effect(task)
        # A task that is still overdue may yet bring the unit below the trigger's level.
        if not self.timetable.overdue:
            check_progress(task.type.plan, task.schedule, before)

    def _update_schedules(self, job: UnitJob) -> None:
        if job.type.renews:
            self._install_new_unit()
        else:
            if job.schedule is not None:
                self.timetable.end_turn()
            for schedule in job.watched_by:
                schedule.update()
        if self.formulas is not None:
            self._follow_variables(self.formulas)
        self.timetable.skip_missed(self.order.raised)

    def _install_new_unit(self) -> None:
        self.clock.installed_at = self.clock.now
        for job in self.jobs:
            job.done_since_new = 0
        self.timetable.restart()

    def close(self) -> None:
        """End the replication: record the hazard since each mode's last event, and the residual value lost."""
        self.streams.close()
        if self.condition is not None:
            self.condition.close()
        for mode in self.modes:
            if mode.type.tracks_hazard:
                mode.catch_up()
            if mode.type.value:
                record_value_lost(self._statistics, mode, self.clock.horizon, self._is_worthless(mode))

    def _is_worthless(self, mode: FailureMode) -> bool:
        """Whether the unit's life has ended, or the mode has a hidden failure."""
        condition = self.condition_of(mode.type.number)
        life_has_ended = self.job.type.ends_life and self.job.done > 0
        return life_has_ended or (condition is not None and condition.hidden_since < inf)
