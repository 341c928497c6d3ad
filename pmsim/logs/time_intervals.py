"""Intervals of time that each belong to one unit, such as windows of observation or outages."""

from dataclasses import dataclass, field

import numpy as np

from pmsim.former_names import former_names
from pmsim.logs.arrays import Indices, Mask, Vector


@former_names(begun_before="count_begun_before", over_by="count_ended_by", hold="contain")
@dataclass(frozen=True, eq=False)
class TimeIntervals:
    """Intervals as parallel arrays, sorted by unit and then by time. The intervals of one unit do not overlap."""

    units: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    starts: Vector = field(default_factory=lambda: np.zeros(0))
    ends: Vector = field(default_factory=lambda: np.zeros(0))

    def count_begun_before(self, units: Indices, times: Vector) -> Indices:
        """For each unit and time, count the intervals of earlier units, and its own that start before the time."""
        return self._count_below(self.starts, units, times)

    def count_ended_by(self, units: Indices, times: Vector) -> Indices:
        """For each unit and time, count the intervals of earlier units, and its own that have ended by the time."""
        return self._count_below(self.ends, units, np.nextafter(times, np.inf))

    def first_of(self, units: Indices) -> Indices:
        """The index of each unit's first interval, or the index at which that would be inserted."""
        counts = np.bincount(self.units + 1, minlength=int(units.max(initial=0)) + 1)
        return np.asarray(counts.cumsum()[units])

    def _count_below(self, marks: Vector, units: Indices, times: Vector) -> Indices:
        """Bisect `marks` within each unit's intervals, for all the times at once."""
        low, high = self.first_of(units), self.first_of(units + 1)
        while (low < high).any():
            middle = (low + high) // 2
            is_below = (low < high) & (marks.take(middle, mode="clip") < times)
            low, high = np.where(is_below, middle + 1, low), np.where(is_below, high, middle)
        return low

    def contain(self, units: Indices, times: Vector) -> Mask:
        """Whether each time lies in an interval (start, end] of its unit."""
        return np.asarray(self.count_begun_before(units, times) > self._count_below(self.ends, units, times))
