"""The schedules as they are in every unit, and what becomes of tasks that are due together.

A set of tasks is a whole number with one bit for each. The plan decides; its answers are kept here, by the set.
"""

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.statistics import Books, Total
from pmsim.simulation.kernels.distributions import amount_of
from pmsim.simulation.kernels.triggers import Called, trigger_of
from pmsim.simulation.plan.equipment import KindPlan
from pmsim.simulation.plan.jobs import Schedule


class Follower:
    """An `nth` task, which claims every `period`-th turn of a schedule."""

    def __init__(self, bit: i64, period: i64) -> None:
        self.bit, self.period = bit, period


class ScheduleKind:
    def __init__(self, schedule: Schedule) -> None:
        owner = schedule.owners[0]
        self.plan = schedule
        self.trigger: Final = trigger_of(schedule.trigger, owner.path)
        self.late: Final = amount_of(schedule.late)
        self.is_called = isinstance(self.trigger, Called)
        self.tasks: i64 = schedule.tasks
        self.own_task: i64 = owner.bit
        self.own_job: i64 = owner.index
        self.followers: Final = tuple(Follower(job.bit, min(job.period, 2**62)) for job in schedule.owners[1:])
        self.reads_hazard, self.notes_ends = "hazard" in schedule.reads, schedule.notes_ends
        self.outlives_replacement = bool(schedule.trigger.outlives_replacement)


class Ruling:
    """What raising one task does to the set of those that are due."""

    def __init__(self, plan: KindPlan, books: Books, task: int, due: int) -> None:
        settled = plan.precedence.settled_by(task, due)
        owed = due & ~settled
        self.owed: i64 = owed
        """The tasks that must still be done."""
        self.begun: i64 = sum(schedule.tasks for schedule in plan.schedules if schedule.tasks & owed)
        """All the tasks of their schedules."""
        self.superseded: list[Total] = [
            books.total(job.superseded_tally) for job in plan.tasks if job.bit & settled and job.bit != task
        ]
        self.turns_over: list[int] = [
            schedule.index for schedule in plan.schedules if schedule.tasks & settled and not schedule.tasks & owed
        ]


class Decision:
    """What follows when a set of tasks is due."""

    def __init__(self, plan: KindPlan, books: Books, due: int) -> None:
        to_do, if_down = plan.precedence.to_do(due), plan.precedence.if_down(due)
        self._plan, self._books = plan, books
        self.due: i64 = due
        self.to_do: i64 = to_do
        self.first_job: i64 = plan.first_listed(to_do)
        self.skips, self.preempts = if_down == "skip", if_down == "preempt"
        self._first_task: i64 = to_do & -to_do
        self._first_ruling = Ruling(plan, books, to_do & -to_do, due)
        self._other_rulings: dict[int, Ruling] = {}

    def ruling(self, task: i64) -> Ruling:
        if task == self._first_task:
            return self._first_ruling
        if task not in self._other_rulings:
            self._other_rulings[task] = Ruling(self._plan, self._books, task, self.due)
        return self._other_rulings[task]


class Policy:
    def __init__(self, plan: KindPlan, books: Books) -> None:
        self._plan, self._books = plan, books
        self.schedules = [ScheduleKind(schedule) for schedule in plan.schedules]
        self.answering: i64 = sum(task.bit for task in plan.tasks if task.answers_finding)
        """The tasks that findings raise."""
        self._decisions: dict[int, Decision] = {}
        self._latest = Decision(plan, books, 0)

    def decision(self, due: i64) -> Decision:
        if due != self._latest.due:
            self._latest = self._look_up(due)
        return self._latest

    def _look_up(self, due: int) -> Decision:
        decision = self._decisions.get(due)
        if decision is None:
            decision = self._decisions[due] = Decision(self._plan, self._books, due)
        return decision
