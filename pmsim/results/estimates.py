"""An estimate with its standard error, and the confidence intervals for means, rare counts and probabilities."""

import math
from dataclasses import asdict, dataclass
from statistics import NormalDist

from pmsim.results.numbers import with_interval

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
_FEW_EVENTS = 200
"""A mean that rests on no more events than this gets the skewed gamma interval."""


@dataclass(frozen=True)
class Estimate:
    """A Monte Carlo estimate: its `mean`, its standard error `se`, and its 95% interval from `low` to `high`.

    A run of one replication gives NaN for the last three.
    """

    mean: float
    se: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        """An estimate that has no sampling error."""
        return cls(value, 0.0, value, value)

    def negated(self) -> "Estimate":
        return Estimate(-self.mean, self.se, -self.high, -self.low)

    def to_dict(self) -> dict[str, float]:
        return asdict(self)

    @property
    def relative_half_width(self) -> float:
        """Half the width of the interval, divided by the size of the mean."""
        half = (self.high - self.low) / 2
        return half / abs(self.mean) if self.mean else (math.inf if half else 0.0)

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        return with_interval(self)


def critical_value(count: float, tail: float = _TAIL) -> float:
    """The value that Student's t exceeds with the probability `tail`, for a mean of `count` values."""
    if count > 1000:
        # One term of the Cornish–Fisher series is good to five digits here, and spares importing SciPy.
        z = -NormalDist().inv_cdf(tail)
        return z + (z**3 + z) / (4 * (count - 1))
    from scipy.special import stdtrit

    return float(-stdtrit(count - 1, tail))


def symmetric(mean: float, se: float, count: float, tail: float = _TAIL) -> Estimate:
    """An estimate with Student's t interval, for a mean of `count` values."""
    half = critical_value(count, tail) * se if se else 0.0
    return Estimate(mean, se, mean - half, mean + half)


def non_negative(mean: float, se: float, count: int, *, unseen: float = 0.0) -> Estimate:
    """An estimate of a quantity that cannot be negative, from `count` replications.

    A mean that rests on few events has a skewed distribution, so it gets the gamma interval of Fay and Feuer (1997). If
    the quantity was always zero, the upper bound allows for an event of size `unseen` that was too rare to be seen.
    """
    if mean <= 0 and se == 0:
        return Estimate(0.0, 0.0, 0.0, -math.log(_TAIL) / count * unseen)
    usual = symmetric(mean, se, count)
    if not se > 0 or mean <= 0 or (events := (mean / se) ** 2) > _FEW_EVENTS:
        return Estimate(mean, se, max(usual.low, 0.0), usual.high)
    low, high = _gamma_quantile(events, _TAIL) * mean / events, _gamma_quantile(events + 1, 1 - _TAIL) * mean / events
    # The gamma interval takes the variance as known. From few replications it is not, so Student's may be the wider.
    return Estimate(mean, se, low if count >= 100 else max(min(low, usual.low), 0.0), max(high, usual.high))


def mean_over_few(mean: float, se: float, jobs: float) -> Estimate:
    """An estimate of a mean per job, from fewer jobs than replications. The jobs set the degrees of freedom."""
    if jobs < 2:
        return Estimate(mean, math.inf, 0.0, math.inf)
    return non_negative(mean, se * math.sqrt(jobs / (jobs - 1)), round(jobs))


def _gamma_quantile(shape: float, level: float) -> float:
    """A quantile of the gamma distribution, by Wilson and Hilferty's approximation.

    The approximation spares importing SciPy. Below a shape of 5 it makes an interval a little too wide.
    """
    return shape * max(1 - 1 / (9 * shape) + NormalDist().inv_cdf(level) / (3 * math.sqrt(shape)), 0.0) ** 3


def widened(estimate: Estimate, rising: float, falling: float, top: float = math.inf) -> Estimate:
    """The estimate with a wider interval, for variance that its sample does not show.

    The variance `rising` moves the upper end, which stays within `top`. The variance `falling` moves the lower end.
    """
    # An error below the rounding of the mean is none.
    if max(rising, falling) <= (1e-16 * estimate.mean) ** 2:
        return estimate
    mean, variance, z = estimate.mean, estimate.se**2, critical_value(math.inf)
    low = min(estimate.low, max(mean - z * math.sqrt(variance + falling), 0.0))
    high = max(estimate.high, min(mean + z * math.sqrt(variance + rising), top))
    return Estimate(mean, math.sqrt(variance + max(rising, falling)), low, high)


def widened_share(share: Estimate, unseen: float) -> Estimate:
    """A share of a total, with a wider interval because the total may lack a part of unknown cause.

    The variance of the missing part is `unseen` times the square of the total.
    """
    if not unseen:
        return share
    z = critical_value(math.inf)
    reach = z * math.sqrt(unseen)
    down, up = (part * reach / (1 + reach) for part in (share.mean, 1 - share.mean))
    se = math.hypot(share.se, max(down, up) / z)
    down, up = math.hypot(down, share.mean - share.low), math.hypot(up, share.high - share.mean)
    return Estimate(share.mean, se, max(share.mean - down, 0.0), min(share.mean + up, 1.0))


def complement(estimate: Estimate) -> Estimate:
    """The estimate of one minus a share."""
    return Estimate(1 - estimate.mean, estimate.se, max(1 - estimate.high, 0.0), 1 - estimate.low)


def share(mean: float, se: float, count: int, *, unseen: float = 0.0) -> Estimate:
    """An estimate of a share of time. Its interval is skewed away from 0 or 1, whichever is nearer."""
    if mean > 0.5:
        return complement(non_negative(max(1 - mean, 0.0), se, count, unseen=unseen))
    found = non_negative(mean, se, count, unseen=unseen)
    return Estimate(found.mean, se, found.low, min(found.high, 1.0))


def probability(mean: float, se: float, count: int) -> Estimate:
    """An estimate of a probability, with the Clopper–Pearson interval.

    The number of trials is the effective one, which would give this standard error (Korn and Graubard).
    """
    from scipy.special import betaincinv

    mean = min(max(mean, 0.0), 1.0)
    if se == 0 and 0 < mean < 1:
        return Estimate.exact(mean)
    trials = mean * (1 - mean) / se**2 + 1 if se > 0 and 0 < mean < 1 else count
    hits, misses = mean * trials, (1 - mean) * trials
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    return Estimate(mean, se, low, float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0)
