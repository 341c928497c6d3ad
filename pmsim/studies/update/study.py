"""Update a scenario's prior with a log, and find the best policy under the posterior."""

from __future__ import annotations

import math
from typing import Any

from pmsim.errors import InputError
from pmsim.fitting.bayes import park_jun_model, periods_of
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.logs.format import LogFormat
from pmsim.logs.log import Log
from pmsim.logs.reader import read_log
from pmsim.model.scenario import Scenario
from pmsim.studies.update.result import Posterior


def update(prior: Scenario | PathLike, log: Any, *, form: LogFormat | None = None) -> Posterior:
    """Update a scenario's `failure.prior` with a log. All the log's units are taken to share the same parameters."""
    scenario = as_scenario(prior)
    belief, costs = park_jun_model(scenario)
    data = log if isinstance(log, Log) else read_log(log, form)
    if data.is_interval_censored:
        raise InputError(
            f"{data.source}: has failures between inspections, but a prior needs their times. Leave it out."
        )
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
