"""Recognising effects that amount to a minimal or a perfect one, such as Kijima II with q = 1 or q = 0."""

from collections.abc import Sequence

from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import Effect, effect_traits
from pmsim.model.policy.jobs import Inspection, Maintenance, Task


def is_minimal(effect: Effect) -> bool:
    """Whether the effect leaves the intensity as it was."""
    return effect_traits(effect).is_minimal


def changes_age_alone(effect: Effect) -> bool:
    """Whether the effect never leaves a multiplier or an addition on the intensity."""
    traits = effect_traits(effect)
    return traits.changes_age_only or traits.is_minimal or traits.resets_age


class Effects:
    """All the effects on one type of unit, with the modes that each acts on.

    Whether an effect is as good as new can depend on the others. For example, setting the age to 0 is not perfect if
    another effect has raised the multiplier.
    """

    def __init__(self, modes: Sequence[Failure], tasks: Sequence[Task], *, starts_new: bool) -> None:
        self.mode_names = frozenset(mode.name for mode in modes)
        self._starts_new = starts_new
        self._acting = [(mode.repair.effect, frozenset(mode.repair.modes or [mode.name])) for mode in modes]
        self._set_by_jobs = [frozenset(mode.repair.modes or [mode.name]) for mode in modes if mode.repair.sets_wear]
        self._set_by_jobs += [self.modes_of(task) for task in tasks if task.sets_wear]
        self._set_by_jobs += [self.mode_names for mode in modes if mode.major and mode.major.sets_wear]
        self._acting += [(task.effect, self.modes_of(task)) for task in tasks if isinstance(task, Maintenance)]

    def modes_of(self, task: Task) -> frozenset[str]:
        """The names of the modes that a task acts on or inspects."""
        if isinstance(task, Inspection | Maintenance) and task.modes:
            return frozenset(task.modes)
        return self.mode_names

    def acting_on(self, modes: frozenset[str]) -> list[Effect]:
        """The effects of the repairs and maintenance tasks that act on any of these modes."""
        return [effect for effect, touched in self._acting if touched & modes]

    def is_perfect(self, effect: Effect, modes: frozenset[str]) -> bool:
        """Whether the effect always leaves these modes as new."""
        traits = effect_traits(effect)
        if traits.chance_of_renewal == 1:
            return True
        if not traits.resets_age or any(modes & touched for touched in self._set_by_jobs):
            return False
        others = self.acting_on(modes)
        if traits.reaches_recent_age_only:
            # It removes only recent age. That is the whole age only if no effect ever leaves part of the age behind.
            leave_no_part = all(each.all_or_nothing or each.resets_age for each in map(effect_traits, others))
            return self._starts_new and leave_no_part
        return all(map(changes_age_alone, others))

    def chance_of_renewal(self, effect: Effect, mode: str) -> float:
        """The probability that the effect leaves this mode as good as new."""
        if self.is_perfect(effect, frozenset([mode])):
            return 1.0
        return effect_traits(effect).chance_of_renewal
