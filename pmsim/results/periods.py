"""What happens in each period of the horizon: the mean with its error, and the spread between replications."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pmsim.results import estimates
from pmsim.results.estimates import Estimate
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Vector

LEVELS = (0.05, 0.5, 0.9, 0.95, 0.99)
AVAILABILITIES = ("availability", "system_availability")
"""These are kept as the share of time down, which loses no digits."""


@dataclass(frozen=True)
class PeriodEstimate(Estimate):
    """The mean over the replications, and the `quantiles` of a single one."""

    quantiles: dict[float, Estimate]

    def columns(self) -> dict[str, float]:
        columns = {"mean": self.mean, "se": self.se, "low": self.low, "high": self.high}
        for level, quantile in self.quantiles.items():
            name = f"q{round(100 * level):02}"
            columns |= {name: quantile.mean, f"{name}_low": quantile.low, f"{name}_high": quantile.high}
        return columns


@dataclass(frozen=True)
class Period:
    start: float
    end: float
    metrics: dict[str, PeriodEstimate]


@dataclass(frozen=True)
class _CoarseHistogram(Histogram):
    MOST_BINS = 512


@dataclass(frozen=True)
class _Tally:
    """One quantity in one period."""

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
    tallies: dict[str, list[_Tally]]
    """By quantity, one for each period."""

    @classmethod
    def of(cls, periods: Sequence[Mapping[str, Vector]]) -> Self:
        def tally(values: Vector) -> _Tally:
            return _Tally(_CoarseHistogram.of(values), float((values**2).sum()))

        return cls({name: [tally(period[name]) for period in periods] for name in periods[0]})

    def __add__(self, other: Self) -> Self:
        return type(self)(
            {name: [a + b for a, b in zip(own, other.tallies[name], strict=True)] for name, own in self.tallies.items()}
        )

    def periods(self, ends: Sequence[float], whole: Mapping[str, Estimate]) -> tuple[Period, ...]:
        """`whole` has the estimates over the whole horizon, which allow for events that the run saw too seldom."""
        starts = [0.0, *ends[:-1]]
        shares = [(end - start) / ends[-1] for start, end in zip(starts, ends, strict=True)]
        series = {name: _series(name, tallies, shares, whole.get(name)) for name, tallies in self.tallies.items()}
        return tuple(
            Period(start, end, {name: spreads[place] for name, spreads in series.items()})
            for place, (start, end) in enumerate(zip(starts, ends, strict=True))
        )

    def to_dict(self) -> dict[str, Any]:
        return {name: [[each.histogram.to_dict(), each.squares] for each in own] for name, own in self.tallies.items()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            {
                name: [_Tally(_CoarseHistogram.from_dict(histogram), squares) for histogram, squares in own]
                for name, own in data.items()
            }
        )


def _series(name: str, tallies: list[_Tally], shares: list[float], whole: Estimate | None) -> list[PeriodEstimate]:
    """A period that never saw a chance event allows for one as large as the largest in any."""
    largest = max(float(tally.histogram.highs[-1]) for tally in tallies)
    unseen = largest if any(tally.se for tally in tallies) else 0.0
    if whole and name in AVAILABILITIES:
        whole = estimates.complement(whole)
    spreads = []
    for tally, share in zip(tallies, shares, strict=True):
        mean = estimates.non_negative(tally.mean, tally.se, tally.histogram.count, unseen=unseen)
        if whole and not largest:
            mean = Estimate(0.0, 0.0, 0.0, whole.high / share if name in AVAILABILITIES else whole.high)
        spreads.append(_spread(name, mean, tally.histogram))
    return spreads


def _spread(name: str, mean: Estimate, histogram: Histogram) -> PeriodEstimate:
    if name not in AVAILABILITIES:
        return PeriodEstimate(**vars(mean), quantiles={level: histogram.quantile(level) for level in LEVELS})
    quantiles = {level: estimates.complement(histogram.quantile(1 - level)) for level in LEVELS}
    return PeriodEstimate(**vars(estimates.complement(mean)), quantiles=quantiles)
