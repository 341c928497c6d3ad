"""The distribution of a total over the replications, kept in bounded memory, with its quantiles and tail mean."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from pmsim.results.estimates import Estimate, critical_value, non_negative
from pmsim.results.moments import Vector


@dataclass(frozen=True)
class Histogram:
    """A histogram of non-negative values. Those of two blocks add up.

    Values share a bin if they differ only in their last `shift` bits. So the histogram is exact up to `MOST_BINS`
    distinct values, and then grows coarser. A bin keeps its count, its sum, and its least and greatest value. The
    intervals allow for its width.
    """

    MOST_BINS: ClassVar[int] = 8192
    shift: int
    counts: Vector
    sums: Vector
    lows: Vector
    highs: Vector

    @classmethod
    def of(cls, values: Vector) -> Self:
        ordered = np.sort(np.abs(values))
        return cls._grouped(0, np.ones(len(ordered)), ordered, ordered, ordered)

    def __add__(self, other: Self) -> Self:
        columns = [np.concatenate(pair) for pair in zip(self._columns(), other._columns(), strict=True)]
        order = columns[2].argsort(kind="stable")
        return self._grouped(max(self.shift, other.shift), *(column[order] for column in columns))

    def _columns(self) -> tuple[Vector, Vector, Vector, Vector]:
        return self.counts, self.sums, self.lows, self.highs

    @classmethod
    def _grouped(cls, shift: int, counts: Vector, sums: Vector, lows: Vector, highs: Vector) -> Self:
        """Merge sorted bins, with a `shift` that is raised until at most `MOST_BINS` remain."""
        # Neighbours fall in one bin when their bits differ only below the shift.
        bits = lows.view(np.int64)
        differences = bits[1:] ^ bits[:-1]
        if len(differences) >= cls.MOST_BINS:
            shift = max(shift, int(np.partition(differences, -cls.MOST_BINS)[-cls.MOST_BINS]).bit_length())
        starts = np.concatenate([[0], (differences >> shift).nonzero()[0] + 1])
        totals = (np.add.reduceat(column, starts) for column in (counts, sums))
        return cls(shift, *totals, lows[starts], np.maximum.reduceat(highs, starts))  # type: ignore[call-arg]

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    def _bin(self, rank: float) -> int:
        """The index of the bin that holds the value of this rank, counted from 1."""
        return min(int(self.counts.cumsum().searchsorted(rank)), len(self.counts) - 1)

    def quantile(self, level: float) -> Estimate:
        """A quantile, with an interval between two order statistics.

        An end of the interval is infinite if the sample is too small to have that order statistic.
        """
        count = self.count
        rank = max(math.ceil(level * count - 1e-9), 1)
        index = self._bin(rank)
        within = (rank - self.counts[:index].sum() - 1) / max(self.counts[index] - 1, 1)
        value = float(self.lows[index] + within * (self.highs[index] - self.lows[index]))
        z = critical_value(math.inf)
        spread = z * math.sqrt(count * level * (1 - level))
        first, last = math.floor(level * count - spread), math.ceil(level * count + spread) + 1
        low = float(self.lows[self._bin(first)]) if first >= 1 else -math.inf
        high = float(self.highs[self._bin(last)]) if last <= count else math.inf
        return Estimate(value, (high - low) / (2 * z), low, high)

    def share_above(self, value: float) -> float:
        """The share of the values that exceed `value`. Each bin is taken to be evenly filled."""
        width = self.highs - self.lows
        above = np.divide(self.highs - value, width, out=1.0 * (self.lows > value), where=width > 0).clip(0, 1)
        return float((above * self.counts).sum() / self.count)

    def tail_mean(self, level: float) -> Estimate:
        """The conditional value at risk (CVaR), which is the mean of the values beyond a quantile.

        It is quantile + E[(value − quantile)⁺]/(1 − level) (Rockafellar and Uryasev 2000).
        """
        count, quantile = self.count, self.quantile(level)
        excess = np.maximum(self.sums / self.counts - quantile.mean, 0) / (1 - level)
        mean = float((self.counts * excess).sum() / count)
        se = math.sqrt((self.counts * (excess - mean) ** 2).sum() / (count - 1) / count) if count > 1 else math.nan
        found = non_negative(mean, se, count)
        # With only a few values in the tail, the error of the quantile is the larger part, so it is added.
        thin = count * (1 - level) < 30
        low = found.low + (max(quantile.low, 0.0) if thin else quantile.mean)
        return Estimate(quantile.mean + mean, se, low, found.high + (quantile.high if thin else quantile.mean))

    def to_dict(self) -> dict[str, Any]:
        return {"shift": self.shift, "columns": [column.tolist() for column in self._columns()]}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["shift"], *map(np.array, data["columns"]))
