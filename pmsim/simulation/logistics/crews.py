"""The books of a pool of crews, as one kind of unit uses it."""

from typing import Final

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.logistics.shifts import Shift
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.logistics import CrewPoolPlan


class CrewAccount:
    def __init__(self, plan: EquipmentPlan, pool: CrewPoolPlan, statistics: EquipmentStatistics) -> None:
        self.shift: Final = Shift(pool.shift) if pool.shift else None
        self._statistics, self._rate, self._discount_rate = statistics, pool.work_rate, plan.costs.discount_rate
        self._jobs, self._wait = (
            statistics.accumulator(f"{pool.path}/jobs"),
            statistics.accumulator(f"{pool.path}/wait"),
        )
        self._work, self._cost = (
            statistics.accumulator(f"{pool.path}/work"),
            statistics.accumulator(f"cost/{pool.path}.work"),
        )
        self._own_cost = statistics.accumulator(f"{plan.prefix}cost/labour")

    def end_of_work(self, started: float, duration: float) -> float:
        return started + duration if self.shift is None else self.shift.end_of_work(started, duration)

    def book_wait(self, asked: float, started: float) -> None:
        horizon = self._statistics.horizon
        if asked < horizon * (1 - TOLERANCE):
            self._jobs.add(1.0)
            self._wait.add(min(started, horizon) - asked)

    def book_work(self, start: float, end: float) -> float:
        """A crew has had a job from `start` to `end`. Returns what that cost."""
        start, end = min(start, self._statistics.horizon), min(end, self._statistics.horizon)
        worked = end - start if self.shift is None else self.shift.open_between(start, end)
        self._work.add(worked)
        if self._discount_rate == 0:
            return self._pay(self._rate * worked)
        if self.shift is None:
            return self._pay(self._statistics.cost_over(self._rate, start, end))
        return self._pay(self._rate * self.shift.discounted_between(start, end, self._discount_rate))

    def book_untimed_work(self, time: float, duration: float) -> float:
        return self._pay(self._statistics.present_value(self._rate * duration, time))

    def _pay(self, cost: float) -> float:
        self._cost.add(cost)
        self._own_cost.add(cost)
        return cost
