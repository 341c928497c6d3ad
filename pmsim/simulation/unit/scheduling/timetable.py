"""All the schedules of one unit: which task comes next, and which turns it uses up."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.plan.jobs import NO_JOB
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.scheduling.precedence import PrecedenceTable
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState

_NEVER: Final = CalendarEntry(0)


def _first_of(schedules: list[ScheduleState]) -> CalendarEntry:
    return earliest_of([each.entry for each in schedules]) if schedules else _NEVER


class Timetable:
    """One unit's planned work. A set of tasks is a whole number with one bit for each task."""

    def __init__(
        self, precedence: PrecedenceTable, clock: UnitClock, schedules: list[ScheduleState], jobs: list[UnitJob]
    ) -> None:
        self._precedence: Final = precedence
        self._clock: Final = clock
        self._schedules = schedules
        self._by_calendar: Final = _first_of([each for each in schedules if not each.type.trigger.on_operating_clock])
        self._by_operation: Final = _first_of([each for each in schedules if each.type.trigger.on_operating_clock])
        self._interpreted: Final = tuple(each for each in schedules if each.type.is_interpreted)
        self._skipping: Final = tuple(each for each in schedules if each.type.plan.has_if_down("skip"))
        self._preempting = tuple(each for each in schedules if each.type.plan.has_if_down("preempt"))
        self._on_intensity: Final = tuple(each for each in schedules if each.type.plan.depends_on == "intensity")
        self._jobs: Final = tuple(jobs)
        self._has_conditions = any(job.formulas is not None and job.formulas.type.condition is not None for job in jobs)
        self._declined: i64 = 0
        """The tasks whose condition was false, while another task of the same turn is still to be done."""
        self.last_declined = jobs[0]
        is_alone = len(schedules) == 1 and not schedules[0].type.nth_tasks and not self._has_conditions
        self._only: Final = schedules[0] if is_alone else None
        """The schedule, if there is just one task. Nothing can then be due together with it."""
        self.overdue: i64 = 0
        """The tasks that fell due together with one that went first, and must still be done."""
        self._in_open_turns: i64 = 0
        """All the tasks that share a schedule with an overdue one. Those schedules have not moved on yet."""
        self._due: i64 = 0
        self._early: i64 = 0
        self._schedules_of_job: list[int] = []
        """The schedules whose turn the job in hand has used up."""

    def start(self) -> None:
        self.overdue = self._in_open_turns = self._early = self._declined = 0
        for schedule in self._schedules:
            schedule.start()

    def next_time(self) -> float:
        """When the next task is raised, if nothing fails first."""
        if self._interpreted:
            self._reschedule_interpreted()
        if self.overdue:
            return self._clock.now
        return max(self._clock.now, min(self._by_calendar.time, self._clock.time_at(self._by_operation.time)))

    def next_operating_time(self) -> float:
        """The operating time at which the first task on that clock falls due."""
        return self._by_operation.time

    def _reschedule_interpreted(self) -> None:
        for schedule in self._interpreted:
            schedule.reschedule()

    def update_intensity_triggers(self) -> None:
        """Reschedule after the unit has operated past a due time: its intensity may have fallen below the level."""
        for schedule in self._on_intensity:
            schedule.update()

    def _find_due(self, certain: i64) -> None:
        now = self._clock.now
        arrived = self._by_calendar.tasks_due_by(now * (1 + TOLERANCE))
        arrived |= self._by_operation.tasks_due_by(self._clock.operating_time + now * TOLERANCE)
        self._due = self.overdue | ((arrived | certain | self._early) & ~(self._in_open_turns | self._declined))

    def next_task(self) -> i64:
        """The index of the job to raise, now that a task is due; `NO_JOB` if no due task's condition holds."""
        if self._only is not None:
            return self._only.type.own_job
        self._find_due(0)
        return self._first_that_holds() if self._has_conditions else self._first_due()

    def _first_that_holds(self) -> i64:
        while self._due:
            task = self._jobs[self._first_due()]
            if task.condition_holds():
                return task.type.index
            self._decline(task)
        return NO_JOB

    def _decline(self, task: UnitJob) -> None:
        """Take a task out of those that are due. Its turn passes, unless another task of that turn is left."""
        schedule, others = task.schedule, ~task.type.bit
        assert schedule is not None
        self._due, self.overdue, self._early = self._due & others, self.overdue & others, self._early & others
        self._declined, self.last_declined = self._declined | task.type.bit, task
        if not self._due & schedule.type.task_bits:
            self._declined &= ~schedule.type.task_bits
            self._in_open_turns &= ~schedule.type.task_bits
            schedule.let_turn_pass()

    def make_due(self, schedule: ScheduleState) -> None:
        """Make a schedule's task due now, as for a replacement in place of a repair."""
        self._find_due(schedule.type.own_task)

    def _first_due(self) -> i64:
        due = self._precedence.when_due(self._due)
        if due.to_do & self._precedence.after_findings:
            return self._precedence.when_due(due.to_do & self._precedence.after_findings).first_job
        overdue = due.to_do & self.overdue
        # Overdue tasks go before any that has fallen due since, or one long task could keep the unit to itself.
        return self._precedence.when_due(overdue).first_job if overdue else due.first_job

    def take_early(self, schedule: ScheduleState) -> i64:
        """Make a schedule's next turn due now, and return the index of the job to raise."""
        self._reschedule_interpreted()
        schedule.is_early, self._early = True, schedule.tasks_of_next_turn()
        return self.next_task()

    def take_turn(self, task: i64, schedule: ScheduleState, has_waited: bool) -> None:
        """Record a raised task: count those that it supersedes, keep the rest overdue, and move the schedules on."""
        if self._only is not None:
            self._only.pass_turn(self._clock.now * (1 + TOLERANCE))
            return
        if has_waited or self._interpreted:
            self._reschedule_interpreted()
            self._find_due(schedule.entry.task_bits)
        outcome, self._early = self._precedence.when_due(self._due).outcome_of(task), 0
        self.overdue, self._in_open_turns = outcome.overdue, outcome.in_open_turns
        self._schedules_of_job = outcome.finished_schedules
        for count in outcome.superseded:
            count.add(1.0)
        for index in outcome.finished_schedules:
            self._schedules[index].pass_turn(self._clock.now * (1 + TOLERANCE))
            self._declined &= ~self._schedules[index].type.task_bits

    def end_turn(self) -> None:
        """Record that the task in hand has ended."""
        if self._only is not None:
            self._only.end_turn()
            return
        for index in self._schedules_of_job:
            self._schedules[index].end_turn()

    def restart(self) -> None:
        """Begin again after a replacement."""
        for schedule in self._schedules:
            schedule.restart()
            if not schedule.type.outlives_replacement:
                self.overdue &= ~schedule.type.task_bits
                self._declined &= ~schedule.type.task_bits
                self._in_open_turns &= ~schedule.type.task_bits

    def skip_missed(self, down_since: float) -> None:
        """Drop the turns that fell due in the outage that has just ended, if their tasks have `if_down = "skip"`."""
        if self._skipping and (self._interpreted or self._by_calendar.time < self._clock.now):
            self._skip(down_since, self._clock.now * (1 - TOLERANCE))

    def _skip(self, down_since: float, back: float) -> None:
        for schedule in self._skipping:
            was_missed = self._due_since(schedule, down_since) < back
            if was_missed and self._precedence.when_due(schedule.tasks_of_next_turn()).skips:
                schedule.pass_turn(back)
                schedule.update()

    def repair_deadline(self) -> float:
        """When a task will preempt a repair that is raised now; inf if none will."""
        clock, deadline = self._clock, inf
        for schedule in self._preempting:
            due = self._due_since(schedule, clock.now)
            if due < deadline and self._precedence.when_due(schedule.tasks_of_next_turn()).preempts:
                deadline = due
        return max(deadline, clock.now) if deadline < clock.horizon * (1 - TOLERANCE) else inf

    def _due_since(self, schedule: ScheduleState, since: float) -> float:
        """The time of a schedule's next turn; inf if it was due before `since`, or if its turn is already open."""
        due = schedule.due_time()
        return due if due >= since * (1 - TOLERANCE) and not self._in_open_turns & schedule.type.task_bits else inf

    def time_superseded(self, task: i64, superseding: tuple[ScheduleState, ...]) -> float:
        """When a turn of one of these schedules will supersede a task that is waiting; inf if none will."""
        time = inf
        for schedule in superseding:
            is_open = self._in_open_turns & schedule.type.task_bits
            if not is_open and not self._precedence.when_due(schedule.tasks_of_next_turn() | task).to_do & task:
                time = min(time, schedule.due_time())
        return time
