"""What a job does to a mode's wear. `model/policy/effects.py` gives each formula and its source."""

from math import inf
from typing import Final

from pmsim.model.failure.wear import Wear as ModelWear
from pmsim.model.policy import effects as model
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.plan.limits import check_effect


class Effect:
    """No change: a minimal repair."""

    def apply(self, wear: Wear) -> None:
        pass


class Called(Effect):
    def __init__(self, effect: model.Effect, path: str) -> None:
        self._effect, self._path = effect, path

    def apply(self, wear: Wear) -> None:
        before = ModelWear(
            wear.baseline.model,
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


class Perfect(Effect):
    def apply(self, wear: Wear) -> None:
        wear.make_new()


class Kijima1(Effect):
    def __init__(self, q: float) -> None:
        self._q = q

    def apply(self, wear: Wear) -> None:
        # x never exceeds v but for rounding, and a negative age has no intensity.
        wear.age = abs(wear.age - (1 - self._q) * wear.uptime)
        wear.forget()


class Scaled(Effect):
    """With a factor of 1 it is Kijima II."""

    def __init__(self, q: float, factor: float) -> None:
        self._q, self._factor = q, factor

    def apply(self, wear: Wear) -> None:
        wear.age *= self._q
        wear.multiplier *= self._factor
        wear.forget()


class AgeReduction(Effect):
    def __init__(self, amounts: list[float]) -> None:
        self._amounts = amounts

    def apply(self, wear: Wear) -> None:
        amount = self._amounts[wear.count] if wear.count < len(self._amounts) else self._amounts[-1]
        wear.age = max(wear.age - amount, 0.0)
        wear.forget()


class MatchedHazard(Kijima1):
    def __init__(self, q: float, factor: float) -> None:
        super().__init__(q)
        self._factor = factor

    def apply(self, wear: Wear) -> None:
        super().apply(wear)
        wear.age = wear.baseline.age_with(wear.baseline.at(wear.age) / self._factor, wear.age)
        wear.multiplier *= self._factor


class AddedIntensity(Effect):
    def __init__(self, slope: float) -> None:
        self._slope = slope

    def apply(self, wear: Wear) -> None:
        wear.age = 0.0
        wear.forget()
        wear.addition = self._slope * wear.since_new


class IntensityReduction(Effect):
    def __init__(self, rho: float) -> None:
        self._rho = rho

    def apply(self, wear: Wear) -> None:
        intensity = wear.intensity(1e-12 * wear.age)
        if intensity < inf:
            wear.addition -= self._rho * intensity
        wear.forget()


class BrownProschan(Effect):
    def __init__(self, p: float) -> None:
        self._p = p

    def apply(self, wear: Wear) -> None:
        if wear.chance < self._p:
            wear.make_new()


_PERFECT: Final = Perfect()


def effect_of(effect: model.Effect, path: str) -> Effect:
    if not effect.built_in():
        return Called(effect, path)
    if isinstance(effect, model.Minimal):
        return Effect()
    if isinstance(effect, model.Perfect):
        return _PERFECT
    if isinstance(effect, model.Kijima1):
        return Kijima1(effect.q)
    if isinstance(effect, model.Kijima2):
        return Scaled(effect.q, 1.0)
    if isinstance(effect, model.Scaled):
        return Scaled(effect.q, effect.factor)
    if isinstance(effect, model.AgeReduction):
        return AgeReduction(list(effect.amount) if isinstance(effect.amount, tuple) else [effect.amount])
    if isinstance(effect, model.MatchedHazard):
        return MatchedHazard(effect.q, effect.factor)
    if isinstance(effect, model.AddedIntensity):
        return AddedIntensity(effect.slope)
    if isinstance(effect, model.IntensityReduction):
        return IntensityReduction(effect.rho)
    if isinstance(effect, model.BrownProschan):
        return BrownProschan(effect.p)
    return Called(effect, path)
