"""Precedence: which tasks are done, and in what order, when several are due together.

`plan/precedence.py` works the answers out, and this module keeps them in compiled form. A set of tasks is a whole
number with one bit for each task.
"""

from mypy_extensions import i64

from pmsim.simulation.core.statistics import Accumulator, EquipmentStatistics
from pmsim.simulation.plan.equipment import EquipmentPlan


class TaskOutcome:
    """What raising one task does to the other tasks that are due with it."""

    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics, task: int, due: int) -> None:
        settled = plan.precedence.settled_by(task, due)
        overdue = due & ~settled
        self.overdue: i64 = overdue
        """The tasks that must still be done."""
        self.in_open_turns: i64 = sum(each.task_bits for each in plan.schedules if each.task_bits & overdue)
        """All the tasks that share a schedule with one of those."""
        self.superseded: list[Accumulator] = [
            statistics.accumulator(job.superseded_statistic)
            for job in plan.tasks
            if job.bit & settled and job.bit != task
        ]
        """The counts of the tasks that it supersedes."""
        self.finished_schedules: list[int] = [
            each.index for each in plan.schedules if each.task_bits & settled and not each.task_bits & overdue
        ]
        """The schedules whose turn is now over."""


class DueTasks:
    """A set of tasks that are due together, with those of them that are done and the one that goes first."""

    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics, due: int) -> None:
        to_do, if_down = plan.precedence.to_do(due), plan.precedence.if_down(due)
        self._plan, self._statistics = plan, statistics
        self.due: i64 = due
        self.to_do: i64 = to_do
        """Those that no other supersedes."""
        self.first_job: i64 = plan.first_listed(to_do)
        self.skips, self.preempts = if_down == "skip", if_down == "preempt"
        self._first_task: i64 = to_do & -to_do
        self._first_outcome = TaskOutcome(plan, statistics, to_do & -to_do, due)
        self._other_outcomes: dict[int, TaskOutcome] = {}

    def outcome_of(self, task: i64) -> TaskOutcome:
        if task == self._first_task:
            return self._first_outcome
        if task not in self._other_outcomes:
            self._other_outcomes[task] = TaskOutcome(self._plan, self._statistics, task, self.due)
        return self._other_outcomes[task]


class PrecedenceTable:
    """A cache of `DueTasks`, by the set of tasks, which all the units of an equipment share."""

    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics) -> None:
        self._plan, self._statistics = plan, statistics
        self.after_findings: i64 = sum(task.bit for task in plan.tasks if task.follows_finding)
        """The tasks that an inspection's findings raise. They go before any other."""
        self._by_set: dict[int, DueTasks] = {}
        self._latest = DueTasks(plan, statistics, 0)

    def when_due(self, due: i64) -> DueTasks:
        if due != self._latest.due:
            self._latest = self._look_up(due)
        return self._latest

    def _look_up(self, due: int) -> DueTasks:
        tasks = self._by_set.get(due)
        if tasks is None:
            tasks = self._by_set[due] = DueTasks(self._plan, self._statistics, due)
        return tasks
