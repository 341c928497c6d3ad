"""One unit whose repairs take time, in which it does not age: minimal repair, and alternating renewal."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter
from scipy.special import gammainc, gammaln, xlogy

from pmsim.analytic import assumptions as need
from pmsim.analytic.assumptions import Solution, require
from pmsim.analytic.numerics.lattice import Outage, lattice, outage_lattice
from pmsim.analytic.numerics.quadrature import Array, Panels
from pmsim.model.distributions import Distribution, average
from pmsim.model.failure.wear import Wear
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

_MOST_FAILURES = 3000


@dataclass(frozen=True)
class Expected:
    failures: float
    uptime: float
    accuracy: float = 1e-9


def _counts(wear: Wear, length: float, most: float = math.inf) -> Array:
    """The numbers of earlier failures, 0, 1, ..., that are not negligibly rare."""
    hazard = wear.hazard(length)
    last = min(hazard + 8 * math.sqrt(hazard) + 15, most)
    require(last < _MOST_FAILURES, f"a unit may fail over {_MOST_FAILURES:,} times")
    return np.arange(math.floor(last) + 1.0)


def _poisson(count: Array | float, mean: Array) -> Array:
    return np.asarray(np.exp(xlogy(count, mean) - mean - gammaln(count + 1)))


def with_fixed_repairs(wear: Wear, length: float, outage: float) -> Expected:
    """Σₖ P(k + 1, Λ(T − kR)) failures and Σₖ ∫₀^(T − kR) Pois(k; Λ(u)) du up-time; P is the regularised gamma."""
    counts = _counts(wear, length, length / outage if outage else math.inf)
    left = np.maximum(length - counts * outage, 0.0)
    panels = Panels(length, left)
    # The unit is still short of the horizon at up-time u if it has had at most (T − u)/R failures.
    allowed = np.floor((length - panels.nodes) / outage) if outage else 1e18
    uptime = (1 - gammainc(allowed + 1, wear.hazard(panels.nodes))) @ panels.weights
    return Expected(float(gammainc(counts + 1, wear.hazard(left)).sum()), float(uptime), 1e-8)


def _running(values: Array, step: float) -> Array:
    return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) * step / 2])


def _refined(on_grid: Callable[[int], tuple[float, float]]) -> Expected:
    """Halve the step until the answer settles, with Richardson's extrapolation."""
    coarse, best, error = np.array(on_grid(512)), np.zeros(2), math.inf
    for steps in (1024, 2048, 4096, 8192, 16384):
        fine = np.array(on_grid(steps))
        best, before, coarse = (4 * fine - coarse) / 3, best, fine
        if (error := float(np.max(3 * abs(best - before) / np.maximum(best, 1e-300)))) < 1e-6:
            break
    require(error < 1e-3, "the repairs are too short beside the horizon for the grid to resolve")
    return Expected(float(best[0]), float(best[1]), max(error, 1e-7))


def with_minimal_repairs(wear: Wear, length: float, outage: Outage) -> Expected:
    """As `with_fixed_repairs`, with kR replaced by the sum of k random outages."""
    if not any(isinstance(part, Distribution) for part in outage):
        return with_fixed_repairs(wear, length, sum(map(average, outage)))

    def on_grid(steps: int) -> tuple[float, float]:
        hazard, step = wear.hazard(np.linspace(0, length, steps + 1)), length / steps
        one, lost = outage_lattice(outage, step, steps + 1), np.eye(1, steps + 1)[0]
        failures = uptime = 0.0
        for count in range(_MOST_FAILURES):
            failures += (more := lost @ gammainc(count + 1, hazard)[::-1])
            uptime += lost @ _running(_poisson(count, hazard), step)[::-1]
            if more <= 1e-13 * failures:
                return failures, uptime
            lost = fftconvolve(lost, one)[: steps + 1]
        raise need.DoesNotApply(f"a unit may fail over {_MOST_FAILURES:,} times")

    return _refined(on_grid)


def with_perfect_repairs(wear: Wear, length: float, outage: Outage) -> Expected:
    """Alternating renewal: each start as new, at time y, adds F(T − y) failures and ∫₀^(T − y) S up-time."""

    def on_grid(steps: int) -> tuple[float, float]:
        step, size = length / steps, steps + 1
        hazard = wear.hazard(np.linspace(0, length, size))
        life = lattice(lambda times: np.exp(-wear.hazard(times)), step, size)
        cycle, first = fftconvolve(life, outage_lattice(outage, step, size))[:size], np.eye(1, size)[0]
        starts = lfilter([1.0], first - cycle, first)[::-1]
        return starts @ -np.expm1(-hazard), starts @ _running(np.exp(-hazard), step)

    return _refined(on_grid)


def solve_minimal(scenario: Scenario) -> Solution:
    mode, replacement = need.only_mode(scenario), scenario.replacement
    require(not mode.has_majors, "some failures are major")
    require(need.changes_nothing(mode.repair.effect), "failure.repair.effect is not minimal")
    require(need.takes_time(scenario, mode.repair), "repairs take no time")
    require(not scenario.maintenance, "there is maintenance, which repairs can put off")
    if not replacement:
        return _solve(scenario, mode.repair, with_minimal_repairs, need.finite_horizon(scenario), None)
    when = replacement.when
    require(scenario.run.horizon == "cycle", "there is a replacement, but the horizon is not one cycle")
    if not (type(when) is Periodic and when.ticks_while_down and when.count != 0 and replacement.late == 0):
        raise need.DoesNotApply("replacement.when is not a fixed time")
    require(
        replacement.if_down == "preempt", "a repair can put off the replacement (replacement.if_down is not 'preempt')"
    )
    return _solve(scenario, mode.repair, with_minimal_repairs, when.first or when.interval, replacement)


def solve_alternating(scenario: Scenario) -> Solution:
    mode = need.only_mode(scenario)
    job = mode.major if need.always_replaces(mode) and mode.major else mode.repair
    require(job is mode.major or not mode.has_majors, "some failures are major")
    require(job is mode.major or need.share_kept(mode.repair.effect) == 0, "failure.repair.effect is not perfect")
    require(need.takes_time(scenario, job), "repairs take no time")
    require(not scenario.tasks, "there are planned tasks")
    require(not any(scenario.fleet.initial_ages), "the units do not start new (fleet.initial_age)")
    return _solve(scenario, job, with_perfect_repairs, need.finite_horizon(scenario), None)


def _solve(
    scenario: Scenario, job: Job, form: Callable[[Wear, float, Outage], Expected], span: float, last: Job | None
) -> Solution:
    need.require_no_waiting(scenario)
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
    if not costs.discount_rate and all(need.cost_ignores_age(each) for each in (job, last) if each):
        cost = found.failures * need.mean_cost(job) + costs.downtime_rate * (length - found.uptime)
        if job is mode.repair and mode.repair.penalty and span > mode.repair.penalty.limit:
            # Only a failure at least the limit before the end can pass it.
            cost += need.mean_penalty(job) * form(wear, span - mode.repair.penalty.limit, outage).failures
        cost = units * (cost + (need.mean_cost(last) if last else 0.0))
        values |= {"cost": cost, "cost_rate": cost / length}
    return Solution(values, found.accuracy)
