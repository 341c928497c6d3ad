"""Building the scenario of a single fit, which can then be run, optimised and stress-tested."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pmsim.analytic.assumptions import is_beyond_the_papers, share_kept, uses_plant_rules
from pmsim.analytic.job_means import cost_ignores_age, mean_cost, mean_outlay
from pmsim.analytic.tsai import Warranty
from pmsim.errors import InputError, brief
from pmsim.fitting.component import LoggedTask
from pmsim.fitting.fitted_model import FittedModel
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.optimal_interval import OptimalInterval, optimal_interval
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import FittedQuantity, JobFit
from pmsim.logs.arrays import Vector
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log
from pmsim.model.distributions import average
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import NEVER_DUE, Periodic, is_never_due
from pmsim.model.scenario import Scenario

_JOB_PATHS = {FAILURE: "failure.repair", PM: "maintenance.pm", REPLACEMENT: "replacement"}
PLACEHOLDER_REPAIR_COST = 10.0
"""The cost given to a repair when none is known. A PM of unknown cost gets a tenth of the repair's cost."""
PLACEHOLDER_COSTS_NOTE = (
    "Costs that neither the log nor a flag gave are placeholders. Edit them, or give --repair-cost and --pm-cost."
)
MEAN_INTERVALS_NOTE = "The scenario does the log's PMs and replacements at their mean intervals of running time."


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


@dataclass(frozen=True)
class FittedScenarios:
    """The scenarios of a fit, with its best PM interval if Tsai, Liu and Lio's model applies."""

    written: Scenario
    """What the user gets: `as_logged`, unless a base scenario or the cost of a PM asks for another policy."""
    as_logged: Scenario
    """The estimates, with the policy that the log shows."""
    proposed: Scenario
    """The estimates, with the base scenario's policy or else one PM, at the best interval if that is known."""
    decision: OptimalInterval | None
    notes: list[str]


def scenarios_from_fit(
    log: Log, likelihood: Likelihood, covariance: Vector, parameters: dict[str, Parameter], settings: FitSettings
) -> FittedScenarios:
    fitted, notes = FittedModel.of(likelihood, covariance), []
    jobs = {path: JobFit.of(log, event) for event, path in _JOB_PATHS.items()}
    priced = settings.has_both_costs(jobs[_JOB_PATHS[FAILURE]], jobs[_JOB_PATHS[PM]])
    given = {"failure.repair.cost": settings.repair_cost, "maintenance.pm.cost": settings.pm_cost}
    quantities = {f"{path}.{key}": each for path, job in jobs.items() for key, each in job.by_key().items()}
    unless_given = {path: quantity for path, quantity in quantities.items() if not given.get(path)}
    own = replace(settings, base=None, repair_cost=None, pm_cost=None)
    as_logged = _with_estimates(
        _new_scenario(log, own, quantities, _logged_policy(log, fitted.model)), fitted, own, quantities
    )
    horizon = _horizon(log, settings)
    guess = {"maintenance": _proposed_pm(log, min(max(likelihood.intensity.typical_time, horizon / 1e6), horizon / 2))}
    proposed = settings.base or _new_scenario(log, settings, unless_given, guess)
    proposed = _with_estimates(proposed, fitted, settings, unless_given)
    if settings.base and log.time_unit and settings.base.time_unit not in ("", log.time_unit):
        notes.append(
            f"The log's times are in {log.time_unit}, but the base scenario's in {settings.base.time_unit}. Nothing"
            " was converted."
        )
    warranty, decision = _warranty(proposed, likelihood), None
    if warranty and priced and np.isfinite(covariance[0, 0]):
        decision = optimal_interval(warranty, likelihood, settings.resamples, settings.seed)
    elif priced:
        notes.append(
            "Tsai, Liu and Lio's interval needs a well-determined power law, minimal repair, one periodic perfect or"
            " kijima1 PM with a fixed cost, and a finite horizon. Write the scenario and use 'pmsim optimize' instead."
        )
    if warranty:
        proposed = _at_optimum(proposed, warranty, is_base=settings.base is not None)
    elif not settings.base:
        logged = _logged_policy(log, fitted.model) | ({} if log.count(PM) else guess)
        proposed = _with_estimates(_new_scenario(log, settings, unless_given, logged), fitted, settings, unless_given)
    written = proposed if settings.base or settings.pm_cost else _with_estimates(as_logged, fitted, settings, {})
    notes += [] if settings.base else _notes_on_policy(log, written, as_logged)
    written = _with_uncertainty(written, fitted, parameters, _applicable(unless_given, written, settings))
    return FittedScenarios(written, as_logged, proposed, decision, notes)


def scenario_header(log: Log) -> dict[str, Any]:
    """The `name` and `time_unit` of a scenario fitted to this log."""
    return {"name": f"Fitted to {Path(log.source).name}"[:200], "time_unit": log.time_unit[:40]}


def _horizon(log: Log, settings: FitSettings) -> float:
    return settings.horizon or float(log.ends.max())


def _proposed_pm(log: Log, time: float) -> list[dict[str, Any]]:
    when = {"kind": "at_age", "age": time} if log.is_life_table else {"kind": "periodic", "interval": time}
    return [{"when": when, "guessed": True}]


def _logged_policy(log: Log, model: Model) -> dict[str, Any]:
    """The log's PM and replacement. Without PMs there is one that is never due, so that a study can vary it."""
    pms, replacements = LoggedTask.of(log, PM), LoggedTask.of(log, REPLACEMENT)
    tables = {"maintenance": [{"when": pms.trigger(model)}] if pms else _proposed_pm(log, NEVER_DUE)}
    return {**tables, "replacement": {"when": replacements.trigger(model)}} if replacements else tables


def _new_scenario(
    log: Log, settings: FitSettings, quantities: dict[str, FittedQuantity], policy: dict[str, Any]
) -> Scenario:
    """A scenario with this policy, whose intensity and costs are yet to be filled in."""
    failure = {"intensity": {"kind": "constant", "rate": 0}, "repair": {"cost": PLACEHOLDER_REPAIR_COST}}
    tables = scenario_header(log) | {"failure": failure, "run": {"horizon": _horizon(log, settings)}} | policy
    cost = quantities.get("failure.repair.cost")
    placeholder = (max(cost.mean.estimate, 0) if cost else settings.repair_cost or PLACEHOLDER_REPAIR_COST) / 10
    paths = ["maintenance.pm.cost", *(["replacement.cost"] if "replacement" in policy else [])]
    return Scenario.from_dict(tables).with_values(dict.fromkeys(paths, placeholder))


def _applicable(
    quantities: dict[str, FittedQuantity], scenario: Scenario, settings: FitSettings
) -> dict[str, FittedQuantity]:
    """The fitted times and costs that go into this scenario. A base scenario keeps those of its own tasks."""
    jobs = ("failure.", *(() if settings.base else (f"{task_path(task)}." for task in scenario.tasks)))
    return {path: quantity for path, quantity in quantities.items() if path.startswith(jobs)}


def _at_optimum(scenario: Scenario, warranty: Warranty, *, is_base: bool) -> Scenario:
    pm, best = f"maintenance.{scenario.maintenance[0].name}", warranty.optimum()
    if best.count:
        count = None if best.count == warranty.count_within(best.interval) else int(best.count)
        return scenario.with_values({f"{pm}.when.interval": best.interval, f"{pm}.when.count": count})
    if is_base:
        return scenario if scenario.stress.decisions else scenario.with_values({pm: None})
    return scenario.with_values({f"{pm}.when.interval": NEVER_DUE})


def _notes_on_policy(log: Log, written: Scenario, as_logged: Scenario) -> list[str]:
    (pm,), has_plan = written.maintenance, log.count(PM) or log.count(REPLACEMENT)
    if pm.when != as_logged.maintenance[0].when or bool(written.replacement) != bool(as_logged.replacement):
        return ["The scenario has the PM that --pm-cost asked for. For the policy that the log shows, leave that out."]
    notes = [MEAN_INTERVALS_NOTE] if has_plan else []
    if is_never_due(pm.when):
        notes.append("The log has no PM, so the scenario's is never due. 'pmsim optimize' finds whether one would pay.")
    return notes


def _with_uncertainty(
    scenario: Scenario, fitted: FittedModel, parameters: dict[str, Parameter], quantities: dict[str, FittedQuantity]
) -> Scenario:
    pm = f"maintenance.{scenario.maintenance[0].name}" if scenario.maintenance else ""
    joint, inputs = fitted.uncertainty(parameters, "failure", pm)
    inputs |= {path: quantity.uncertainty for path, quantity in quantities.items() if quantity.uncertainty}
    return scenario.with_values({"stress.joint": joint} | ({"stress.inputs": inputs} if inputs else {}))


def _with_estimates(
    scenario: Scenario, fitted: FittedModel, settings: FitSettings, quantities: dict[str, FittedQuantity]
) -> Scenario:
    """Put the estimates, and the costs and the horizon that the user gave, into a scenario."""
    quantities = _applicable(quantities, scenario, settings)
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
    if is_beyond_the_papers(scenario) or likelihood.spells.failure_widths.any():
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
