"""Maximum likelihood for a gamma or a Wiener process, from the increments between wear readings.

Over a time t, a gamma process gains Gamma(a·t, b), and a Wiener process Normal(μ·t, σ²·t). Increments are independent.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, fdtrc, gammaincc, gammaincinv, gammaln, log_ndtr, ndtr, ndtri, polygamma

from pmsim.errors import InputError
from pmsim.fitting.parameter import Parameter, on_log_scale
from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.wear_readings import WearReadings

Process = Literal["gamma", "wiener"]
FEWEST_INCREMENTS = 3
_NAMES = {"gamma": ("shape_rate", "rate"), "wiener": ("drift", "sigma")}


@dataclass(frozen=True, eq=False)
class Increments:
    """The wear that paths gained between readings, counted as positive towards the limit."""

    paths: Indices
    spans: Vector
    gains: Vector

    @property
    def drift(self) -> float:
        return float(self.gains.sum() / self.spans.sum())

    def residuals(self) -> Vector:
        """Each gain less its mean, scaled so that all have the variance of one unit of time."""
        return np.asarray((self.gains - self.drift * self.spans) / np.sqrt(self.spans))

    def without_zeros(self) -> "Increments":
        """Join each increment of 0, which a gamma process cannot give, to the next of its path, or else to the last."""
        has_gain, places = self.gains != 0, np.arange(len(self.gains))
        if not has_gain.any():
            return self
        kept = places[has_gain]
        later, earlier = (kept[(np.searchsorted(kept, places) - back).clip(0, len(kept) - 1)] for back in (0, 1))
        owners = np.where(self.paths[later] == self.paths, later, earlier)
        return Increments(self.paths[kept], np.bincount(owners, self.spans, len(places))[kept], self.gains[kept])


@dataclass(frozen=True)
class Baseline:
    """The reading of a new unit, and the direction in which wear moves it."""

    level: float
    direction: int
    source: Literal["measured", "zero", "extrapolated", "first readings"]


def increments_of(readings: WearReadings) -> tuple[Increments, Baseline]:
    """The increments. Those from new to the first reading are included if the readings agree with a start at 0."""
    is_first = np.diff(readings.paths, prepend=-1) != 0
    spans, gains = (np.diff(values, prepend=0.0) for values in (readings.times, readings.levels))
    direction = -1 if gains[~is_first].sum() < 0 else 1
    between = Increments(readings.paths[~is_first], spans[~is_first], direction * gains[~is_first])
    baseline = _baseline(readings, between, direction)
    from_new = is_first & readings.has_age & (readings.times > 0) & (baseline.source == "zero")
    spans[from_new], gains[from_new] = readings.times[from_new], readings.levels[from_new]
    kept = ~is_first | from_new
    found = Increments(readings.paths[kept], spans[kept], direction * gains[kept])
    if len(found.gains) < FEWEST_INCREMENTS or not np.ptp(found.residuals()) > 1e-9 * abs(found.gains).max():
        raise InputError(
            f"{readings.source}: its {len(found.gains)} increments between readings are too few, or too regular, to"
            " show how wear varies. Add readings, or check --unit-column and --level-column."
        )
    if not (found.drift > 0 and direction * (readings.limit - baseline.level) > 0):
        raise InputError(
            f"limit: is {readings.limit:g}, but the readings of {readings.source} start near {baseline.level:.3g} and"
            " do not move towards it. Give the reading at which a unit has failed."
        )
    return found, baseline


def _baseline(readings: WearReadings, between: Increments, direction: int) -> Baseline:
    is_first = np.diff(readings.paths, prepend=-1) != 0
    ages, levels = readings.times[is_first & readings.has_age], readings.levels[is_first & readings.has_age]
    if not len(ages):
        first = readings.levels[is_first]
        return Baseline(0.0, 1, "zero") if direction > 0 else Baseline(float(first.max()), -1, "first readings")
    if (ages == 0).any() and levels[ages == 0].any():
        return Baseline(float(levels[ages == 0].mean()), direction, "measured")
    if len(between.gains) < FEWEST_INCREMENTS or (ages == 0).any():
        return Baseline(0.0, direction, "zero")
    start = float((levels - direction * between.drift * ages).mean())
    se = between.residuals().std() * math.sqrt(ages.mean() / len(ages) + ages.mean() ** 2 / between.spans.sum())
    is_zero = abs(start) <= 4 * se and direction > 0
    return Baseline(0.0, 1, "zero") if is_zero else Baseline(start, direction, "extrapolated")


@dataclass(frozen=True, eq=False)
class ProcessFit:
    """One process fitted to the increments. `covariance` is that of the logarithms of its two `values`."""

    kind: Process
    values: tuple[float, float]
    covariance: Vector
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 4 - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, Parameter]:
        errors = np.sqrt(self.covariance.diagonal()).tolist()
        return dict(zip(_NAMES[self.kind], map(on_log_scale, self.values, errors), strict=True))

    def quantile(self, share: float, times: Vector) -> Vector:
        """The wear that this share of the units stays below at each time."""
        first, second = self.values
        if self.kind == "gamma":
            return np.asarray(np.nan_to_num(gammaincinv(first * times, share)) / second)
        return np.asarray(first * times + second * ndtri(share) * np.sqrt(times))

    def median_life(self, limit: float) -> Parameter:
        """The age by which half the units have reached the limit, with its interval by the delta method."""
        step, point = 1e-4, np.log(self.values)

        def at(point: Vector) -> float:
            return _log_median(self.kind, math.exp(point[0]), math.exp(point[1]), limit)

        slopes = np.array([(at(point + move) - at(point - move)) / (2 * step) for move in step * np.eye(2)])
        return on_log_scale(math.exp(at(point)), math.sqrt(slopes @ self.covariance @ slopes))


def _log_median(kind: Process, first: float, second: float, limit: float) -> float:
    def failed_by(log_time: float) -> float:
        time = math.exp(log_time)
        if kind == "gamma":
            return float(gammaincc(first * time, second * limit))
        spread = second * math.sqrt(time)
        reflected = 2 * first * limit / second**2 + log_ndtr(-(first * time + limit) / spread)
        return float(ndtr((first * time - limit) / spread) + math.exp(min(reflected, 0.0)))

    mean = math.log(limit * second / first if kind == "gamma" else limit / first)
    return float(brentq(lambda log_time: failed_by(log_time) - 0.5, mean - 100, mean + 100, xtol=1e-12))


def fit_gamma(increments: Increments) -> ProcessFit:
    """Fit a gamma process to increments above 0. For any shape rate a, the best rate is a over the mean drift."""
    spans, gains, total = increments.spans, increments.gains, float(increments.spans.sum())

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return float(spans @ (np.log(gains * shape / increments.drift) - digamma(shape * spans)))

    by_moments = math.log(increments.drift**2 / float((increments.residuals() ** 2).mean()))
    shape = math.exp(brentq(score, by_moments - 30, by_moments + 12, xtol=1e-12))
    rate, shapes = shape / increments.drift, shape * spans
    information = np.array([[shapes**2 @ polygamma(1, shapes), -shape * total], [-shape * total, shape * total]])
    value = (shapes * math.log(rate) - gammaln(shapes) + (shapes - 1) * np.log(gains) - rate * gains).sum()
    return ProcessFit("gamma", (shape, rate), np.linalg.inv(information), float(value))


def fit_wiener(increments: Increments) -> ProcessFit:
    count, variance = len(increments.gains), float((increments.residuals() ** 2).mean())
    covariance = np.diag([variance / increments.spans.sum() / increments.drift**2, 1 / (2 * count)])
    value = -(np.log(2 * math.pi * variance * increments.spans).sum() + count) / 2
    return ProcessFit("wiener", (increments.drift, math.sqrt(variance)), covariance, float(value))


def paths_are_alike(increments: Increments) -> float:
    """The p-value of the F test that all paths have one drift, or NaN if there are too few."""
    paths = np.unique(increments.paths, return_inverse=True)[1]
    drifts = np.bincount(paths, increments.gains) / np.bincount(paths, increments.spans)
    within = float(((increments.gains - drifts[paths] * increments.spans) ** 2 / increments.spans).sum())
    among, left = len(drifts) - 1, len(paths) - len(drifts)
    if not (among and left and within > 0):
        return math.nan
    return float(fdtrc(among, left, (float((increments.residuals() ** 2).sum()) - within) / among / (within / left)))


def serial_correlation(increments: Increments) -> tuple[float, float]:
    """The correlation of successive increments, with its p-value. Errors of measurement make it negative."""
    residuals, follows = increments.residuals(), np.diff(increments.paths) == 0
    if not follows.any():
        return math.nan, math.nan
    correlation = float((residuals[1:] * residuals[:-1])[follows].mean() / (residuals**2).mean())
    return correlation, math.erfc(abs(correlation) * math.sqrt(follows.sum() / 2))
