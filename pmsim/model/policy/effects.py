"""Effects: what a repair or a task does to a failure mode.

The formulas use the symbols of `Wear`: the virtual age v, the multiplier m, the addition a, and the operating time x
since the last effect. A prime marks the value after the job. `q` is always the share of age that is kept.
"""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pmsim.model.failure.wear import Wear
from pmsim.model.formulas.fields import (
    AnyNonNegative,
    AnyNonNegatives,
    AnyPositive,
    AnyShare,
    OrFormula,
)
from pmsim.model.formulas.formula import times
from pmsim.model.numerics.elementwise import INF, Real, is_just, maximum, pick, where
from pmsim.model.policy.traits import EffectTraits
from pmsim.model.spec import Kind, OneOf

MOST_MEMORY = 100


class Effect(Kind):
    """The base class of effects. An effect is what a repair or a task does to the `Wear` of a failure mode.

    To write your own, subclass it, declare its parameters as fields, and define `apply`.
    """

    reads: ClassVar[frozenset[str]] = frozenset({"uptime", "since_new", "count", "chance"})
    """The optional fields of `Wear` that the effect uses. The backends may leave the others out of date.

    An effect that uses `stretches` must add it.
    """

    @abstractmethod
    def apply(self, wear: Wear) -> Wear:
        """The wear after the job. Return `wear.after(...)`, or `wear` itself for no change."""

    def _traits(self) -> EffectTraits:
        return EffectTraits()

    def _weakened(self, strength: float) -> "Effect":
        return self


def effect_traits(effect: Effect) -> EffectTraits:
    """The traits of an effect. A user's subclass of a built-in one may do anything, so it inherits no guarantee."""
    traits = effect._traits()
    return traits if effect.built_in() else EffectTraits(needs_intensity=traits.needs_intensity)


def weakened(effect: Effect, strength: float) -> Effect:
    """The effect with only this share of its benefit, for a stress test. A user's own effect stays as it is."""
    return effect._weakened(strength)


AnyEffect = Annotated[Effect, OneOf(family=Effect)]


class _BuiltIn(Effect):
    vectorised: ClassVar[bool] = True
    reads: ClassVar[frozenset[str]] = frozenset()

    def _weakened(self, strength: float) -> Effect:
        """By default, less age is removed (`q`), and the shares `p` and `rho` are smaller."""
        fields = vars(self) if self.built_in() else {}
        kept = {"q": times(fields["q"], strength, plus=1 - strength)} if "q" in fields else {}
        return self.replace(**kept, **{key: times(fields[key], strength) for key in ("p", "rho") if key in fields})


class Minimal(_BuiltIn):
    """Minimal repair, or "as bad as old". The job leaves the age and the intensity as they were."""

    kind: Literal["minimal"] = "minimal"

    def apply(self, wear: Wear) -> Wear:
        return wear

    def _traits(self) -> EffectTraits:
        return EffectTraits(is_minimal=True, all_or_nothing=True, changes_age_only=True, degradation_kept=1.0)


class Perfect(_BuiltIn):
    """Perfect repair, or "as good as new": the virtual age v′ = 0, the multiplier m′ = 1 and the addition a′ = 0."""

    kind: Literal["perfect"] = "perfect"

    def apply(self, wear: Wear) -> Wear:
        return wear.after(age=0.0, multiplier=1.0, addition=0.0)

    def _traits(self) -> EffectTraits:
        return EffectTraits(
            chance_of_renewal=1.0, all_or_nothing=True, resets_age=True, changes_age_only=True, degradation_kept=0.0
        )

    def _weakened(self, strength: float) -> Effect:
        return Kijima2(q=1 - strength) if self.built_in() else self


class Kijima1(_BuiltIn):
    """Kijima's (1989) type I imperfect repair, which can remove only the age gained since the last effect.

    The virtual age v becomes v − (1 − q)·x, where x is the operating time since the last effect that was not minimal.
    """

    kind: Literal["kijima1"] = "kijima1"
    q: AnyShare
    """The share of x that is kept: 0 removes all of it, and 1 is minimal."""
    reads = frozenset({"uptime"})

    def apply(self, wear: Wear) -> Wear:
        return wear.after(age=_age_kept(wear, self.q))

    def _traits(self) -> EffectTraits:
        return EffectTraits(
            is_minimal=self.q == 1, resets_age=self.q == 0, reaches_recent_age_only=True, changes_age_only=True
        )


def _age_kept(wear: Wear, q: float) -> Real:
    # Rounding can make the uptime exceed the age, and the intensity is not defined at a negative age.
    return abs(wear.age - (1 - q) * wear.uptime)


class Kijima2(_BuiltIn):
    """Kijima's (1989) type II imperfect repair. It removes a share of the whole virtual age: v becomes q·v."""

    kind: Literal["kijima2"] = "kijima2"
    q: AnyShare
    """The share of the age that is kept: 0 removes all of it, and 1 is minimal."""

    def apply(self, wear: Wear) -> Wear:
        return wear.after(age=self.q * wear.age)

    def _traits(self) -> EffectTraits:
        return EffectTraits(
            is_minimal=self.q == 1, resets_age=self.q == 0, changes_age_only=True, degradation_kept=self.q
        )


class Ara(_BuiltIn):
    """Arithmetic reduction of age with memory m, ARA-m (Doyen and Gaudoin 2004).

    A stretch is the operation between two effects. Of what the last `memory` stretches still add to the virtual age,
    the share q is kept. A memory of 1 is Kijima I, and an endless memory is Kijima II.
    """

    kind: Literal["ara"] = "ara"
    q: AnyShare
    """The share of age that is kept. The paper's ρ is 1 − q."""
    memory: Annotated[int, OrFormula(ge=1, whole=True, le=MOST_MEMORY)]
    """The number of stretches that the effect reaches."""
    reads = frozenset({"uptime", "stretches"})

    def apply(self, wear: Wear) -> Wear:
        stretches = (wear.uptime, *wear.stretches)[: self.memory]
        age = abs(wear.age - (1 - self.q) * sum(stretches))
        return wear.after(age=age, stretches=tuple(self.q * stretch for stretch in stretches))

    def _traits(self) -> EffectTraits:
        return EffectTraits(
            is_minimal=self.q == 1, resets_age=self.q == 0, reaches_recent_age_only=True, changes_age_only=True
        )


class AgeReduction(_BuiltIn):
    """An effect that removes a fixed amount of age: the virtual age v becomes max(0, v − amount)."""

    kind: Literal["age_reduction"] = "age_reduction"
    amount: Annotated[float | tuple[float, ...], OneOf(single=AnyNonNegative, sequence=AnyNonNegatives)]
    """The age removed, in units of time. A list gives the amount of each job since new, and its last value repeats."""
    reads = frozenset({"count"})

    def apply(self, wear: Wear) -> Wear:
        amount = pick(self.amount, wear.count) if isinstance(self.amount, tuple) else self.amount
        return wear.after(age=maximum(wear.age - amount, 0.0))

    def _traits(self) -> EffectTraits:
        amounts = self.amount if isinstance(self.amount, tuple) else (self.amount,)
        return EffectTraits(is_minimal=not any(amounts), changes_age_only=True)

    def _weakened(self, strength: float) -> Effect:
        if isinstance(self.amount, tuple):
            return self.replace(amount=[times(amount, strength) for amount in self.amount])
        return self.replace(amount=times(self.amount, strength))


class Scaled(_BuiltIn):
    """An effect that makes the unit younger but scales its intensity (Nakagawa's model, as Park and Jun use it).

    The virtual age v becomes q·v, and the multiplier m becomes m·factor.
    """

    kind: Literal["scaled"] = "scaled"
    factor: AnyPositive
    """What each job multiplies the intensity by. Above 1, the unit deteriorates faster after every job."""
    q: AnyShare = 0.0
    """The share of the age that is kept."""

    def apply(self, wear: Wear) -> Wear:
        return wear.after(age=self.q * wear.age if self.q else 0.0, multiplier=wear.multiplier * self.factor)

    def _traits(self) -> EffectTraits:
        return EffectTraits(is_minimal=self.factor == 1 and self.q == 1, resets_age=self.factor == 1 and self.q == 0)


class MatchedHazard(_BuiltIn):
    """A Kijima I repair after which the intensity rises faster than before (Seo and Bai, equation 2).

    The multiplier m becomes m′ = m·factor. The new virtual age v′ solves m′·λ₀(v′) = m·λ₀(v − (1 − q)·x), or comes as
    near as it can. So the intensity just after the job is the one that Kijima I would leave.
    """

    kind: Literal["matched_hazard"] = "matched_hazard"
    q: AnyShare
    """The share that is kept of x, the operating time since the last effect that was not minimal."""
    factor: AnyPositive
    """What each job multiplies m by."""
    reads = frozenset({"uptime"})

    def apply(self, wear: Wear) -> Wear:
        kept = _age_kept(wear, self.q)
        age = wear.baseline.age_with(wear.baseline.at(kept) / self.factor, kept)
        return wear.after(age=age, multiplier=wear.multiplier * self.factor)

    def _traits(self) -> EffectTraits:
        return EffectTraits(is_minimal=self.factor == 1 and self.q == 1, needs_intensity=True)


class AddedIntensity(_BuiltIn):
    """An effect that resets the age, but adds to the intensity (Finkelstein and Shafiee, equation 11).

    The virtual age becomes 0, and the addition a becomes slope·(time since new).
    """

    kind: Literal["added_intensity"] = "added_intensity"
    slope: AnyNonNegative
    """The added intensity per unit of time since new, in failures per unit of time squared."""
    reads = frozenset({"since_new"})

    def apply(self, wear: Wear) -> Wear:
        return wear.after(age=0.0, addition=self.slope * wear.since_new)

    def _traits(self) -> EffectTraits:
        return EffectTraits(resets_age=self.slope == 0)

    def _weakened(self, strength: float) -> Effect:
        return self.replace(slope=times(self.slope, 1 / strength))


class IntensityReduction(_BuiltIn):
    """Arithmetic reduction of intensity (ARI) with infinite memory.

    The intensity λ drops to (1 − rho)·λ, and then runs parallel to its old course. The virtual age does not change.
    """

    kind: Literal["intensity_reduction"] = "intensity_reduction"
    rho: AnyShare
    """The share of the intensity that is removed: 0 is minimal."""

    def apply(self, wear: Wear) -> Wear:
        # At a step of the intensity, rounding must not decide which side counts.
        now = wear.intensity(1e-12 * wear.age)
        # A falling power law is infinite at age 0, where no share of it can be taken off.
        return wear.after(addition=wear.addition - self.rho * where(now < INF, now, 0.0))

    def _traits(self) -> EffectTraits:
        return EffectTraits(is_minimal=self.rho == 0, needs_intensity=True)


class BrownProschan(_BuiltIn):
    """A repair that is perfect with probability `p`, and otherwise minimal (Brown and Proschan 1983)."""

    kind: Literal["brown_proschan"] = "brown_proschan"
    p: AnyShare
    """The probability that the job is perfect."""
    reads = frozenset({"chance"})

    def apply(self, wear: Wear) -> Wear:
        renewed = wear.chance < self.p
        return wear.after(
            age=where(renewed, 0.0, wear.age),
            multiplier=wear.multiplier if is_just(wear.multiplier, 1.0) else where(renewed, 1.0, wear.multiplier),
            addition=wear.addition if is_just(wear.addition, 0.0) else where(renewed, 0.0, wear.addition),
            uptime=where(renewed, 0.0, wear.uptime),
            stretches=tuple(where(renewed, 0.0, stretch) for stretch in wear.stretches),
        )

    def _traits(self) -> EffectTraits:
        return EffectTraits(
            is_minimal=self.p == 0, chance_of_renewal=self.p, all_or_nothing=True, changes_age_only=True
        )
