"""A crew's shift: its working hours, which repeat every period."""

from __future__ import annotations

from math import inf
from typing import Final

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.plant import logistics as model
from pmsim.simulation.core.arithmetic import exp, expm1, floor
from pmsim.simulation.core.ledger import Discounted, Measure


class _Span:
    def __init__(self, start: float, end: float, open_before: float) -> None:
        self.start, self.end, self.open_before = start, end, open_before
        """`open_before` is the open time of its period that comes before it."""
        self.following: _Span | None = None


class Hours:
    """The times at which a crew can work. This base class is always open."""

    def next_open(self, time: float) -> float:
        """`time` if it is open then, and else when it next opens."""
        return time

    def open_until(self, time: float) -> float:
        """The working time from 0 to a calendar time."""
        return time

    def open_between(self, start: float, end: float) -> float:
        """The working time between two calendar times."""
        time = self.open_until(end) - self.open_until(start) if start < end else 0.0
        return time if time > 1e-14 * end else 0.0

    def end_of_work(self, started: float, duration: float) -> float:
        """When work of this duration ends. Work that is finished just at closing time ends then, and not later."""
        return started + duration

    def discounted_between(self, start: float, end: float, rate: float) -> float:
        """The integral of e^(−rate·t) over the open time."""
        return Discounted(rate).between(start, end) / rate


class Shift(Hours):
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
        if time == inf:
            return inf
        just_after = time * (1 + TOLERANCE)
        origin, span = self._periods_in(just_after) * self._period, self._first
        while span.end <= just_after - origin:
            if span.following is None:
                return origin + self._period + self._first.start
            span = span.following
        return max(time, origin + span.start)

    def next_close(self, time: float) -> float:
        """The end of the span that is open at this time."""
        just_after = time * (1 + TOLERANCE)
        origin, span = self._periods_in(just_after) * self._period, self._first
        while span.end <= just_after - origin and span.following is not None:
            span = span.following
        return origin + span.end

    def repeats_after(self, time: float) -> bool:
        """Whether this time is a whole number of periods."""
        periods = time / self._period
        return abs(periods - floor(periods + 0.5)) <= 1e-13 * periods

    def spans_by(self, time: float) -> float:
        """About how many spans there are up to this time."""
        return len(self._spans) * time / self._period

    def open_until(self, time: float) -> float:
        periods, span = self._periods_in(time), self._first
        within = time - periods * self._period
        while span.following is not None and span.end <= within:
            span = span.following
        return periods * self._open_per_period + span.open_before + max(min(within, span.end) - span.start, 0.0)

    def end_of_work(self, started: float, duration: float) -> float:
        if duration == 0 or started == inf:
            return started
        goal = self.open_until(started) + duration
        just_short = max(goal - min(TOLERANCE * goal, duration / 2), 0.0)
        periods, span = floor(just_short / self._open_per_period), self._first
        earlier = periods * self._open_per_period
        while span.following is not None and span.following.open_before <= just_short - earlier:
            span = span.following
        return max(started, periods * self._period + span.start + (goal - earlier - span.open_before))

    def discounted_between(self, start: float, end: float, rate: float) -> float:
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


class OpenTime(Measure):
    """The time for which some hours are open, discounted at `rate` if that is not 0."""

    def __init__(self, hours: Hours, rate: float) -> None:
        self._hours, self._rate = hours, rate

    def between(self, start: float, end: float) -> float:
        if self._rate == 0:
            return self._hours.open_between(start, end)
        return self._hours.discounted_between(start, end, self._rate)


class ClosedTime(Measure):
    """The time for which `hours` are closed, of that for which the `wider` ones are open."""

    def __init__(self, hours: Hours, wider: Hours) -> None:
        self._hours, self._wider = hours, wider

    def between(self, start: float, end: float) -> float:
        return max(self._wider.open_between(start, end) - self._hours.open_between(start, end), 0.0)
