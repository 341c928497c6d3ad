"""Distributions of times, costs and uncertain parameters. Each is drawn by inverting one uniform random number."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pmsim.model.formulas.fields import (
    AnyNonNegative,
    AnyNonNegatives,
    AnyNumber,
    AnyPositive,
    OrFormula,
)
from pmsim.model.formulas.formula import Written, times
from pmsim.model.formulas.places import varying_in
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
from pmsim.model.scipy_families import is_frozen, table_of_frozen
from pmsim.model.spec import Kind, OneOf, invalid, kind_name


class Distribution(Kind):
    """The distribution of a time, a cost or an uncertain parameter."""

    vectorised: ClassVar[bool] = True
    _scales: ClassVar[tuple[str, ...]] = ()
    """The fields that have the unit of the quantity, and that `stretched` therefore multiplies."""

    @abstractmethod
    def quantile(self, share: Real) -> Real:
        """The value below which `share` of the draws fall."""

    @abstractmethod
    def average(self) -> float:
        """The mean."""

    @abstractmethod
    def variance(self) -> float:
        """The variance."""

    @abstractmethod
    def survival(self, value: float) -> float:
        """The probability that a draw is above `value`."""

    @classmethod
    def _table_for(cls, value: Any) -> Mapping[str, Any] | None:
        return {"kind": "scipy", **table_of_frozen(value)} if is_frozen(value) else None

    def lowest(self) -> float:
        """The lower end of the range."""
        return 0.0

    def stretched(self, factor: float) -> Self:
        """The distribution of a positive `factor` times a draw."""
        changes = {name: times(value, factor) for name in self._scales if (value := getattr(self, name)) is not None}
        if (rate := getattr(self, "rate", None)) is not None:
            changes["rate"] = times(rate, 1 / factor) if isinstance(rate, Written) else rate / factor
        return self.replace(**changes)


class Exponential(Distribution):
    """The exponential distribution: P(X > x) = exp(−x/mean)."""

    kind: Literal["exponential"] = "exponential"
    mean: AnyPositive
    """The mean, in the unit of the quantity."""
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
    """The lognormal distribution. Give its `mean`, and either `sigma` or `sd`.

    The logarithm is normal, with mean ln(mean) − sigma²/2 and with sigma² = ln(1 + sd²/mean²).
    """

    kind: Literal["lognormal"] = "lognormal"
    mean: AnyPositive
    """The mean of the quantity itself, not of its logarithm."""
    sigma: Annotated[float, OrFormula(gt=0, le=10)] | None = None
    """The standard deviation of the logarithm, which has no unit."""
    sd: AnyPositive | None = None
    """The standard deviation of the quantity, in its own unit."""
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
    """The gamma distribution. Give its `shape`, and one of `rate`, `scale` and `mean`."""

    kind: Literal["gamma"] = "gamma"
    shape: AnyPositive
    """The shape, which has no unit. A shape of 1 is the exponential distribution."""
    rate: AnyPositive | None = None
    """1/scale."""
    scale: AnyPositive | None = None
    """The scale, in the unit of the quantity."""
    mean: AnyPositive | None = None
    """The mean, shape·scale."""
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
    """The Weibull distribution: P(X > x) = exp(−(x/scale)^shape). Give its `shape`, and either `scale` or `mean`.

    This is for a time, a cost or a prior. For the intensity of a Weibull life, use `PowerLaw`.
    """

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[float, OrFormula(ge=0.05)]
    """The shape, which has no unit."""
    scale: AnyPositive | None = None
    """The scale, in the unit of the quantity."""
    mean: AnyPositive | None = None
    """The mean, scale·Γ(1 + 1/shape)."""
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
    """The normal distribution, truncated at zero so that no draw is negative."""

    kind: Literal["normal"] = "normal"
    mean: AnyPositive
    """The mean before truncation, in the unit of the quantity. The mean of the draws is higher."""
    sd: AnyPositive
    """The standard deviation before truncation, in the same unit."""
    _scales = ("mean", "sd")

    def _uncut_above(self, value: float) -> float:
        return math.erfc((value - self.mean) / (self.sd * math.sqrt(2))) / 2

    def _shift(self) -> float:
        """How far the truncation moves the mean, in units of `sd`."""
        score = min(self.mean / self.sd, 40.0)
        return math.exp(-score * score / 2) / math.sqrt(2 * math.pi) / self._uncut_above(0.0)

    def quantile(self, share: Real) -> Real:
        from scipy.special import ndtri

        kept, cut = self._uncut_above(0.0), self._uncut_above(2 * self.mean)
        # Each tail is computed from its own end, so that a small probability loses no digits.
        score = where(share < 0.5, plain(ndtri(cut + share * kept)), -plain(ndtri((1 - share) * kept)))
        return maximum(self.mean + self.sd * score, 0.0)

    def average(self) -> float:
        return self.mean + self.sd * self._shift()

    def variance(self) -> float:
        return self.sd * (self.sd - self._shift() * self.average())

    def survival(self, value: float) -> float:
        return self._uncut_above(max(value, 0.0)) / self._uncut_above(0.0)


class _Bounded(Distribution):
    low: AnyNumber
    """The lower end of the range, in the unit of the quantity."""
    high: AnyNumber
    """The upper end of the range."""
    _scales: ClassVar[tuple[str, ...]] = ("low", "high")

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.high <= self.low:
            raise invalid(f"is {self.high:g}, but must be above low = {self.low:g}.", "high")
        return self

    def lowest(self) -> float:
        return self.low


class Uniform(_Bounded):
    """The uniform distribution between `low` and `high`."""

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
    """The triangular distribution between `low` and `high`."""

    kind: Literal["triangular"] = "triangular"
    mode: AnyNumber
    """The most likely value."""
    _scales = ("low", "mode", "high")

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if self.mode < self.low or self.mode > self.high:
            raise invalid(
                f"is {self.mode:g}, but must lie between low = {self.low:g} and high = {self.high:g}.", "mode"
            )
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
    def _cdf_steps(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The values, and the probability of each value or a smaller one."""
        values, chances = self.atoms()
        return values, tuple(accumulate(chances))

    def quantile(self, share: Real) -> Real:
        values, steps = self._cdf_steps
        return pick(values, count_up_to(steps, share))

    def average(self) -> float:
        return math.fsum(value * chance for value, chance in zip(*self.atoms(), strict=True))

    def variance(self) -> float:
        mean = self.average()
        return math.fsum((value - mean) ** 2 * chance for value, chance in zip(*self.atoms(), strict=True))

    def survival(self, value: float) -> float:
        return float(pick(self._tails, count_up_to(self._cdf_steps[0], value)))

    @cached_property
    def _tails(self) -> tuple[float, ...]:
        """The probability of each value or a greater one, and then zero."""
        return tuple(accumulate(reversed(self.atoms()[1]), initial=0.0))[::-1]

    def lowest(self) -> float:
        return self.atoms()[0][0]


class Empirical(Discrete):
    """The empirical distribution: each draw is one of the observed values."""

    kind: Literal["empirical"] = "empirical"
    values: Annotated[tuple[AnyNumber, ...], Field(min_length=1, max_length=100_000)]
    """The observed values, in the unit of the quantity."""
    weights: AnyNonNegatives | None = None
    """The relative probability of each value. By default they are equally likely."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.weights and (len(self.weights) != len(self.values) or not any(self.weights)):
            raise invalid(f"needs one weight for each of the {len(self.values)} values, and not all zero.", "weights")
        return self

    def atoms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        pairs = sorted(zip(self.values, self.weights or [1.0] * len(self.values), strict=True))
        total = math.fsum(weight for _, weight in pairs)
        return tuple(value for value, _ in pairs), tuple(weight / total for _, weight in pairs)

    def stretched(self, factor: float) -> Self:
        return self.replace(values=[times(value, factor) for value in self.values])


class DiscreteBeta(Discrete, _Bounded):
    """A beta distribution on (`low`, `high`) that is made discrete, as in the prior of Park and Jun.

    The range is cut into `points` equal cells, and each cell's probability is placed at its midpoint. The density is
    proportional to (x − low)^(c − 1)·(high − x)^(d − 1).
    """

    kind: Literal["discrete_beta"] = "discrete_beta"
    c: AnyPositive
    """The first shape parameter."""
    d: AnyPositive
    """The second shape parameter."""
    points: Annotated[int, OrFormula(ge=1, whole=True, le=100_000)]
    """The number of cells."""

    def atoms(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        from scipy.special import betainc

        edges = np.linspace(0, 1, self.points + 1)
        midpoints = self.low + (self.high - self.low) * (edges[:-1] + edges[1:]) / 2
        return tuple(midpoints.tolist()), tuple(np.diff(betainc(self.c, self.d, edges)).tolist())


def never_negative(value: object) -> object:
    """Refuse a distribution that can give a negative time or cost."""
    if not isinstance(value, Distribution) or varying_in(value):
        return value
    if value.lowest() < 0:
        raise invalid(f"can be as low as {value.lowest():g}, but must never be negative.")
    if kind_name(value) == "scipy" and not value.variance() < math.inf:
        raise invalid("has no finite variance, so no estimate would have an error. Use a lighter tail.")
    return value


Amount = Annotated[
    float | Distribution, OneOf(family=Distribution, single=AnyNonNegative), AfterValidator(never_negative)
]
"""A time or a sum of money: a number or a distribution."""


def average(amount: float | Distribution) -> float:
    """The mean of a number or a distribution."""
    return amount.average() if isinstance(amount, Distribution) else amount


def variance(amount: float | Distribution) -> float:
    """The variance of a distribution, or 0 for a number."""
    return amount.variance() if isinstance(amount, Distribution) else 0.0


def stretched(amount: float | Distribution, factor: float) -> float | Distribution:
    """A number or a distribution times `factor`, which may be zero."""
    if isinstance(amount, Distribution):
        return amount.stretched(factor) if factor else 0.0
    return times(amount, factor) if factor else 0.0
