"""All the schedules of one unit: which task comes next, and whose turns it uses up."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import Entry, earliest_of
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.scheduling.precedence import Policy
from pmsim.simulation.unit.scheduling.schedule_state import Turns

_NEVER: Final = Entry(0)


def _first_of(turns: list[Turns]) -> Entry:
    return earliest_of([each.entry for each in turns]) if turns else _NEVER


class Timetable:
    def __init__(self, policy: Policy, life: Life, turns: list[Turns]) -> None:
        self._policy: Final = policy
        self._life: Final = life
        self.turns = turns
        self._by_calendar: Final = _first_of([each for each in turns if not each.kind.trigger.by_running])
        self._by_running: Final = _first_of([each for each in turns if each.kind.trigger.by_running])
        self._called: Final = tuple(each for each in turns if each.kind.is_called)
        self._skipping: Final = tuple(each for each in turns if each.kind.plan.has("skip"))
        self._preempting = tuple(each for each in turns if each.kind.plan.has("preempt"))
        self._only: Final = turns[0] if len(turns) == 1 and not turns[0].kind.followers else None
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
        for turns in self.turns:
            turns.start()

    def next_time(self) -> float:
        """When the next task is raised, if nothing fails first."""
        if self._called:
            self._ask_again()
        if self.owed:
            return self._life.now
        return max(self._life.now, min(self._by_calendar.time, self._life.time_at(self._by_running.time)))

    def _ask_again(self) -> None:
        for turns in self._called:
            turns.ask()

    def _find_due(self, certain: i64) -> None:
        now = self._life.now
        arrived = self._by_calendar.marks_up_to(now * (1 + TOLERANCE))
        arrived |= self._by_running.marks_up_to(self._life.running + now * TOLERANCE)
        self._due = self.owed | ((arrived | certain | self._early) & ~self._begun)

    def next_task(self) -> i64:
        """The index of the job to raise, now that its time has come."""
        if self._only is not None:
            return self._only.kind.own_job
        self._find_due(0)
        decision = self._policy.decision(self._due)
        if decision.to_do & self._policy.answering:
            return self._policy.decision(decision.to_do & self._policy.answering).first_job
        overdue = decision.to_do & self.owed
        # Tasks that are owed go before any that has fallen due since, or one long task could keep the unit to itself.
        return self._policy.decision(overdue).first_job if overdue else decision.first_job

    def take_early(self, schedule: Turns) -> i64:
        """Make a schedule's coming turn due now, and return the index of the job to raise."""
        self._ask_again()
        schedule.is_early, self._early = True, schedule.claimants()
        return self.next_task()

    def take_turn(self, task: i64, schedule: Turns, has_waited: bool) -> None:
        """Raise a task: count those that it supersedes, owe the others that are due, and move the schedules on."""
        if self._only is not None:
            self._only.pass_turn(self._life.now * (1 + TOLERANCE))
            return
        if has_waited or self._called:
            self._ask_again()
            self._find_due(schedule.entry.marks)
        ruling, self._early = self._policy.decision(self._due).ruling(task), 0
        self.owed, self._begun, self._turns_in_hand = ruling.owed, ruling.begun, ruling.turns_over
        for count in ruling.superseded:
            count.add(1.0)
        for index in ruling.turns_over:
            self.turns[index].pass_turn(self._life.now * (1 + TOLERANCE))

    def end_turn(self) -> None:
        if self._only is not None:
            self._only.end_turn()
            return
        for index in self._turns_in_hand:
            self.turns[index].end_turn()

    def restart(self) -> None:
        """Begin again with a new unit."""
        for turns in self.turns:
            turns.restart()
            if not turns.kind.outlives_replacement:
                self.owed &= ~turns.kind.tasks
                self._begun &= ~turns.kind.tasks

    def skip_missed(self, down_since: float) -> None:
        """Drop the turns that fell due in the outage that has just ended, where their tasks allow that."""
        if self._skipping and (self._called or self._by_calendar.time < self._life.now):
            self._skip(down_since, self._life.now * (1 - TOLERANCE))

    def _skip(self, down_since: float, back: float) -> None:
        for turns in self._skipping:
            if self._due_since(turns, down_since) < back and self._policy.decision(turns.claimants()).skips:
                turns.pass_turn(back)
                turns.update()

    def repair_deadline(self) -> float:
        """When a task will cut short a repair that is raised now; inf if none will."""
        life, deadline = self._life, inf
        for turns in self._preempting:
            due = self._due_since(turns, life.now)
            if due < deadline and self._policy.decision(turns.claimants()).preempts:
                deadline = due
        return max(deadline, life.now) if deadline < life.horizon * (1 - TOLERANCE) else inf

    def _due_since(self, turns: Turns, since: float) -> float:
        """The time of a schedule's coming turn, unless it was due before `since` or has begun; else inf."""
        due = turns.due_time()
        return due if due >= since * (1 - TOLERANCE) and not self._begun & turns.kind.tasks else inf

    def time_superseded(self, task: i64, rivals: tuple[Turns, ...]) -> float:
        """When a turn of one of the `rivals` will supersede a task that is waiting; inf if none will."""
        time = inf
        for turns in rivals:
            if not self._begun & turns.kind.tasks and not self._policy.decision(turns.claimants() | task).to_do & task:
                time = min(time, turns.due_time())
        return time
