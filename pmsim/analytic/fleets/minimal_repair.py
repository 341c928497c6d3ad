"""Minimal repair under a fixed schedule.

Failures are then a Poisson process, so each interval between tasks adds its integrated intensity. Major failures weight
everything by the survival S(t) = exp(−∫pλ). Discounting, age-dependent costs and priors are integrated numerically.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pmsim.analytic.assumptions import (
    ENDLESS_CYCLE,
    DoesNotApply,
    Solution,
    changes_nothing,
    only_replacement,
    require,
    require_instant,
    require_no_waiting,
    require_vectorised,
)
from pmsim.analytic.fleets.schedule import FixedSchedule, OperatingInterval, require_fixed_schedule
from pmsim.analytic.job_means import cost_ignores_age, discounted_outage, mean_cost, mean_outage, mean_penalty
from pmsim.analytic.numerics.quadrature import Array, Panels, outcomes
from pmsim.model.distributions import Gamma
from pmsim.model.failure.intensities import Intensity, Piecewise, Sum
from pmsim.model.failure.mode import ConditionalGamma
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import Real, exp, expm1, maximum
from pmsim.model.policy.effects import Minimal, Perfect
from pmsim.model.policy.jobs import Job, Maintenance, ProbabilityTable
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

_NEGLIGIBLE = 1e-14
_LAST_HAZARD = 30.0
"""Nearer than this to the end of a bounded life, floats cannot tell ages apart."""
_MOST_PRIOR_POINTS = 5000
_MOST_WORK = 1e8
"""The most evaluations of an intensity, a few seconds' worth."""


def solve(scenario: Scenario) -> Solution:
    cycle, modes = scenario.run.horizon == "cycle", scenario.modes
    for mode in modes:
        minimal = changes_nothing(mode.repair.effect) or (mode.major and mode.major.probability == 1)
        require(minimal, f"{scenario.mode_path(mode)}.repair.effect is not minimal")
        # Any repair but `minimal` restarts the time of which Kijima I takes a share.
        restarts = type(mode.repair.effect) is not Minimal and changes_nothing(mode.repair.effect)
        shares = any("uptime" in task.effect.reads for task in scenario.maintenance)
        require(not (restarts and shares), f"{scenario.mode_path(mode)}.repair.effect changes what a task removes")
    replacing = [mode.major for mode in modes if mode.major and mode.major.possible and mode.major.then == "replace"]
    unused = [mode.repair for mode in modes if mode.major and mode.major.probability == 1]
    # The jobs that end a cycle may take time, as may those that come only after the first major failure.
    require_instant(scenario, but=(*replacing, *unused, only_replacement(scenario) if cycle else None))
    require_no_waiting(scenario)
    require_fixed_schedule(scenario, by_the_clock=any(mode.prior for mode in modes))

    baselines, weights, coarse = _prior_grid(scenario)
    totals: dict[str, Real] = defaultdict(float)
    for age, units in Counter(scenario.fleet.initial_ages).items():
        for name, value in _Unit(scenario, baselines, age).totals().items():
            totals[name] = totals[name] + units * value
    fine, rough = ({n: float(np.sum(np.ravel(v) * w)) for n, v in totals.items()} for w in (weights, coarse))
    values, check = _metrics(scenario, fine), _metrics(scenario, rough)
    require(all(map(math.isfinite, values.values())), "its values overflow, or the intensity becomes infinite")
    accuracy = max(abs(check[name] - value) / abs(value) for name, value in values.items() if value)
    require(accuracy < 1e-3, "the expectation over failure.prior does not settle; it may be infinite")
    if replacing and not cycle:
        # What follows a major failure's replacement is no longer a fixed schedule.
        reason = "a major failure brings a new unit, so this form gives only mission_success"
        return Solution({"mission_success": values["mission_success"]}, max(accuracy, 1e-8), reason)
    return Solution(values, max(accuracy, 1e-8))


def _metrics(scenario: Scenario, totals: dict[str, float]) -> dict[str, float]:
    units, horizon = scenario.fleet.units, scenario.run.horizon
    length = totals["length"] if isinstance(horizon, str) else horizon
    discounted_length = (
        totals["discounted_length"] if isinstance(horizon, str) else scenario.costs.discounted_length(0.0, horizon)
    )
    require(length > 0, "the cycle has no length")
    can_be_down = scenario.has_majors or isinstance(horizon, str)
    # A unit is down whenever it is not running: after its life has ended, or under a cycle's last job.
    cost = totals["cost"] + can_be_down * scenario.costs.downtime_rate * (
        units * discounted_length - totals["discounted_uptime"]
    )
    return {
        "cost": cost,
        "cost_rate": cost / discounted_length,
        **{name: totals.get(name, 0.0) for name in ("failures", "major_failures", "maintenances", "replacements")},
        "length": length,
        "availability": min(totals["uptime"] / units / length, 1.0) if can_be_down else 1.0,
        "mission_success": max(1 - totals.get("major_failures", 0.0) / units, 0.0),
    }


def _prior_grid(scenario: Scenario) -> tuple[list[Intensity], Array, Array]:
    """Each mode's intensity with a column of parameter values, and fine and coarse weights for the rows."""
    axes = {
        (index, name): outcomes(Gamma(shape=belief.shape, rate=1) if isinstance(belief, ConditionalGamma) else belief)
        for index, mode in enumerate(scenario.modes)
        for name, belief in mode.prior.items()
    }
    sizes = [len(values) for values, _, _ in axes.values()]
    require(math.prod(sizes) <= 3 * _MOST_PRIOR_POINTS, "failure.prior has too many parameters to integrate over")
    if axes:
        require_vectorised(*(mode.intensity for mode in scenario.modes))
    places = dict(zip(axes, np.indices(sizes).reshape(len(sizes), math.prod(sizes)), strict=True))
    baselines = []
    for index, mode in enumerate(scenario.modes):
        values = {name: axes[index, name][0][places[index, name]] for name in mode.prior}
        for name, belief in mode.prior.items():
            if isinstance(belief, ConditionalGamma):
                values[name] = values[name] / np.array(belief.rates)[places[index, belief.given]]
        baselines.append(
            mode.intensity.drawn({n: v[:, np.newaxis] for n, v in values.items()}) if values else mode.intensity
        )
    fine, coarse = (reduce(np.multiply, (axes[key][rule][places[key]] for key in axes), np.ones(1)) for rule in (1, 2))
    return baselines, fine, coarse


@dataclass(frozen=True)
class _Expected:
    """The expected number of some jobs in an interval, or the expected running time.

    `discounted` is the same discounted to the interval's start, and `timed` also weights it by the time since then.
    """

    count: Real
    discounted: Real
    timed: Real


@dataclass(frozen=True)
class _Integrals:
    """What is expected in an interval, of a unit that has had no major failure before it. The lists are by mode."""

    minor: list[_Expected]
    major: list[_Expected]
    running: _Expected
    major_hazard: Real


class _Unit:
    """Adds up one unit's expected totals over the intervals of its schedule."""

    def __init__(self, scenario: Scenario, baselines: list[Intensity], age: float) -> None:
        self._scenario, self._schedule = scenario, FixedSchedule(scenario, baselines, age)
        self._costs, self._modes = scenario.costs, scenario.modes
        self._penalties = [mean_penalty(mode.repair) for mode in self._modes]
        self._needs_no_integration = not self._costs.discount_rate and all(
            not mode.has_majors and cost_ignores_age(mode.repair) for mode in self._modes
        )
        self._integral_cache: dict[tuple[str, ...], _Integrals] = {}
        self._work = 0.0
        self._totals: dict[str, Real] = defaultdict(float)

    def totals(self) -> dict[str, Real]:
        alive: Real = 1.0
        for interval in self._schedule:
            found = self._integrals(interval)
            weight, discounted_weight = alive, self._costs.present_value(alive, interval.start)
            if repeats := self._repeats_for_ever():
                # Every interval is like the first, so their sum is a geometric series.
                require(np.all(found.major_hazard > 0), ENDLESS_CYCLE)
                weight = -1 / expm1(-found.major_hazard)
                discounted_weight = -1 / expm1(-found.major_hazard - self._costs.discount_rate * interval.length)
            self._add_failures(interval, found, weight, discounted_weight)
            surviving = exp(-found.major_hazard)
            if interval.task:
                reached = _Expected(surviving, self._costs.present_value(surviving, interval.length), 0.0)
                self._add(
                    "maintenances" if isinstance(interval.task, Maintenance) else "replacements", weight * surviving
                )
                self._add("cost", discounted_weight * reached.discounted * interval.task_cost)
                self._add_outage(interval.task, reached, weight, discounted_weight)
            alive = alive * surviving
            if repeats or np.max(alive) < _NEGLIGIBLE:
                break
        return self._totals

    def _repeats_for_ever(self) -> bool:
        scenario = self._scenario
        if scenario.run.horizon != "cycle" or scenario.replacement or len(scenario.maintenance) != 1:
            return False
        (task,) = scenario.maintenance
        regular = isinstance(task.when, Periodic) and task.when.first is None and task.when.count is None
        timeless = not any(job.cost_terms.per_time for job in scenario.jobs().values())
        return regular and timeless and type(task.effect) is Perfect and task.modes is None

    def _add(self, name: str, amount: Real) -> None:
        self._totals[name] = self._totals[name] + amount

    def _add_failures(
        self, interval: OperatingInterval, found: _Integrals, weight: Real, discounted_weight: Real
    ) -> None:
        """Add an interval's failures and running time, weighted by the chance of reaching it."""
        for name in ("uptime", "length"):
            self._add(name, weight * found.running.count)
            self._add(f"discounted_{name}", discounted_weight * found.running.discounted)
        for mode, minor, major, penalty in zip(self._modes, found.minor, found.major, self._penalties, strict=True):
            self._add("failures", weight * (minor.count + major.count))
            touched = [
                w
                for w, other in zip(interval.wears, self._modes, strict=True)
                if other.name in (mode.repair.modes or [mode.name])
            ]
            self._add(
                "cost",
                discounted_weight * (_cost(mode.repair, minor, interval, touched, False) + penalty * minor.discounted),
            )
            if mode.major:
                self._add("major_failures", weight * major.count)
                self._add(
                    "cost",
                    discounted_weight
                    * _cost(mode.major, major, interval, interval.wears, mode.major.then == "replace"),
                )
                self._add_outage(mode.major, major, weight, discounted_weight)

    def _add_outage(self, job: Job, expected: _Expected, weight: Real, discounted_weight: Real) -> None:
        """Add the time by which the last job of a cycle lengthens it."""
        self._add("length", weight * expected.count * mean_outage(self._scenario, job))
        self._add("discounted_length", discounted_weight * expected.discounted * discounted_outage(self._scenario, job))

    def _integrals(self, interval: OperatingInterval) -> _Integrals:
        wears, length = interval.wears, interval.length
        if self._needs_no_integration:
            require(length < math.inf, ENDLESS_CYCLE)
            minor = [_Expected(hazard, hazard, 0.0) for hazard in (wear.hazard(length) for wear in wears)]
            return _Integrals(minor, [_Expected(0.0, 0.0, 0.0)] * len(wears), _Expected(length, length, 0.0), 0.0)
        numbers = [length, *(value for wear in wears for value in (wear.age, wear.multiplier, wear.addition))]
        if any(isinstance(value, np.ndarray) for value in numbers):
            return self._integrate(wears, length)
        key = tuple(f"{value:.11e}" for value in numbers)
        if key not in self._integral_cache:
            self._integral_cache[key] = (
                self._integrate(wears, length) if length < math.inf else self._integrate_to_end_of_life(wears)
            )
        return self._integral_cache[key]

    def _integrate_to_end_of_life(self, wears: Sequence[Wear]) -> _Integrals:
        length = min(float(np.min(wear.baseline.typical_time)) for wear in wears)
        for _ in range(60):
            integrals = self._integrate(wears, length)
            bounded = any(np.all(wear.hazard(length) == math.inf) for wear in wears)
            if bounded or np.min(integrals.major_hazard) > 40:
                return integrals
            length *= 2
        raise DoesNotApply("the cycle may never end")

    def _integrate(self, wears: Sequence[Wear], length: float) -> _Integrals:
        require_vectorised(*(wear.baseline for wear in wears))
        kinks = self._kinks(wears)
        for mode, wear in zip(self._modes, wears, strict=True):
            if not mode.prior and not np.ndim(wear.age) and wear.hazard(length) == math.inf:
                # A bounded life ends before the interval does. So must the unit's, or it fails without end.
                length = min(length, wear.span(_LAST_HAZARD))
                kinks += spans_of_hazard(wear, _LAST_HAZARD)
                severe = mode.major.probability_at(wear.age + length) if mode.major else 0.0
                require(severe > 0.75, "the intensity becomes infinite at an age that a unit can reach")
        panels = Panels(length, kinks)
        minors, majors, major_so_far = [], [], np.zeros(len(panels.nodes))
        for mode, wear in zip(self._modes, wears, strict=True):
            masses = panels.masses(wear.intensity(panels.nodes), wear.hazard(panels.edges))
            self._work += masses.size + 10_000
            require(
                self._work < _MOST_WORK, "the schedule has too many different intervals between tasks to integrate over"
            )
            chance = mode.major.probability_at(wear.age + panels.nodes) if mode.major else 0.0
            minors.append(masses * (1 - chance))
            majors.append(masses * chance)
            if mode.has_majors:
                major_so_far = major_so_far + (
                    panels.running(majors[-1]) if np.ndim(chance) else chance * wear.hazard(panels.nodes)
                )
        survival, discount = np.exp(-major_so_far), np.exp(-self._costs.discount_rate * panels.nodes)

        def total(values: Array) -> Real:
            return values.sum(axis=-1, keepdims=True) if values.ndim > 1 else float(values.sum())

        def expected(masses: Array) -> _Expected:
            alive = np.where(survival > 0, masses * survival, 0.0)
            return _Expected(total(alive), total(alive * discount), total(alive * discount * panels.nodes))

        return _Integrals(
            list(map(expected, minors)), list(map(expected, majors)), expected(panels.weights), sum(map(total, majors))
        )

    def _kinks(self, wears: Sequence[Wear]) -> list[float]:
        """The times into the interval at which the integrand is not smooth."""
        kinks: list[float] = []
        for mode, wear in zip(self._modes, wears, strict=True):
            table = mode.major.probability if mode.major else None
            ages = [*steps_of(mode.intensity), *(table.ages if isinstance(table, ProbabilityTable) else ())]
            kinks += [age - float(np.mean(wear.age)) for age in ages]
        return kinks


def spans_of_hazard(wear: Wear, most: float) -> list[float]:
    """The running times at which the integrated intensity passes each half, up to `most`."""
    spans: list[float] = np.broadcast_to(wear.span(np.arange(0.5, most, 0.5)), int(2 * most) - 1).tolist()
    return spans


def steps_of(intensity: Intensity) -> list[float]:
    """The ages at which an intensity jumps."""
    if isinstance(intensity, Sum):
        return [age for part in intensity.parts for age in steps_of(part)]
    return list(intensity.times) if isinstance(intensity, Piecewise) else []


def _cost(job: Job, expected: _Expected, interval: OperatingInterval, wears: Sequence[Wear], renews: bool) -> Real:
    """The discounted cost of the expected jobs. It is linear in age and time, which both grow during the interval."""
    age = reduce(maximum, (wear.age for wear in wears))
    at_start = mean_cost(job, age=age, age_removed=age * renews, since_new=interval.since_new)
    terms = job.cost_terms
    return (
        at_start * expected.discounted
        + (terms.per_age + terms.per_time + terms.per_age_removed * renews) * expected.timed
    )
