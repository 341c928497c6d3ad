"""Building the scenario of a single fit, which can then be run, optimised and stress-tested."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmsim.analytic.assumptions import is_beyond_the_papers, share_kept, uses_plant_rules
from pmsim.analytic.job_means import cost_ignores_age, mean_cost, mean_outlay
from pmsim.analytic.tsai import Warranty
from pmsim.errors import InputError, brief
from pmsim.fitting.fitted_model import FittedModel
from pmsim.fitting.likelihood import Likelihood
from pmsim.fitting.optimal_interval import OptimalInterval, optimal_interval
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import FittedQuantity, JobFit
from pmsim.logs.arrays import Vector
from pmsim.logs.log import FAILURE, PM, Log
from pmsim.model.distributions import average
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario

PLACEHOLDER_REPAIR_COST = 10.0
"""The cost given to a repair when none is known. A PM of unknown cost gets a tenth of the repair's cost."""
PLACEHOLDER_COSTS_NOTE = (
    "Costs that neither the log nor a flag gave are placeholders. Edit them, or give --repair-cost and --pm-cost."
)


@dataclass(frozen=True)
class FitSettings:
    """A fit's inputs besides the log: a base scenario, costs, a horizon, and the bootstrap's size and seed."""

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
            raise InputError("base: is a plant, but a log fits one type of unit. Use a scenario with one [failure].")
        if self.base and len(self.base.modes) > 1:
            raise InputError("base: has several failure modes, but a log fits one. Use a scenario with one [failure].")
        if not (40 <= self.resamples <= 100_000 and self.seed >= 0):
            raise InputError(
                f"resamples and seed: are {self.resamples} and {self.seed}, but must be from 40 to 100,000,"
                " and at least 0."
            )

    def has_both_costs(self, repairs: JobFit, pms: JobFit) -> bool:
        """Whether the costs of a repair and of a PM are both known. A flag for one, without the other, is an error."""
        is_known = bool(self.base or ((self.repair_cost or _has_cost(repairs)) and (self.pm_cost or _has_cost(pms))))
        if not is_known and (self.repair_cost or self.pm_cost):
            raise InputError("repair_cost and pm_cost: only one is given. Give both, or neither.")
        return is_known


def _has_cost(job_fit: JobFit) -> bool:
    return job_fit.cost is not None and job_fit.cost.mean.estimate > 0


def scenario_from_fit(
    log: Log,
    likelihood: Likelihood,
    covariance: Vector,
    parameters: dict[str, Parameter],
    settings: FitSettings,
    repairs: JobFit,
    pms: JobFit,
) -> tuple[Scenario, OptimalInterval | None, list[str]]:
    """Returns the fitted scenario, the best PM interval if Tsai, Liu and Lio's model applies, and notes on both."""
    priced, notes = settings.has_both_costs(repairs, pms), []
    quantities = {f"failure.repair.{key}": quantity for key, quantity in repairs.by_key().items()}
    if not settings.base:
        quantities |= {f"maintenance.pm.{key}": quantity for key, quantity in pms.by_key().items()}
    given = {"failure.repair.cost": settings.repair_cost, "maintenance.pm.cost": settings.pm_cost}
    quantities = {path: quantity for path, quantity in quantities.items() if not given.get(path)}
    fitted = FittedModel.of(likelihood, covariance)
    scenario = _scenario(log, fitted, likelihood.intensity.typical_time, settings, quantities)
    if settings.base and log.time_unit and settings.base.time_unit not in ("", log.time_unit):
        notes.append(
            f"The log's times are in {log.time_unit}, but the base scenario's in {settings.base.time_unit}. Nothing"
            " was converted."
        )
    warranty, decision = _warranty(scenario, likelihood), None
    pm = f"maintenance.{scenario.maintenance[0].name}" if scenario.maintenance else ""
    if warranty and priced and np.isfinite(covariance[0, 0]):
        decision = optimal_interval(warranty, likelihood, settings.resamples, settings.seed)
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
    joint, inputs = fitted.uncertainty(parameters, "failure", pm)
    inputs |= {
        path: quantity.uncertainty
        for path, quantity in quantities.items()
        if quantity.uncertainty and (pm or path.startswith("failure"))
    }
    return (
        scenario.with_values({"stress.joint": joint} | ({"stress.inputs": inputs} if inputs else {})),
        decision,
        notes,
    )


def scenario_header(log: Log) -> dict[str, Any]:
    """The `name` and `time_unit` of a scenario fitted to this log."""
    return {"name": f"Fitted to {Path(log.source).name}"[:200], "time_unit": log.time_unit[:40]}


def _scenario(
    log: Log, fitted: FittedModel, typical_time: float, settings: FitSettings, quantities: dict[str, FittedQuantity]
) -> Scenario:
    """Put the estimates into the base scenario, or else into a new one with a single guessed PM."""
    horizon = settings.horizon or float(log.ends.max())
    soon, cost = min(typical_time, horizon / 2), quantities.get("failure.repair.cost")
    when = {"kind": "at_age", "age": soon} if log.is_life_table else {"kind": "periodic", "interval": soon}
    pm_cost = (max(cost.mean.estimate, 0) if cost else PLACEHOLDER_REPAIR_COST) / 10
    scenario = settings.base or Scenario.from_dict(
        {
            **scenario_header(log),
            "failure": {"intensity": {"kind": "constant", "rate": 0}, "repair": {"cost": PLACEHOLDER_REPAIR_COST}},
            "maintenance": [{"when": when, "cost": pm_cost, "guessed": True}],
            "run": {"horizon": horizon},
        }
    )
    scenario = scenario.with_values({path: quantity.distribution for path, quantity in quantities.items()})
    changes: dict[str, Any] = {"failure.repair.cost": settings.repair_cost, "run.horizon": settings.horizon}
    changes |= {"failure.intensity": fitted.intensity, "failure.repair.effect": fitted.effects[FAILURE].to_dict()}
    if scenario.maintenance:
        changes["maintenance.0.cost"] = settings.pm_cost
        # A base scenario's own PM effect stands, unless the log's was fitted.
        changes["maintenance.0.effect"] = (
            fitted.effects[PM].to_dict() if not settings.base or "pm_q" in fitted.model.q_names else None
        )
    return scenario.with_values(
        {path: value for path, value in changes.items() if value is not None}
        | {"failure.prior": None, "expected": None}
    )


def _warranty(scenario: Scenario, likelihood: Likelihood) -> Warranty | None:
    """The scenario as Tsai, Liu and Lio's model, ignoring the durations of jobs; `None` if it has another form."""
    (mode,), horizon, costs = scenario.modes, scenario.run.horizon, scenario.costs
    plain = likelihood.model.intensity == "power_law" and likelihood.model.repair == "minimal" and not mode.has_majors
    if is_beyond_the_papers(scenario):
        return None
    if not plain or isinstance(horizon, str) or scenario.replacement or len(scenario.maintenance) != 1:
        return None
    (task,) = scenario.maintenance
    q, cost = share_kept(task.effect), task.cost_terms
    simple = not (costs.discount_rate or costs.downtime_rate or cost.per_age or any(scenario.fleet.initial_ages))
    regular = isinstance(task.when, Periodic) and task.when.first is None and task.late == 0
    regular = regular and not uses_plant_rules(scenario)
    if q is None or not (simple and regular and cost_ignores_age(mode.repair) and average(cost.fixed)):
        return None
    return Warranty(
        **mode.intensity.parameter_values(),
        length=horizon,
        repair_cost=mean_outlay(mode.repair),
        pm_cost=mean_cost(task),
        q=q,
        per_age_removed=cost.per_age_removed,
        per_time=cost.per_time,
    )
