"""Intensities that are named after the life distribution of a new unit. Each is equivalent to a general kind."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import Constant, Intensity, LogLinear, Piecewise, PowerLaw
from pmsim.model.formulas.fields import (
    AnyPositive,
    OrFormula,
)
from pmsim.model.numerics.elementwise import Real, divide, exp, log, log1p, maximum, plain, sqrt, where
from pmsim.model.spec import invalid

_STEP_HEIGHT = 1e13
"""The intensity after a fixed life, times that life. The failure comes within about one part in this many of it."""


class Life(Intensity):
    """An intensity that is given as a life distribution. It passes its methods on to the `equivalent` intensity."""

    vectorised: ClassVar[bool] = True

    @abstractmethod
    def _as_general_kind(self) -> Intensity:
        """Build the equivalent intensity. It is not validated, since a prior may have made the parameters arrays."""

    @cached_property
    def equivalent(self) -> Intensity:
        """The same intensity as one of the general kinds, such as a power law for a Weibull life."""
        other = self._as_general_kind()
        return other.drawn({}) if "uncertain" in vars(self) else other

    def drawn(self, values: Mapping[str, Real]) -> Self:
        copy = super().drawn(values)
        copy.__dict__["uncertain"] = True
        return copy

    def at(self, age: Real) -> Real:
        return self.equivalent.at(age)

    def cumulative(self, age: Real) -> Real:
        return self.equivalent.cumulative(age)

    def hazard(self, age: Real, span: Real) -> Real:
        return self.equivalent.hazard(age, span)

    def span(self, age: Real, hazard: Real) -> Real:
        return self.equivalent.span(age, hazard)

    @cached_property
    def typical_time(self) -> Real:
        return self.equivalent.typical_time

    @cached_property
    def turning_ages(self) -> tuple[float, ...]:
        return self.equivalent.turning_ages

    def extremes(self, start: Real, end: Real) -> tuple[Real, Real]:
        return self.equivalent.extremes(start, end)

    def crossing(self, age: Real, level: Real, *, upward: bool) -> Real:
        return self.equivalent.crossing(age, level, upward=upward)

    def age_with(self, level: Real, near: Real) -> Real:
        return self.equivalent.age_with(level, near)


def unnamed(intensity: Intensity) -> Intensity:
    """The general kind that a built-in life distribution is equivalent to. Any other intensity is returned as it is."""
    return intensity.equivalent if isinstance(intensity, Life) and intensity.built_in() else intensity


class WeibullLife(Life):
    """The hazard of a Weibull life, which is a power law. Give its `shape`, and either `scale` or `mean`."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[float, OrFormula(ge=0.05, le=1000)]
    scale: AnyPositive | None = None
    mean: AnyPositive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("scale", "mean")
        return self

    def _as_general_kind(self) -> Intensity:
        if self.scale is not None:
            return PowerLaw.model_construct(shape=self.shape, scale=self.scale)
        from scipy.special import gamma

        return PowerLaw.model_construct(shape=self.shape, scale=self.mean / plain(gamma(1 + 1 / self.shape)))


class ExponentialLife(Life):
    """The constant hazard of an exponential life. Give its `rate`, or its `mean`, which may also be called `mtbf`."""

    kind: Literal["exponential"] = "exponential"
    rate: AnyPositive | None = None
    mean: AnyPositive | None = None
    mtbf: AnyPositive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("mtbf", "mean", "rate")
        return self

    def _as_general_kind(self) -> Intensity:
        mean = self.mtbf if self.mean is None else self.mean
        return Constant.model_construct(rate=self.rate if mean is None else 1 / mean)


class GompertzLife(Life):
    """The hazard of a Gompertz life: λ₀(age) = rate·exp(growth·age). Both parameters are per unit of time."""

    kind: Literal["gompertz"] = "gompertz"
    rate: AnyPositive
    growth: AnyPositive

    def _as_general_kind(self) -> Intensity:
        return LogLinear.model_construct(intercept=log(self.rate), slope=self.growth)


class GammaLife(Life):
    """The hazard of a gamma life. Give its `shape`, and one of `rate`, `scale` and `mean`."""

    kind: Literal["gamma"] = "gamma"
    shape: Annotated[float, OrFormula(ge=0.05, le=1e6)]
    rate: AnyPositive | None = None
    scale: AnyPositive | None = None
    mean: AnyPositive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("rate", "scale", "mean")
        return self

    def _as_general_kind(self) -> Intensity:
        scale: Real = self.scale
        if self.rate is not None:
            scale = 1 / self.rate
        elif self.mean is not None:
            scale = self.mean / self.shape
        return HazardOf.model_construct(distribution="gamma", parameters={"a": self.shape, "scale": scale})


class _Gaussian(Life):
    """A life of which some function, its score, is standard normal. Its formulas are quicker than SciPy's."""

    @abstractmethod
    def _score(self, age: Real) -> Real: ...

    @abstractmethod
    def _age(self, score: Real) -> Real: ...

    @abstractmethod
    def _age_per_score(self, age: Real) -> Real: ...

    def _log_survival(self, age: Real) -> Real:
        from scipy.special import log_ndtr

        return plain(log_ndtr(-self._score(age)))

    def at(self, age: Real) -> Real:
        from scipy.special import erfcx

        # The normal's hazard, in a form that neither underflows nor overflows.
        rate = divide(math.sqrt(2 / math.pi), plain(erfcx(self._score(age) / math.sqrt(2))))
        return where(rate > 0, divide(rate, self._age_per_score(age)), 0.0)

    def cumulative(self, age: Real) -> Real:
        return self.hazard(0.0, age)

    def hazard(self, age: Real, span: Real) -> Real:
        return self._log_survival(age) - self._log_survival(age + span)

    def span(self, age: Real, hazard: Real) -> Real:
        from scipy.special import ndtri_exp

        return maximum(self._age(-plain(ndtri_exp(self._log_survival(age) - hazard))) - age, 0.0)


class NormalLife(_Gaussian):
    """The hazard of a normal life that is truncated at zero. `mean` and `sd` are those before truncation."""

    kind: Literal["normal"] = "normal"
    mean: AnyPositive
    sd: AnyPositive

    def _as_general_kind(self) -> Intensity:
        return HazardOf.model_construct(distribution="norm", parameters={"loc": self.mean, "scale": self.sd})

    def _score(self, age: Real) -> Real:
        return (age - self.mean) / self.sd

    def _age(self, score: Real) -> Real:
        return self.mean + self.sd * score

    def _age_per_score(self, age: Real) -> Real:
        return self.sd


class LognormalLife(_Gaussian):
    """The hazard of a lognormal life. Give its `mean` or its `median`, and either `sigma` or `sd`.

    `sigma` is the standard deviation of the logarithm. `sd` is that of the life itself, and needs `mean`.
    """

    kind: Literal["lognormal"] = "lognormal"
    mean: AnyPositive | None = None
    median: AnyPositive | None = None
    sigma: Annotated[float, OrFormula(gt=0, le=10)] | None = None
    sd: AnyPositive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_of("mean", "median")
        self._require_one_of("sigma", "sd")
        if self.sd is not None and (not self.mean or self.sd / self.mean <= 1e-6 or self.sd / self.mean >= 1e6):
            raise invalid(f"is {self.sd:g}, but needs a mean within a factor of a million. Give sigma instead.", "sd")
        return self

    @cached_property
    def _median_and_sigma(self) -> tuple[Real, Real]:
        sigma: Real = self.sigma if self.sd is None else sqrt(log1p(divide(self.sd, self.mean) ** 2))
        return self.median if self.mean is None else self.mean * exp(-sigma * sigma / 2), sigma

    def _as_general_kind(self) -> Intensity:
        median, sigma = self._median_and_sigma
        return HazardOf.model_construct(distribution="lognorm", parameters={"s": sigma, "scale": median})

    def _score(self, age: Real) -> Real:
        median, sigma = self._median_and_sigma
        return log(age / median) / sigma

    def _age(self, score: Real) -> Real:
        median, sigma = self._median_and_sigma
        return median * exp(sigma * score)

    def _age_per_score(self, age: Real) -> Real:
        return self._median_and_sigma[1] * age


class FixedLife(Life):
    """A life of fixed length. The mode fails at the virtual age `life`, and never before."""

    kind: Literal["fixed"] = "fixed"
    life: AnyPositive

    def _as_general_kind(self) -> Intensity:
        return Piecewise.model_construct(times=(self.life,), rates=(0.0, _STEP_HEIGHT / self.life))
