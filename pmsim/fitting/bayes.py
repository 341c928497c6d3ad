"""Park and Jun's updating: from a prior scenario and a log to the posterior and its best policy."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincinv

from pmsim.analytic.assumptions import cost_ignores_age, mean_cost
from pmsim.analytic.park_jun import Belief, IncompletePM, Period
from pmsim.analytic.search import Optimum
from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario, save
from pmsim.logs.log import PM, REPLACEMENT, Log
from pmsim.logs.reader import read_log
from pmsim.logs.table import LogFormat
from pmsim.model.effects import Minimal, Perfect, Scaled
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.studies.fit.study import Parameter

if TYPE_CHECKING:
    from pmsim.report.document import Document


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Result):
    log: Log
    prior: Belief
    belief: Belief
    costs: IncompletePM
    before: Optimum
    """The best policy under the prior."""
    after: Optimum
    scenario: Scenario
    """The prior scenario with the posterior in place of its prior, and the new best policy."""
    notes: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, Parameter]:
        return summarise(self.belief)

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        save(self.scenario, path, f"Updated with {self.log.source}. {self.conclusion}")

    def rows(self) -> list[dict[str, Any]]:
        return [{"parameter": name, **vars(parameter)} for name, parameter in self.parameters.items()]

    def _data(self) -> dict[str, Any]:
        facts = {
            "parameters": self.parameters,
            "posterior": self.belief,
            "prior_policy": self.before,
            "policy": self.after,
        }
        return self.log.summary() | facts | {"notes": self.notes}

    def _document(self) -> Document:
        from pmsim.studies.fit.page import posterior_document

        return posterior_document(self)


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
    """The prior and the costs of a scenario that has Park and Jun's form."""
    mode, effect = scenario.modes[0], scenario.maintenance[0].effect if scenario.maintenance else None
    resets = type(effect) is Perfect or (isinstance(effect, Scaled) and not effect.q and effect.factor >= 1)
    jobs = [mode.repair, *scenario.tasks]
    plain = (
        len(scenario.modes) == 1
        and type(mode.repair.effect) is Minimal
        and not mode.has_majors
        and not scenario.costs.discount_rate
    )
    if not (
        plain
        and resets
        and scenario.replacement
        and len(jobs) == 3
        and all(cost_ignores_age(j) and mean_cost(j) for j in jobs)
    ):
        raise InputError(
            "prior: the scenario must have Park and Jun's form: one failure mode with minimal repair, one PM with a"
            " 'scaled' effect, and a replacement, each at a fixed cost, undiscounted. 'pmsim example park_jun' is one."
        )
    repair, pm, replacement = map(mean_cost, jobs)
    return Belief.of(mode), IncompletePM(
        factor=getattr(effect, "factor", 1.0), repair_cost=repair, pm_cost=pm, replacement_cost=replacement
    )


def periods_of(log: Log) -> list[Period]:
    spells = log.spells([PM, REPLACEMENT])
    ages = np.split(spells.failure_times, np.searchsorted(spells.failure_spells, np.arange(1, len(spells.lengths))))
    periods, number = [], 1
    for length, entry, closer, failures in zip(
        spells.lengths.tolist(), spells.entries.tolist(), spells.closers, ages, strict=True
    ):
        periods.append(Period(number, length, failures.tolist(), entry))
        number = number + 1 if closer == PM else 1
    return periods


def update(prior: Scenario | PathLike, log: PathLike | Log, *, form: LogFormat | None = None) -> Posterior:
    """Update a scenario's `failure.prior` with a log, all of whose units share the unknown parameters."""
    scenario = as_scenario(prior)
    belief, costs = park_jun_model(scenario)
    data = read_log(log, form) if isinstance(log, str | os.PathLike) else log
    periods = periods_of(data)
    if (longest := max(period.number for period in periods)) * math.log(costs.factor) > 200:
        raise InputError(
            f"{data.source}: a unit has {longest - 1} PMs in a row, each raising its intensity {costs.factor:g} times."
            " Add its replacements."
        )
    posterior = belief.updated(periods, costs.factor)
    after, notes = costs.optimum(posterior), list(data.remarks)
    changes = {f"failure.{key}": value for key, value in posterior.as_failure_tables().items()} | {"expected": None}
    if after.never_maintain or after.count == math.inf:
        notes.append("The best policy has no replacement, so the scenario keeps the prior's policy.")
    else:
        turn = {"kind": "nth", "task": scenario.maintenance[0].name, "n": after.count}
        changes |= {"maintenance.0.when": {"kind": "periodic", "interval": after.interval}, "replacement.when": turn}
    if len(posterior.weights) > 1 and max(posterior.weights[0], posterior.weights[-1]) > 0.25:
        notes.append(
            "The posterior of the shape sits on a bound of its prior. Widen the prior's range, or check the"
            " unit of time."
        )
    return Posterior(
        data, belief, posterior, costs, costs.optimum(belief), after, scenario.with_values(changes), tuple(notes)
    )
