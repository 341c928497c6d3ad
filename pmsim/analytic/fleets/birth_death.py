"""Fleets with constant failure rates and exponential times, as birth–death chains that start with every unit up."""

from typing import Any

import numpy as np
from scipy.linalg import expm

from pmsim.analytic.assumptions import (
    DoesNotApply,
    Solution,
    finite_horizon,
    job_after_failure,
    only_mode,
    require,
    require_instant,
    require_no_tasks,
    require_unlimited_spares,
)
from pmsim.analytic.job_means import has_plain_cost, mean_cost
from pmsim.analytic.numerics.quadrature import Array
from pmsim.model.distributions import Exponential
from pmsim.model.failure.intensities import Monotone
from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import AgeReduction, BrownProschan, Kijima1, Kijima2, Minimal, Perfect
from pmsim.model.policy.jobs import Job
from pmsim.model.scenario import Scenario

_MOST_STATES = 1500


def occupancy(births: Array, deaths: Array, horizon: float, discount_rate: float = 0.0) -> Array:
    """The expected time in each state of a birth–death chain, discounted if a rate is given."""
    require(len(births) <= _MOST_STATES, f"the chain has over {_MOST_STATES:,} states")
    rates = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
    return time_in_states(rates, horizon, discount_rate)


def time_in_states(generator: Array, horizon: float, discount_rate: float = 0.0) -> Array:
    """∫₀ᵀ e^(−δt)·P(state at t) dt for each state, from state 0, by Van Loan's (1978) augmented matrix exponential."""
    size = len(generator)
    matrix = np.zeros((size + 1, size + 1))
    matrix[1:, 1:] = (generator - discount_rate * np.eye(size)) * horizon
    matrix[0, 1] = 1.0
    return np.asarray(np.maximum(expm(matrix)[0, 1:], 0.0) * horizon)


def _constant_rate(scenario: Scenario) -> tuple[Failure, float]:
    """The scenario's one mode and its constant failure rate, after checking what both chains assume."""
    mode = only_mode(scenario)
    require(isinstance(mode.intensity, Monotone) and mode.intensity.trend() == 0, "the failure rate is not constant")
    require_no_tasks(scenario)
    require(not scenario.run.ignore_durations, "durations are ignored")
    return mode, float(mode.intensity.at(1.0))


def solve_crews(scenario: Scenario) -> Solution:
    """The machine-repair queue. The state is the number of units down."""
    (mode, rate), fleet = _constant_rate(scenario), scenario.fleet
    job = job_after_failure(mode)
    ages_only = type(mode.repair.effect) in (Minimal, Perfect, Kijima1, Kijima2, AgeReduction, BrownProschan)
    require(job is mode.major or ages_only, "failure.repair.effect changes the failure rate")
    require_unlimited_spares(scenario)
    if not isinstance(job.duration, Exponential) or job.delay != 0:
        raise DoesNotApply("the repair's duration is not exponential, or it has a delay")
    down = np.arange(fleet.units + 1.0)
    busy = np.minimum(down, fleet.crews or fleet.units)
    values, time = _chain_metrics(
        scenario, job, rate * (fleet.units - down), busy / job.duration.mean, down, np.zeros_like(down)
    )
    values |= {"downtime_crew": time @ (down - busy), "downtime_work": time @ busy}
    if fleet.crews:
        values["crew_utilisation"] = time @ busy / fleet.crews / time.sum()
        values["crew_wait"] = values["downtime_crew"] / values["failures"] if rate else 0.0
    return Solution({name: float(value) for name, value in values.items()}, 1e-8)


def solve_spares(scenario: Scenario) -> Solution:
    """One-for-one spares. The state is the number on order; those beyond the stock are owed to units that are down."""
    (mode, rate), fleet = _constant_rate(scenario), scenario.fleet
    if not (fleet.spares and isinstance(fleet.spares.lead_time, Exponential)):
        raise DoesNotApply("there are no spares with an exponential lead time")
    if not (
        mode.has_majors and mode.major and mode.major.then == "replace" and isinstance(mode.major.probability, float)
    ):
        raise DoesNotApply("major failures with a constant probability are not what uses the spares")
    require_instant(scenario)
    share, stock = mode.major.probability, fleet.spares.stock
    require(share == 1, "some failures need no spare")
    ordered = np.arange(stock + fleet.units + 1.0)
    down, on_hand = np.maximum(ordered - stock, 0), np.maximum(stock - ordered, 0)
    births, deaths = rate * (fleet.units - down), ordered / fleet.spares.lead_time.mean
    values, time = _chain_metrics(scenario, mode.major, births, deaths, down, fleet.spares.holding_rate * on_hand)
    # Stopping the chain at the first demand that finds the shelf empty gives the chance that there is one.
    until_short = occupancy(births[: stock + 1], deaths[: stock + 1], values["length"])
    values |= {
        "downtime_spare": time @ down,
        "spare_wait": time @ down / values["failures"] if rate else 0.0,
        "stockout_share": time @ (births * (on_hand == 0)) / values["failures"] if rate else 0.0,
        "stockout_probability": min(until_short[-1] * births[stock], 1.0),
    }
    return Solution({name: float(value) for name, value in values.items()}, 1e-8)


def _chain_metrics(
    scenario: Scenario, job: Job, births: Array, deaths: Array, down: Array, holding: Array
) -> tuple[dict[str, Any], Array]:
    """The metrics that both chains give, and the expected time in each state."""
    horizon, fleet, costs = finite_horizon(scenario), scenario.fleet, scenario.costs
    time = occupancy(births, deaths, horizon)
    failures = float(time @ births)
    values = {
        "failures": failures,
        "length": horizon,
        "downtime": float(time @ down),
        "maintenances": 0.0,
        "replacements": 0.0,
    }
    values["availability"] = 1 - values["downtime"] / horizon / fleet.units
    values |= (
        {"major_failures": failures}
        if job is scenario.modes[0].major
        else {"major_failures": 0.0, "mission_success": 1.0}
    )
    if fleet.required_up:
        values["system_availability"] = float(time @ (fleet.units - down >= fleet.required_up)) / horizon
    if has_plain_cost(job):
        discounted_time = occupancy(births, deaths, horizon, costs.discount_rate) if costs.discount_rate else time
        values["cost"] = float(discounted_time @ (births * mean_cost(job) + costs.downtime_rate * down + holding))
        values["cost_rate"] = values["cost"] / costs.discounted_length(0.0, horizon)
    return values, time
