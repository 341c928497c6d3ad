"""A failure mode: its intensity, the prior on its parameters, and the jobs that follow a failure."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pmsim.errors import suggestion
from pmsim.model.costs import Residual
from pmsim.model.distributions import Discrete, Distribution, Gamma
from pmsim.model.failure import formula_intensity  # noqa: F401  (so that files can name its kind)
from pmsim.model.failure.condition import AnyDegradation, Defect
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import AnyIntensity, Constant, Linear, LogLinear, Sum
from pmsim.model.failure.lifetimes import ExponentialLife, FixedLife, Life
from pmsim.model.formulas.fields import AnyShare
from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics.elementwise import Real, count_up_to, maximum, pick
from pmsim.model.policy.effects import Minimal
from pmsim.model.policy.jobs import Major, Repair
from pmsim.model.spec import Name, OneOf, Positive, Spec, invalid


class ConditionalGamma(Spec):
    """A gamma prior whose rate depends on the draw of another parameter, as in a Bayesian posterior."""

    given: Name
    """The name of the other parameter, which must have a discrete prior."""
    shape: Positive
    rates: tuple[Positive, ...]
    """The gamma's rate for each value of that prior, in increasing order of the values."""


class Failure(Spec):
    """A failure mode: one way in which a unit fails. Each mode has its own virtual age."""

    name: Name = "failure"
    """The name by which paths, results and tasks refer to it."""
    intensity: AnyIntensity = Field(default_factory=lambda: Constant(rate=0))
    """The baseline intensity λ₀. It is required, unless there is `degradation`."""
    sampler: Literal["inversion", "thinning"] = "inversion"
    """How failure times are drawn. Both methods are exact. Thinning is slower, and serves as an independent check."""
    repair: Repair = Field(default_factory=Repair)
    """The job that follows a failure. By default it is minimal, free and instant."""
    major: Major | None = None
    """The probability that a failure cannot be repaired, and the job that follows such a failure."""
    prior: dict[str, Annotated[Distribution | ConditionalGamma, OneOf(family=Distribution, table=ConditionalGamma)]] = (
        Field(default_factory=dict)
    )
    """By name, the distributions of the intensity's uncertain parameters.

    They are drawn once for each replication, and its units share them.
    """
    hidden: bool = False
    """Whether a failure stays unnoticed until an inspection, or a start from standby, finds it."""
    defect: Defect | None = None
    """If it is given, the intensity brings defects, which become failures after a delay."""
    degradation: AnyDegradation | None = None
    """A level of wear that fails the mode at a limit. It takes the place of the intensity."""
    residual: Residual | None = None
    """The value of the part. The value that it has lost by the horizon is a cost."""
    capacity_left: AnyShare | None = None
    """If it is given, a failure leaves the unit up, at this share of its capacity, until the work on it starts."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Make the repair of a mode with degradation perfect by default."""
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
        """Whether the mode is hidden or deferred, or has a defect or degradation."""
        return self.hidden or self.is_deferred or self.defect is not None or self.degradation is not None

    @property
    def is_deferred(self) -> bool:
        """Whether its unit runs on after a failure, while the repair waits."""
        return self.capacity_left is not None

    @model_validator(mode="after")
    def _check_deferred(self) -> Self:
        reasons = {
            "hidden": (self.hidden, "a hidden failure raises no repair that could wait"),
            "major": (self.major, "a major failure stops the unit at once"),
            "repair.penalty": (self.repair.penalty, "a penalty counts from when the unit goes down"),
        }
        for key, (value, reason) in reasons.items():
            if value and self.is_deferred:
                raise invalid(f"stands beside capacity_left, but {reason}. Remove one, or make two modes.", key)
        return self

    @model_validator(mode="after")
    def _check_degradation(self) -> Self:
        if not (self.degradation or "intensity" in self.model_fields_set):
            raise invalid("is required. Add an intensity, or degradation.", "intensity")
        given = {"intensity": self.intensity != Constant(rate=0), "defect": self.defect, "prior": self.prior}
        for key in given if self.degradation else ():
            if given[key]:
                raise invalid("stands beside degradation, which takes its place. Make them two failure modes.", key)
        return self

    @model_validator(mode="after")
    def _check_fixed_life(self) -> Self:
        if not isinstance(self.intensity, FixedLife):
            return self
        if self.prior:
            raise invalid("cannot draw a fixed life. Give a life that varies, such as 'normal'.", "prior")
        if type(self.repair.effect) is Minimal and not (self.major and self.major.probability == 1):
            raise invalid("is minimal, so a fixed life would end again at once. Use perfect.", "repair.effect")
        return self

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        known = self.intensity.parameter_values()
        for name, prior in self.prior.items():
            key = f"prior.{name}"
            if name not in known:
                raise invalid(f"is not a parameter that the intensity was given. {suggestion(name, known)}", key)
            if varying_in(prior):
                continue
            if isinstance(prior, ConditionalGamma):
                other = self.prior.get(prior.given)
                if not isinstance(other, Discrete) or len(other.atoms()[0]) != len(prior.rates):
                    raise invalid(f"needs a discrete prior on '{prior.given}', with one value for each rate.", key)
            elif not self._may_be_negative(name) and prior.quantile(1e-17) <= 0 and isinstance(prior, Discrete):
                raise invalid(f"can be {prior.quantile(1e-17):g}, but the parameter must be positive.", key)
            elif not self._may_be_negative(name) and prior.lowest() < 0:
                raise invalid(f"can be as low as {prior.lowest():g}, but the parameter must be positive.", key)
        return self

    @model_validator(mode="after")
    def _check_own_intensity(self) -> Self:
        """A user's `at` and `cumulative` must describe the same intensity, or the two samplers would disagree."""
        intensity, slopes = self.intensity, []
        for age in () if intensity.built_in() else [intensity.typical_time * factor for factor in (0.37, 0.91, 1.73)]:
            rate, slope = intensity.at(age), intensity.hazard(age * 0.9999, age * 2e-4) / (age * 2e-4)
            if not (rate >= 0 and slope >= -1e-9 * rate):
                raise invalid(
                    f"is {rate} at age {age:g}, but must never be NaN or negative. Correct at() and cumulative().",
                    "intensity",
                )
            slopes.append(math.isclose(rate, slope, rel_tol=1e-3))
        if slopes and not any(slopes):
            raise invalid(
                "has a cumulative() that is not the integral of its at(). Correct one, or remove cumulative().",
                "intensity",
            )
        return self

    @property
    def names_ageing_life(self) -> bool:
        """Whether the intensity is given as a life distribution that ages, which is any but the exponential."""
        life = self.intensity
        if isinstance(life, HazardOf):
            return life.distribution != "expon"
        return isinstance(life, Life) and not (isinstance(life, ExponentialLife) or getattr(life, "shape", None) == 1)

    @property
    def has_majors(self) -> bool:
        """Whether a failure of this mode can be major."""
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
        """Draw each parameter that has a prior, by calling `draw` with its name and its distribution."""
        values = {name: draw(name, prior) for name, prior in self.prior.items() if isinstance(prior, Distribution)}
        for name, prior in self.prior.items():
            if isinstance(prior, ConditionalGamma) and isinstance(other := self.prior[prior.given], Discrete):
                rate = pick(prior.rates, count_up_to(other.atoms()[0][1:], values[prior.given]))
                values[name] = draw(name, Gamma(shape=prior.shape, rate=1)) / rate
        # A very skewed prior can round to zero, which no positive parameter may be.
        return {name: v if self._may_be_negative(name) else maximum(v, 1e-100) for name, v in values.items()}
