"""The best PM interval under fitted parameters, and how sure it is (Tsai, Liu and Lio, section 3)."""

import math
from dataclasses import dataclass

import numpy as np

from pmsim.analytic.search import Optimum
from pmsim.analytic.tsai import Warranty
from pmsim.fitting.likelihood import TREND_RANGE, Z_95, Ages, Likelihood, baseline, best_baseline
from pmsim.logs.time_intervals import Vector
from pmsim.results.rounding import roundings

_MANY_FAILURES = 5000
"""Beyond this, refitting simulated logs would only repeat the estimates' normal distribution, slowly."""


@dataclass(frozen=True)
class Decision:
    """Intervals and bounds are at 95%. A loss is a cost per unit of time, above that of the truly best plan."""

    count: int
    interval: float
    """The horizon, if no PM is best."""
    cost: float
    delta_interval: tuple[float, float]
    """By the delta method, which holds the number of PMs fixed."""
    delta_loss: float
    """Equation (3.12)."""
    bootstrap_interval: tuple[float, float]
    bootstrap_count: tuple[int, int]
    bootstrap_loss: float
    resamples: int
    seed: int
    typed_interval: float
    """`interval` with few digits, which gives the same PMs and cost when typed in."""


def _with(warranty: Warranty, trend: float, level: float, unit: float) -> Warranty:
    return warranty.replace(shape=math.exp(trend), scale=math.exp(min(max(level, -100), 100)) * unit)


def _interval(plan: Optimum, warranty: Warranty) -> float:
    return min(plan.interval, warranty.length)


def _typeable(warranty: Warranty, plan: Optimum) -> float:
    def does_as_well(interval: float) -> bool:
        same_count = warranty.count_within(interval) == warranty.count_within(plan.interval)
        return same_count and math.isclose(warranty.cost(int(plan.count), interval), plan.cost, rel_tol=1e-7)

    return next(filter(does_as_well, roundings(plan.interval, 5)))


def _refits(likelihood: Likelihood, covariance: Vector, resamples: int, seed: int) -> list[tuple[float, float]]:
    """The estimates from logs simulated under the fit, over the same spells of observation."""
    random, ages = np.random.default_rng(seed), likelihood.ages(likelihood.point[2:])
    if len(ages.failures) > _MANY_FAILURES:
        return [(a, b) for a, b in random.multivariate_normal(likelihood.point[:2], covariance, resamples).tolist()]
    fitted = baseline("power_law", likelihood.point[0], likelihood.point[1])
    hazards = fitted.hazard(ages.entries, ages.exits - ages.entries)
    found: list[tuple[float, float]] = []
    while len(found) < resamples:
        # A log without failures could not have been fitted, so it is drawn again.
        if len(owners := np.arange(len(hazards)).repeat(random.poisson(hazards))):
            failures = ages.entries[owners] + fitted.span(
                ages.entries[owners], hazards[owners] * (1 - random.random(len(owners)))
            )
            found.append(best_baseline("power_law", Ages(failures, ages.entries, ages.exits))[:2])
    return found


def _reflected(likelihood: Likelihood, refits: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Parameters from which the estimate would be as far off as each refit is from the estimate.

    The refits themselves would double the estimate's bias. The mirror works on the logarithms of the shape and of
    the expected failures, whose errors hardly depend on the truth.
    """
    ages = likelihood.ages(likelihood.point[2:])

    def log_failures(trend: float, level: float) -> float:
        at_unit_scale = baseline("power_law", trend, 0.0).hazard(ages.entries, ages.exits - ages.entries).sum()
        return math.log(at_unit_scale) - math.exp(trend) * level

    mirrored, own = [], log_failures(*likelihood.point[:2])
    for trend, level in refits:
        other = float(np.clip(2 * likelihood.point[0] - trend, *TREND_RANGE["power_law"]))
        mirrored.append((other, (log_failures(other, 0.0) - 2 * own + log_failures(trend, level)) / math.exp(other)))
    return mirrored


def decide(warranty: Warranty, likelihood: Likelihood, resamples: int, seed: int) -> Decision:
    """`warranty` holds the costs and the horizon, and `likelihood` a power law fitted under minimal repair."""
    (trend, level), unit, covariance = likelihood.point[:2], likelihood.unit, likelihood.covariance()[:2, :2]
    warranty = _with(warranty, trend, level, unit)
    best = warranty.optimum()
    count, interval, variance, loss = int(best.count), _interval(best, warranty), 0.0, 0.0
    if count:
        moved = [
            [_with(warranty, trend + way * a, level + way * b, unit).best_with(count).interval for way in (1, -1)]
            for a, b in ((1e-4, 0), (0, 1e-4))
        ]
        gradient = np.array([(up - down) / 2e-4 if abs(up - down) > 1e-12 * interval else 0.0 for up, down in moved])
        variance = float(gradient @ covariance @ gradient)
        curvature = (warranty.slope(count, interval) - warranty.slope(count, interval * (1 - 1e-6))) / (1e-6 * interval)
        loss = Z_95**2 * variance * curvature / (2 * warranty.length)

    refits = _refits(likelihood, covariance, resamples, seed)
    chosen = [_with(warranty, *point, unit).optimum() for point in refits]
    losses = [(warranty.cost(int(plan.count), plan.interval) - best.cost) / warranty.length for plan in chosen]
    plans = [_with(warranty, *point, unit).optimum() for point in _reflected(likelihood, refits)]

    def middle(values: list[float]) -> tuple[float, float]:
        return float(np.quantile(values, 0.025, method="lower")), float(np.quantile(values, 0.975, method="higher"))

    fewest, most = middle([plan.count for plan in plans])
    return Decision(
        count,
        interval,
        best.cost,
        (max(interval - Z_95 * math.sqrt(variance), 0.0), interval + Z_95 * math.sqrt(variance)),
        loss,
        middle([_interval(plan, warranty) for plan in plans]),
        (int(fewest), int(most)),
        float(np.quantile(losses, 0.95, method="higher")),
        resamples,
        seed,
        _typeable(warranty, best) if count else interval,
    )
