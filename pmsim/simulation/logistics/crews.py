"""A pool of crews: when its next job can start, and what its work costs. The engines keep the queue."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_kernel
from pmsim.simulation.logistics.call_out import CallOut
from pmsim.simulation.logistics.shifts import ClosedTime, Hours, OpenTime, Shift
from pmsim.simulation.logistics.weather import WeatherWindows
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.logistics import CrewPoolPlan


class CrewCalendar:
    """The exact times at which a pool can work. An engine's own clock knows them only to the rounded instant."""

    def __init__(self, pool: CrewPoolPlan, statistics: EquipmentStatistics | None) -> None:
        """Without `statistics` it serves a pilot run, in which the crews are always there and the weather is good."""
        self._is_limited = pool.count is not None
        shift, weather, call_out = Shift(pool.shift) if pool.shift else None, None, None
        if statistics is not None and pool.weather is not None:
            weather = WeatherWindows(pool.weather, shift, statistics.horizon, pool.path)
        if statistics is not None and pool.call_out is not None:
            call_out = CallOut(pool, shift, statistics)
        self.shift: Final = shift
        self.weather: Final = weather
        self.call_out: Final = call_out
        self.hours: Final[Hours | None] = shift if weather is None else weather
        """When the shift is open and the weather is good; `None` if that is always."""
        self._starts = RandomStream("weather")
        self._last_release = 0.0

    def start(self, key: i64) -> None:
        self._last_release = 0.0
        if self.weather is not None:
            self._starts.start(key)
            self.weather.start(self._starts.uniform())
        if self.call_out is not None:
            self.call_out.start(key)

    def note_release(self, time: float) -> None:
        """Record that a crew became free at this time."""
        self._last_release = max(self._last_release, time)

    def end_job(self, time: float) -> None:
        """Record when a crew's job ends, which for an online job is known in advance."""
        if self.call_out is not None:
            self.call_out.end_job(time)

    def start_of_work(self, ready: float) -> float:
        """When a crew sets out for a job that was `ready` at this time and has just been given it."""
        time = max(ready, self._last_release) if self._is_limited else ready
        if self.call_out is not None:
            time = max(time, self.call_out.arrival)
        return time if self.hours is None else self.hours.next_open(time)

    def next_service(self, now: float) -> float:
        """The first instant, from this one on, at which a free crew can take a job or must be called."""
        if self.call_out is not None:
            if self.call_out.arrival == inf:
                return max(now, instant(self.call_out.time_of_call()))
            now = max(now, instant(self.call_out.arrival))
        opens = now if self.hours is None else self.hours.next_open(now)
        return now if opens == now else instant(opens)

    def call_if_away(self) -> bool:
        """Call the crews, at their `next_service`, if they are away. Returns whether they were."""
        if self.call_out is None or self.call_out.arrival < inf:
            return False
        self.call_out.call()
        return True


class CrewAccount:
    """The waits, working time and labour cost of one pool of crews, for the jobs of one equipment."""

    def __init__(
        self, plan: EquipmentPlan, pool: CrewPoolPlan, calendar: CrewCalendar, statistics: EquipmentStatistics
    ) -> None:
        hours, shift = calendar.hours, calendar.shift or Hours()
        self.calendar: Final = calendar
        self.hours: Final = hours
        self.working: Final = EVENLY if hours is None else OpenTime(hours, 0.0)
        self.off_shift: Final = ClosedTime(shift, Hours())
        self.in_bad_weather: Final = ClosedTime(hours or shift, shift)
        self._paid: Final = statistics.discounted if hours is None else OpenTime(hours, plan.costs.discount_rate)
        self.travels, self._travel = pool.travel != 0, amount_kernel(pool.travel)
        self._ignored_travel = float(pool.ignored_travel)
        self._statistics, self._rate, self._discount_rate = statistics, pool.work_rate, plan.costs.discount_rate
        self._jobs = statistics.accumulator(f"{pool.path}/jobs")
        self._wait = statistics.accumulator(f"{pool.path}/wait")
        self._work = statistics.accumulator(f"{pool.path}/work")
        self._pool_cost = statistics.accumulator(f"cost/{pool.path}.work")
        self._equipment_cost = statistics.accumulator(f"{plan.prefix}cost/labour")

    def end_of_work(self, started: float, duration: float) -> float:
        """When work of this duration ends, given that it pauses between shifts and in bad weather."""
        return started + duration if self.hours is None else self.hours.end_of_work(started, duration)

    def end_of_travel(self, set_out: float, draws: RandomStream) -> float:
        """Draw the travel of a crew that sets out at this time, and return when its work can start."""
        arrival = self.end_of_work(set_out, self._travel.draw(draws))
        return arrival if self.hours is None else self.hours.next_open(arrival)

    def working_time(self, start: float, end: float) -> float:
        return end - start if self.hours is None else self.hours.open_between(start, end)

    def add_to_wait(self, start: float, end: float) -> None:
        horizon = self._statistics.horizon
        self._wait.add_time(min(start, horizon), min(end, horizon))

    def record_travel(self, start: float, end: float) -> None:
        """Pay for the travel to a unit that is still running, which no work order covers."""
        start, end = min(start, self._statistics.horizon), min(max(start, end), self._statistics.horizon)
        self.record_work(start, end, self.working_time(start, end))

    def record_wait(self, asked: float, started: float) -> None:
        horizon = self._statistics.horizon
        if asked < horizon * (1 - TOLERANCE):
            self._jobs.add_at(1.0, asked)
            self._wait.add_time(asked, min(started, horizon))

    def record_work(self, start: float, end: float, working: float) -> float:
        """Record a job that had a crew from `start` to `end`, for `working` of working time. Returns the cost."""
        self._work.add_over(working, start, end, self.working)
        if self._discount_rate == 0:
            return self._pay(self._rate * working, start, end)
        if self.hours is None:
            return self._pay(self._statistics.cost_over(self._rate, start, end), start, end)
        return self._pay(self._rate * self.hours.discounted_between(start, end, self._discount_rate), start, end)

    def record_instant_work(self, time: float, duration: float) -> float:
        """Pay for the drawn duration of a job in a run that ignores durations. Returns the cost."""
        return self._pay(
            self._statistics.present_value(self._rate * (duration + self._ignored_travel), time), time, time
        )

    def _pay(self, cost: float, start: float, end: float) -> float:
        self._pool_cost.add_over(cost, start, end, self._paid)
        self._equipment_cost.add_over(cost, start, end, self._paid)
        return cost
