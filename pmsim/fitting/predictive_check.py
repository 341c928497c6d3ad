"""The predictive check of a fit: its scenario is simulated over the log's own windows of observation.

One unit is simulated from new, in running time, and its failures are counted between a few dozen ages. Each window of
the log then expects the failures of the ages that it covers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.fitting.checks import SIGNIFICANCE_LEVEL
from pmsim.logs.arrays import Vector
from pmsim.logs.log import FAILURE, Log
from pmsim.model.distributions import average, variance
from pmsim.model.scenario import Scenario
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording

SMALLEST_GAP = 0.05
"""A gap of less than this share of the log's total is too small to matter, however sure it is."""
_JOBS, _FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 100_000, 20, 2000
_STEPS = 30


@dataclass(frozen=True, eq=False)
class CheckedTotal:
    """One total of the log, beside what the scenario gives over the same windows."""

    logged: float
    simulated: float
    """The mean over simulated logs."""
    se: float
    """The Monte Carlo standard error of `simulated`."""
    sd: float
    """The standard deviation of the total from one simulated log to another."""
    by_age: tuple[Vector, Vector, Vector] = field(repr=False)
    """Some running times, and the log's and the simulated total up to each."""

    @property
    def p_value(self) -> float:
        """The chance of so wide a gap either way, by the normal approximation."""
        spread = math.hypot(self.sd, self.se)
        return math.erfc(abs(self.logged - self.simulated) / spread / math.sqrt(2)) if spread else math.nan

    @property
    def has_gap(self) -> bool:
        is_wide = abs(self.simulated - self.logged) > SMALLEST_GAP * abs(self.logged)
        return is_wide and not self.p_value >= SIGNIFICANCE_LEVEL

    def data(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("logged", "simulated", "se", "sd", "p_value", "has_gap")}


def predictive_check(parts: Sequence[tuple[Scenario, Log]], seed: int) -> dict[str, CheckedTotal]:
    """The "failures", and the repairs' "downtime" and "cost" if the log has them. Empty if it cannot be simulated.

    Each part is the scenario of one type of unit, with the log of those units.
    """
    observed = [log.observed for _, log in parts]
    edges = np.concatenate([times for each in observed for times in (each.starts, each.ends)])
    quantiles = np.quantile(edges, np.linspace(0, 1, _STEPS + 1), method="nearest")
    ages = np.unique(np.concatenate([np.linspace(0, edges.max(), _STEPS + 1), quantiles]))
    # A fit takes any whole number as its seed, and the engine only a Python integer of 64 bits.
    seed = int(seed) % 2**64
    try:
        found = [_totals(scenario, log, ages, seed, _JOBS // len(parts)) for scenario, log in parts]
    except InputError:
        return {}
    names = dict.fromkeys(name for each in found for name in each)
    return {name: _sum_of([each[name] for each in found if name in each]) for name in names}


def _sum_of(totals: list[CheckedTotal]) -> CheckedTotal:
    logged, simulated = (np.sum([each.by_age[row] for each in totals], axis=0) for row in (1, 2))
    se, sd = math.hypot(*(each.se for each in totals)), math.hypot(*(each.sd for each in totals))
    return CheckedTotal(float(logged[-1]), float(simulated[-1]), se, sd, (totals[0].by_age[0], logged, simulated))


def _totals(scenario: Scenario, log: Log, ages: Vector, seed: int, jobs: int) -> dict[str, CheckedTotal]:
    own_ages = ages[: np.searchsorted(ages, log.ends.max()) + 1]
    counts = _failures_by_mode(scenario, log, own_ages, seed, jobs)
    counts = np.pad(counts, ((0, 0), (0, 0), (0, len(ages) - len(own_ages))))
    is_failure = (log.events == FAILURE) & log.is_observed
    repairs = [mode.repair for mode in scenario.modes]
    measures: dict[str, tuple[Vector | None, list[Any]]] = {
        "failures": (np.ones(len(log.events)), [1.0] * len(repairs)),
        "downtime": (log.durations, [repair.duration for repair in repairs]),
        "cost": (log.costs, [repair.cost_terms.fixed for repair in repairs]),
    }
    totals = {}
    for name, (values, amounts) in measures.items():
        if values is not None and len(known := log.known(values, FAILURE)):
            weights = np.nan_to_num(values[is_failure], nan=float(known.mean()))
            logged = np.bincount(np.searchsorted(ages, log.times[is_failure]), weights, len(ages)).cumsum()
            totals[name] = _total(logged, counts, amounts, log, ages)
    return totals


def _failures_by_mode(scenario: Scenario, log: Log, ages: Vector, seed: int, jobs: int) -> Vector:
    """The simulated failures of one unit, by mode, by replication, and by the stretch between two `ages`."""
    changes: dict[str, Any] = {"run.horizon": float(ages[-1]), "run.ignore_durations": True}
    changes |= {"fleet.units": 1, "stress": None}
    if log.is_life_table:
        # An item leaves a life table when it fails, so its window expects the hazard of an item that is never renewed.
        for path in scenario.modes_by_path():
            changes |= {f"{path}.repair.modes": None, f"{path}.repair.effect": "minimal"}
    plan, recording = Plan(scenario.with_values(changes)), Recording(period_ends=tuple(ages[1:].tolist()))
    first = simulate("event_loop", plan, seed, range(2)).totals
    each = 1 + sum(float(first[job.count_statistic].mean()) for job in plan.jobs)
    # With very many jobs in one history, a few histories show any gap that is wide enough to count.
    count = max(min(int(jobs / each), _MOST_REPLICATIONS), _FEWEST_REPLICATIONS if each < _JOBS / 10 else 4)
    periods = simulate("event_loop", plan, seed, range(count), recording).by_period
    return np.array([periods[repair.count_statistic] for repair in plan.equipment[0].repairs])


def _total(logged: Vector, counts: Vector, amounts: list[Any], log: Log, ages: Vector) -> CheckedTotal:
    """Sum what the windows expect. Each failure of a mode adds an amount, a number or a draw from a distribution."""
    means, variances = np.array([[average(amount), variance(amount)] for amount in amounts]).T
    values, mean_counts = np.tensordot(means, counts, 1), counts.mean(axis=1)
    places = [np.interp(times, ages, np.arange(len(ages))) for times in (log.observed.starts, log.observed.ends)]
    at_risk = _stretches_covered(places[1], len(ages) - 1) - _stretches_covered(places[0], len(ages) - 1)
    simulated = np.append(0.0, (at_risk * values.mean(axis=0)).cumsum())

    # A window that covers only part of a stretch has the whole stretch's ratio of variance to mean.
    so_far = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    mean, covariance = so_far.mean(axis=0), np.cov(so_far.T)
    low, high = np.floor(places[0]).astype(int), np.ceil(places[1]).astype(int)
    start, end = (np.interp(place, np.arange(len(ages)), mean) for place in places)
    spread = covariance[high, high] - 2 * covariance[low, high] + covariance[low, low]
    of_counts = (spread * (end - start) / np.maximum(mean[high] - mean[low], 1e-300)).sum()
    sd = math.sqrt(max(of_counts + variances @ mean_counts @ at_risk, 0.0))
    se = float((values @ at_risk).std(ddof=1)) / math.sqrt(len(values))
    return CheckedTotal(float(logged[-1]), float(simulated[-1]), se, sd, (ages, logged, simulated))


def _stretches_covered(places: Vector, stretches: int) -> Vector:
    """For each stretch, how much of it lies below each place, summed over the places. Stretch k is from k to k + 1."""
    whole = np.floor(places).astype(int)
    beyond = len(places) - np.bincount(whole, minlength=stretches + 1).cumsum()
    return np.asarray((beyond + np.bincount(whole, places - whole, stretches + 1))[:stretches])
