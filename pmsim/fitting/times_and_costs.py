"""Fitting distributions to the durations and the costs of the jobs in a log."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln, stdtrit

from pmsim.fitting.likelihood import Z_95
from pmsim.fitting.parameter import Parameter
from pmsim.former_names import former_names
from pmsim.logs.arrays import Vector
from pmsim.logs.log import Log
from pmsim.model.distributions import Distribution, Exponential, Gamma, Lognormal, Weibull

FEWEST_FOR_A_DISTRIBUTION = 5


@dataclass(frozen=True)
class DistributionFit:
    """One family of distributions, fitted by maximum likelihood."""

    distribution: Distribution
    log_likelihood: float
    aic: float


@former_names(doubt="uncertainty")
@dataclass(frozen=True, eq=False)
class FittedQuantity:
    """The fitted distribution of a duration or a cost.

    The family with the lowest AIC gives the shape. The mean is the sample mean, so that totals agree with the log.
    """

    mean: Parameter
    comparison: tuple[DistributionFit, ...]
    """The families fitted to the values above 0, lowest AIC first. It is empty if those are few or all equal."""
    values: Vector = field(repr=False)

    @property
    def family(self) -> str:
        return str(self.comparison[0].distribution.to_dict()["kind"]) if self.comparison else "fixed"

    @property
    def distribution(self) -> Distribution | float:
        """The best family scaled to the sample mean, or that mean, at least 0, if no family can be used."""
        if not self.comparison or self.mean.estimate <= 0:
            return max(self.mean.estimate, 0.0)
        return self.comparison[0].distribution.replace(mean=self.mean.estimate)

    @property
    def uncertainty(self) -> Distribution | None:
        """A lognormal distribution for the mean, as wide as its 95% interval, up to a factor of 7 either way."""
        if not (self.mean.estimate > 0 and self.mean.se > 1e-9 * self.mean.estimate):
            return None
        return Lognormal(mean=self.mean.estimate, sigma=min(math.log(self.mean.high / self.mean.estimate) / Z_95, 1.0))

    def data(self) -> dict[str, Any]:
        comparison = [vars(each) | {"distribution": each.distribution.to_dict()} for each in self.comparison]
        chosen = self.distribution
        return {
            "count": len(self.values),
            "mean": self.mean,
            "family": self.family,
            "distribution": chosen.to_dict() if isinstance(chosen, Distribution) else chosen,
            "comparison": comparison,
        }


@dataclass(frozen=True)
class JobFit:
    """The fitted duration and cost of a log's repairs, PMs or replacements. Each is `None` if no row gives it."""

    time: FittedQuantity | None
    cost: FittedQuantity | None

    @classmethod
    def of(cls, log: Log, event: int) -> "JobFit":
        return cls(fit_quantity(log.known(log.durations, event)), fit_quantity(log.known(log.costs, event)))

    def by_key(self) -> dict[str, FittedQuantity]:
        """The fits that exist, under the keys that a job has in a scenario."""
        return {key: quantity for key, quantity in (("duration", self.time), ("cost", self.cost)) if quantity}

    def data(self) -> dict[str, Any]:
        return {"repair_time": self.time and self.time.data(), "cost": self.cost and self.cost.data()}


def fit_quantity(values: Vector) -> FittedQuantity | None:
    """Fit a distribution to some durations or costs. Returns `None` if there are none."""
    if not len(values):
        return None
    positive = values[values > 0]
    varies = len(positive) >= FEWEST_FOR_A_DISTRIBUTION and np.log(positive).std() > 1e-3
    return FittedQuantity(_mean(values), _candidates(positive) if varies else (), values)


def _mean(values: Vector) -> Parameter:
    """The sample mean, with Student's 95% interval on the log scale."""
    mean, count = float(values.mean()), len(values)
    se = float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
    reach = math.exp(min(stdtrit(count - 1, 0.975) * se / mean, 200)) if mean > 0 and count > 1 else math.nan
    return Parameter(mean, se, mean / reach, mean * reach, "Student, on the log scale")


def _candidates(values: Vector) -> tuple[DistributionFit, ...]:
    """Fit each family. For speed and scale, it is fitted to the distinct values divided by the mean."""
    distinct, counts = np.unique(values, return_counts=True)
    mean, count = float(values.mean()), len(values)
    logs, shares = np.log(distinct / mean), counts / count
    fits = [(Exponential(mean=1), -1.0, 1), *((*fit(logs, shares), 2) for fit in (_lognormal, _gamma, _weibull))]
    candidates = []
    for distribution, each, parameters in fits:
        log_likelihood = count * (each - math.log(mean))
        candidates.append(
            DistributionFit(distribution.stretched(mean), log_likelihood, 2 * parameters - 2 * log_likelihood)
        )
    return tuple(sorted(candidates, key=lambda candidate: candidate.aic))


def _lognormal(logs: Vector, shares: Vector) -> tuple[Distribution, float]:
    """Returns the fit and its mean log-likelihood, as `_gamma` and `_weibull` do.

    `logs` holds the logarithms of the distinct values, and `shares` their relative frequencies.
    """
    centre = float(shares @ logs)
    sigma = min(math.sqrt(shares @ (logs - centre) ** 2), 10.0)
    each = -centre - math.log(sigma * math.sqrt(2 * math.pi)) - float(shares @ (logs - centre) ** 2) / (2 * sigma**2)
    return Lognormal(mean=max(math.exp(centre + sigma**2 / 2), 1e-50), sigma=sigma), each


def _gamma(logs: Vector, shares: Vector) -> tuple[Distribution, float]:
    centre = float(shares @ logs)
    # The root lies between 1/(2s) and 1/s, where s is minus the mean logarithm.
    shape = float(brentq(lambda shape: math.log(shape) - digamma(shape) + centre, -0.4 / centre, -1.1 / centre))
    return Gamma(shape=shape, mean=1), shape * math.log(shape) - float(gammaln(shape)) + (shape - 1) * centre - shape


def _weibull(logs: Vector, shares: Vector) -> tuple[Distribution, float]:
    centre, below_top = float(shares @ logs), logs - logs[-1]

    def score(shape: float) -> float:
        weights = shares * np.exp(shape * below_top)
        return float(1 / shape + centre - weights @ logs / weights.sum())

    shape = 0.05 if score(0.05) < 0 else math.exp(brentq(lambda log: score(math.exp(log)), math.log(0.05), 20))
    log_scale = logs[-1] + math.log(shares @ np.exp(shape * below_top)) / shape
    mean = math.exp(log_scale + math.lgamma(1 + 1 / shape))
    return Weibull(shape=shape, mean=max(mean, 1e-50)), math.log(shape) - shape * log_scale + (shape - 1) * centre - 1
