"""Stretches of time, each of one unit."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Places = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Spans:
    """They are sorted by unit and time, and do not overlap."""

    units: Places = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    starts: Vector = field(default_factory=lambda: np.zeros(0))
    ends: Vector = field(default_factory=lambda: np.zeros(0))

    def begun_before(self, units: Places, times: Vector) -> Places:
        """How many spans are of an earlier unit, or of the same and begin before the time."""
        return self._count_below(self.starts, units, times)

    def over_by(self, units: Places, times: Vector) -> Places:
        """How many spans are of an earlier unit, or of the same and have ended at the time."""
        return self._count_below(self.ends, units, np.nextafter(times, np.inf))

    def first_of(self, units: Places) -> Places:
        """The place of each unit's first span, or where that would be."""
        counts = np.bincount(self.units + 1, minlength=int(units.max(initial=0)) + 1)
        return np.asarray(counts.cumsum()[units])

    def _count_below(self, marks: Vector, units: Places, times: Vector) -> Places:
        """A bisection within each unit, for all the times at once."""
        low, high = self.first_of(units), self.first_of(units + 1)
        while (low < high).any():
            middle = (low + high) // 2
            is_below = (low < high) & (marks.take(middle, mode="clip") < times)
            low, high = np.where(is_below, middle + 1, low), np.where(is_below, high, middle)
        return low

    def hold(self, units: Places, times: Vector) -> NDArray[np.bool_]:
        """Whether each time is after the start of a span, and no later than its end."""
        return np.asarray(self.begun_before(units, times) > self._count_below(self.ends, units, times))
