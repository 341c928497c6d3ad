"""Effects that are minimal or perfect under another name."""

from collections.abc import Iterable, Sequence

from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import Effect, effect_traits
from pmsim.model.policy.jobs import Inspection, Maintenance, Task


def is_minimal(effect: Effect) -> bool:
    """Whether it leaves the intensity as it was."""
    return effect_traits(effect).is_minimal


def changes_age_alone(effect: Effect) -> bool:
    """Whether it never leaves a multiplier or an addition on the intensity."""
    traits = effect_traits(effect)
    return traits.changes_age_only or traits.is_minimal or traits.resets_age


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
        traits = effect_traits(effect)
        if traits.chance_of_renewal == 1:
            return True
        if not traits.resets_age:
            return False
        others = self.acting_on(modes)
        if traits.reaches_recent_age_only:
            # It removes the age gained since the last effect, which is all of it only if none ever leaves a part.
            leave_no_part = all(each.all_or_nothing or each.resets_age for each in map(effect_traits, others))
            return self._starts_new and leave_no_part
        return all(map(changes_age_alone, others))

    def chance_of_renewal(self, effect: Effect, mode: str) -> float:
        """That the effect is a perfect one for this mode."""
        if self.is_perfect(effect, frozenset([mode])):
            return 1.0
        return effect_traits(effect).chance_of_renewal
