"""Tests of a fitted model: its goodness of fit over age, and whether the units are alike."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from pmsim.fitting.likelihood import Ages, Family, Likelihood, baseline
from pmsim.logs.arrays import Vector
from pmsim.logs.log import Log

SIGNIFICANCE_LEVEL = 0.01
"""A test with a p-value below this brings a warning."""
FEWEST_FOR_BANDS, FEWEST_FOR_UNITS = 20, 10
"""The fewest failures for the goodness-of-fit test, and for the heterogeneity test."""
_MOST_BANDS = 10


@dataclass(frozen=True)
class GoodnessOfFit:
    """The result of Pearson's χ² test over bands of virtual age with equal expected numbers of failures."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    worst_band: tuple[float, float]
    """The ages at the ends of the band that fits worst."""
    seen: int
    """The number of failures in that band."""
    expected: float
    """The number of failures that the model expects in that band."""


@dataclass(frozen=True)
class Heterogeneity:
    """The result of testing whether the units' numbers of failures vary more than chance allows."""

    p_value: float
    spread: float
    """The estimated coefficient of variation of the units' true failure rates."""
    worst_unit: str
    """The unit with the greatest standardised excess of `seen` over `expected` failures."""
    seen: int
    expected: float


class _Exposure:
    """The observed intervals of virtual age, held as the ages at which the number of units at risk changes."""

    def __init__(self, family: Family, ages: Ages) -> None:
        self._family, self.oldest = family, float(ages.exits.max())
        points, places = np.unique(np.concatenate([ages.exits, ages.entries]), return_inverse=True)
        self._points, self._leaving = points / self.oldest, np.bincount(places, np.repeat([1, -1], len(ages.exits)))

    def shares_below(self, trend: float, edges: Vector) -> Vector:
        """The share of the expected failures below each edge. Edges are fractions of the oldest age, ending in 1."""
        intensity, passed = baseline(self._family, trend, 0.0), np.searchsorted(self._points, edges, side="right")
        left = np.append(0.0, (self._leaving * intensity.cumulative(self._points)).cumsum())
        at_risk = -np.append(0.0, self._leaving.cumsum())
        below = left[passed] + at_risk[passed] * intensity.cumulative(edges)
        return np.asarray(below / below[-1])


def goodness_of_fit(likelihood: Likelihood) -> GoodnessOfFit | None:
    """Pearson's χ² test, or `None` if the failures are too few or not exactly timed, or no finite estimate exists.

    The intensity is refitted to the bands' counts, so the degrees of freedom are the number of bands less two.
    """
    ages, family = likelihood.fitted_ages, likelihood.model.intensity
    count = len(ages.failures)
    if count < FEWEST_FOR_BANDS or likelihood.on_bound(0) or ages.widths is not None:
        return None
    exposure, bands = _Exposure(family, ages), min(count // 5, _MOST_BANDS)
    trend = likelihood.point[0] * (1 if family == "power_law" else exposure.oldest)
    grid = np.union1d(np.linspace(0, 1, 1001), np.geomspace(1e-9, 1, 1000))
    edges = np.interp(np.arange(bands + 1) / bands, np.maximum.accumulate(exposure.shares_below(trend, grid)), grid)
    edges[0], edges[-1] = 0.0, 1.0
    seen = np.bincount(np.searchsorted(edges[1:-1], ages.failures / exposure.oldest), minlength=bands)

    def expected(trend: float) -> Vector:
        return np.asarray(count * np.diff(exposure.shares_below(trend, edges)).clip(min=1e-12))

    def chi_square(trend: float) -> float:
        means = expected(trend)
        return float(((seen - means) ** 2 / means).sum())

    reach = 1.0 if family == "power_law" else 3 + abs(trend)
    best = minimize_scalar(chi_square, bounds=(trend - reach, trend + reach), method="bounded", options={"xatol": 1e-4})
    means = expected(trend)
    worst = int(abs(seen - means).argmax())
    start, end = (edges[worst : worst + 2] * exposure.oldest * likelihood.time_scale).tolist()
    statistic = float(best.fun)
    p_value = float(chdtrc(bands - 2, statistic))
    return GoodnessOfFit(statistic, bands - 2, p_value, (start, end), int(seen[worst]), float(means[worst]))


def heterogeneity(log: Log, likelihood: Likelihood) -> Heterogeneity | None:
    """The score test for a frailty, or `None` if the log cannot support it.

    The statistic, Σ(seen − expected)² over the units, is compared with a χ² distribution matched to its first three
    moments. The moments assume that failures fall on the units in proportion to their expected numbers.
    """
    spells, ages, (trend, level) = likelihood.spells, likelihood.fitted_ages, likelihood.point[:2]
    count = len(ages.failures)
    if log.is_life_table or count < FEWEST_FOR_UNITS or likelihood.on_bound(0) or ages.widths is not None:
        return None
    hazards = baseline(likelihood.model.intensity, trend, level).hazard(ages.entries, ages.exits - ages.entries)
    shares = np.bincount(spells.units[spells.observed_spells], hazards, len(log.ends)) / hazards.sum()
    if shares.max() > 0.99:
        return None
    seen, expected = np.bincount(spells.units[spells.failure_spells], minlength=len(shares)), count * shares
    s2, s3, s4 = (float((shares**power).sum()) for power in (2, 3, 4))
    square, cube = s2 - 2 * s3 + s2**2, s3 - 3 * s4 + 3 * s2 * s3 - s2**3
    variance = 2 * count * (count - 1) * square + 4 * count * (s3 - s2**2)
    freedom = 8 * variance**3 / (8 * count**3 * cube + 4 * count**2 * square) ** 2
    excess = float(((seen - expected) ** 2).sum()) - count * (1 - s2)
    p_value = float(chdtrc(freedom, max(freedom + excess * math.sqrt(2 * freedom / variance), 0.0)))
    worst = int(((seen - expected) / np.sqrt(expected + 1)).argmax())
    spread = math.sqrt(max(excess, 0.0) / square) / count
    name = log.names[worst] if log.names else str(worst)
    return Heterogeneity(p_value, spread, name, int(seen[worst]), float(expected[worst]))
