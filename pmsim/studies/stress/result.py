"""The result that `stress` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.io.output import PathLike
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice, save_advice
from pmsim.studies.stress.break_even import BreakEven
from pmsim.studies.stress.perturbation import UncertainInput
from pmsim.studies.stress.uncertainty import Uncertainty


@dataclass(frozen=True)
class StressCase:
    """The outcome of the first policy in one case: as given, with one input changed, or under a wrong model."""

    name: str
    """The path of the input, or the name of the wrong model."""
    value: float | None
    """The value of the input, if one was changed."""
    objective: Estimate
    change: Estimate
    """The change in the objective from the scenario as given."""
    availability: Estimate
    regret: Estimate | None = None
    """The objective minus that of the policy re-optimised for this case, on fresh random numbers."""
    reoptimised: dict[str, float] | None = None
    """The settings of the re-optimised policy, by path."""


@dataclass(frozen=True)
class Preference:
    """The most robust policy compared with another, with the inputs as given. Each pair has the most robust first."""

    policy: Scenario
    instead_of: Scenario
    """The first scenario, or the second most robust if the first is the most robust."""
    saving: Estimate
    objectives: tuple[Estimate, Estimate]
    availabilities: tuple[Estimate, Estimate]


@dataclass(frozen=True, repr=False, eq=False)
class StressTest(Result):
    """How a policy fares under wrong inputs and wrong models, which policy is most robust, and the advice."""

    scenarios: tuple[Scenario, ...]
    metric: str
    seed: int
    replications: int
    base: StressCase
    """The case in which everything is as given."""
    inputs: tuple[UncertainInput, ...]
    tornado: tuple[tuple[StressCase, StressCase], ...] = ()
    """The cases with each input at its low and its high value. The input with the widest swing comes first."""
    wrong_models: tuple[StressCase, ...] = ()
    uncertainty: Uncertainty | None = None
    rival: str | None = None
    """The name of the first alternative that is not barred."""
    break_evens: tuple[BreakEven, ...] = ()
    """The values of inputs at which the first scenario and `rival` change places."""
    partial: bool = False
    notes: tuple[str, ...] = ()
    idle_models: tuple[str, ...] = ()
    """The wrong models that were left out, because they do not apply to this policy or change nothing."""
    conditioned: tuple[str, ...] = ()
    """The paths of the rare events that were counted at their conditional expectation."""
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to appear in the conclusion."""
    preference: Preference | None = None
    advice: Advice | None = None
    """Whether to keep the first scenario, which is the policy as given. It is `None` after an interrupt."""

    @property
    def worst_model(self) -> StressCase | None:
        """The wrong model that adds most to the objective, if it clearly adds any."""
        worst = max(self.wrong_models, key=lambda case: case.change.mean, default=None)
        return worst if worst and worst.change.low > 0 else None

    @property
    def most_regretted(self) -> StressCase | None:
        """The changed case in which the regret is the greatest share of the objective."""
        moved = [case for pair in self.tornado for case in pair]
        shares = [
            (case.regret.mean / case.objective.mean, case)
            for case in [*moved, *self.wrong_models]
            if case.regret and case.objective.mean
        ]
        return max(shares, key=lambda pair: pair[0])[1] if shares else None

    @property
    def can_be_bettered(self) -> bool:
        """Whether re-optimising clearly pays even if every input is as given."""
        return bool(self.base.regret and self.base.regret.low > 1e-4 * abs(self.base.objective.mean))

    def save(self, path: PathLike) -> None:
        """Write the advised scenario."""
        save_advice(self.advice, path, self.conclusion)

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for case in (self.base, *(case for pair in self.tornado for case in pair), *self.wrong_models):
            row = {"world": case.name, "value": case.value}
            for key in ("objective", "change", "availability", "regret"):
                estimate = getattr(case, key)
                row |= {key: estimate and estimate.mean, f"{key}_se": estimate and estimate.se}
            rows.append(row | (case.reoptimised or {}))
        return rows

    def _data(self) -> dict[str, Any]:
        values = {each.path: each.value for each in self.inputs}
        tornado = [
            {"path": low.name, "assumed": values[low.name], "low": low, "high": high} for low, high in self.tornado
        ]
        facts = ["metric", "seed", "replications", "base", "wrong_models", "rival", "break_evens", "partial", "notes"]
        facts += ["idle_models", "conditioned"]
        uncertainty = self.uncertainty and {**vars(self.uncertainty), "most_robust": self.uncertainty.most_robust}
        preference = self.preference and {
            "policy": self.preference.policy.name,
            "instead_of": self.preference.instead_of.name,
            "saving": self.preference.saving,
        }
        return {
            "scenario": self.scenarios[0].name,
            **{key: getattr(self, key) for key in facts},
            "tornado": tornado,
            "uncertainty": uncertainty,
            "preference": preference,
            "advice": self.advice and self.advice.to_dict(),
        }
