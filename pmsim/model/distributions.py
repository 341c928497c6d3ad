"""Distributions of times, costs and uncertain parameters. Each is drawn by inverting one uniform number."""

import math
from abc import abstractmethod
from functools import cached_property
from itertools import accumulate
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pmsim.model.numerics.elementwise import (
    Real,
    count_up_to,
    exp,
    expm1,
    log1p,
    maximum,
    pick,
    plain,
    power,
    sqrt,
    where,
)
from pmsim.model.spec import Count, Kind, NonNegative, NonNegatives, Number, OneOf, Positive, fault


class Distribution(Kind):
    """A random quantity."""

    vectorised: ClassVar[bool] = True
    _scales: ClassVar[tuple[str, ...]] = ()
    """The fields that carry the quantity's unit."""

    @abstractmethod
    def quantile(self, share: Real) -> Real:
        """The value below which `share` of the draws fall."""

    @abstractmethod
    def average(self) -> float:
        """The mean."""

    @abstractmethod
    def variance(self) -> float:
        """The mean square of a draw's distance from the mean."""

    @abstractmethod
    def survival(self, value: float) -> float:
        """The chance that a draw is above `value`."""

    def lowest(self) -> float:
        """The lower end of the range."""
        return 0.0

    def stretched(self, factor: float) -> Self:
        """The distribution of a positive `factor` times a draw."""
        changes = {name: value * factor for name in self._scales if (value := getattr(self, name)) is not None}
        if (rate := getattr(self, "rate", None)) is not None:
            changes["rate"] = rate / factor
        return self.replace(**changes)


class Exponential(Distribution):
    """Exponential, by its `mean`."""

    kind: Literal["exponential"] = "exponential"
    mean: Positive
    _scales = ("mean",)

    def quantile(self, share: Real) -> Real:
        return -self.mean * log1p(-share)

    def average(self) -> float:
        return self.mean

    def variance(self) -> float:
        return self.mean**2

    def survival(self, value: float) -> float:
        return math.exp(-max(value, 0) / self.mean)


class Lognormal(Distribution):
    """Lognormal, by its `mean` and either `sigma` (of the logarithm) or `sd` (of the value)."""

    kind: Literal["lognormal"] = "lognormal"
    mean: Positive
    sigma: Annotated[Positive, Field(le=10)] | None = None
    sd: Positive | None = None
    _scales = ("mean", "sd")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("sigma", "sd")
        return self

    @cached_property
    def log_moments(self) -> tuple[float, float]:
        """The mean and standard deviation of the logarithm."""
        sigma = self.sigma or math.sqrt(log1p(power((self.sd or 0) / self.mean, 2)))
        return math.log(self.mean) - sigma**2 / 2, sigma

    def quantile(self, share: Real) -> Real:
        from scipy.special import ndtri

        centre, sigma = self.log_moments
        return exp(centre + sigma * ndtri(share))

    def average(self) -> float:
        return self.mean

    def variance(self) -> float:
        return float(self.mean**2 * expm1(self.log_moments[1] ** 2))

    def survival(self, value: float) -> float:
        centre, sigma = self.log_moments
        return math.erfc((math.log(value) - centre) / (sigma * math.sqrt(2))) / 2 if value > 0 else 1.0


class Gamma(Distribution):
    """Gamma, by its `shape` and one of `rate`, `scale` and `mean`."""

    kind: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    _scales = ("scale", "mean")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("rate", "scale", "mean")
        return self

    def quantile(self, share: Real) -> Real:
        from scipy.special import gammaincinv

        return plain(gammaincinv(self.shape, share)) * (self.average() / self.shape)

    def average(self) -> float:
        return self.mean or self.shape * (self.scale or 1 / (self.rate or 1))

    def variance(self) -> float:
        return self.average() ** 2 / self.shape

    def survival(self, value: float) -> float:
        from scipy.special import gammaincc

        return float(gammaincc(self.shape, max(value, 0) * self.shape / self.average()))


class Weibull(Distribution):
    """Weibull, by its `shape` and either `scale` or `mean`."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[Positive, Field(ge=0.05)]
    scale: Positive | None = None
    mean: Positive | None = None
    _scales = ("scale", "mean")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("scale", "mean")
        return self

    def _scale(self) -> float:
        return self.scale or self.average() / math.gamma(1 + 1 / self.shape)

    def quantile(self, share: Real) -> Real:
        return self._scale() * power(-log1p(-share), 1 / self.shape)

    def average(self) -> float:
        return self.mean or (self.scale or 0) * math.gamma(1 + 1 / self.shape)

    def variance(self) -> float:
        return self.average() ** 2 * math.expm1(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))

    def survival(self, value: float) -> float:
        return math.exp(-power(max(value, 0) / self._scale(), self.shape))


class Normal(Distribution):
    """Normal, cut off at zero. `mean` and `sd` are those that it would have uncut."""

    kind: Literal["normal"] = "normal"
    mean: Positive
    sd: Positive
    _scales = ("mean", "sd")

    def _uncut_above(self, value: float) -> float:
        return math.erfc((value - self.mean) / (self.sd * math.sqrt(2))) / 2

    def _shift(self) -> float:
        """How far the cut moves the mean, in units of `sd`."""
        score = min(self.mean / self.sd, 40.0)
        return math.exp(-score * score / 2) / math.sqrt(2 * math.pi) / self._uncut_above(0.0)

    def quantile(self, share: Real) -> Real:
        from scipy.special import ndtri

        kept, cut = self._uncut_above(0.0), self._uncut_above(2 * self.mean)
        # Each tail is worked out from its own end, where its chance has all its digits.
        score = where(share < 0.5, plain(ndtri(cut + share * kept)), -plain(ndtri((1 - share) * kept)))
        return maximum(self.mean + self.sd * score, 0.0)

    def average(self) -> float:
        return self.mean + self.sd * self._shift()

    def variance(self) -> float:
        return self.sd * (self.sd - self._shift() * self.average())

    def survival(self, value: float) -> float:
        return self._uncut_above(max(value, 0.0)) / self._uncut_above(0.0)


class _Bounded(Distribution):
    low: Number
    high: Number
    _scales: ClassVar[tuple[str, ...]] = ("low", "high")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.high <= self.low:
            raise fault(f"is {self.high:g}, but must be above low = {self.low:g}.", "high")
        return self

    def lowest(self) -> float:
        return self.low


class Uniform(_Bounded):
    """Uniform between `low` and `high`."""

    kind: Literal["uniform"] = "uniform"

    def quantile(self, share: Real) -> Real:
        return self.low + (self.high - self.low) * share

    def average(self) -> float:
        return (self.low + self.high) / 2

    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def survival(self, value: float) -> float:
        return min(max((self.high - value) / (self.high - self.low), 0.0), 1.0)


class Triangular(_Bounded):
    """Triangular between `low` and `high`, with its peak at `mode`."""

    kind: Literal["triangular"] = "triangular"
    mode: Number
    _scales = ("low", "mode", "high")

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise fault(f"is {self.mode:g}, but must lie between low = {self.low:g} and high = {self.high:g}.", "mode")
        return self

    def quantile(self, share: Real) -> Real:
        width, left, right = self.high - self.low, self.mode - self.low, self.high - self.mode
        rising, falling = self.low + sqrt(share * width * left), self.high - sqrt((1 - share) * width * right)
        return where(share * width < left, rising, falling)

    def average(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def variance(self) -> float:
        left, right = self.mode - self.low, self.high - self.mode
        return (left**2 + left * right + right**2) / 18

    def survival(self, value: float) -> float:
        if not self.low < value < self.high:
            return float(value <= self.low)
        if value < self.mode:
            return 1 - (value - self.low) ** 2 / ((self.high - self.low) * (self.mode - self.low))
        return (self.high - value) ** 2 / ((self.high - self.low) * (self.high - self.mode))


class Discrete(Distribution):
    """A distribution on finitely many values."""

    @abstractmethod
    def atoms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The values in increasing order, and their probabilities."""

    @cached_property
    def _ladder(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        values, chances = self.atoms()
        return values, tuple(accumulate(chances))

    def quantile(self, share: Real) -> Real:
        values, steps = self._ladder
        return pick(values, count_up_to(steps, share))

    def average(self) -> float:
        return math.fsum(value * chance for value, chance in zip(*self.atoms(), strict=True))

    def variance(self) -> float:
        mean = self.average()
        return math.fsum((value - mean) ** 2 * chance for value, chance in zip(*self.atoms(), strict=True))

    def survival(self, value: float) -> float:
        return float(pick(self._tails, count_up_to(self._ladder[0], value)))

    @cached_property
    def _tails(self) -> tuple[float, ...]:
        """The chance of each value or a greater one, and then zero."""
        return tuple(accumulate(reversed(self.atoms()[1]), initial=0.0))[::-1]

    def lowest(self) -> float:
        return self.atoms()[0][0]


class Empirical(Discrete):
    """One of the observed `values`, each equally likely unless `weights` are given."""

    kind: Literal["empirical"] = "empirical"
    values: Annotated[tuple[Number, ...], Field(min_length=1, max_length=100_000)]
    weights: NonNegatives | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.weights and (len(self.weights) != len(self.values) or not any(self.weights)):
            raise fault(f"needs one weight for each of the {len(self.values)} values, and not all zero.", "weights")
        return self

    def atoms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        pairs = sorted(zip(self.values, self.weights or [1.0] * len(self.values), strict=True))
        total = math.fsum(weight for _, weight in pairs)
        return tuple(value for value, _ in pairs), tuple(weight / total for _, weight in pairs)

    def stretched(self, factor: float) -> Self:
        return self.replace(values=[value * factor for value in self.values])


class DiscreteBeta(Discrete, _Bounded):
    """A beta(`c`, `d`) on (`low`, `high`) cut into `points` cells, each cell's mass at its midpoint (Park and Jun)."""

    kind: Literal["discrete_beta"] = "discrete_beta"
    c: Positive
    d: Positive
    points: Annotated[Count, Field(le=100_000)]

    def atoms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        from scipy.special import betainc

        edges = np.linspace(0, 1, self.points + 1)
        midpoints = self.low + (self.high - self.low) * (edges[:-1] + edges[1:]) / 2
        return tuple(midpoints.tolist()), tuple(np.diff(betainc(self.c, self.d, edges)).tolist())


def never_negative(value: object) -> object:
    if isinstance(value, Distribution) and value.lowest() < 0:
        raise fault(f"can be as low as {value.lowest():g}, but must never be negative.")
    return value


Amount = Annotated[float | Distribution, OneOf(family=Distribution, single=NonNegative), AfterValidator(never_negative)]
"""A time or a sum of money: a number or a distribution."""


def average(amount: float | Distribution) -> float:
    """The mean of a number or a distribution."""
    return amount.average() if isinstance(amount, Distribution) else amount


def variance(amount: float | Distribution) -> float:
    return amount.variance() if isinstance(amount, Distribution) else 0.0


def stretched(amount: float | Distribution, factor: float) -> float | Distribution:
    """A number or a distribution times `factor`, which may be zero."""
    if isinstance(amount, Distribution):
        return amount.stretched(factor) if factor else 0.0
    return amount * factor
