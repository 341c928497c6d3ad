"""Finding, from a scenario's structure, the closed forms that apply to it."""

import math
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from pmsim.analytic.assumptions import DoesNotApply, Solution
from pmsim.model.scenario import Scenario

# Each is imported only when it is reached, since the later ones need slow parts of SciPy.
_FORMS = {
    "minimal repair on a fixed schedule": ("stretches", "solve"),
    "renewal or Kijima I integral equation": ("renewal", "solve"),
    "age replacement": ("ages", "solve"),
    "machine-repair queue": ("markov", "solve_crews"),
    "one-for-one spares": ("markov", "solve_spares"),
    "minimal repair that takes time": ("outages", "solve_minimal"),
    "alternating renewal": ("outages", "solve_alternating"),
}


@dataclass(frozen=True)
class Exact:
    """What closed forms say of a scenario."""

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
    found = Exact({}, {}, {}, {})
    for form, (module, function) in _FORMS.items():
        try:
            with np.errstate(all="ignore"):
                solution: Solution = getattr(import_module(f"pmsim.analytic.{module}"), function)(scenario)
        except DoesNotApply as failure:
            found.reasons[form] = str(failure)
            continue
        if not all(map(math.isfinite, solution.values.values())):
            found.reasons[form] = "its values overflow"
            continue
        for metric in [name for name in solution.values if name not in found.values]:
            found.values[metric], found.forms[metric] = float(solution.values[metric]), form
            found.accuracy[metric] = solution.accuracy
        if not solution.shortfall:
            break
        found.reasons[form] = solution.shortfall
    return found
