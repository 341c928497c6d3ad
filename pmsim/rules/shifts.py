"""A crew's working hours."""

import math
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model import logistics as model
from pmsim.model.elementwise import TOLERANCE
from pmsim.rules.arithmetic import count_up_to, exp, expm1


class Shift:
    def __init__(self, spec: model.Shift) -> None:
        spans = sorted(spec.open)
        self._period = spec.period
        self._starts: Final = [span[0] for span in spans]
        self._ends: Final = [span[1] for span in spans]
        before, total = [], 0.0
        for start, end in spans:
            before.append(total)
            total += end - start
        self._open_before: Final = before
        """By span, the open time of its period that comes before it."""
        self._open_per_period = total

    def _periods_in(self, time: float) -> float:
        return float(math.floor(time / self._period))

    def next_open(self, time: float) -> float:
        """`time` if the shift is open then, and else when it next opens."""
        if time == inf:
            return inf
        just_after = time * (1 + TOLERANCE)
        origin = self._periods_in(just_after) * self._period
        span = count_up_to(self._ends, just_after - origin)
        if span == len(self._ends):
            return origin + self._period + self._starts[0]
        return max(time, origin + self._starts[span])

    def _open_until(self, time: float) -> float:
        periods = self._periods_in(time)
        within = time - periods * self._period
        span: i64 = max(count_up_to(self._starts, within) - 1, 0)
        in_span = max(min(within, self._ends[span]) - self._starts[span], 0.0)
        return periods * self._open_per_period + self._open_before[span] + in_span

    def open_between(self, start: float, end: float) -> float:
        time = self._open_until(end) - self._open_until(start)
        return time if time > 1e-14 * end else 0.0

    def end_of_work(self, started: float, duration: float) -> float:
        """Work that is done just as the shift closes ends then."""
        if duration == 0 or started == inf:
            return started
        goal = self._open_until(started) + duration
        just_short = max(goal - min(TOLERANCE * goal, duration / 2), 0.0)
        periods = float(math.floor(just_short / self._open_per_period))
        earlier = periods * self._open_per_period
        span: i64 = max(count_up_to(self._open_before, just_short - earlier) - 1, 0)
        return max(started, periods * self._period + self._starts[span] + (goal - earlier - self._open_before[span]))

    def discounted_between(self, start: float, end: float, rate: float) -> float:
        """The integral of e^(−rate·t) over the open time."""
        first, last = self._periods_in(start), self._periods_in(end)
        if first == last:
            return self._discounted_in(first, start, end, rate)
        # The whole periods between them are a geometric series.
        series = expm1(-rate * self._period * (last - first - 1)) / expm1(-rate * self._period)
        whole = series * self._discounted_in(first + 1, start, inf, rate)
        return self._discounted_in(first, start, end, rate) + whole + self._discounted_in(last, start, end, rate)

    def _discounted_in(self, period: float, start: float, end: float, rate: float) -> float:
        origin, total = period * self._period, 0.0
        for span in range(len(self._starts)):
            low, high = max(start, origin + self._starts[span]), min(end, origin + self._ends[span])
            if low < high:
                total -= exp(-rate * low) * expm1(-rate * (high - low)) / rate
        return total
