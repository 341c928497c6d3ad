"""One or two paths of a scenario over lists of values, on common random numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError, Interrupted
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.run.study import main_metric
from pmsim.studies.shared.settings import grid_of, refuse_run_settings

if TYPE_CHECKING:
    from pmsim.report.document import Document


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    """By path."""
    replications: int
    metrics: dict[str, Estimate]
    exact: dict[str, float]
    """The metrics that a closed form gives here."""


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    """Every metric at every point. `metric` is the one that the table and the plot feature."""

    scenario: Scenario
    seed: int
    engine: str
    metric: str
    paths: tuple[str, ...]
    points: tuple[Point, ...]
    partial: bool
    notes: tuple[str, ...]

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

    def _document(self) -> Document:
        from pmsim.studies.sweep.page import document

        return document(self)


def sweep(
    scenario: Scenario | PathLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    metric: str | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Simulate every combination of the values that `vary` gives for one or two paths."""
    scenario = as_scenario(scenario)
    if not 1 <= len(vary) <= 2:
        raise InputError(f"vary: has {len(vary)} paths, but a sweep takes one or two.")
    refuse_run_settings(vary)
    grid = grid_of(vary)
    variants = [scenario.with_values(point) for point in grid]
    featured = check_metric(metric or main_metric(variants[-1]), "metric")
    with Runner([scenario], options, ["sweep", grid]) as runner:

        def result(samples: Sequence[Sample | None], *, partial: bool) -> Sweep | None:
            done = [
                (values, variant, sample)
                for values, variant, sample in zip(grid, variants, samples, strict=True)
                if sample
            ]
            points = tuple(
                Point(values, sample.count, sample.reading().all(), {} if partial else exact_values(variant).values)
                for values, variant, sample in done
            )
            if not done:
                return None
            if not any(featured in point.metrics for point in points):
                done[0][2].reading().estimate(featured)
            notes = [f"Interrupted: this is a partial result, with {len(done)} of {len(grid)} points."] * partial
            return Sweep(
                scenario,
                runner.seed,
                done[0][2].engine,
                featured,
                tuple(vary),
                points,
                partial,
                (*notes, *runner.notes),
            )

        try:
            samples = runner.run([Request((variant,), runner.seed, runner.replications) for variant in variants])
        except Stopped as stop:
            raise Interrupted(result(stop.samples, partial=True)) from None
    finished = result(samples, partial=False)
    assert finished
    return finished
