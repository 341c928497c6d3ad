"""From a fit to a scenario that can be run, optimised and stressed."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmsim.analytic.assumptions import (
    cost_ignores_age,
    is_beyond_the_papers,
    mean_cost,
    mean_outlay,
    share_kept,
    uses_plant_rules,
)
from pmsim.analytic.tsai import Warranty
from pmsim.errors import InputError, brief
from pmsim.fitting.decision import Decision, decide
from pmsim.fitting.likelihood import Likelihood
from pmsim.logs.log import FAILURE, PM, Log
from pmsim.logs.spans import Vector
from pmsim.model.distributions import average
from pmsim.model.scenario import Scenario
from pmsim.model.triggers import Periodic

PLACEHOLDERS = {"repair_cost": 10.0, "pm_cost": 1.0}
UNPRICED = "The costs in the scenario are placeholders. Edit them, or give --repair-cost and --pm-cost."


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
        if not self.base and (self.repair_cost is None) != (self.pm_cost is None):
            raise InputError("repair_cost and pm_cost: only one is given. Give both, or neither.")
        if self.base and self.base.equipment:
            raise InputError("base: is a plant, but a log fits one kind of unit. Use a scenario with one [failure].")
        if self.base and len(self.base.modes) > 1:
            raise InputError("base: has several failure modes, but a log fits one. Use a scenario with one [failure].")
        if not (40 <= self.resamples <= 100_000 and self.seed >= 0):
            raise InputError(
                f"resamples and seed: are {self.resamples} and {self.seed}, but must be from 40 to 100,000,"
                " and at least 0."
            )

    @property
    def priced(self) -> bool:
        return bool(self.base or self.repair_cost)


def propose(
    log: Log, likelihood: Likelihood, covariance: Vector, ranges: dict[str, tuple[float, float]], terms: Terms
) -> tuple[Scenario, Decision | None, list[str]]:
    """The scenario, the best periodic PM where Tsai, Liu and Lio's model applies, and remarks on either."""
    scenario, notes = _fitted(log, likelihood, terms), []
    if terms.base and log.time_unit and terms.base.time_unit not in ("", log.time_unit):
        notes.append(
            f"The log's times are in {log.time_unit}, but the base scenario's in {terms.base.time_unit}. Nothing"
            " was converted."
        )
    warranty, decision = _warranty(scenario, likelihood), None
    pm = f"maintenance.{scenario.maintenance[0].name}" if scenario.maintenance else ""
    if warranty and terms.priced and np.isfinite(covariance[0, 0]):
        decision = decide(warranty, likelihood, terms.resamples, terms.seed)
    elif terms.priced:
        notes.append(
            "Tsai, Liu and Lio's interval needs a well-determined power law, minimal repair, one periodic perfect or"
            " kijima1 PM with a fixed cost, and a finite horizon. Write the scenario and use 'pmsim optimize' instead."
        )
    if warranty and (best := warranty.optimum()).count:
        count = None if best.count == warranty.count_within(best.interval) else int(best.count)
        scenario = scenario.with_values({f"{pm}.when.interval": best.interval, f"{pm}.when.count": count})
    elif warranty:
        scenario, pm = scenario.with_values({pm: None}) if not scenario.stress.decisions else scenario, ""
    return scenario.with_values(_uncertainty(likelihood, covariance, ranges, pm)), decision, notes


def _fitted(log: Log, likelihood: Likelihood, terms: Terms) -> Scenario:
    effects, intensity = likelihood.model.effects(likelihood.point[2:]), likelihood.intensity
    horizon = terms.horizon or float(log.ends.max())
    pm = {
        "when": {"kind": "periodic", "interval": min(intensity.typical_time, horizon / 2)},
        "cost": PLACEHOLDERS["pm_cost"],
    }
    scenario = terms.base or Scenario.from_dict(
        {
            "name": f"Fitted to {Path(log.source).name}"[:200],
            "time_unit": log.time_unit[:40],
            "failure": {"intensity": {"kind": "constant", "rate": 0}, "repair": {"cost": PLACEHOLDERS["repair_cost"]}},
            "maintenance": [pm],
            "run": {"horizon": horizon},
        }
    )
    values = {name: min(value, 1e99) for name, value in intensity.parameter_values().items()}
    changes: dict[str, Any] = {"failure.repair.cost": terms.repair_cost, "run.horizon": terms.horizon}
    changes |= {
        "failure.intensity": {"kind": likelihood.model.intensity, **values},
        "failure.repair.effect": effects[FAILURE].to_dict(),
    }
    if scenario.maintenance:
        changes["maintenance.0.cost"] = terms.pm_cost
        # A base scenario's own PM effect stands, unless the log's was fitted.
        changes["maintenance.0.effect"] = (
            effects[PM].to_dict() if not terms.base or "pm_q" in likelihood.model.shares else None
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


def _uncertainty(
    likelihood: Likelihood, covariance: Vector, ranges: dict[str, tuple[float, float]], pm: str
) -> dict[str, Any]:
    """The `[stress]` keys for the estimates: a joint normal, and a range for any q that sits on a bound."""
    power_law, shares = likelihood.model.intensity == "power_law", likelihood.model.shares
    paths = [f"failure.intensity.{name}" for name in (("shape", "scale") if power_law else ("slope", "intercept"))]
    paths += ["failure.repair.effect.q" if name == "q" else pm and f"{pm}.effect.q" for name in shares]
    scales = ["log" if power_law else "linear"] * 2 + ["share"] * len(shares)
    sizes = np.array([1.0 if power_law else 1 / likelihood.unit] + [1.0] * (len(paths) - 1))
    joint = [index for index, path in enumerate(paths) if path and math.isfinite(covariance[index, index])]
    changes: dict[str, Any] = {"stress.joint": None}
    if joint:
        matrix = (covariance * np.outer(sizes, sizes))[np.ix_(joint, joint)]
        changes["stress.joint"] = {
            "paths": [paths[i] for i in joint],
            "scales": [scales[i] for i in joint],
            "covariance": matrix.tolist(),
        }
    bounded = {
        paths[i]: list(ranges[name])
        for i, name in enumerate(shares, 2)
        if paths[i] and i not in joint and ranges[name][0] < ranges[name][1]
    }
    return changes | ({"stress.inputs": bounded} if bounded else {})
