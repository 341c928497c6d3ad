"""The result that `sweep` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER


@dataclass(frozen=True)
class Point:
    """One combination of values in a sweep, with its metrics."""

    values: dict[str, Any]
    """The value of each swept path."""
    replications: int
    metrics: dict[str, Estimate]
    exact: dict[str, float]
    """The metrics that a closed form gives here."""


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """The result of `sweep`: every metric at every point. The table and the plot show `metric`."""

    scenario: Scenario
    seed: int
    engine: str
    metric: str
    paths: tuple[str, ...]
    points: tuple[Point, ...]
    partial: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """The notes that are important enough to go in the conclusion."""

    @property
    def best(self) -> Point:
        """The point with the best estimate of `metric`."""
        points = [point for point in self.points if self.metric in point.metrics]
        choose = max if self.metric in HIGHER_IS_BETTER else min
        return choose(points, key=lambda point: point.metrics[self.metric].mean)

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for point in self.points:
            row = {**point.values, "replications": point.replications}
            for name, estimate in point.metrics.items():
                row |= {
                    name if part == "mean" else f"{name}_{part}": value for part, value in estimate.to_dict().items()
                }
                row |= {f"{name}_exact": point.exact[name]} if name in point.exact else {}
            rows.append(row)
        return rows

    def _data(self) -> dict[str, Any]:
        points = [{**vars(p), "metrics": {name: e.to_dict() for name, e in p.metrics.items()}} for p in self.points]
        facts = {key: getattr(self, key) for key in ("seed", "engine", "metric", "paths", "partial", "notes")}
        return {"scenario": self.scenario.name, **facts, "points": points}
