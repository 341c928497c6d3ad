"""The schedules as they are in every unit, and what becomes of tasks that are due together.

A set of tasks is a whole number with one bit for each. The plan decides; its answers are kept here, by the set.
"""

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.statistics import Accumulator, EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_of
from pmsim.simulation.kernels.triggers import Called, trigger_of
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import SchedulePlan


class Follower:
    """An `nth` task, which claims every `period`-th turn of a schedule."""

    def __init__(self, bit: i64, period: i64) -> None:
        self.bit, self.period = bit, period


class ScheduleType:
    def __init__(self, schedule: SchedulePlan) -> None:
        owner = schedule.tasks[0]
        self.plan = schedule
        self.trigger: Final = trigger_of(schedule.trigger, owner.path)
        self.late: Final = amount_of(schedule.late)
        self.is_called = isinstance(self.trigger, Called)
        self.tasks: i64 = schedule.task_bits
        self.own_task: i64 = owner.bit
        self.own_job: i64 = owner.index
        self.followers: Final = tuple(Follower(job.bit, min(job.period, 2**62)) for job in schedule.tasks[1:])
        self.reads_hazard, self.notes_ends = "hazard" in schedule.reads, schedule.reads_last_end
        self.outlives_replacement = bool(schedule.trigger.outlives_replacement)


class Ruling:
    """What raising one task does to the set of those that are due."""

    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics, task: int, due: int) -> None:
        settled = plan.precedence.settled_by(task, due)
        owed = due & ~settled
        self.owed: i64 = owed
        """The tasks that must still be done."""
        self.begun: i64 = sum(schedule.task_bits for schedule in plan.schedules if schedule.task_bits & owed)
        """All the tasks of their schedules."""
        self.superseded: list[Accumulator] = [
            statistics.accumulator(job.superseded_statistic)
            for job in plan.tasks
            if job.bit & settled and job.bit != task
        ]
        self.turns_over: list[int] = [
            schedule.index
            for schedule in plan.schedules
            if schedule.task_bits & settled and not schedule.task_bits & owed
        ]


class Decision:
    """What follows when a set of tasks is due."""

    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics, due: int) -> None:
        to_do, if_down = plan.precedence.to_do(due), plan.precedence.if_down(due)
        self._plan, self._statistics = plan, statistics
        self.due: i64 = due
        self.to_do: i64 = to_do
        self.first_job: i64 = plan.first_listed(to_do)
        self.skips, self.preempts = if_down == "skip", if_down == "preempt"
        self._first_task: i64 = to_do & -to_do
        self._first_ruling = Ruling(plan, statistics, to_do & -to_do, due)
        self._other_rulings: dict[int, Ruling] = {}

    def ruling(self, task: i64) -> Ruling:
        if task == self._first_task:
            return self._first_ruling
        if task not in self._other_rulings:
            self._other_rulings[task] = Ruling(self._plan, self._statistics, task, self.due)
        return self._other_rulings[task]


class Policy:
    def __init__(self, plan: EquipmentPlan, statistics: EquipmentStatistics) -> None:
        self._plan, self._statistics = plan, statistics
        self.schedules = [ScheduleType(schedule) for schedule in plan.schedules]
        self.answering: i64 = sum(task.bit for task in plan.tasks if task.follows_finding)
        """The tasks that findings raise."""
        self._decisions: dict[int, Decision] = {}
        self._latest = Decision(plan, statistics, 0)

    def decision(self, due: i64) -> Decision:
        if due != self._latest.due:
            self._latest = self._look_up(due)
        return self._latest

    def _look_up(self, due: int) -> Decision:
        decision = self._decisions.get(due)
        if decision is None:
            decision = self._decisions[due] = Decision(self._plan, self._statistics, due)
        return decision
