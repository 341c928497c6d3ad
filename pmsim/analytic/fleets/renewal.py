"""Expected failures under perfect or Kijima I repair, from the renewal equation and its generalisation."""

from functools import cache

import numpy as np

from pmsim.analytic.assumptions import (
    ENDLESS_CYCLE,
    Solution,
    always_replaces,
    job_after_failure,
    only_mode,
    require,
    require_instant,
    require_new_units,
    require_no_waiting,
    share_kept,
)
from pmsim.analytic.fleets.schedule import FixedSchedule, require_fixed_schedule
from pmsim.analytic.job_means import cost_ignores_age, mean_outlay
from pmsim.model.failure.intensities import Intensity
from pmsim.model.policy.effects import Perfect
from pmsim.model.policy.jobs import Maintenance
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

_FINEST = 6400


def _on_grid(intensity: Intensity, length: float, q: float, discount_rate: float, steps: int) -> tuple[float, float]:
    """Solve 1 = S(t | 0) + ∫ S(t − y | q·y) dM(y), y being the last failure, by the midpoint rule (Xie 1989)."""
    step = length / steps
    middles = (np.arange(steps) + 0.5) * step
    failed = -np.expm1(-intensity.hazard(0.0, middles + step / 2))
    same = np.exp(-intensity.hazard(0.0, middles))
    gained = np.zeros(steps)
    for index in range(steps):
        kept = np.exp(-intensity.hazard(q * middles[index], middles[: steps - index])) if q else same[: steps - index]
        gained[index] = failed[index] / max(kept[0], 1e-12)
        failed[index:] -= gained[index] * kept
    return float(gained.sum()), float(gained @ np.exp(-discount_rate * middles))


def expected_failures(
    intensity: Intensity, length: float, q: float, discount_rate: float = 0.0
) -> tuple[float, float, float]:
    """A new unit's expected failures in `length`, the same discounted, and a bound on their relative error."""
    if not length:
        return 0.0, 0.0, 0.0
    results: list[np.ndarray[tuple[int], np.dtype[np.float64]]] = []
    best, error, steps = np.zeros(2), np.inf, 100
    while steps <= _FINEST and error > 1e-8:
        with np.errstate(all="ignore"):
            results.append(np.array(_on_grid(intensity, length, q, discount_rate, steps)))
            if len(results) > 1:
                # The rule's error falls with the square of the step, so Richardson's step removes most of it.
                best, before = (4 * results[-1] - results[-2]) / 3, best
                error = float(np.nan_to_num(3 * abs(best[0] - before[0]) / best[0], nan=np.inf)) if best[0] else 0.0
        steps *= 2
    return float(best[0]), float(best[1]), abs(error)


def solve(scenario: Scenario) -> Solution:
    mode, costs = only_mode(scenario), scenario.costs
    job, replaces = job_after_failure(mode), always_replaces(mode)
    q = 0.0 if replaces else share_kept(mode.repair.effect)
    require(q is not None, "failure.repair.effect is neither perfect nor kijima1")
    require_instant(scenario)
    require_no_waiting(scenario)
    require_new_units(scenario)
    require_fixed_schedule(scenario, by_the_clock=True)
    require(not replaces or scenario.run.horizon != "cycle", "the first failure ends the cycle")
    for task in scenario.tasks:
        require(not isinstance(task, Maintenance) or type(task.effect) is Perfect, f"'{task.name}' is not perfect")
        on_calendar = isinstance(task.when, Periodic) and task.when.clock == "calendar" and task.when.count is None
        require(
            on_calendar or not replaces, f"each failure brings a new unit, which restarts the clock of '{task.name}'"
        )

    failures_in = cache(lambda length: expected_failures(mode.intensity, length, q or 0.0, costs.discount_rate))
    totals = dict.fromkeys(("failures", "maintenances", "replacements"), 0.0)
    cost = length = accuracy = 0.0
    for interval in FixedSchedule(scenario, [mode.intensity], 0.0):
        require(interval.length < np.inf, ENDLESS_CYCLE)
        require(failures_in.cache_info().currsize < 50, "the schedule has too many different intervals between tasks")
        failures, discounted, error = failures_in(float(f"{interval.length:.11e}"))
        require(error < 1e-3, "an interval between tasks holds too many failures for the integral equation's grid")
        length, accuracy = interval.start + interval.length, max(accuracy, error)
        totals["failures"] += failures
        cost += costs.present_value(discounted * mean_outlay(job), interval.start)
        if interval.task:
            totals["maintenances" if isinstance(interval.task, Maintenance) else "replacements"] += 1
            cost += costs.present_value(interval.task_cost, length)
    units = scenario.fleet.units
    values = {name: float(units * total) for name, total in totals.items()} | {"length": length, "availability": 1.0}
    values |= {"major_failures": values["failures"]} if replaces else {"major_failures": 0.0, "mission_success": 1.0}
    if all(map(cost_ignores_age, (job, *scenario.tasks))):
        values |= {"cost": units * cost, "cost_rate": units * cost / costs.discounted_length(0.0, length)}
    return Solution(values, max(accuracy, 1e-8))
