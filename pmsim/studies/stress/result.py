"""What `stress` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.io.output import PathLike
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice, save_advice
from pmsim.studies.stress.break_even import BreakEven
from pmsim.studies.stress.perturbation import Input
from pmsim.studies.stress.uncertainty import Uncertainty


@dataclass(frozen=True)
class World:
    """The policy in a changed world."""

    name: str
    """The input's path, or the wrong model."""
    value: float | None
    objective: Estimate
    change: Estimate
    """From the scenario as given."""
    availability: Estimate
    regret: Estimate | None = None
    """The objective less that of the policy re-optimised for this world, on fresh random numbers."""
    reoptimised: dict[str, float] | None = None


@dataclass(frozen=True)
class Preference:
    """The most robust policy against another, with the inputs as given. Each pair has the most robust first."""

    policy: Scenario
    instead_of: Scenario
    """The first scenario, or if that is the most robust, the next."""
    saving: Estimate
    objectives: tuple[Estimate, Estimate]
    availabilities: tuple[Estimate, Estimate]


@dataclass(frozen=True, repr=False, eq=False)
class StressTest(Result):
    scenarios: tuple[Scenario, ...]
    metric: str
    seed: int
    replications: int
    base: World
    inputs: tuple[Input, ...]
    tornado: tuple[tuple[World, World], ...] = ()
    """Each input moved down and up, the widest swing first."""
    wrong_models: tuple[World, ...] = ()
    uncertainty: Uncertainty | None = None
    rival: str | None = None
    break_evens: tuple[BreakEven, ...] = ()
    """Between the first scenario and `rival`."""
    partial: bool = False
    notes: tuple[str, ...] = ()
    idle_models: tuple[str, ...] = ()
    """The wrong models that were left out, because they do not apply to this policy or change nothing."""
    conditioned: tuple[str, ...] = ()
    """The events that were counted at their expectation."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that belong in the conclusion."""
    preference: Preference | None = None
    advice: Advice | None = None
    """The first scenario is the policy as given. There is no advice from a test that was interrupted."""

    @property
    def worst_model(self) -> World | None:
        """The wrong model that adds most to the objective, if it clearly adds any."""
        worst = max(self.wrong_models, key=lambda world: world.change.mean, default=None)
        return worst if worst and worst.change.low > 0 else None

    @property
    def most_regretted(self) -> World | None:
        """The changed world in which the regret is the greatest share of the objective."""
        moved = [world for pair in self.tornado for world in pair]
        shares = [
            (world.regret.mean / world.objective.mean, world)
            for world in [*moved, *self.wrong_models]
            if world.regret and world.objective.mean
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
        for world in (self.base, *(world for pair in self.tornado for world in pair), *self.wrong_models):
            row = {"world": world.name, "value": world.value}
            for key in ("objective", "change", "availability", "regret"):
                estimate = getattr(world, key)
                row |= {key: estimate and estimate.mean, f"{key}_se": estimate and estimate.se}
            rows.append(row | (world.reoptimised or {}))
        return rows

    def _data(self) -> dict[str, Any]:
        values = {each.path: each.value for each in self.inputs}
        tornado = [
            {"path": low.name, "assumed": values[low.name], "low": low, "high": high} for low, high in self.tornado
        ]
        facts = ["metric", "seed", "replications", "base", "wrong_models", "rival", "break_evens", "partial", "notes"]
        facts += ["idle_models", "conditioned"]
        spread = self.uncertainty and {**vars(self.uncertainty), "most_robust": self.uncertainty.most_robust}
        preference = self.preference and {
            "policy": self.preference.policy.name,
            "instead_of": self.preference.instead_of.name,
            "saving": self.preference.saving,
        }
        return {
            "scenario": self.scenarios[0].name,
            **{key: getattr(self, key) for key in facts},
            "tornado": tornado,
            "uncertainty": spread,
            "preference": preference,
            "advice": self.advice and self.advice.to_dict(),
        }
