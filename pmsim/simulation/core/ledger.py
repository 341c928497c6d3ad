"""The ledger, which books each amount to the period in which it arises, as a run passes.

The periods are those of a budget, or the two halves of the window over which a long-run rate is averaged.
"""

from array import array
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import exp, expm1, packed


class Measure:
    """How an amount that arises over a stretch of time is spread within it. By default it is spread evenly."""

    def between(self, start: float, end: float) -> float:
        return end - start


class Discounted(Measure):
    """The present value of paying at a constant rate."""

    def __init__(self, rate: float) -> None:
        self._rate = rate

    def between(self, start: float, end: float) -> float:
        return -exp(-self._rate * start) * expm1(-self._rate * (end - start))


EVENLY: Final = Measure()


class _Period:
    def __init__(self, number: i64) -> None:
        self.number: Final = number
        self.start = self.end = 0.0
        self.before: _Period | None = None
        self.after: _Period | None = None


class Ledger:
    """The amounts of each statistic in each period. Period 0, before the first cut, is not reported."""

    def __init__(self, cuts: int, statistics: int) -> None:
        self._periods = [_Period(number) for number in range(cuts + 1)]
        for number in range(cuts):
            self._periods[number].after, self._periods[number + 1].before = (
                self._periods[number + 1],
                self._periods[number],
            )
        self._present = self._periods[0]
        self._statistics: i64 = statistics
        self._first_row: i64 = 0
        self.period: i64 = 0
        """The number of the present period, or −1 while amounts are being spread from `since` to `until`."""
        self.since = self.until = 0.0
        self.cuts: list[float] = []
        self._entries: list[float] = []
        self.packed = array("d")
        """For each entry, its place in a table by replication, period and statistic, and then its amount."""

    def start(self, cuts: list[float]) -> None:
        """Begin a replication whose periods are divided at these times."""
        if cuts is not self.cuts:
            self.cuts = cuts
            for period in self._periods:
                period.start = cuts[period.number - 1] if period.number else -inf
                period.end = cuts[period.number] if period.number < len(cuts) else inf
        self.move_to(0.0)

    def close(self) -> None:
        self._first_row += len(self._periods)
        self.packed.frombytes(packed(self._entries))
        self._entries.clear()

    def _period_of(self, time: float, near: _Period) -> _Period:
        """An instant at a cut belongs to the later period, as one at the horizon is past it."""
        period, time = near, time * (1 + TOLERANCE)
        while time >= period.end and period.after is not None:
            period = period.after
        while time < period.start and period.before is not None:
            period = period.before
        return period

    def move_to(self, time: float) -> None:
        """Book what is added from now on at this time."""
        self._present = self._period_of(time, self._present)
        self.period = self._present.number

    def spread(self, since: float, until: float) -> None:
        """Spread what is added from now on evenly between these times."""
        self.period, self.since, self.until = -1, since, until

    def period_at(self, time: float) -> i64:
        return self._period_of(time, self._present).number

    def period_over(self, start: float, end: float) -> i64:
        """The number of the period that holds all of a stretch of time; −1 if none does."""
        period = self._period_of(start, self._present)
        return period.number if end <= period.end else -1

    def book(self, statistic: i64, period: i64, amount: float) -> None:
        self._entries.append(float((self._first_row + period) * self._statistics + statistic))
        self._entries.append(amount)

    def divide(self, statistic: i64, amount: float, start: float, end: float, measure: Measure) -> None:
        """Book an amount that arises from `start` to `end`, in every period that this stretch crosses."""
        period: _Period | None = self._period_of(start, self._present)
        whole = measure.between(start, end)
        while period is not None and period.start < end:
            if not whole > 0:
                self.book(statistic, period.number, amount)
                return
            part = measure.between(max(start, period.start), min(end, period.end))
            self.book(statistic, period.number, amount * part / whole)
            period = period.after
