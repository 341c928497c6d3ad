"""Statistics of a log that need no model: the Laplace trend test, and the mean cumulative function."""

import math
from dataclasses import dataclass

import numpy as np

from pmsim.fitting.likelihood import Z_95
from pmsim.logs.arrays import Vector
from pmsim.logs.log import Spells

_MOST_POINTS = 400
_FEW_HISTORIES = 10


@dataclass(frozen=True)
class TrendTest:
    """The Laplace test of a constant failure rate, pooled over units. A positive `z` suggests a rising rate.

    It needs the failures' exact times, and is NaN without them.
    """

    z: float
    p_value: float


def trend_test(spells: Spells) -> TrendTest:
    """Compare the mean age at failure with the mean age under observation, which is its value at a constant rate."""
    if spells.failure_widths.any():
        return TrendTest(math.nan, math.nan)
    time_scale = spells.lengths.max()
    entries, exits, ages = spells.entries / time_scale, spells.exits / time_scale, spells.failure_times / time_scale
    total, first, second = ((exits**power - entries**power).sum() / power for power in (1, 2, 3))
    variance = second / total - (first / total) ** 2
    z = float((ages.mean() - first / total) / math.sqrt(variance / len(ages))) if variance > 0 else math.nan
    return TrendTest(z, math.erfc(abs(z) / math.sqrt(2)))


@dataclass(frozen=True, eq=False)
class MeanCumulative:
    """Nelson's estimate of the mean number of failures per unit by each time since new, with a 95% band."""

    times: Vector
    mean: Vector
    low: Vector
    high: Vector


def mean_cumulative(spells: Spells) -> MeanCumulative:
    """Estimate the mean cumulative function.

    The variance is Lawless and Nadeau's (1995) robust estimate, or the Poisson one if there are fewer than 10 spells.
    It is empty for interval-censored data.
    """
    if spells.failure_widths.any():
        return MeanCumulative(*np.zeros((4, 0)))
    times, counts = np.unique(spells.failure_times, return_counts=True)
    at_risk = np.searchsorted(np.sort(spells.entries), times) - np.searchsorted(np.sort(spells.exits), times)
    mean, poisson = (counts / at_risk).cumsum(), np.append(0.0, (counts / at_risk**2).cumsum())
    most = _MOST_POINTS if len(spells.lengths) < 20_000 else _MOST_POINTS // 10
    shown = np.unique(np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int))
    variance = poisson[1:][shown]
    if len(spells.lengths) >= _FEW_HISTORIES:
        order = spells.failure_times.argsort()
        owners, weights, taken = (
            spells.failure_spells[order],
            (1 / at_risk).repeat(counts),
            np.append(0, counts.cumsum()[shown]),
        )
        entered, left = (np.searchsorted(times, ends, side="right") for ends in (spells.entries, spells.exits))
        own = np.zeros(len(spells.lengths))
        for point, index in enumerate(shown):
            part = slice(taken[point], taken[point + 1])
            own += np.bincount(owners[part], weights[part], len(own))
            expected = poisson[np.minimum(left, index + 1)] - poisson[np.minimum(entered, index + 1)]
            variance[point] = np.sum((own - np.bincount(spells.observed_spells, expected, len(own))) ** 2)
    spread = np.exp(Z_95 * np.sqrt(variance) / mean[shown])
    return MeanCumulative(times[shown], mean[shown], mean[shown] / spread, mean[shown] * spread)
