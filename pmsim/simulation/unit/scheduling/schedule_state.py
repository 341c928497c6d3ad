"""One schedule of one unit. A schedule is a trigger's series of due dates, and each due date is called a turn."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.kernels.formulas import Scope
from pmsim.simulation.kernels.templates import Template
from pmsim.simulation.kernels.triggers import InterpretedTrigger, VaryingTrigger, trigger_kernel
from pmsim.simulation.kernels.varying_amounts import varying_amount
from pmsim.simulation.plan.jobs import SchedulePlan
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.formulas.variables import JobDraws, UnitVariables
from pmsim.simulation.unit.scheduling.trigger_state import TriggerState


class NthTask:
    """A task with an `nth` trigger, which takes every `period`-th turn of another task's schedule."""

    def __init__(self, bit: i64, period: i64) -> None:
        self.bit, self.period = bit, period


class ScheduleType:
    """What one schedule has in common in all the units of an equipment: its trigger and its tasks."""

    def __init__(self, schedule: SchedulePlan, scope: Scope) -> None:
        owner = schedule.tasks[0]
        self.plan = schedule
        self.trigger: Final = trigger_kernel(schedule.trigger, owner.path)
        self.late: Final = varying_amount(schedule.late, f"{owner.path}.late", scope)
        self.late_varies = bool(varying_in(schedule.late))
        maker = VaryingTrigger(schedule.trigger, owner.path).kernel
        is_varying = bool(varying_in(schedule.trigger))
        self.template: Final = Template(schedule.trigger, f"{owner.path}.when", scope, maker) if is_varying else None
        """The trigger's formulas, if it has any that vary."""
        has_condition = any(getattr(job.spec, "only_if", None) is not None for job in schedule.tasks)
        self.is_read_after_each_job = is_varying or self.late_varies or has_condition
        self.waits_for_failure = owner.replaces_repair and self.is_read_after_each_job
        """Whether it is an `at_failure` trigger that may be left due, and so must be kept off the calendar."""
        self.is_interpreted = isinstance(self.trigger, InterpretedTrigger)
        self.task_bits: i64 = schedule.task_bits
        self.own_task: i64 = owner.bit
        self.own_job: i64 = owner.index
        self.nth_tasks: Final = tuple(NthTask(job.bit, min(job.period, 2**62)) for job in schedule.tasks[1:])
        self.reads_hazard, self.reads_last_end = "hazard" in schedule.reads, schedule.reads_last_end
        self.outlives_replacement = bool(schedule.trigger.outlives_replacement)


class ScheduleState:
    """Where one unit stands in one schedule: the turns that it has had, and when the next is due."""

    def __init__(
        self,
        schedule_type: ScheduleType,
        clock: UnitClock,
        modes: list[FailureMode],
        streams: UnitStreams,
        variables: UnitVariables | None,
    ) -> None:
        plan = schedule_type.plan
        self.type: Final = schedule_type
        self._clock: Final = clock
        self.trigger_state: Final = TriggerState(clock, tuple(modes[number] for number in plan.watched))
        self.entry: Final = CalendarEntry(plan.index)
        """The next turn, on the trigger's own clock, with the tasks that fall due at it."""
        self.entry.task_bits = schedule_type.own_task
        self._lateness: Final = streams.named(plan.stream)
        self._late = 0.0
        self.is_early = False
        """Whether the next turn is being taken before its time, at an opportunity."""
        self.trigger = schedule_type.trigger
        """The kernel, which has the present values of any formulas."""
        self._variables: Final = variables
        self.draws: Final = None if variables is None else JobDraws(variables, plan.tasks[0].stream)
        self._values: tuple[float, ...] = ()
        self._late_share = 0.5
        self._is_set_aside = False
        """Whether it stayed due when its condition was false, and so waits for the unit's next job."""

    def start(self) -> None:
        state = self.trigger_state
        state.turns, state.passed, state.last_ended, state.last_date = 0.0, -inf, 0.0, -1.0
        self.is_early, self._is_set_aside = False, self.type.waits_for_failure
        self._begin_interval()
        self.update()

    def tasks_of_next_turn(self) -> i64:
        """The schedule's own task, and the `nth` tasks that fall on the next turn."""
        tasks = self.type.own_task
        for nth in self.type.nth_tasks:
            if (i64(self.trigger_state.turns) + 1) % nth.period == 0:
                tasks |= nth.bit
        return tasks

    def _due(self) -> float:
        return inf if self._is_set_aside else self.trigger.due(self.trigger_state) + self._late

    def is_due_at_failure(self) -> bool:
        """Whether its `at_failure` trigger has counted enough failures."""
        return self.trigger.due(self.trigger_state) < inf

    def due_time(self) -> float:
        """The calendar time of the next turn, if the unit operates undisturbed."""
        return self._clock.time_at(self._due()) if self.type.trigger.on_operating_clock else self._due()

    def reschedule(self) -> None:
        """Ask the trigger, and put the next turn on the unit's calendar."""
        if self.type.nth_tasks:
            self.entry.task_bits = self.tasks_of_next_turn()
        self.entry.reschedule(self._due())

    def update(self) -> None:
        """Reschedule after a change in what the trigger reads. The timetable asks an interpreted one later anyway."""
        if self.type.is_read_after_each_job:
            self._read_formulas()
        if not self.type.is_interpreted:
            self.reschedule()

    def show_turn(self) -> None:
        """Fill in the scope for the formulas of the coming turn."""
        assert self._variables is not None
        self._variables.show_unit()
        self._variables.scope.n.number = self.trigger_state.turns + 1

    def _read_formulas(self) -> None:
        self.show_turn()
        template = self.type.template
        if template is not None:
            values = template.values()
            if values != self._values:
                self._values, self.trigger = values, template.kernel_for(values)
        if self.type.late_varies:
            self._late = self.type.late.quantile(self._late_share)

    def ask_again(self) -> None:
        """Reschedule after a job, which may have changed what the trigger's formulas and its conditions read."""
        self._is_set_aside = self.type.waits_for_failure
        self.update()

    def let_turn_pass(self) -> None:
        """Use up a turn for which no task's condition holds."""
        self.pass_turn(self._clock.now * (1 + TOLERANCE))
        self.end_turn()
        self._is_set_aside = self.due_time() <= self._clock.now * (1 + TOLERANCE)
        self.reschedule()

    def pass_turn(self, through: float) -> None:
        """Use up one turn, and with it any others that fell due up to the time `through`."""
        if self.is_early:
            through = max(through, self._end_of_early_turn())
        if self.type.template is not None:
            self.trigger.note_turn(self.trigger_state, through)
        self.trigger_state.turns += 1
        self.trigger_state.passed = through
        self._begin_interval()

    def _has_calendar_dates(self) -> bool:
        return self.type.trigger.has_fixed_dates and not self.type.trigger.on_operating_clock

    def _end_of_early_turn(self) -> float:
        self.is_early = False
        due = self.trigger.due(self.trigger_state) if self._has_calendar_dates() else inf
        return due * (1 + TOLERANCE) if due < inf else 0.0

    def early_from(self) -> float:
        """From when the next turn may be taken early. With fixed dates, the date of the last must have passed."""
        return self.trigger_state.passed if self._has_calendar_dates() else -inf

    def can_give_turn_to(self, task: i64) -> bool:
        """Whether there is a next turn, and the task falls on it."""
        falls_on_it = task == self.type.own_task or self.tasks_of_next_turn() & task != 0
        return falls_on_it and not (self.type.trigger.ends_when_never_due and self._due() == inf)

    def end_turn(self) -> None:
        """Record that the job of the last turn has ended."""
        if self.type.reads_last_end:
            self.trigger_state.last_ended = self._clock.now
        self.update()

    def restart(self) -> None:
        """Begin again after a replacement."""
        state = self.trigger_state
        if not self.type.outlives_replacement:
            state.passed, state.last_date, self.is_early = -inf, -1.0, False
            if self.type.reads_last_end:
                state.last_ended = self._clock.now
            self._begin_interval()
        elif self._due() == inf:
            # Turns that went by after the old unit had had its `count` were not missed.
            state.passed = max(state.passed, self._clock.now * (1 - TOLERANCE))
        state.turns = 0.0
        self.update()

    def _begin_interval(self) -> None:
        """Reset what the trigger counts since the last turn, and draw how late the next will be."""
        state = self.trigger_state
        state.operating_time_at_turn, state.failures, state.found_at = self._clock.operating_time, 0.0, inf
        if self.type.reads_hazard:
            state.hazard_at_turn = state.total_hazard()
        if self.draws is not None:
            self.draws.is_drawn = False
        if self.type.late_varies:
            self._late_share = self._lateness.uniform()
        else:
            self._late = self.type.late.draw(self._lateness)
