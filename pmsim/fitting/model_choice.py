"""The model that a user asks for, and the others with which it is compared."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.fitting.likelihood import Family, Likelihood, Model, Repairing, has_share
from pmsim.logs.log import PM, Log
from pmsim.model.policy.effects import MOST_MEMORY

RepairChoice = Repairing | Literal["best"]
_USUAL: tuple[Repairing, ...] = ("minimal", "perfect", "kijima1", "kijima2")
_USUAL_MEMORY = 2
CLEARLY_BETTER = 2
"""In AIC."""


@dataclass(frozen=True)
class Choice:
    intensity: Family
    repair: RepairChoice | None
    """`None` is minimal, but perfect in a life table; "best" is perfect if that fits clearly better."""
    pm: Repairing
    memory: int | None

    def __post_init__(self) -> None:
        for key, value, choices in (
            ("repair", "minimal" if self.repair is None else self.repair, (*get_args(Repairing), "best")),
            ("pm", self.pm, get_args(Repairing)),
            ("intensity", self.intensity, get_args(Family)),
        ):
            if value not in choices:
                raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, choices)}")
        if self.memory is not None and "ara" not in (self.repair, self.pm):
            raise InputError(f"memory: is {brief(self.memory)}, but only 'ara' has one. Give --repair ara or --pm ara.")
        if self.memory is not None and self.memory not in range(1, MOST_MEMORY + 1):
            raise InputError(f"memory: is {brief(self.memory)}, but must be a whole number from 1 to {MOST_MEMORY}.")

    def check(self, log: Log) -> None:
        """Refuse a q of which the log can say nothing."""
        if has_share(self.pm) and not (log.events == PM).any():
            raise InputError(f"pm: is '{self.pm}', but {log.source} has no PMs to fit its q to. Leave it out.")
        if log.is_life_table and self.repair not in (None, "best", "minimal", "perfect"):
            raise InputError(
                f"repair: is '{self.repair}', but a life table shows no item after a repair. Leave it out."
            )

    def with_minimal_repair(self) -> "Choice":
        return replace(self, repair="minimal", memory=self.memory if self.pm == "ara" else None)

    def fitted_to(self, log: Log) -> Likelihood:
        pm = "perfect" if has_share(self.pm) and not (log.events == PM).any() else self.pm
        usual: Repairing = "perfect" if log.is_life_table else "minimal"
        repair = usual if self.repair is None or self.repair == "best" else self.repair
        fitted = Likelihood(log, _with_memory(Model(self.intensity, repair, pm), self.memory))
        return (better_repair(log, fitted) or fitted) if self.repair == "best" else fitted


def better_repair(log: Log, fitted: Likelihood) -> Likelihood | None:
    """The fit under the other of minimal and perfect repair, if that is clearly better."""
    if log.is_life_table or has_share(fitted.model.repair):
        return None
    other = Likelihood(log, replace(fitted.model, repair="perfect" if fitted.model.repair == "minimal" else "minimal"))
    return other if other.aic < fitted.aic - CLEARLY_BETTER else None


def _with_memory(model: Model, memory: int | None) -> Model:
    return replace(model, memory=int(memory or _USUAL_MEMORY) if "ara" in (model.repair, model.pm) else None)


def rivals_of(model: Model, log: Log) -> list[Model]:
    """Every intensity with every repair under the same PM, every PM under the same repair, and other memories."""
    repairs = (model.repair,) if log.is_life_table else _USUAL
    rivals = [replace(model, intensity=family, repair=repair) for family in get_args(Family) for repair in repairs]
    rivals += [replace(model, pm=pm) for pm in _USUAL] if (log.events == PM).any() else []
    rivals = [_with_memory(rival, model.memory) for rival in rivals]
    rivals += [replace(model, memory=memory) for memory in (2, 3, 4)] if model.memory else []
    return [rival for rival in dict.fromkeys(rivals) if rival != model]
