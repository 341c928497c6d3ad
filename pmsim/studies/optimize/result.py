"""What `optimize` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import Advice
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure
from pmsim.studies.search.variables import Variable


@dataclass(frozen=True)
class Profile:
    """The objective along one variable, with the others at their best."""

    variable: Variable
    values: tuple[float, ...]
    objective: tuple[Estimate, ...]
    feasible: tuple[bool, ...]
    near: tuple[float, float]
    """The least and greatest values that are feasible and within 1% of the best."""
    gaps: bool
    """Whether some values between those two are not."""
    typed_near: tuple[float, float]
    """`near`, rounded inward."""


@dataclass(frozen=True)
class Worth:
    """How much better the objective is with a task than without it."""

    gain: Estimate
    pays: bool | None
    """`None` if the run cannot tell."""
    followers: tuple[str, ...] = ()
    """The paths of the tasks that would go with it, and so count in the gain."""
    held: bool = False
    """It finds or clears a hidden failure that has no price, so `gain` leaves out what it is for."""


@dataclass(frozen=True)
class Option:
    """A point on the trade-off between cost and availability."""

    cost: Estimate
    availability: Estimate
    settings: dict[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class Optimization(Result):
    scenario: Scenario
    """The advised scenario; if there is no advice, the one with the `best` settings."""
    best: dict[str, float]
    """By path, what the search proposed. If nothing is `feasible`, the settings that come nearest."""
    metric: str
    objective: Estimate
    """With the `best` settings and every task. Exact, or from random numbers that the search never saw."""
    availability: Estimate
    method: str
    constraints: dict[str, Estimate]
    feasible: bool
    at_bound: tuple[str, ...]
    no_maintenance: Estimate | None
    never_maintain: bool
    current: Estimate | None
    """The objective of the scenario as it was given."""
    saving: Estimate | None
    """How much better the best settings are than that."""
    profiles: tuple[Profile, ...]
    evaluations: int
    seed: int
    replications: int
    notes: tuple[str, ...]
    typed: dict[str, float] = field(default_factory=dict)
    """`best` with few digits, which gives the same objective when typed in."""
    undecided: bool = False
    """Not `feasible`, but only because a constraint's interval reaches past its limit."""
    like_for_like: bool = True
    """False if the settings change more than policy, such as the horizon or a price, so `saving` is no real gain."""
    conditioned: tuple[str, ...] = ()
    """The events that were counted at their expectation."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that belong in the conclusion."""
    tasks: dict[str, Worth] = field(default_factory=dict)
    """By path, at the best settings. A dropped task has its worth beside those that were left when it went."""
    trade_off: tuple[Option, ...] = ()
    """From the cheapest to the most available; empty if there is nothing to trade."""
    traded: str = "availability"
    """The metric that is the availability of `trade_off`."""
    given: Scenario | None = None
    """The scenario before the search."""
    ignores_safety: bool = False
    """There are `unpriced` failures."""
    by_parts: bool = False
    """The profiles of the tasks' settings follow each part's own cost."""
    partial: bool = False
    """The search was interrupted, and `best` is the best so far."""
    advice: Advice | None = None
    """There is none if the search was interrupted, or nothing meets the constraints."""
    unpriced: tuple[UnpricedFailure, ...] = ()
    """The hidden failures that neither the objective nor a constraint counts. Their tasks were left as they are."""

    def save(self, path: PathLike) -> None:
        """Write the advised scenario, or the best so far of a search that was interrupted."""
        if not (self.advice or self.feasible):
            raise InputError(
                f"{path}: was not written, since no setting is feasible. Widen the ranges, or ease the constraints."
            )
        save(self.scenario, path, self.conclusion)

    def rows(self) -> list[dict[str, Any]]:
        if not (self.profiles or self.partial):
            outcome = {"metric": self.metric, **self.objective.to_dict(), "feasible": self.feasible}
            return [{"path": path, "value": value, **outcome} for path, value in self.best.items()]
        return [
            {
                "path": profile.variable.path,
                "value": value,
                "metric": self.metric,
                **estimate.to_dict(),
                "feasible": feasible,
            }
            for profile in self.profiles
            for value, estimate, feasible in zip(profile.values, profile.objective, profile.feasible, strict=True)
        ]

    def _data(self) -> dict[str, Any]:
        facts = ["best", "typed", "method", "feasible", "undecided", "at_bound", "never_maintain", "evaluations"]
        facts += ["seed", "replications", "notes", "conditioned", "availability", "no_maintenance", "current", "saving"]
        facts += ["tasks", "trade_off", "traded", "partial"]
        return {
            "scenario": self.scenario.name,
            "objective": {"metric": self.metric, **self.objective.to_dict()},
            **{key: getattr(self, key) for key in facts},
            "constraints": {text: estimate.to_dict() for text, estimate in self.constraints.items()},
            "within_1_percent": {
                p.variable.path: {"low": p.near[0], "high": p.near[1], "gaps": p.gaps} for p in self.profiles
            },
            "searched": {p.variable.path: {"low": p.variable.low, "high": p.variable.high} for p in self.profiles},
            "curve": self.rows(),
            "advice": self.advice and self.advice.to_dict(),
        }
