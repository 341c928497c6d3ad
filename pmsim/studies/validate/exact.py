"""The values of closed forms, with no simulation: pmsim's own, and the formulas under `[expected]`."""

from collections.abc import Callable, Mapping

import numpy as np

from pmsim.analytic.forms import Exact, exact_values
from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.formulas.formula import sentence, value_of, varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.formulas.syntax import FormulaError
from pmsim.model.scenario import Scenario


class _ExactValues(dict[str, float]):
    """A dict that, asked for a metric which it lacks, says why no closed form gives it."""

    def __init__(self, found: Exact) -> None:
        super().__init__(found.values)
        self._reasons = found.reasons

    def __missing__(self, metric: str) -> float:
        reasons = "".join(f" Against {form}: {reason}." for form, reason in self._reasons.items())
        raise KeyError(f"No closed form gives '{metric}' here.{reasons}")


def exact(scenario: Scenario | PathLike) -> Mapping[str, float]:
    """By metric, the value that one of pmsim's closed forms gives for the scenario. Nothing is simulated.

    A metric that no form gives is left out, and asking for it raises a `KeyError` with the reasons. The scenario's own
    `[expected]` values are not among them.
    """
    return _ExactValues(exact_values(as_scenario(scenario)))


def expected_value(scenario: Scenario, metric: str) -> float:
    """The value under `[expected]`, with its integrals, sums and special functions worked out."""
    value = scenario.expected[metric]
    if not varies(value):
        return value
    try:
        with np.errstate(all="ignore"):
            return value_of(value, _functions_of_mode(scenario) if value.names else {})
    except FormulaError as error:
        raise InputError(f"expected.{metric}: {sentence(value.text, error)}") from None


def _functions_of_mode(scenario: Scenario) -> dict[str, Callable[[float], float]]:
    mode, *others = scenario.modes
    if others or mode.prior or mode.degradation or varying_in(mode.intensity):
        raise FormulaError(
            "calls baseline or cumulative, which needs one failure mode with one fixed intensity. Write the intensity"
            " out in the formula"
        )
    return {"baseline": mode.intensity.at, "cumulative": mode.intensity.cumulative}
