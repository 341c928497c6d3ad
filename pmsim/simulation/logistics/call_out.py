"""A crew that is away until it is called, such as a contractor or a vessel on charter."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_kernel
from pmsim.simulation.logistics.shifts import OpenTime, Shift
from pmsim.simulation.plan.logistics import CrewPoolPlan


class CallOut:
    """When one pool is called, comes and leaves, and what that costs.

    Nothing happens when it leaves, so that is worked out afterwards: when the next job joins its queue, or at the end.
    """

    def __init__(self, pool: CrewPoolPlan, shift: Shift | None, statistics: EquipmentStatistics) -> None:
        """`statistics` may be any equipment's."""
        spec, path = pool.call_out, pool.path
        assert spec is not None
        self._after: i64 = spec.after
        self._at_latest = inf if spec.at_latest is None else float(spec.at_latest)
        self._stay, self._count, self._rate = float(spec.stay), float(pool.count or 1), pool.standing_rate
        self._lead_time, self._lead_times = amount_kernel(spec.lead_time), RandomStream(f"{path}/lead time")
        self._price, self._prices = amount_kernel(spec.cost), RandomStream(f"{path}/cost")
        self._statistics, self._horizon = statistics, statistics.horizon
        self._on_shift: Final = EVENLY if shift is None else OpenTime(shift, 0.0)
        self._calls, self._on_site = statistics.accumulator(f"{path}/calls"), statistics.accumulator(f"{path}/on_site")
        self._offered = statistics.accumulator(f"{path}/offered")
        self._calls_cost = statistics.accumulator(f"cost/{path}.call_out")
        self._standing_cost = statistics.accumulator(f"cost/{path}.standing")
        self.arrival = inf
        """When it came or will come; inf while it is away and has not been called."""
        self._jobs: i64 = 0
        """How many it has in hand or waiting."""
        self._waiting_since: list[float] = []
        """While it has not been called, since when each job has waited."""
        self._last_joined = self._last_ended = self._called = 0.0
        self.log: list[tuple[float, float, float]] | None = None
        """If it is kept: when it was called, came and left, each time. None is past the horizon."""

    def start(self, key: i64) -> None:
        self._lead_times.start(key)
        self._prices.start(key)
        self.arrival, self._jobs, self._last_joined, self._last_ended = inf, 0, 0.0, 0.0
        self._waiting_since.clear()

    def join(self, since: float, time: float) -> None:
        """Count a job that joins the queue at `time`. A deferred repair may have been there before, `since` earlier."""
        if self._jobs == 0 and instant(self._departure()) < instant(time):
            self._record_stay()
        self._jobs += 1
        if self.arrival == inf:
            self._waiting_since.append(since)
            self._last_joined = max(self._last_joined, time)

    def withdraw(self, since: float, time: float) -> None:
        """Count a job that leaves the queue without a crew."""
        if self.arrival == inf:
            self._waiting_since.remove(since)
        self.end_job(time)

    def end_job(self, time: float) -> None:
        self._jobs -= 1
        self._last_ended = max(self._last_ended, time)

    def time_of_call(self) -> float:
        """When it will be called if the queue stays as it is. At the horizon it comes for nothing, so that jobs end."""
        if len(self._waiting_since) >= self._after:
            return self._last_joined
        overdue = min(self._waiting_since) + self._at_latest if self._at_latest < inf and self._jobs else inf
        return max(self._last_joined, min(overdue, self._horizon))

    def call(self) -> None:
        time = self.arrival = self._called = self.time_of_call()
        self._waiting_since.clear()
        if time < self._horizon * (1 - TOLERANCE):
            self._calls.add_at(1.0, time)
            self._calls_cost.add_at(self._statistics.present_value(self._price.draw(self._prices), time), time)
            self.arrival = min(time + self._lead_time.draw(self._lead_times), self._horizon)

    def _departure(self) -> float:
        return max(self.arrival + self._stay, self._last_ended)

    def _record_stay(self) -> None:
        start, end = self.arrival, min(self._departure(), self._horizon)
        if self.log is not None and start < inf and self._called < self._horizon * (1 - TOLERANCE):
            self.log.append((self._called, start, end))
        if start < end:
            self._on_site.add_time(start, end)
            self._offered.add_over(self._count * self._on_shift.between(start, end), start, end, self._on_shift)
            self._statistics.pay(self._standing_cost, self._count * self._rate, start, end)
        self.arrival = inf

    def close(self) -> None:
        self._record_stay()
