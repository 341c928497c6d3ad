"""Any distribution of `scipy.stats`, for a time, a cost, a prior or a variable."""

import math
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from pmsim.model.distributions import Distribution, Empirical
from pmsim.model.formulas.fields import AnyNumber
from pmsim.model.formulas.formula import times, varies
from pmsim.model.numerics.elementwise import Real, plain
from pmsim.model.scipy_families import check_family, family_named, with_parameters_gathered
from pmsim.model.spec import Name, invalid


class ScipyDistribution(Distribution):
    """A distribution of `scipy.stats`, by its name. In Python, give the frozen distribution itself."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    kind: Literal["scipy"] = "scipy"
    distribution: Name
    """The distribution's name in `scipy.stats`."""
    parameters: dict[str, AnyNumber] = Field(default_factory=dict)
    """Its parameters, by SciPy's names. In a file they may stand beside `distribution`."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        return with_parameters_gathered(data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_family(self.distribution, self.parameters, may_be_discrete=True)
        if not any(map(varies, self.parameters.values())) and math.isnan(self.lowest()):
            raise invalid(
                f"are {self.parameters}, which {self.distribution} does not accept. See SciPy's docs.", "parameters"
            )
        return self

    def _call(self, method: str, *arguments: Real) -> Any:
        with np.errstate(all="ignore"):
            return getattr(family_named(self.distribution), method)(*arguments, **self.parameters)

    @cached_property
    def is_continuous(self) -> bool:
        return hasattr(family_named(self.distribution), "pdf")

    def quantile(self, share: Real) -> Real:
        return plain(self._call("ppf", share))

    def average(self) -> float:
        return float(self._call("mean"))

    def variance(self) -> float:
        return float(self._call("var"))

    def survival(self, value: float) -> float:
        return float(self._call("sf", value))

    def lowest(self) -> float:
        return float(self._call("support")[0])

    def stretched(self, factor: float) -> Any:
        if not self.is_continuous:
            return self if factor == 1 else self.as_empirical().stretched(factor)
        scaled = {key: times(self.parameters.get(key, default), factor) for key, default in (("loc", 0), ("scale", 1))}
        return self.replace(parameters=self.parameters | scaled)

    @property
    def has_few_values(self) -> bool:
        """Whether a discrete distribution can be written as a list of its values."""
        return bool(self.quantile(1 - 1e-15) - self.quantile(1e-15) < 50_000)

    def as_empirical(self) -> Empirical:
        """A discrete distribution as a list of its values, since SciPy gives those no scale."""
        values = np.arange(self.quantile(1e-15), self.quantile(1 - 1e-15) + 1)
        return Empirical(values=tuple(values.tolist()), weights=tuple(self._call("pmf", values).tolist()))
