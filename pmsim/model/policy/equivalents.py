"""Effects that are minimal or perfect under another name."""

from collections.abc import Iterable, Sequence

from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import (
    AddedIntensity,
    AgeReduction,
    Ara,
    BrownProschan,
    Effect,
    IntensityReduction,
    Kijima1,
    Kijima2,
    MatchedHazard,
    Minimal,
    Perfect,
    Scaled,
)
from pmsim.model.policy.jobs import Inspection, Maintenance, Task


def is_minimal(effect: Effect) -> bool:
    """Whether it leaves the intensity as it was."""
    if not effect.built_in():
        return False
    match effect:
        case Minimal() | Kijima1(q=1) | Kijima2(q=1) | IntensityReduction(rho=0) | BrownProschan(p=0):
            return True
        case Ara(q=1) | Scaled(q=1, factor=1) | MatchedHazard(q=1, factor=1):
            return True
        case AgeReduction(amount=amount):
            return not any(amount) if isinstance(amount, tuple) else amount == 0
    return False


def _zeroes_age(effect: Effect) -> bool:
    match effect:
        case Perfect() | Kijima1(q=0) | Ara(q=0) | Kijima2(q=0) | Scaled(q=0, factor=1) | AddedIntensity(slope=0):
            return effect.built_in()
    return False


def changes_age_alone(effect: Effect) -> bool:
    by_kind = type(effect) in (Kijima1, Kijima2, Ara, AgeReduction, BrownProschan)
    return by_kind or is_minimal(effect) or _zeroes_age(effect)


class Effects:
    """A scenario's effects, by the modes that they act on. Whether one is as good as new depends on the others."""

    def __init__(self, modes: Sequence[Failure], tasks: Iterable[Task], *, starts_new: bool) -> None:
        self.mode_names = frozenset(mode.name for mode in modes)
        self._starts_new = starts_new
        self._acting = [(mode.repair.effect, frozenset(mode.repair.modes or [mode.name])) for mode in modes]
        self._acting += [(task.effect, self.modes_of(task)) for task in tasks if isinstance(task, Maintenance)]

    def modes_of(self, task: Task) -> frozenset[str]:
        if isinstance(task, Inspection | Maintenance) and task.modes:
            return frozenset(task.modes)
        return self.mode_names

    def acting_on(self, modes: frozenset[str]) -> list[Effect]:
        return [effect for effect, touched in self._acting if touched & modes]

    def is_perfect(self, effect: Effect, modes: frozenset[str]) -> bool:
        """Whether the effect always leaves these modes as new."""
        if type(effect) is Perfect or (type(effect) is BrownProschan and effect.p == 1):
            return True
        if not _zeroes_age(effect):
            return False
        others = self.acting_on(modes)
        if isinstance(effect, Kijima1 | Ara):
            # It removes the age gained since the last effect, which is all of it only if none ever leaves a part.
            all_or_nothing = all(type(other) in (Minimal, BrownProschan) or _zeroes_age(other) for other in others)
            return self._starts_new and all_or_nothing
        return all(map(changes_age_alone, others))

    def chance_of_renewal(self, effect: Effect, mode: str) -> float:
        """That the effect is a perfect one for this mode."""
        if self.is_perfect(effect, frozenset([mode])):
            return 1.0
        return effect.p if type(effect) is BrownProschan else 0.0
