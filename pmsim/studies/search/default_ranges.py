"""The decision variables and ranges that a study searches if the user names none."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pmsim.errors import InputError
from pmsim.model.failure.mode import Failure
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.places import formulas_in, varying_in
from pmsim.model.plant.access_checks import most_waiting
from pmsim.model.policy.jobs import Task, task_path
from pmsim.model.policy.triggers import NEVER_DUE, Found, Trigger, is_never_due, trigger_traits
from pmsim.model.scenario import Scenario, fleets_of, sections_of
from pmsim.model.variable_uses import is_given_outright, policy_constants
from pmsim.results.rounding import rounded_down, rounded_up
from pmsim.studies.search.variables import Variable, takes_integers

_MOST_ENTRIES = 12


def stress_variables(scenario: Scenario, skipped: tuple[str, ...] = ()) -> list[Variable]:
    """The variables that a stress test re-optimises: `[stress.decisions]`, or else the numbers in the triggers.

    Triggers whose paths start with a prefix in `skipped` are left out.
    """
    automatic = {path: bounds for path, bounds in trigger_ranges(scenario).items() if not path.startswith(skipped)}
    ranges = scenario.stress.decisions or automatic
    return [Variable.of(scenario, path, bounds) for path, bounds in ranges.items()]


def trigger_ranges(scenario: Scenario) -> dict[str, Sequence[float]]:
    """A wide range around each number in a built-in trigger, and each constant of the policy, by path."""
    return _through_variables(scenario, _ranges_of_keys(scenario))


def default_ranges(scenario: Scenario) -> dict[str, Sequence[float]]:
    """The ranges that `optimize` searches without `vary`.

    They are those of `trigger_ranges`, without the `count` keys. An interval or an age ranges from well within the
    typical life of the task's failure modes to well beyond it.
    """
    ranges = _ranges_of_keys(scenario)
    for path, task, modes in _tasks_with_modes(scenario):
        ranges |= {key: _range_of_times(scenario, key, modes) for key in _keys_of_times(path) if key in ranges}
        limits = [mode.degradation.limit for mode in modes if mode.degradation]
        if limits and isinstance(task.when, Found) and task.when.level and not varying_in((*limits, task.when)):
            ranges[f"{path}.when.level"] = (min(*limits, task.when.level) / 10, max(*limits, task.when.level))
    ranges = {
        path: each for path, each in _through_variables(scenario, ranges).items() if not path.endswith("when.count")
    }
    if not ranges:
        if scenario.variables:
            raise InputError(
                "vary: is not given, and no number or constant is only a setting of a task's trigger or condition. Name"
                " what to choose, as in --vary variables.NAME=LOW:HIGH."
            )
        raise InputError(
            "vary: is not given, and no task has an interval, an age or a limit to choose. Add a task, or give --vary."
        )
    return ranges


def _ranges_of_keys(scenario: Scenario) -> dict[str, Sequence[float]]:
    """A range for each key of a built-in trigger or a call-out that is a number, or a formula of constants."""
    ranges = _ranges_of_charters(scenario) | {
        f"{path}.{key}": bounds
        for path, part in scenario.components()
        if isinstance(part, Trigger) and part.built_in()
        for key, bounds in trigger_traits(part).search_ranges.items()
        if not varies(getattr(part, key))
    }
    for path, task, modes in _tasks_with_modes(scenario):
        if is_never_due(task.when):
            ranges |= {key: _range_of_times(scenario, key, modes) for key in _keys_of_times(path) if key in ranges}
    return ranges


def _tasks_with_modes(scenario: Scenario) -> Iterator[tuple[str, Task, list[Failure]]]:
    """Each task with its path, and the failure modes on which it acts."""
    for prefix, section in sections_of(scenario).items():
        for task in section.tasks:
            names = getattr(task, "modes", None)
            yield prefix + task_path(task), task, [mode for mode in section.modes if not names or mode.name in names]


def _keys_of_times(task: str) -> tuple[str, str]:
    return f"{task}.when.interval", f"{task}.when.age"


def _ranges_of_charters(scenario: Scenario) -> dict[str, Sequence[float]]:
    """Ranges for how many jobs a crew is called for, and for its stay and its latest call if those are given."""
    ranges: dict[str, Sequence[float]] = {}
    for crew in scenario.crew:
        path, most = f"crew.{crew.name}.call_out", most_waiting(crew, fleets_of(scenario))
        if crew.call_out and most:
            ranges |= {f"{path}.after": (1, min(most, max(3 * crew.call_out.after, 10)))} if most > 1 else {}
            times = {key: getattr(crew.call_out, key) for key in ("stay", "at_latest")}
            ranges |= {f"{path}.{key}": (time / 4, 4 * time) for key, time in times.items() if time}
    return ranges


def _through_variables(scenario: Scenario, of_keys: dict[str, Sequence[float]]) -> dict[str, Sequence[float]]:
    """The ranges with the policy's constants in place of the keys that read them. A short list is searched by entry."""
    ranges = {path: bounds for path, bounds in of_keys.items() if is_given_outright(scenario.value_at(path))}
    lists = {
        place.path: formula.source
        for place, formula in formulas_in(scenario)
        if "when" in place.keys and isinstance(formula.source, tuple)
    }
    for path, uses in policy_constants(scenario).items():
        value = scenario.value_at(path)
        own = [of_keys[use.place.path] for use in uses if use.is_alone and use.place.path in of_keys]
        if isinstance(value, tuple):
            lists[path] = value
        elif own:
            ranges[path] = own[0]
        else:
            ranges |= _range_around(scenario, path, value)
    for path, entries in lists.items():
        ranges.pop(path, None)
        for index, entry in enumerate(entries if len(entries) <= _MOST_ENTRIES else ()):
            ranges |= _range_around(scenario, f"{path}.{index}", entry) if isinstance(entry, float) else {}
    return ranges


def _range_around(scenario: Scenario, path: str, value: float) -> dict[str, Sequence[float]]:
    """From a quarter of the value to four times it, or less far if the scenario does not allow that. 0 has none."""
    whole = takes_integers(scenario, path, value)

    def farthest(factor: float) -> float:
        for step in range(5):
            end = value * factor ** (0.5**step)
            with suppress(InputError):
                scenario.with_values({path: (end := max(round(end), 1) if whole else float(f"{end:.3g}"))})
                return end
        return value

    low, high = sorted((farthest(1 / 4), farthest(4)))
    return {path: (low, high)} if low < high else {}


def _typical_life(mode: Failure) -> float:
    """The age by which about four units in ten have failed. It is infinite if formulas leave it unknown."""
    if varying_in((mode.intensity, mode.degradation)):
        return math.inf
    if mode.degradation:
        return mode.degradation.limit / mode.degradation.drift
    return float(mode.intensity.span(0.0, 0.5))


def _range_of_times(scenario: Scenario, path: str, modes: list[Failure]) -> tuple[float, float]:
    horizon = math.inf if isinstance(scenario.run.horizon, str) else scenario.run.horizon
    present, life = scenario.value_at(path), min(map(_typical_life, modes))
    if present == NEVER_DUE:
        present = min(life or math.inf, horizon / 2, NEVER_DUE)
    life = life if 0 < life < math.inf else present
    low = max(min(present / 4, life / 8), present / 30)
    high = min(max(4 * present, 3 * life), 30 * present, max(horizon, present))
    return rounded_down(min(low, high / 8), 2), rounded_up(high, 2)
