"""From a fit to a scenario that can be run, optimised and stressed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmsim.analytic.assumptions import is_beyond_the_papers, share_kept, uses_plant_rules
from pmsim.analytic.job_means import cost_ignores_age, mean_cost, mean_outlay
from pmsim.analytic.tsai import Warranty
from pmsim.errors import InputError, brief
from pmsim.fitting.fitted_model import Fitted
from pmsim.fitting.likelihood import Likelihood
from pmsim.fitting.optimal_interval import Decision, decide
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import Amount, Work
from pmsim.logs.log import FAILURE, PM, Log
from pmsim.logs.time_intervals import Vector
from pmsim.model.distributions import average
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

PLACEHOLDER = 10.0
"""The cost of a repair where none is known. That of a PM is a tenth of a repair's."""
UNPRICED = (
    "Costs that neither the log nor a flag gave are placeholders. Edit them, or give --repair-cost and --pm-cost."
)


@dataclass(frozen=True)
class Terms:
    """What a log does not say: the costs, the horizon, and the rest of the scenario."""

    base: Scenario | None
    repair_cost: float | None
    pm_cost: float | None
    horizon: float | None
    resamples: int
    seed: int

    def __post_init__(self) -> None:
        for key in ("repair_cost", "pm_cost", "horizon"):
            if (value := getattr(self, key)) is not None and not 0 < value < 1e100:
                raise InputError(f"{key}: is {brief(value)}, but must be a finite number above 0.")
        if self.base and self.base.equipment:
            raise InputError("base: is a plant, but a log fits one kind of unit. Use a scenario with one [failure].")
        if self.base and len(self.base.modes) > 1:
            raise InputError("base: has several failure modes, but a log fits one. Use a scenario with one [failure].")
        if not (40 <= self.resamples <= 100_000 and self.seed >= 0):
            raise InputError(
                f"resamples and seed: are {self.resamples} and {self.seed}, but must be from 40 to 100,000,"
                " and at least 0."
            )

    def prices_all(self, repairs: Work, pms: Work) -> bool:
        """Whether both costs are known. Only one of the two flags, with nothing for the other, is refused."""
        is_known = bool(self.base or ((self.repair_cost or _has_cost(repairs)) and (self.pm_cost or _has_cost(pms))))
        if not is_known and (self.repair_cost or self.pm_cost):
            raise InputError("repair_cost and pm_cost: only one is given. Give both, or neither.")
        return is_known


def _has_cost(work: Work) -> bool:
    return work.cost is not None and work.cost.mean.estimate > 0


def propose(
    log: Log,
    likelihood: Likelihood,
    covariance: Vector,
    parameters: dict[str, Parameter],
    terms: Terms,
    repairs: Work,
    pms: Work,
) -> tuple[Scenario, Decision | None, list[str]]:
    """The scenario, the best periodic PM where Tsai, Liu and Lio's model applies, and remarks on either."""
    priced, notes = terms.prices_all(repairs, pms), []
    amounts = {f"failure.repair.{key}": amount for key, amount in repairs.by_key().items()}
    if not terms.base:
        amounts |= {f"maintenance.pm.{key}": amount for key, amount in pms.by_key().items()}
    given = {"failure.repair.cost": terms.repair_cost, "maintenance.pm.cost": terms.pm_cost}
    amounts = {path: amount for path, amount in amounts.items() if not given.get(path)}
    fitted = Fitted.of(likelihood, covariance)
    scenario = _scenario(log, fitted, likelihood.intensity.typical_time, terms, amounts)
    if terms.base and log.time_unit and terms.base.time_unit not in ("", log.time_unit):
        notes.append(
            f"The log's times are in {log.time_unit}, but the base scenario's in {terms.base.time_unit}. Nothing"
            " was converted."
        )
    warranty, decision = _warranty(scenario, likelihood), None
    pm = f"maintenance.{scenario.maintenance[0].name}" if scenario.maintenance else ""
    if warranty and priced and np.isfinite(covariance[0, 0]):
        decision = decide(warranty, likelihood, terms.resamples, terms.seed)
    elif priced:
        notes.append(
            "Tsai, Liu and Lio's interval needs a well-determined power law, minimal repair, one periodic perfect or"
            " kijima1 PM with a fixed cost, and a finite horizon. Write the scenario and use 'pmsim optimize' instead."
        )
    if warranty and (best := warranty.optimum()).count:
        count = None if best.count == warranty.count_within(best.interval) else int(best.count)
        scenario = scenario.with_values({f"{pm}.when.interval": best.interval, f"{pm}.when.count": count})
    elif warranty:
        scenario, pm = scenario.with_values({pm: None}) if not scenario.stress.decisions else scenario, ""
    joint, inputs = fitted.doubt(parameters, "failure", pm)
    inputs |= {
        path: amount.doubt for path, amount in amounts.items() if amount.doubt and (pm or path.startswith("failure"))
    }
    return (
        scenario.with_values({"stress.joint": joint} | ({"stress.inputs": inputs} if inputs else {})),
        decision,
        notes,
    )


def heading(log: Log) -> dict[str, Any]:
    return {"name": f"Fitted to {Path(log.source).name}"[:200], "time_unit": log.time_unit[:40]}


def _scenario(log: Log, fitted: Fitted, typical_time: float, terms: Terms, amounts: dict[str, Amount]) -> Scenario:
    horizon = terms.horizon or float(log.ends.max())
    soon, cost = min(typical_time, horizon / 2), amounts.get("failure.repair.cost")
    when = {"kind": "at_age", "age": soon} if log.is_life_table else {"kind": "periodic", "interval": soon}
    pm_cost = (max(cost.mean.estimate, 0) if cost else PLACEHOLDER) / 10
    scenario = terms.base or Scenario.from_dict(
        {
            **heading(log),
            "failure": {"intensity": {"kind": "constant", "rate": 0}, "repair": {"cost": PLACEHOLDER}},
            "maintenance": [{"when": when, "cost": pm_cost, "guessed": True}],
            "run": {"horizon": horizon},
        }
    )
    scenario = scenario.with_values({path: amount.distribution for path, amount in amounts.items()})
    changes: dict[str, Any] = {"failure.repair.cost": terms.repair_cost, "run.horizon": terms.horizon}
    changes |= {"failure.intensity": fitted.intensity, "failure.repair.effect": fitted.effects[FAILURE].to_dict()}
    if scenario.maintenance:
        changes["maintenance.0.cost"] = terms.pm_cost
        # A base scenario's own PM effect stands, unless the log's was fitted.
        changes["maintenance.0.effect"] = (
            fitted.effects[PM].to_dict() if not terms.base or "pm_q" in fitted.model.shares else None
        )
    return scenario.with_values(
        {path: value for path, value in changes.items() if value is not None}
        | {"failure.prior": None, "expected": None}
    )


def _warranty(scenario: Scenario, likelihood: Likelihood) -> Warranty | None:
    """The scenario as Tsai, Liu and Lio's model, if it is that but for the time that jobs take."""
    (mode,), horizon, costs = scenario.modes, scenario.run.horizon, scenario.costs
    plain = likelihood.model.intensity == "power_law" and likelihood.model.repair == "minimal" and not mode.has_majors
    if is_beyond_the_papers(scenario):
        return None
    if not plain or isinstance(horizon, str) or scenario.replacement or len(scenario.maintenance) != 1:
        return None
    (task,) = scenario.maintenance
    q, terms = share_kept(task.effect), task.cost_terms
    simple = not (costs.discount_rate or costs.downtime_rate or terms.per_age or any(scenario.fleet.initial_ages))
    regular = isinstance(task.when, Periodic) and task.when.first is None and task.late == 0
    regular = regular and not uses_plant_rules(scenario)
    if q is None or not (simple and regular and cost_ignores_age(mode.repair) and average(terms.fixed)):
        return None
    return Warranty(
        **mode.intensity.parameter_values(),
        length=horizon,
        repair_cost=mean_outlay(mode.repair),
        pm_cost=mean_cost(task),
        q=q,
        per_age_removed=terms.per_age_removed,
        per_time=terms.per_time,
    )
