"""The results for each period of the horizon: the mean with its error, and the quantiles over the replications."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pmsim.results import estimates
from pmsim.results.estimates import Estimate
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Vector

LEVELS = (0.05, 0.5, 0.9, 0.95, 0.99)
"""The levels of the quantiles that are reported."""
AVAILABILITIES = ("availability", "system_availability", "production_availability")
"""These metrics are accumulated as the share of time down, so that a value near 1 loses no digits."""
SHARES = (*AVAILABILITIES, "shortfall_share")
"""The metrics that are shares of a period's length."""
_MOST_WAITING = 8_000_000


@dataclass(frozen=True)
class PeriodEstimate(Estimate):
    """A metric in one period: its mean over the replications, and the `quantiles` of a single replication."""

    quantiles: dict[float, Estimate]

    def columns(self) -> dict[str, float]:
        """The estimate as the columns of a CSV row, such as `mean`, `q95` and `q95_low`."""
        columns = {"mean": self.mean, "se": self.se, "low": self.low, "high": self.high}
        for level, quantile in self.quantiles.items():
            name = f"q{round(100 * level):02}"
            columns |= {name: quantile.mean, f"{name}_low": quantile.low, f"{name}_high": quantile.high}
        return columns


@dataclass(frozen=True)
class Period:
    """One period of the horizon, with the estimates of its metrics."""

    start: float
    end: float
    metrics: dict[str, PeriodEstimate]


@dataclass(frozen=True)
class _CoarseHistogram(Histogram):
    MOST_BINS = 512


@dataclass(frozen=True)
class _Summary:
    """The histogram and the sum of squares of one quantity in one period."""

    histogram: Histogram
    squares: float

    def __add__(self, other: Self) -> Self:
        return type(self)(self.histogram + other.histogram, self.squares + other.squares)

    @property
    def mean(self) -> float:
        return float(self.histogram.sums.sum()) / self.histogram.count

    @property
    def se(self) -> float:
        count, mean = self.histogram.count, self.mean
        variance = self.squares / count - mean**2
        if count < 2:
            return math.nan
        return math.sqrt(variance / (count - 1)) if variance > 1e-12 * mean**2 else 0.0


@dataclass(frozen=True)
class PeriodSums:
    """The summaries of replications from which the periods are estimated. Those of two blocks add up."""

    merged: dict[str, list[_Summary]]
    """By the name of a quantity, its summary in each period."""
    waiting: tuple[Mapping[str, Vector], ...] = ()
    """Batches that are not in those summaries yet. It is far quicker to summarise many at once."""

    @classmethod
    def of(cls, batch: Mapping[str, Vector]) -> Self:
        """`batch` has, for each quantity, a row for each replication and a column for each period."""
        return cls({}, (batch,))

    def __add__(self, other: Self) -> Self:
        both = type(self)(_added(self.merged, other.merged), self.waiting + other.waiting)
        is_full = sum(table.size for batch in both.waiting for table in batch.values()) > _MOST_WAITING
        return type(self)(both.summaries) if is_full else both

    @cached_property
    def summaries(self) -> dict[str, list[_Summary]]:
        """The summaries of all the replications."""
        fresh = {}
        for name in self.waiting[0] if self.waiting else ():
            rows = np.concatenate([batch[name] for batch in self.waiting]).T.copy()
            fresh[name] = [_Summary(_CoarseHistogram.of(row), float((row**2).sum())) for row in rows]
        return _added(self.merged, fresh)

    def periods(self, ends: Sequence[float], whole: Mapping[str, Estimate]) -> tuple[Period, ...]:
        """The estimates for the periods that end at `ends`.

        `whole` has the estimates over the whole horizon. They give the upper bound of a quantity that was zero in every
        period.
        """
        starts = [0.0, *ends[:-1]]
        shares = [(end - start) / ends[-1] for start, end in zip(starts, ends, strict=True)]
        series = {name: _series(name, summaries, shares, whole.get(name)) for name, summaries in self.summaries.items()}
        return tuple(
            Period(start, end, {name: by_period[place] for name, by_period in series.items()})
            for place, (start, end) in enumerate(zip(starts, ends, strict=True))
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            name: [[each.histogram.to_dict(), each.squares] for each in own] for name, own in self.summaries.items()
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            {
                name: [_Summary(_CoarseHistogram.from_dict(histogram), squares) for histogram, squares in own]
                for name, own in data.items()
            }
        )


def _added(one: dict[str, list[_Summary]], other: dict[str, list[_Summary]]) -> dict[str, list[_Summary]]:
    if not (one and other):
        return one or other
    return {name: [a + b for a, b in zip(own, other[name], strict=True)] for name, own in one.items() if name in other}


def _series(name: str, summaries: list[_Summary], shares: list[float], whole: Estimate | None) -> list[PeriodEstimate]:
    """One quantity's estimate in each period. `shares` are the periods' shares of the horizon.

    If a random quantity was always zero in a period, its interval allows for a value as large as the largest in any
    period.
    """
    largest = max(float(summary.histogram.highs[-1]) for summary in summaries)
    unseen = largest if any(summary.se for summary in summaries) else 0.0
    if whole and name in AVAILABILITIES:
        whole = estimates.complement(whole)
    by_period = []
    for summary, share in zip(summaries, shares, strict=True):
        mean = estimates.non_negative(summary.mean, summary.se, summary.histogram.count, unseen=unseen)
        if whole and not largest:
            mean = Estimate(0.0, 0.0, 0.0, whole.high / share if name in SHARES else whole.high)
        by_period.append(_with_quantiles(name, mean, summary.histogram))
    return by_period


def _with_quantiles(name: str, mean: Estimate, histogram: Histogram) -> PeriodEstimate:
    if name not in AVAILABILITIES:
        return PeriodEstimate(**vars(mean), quantiles={level: histogram.quantile(level) for level in LEVELS})
    quantiles = {level: estimates.complement(histogram.quantile(1 - level)) for level in LEVELS}
    return PeriodEstimate(**vars(estimates.complement(mean)), quantiles=quantiles)
