"""A failure mode: its intensity, what is uncertain about it, and what follows a failure."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pmsim.errors import suggestion
from pmsim.model.costs import Residual
from pmsim.model.distributions import Discrete, Distribution, Gamma
from pmsim.model.failure.condition import Defect, Degradation
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import AnyIntensity, Constant, Linear, LogLinear, Sum
from pmsim.model.failure.lifetimes import ExponentialLife, FixedLife, Life
from pmsim.model.numerics.elementwise import Real, count_up_to, maximum, pick
from pmsim.model.policy.effects import Minimal
from pmsim.model.policy.jobs import Major, Repair
from pmsim.model.spec import Name, OneOf, Positive, Spec, fault


class ConditionalGamma(Spec):
    """A gamma prior whose rate depends on another parameter: one of `rates` for each value that `given` can take."""

    given: Name
    shape: Positive
    rates: tuple[Positive, ...]


class Failure(Spec):
    """One way in which a unit fails, with its own virtual age."""

    name: Name = "failure"
    intensity: AnyIntensity = Field(default_factory=lambda: Constant(rate=0))
    """It is required, unless there is `degradation`."""
    sampler: Literal["inversion", "thinning"] = "inversion"
    repair: Repair = Field(default_factory=Repair)
    major: Major | None = None
    prior: dict[str, Annotated[Distribution | ConditionalGamma, OneOf(family=Distribution, table=ConditionalGamma)]] = (
        Field(default_factory=dict)
    )
    """Parameters of the intensity that are drawn once per replication."""
    hidden: bool = False
    """Nobody knows of a failure until an inspection or a start finds it."""
    defect: Defect | None = None
    degradation: Degradation | None = None
    residual: Residual | None = None
    """The value that it has lost by the horizon is a cost."""

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        if data.get("degradation") is None:
            return data
        repair = data.get("repair", {})
        if isinstance(repair, Repair) and "effect" not in repair.model_fields_set:
            repair = repair.to_dict()
        return data | {"repair": {"effect": "perfect", **repair}} if isinstance(repair, Mapping) else data

    def to_dict(self) -> dict[str, Any]:
        table = super().to_dict()
        return table if self.degradation or "intensity" in table else table | {"intensity": self.intensity.to_dict()}

    @property
    def has_condition(self) -> bool:
        """Whether it is more than an intensity that raises a repair."""
        return self.hidden or self.defect is not None or self.degradation is not None

    @model_validator(mode="after")
    def _check_degradation(self) -> Self:
        if not (self.degradation or "intensity" in self.model_fields_set):
            raise fault("is required. Add it.", "intensity")
        given = {"intensity": self.intensity != Constant(rate=0), "defect": self.defect, "prior": self.prior}
        for key in given if self.degradation else ():
            if given[key]:
                raise fault("stands beside degradation, which takes its place. Make them two failure modes.", key)
        return self

    @model_validator(mode="after")
    def _check_fixed_life(self) -> Self:
        if not isinstance(self.intensity, FixedLife):
            return self
        if self.prior:
            raise fault("cannot draw a fixed life. Give a life that varies, such as 'normal'.", "prior")
        if type(self.repair.effect) is Minimal and not (self.major and self.major.probability == 1):
            raise fault("is minimal, so a fixed life would end again at once. Use perfect.", "repair.effect")
        return self

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        known = self.intensity.parameter_values()
        for name, belief in self.prior.items():
            key = f"prior.{name}"
            if name not in known:
                raise fault(f"is not a parameter that the intensity was given. {suggestion(name, known)}", key)
            if isinstance(belief, ConditionalGamma):
                other = self.prior.get(belief.given)
                if not isinstance(other, Discrete) or len(other.atoms()[0]) != len(belief.rates):
                    raise fault(f"needs a discrete prior on '{belief.given}', with one value for each rate.", key)
            elif not self._may_be_negative(name) and belief.quantile(1e-17) <= 0 and isinstance(belief, Discrete):
                raise fault(f"can be {belief.quantile(1e-17):g}, but the parameter must be positive.", key)
            elif not self._may_be_negative(name) and belief.lowest() < 0:
                raise fault(f"can be as low as {belief.lowest():g}, but the parameter must be positive.", key)
        return self

    @model_validator(mode="after")
    def _check_own_intensity(self) -> Self:
        """A user's `at` and `cumulative` must describe the same intensity, or the two samplers would disagree."""
        intensity, slopes = self.intensity, []
        for age in () if intensity.built_in() else [intensity.typical_time * factor for factor in (0.37, 0.91, 1.73)]:
            rate, slope = intensity.at(age), intensity.hazard(age * 0.9999, age * 2e-4) / (age * 2e-4)
            if not (rate >= 0 and slope >= -1e-9 * rate):
                raise fault(
                    f"is {rate} at age {age:g}, but must never be NaN or negative. Correct at() and cumulative().",
                    "intensity",
                )
            slopes.append(math.isclose(rate, slope, rel_tol=1e-3))
        if slopes and not any(slopes):
            raise fault(
                "has a cumulative() that is not the integral of its at(). Correct one, or remove cumulative().",
                "intensity",
            )
        return self

    @property
    def names_ageing_life(self) -> bool:
        """Whether the intensity is given as a life distribution, other than the exponential, which has no memory."""
        life = self.intensity
        if isinstance(life, HazardOf):
            return life.distribution != "expon"
        return isinstance(life, Life) and not (isinstance(life, ExponentialLife) or getattr(life, "shape", None) == 1)

    @property
    def has_majors(self) -> bool:
        return bool(self.major and self.major.possible)

    def _may_be_negative(self, name: str) -> bool:
        intensity = self.intensity
        while isinstance(intensity, Sum):
            _, index, name = name.split(".", 2)
            intensity = intensity.parts[int(index)]
        if isinstance(intensity, Linear):
            return name == "slope"
        return isinstance(intensity, LogLinear) or name == "loc" or not intensity.built_in()

    def draw_parameters(self, draw: Callable[[str, Distribution], Real]) -> Mapping[str, Real]:
        """One draw from the prior, given a way to draw from a distribution for a parameter's name."""
        values = {name: draw(name, belief) for name, belief in self.prior.items() if isinstance(belief, Distribution)}
        for name, belief in self.prior.items():
            if isinstance(belief, ConditionalGamma) and isinstance(other := self.prior[belief.given], Discrete):
                rate = pick(belief.rates, count_up_to(other.atoms()[0][1:], values[belief.given]))
                values[name] = draw(name, Gamma(shape=belief.shape, rate=1)) / rate
        # A very skewed prior can round to zero, which no positive parameter may be.
        return {name: v if self._may_be_negative(name) else maximum(v, 1e-100) for name, v in values.items()}
