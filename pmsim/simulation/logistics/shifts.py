"""A crew's shift: its working hours, which repeat every period."""

from __future__ import annotations

from math import inf
from typing import Final

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.plant import logistics as model
from pmsim.simulation.core.arithmetic import exp, expm1, floor
from pmsim.simulation.core.ledger import Measure


class _Span:
    def __init__(self, start: float, end: float, open_before: float) -> None:
        self.start, self.end, self.open_before = start, end, open_before
        """`open_before` is the open time of its period that comes before it."""
        self.following: _Span | None = None


class Shift:
    """The calendar of one shift. Work goes on only while it is open."""

    def __init__(self, spec: model.Shift) -> None:
        spans: list[_Span] = []
        total = 0.0
        for start, end in sorted(spec.open):
            spans.append(_Span(start, end, total))
            total += end - start
        for place in range(1, len(spans)):
            spans[place - 1].following = spans[place]
        self._period, self._open_per_period, self._spans = spec.period, total, spans
        self._first: Final = spans[0]

    def _periods_in(self, time: float) -> float:
        return floor(time / self._period)

    def next_open(self, time: float) -> float:
        """`time` if the shift is open then, and else when it next opens."""
        if time == inf:
            return inf
        just_after = time * (1 + TOLERANCE)
        origin, span = self._periods_in(just_after) * self._period, self._first
        while span.end <= just_after - origin:
            if span.following is None:
                return origin + self._period + self._first.start
            span = span.following
        return max(time, origin + span.start)

    def _open_until(self, time: float) -> float:
        periods, span = self._periods_in(time), self._first
        within = time - periods * self._period
        while span.following is not None and span.end <= within:
            span = span.following
        return periods * self._open_per_period + span.open_before + max(min(within, span.end) - span.start, 0.0)

    def open_between(self, start: float, end: float) -> float:
        """The working time between two calendar times."""
        time = self._open_until(end) - self._open_until(start) if start < end else 0.0
        return time if time > 1e-14 * end else 0.0

    def end_of_work(self, started: float, duration: float) -> float:
        """When work of this duration ends. Work that is finished just as the shift closes ends then, not later."""
        if duration == 0 or started == inf:
            return started
        goal = self._open_until(started) + duration
        just_short = max(goal - min(TOLERANCE * goal, duration / 2), 0.0)
        periods, span = floor(just_short / self._open_per_period), self._first
        earlier = periods * self._open_per_period
        while span.following is not None and span.following.open_before <= just_short - earlier:
            span = span.following
        return max(started, periods * self._period + span.start + (goal - earlier - span.open_before))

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
        for span in self._spans:
            low, high = max(start, origin + span.start), min(end, origin + span.end)
            if low < high:
                total -= exp(-rate * low) * expm1(-rate * (high - low)) / rate
        return total


class OnShift(Measure):
    """The time for which a shift is open, discounted at `rate` if that is not 0."""

    def __init__(self, shift: Shift, rate: float) -> None:
        self._shift, self._rate = shift, rate

    def between(self, start: float, end: float) -> float:
        if self._rate == 0:
            return self._shift.open_between(start, end)
        return self._shift.discounted_between(start, end, self._rate)


class OffShift(Measure):
    """The time for which a shift is closed."""

    def __init__(self, shift: Shift) -> None:
        self._shift = shift

    def between(self, start: float, end: float) -> float:
        return max(end - start - self._shift.open_between(start, end), 0.0)
