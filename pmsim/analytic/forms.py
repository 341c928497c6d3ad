"""Finding, from a scenario's structure, the closed forms that apply to it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from pmsim.analytic.assumptions import USES_LOGISTICS, DoesNotApply, Solution, require, uses_plant_rules
from pmsim.analytic.plants.common import require_independent_units
from pmsim.errors import InputError
from pmsim.model.failure.condition import WienerDegradation
from pmsim.model.failure.lifetimes import Life, unnamed
from pmsim.model.long_run import is_long_run
from pmsim.model.plant.block_diagram import diagram_of
from pmsim.model.scenario import (
    Scenario,
    has_residual,
    sections_of,
    uses_conditions,
    uses_formulas,
    uses_logistics,
    uses_pace,
)

# Each form's module and function. A module is imported only when it is tried, since some load slow parts of SciPy.
_FLEET_FORMS = {
    "minimal repair on a fixed schedule": ("fleets.minimal_repair", "solve"),
    "renewal or Kijima I integral equation": ("fleets.renewal", "solve"),
    "age replacement": ("fleets.age_replacement", "solve"),
    "machine-repair queue": ("fleets.birth_death", "solve_crews"),
    "one-for-one spares": ("fleets.birth_death", "solve_spares"),
    "minimal repair that takes time": ("fleets.timed_repairs", "solve_minimal"),
    "alternating renewal": ("fleets.timed_repairs", "solve_alternating"),
}
_PLANT_FORMS = {
    "Markov chain of the plant": ("plants.markov_chain", "solve"),
    "line that halts": ("plants.time_grid", "solve_line"),
    "independent units": ("plants.time_grid", "solve_independent"),
}
_CONDITION_FORMS = {
    "proof tests": ("inspections.proof_tests", "solve"),
    "delay-time model": ("inspections.delay_time", "solve"),
    "time to a gamma process's limit": ("inspections.gamma_process", "solve"),
    "renewals of a gamma process": ("plants.time_grid", "solve_independent"),
}
_LONG_RUN_FORMS = {
    "renewal-reward theorem": ("long_run", "by_renewal_reward"),
    "alternating renewal": ("long_run", "by_alternating_renewal"),
    "machine-repair queue": ("long_run", "by_machine_repair"),
    "imperfect periodic PM": ("long_run", "by_imperfect_pm"),
    "block replacement or proof tests": ("long_run", "by_blocks"),
    "Markov chain of the plant": ("plants.markov_chain", "in_the_long_run"),
    "independent units": ("long_run", "by_independent_units"),
}
"""These are also given `_solve`, since some of them build on the forms for a finite horizon or a cycle."""
_SUMMED = ("cost", "cost_rate", "failures", "major_failures", "maintenances", "replacements")


@dataclass(frozen=True)
class Exact:
    """The exact values of a scenario's metrics, and the reasons why other closed forms do not apply."""

    values: dict[str, float]
    """By metric."""
    forms: dict[str, str]
    """By metric, the form that gave it."""
    accuracy: dict[str, float]
    """By metric, a bound on the relative error of the numerical method."""
    reasons: dict[str, str]
    """By form, an assumption of it that fails."""


def exact_values(scenario: Scenario) -> Exact:
    """Every metric that some closed form gives for the scenario."""
    found, scenario = Exact({}, {}, {}, {}), _without_named_lives(scenario)
    if reason := _beyond_every_form(scenario):
        found.reasons["every form"] = reason
        return found
    if is_long_run(scenario):
        _try_forms(_LONG_RUN_FORMS, scenario, found)
        return found
    if uses_conditions(scenario):
        _try_forms(_CONDITION_FORMS, scenario, found)
    elif uses_logistics(scenario):
        found.reasons["every form"] = USES_LOGISTICS
    else:
        _try_forms({} if uses_plant_rules(scenario) else _FLEET_FORMS, scenario, found)
        if uses_plant_rules(scenario) or scenario.fleet.required_up:
            _try_forms(_PLANT_FORMS, scenario, found)
    if scenario.equipment and "failures" not in found.values:
        _add_up_equipment(scenario, found)
    if has_residual(scenario):
        found.reasons["every form"] = "a residual value is part of the cost"
        for table in (found.values, found.forms, found.accuracy):
            table.pop("cost", None)
            table.pop("cost_rate", None)
    return found


def _beyond_every_form(scenario: Scenario) -> str:
    """What the scenario has that no closed form allows for; empty if there is nothing."""
    features = {
        "it has a formula that varies during a run, a condition, or a job that sets a value": uses_formulas(scenario),
        "some units age at a pace other than 1": uses_pace(scenario),
        "it has several replacements": any(len(each.replacements) > 1 for each in sections_of(scenario).values()),
        "some failures leave their unit running (capacity_left)": any(mode.is_deferred for mode in scenario.modes),
        "it has Wiener degradation": any(isinstance(mode.degradation, WienerDegradation) for mode in scenario.modes),
    }
    return next((reason for reason, is_present in features.items() if is_present), "")


def _without_named_lives(scenario: Scenario) -> Scenario:
    """The scenario with each named life distribution replaced by the equal intensity, which the forms recognise."""
    named = {path: mode for path, mode in scenario.modes_by_path().items() if isinstance(mode.intensity, Life)}
    # The equal intensity may need a number too large or too small for a scenario.
    with suppress(InputError):
        return scenario.with_values(
            {f"{path}.intensity": unnamed(mode.intensity) for path, mode in named.items() if not mode.prior}
        )
    return scenario


def _try_forms(forms: dict[str, tuple[str, str]], scenario: Scenario, found: Exact) -> None:
    """Add each form's values or its reason to `found`, until one form gives all its metrics."""
    for form, (module, function) in forms.items():
        try:
            with np.errstate(all="ignore"):
                solve = getattr(import_module(f"pmsim.analytic.{module}"), function)
                solution: Solution = solve(scenario, _solve) if forms is _LONG_RUN_FORMS else solve(scenario)
        except DoesNotApply as failure:
            found.reasons[form] = str(failure)
            continue
        if not all(map(math.isfinite, solution.values.values())):
            found.reasons[form] = "its values overflow"
            continue
        for metric in [name for name in solution.values if name not in found.values]:
            found.values[metric], found.forms[metric] = float(solution.values[metric]), form
            found.accuracy[metric] = solution.accuracies.get(metric, solution.accuracy)
        if solution.why_partial:
            found.reasons[form] = solution.why_partial
        elif not (forms is _LONG_RUN_FORMS and _lacks_system(scenario, found)):
            break


def _lacks_system(scenario: Scenario, found: Exact) -> bool:
    return diagram_of(scenario).has_system and "system_availability" not in found.values


def _solve(scenario: Scenario) -> Solution:
    found = exact_values(scenario)
    require(found.values, "; ".join(dict.fromkeys(found.reasons.values())))
    return Solution(found.values, max(found.accuracy.values()))


def _add_up_equipment(scenario: Scenario, found: Exact) -> None:
    """Solve each equipment as a fleet and add up the totals, which is valid if no unit affects another."""
    form, parts = "the sum over the equipment", []
    try:
        require_independent_units(scenario, diagram_of(scenario))
        for start, section in sections_of(scenario).items():
            parts.append(exact_values(section))
            require("failures" in parts[-1].values, f"no form gives the failures of {start.removesuffix('.')}")
    except DoesNotApply as failure:
        found.reasons[form] = str(failure)
        return
    for metric in _SUMMED:
        is_whole = not (metric.startswith("cost") and scenario.costs.prices_system)
        if is_whole and all(metric in part.values for part in parts):
            found.values[metric], found.forms[metric] = sum(part.values[metric] for part in parts), form
            found.accuracy[metric] = max(part.accuracy[metric] for part in parts)
