"""The result that `repair_time` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.evaluator import Contrast


@dataclass(frozen=True)
class Step:
    """The results of the scenario with all its times multiplied by `scale`."""

    scale: float
    mean_repair: float
    availability: Estimate
    contrasts: dict[str, Contrast]
    """For each metric, the instant-repair answer (`first`) against the real one (`second`). `relative` is the error."""


@dataclass(frozen=True)
class Shift:
    """The best policy when the times are multiplied by `scale`."""

    scale: float
    mean_repair: float
    best: dict[str, float]
    keeping: Contrast
    """The cost of keeping the policy that is best under instant repair (`first`), against this best one (`second`)."""


@dataclass(frozen=True)
class Limit:
    """The mean repair at which an error first passes the tolerance, with a 95% interval.

    It is inf if the error never does, and 0 if it does at any repair time.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True, repr=False, eq=False)
class RepairTimeStudy(Result):
    """The result of `repair_time`: the error of the instant-repair answer, at each multiple of the times."""

    scenario: Scenario
    metric: str
    tolerance: float
    job: str
    """The path of the job whose mean delay plus duration is called the mean repair."""
    has_closed_form: bool
    steps: tuple[Step, ...]
    limits: dict[str, Limit]
    """For each metric, the mean repair at which the error first passes the tolerance."""
    as_given: Step | None
    shifts: tuple[Shift, ...]
    seed: int
    replications: int
    notes: tuple[str, ...]
    conditioned: tuple[str, ...] = ()
    """The events that were counted at their expectation."""
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to go in the conclusion."""
    partial: bool = False

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for step in self.steps:
            columns = {"availability": step.availability}
            for name, found in step.contrasts.items():
                columns |= {f"{name}_instant": found.first, name: found.second, f"{name}_error": found.relative}
            parts = {
                n if p == "mean" else f"{n}_{p}": v
                for n, estimate in columns.items()
                for p, v in estimate.to_dict().items()
            }
            rows.append({"scale": step.scale, "mean_repair": step.mean_repair, **parts})
        return rows

    def _data(self) -> dict[str, Any]:
        facts = ("metric", "tolerance", "job", "has_closed_form", "seed", "replications", "notes", "conditioned")
        optima = [
            {
                **{key: getattr(shift, key) for key in ("scale", "mean_repair", "best")},
                "objective": shift.keeping.second.to_dict(),
                "cost_of_keeping": shift.keeping.difference.to_dict(),
            }
            for shift in self.shifts
        ]
        limits = {name: vars(limit) for name, limit in self.limits.items()}
        return {
            "scenario": self.scenario.name,
            **{k: getattr(self, k) for k in facts},
            "partial": self.partial,
            "limits": limits,
            "points": self.rows(),
            "optima": optima,
        }
