"""All the schedules of one unit: which task comes next, and whose turns it uses up."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.scheduling.precedence import Policy
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState

_NEVER: Final = CalendarEntry(0)


def _first_of(turns: list[ScheduleState]) -> CalendarEntry:
    return earliest_of([each.entry for each in turns]) if turns else _NEVER


class Timetable:
    def __init__(self, policy: Policy, clock: UnitClock, turns: list[ScheduleState]) -> None:
        self._policy: Final = policy
        self._clock: Final = clock
        self.schedules = turns
        self._by_calendar: Final = _first_of([each for each in turns if not each.type.trigger.by_running])
        self._by_running: Final = _first_of([each for each in turns if each.type.trigger.by_running])
        self._called: Final = tuple(each for each in turns if each.type.is_called)
        self._skipping: Final = tuple(each for each in turns if each.type.plan.has_if_down("skip"))
        self._preempting = tuple(each for each in turns if each.type.plan.has_if_down("preempt"))
        self._only: Final = turns[0] if len(turns) == 1 and not turns[0].type.followers else None
        """The schedule, if there is just one task. Nothing can then be due with it."""
        self.owed: i64 = 0
        """The tasks that fell due with one that went first."""
        self._begun: i64 = 0
        """All the tasks of their schedules."""
        self._due: i64 = 0
        self._early: i64 = 0
        self._turns_in_hand: list[int] = []

    def start(self) -> None:
        self.owed = self._begun = self._early = 0
        for turns in self.schedules:
            turns.start()

    def next_time(self) -> float:
        """When the next task is raised, if nothing fails first."""
        if self._called:
            self._ask_again()
        if self.owed:
            return self._clock.now
        return max(self._clock.now, min(self._by_calendar.time, self._clock.time_at(self._by_running.time)))

    def _ask_again(self) -> None:
        for turns in self._called:
            turns.reschedule()

    def _find_due(self, certain: i64) -> None:
        now = self._clock.now
        arrived = self._by_calendar.tasks_due_by(now * (1 + TOLERANCE))
        arrived |= self._by_running.tasks_due_by(self._clock.operating_time + now * TOLERANCE)
        self._due = self.owed | ((arrived | certain | self._early) & ~self._begun)

    def next_task(self) -> i64:
        """The index of the job to raise, now that its time has come."""
        if self._only is not None:
            return self._only.type.own_job
        self._find_due(0)
        decision = self._policy.decision(self._due)
        if decision.to_do & self._policy.answering:
            return self._policy.decision(decision.to_do & self._policy.answering).first_job
        overdue = decision.to_do & self.owed
        # Tasks that are owed go before any that has fallen due since, or one long task could keep the unit to itself.
        return self._policy.decision(overdue).first_job if overdue else decision.first_job

    def take_early(self, schedule: ScheduleState) -> i64:
        """Make a schedule's coming turn due now, and return the index of the job to raise."""
        self._ask_again()
        schedule.is_early, self._early = True, schedule.tasks_of_next_turn()
        return self.next_task()

    def take_turn(self, task: i64, schedule: ScheduleState, has_waited: bool) -> None:
        """Raise a task: count those that it supersedes, owe the others that are due, and move the schedules on."""
        if self._only is not None:
            self._only.pass_turn(self._clock.now * (1 + TOLERANCE))
            return
        if has_waited or self._called:
            self._ask_again()
            self._find_due(schedule.entry.task_bits)
        ruling, self._early = self._policy.decision(self._due).ruling(task), 0
        self.owed, self._begun, self._turns_in_hand = ruling.owed, ruling.begun, ruling.turns_over
        for count in ruling.superseded:
            count.add(1.0)
        for index in ruling.turns_over:
            self.schedules[index].pass_turn(self._clock.now * (1 + TOLERANCE))

    def end_turn(self) -> None:
        if self._only is not None:
            self._only.end_turn()
            return
        for index in self._turns_in_hand:
            self.schedules[index].end_turn()

    def restart(self) -> None:
        """Begin again with a new unit."""
        for turns in self.schedules:
            turns.restart()
            if not turns.type.outlives_replacement:
                self.owed &= ~turns.type.tasks
                self._begun &= ~turns.type.tasks

    def skip_missed(self, down_since: float) -> None:
        """Drop the turns that fell due in the outage that has just ended, where their tasks allow that."""
        if self._skipping and (self._called or self._by_calendar.time < self._clock.now):
            self._skip(down_since, self._clock.now * (1 - TOLERANCE))

    def _skip(self, down_since: float, back: float) -> None:
        for turns in self._skipping:
            if self._due_since(turns, down_since) < back and self._policy.decision(turns.tasks_of_next_turn()).skips:
                turns.pass_turn(back)
                turns.update()

    def repair_deadline(self) -> float:
        """When a task will cut short a repair that is raised now; inf if none will."""
        clock, deadline = self._clock, inf
        for turns in self._preempting:
            due = self._due_since(turns, clock.now)
            if due < deadline and self._policy.decision(turns.tasks_of_next_turn()).preempts:
                deadline = due
        return max(deadline, clock.now) if deadline < clock.horizon * (1 - TOLERANCE) else inf

    def _due_since(self, turns: ScheduleState, since: float) -> float:
        """The time of a schedule's coming turn, unless it was due before `since` or has begun; else inf."""
        due = turns.due_time()
        return due if due >= since * (1 - TOLERANCE) and not self._begun & turns.type.tasks else inf

    def time_superseded(self, task: i64, rivals: tuple[ScheduleState, ...]) -> float:
        """When a turn of one of the `rivals` will supersede a task that is waiting; inf if none will."""
        time = inf
        for turns in rivals:
            if (
                not self._begun & turns.type.tasks
                and not self._policy.decision(turns.tasks_of_next_turn() | task).to_do & task
            ):
                time = min(time, turns.due_time())
        return time
