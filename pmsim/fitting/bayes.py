"""Preparing Park and Jun's Bayesian update: a scenario gives the prior and the costs, and a log gives the data."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from pmsim.analytic.assumptions import is_beyond_the_papers
from pmsim.analytic.job_means import cost_ignores_age, mean_outage, mean_outlay
from pmsim.analytic.park_jun import Belief, IncompletePM, Period
from pmsim.errors import InputError
from pmsim.fitting.parameter import Parameter
from pmsim.logs.log import PM, REPLACEMENT, Log
from pmsim.model.policy.effects import Minimal, Perfect, Scaled
from pmsim.model.scenario import Scenario


def summarise(belief: Belief) -> dict[str, Parameter]:
    """Each parameter's mean, standard deviation and central 95% credible interval."""
    shapes, weights, rates, a = (
        np.array(belief.shapes),
        np.array(belief.weights),
        np.array(belief.gamma_rates),
        belief.gamma_shape,
    )
    method = "credible interval"
    low, high = (
        float(shapes[min(int(weights.cumsum().searchsorted(level)), len(shapes) - 1)]) for level in (0.025, 0.975)
    )
    shape = Parameter(belief.mean_shape, math.sqrt(weights @ (shapes - belief.mean_shape) ** 2), low, high, method)

    def quantile(level: float) -> float:
        ends = np.log(gammaincinv(a, level) / rates)
        return math.exp(
            brentq(lambda x: weights @ gammainc(a, rates * math.exp(x)) - level, ends.min() - 1, ends.max() + 1)
        )

    sd = math.sqrt(weights @ (a / rates**2 + (a / rates - belief.mean_coefficient) ** 2))
    return {
        "shape": shape,
        "coefficient": Parameter(belief.mean_coefficient, sd, quantile(0.025), quantile(0.975), method),
    }


def park_jun_model(scenario: Scenario) -> tuple[Belief, IncompletePM]:
    """The prior and the costs of a scenario of Park and Jun's form. A job's cost includes penalty and downtime."""
    mode, effect = scenario.modes[0], scenario.maintenance[0].effect if scenario.maintenance else None
    resets = type(effect) is Perfect or (isinstance(effect, Scaled) and not effect.q and effect.factor >= 1)
    jobs = [mode.repair, *scenario.tasks]
    plain = (
        len(scenario.modes) == 1
        and type(mode.repair.effect) is Minimal
        and not mode.has_majors
        and not (scenario.costs.discount_rate or is_beyond_the_papers(scenario))
    )
    prices = [mean_outlay(job) + scenario.costs.downtime_rate * mean_outage(scenario, job) for job in jobs]
    if not (
        plain
        and resets
        and scenario.replacement
        and len(jobs) == 3
        and all(map(cost_ignores_age, jobs))
        and all(prices)
    ):
        raise InputError(
            "prior: the scenario must have Park and Jun's form: one failure mode with minimal repair, one PM with a"
            " 'scaled' effect, and a replacement, each at a fixed cost, undiscounted. 'pmsim example park_jun' is one."
        )
    repair, pm, replacement = prices
    return Belief.of(mode), IncompletePM(
        factor=getattr(effect, "factor", 1.0), repair_cost=repair, pm_cost=pm, replacement_cost=replacement
    )


def periods_of(log: Log) -> list[Period]:
    """Cut a log into periods between PMs, numbered from 1 after each replacement: one per observed stretch."""
    spells = log.spells([PM, REPLACEMENT])
    ages = np.split(spells.failure_times, np.searchsorted(spells.failure_spells, np.arange(1, len(spells.lengths))))
    firsts = np.searchsorted(spells.observed_spells, np.arange(len(spells.lengths) + 1)).tolist()
    periods, number = [], 1
    for spell, (closer, failures) in enumerate(zip(spells.closing_events, ages, strict=True)):
        for stretch in range(firsts[spell], firsts[spell + 1]):
            entry, exit_ = float(spells.entries[stretch]), float(spells.exits[stretch])
            periods.append(Period(number, exit_, failures[(failures > entry) & (failures <= exit_)].tolist(), entry))
        number = number + 1 if closer == PM else 1
    return periods
