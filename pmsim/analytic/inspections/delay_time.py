"""Christer's delay-time model, with imperfect detection.

Defects come at a constant rate λ, and one lasts beyond x with the chance S(x). With G the integral of S and d the
detection, those present just before the inspection at tᵢ are Poisson, with the mean

    Nᵢ = λ Σₐ (1 − d)^(i − 1 − a) [G(tᵢ − tₐ) − G(tᵢ − tₐ₊₁)],    over a < i, from t₀ = 0.

Every defect that is neither found nor still there at the horizon has become a failure.
"""

import math
from collections.abc import Callable
from functools import cache

from scipy.integrate import quad

from pmsim.analytic.assumptions import (
    DoesNotApply,
    Solution,
    changes_nothing,
    constant_rate,
    finite_horizon,
    only_mode,
    require,
    require_no_system,
)
from pmsim.analytic.inspections.common import inspection_times, require_instant_work
from pmsim.analytic.job_means import has_plain_cost, mean_cost
from pmsim.model.distributions import Discrete, Distribution
from pmsim.model.policy.triggers import Found
from pmsim.model.scenario import Scenario

_MOST_INTEGRALS, _NEGLIGIBLE = 200_000, 1e-15


def _survival_integral(delay: float | Distribution) -> Callable[[float, float], float]:
    """A function that gives the integral of the delay's survival function S from one time to another."""
    if isinstance(delay, Distribution) and not isinstance(delay, Discrete):
        kinks = [float(delay.quantile(share)) for share in (1e-15, 0.01, 0.5, 0.99, 1 - 1e-6, 1 - 1e-15)]

        def integral(start: float, end: float) -> float:
            inside = [bend for bend in kinks if start < bend < end]
            return float(quad(delay.survival, start, end, points=inside or None, full_output=True, epsabs=0)[0])

        return cache(integral)
    atoms = list(zip(*delay.atoms(), strict=True)) if isinstance(delay, Discrete) else [(delay, 1.0)]
    return cache(lambda start, end: sum(chance * max(min(value, end) - start, 0.0) for value, chance in atoms))


def _mean_defects_present(times: list[float], detection: float, delay: float | Distribution) -> list[float]:
    """Nᵢ/λ at each of `times` but the first, which is 0."""
    survival_integral, means, integrals = _survival_integral(delay), [], 0
    for now in range(1, len(times)):
        mean, missed = 0.0, 1.0
        for came in reversed(range(now)):
            # Rounding lets equal gaps share one integral.
            start, end = (float(f"{times[now] - times[place]:.12g}") for place in (came + 1, came))
            term = missed * survival_integral(start, end)
            mean, missed, integrals = mean + term, missed * (1 - detection), integrals + 1
            if term <= _NEGLIGIBLE * mean and end > start:
                break
        require(integrals <= _MOST_INTEGRALS, "there are too many inspections to go through")
        means.append(mean)
    return means


def solve(scenario: Scenario) -> Solution:
    require_no_system(scenario)
    mode, horizon, units = only_mode(scenario), finite_horizon(scenario), scenario.fleet.units
    if not (mode.defect and mode.defect.many) or mode.hidden:
        raise DoesNotApply("the failures do not come from many defects, or are hidden")
    require(len(scenario.inspection) == len(scenario.maintenance) == 1, "there is not just one inspection and one task")
    (inspection,), (task,) = scenario.inspection, scenario.maintenance
    is_raised_by_defects = type(task.when) is Found and task.when.age is None
    require(is_raised_by_defects and not scenario.replacement, "some task is not raised by defects alone")
    require(all(map(changes_nothing, (task.effect, mode.repair.effect))), "an effect is not minimal")
    require(units == 1 or not getattr(inspection.when, "stagger", False), "the inspections are staggered")
    require_instant_work(scenario)
    rate, times = constant_rate(mode) or 0.0, inspection_times(inspection, horizon, 1.0)
    *present, left = (
        rate * mean for mean in _mean_defects_present([0.0, *times, horizon], inspection.detection, mode.defect.delay)
    )
    found = [inspection.detection * mean for mean in present]
    failures, tasks = rate * horizon - sum(found) - left, sum(-math.expm1(-mean) for mean in found)
    totals = {"failures": failures, "maintenances": tasks, "inspections": float(len(times))}
    if all(map(has_plain_cost, scenario.jobs().values())) and not scenario.costs.discount_rate:
        counts = ((mode.repair, failures), (task, tasks), (inspection, len(times)))
        totals["cost"] = sum(count * mean_cost(job) for job, count in counts)
        totals["cost_rate"] = totals["cost"] / horizon
    values = {name: units * total for name, total in totals.items()} | {"length": horizon, "availability": 1.0}
    # The failures are a difference, which is less exact than its terms.
    return Solution(values, min(1e-8 * rate * horizon / max(failures, 1e-300), 1.0))
