"""Simulates a scenario for each listed value of one or two paths, on common random numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

from pmsim.errors import InputError, suggestion
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.report.document import settings_text
from pmsim.results.metrics import check_metric
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.studies.evaluation.comparability import comparability_warning, main_metric, unequal_horizon_warning
from pmsim.studies.evaluation.evaluator import exact_metrics
from pmsim.studies.evaluation.run_warnings import undersampling_warnings
from pmsim.studies.evaluation.unpriced_failures import loosened_tasks, unpriced_failures
from pmsim.studies.search.variables import grid_of, refuse_detaching, refuse_run_settings
from pmsim.studies.sweep.result import Point, Sweep
from pmsim.studies.wording.advice_text import held_tasks_text

_Run = tuple[dict[str, Any], Scenario, Sample]
"""A point's values, its scenario and its sample."""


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
    refuse_detaching(scenario, vary)
    grid = grid_of(vary)
    variants = [scenario.with_values(point) for point in grid]
    featured = check_metric(metric or main_metric(variants[-1]), "metric")
    with Runner([scenario], options, ["sweep", grid]) as runner:
        requests = [Request((variant,), runner.seed, runner.replications) for variant in variants]
        try:
            runs = list(zip(grid, variants, runner.run(requests), strict=True))
        except Stopped as stop:
            runs = [
                (values, variant, sample)
                for values, variant, sample in zip(grid, variants, stop.samples, strict=True)
                if sample
            ]
            if not runs:
                raise
            note = f"Interrupted: this is a partial result, with {len(runs)} of {len(grid)} points."
            partial = _result(scenario, featured, runs, [{}] * len(runs), runner)
            raise stop.with_result(replace(partial, partial=True, notes=(note, *partial.notes))) from None
        return _result(scenario, featured, runs, [exact_metrics(variant, runner) for variant in variants], runner)


def _result(scenario: Scenario, metric: str, runs: list[_Run], exact: list[dict[str, float]], runner: Runner) -> Sweep:
    points = tuple(
        Point(values, sample.count, sample.estimates().all(), known)
        for (values, _, sample), known in zip(runs, exact, strict=True)
    )
    first_values, _, first_sample = runs[0]
    measured = [run for run, point in zip(runs, points, strict=True) if metric in point.metrics]
    if not measured:
        raise InputError(f"metric: this scenario has no '{metric}'. {suggestion('', points[0].metrics)}")
    variants = [variant for _, variant, _ in measured]
    warnings = [*unequal_horizon_warning(variants, metric), *comparability_warning(variants, of_scope_only=True)]
    warnings += _undersampled_points(measured, metric)
    result = Sweep(
        scenario,
        runner.seed,
        first_sample.engine,
        metric,
        tuple(first_values),
        points,
        partial=False,
        notes=(),
    )
    warnings += _uncounted_harm(scenario, scenario.with_values(result.best.values), metric)
    return replace(result, notes=(*runner.notes, *warnings), warnings=tuple(warnings))


def _uncounted_harm(given: Scenario, best: Scenario, metric: str) -> list[str]:
    """A warning if the best point weakens the protection against a hidden failure that has no price."""
    unpriced = unpriced_failures(given, metric)
    loosened = loosened_tasks(given, best, unpriced)
    if not loosened:
        return []
    at_risk = [failure for failure in unpriced if set(failure.tasks).intersection(loosened)]
    return ["Do not adopt that point on this evidence. " + " ".join(held_tasks_text(at_risk))]


def _undersampled_points(runs: list[_Run], metric: str) -> list[str]:
    lacking = [(values, sample) for values, _, sample in runs if sample.estimates().undersampled(metric)]
    fault = "a rare event was seen too seldom"
    if not lacking:
        lacking = [
            (values, sample) for values, _, sample in runs if undersampling_warnings(sample.estimates(), [metric])
        ]
        fault = "the estimate is in doubt"
    if not lacking:
        return []
    values, sample = lacking[0]
    opening = f"At {len(lacking)} of the {len(runs)} points {fault}, as at {settings_text(values)}."
    return [opening, *undersampling_warnings(sample.estimates(), [metric])]
