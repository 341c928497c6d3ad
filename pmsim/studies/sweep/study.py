"""One or two paths of a scenario over lists of values, on common random numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError, Interrupted
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.results.metrics import check_metric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.runner import Options, Runner, Stopped
from pmsim.studies.shared.footing import main_metric
from pmsim.studies.shared.settings import grid_of, refuse_run_settings
from pmsim.studies.sweep.result import Point, Sweep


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
