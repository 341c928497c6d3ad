"""The decision variables and ranges that a study searches if the user names none."""

import math
from collections.abc import Sequence

from pmsim.errors import InputError
from pmsim.model.failure.mode import Failure
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import Found, Trigger, trigger_traits
from pmsim.model.scenario import Scenario, sections_of
from pmsim.results.rounding import rounded_down, rounded_up
from pmsim.studies.search.variables import Variable


def stress_variables(scenario: Scenario, skipped: tuple[str, ...] = ()) -> list[Variable]:
    """The variables that a stress test re-optimises: `[stress.decisions]`, or else the numbers in the triggers.

    Triggers whose paths start with a prefix in `skipped` are left out.
    """
    automatic = {path: bounds for path, bounds in trigger_ranges(scenario).items() if not path.startswith(skipped)}
    ranges = scenario.stress.decisions or automatic
    return [Variable.of(scenario, path, bounds) for path, bounds in ranges.items()]


def trigger_ranges(scenario: Scenario) -> dict[str, Sequence[float]]:
    """A wide range around each number in a built-in trigger, by path."""
    return {
        f"{path}.{key}": bounds
        for path, part in scenario.components()
        if isinstance(part, Trigger) and part.built_in()
        for key, bounds in trigger_traits(part).search_ranges.items()
    }


def default_ranges(scenario: Scenario) -> dict[str, Sequence[float]]:
    """The ranges that `optimize` searches without `vary`.

    They are those of `trigger_ranges`, without the `count` keys. An interval or an age ranges from well within the
    typical life of the task's failure modes to well beyond it.
    """
    ranges = {path: bounds for path, bounds in trigger_ranges(scenario).items() if not path.endswith(".count")}
    horizon = math.inf if isinstance(scenario.run.horizon, str) else scenario.run.horizon
    for prefix, section in sections_of(scenario).items():
        for task in section.tasks:
            names = getattr(task, "modes", None)
            modes = [mode for mode in section.modes if names is None or mode.name in names]
            when = f"{prefix}{task_path(task)}.when"
            for path in {f"{when}.interval", f"{when}.age"} & ranges.keys():
                ranges[path] = _range_of_times(scenario.value_at(path), min(map(_typical_life, modes)), horizon)
            limits = [mode.degradation.limit for mode in modes if mode.degradation]
            if limits and isinstance(task.when, Found) and task.when.level:
                ranges[f"{when}.level"] = (min(*limits, task.when.level) / 10, max(*limits, task.when.level))
    if not ranges:
        raise InputError(
            "vary: is not given, and no task has an interval, an age or a limit to choose. Add a task, or give --vary."
        )
    return ranges


def _typical_life(mode: Failure) -> float:
    """The age by which about four units in ten have failed."""
    if mode.degradation:
        return mode.degradation.limit * mode.degradation.rate / mode.degradation.shape_rate
    return float(mode.intensity.span(0.0, 0.5))


def _range_of_times(present: float, life: float, horizon: float) -> tuple[float, float]:
    life = life if 0 < life < math.inf else present
    low = max(min(present / 4, life / 8), present / 30)
    high = min(max(4 * present, 3 * life), 30 * present, max(horizon, present))
    return rounded_down(min(low, high / 8), 2), rounded_up(high, 2)
