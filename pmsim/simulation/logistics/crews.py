"""A pool of crews: when its next job can start, and what its work costs. The engines keep the queue."""

from typing import Final

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.logistics.shifts import OffShift, OnShift, Shift
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.logistics import CrewPoolPlan


class CrewCalendar:
    """The exact times at which a pool can work. An engine's own clock knows them only to the rounded instant."""

    def __init__(self, pool: CrewPoolPlan) -> None:
        self._is_limited = pool.count is not None
        self._shift: Final = Shift(pool.shift) if pool.shift else None
        self._last_release = 0.0

    def start(self) -> None:
        self._last_release = 0.0

    def note_release(self, time: float) -> None:
        """Record that a crew became free at this time."""
        self._last_release = max(self._last_release, time)

    def start_of_work(self, ready: float) -> float:
        """When a job starts that was `ready` at this time and has just been given a crew."""
        return self.next_open(max(ready, self._last_release) if self._is_limited else ready)

    def next_open(self, time: float) -> float:
        """The first time, from this one on, at which the crews are on shift."""
        return time if self._shift is None else self._shift.next_open(time)


class CrewAccount:
    """The waits, working time and labour cost of one pool of crews, for the jobs of one equipment."""

    def __init__(self, plan: EquipmentPlan, pool: CrewPoolPlan, statistics: EquipmentStatistics) -> None:
        shift = Shift(pool.shift) if pool.shift else None
        self.shift: Final = shift
        self.on_shift: Final = EVENLY if shift is None else OnShift(shift, 0.0)
        self.off_shift: Final = EVENLY if shift is None else OffShift(shift)
        self._paid: Final = statistics.discounted if shift is None else OnShift(shift, plan.costs.discount_rate)
        self._statistics, self._rate, self._discount_rate = statistics, pool.work_rate, plan.costs.discount_rate
        self._jobs = statistics.accumulator(f"{pool.path}/jobs")
        self._wait = statistics.accumulator(f"{pool.path}/wait")
        self._work = statistics.accumulator(f"{pool.path}/work")
        self._pool_cost = statistics.accumulator(f"cost/{pool.path}.work")
        self._equipment_cost = statistics.accumulator(f"{plan.prefix}cost/labour")

    def end_of_work(self, started: float, duration: float) -> float:
        """When work of this duration ends, given that it pauses between shifts."""
        return started + duration if self.shift is None else self.shift.end_of_work(started, duration)

    def time_on_shift(self, start: float, end: float) -> float:
        return end - start if self.shift is None else self.shift.open_between(start, end)

    def record_wait(self, asked: float, started: float) -> None:
        horizon = self._statistics.horizon
        if asked < horizon * (1 - TOLERANCE):
            self._jobs.add_at(1.0, asked)
            self._wait.add_time(asked, min(started, horizon))

    def record_work(self, start: float, end: float, on_shift: float) -> float:
        """Record a job that had a crew from `start` to `end`, for `on_shift` of working time. Returns the cost."""
        self._work.add_over(on_shift, start, end, self.on_shift)
        if self._discount_rate == 0:
            return self._pay(self._rate * on_shift, start, end)
        if self.shift is None:
            return self._pay(self._statistics.cost_over(self._rate, start, end), start, end)
        return self._pay(self._rate * self.shift.discounted_between(start, end, self._discount_rate), start, end)

    def record_instant_work(self, time: float, duration: float) -> float:
        """Pay for the drawn duration of a job in a run that ignores durations. Returns the cost."""
        return self._pay(self._statistics.present_value(self._rate * duration, time), time, time)

    def _pay(self, cost: float, start: float, end: float) -> float:
        self._pool_cost.add_over(cost, start, end, self._paid)
        self._equipment_cost.add_over(cost, start, end, self._paid)
        return cost
