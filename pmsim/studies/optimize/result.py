"""The result that `optimize` returns."""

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
    """The objective along one decision variable, with the other variables at their best."""

    variable: Variable
    values: tuple[float, ...]
    objective: tuple[Estimate, ...]
    feasible: tuple[bool, ...]
    near: tuple[float, float]
    """The least and greatest values that are feasible and within 1% of the best."""
    gaps: bool
    """Whether some values inside `near` are infeasible or more than 1% from the best."""
    typed_near: tuple[float, float]
    """The ends of `near`, rounded inward."""


@dataclass(frozen=True)
class TaskBenefit:
    """How much better the objective is with a task than without it."""

    gain: Estimate
    pays: bool | None
    """Whether the task is worth doing; `None` if the run cannot tell."""
    followers: tuple[str, ...] = ()
    """The paths of the tasks that this one triggers. They would be dropped with it, so the gain includes them."""
    held: bool = False
    """Whether the task protects against an unpriced hidden failure. If so, `gain` leaves out its purpose."""


@dataclass(frozen=True)
class TradeOffPoint:
    """A point on the trade-off between cost and availability."""

    cost: Estimate
    availability: Estimate
    settings: dict[str, float]


@dataclass(frozen=True, repr=False, eq=False)
class Optimization(Result):
    """The best settings that a search found, how sensitive the objective is to each, and the advice."""

    scenario: Scenario
    """The advised scenario; if there is no advice, the one with the `best` settings."""
    best: dict[str, float]
    """The best value of each path. If nothing is `feasible`, these are the values that come nearest."""
    metric: str
    objective: Estimate
    """The objective with the `best` settings and every task. It is exact, or from fresh random numbers."""
    availability: Estimate
    method: str
    constraints: dict[str, Estimate]
    feasible: bool
    at_bound: tuple[str, ...]
    """The paths whose best value is at an end of their range."""
    no_maintenance: Estimate | None
    """The objective with no planned work, where that can be evaluated."""
    never_maintain: bool
    current: Estimate | None
    """The objective of the scenario as it was given."""
    saving: Estimate | None
    """How much better the `best` settings are than the given scenario."""
    profiles: tuple[Profile, ...]
    evaluations: int
    seed: int
    replications: int
    notes: tuple[str, ...]
    typed: dict[str, float] = field(default_factory=dict)
    """The values of `best`, rounded to as few digits as give the same objective."""
    undecided: bool = False
    """Whether the result is not `feasible` only because a constraint's interval reaches past its limit."""
    like_for_like: bool = True
    """False if the settings change more than the policy, such as the horizon or a price. `saving` then misleads."""
    conditioned: tuple[str, ...] = ()
    """The paths of the rare events that were counted at their conditional expectation."""
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to appear in the conclusion."""
    tasks: dict[str, TaskBenefit] = field(default_factory=dict)
    """The benefit of each task at the best settings, by path. That of a dropped task is from when it was dropped."""
    trade_off: tuple[TradeOffPoint, ...] = ()
    """Settings from the cheapest to the most available. It is empty if cost and availability do not conflict."""
    traded: str = "availability"
    """The name of the availability metric in `trade_off`."""
    given: Scenario | None = None
    """The scenario before the search."""
    ignores_safety: bool = False
    """Whether there are any `unpriced` failures."""
    by_parts: bool = False
    """Whether the profile of a task's setting follows its subsystem's own cost, rather than the whole cost."""
    partial: bool = False
    """Whether the search was interrupted, so that `best` is only the best so far."""
    advice: Advice | None = None
    """The scenario to adopt. It is `None` if the search was interrupted, or nothing meets the constraints."""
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
