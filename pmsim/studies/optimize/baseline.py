"""What a scenario does with no planned work, which maintenance must beat."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pmsim.analytic import assumptions
from pmsim.analytic.classics import AgeReplacement, PeriodicReplacement
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario, sections_of
from pmsim.results.estimates import Estimate
from pmsim.studies.shared.judge import Judge, Scores


@dataclass(frozen=True)
class Baseline:
    scenario: Scenario | None
    """`None` if a cycle would never end without its tasks."""
    scores: Scores
    difference: Estimate
    """Its objective less the winner's."""


def without_maintenance(winner: Scenario, objective: Estimate, judge: Judge) -> Baseline | None:
    """The winner without its tasks, if it has any and can be judged without them."""
    metric = judge.metrics[0]
    if not winner.tasks:
        return None
    if winner.run.horizon != "cycle" or winner.has_majors:
        tables = [start + key for start in sections_of(winner) for key in ("inspection", "maintenance", "replacement")]
        bare = winner.with_values(dict.fromkeys(tables))
        (contrasts,) = judge.contrasts([(bare, winner)])
        if isinstance(contrasts, InputError):
            return None
        return Baseline(bare, {name: pair.first for name, pair in contrasts.items()}, contrasts[metric].difference)
    # Without a replacement there is no cycle to simulate, but the cost rate has a limit.
    rate = _endless_cost_rate(winner) if metric == "cost_rate" else None
    if rate is None:
        return None
    return Baseline(None, {metric: Estimate.exact(rate)}, replace(objective, mean=rate - objective.mean))


def _endless_cost_rate(scenario: Scenario) -> float | None:
    """The long-run cost rate of a unit that is only ever repaired, minimally or perfectly and at once."""
    if assumptions.is_beyond_the_papers(scenario):
        return None
    total = 0.0
    for mode in scenario.modes:
        repair, intensity = mode.repair, mode.intensity
        simple = intensity.batchable and not mode.prior and not repair.modes and assumptions.cost_ignores_age(repair)
        if not simple or assumptions.takes_time(scenario, repair):
            return None
        costs = {"planned_cost": 1.0, "failure_cost": assumptions.mean_outlay(repair)}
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
