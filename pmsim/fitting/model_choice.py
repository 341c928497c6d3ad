"""The model that the user asks to fit, and the alternatives with which it is compared."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.fitting.likelihood import EffectKind, Family, Likelihood, Model, has_q
from pmsim.logs.log import PM, Log
from pmsim.model.policy.effects import MOST_MEMORY

RepairChoice = EffectKind | Literal["best"]
_USUAL: tuple[EffectKind, ...] = ("minimal", "perfect", "kijima1", "kijima2")
_USUAL_MEMORY = 2
CLEAR_AIC_DIFFERENCE = 2
"""A model fits clearly better than another if its AIC is lower by more than this."""


@dataclass(frozen=True)
class ModelChoice:
    """The user's choice of intensity, repair effect and PM effect, which becomes a `Model` once the log is known."""

    intensity: Family
    repair: RepairChoice | None
    """`None` means minimal, or perfect in a life table. "best" means perfect where that fits clearly better."""
    pm: EffectKind
    memory: int | None

    def __post_init__(self) -> None:
        for key, value, choices in (
            ("repair", "minimal" if self.repair is None else self.repair, (*get_args(EffectKind), "best")),
            ("pm", self.pm, get_args(EffectKind)),
            ("intensity", self.intensity, get_args(Family)),
        ):
            if value not in choices:
                raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, choices)}")
        if self.memory is not None and "ara" not in (self.repair, self.pm):
            raise InputError(f"memory: is {brief(self.memory)}, but only 'ara' has one. Give --repair ara or --pm ara.")
        if self.memory is not None and self.memory not in range(1, MOST_MEMORY + 1):
            raise InputError(f"memory: is {brief(self.memory)}, but must be a whole number from 1 to {MOST_MEMORY}.")

    def check(self, log: Log) -> None:
        """Refuse an effect whose q the log cannot estimate."""
        if has_q(self.pm) and not (log.events == PM).any():
            raise InputError(f"pm: is '{self.pm}', but {log.source} has no PMs to fit its q to. Leave it out.")
        if log.is_life_table and self.repair not in (None, "best", "minimal", "perfect"):
            raise InputError(
                f"repair: is '{self.repair}', but a life table shows no item after a repair. Leave it out."
            )

    def with_minimal_repair(self) -> "ModelChoice":
        return replace(self, repair="minimal", memory=self.memory if self.pm == "ara" else None)

    def fitted_to(self, log: Log) -> Likelihood:
        """Fit the chosen model. A component's log may have no PM to estimate a q from, and then PM is perfect."""
        pm = "perfect" if has_q(self.pm) and not (log.events == PM).any() else self.pm
        usual: EffectKind = "perfect" if log.is_life_table else "minimal"
        repair = usual if self.repair is None or self.repair == "best" else self.repair
        fitted = Likelihood(log, _with_memory(Model(self.intensity, repair, pm), self.memory))
        return (better_repair(log, fitted) or fitted) if self.repair == "best" else fitted


def better_repair(log: Log, fitted: Likelihood) -> Likelihood | None:
    """Refit with perfect repair in place of minimal, or the reverse. Returns that fit if it is clearly better."""
    if log.is_life_table or has_q(fitted.model.repair):
        return None
    other = Likelihood(log, replace(fitted.model, repair="perfect" if fitted.model.repair == "minimal" else "minimal"))
    return other if other.aic < fitted.aic - CLEAR_AIC_DIFFERENCE else None


def _with_memory(model: Model, memory: int | None) -> Model:
    return replace(model, memory=int(memory or _USUAL_MEMORY) if "ara" in (model.repair, model.pm) else None)


def alternative_models(model: Model, log: Log) -> list[Model]:
    """The models to compare with `model`: other intensities and repairs, other PM effects, and other memories."""
    repairs = (model.repair,) if log.is_life_table else _USUAL
    alternatives = [
        replace(model, intensity=family, repair=repair) for family in get_args(Family) for repair in repairs
    ]
    alternatives += [replace(model, pm=pm) for pm in _USUAL] if (log.events == PM).any() else []
    alternatives = [_with_memory(other, model.memory) for other in alternatives]
    alternatives += [replace(model, memory=memory) for memory in (2, 3, 4)] if model.memory else []
    return [other for other in dict.fromkeys(alternatives) if other != model]
