"""Evaluates a scenario with no planned work, as a baseline for the optimum."""

from __future__ import annotations

import math
from dataclasses import replace

from pmsim.analytic import assumptions, job_means
from pmsim.analytic.classics import AgeReplacement, PeriodicReplacement
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.advice import run_pairs
from pmsim.studies.evaluation.changes import tasks_by_path, without_tasks
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.search.screening import within_budget


def without_maintenance(scenario: Scenario, evaluator: Evaluator) -> Estimate | None:
    """The objective of a scenario without its tasks; `None` if it has none, or cannot be evaluated without them."""
    metric = evaluator.metrics[0]
    if not scenario.tasks:
        return None
    if not needs_a_replacement(scenario):
        bare = without_tasks(scenario, tasks_by_path(scenario))
        (run,) = run_pairs([(bare, bare)], within_budget(replace(evaluator, metrics=(metric,)), bare, scenario))
        return run.after[metric] if run else None
    # Without a replacement there is no cycle to simulate, but the cost rate has a limit.
    rate = _endless_cost_rate(scenario) if metric == "cost_rate" else None
    return None if rate is None else Estimate.exact(rate)


def needs_a_replacement(scenario: Scenario) -> bool:
    """Whether the horizon is a cycle that only a planned replacement can end."""
    return scenario.run.horizon == "cycle" and not scenario.has_majors


def _endless_cost_rate(scenario: Scenario) -> float | None:
    """The long-run cost rate of a unit that is never replaced, if its repairs are instant and minimal or perfect."""
    if assumptions.is_beyond_the_papers(scenario):
        return None
    total = 0.0
    for mode in scenario.modes:
        repair, intensity = mode.repair, mode.intensity
        simple = intensity.batchable and not mode.prior and not repair.modes and job_means.cost_ignores_age(repair)
        if not simple or job_means.takes_time(scenario, repair):
            return None
        costs = {"planned_cost": 1.0, "failure_cost": job_means.mean_outlay(repair)}
        if assumptions.changes_nothing(repair.effect):
            total += PeriodicReplacement(
                intensity=intensity, discount_rate=scenario.costs.discount_rate, **costs
            ).cost_rate(math.inf)
        elif assumptions.share_kept(repair.effect) == 0:
            total += AgeReplacement(intensity=intensity, discount_rate=scenario.costs.discount_rate, **costs).cost_rate(
                math.inf
            )
        else:
            return None
    return total
