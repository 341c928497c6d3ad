"""The best PM interval under the fitted parameters, and its uncertainty (Tsai, Liu and Lio, section 3)."""

import math
from dataclasses import dataclass

import numpy as np

from pmsim.analytic.search import Optimum
from pmsim.analytic.tsai import Warranty
from pmsim.fitting.likelihood import TREND_RANGE, Z_95, Ages, Likelihood, baseline, best_baseline
from pmsim.logs.arrays import Vector
from pmsim.results.rounding import roundings

_MANY_FAILURES = 5000
"""With more failures than this, the bootstrap draws from the estimates' normal distribution, to save time."""


@dataclass(frozen=True)
class OptimalInterval:
    """The best periodic PM policy for the fitted parameters, with 95% confidence intervals and bounds.

    A loss is the extra cost per unit of time of following the estimated policy and not the truly best one.
    """

    count: int
    """The number of PMs within the horizon."""
    interval: float
    """The time between PMs. It equals the horizon if it is best to do none."""
    cost: float
    """The expected cost of one unit over the horizon."""
    delta_interval: tuple[float, float]
    """The confidence interval of `interval` by the delta method, which holds the number of PMs fixed."""
    delta_loss: float
    """The upper bound on the loss, by the paper's equation (3.12)."""
    bootstrap_interval: tuple[float, float]
    bootstrap_count: tuple[int, int]
    bootstrap_loss: float
    resamples: int
    seed: int
    typed_interval: float
    """`interval` rounded to few digits, such that it gives the same number of PMs and the same cost."""


def _with_parameters(warranty: Warranty, trend: float, level: float, time_scale: float) -> Warranty:
    return warranty.replace(shape=math.exp(trend), scale=math.exp(min(max(level, -100), 100)) * time_scale)


def _interval(plan: Optimum, warranty: Warranty) -> float:
    return min(plan.interval, warranty.length)


def _rounded_interval(warranty: Warranty, plan: Optimum) -> float:
    def does_as_well(interval: float) -> bool:
        same_count = warranty.count_within(interval) == warranty.count_within(plan.interval)
        return same_count and math.isclose(warranty.cost(int(plan.count), interval), plan.cost, rel_tol=1e-7)

    return next(filter(does_as_well, roundings(plan.interval, 5)))


def _refits(likelihood: Likelihood, covariance: Vector, resamples: int, seed: int) -> list[tuple[float, float]]:
    """Simulate logs from the fit over the same observed ages, and return the trend and level fitted to each."""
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


def _reflect_refits(likelihood: Likelihood, refits: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Reflect each refit about the estimate, as the basic bootstrap does.

    The refits themselves would double the estimate's bias. The reflection is of the logarithms of the shape and of the
    expected number of failures, because their errors hardly depend on the true parameters.
    """
    ages = likelihood.ages(likelihood.point[2:])

    def log_failures(trend: float, level: float) -> float:
        at_unit_scale = baseline("power_law", trend, 0.0).hazard(ages.entries, ages.exits - ages.entries).sum()
        return math.log(at_unit_scale) - math.exp(trend) * level

    reflected, own = [], log_failures(*likelihood.point[:2])
    for trend, level in refits:
        other = float(np.clip(2 * likelihood.point[0] - trend, *TREND_RANGE["power_law"]))
        reflected.append((other, (log_failures(other, 0.0) - 2 * own + log_failures(trend, level)) / math.exp(other)))
    return reflected


def optimal_interval(warranty: Warranty, likelihood: Likelihood, resamples: int, seed: int) -> OptimalInterval:
    """Find the best PM interval, and its uncertainty by the delta method and by a parametric bootstrap.

    `warranty` holds the costs and the horizon. `likelihood` is a power law fitted under minimal repair.
    """
    (trend, level), time_scale, covariance = (
        likelihood.point[:2],
        likelihood.time_scale,
        likelihood.covariance()[:2, :2],
    )
    warranty = _with_parameters(warranty, trend, level, time_scale)
    best = warranty.optimum()
    count, interval, variance, loss = int(best.count), _interval(best, warranty), 0.0, 0.0
    if count:
        moved = [
            [
                _with_parameters(warranty, trend + way * a, level + way * b, time_scale).best_with(count).interval
                for way in (1, -1)
            ]
            for a, b in ((1e-4, 0), (0, 1e-4))
        ]
        gradient = np.array([(up - down) / 2e-4 if abs(up - down) > 1e-12 * interval else 0.0 for up, down in moved])
        variance = float(gradient @ covariance @ gradient)
        curvature = (warranty.slope(count, interval) - warranty.slope(count, interval * (1 - 1e-6))) / (1e-6 * interval)
        loss = Z_95**2 * variance * curvature / (2 * warranty.length)

    refits = _refits(likelihood, covariance, resamples, seed)
    chosen = [_with_parameters(warranty, *point, time_scale).optimum() for point in refits]
    losses = [(warranty.cost(int(plan.count), plan.interval) - best.cost) / warranty.length for plan in chosen]
    plans = [_with_parameters(warranty, *point, time_scale).optimum() for point in _reflect_refits(likelihood, refits)]

    def middle(values: list[float]) -> tuple[float, float]:
        return float(np.quantile(values, 0.025, method="lower")), float(np.quantile(values, 0.975, method="higher"))

    fewest, most = middle([plan.count for plan in plans])
    return OptimalInterval(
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
        _rounded_interval(warranty, best) if count else interval,
    )
