"""The kernels of the effects. `model/policy/effects.py` gives each formula and its source.

To add one, write a class whose constructor takes the model's effect, and list it in `_KERNELS`.
"""

from collections.abc import Callable
from math import inf
from typing import Any, Final

from pmsim.model.failure.wear import Wear as ModelWear
from pmsim.model.policy import effects as model
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import check_effect


class EffectKernel:
    """The compiled form of an effect. Unlike the model's class, it changes the wear in place."""

    def apply(self, wear: Wear) -> None:
        raise NotImplementedError

    def can_vary(self) -> bool:
        """Whether it has `vary`. If not, an effect with formulas gets a new kernel for each new set of values."""
        return False

    def vary(self, key: str, value: float) -> None:
        """Give a parameter that is a formula its value for the job in hand."""
        raise NotImplementedError


class VaryingKernel(EffectKernel):
    """A kernel whose parameters can be changed in place."""

    def can_vary(self) -> bool:
        return True


class InterpretedEffect(EffectKernel):
    """An effect with no kernel of its own, such as a user's. It calls the model's class and checks the result."""

    def __init__(self, effect: model.Effect, path: str) -> None:
        self._effect, self._path = effect, path

    def apply(self, wear: Wear) -> None:
        before = ModelWear(
            wear.baseline.as_model(),
            wear.age,
            wear.multiplier,
            wear.addition,
            wear.uptime,
            wear.since_new,
            float(wear.count),
            wear.chance,
            wear.stretches,
        )
        after = self._effect.apply(before)
        check_effect(self._path, after)
        wear.age, wear.uptime = float(after.age), float(after.uptime)
        wear.multiplier, wear.addition = float(after.multiplier), float(after.addition)
        wear.stretches = tuple(float(stretch) for stretch in after.stretches)


class Minimal(EffectKernel):
    """As bad as old."""

    def __init__(self, effect: model.Minimal) -> None:
        pass

    def apply(self, wear: Wear) -> None:
        pass


class Perfect(EffectKernel):
    """As good as new."""

    def __init__(self, effect: model.Perfect) -> None:
        pass

    def apply(self, wear: Wear) -> None:
        wear.make_new()


class Kijima1(VaryingKernel):
    """Removes a share of the age gained since the last effect."""

    def __init__(self, effect: model.Kijima1 | model.MatchedHazard) -> None:
        self._q = effect.q

    def vary(self, key: str, value: float) -> None:
        self._q = value

    def apply(self, wear: Wear) -> None:
        # x never exceeds v but for rounding, and a negative age has no intensity.
        wear.age = abs(wear.age - (1 - self._q) * wear.uptime)
        wear.reset_uptime()


class Kijima2(VaryingKernel):
    """Removes a share of the whole age."""

    def __init__(self, effect: model.Kijima2) -> None:
        self._q = effect.q

    def vary(self, key: str, value: float) -> None:
        self._q = value

    def apply(self, wear: Wear) -> None:
        wear.age *= self._q
        wear.reset_uptime()


class Scaled(VaryingKernel):
    """Removes a share of the whole age, and multiplies the intensity."""

    def __init__(self, effect: model.Scaled) -> None:
        self._q, self._factor = effect.q, effect.factor

    def vary(self, key: str, value: float) -> None:
        if key == "q":
            self._q = value
        else:
            self._factor = value

    def apply(self, wear: Wear) -> None:
        wear.age *= self._q
        wear.multiplier *= self._factor
        wear.reset_uptime()


class AgeReduction(VaryingKernel):
    """Removes a fixed amount of age."""

    def __init__(self, effect: model.AgeReduction) -> None:
        self._amounts = list(effect.amount) if isinstance(effect.amount, tuple) else [effect.amount]

    def vary(self, key: str, value: float) -> None:
        self._amounts[0] = value

    def apply(self, wear: Wear) -> None:
        amount = self._amounts[wear.count] if wear.count < len(self._amounts) else self._amounts[-1]
        wear.age = max(wear.age - amount, 0.0)
        wear.reset_uptime()


class MatchedHazard(Kijima1):
    """Multiplies the intensity, and sets the age at which it equals that after a Kijima I effect."""

    def __init__(self, effect: model.MatchedHazard) -> None:
        super().__init__(effect)
        self._factor = effect.factor

    def vary(self, key: str, value: float) -> None:
        if key == "q":
            self._q = value
        else:
            self._factor = value

    def apply(self, wear: Wear) -> None:
        super().apply(wear)
        wear.age = wear.baseline.age_with(wear.baseline.at(wear.age) / self._factor, wear.age)
        wear.multiplier *= self._factor


class AddedIntensity(VaryingKernel):
    """Resets the age, and adds an intensity in proportion to the time since new."""

    def __init__(self, effect: model.AddedIntensity) -> None:
        self._slope = effect.slope

    def vary(self, key: str, value: float) -> None:
        self._slope = value

    def apply(self, wear: Wear) -> None:
        wear.age = 0.0
        wear.reset_uptime()
        wear.addition = self._slope * wear.since_new


class IntensityReduction(VaryingKernel):
    """Removes a share of the present intensity."""

    def __init__(self, effect: model.IntensityReduction) -> None:
        self._rho = effect.rho

    def vary(self, key: str, value: float) -> None:
        self._rho = value

    def apply(self, wear: Wear) -> None:
        intensity = wear.intensity(1e-12 * wear.age)
        if intensity < inf:
            wear.addition -= self._rho * intensity
        wear.reset_uptime()


class BrownProschan(VaryingKernel):
    """Perfect with some probability, and otherwise minimal."""

    def __init__(self, effect: model.BrownProschan) -> None:
        self._p = effect.p

    def vary(self, key: str, value: float) -> None:
        self._p = value

    def apply(self, wear: Wear) -> None:
        if wear.chance < self._p:
            wear.make_new()


_KERNELS: Final[dict[type[model.Effect], Callable[[Any], EffectKernel]]] = {
    model.Minimal: Minimal,
    model.Perfect: Perfect,
    model.Kijima1: Kijima1,
    model.Kijima2: Kijima2,
    model.Scaled: Scaled,
    model.AgeReduction: AgeReduction,
    model.MatchedHazard: MatchedHazard,
    model.AddedIntensity: AddedIntensity,
    model.IntensityReduction: IntensityReduction,
    model.BrownProschan: BrownProschan,
}


def effect_kernel(effect: model.Effect, path: str) -> EffectKernel:
    """The kernel for exactly this class. `path` is the job's, for messages."""
    kernel = _KERNELS.get(type(effect))
    return InterpretedEffect(effect, path) if kernel is None else kernel(effect)
