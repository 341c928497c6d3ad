"""One unit whose repairs take time, during which it does not age. The repairs are minimal, or perfect."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter
from scipy.special import gammainc, gammaln, xlogy

from pmsim.analytic.assumptions import (
    IMPERFECT_REPAIR,
    DoesNotApply,
    Solution,
    changes_nothing,
    finite_horizon,
    job_after_failure,
    only_mode,
    only_replacement,
    require,
    require_new_units,
    require_no_majors,
    require_no_tasks,
    require_no_waiting,
    share_kept,
)
from pmsim.analytic.job_means import cost_ignores_age, mean_cost, mean_penalty, takes_time
from pmsim.analytic.numerics.lattice import Outage, lattice, outage_lattice
from pmsim.analytic.numerics.quadrature import Array, Panels
from pmsim.model.distributions import Distribution, average
from pmsim.model.failure.wear import Wear
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

_MOST_FAILURES = 3000
_TOO_MANY_FAILURES = f"a unit may fail over {_MOST_FAILURES:,} times"
_INSTANT_REPAIRS = "repairs take no time"


@dataclass(frozen=True)
class UnitTotals:
    """A unit's expected failures and up-time over a span, and a bound on their relative error."""

    failures: float
    uptime: float
    accuracy: float = 1e-9


def _possible_failure_counts(wear: Wear, length: float, most: float = math.inf) -> Array:
    """The numbers of earlier failures, 0, 1, ..., that are not negligibly rare."""
    hazard = wear.hazard(length)
    last = min(hazard + 8 * math.sqrt(hazard) + 15, most)
    require(last < _MOST_FAILURES, _TOO_MANY_FAILURES)
    return np.arange(math.floor(last) + 1.0)


def _poisson(count: Array | float, mean: Array) -> Array:
    return np.asarray(np.exp(xlogy(count, mean) - mean - gammaln(count + 1)))


def with_fixed_repairs(wear: Wear, length: float, outage: float) -> UnitTotals:
    """Minimal repairs that each take the fixed time R = `outage`, over a span of T = `length`.

    The expected failures are Σₖ P(k + 1, Λ(T − kR)), where P is the regularised gamma function and Λ the cumulative
    intensity. The expected up-time is Σₖ ∫₀^(T − kR) Pois(k; Λ(u)) du.
    """
    counts = _possible_failure_counts(wear, length, length / outage if outage else math.inf)
    left = np.maximum(length - counts * outage, 0.0)
    panels = Panels(length, left)
    # The unit is still short of the horizon at up-time u if it has had at most (T − u)/R failures.
    allowed = np.floor((length - panels.nodes) / outage) if outage else 1e18
    uptime = (1 - gammainc(allowed + 1, wear.hazard(panels.nodes))) @ panels.weights
    return UnitTotals(float(gammainc(counts + 1, wear.hazard(left)).sum()), float(uptime), 1e-8)


def _cumulative_integral(values: Array, step: float) -> Array:
    return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) * step / 2])


def _refined(on_grid: Callable[[int], tuple[float, float]]) -> UnitTotals:
    """Halve the step until the answer settles, with Richardson's extrapolation."""
    coarse, best, error = np.array(on_grid(512)), np.zeros(2), math.inf
    for steps in (1024, 2048, 4096, 8192, 16384):
        fine = np.array(on_grid(steps))
        best, before, coarse = (4 * fine - coarse) / 3, best, fine
        if (error := float(np.max(3 * abs(best - before) / np.maximum(best, 1e-300)))) < 1e-6:
            break
    require(error < 1e-3, "the repairs are too short beside the horizon for the grid to resolve")
    return UnitTotals(float(best[0]), float(best[1]), max(error, 1e-7))


def with_minimal_repairs(wear: Wear, length: float, outage: Outage) -> UnitTotals:
    """As `with_fixed_repairs`, with kR replaced by the sum of k random outages."""
    if not any(isinstance(part, Distribution) for part in outage):
        return with_fixed_repairs(wear, length, sum(map(average, outage)))

    def on_grid(steps: int) -> tuple[float, float]:
        hazard, step = wear.hazard(np.linspace(0, length, steps + 1)), length / steps
        one, lost = outage_lattice(outage, step, steps + 1), np.eye(1, steps + 1)[0]
        failures = uptime = 0.0
        for count in range(_MOST_FAILURES):
            failures += (more := lost @ gammainc(count + 1, hazard)[::-1])
            uptime += lost @ _cumulative_integral(_poisson(count, hazard), step)[::-1]
            if more <= 1e-13 * failures:
                return failures, uptime
            lost = fftconvolve(lost, one)[: steps + 1]
        raise DoesNotApply(_TOO_MANY_FAILURES)

    return _refined(on_grid)


def with_perfect_repairs(wear: Wear, length: float, outage: Outage) -> UnitTotals:
    """Alternating renewal: each start as new, at time y, adds F(T − y) failures and ∫₀^(T − y) S up-time."""

    def on_grid(steps: int) -> tuple[float, float]:
        step, size = length / steps, steps + 1
        hazard = wear.hazard(np.linspace(0, length, size))
        life = lattice(lambda times: np.exp(-wear.hazard(times)), step, size)
        cycle, first = fftconvolve(life, outage_lattice(outage, step, size))[:size], np.eye(1, size)[0]
        starts = lfilter([1.0], first - cycle, first)[::-1]
        return starts @ -np.expm1(-hazard), starts @ _cumulative_integral(np.exp(-hazard), step)

    return _refined(on_grid)


def solve_minimal(scenario: Scenario) -> Solution:
    """Minimal repairs that take time, over a fixed horizon or a cycle that ends at a fixed time."""
    mode, replacement = only_mode(scenario), only_replacement(scenario)
    require_no_majors(mode)
    require(changes_nothing(mode.repair.effect), "failure.repair.effect is not minimal")
    require(takes_time(scenario, mode.repair), _INSTANT_REPAIRS)
    require(not scenario.maintenance, "there is maintenance, which repairs can put off")
    if not replacement:
        return _solve(scenario, mode.repair, with_minimal_repairs, finite_horizon(scenario), None)
    when = replacement.when
    require(scenario.run.horizon == "cycle", "there is a replacement, but the horizon is not one cycle")
    if not (type(when) is Periodic and when.ticks_while_down and when.count != 0 and replacement.late == 0):
        raise DoesNotApply("replacement.when is not a fixed time")
    require(
        replacement.if_down == "preempt", "a repair can put off the replacement (replacement.if_down is not 'preempt')"
    )
    return _solve(scenario, mode.repair, with_minimal_repairs, when.first or when.interval, replacement)


def solve_alternating(scenario: Scenario) -> Solution:
    """Perfect repairs that take time: an alternating renewal process."""
    mode = only_mode(scenario)
    job = job_after_failure(mode)
    require(job is mode.major or share_kept(mode.repair.effect) == 0, IMPERFECT_REPAIR)
    require(takes_time(scenario, job), _INSTANT_REPAIRS)
    require_no_tasks(scenario)
    require_new_units(scenario)
    return _solve(scenario, job, with_perfect_repairs, finite_horizon(scenario), None)


def _solve(
    scenario: Scenario, job: Job, form: Callable[[Wear, float, Outage], UnitTotals], span: float, last: Job | None
) -> Solution:
    """The fleet's metrics when `job` follows each failure during `span`, and `last`, if any, then ends the cycle."""
    require_no_waiting(scenario)
    require(len(set(scenario.fleet.initial_ages)) == 1, "the units differ in age (fleet.initial_age)")
    (mode,), units, costs = scenario.modes, scenario.fleet.units, scenario.costs
    wear, outage = Wear(mode.intensity, scenario.fleet.initial_ages[0]), (job.delay, job.duration)
    found = form(wear, span, outage)
    length = span + (average(last.delay) + average(last.duration) if last else 0.0)
    values = {"failures": units * found.failures, "length": length, "availability": found.uptime / length}
    values |= {"maintenances": 0.0, "replacements": float(bool(last))}
    values |= (
        {"major_failures": values["failures"]} if job is mode.major else {"major_failures": 0.0, "mission_success": 1.0}
    )
    if not costs.discount_rate and all(cost_ignores_age(each) for each in (job, last) if each):
        cost = found.failures * mean_cost(job) + costs.downtime_rate * (length - found.uptime)
        if job is mode.repair and mode.repair.penalty and span > mode.repair.penalty.limit:
            # Only a failure at least the limit before the end can pass it.
            cost += mean_penalty(job) * form(wear, span - mode.repair.penalty.limit, outage).failures
        cost = units * (cost + (mean_cost(last) if last else 0.0))
        values |= {"cost": cost, "cost_rate": cost / length}
    return Solution(values, found.accuracy)
