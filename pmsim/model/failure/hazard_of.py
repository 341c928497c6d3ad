"""The hazard of any continuous lifetime distribution in `scipy.stats`, kept accurate far into its tail."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from pmsim.model.failure.intensities import Intensity
from pmsim.model.formulas.fields import (
    AnyNumber,
)
from pmsim.model.formulas.formula import varies
from pmsim.model.numerics.elementwise import INF, Real, every, exp, expm1, maximum, plain, where
from pmsim.model.numerics.polynomials import Approximation
from pmsim.model.scipy_families import check_family, family_named, with_parameters_gathered
from pmsim.model.spec import Name, invalid

_SHALLOW = 12.0
"""Up to this cumulative hazard, even a survival function computed as 1 − F keeps ten digits."""
_NEGLIGIBLE = 1e-15
"""A cumulative hazard that is no more than the rounding of 1 − F."""

# An exp-sinh quadrature rule for integrals over (0, ∞).
_GRID = np.arange(-4, 4.01, 1 / 16)
_NODES = np.exp(np.pi / 2 * np.sinh(_GRID))
_WEIGHTS = _NODES * np.pi / 2 * np.cosh(_GRID) / 16


class HazardOf(Intensity):
    """The hazard of a continuous distribution in `scipy.stats`: λ₀ = f/S, its density over its survival function.

    For example, `HazardOf(distribution="lognorm", parameters={"s": 0.5, "scale": 900})`.
    """

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    vectorised: ClassVar[bool] = True
    kind: Literal["hazard_of"] = "hazard_of"
    distribution: Name
    """The distribution's name in `scipy.stats`."""
    parameters: dict[str, AnyNumber] = Field(default_factory=dict)
    """Its parameters, by SciPy's names. `loc` and `scale` are in units of time."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        return with_parameters_gathered(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_family(self.distribution, self.parameters, may_be_discrete=False)
        if any(map(varies, self.parameters.values())):
            return self
        if np.isnan(self._call("support")[0]) or not self._call("sf", 0.0) > 0:
            raise invalid(f"are {self.parameters}, which give {self.distribution} no positive lifetimes.", "parameters")
        return self

    def _call(self, method: str, *arguments: Real) -> Any:
        with np.errstate(all="ignore"):
            return getattr(family_named(self.distribution), method)(*arguments, **self.parameters)

    def _log_survival(self, age: Real) -> Real:
        """log S(age). SciPy's value loses its digits in the far tail, where S(t) = f(t)·∫ f(t + s)/f(t) ds is used."""
        direct = plain(self._call("logsf", age))
        if every(direct > -_SHALLOW):
            return direct
        with np.errstate(all="ignore"):
            age = age + np.zeros_like(direct)
            density = self._call("logpdf", age)
            reach = 1e-6 * age / (density - self._call("logpdf", age * (1 + 1e-6)))
            further = self._call("logpdf", age + np.multiply.outer(_NODES, reach))
            terms = np.nan_to_num(np.exp(further - density), posinf=0)
            tail = density + np.log(reach * np.einsum("i,i...", _WEIGHTS, terms))
            usable = np.isfinite(tail) & (self._end == INF)
            return plain(np.where((direct <= -_SHALLOW) & usable & ~(abs(tail - direct) < 1e-10), tail, direct))

    @cached_property
    def _end(self) -> Real:
        return plain(self._call("support")[1])

    @property
    def lifetimes(self) -> tuple[float, float]:
        """The shortest and the longest possible life."""
        shortest, longest = self._call("support")
        return max(float(shortest), 0.0), float(longest)

    @property
    def begins_at_or_after_zero(self) -> bool:
        """Whether the distribution has no negative values, which a life would cut off."""
        return bool(self._call("support")[0] >= 0)

    def approximations(self) -> tuple[Approximation, Approximation, Approximation]:
        """The three functions that the compiled backends tabulate.

        They are λ₀ and Λ, as functions of the logarithm of the time past the shortest life, and the age as a function
        of log Λ.
        """
        shortest = self.lifetimes[0]
        return (
            Approximation(lambda x: self.at(shortest + np.exp(x)), _NEGLIGIBLE / self.typical_time),
            Approximation(lambda x: self.cumulative(shortest + np.exp(x)), _NEGLIGIBLE),
            Approximation(lambda x: self.span(0.0, np.exp(x))),
        )

    @cached_property
    def _log_survival_at_zero(self) -> Real:
        return self._log_survival(0.0)

    @cached_property
    def typical_time(self) -> Real:
        return plain(self._call("isf", exp(self._log_survival_at_zero - 0.5)))

    def at(self, age: Real) -> Real:
        survival = self._log_survival(age)
        return where(survival > -INF, exp(plain(self._call("logpdf", age)) - maximum(survival, -1e300)), INF)

    def cumulative(self, age: Real) -> Real:
        return self._log_survival_at_zero - self._log_survival(age)

    def span(self, age: Real, hazard: Real) -> Real:
        total = hazard - self._log_survival(age)
        end = where(total < 1, plain(self._call("ppf", -expm1(-total))), plain(self._call("isf", exp(-total))))
        shallow = (total < _SHALLOW) | (self._end < INF)
        direct = maximum(end - age, 0.0)
        return direct if every(shallow) else where(shallow, direct, super().span(age, where(shallow, 0.0, hazard)))

    def extremes(self, start: Real, end: Real) -> tuple[Real, Real]:
        # The search for peaks is too slow to repeat for every draw from a prior, so such a copy gives no bounds.
        return (0.0, INF) if vars(self).get("uncertain") else super().extremes(start, end)

    def parameter_values(self) -> dict[str, float]:
        return dict(self.parameters)

    def drawn(self, values: Mapping[str, Real]) -> Self:
        copy = super().drawn({"parameters": {**self.parameters, **values}})
        copy.__dict__["uncertain"] = True
        return copy
