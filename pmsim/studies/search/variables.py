"""The paths of a scenario that a study varies: decision variables, wildcards and grids of values."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pmsim.errors import InputError, brief
from pmsim.model.scenario import Scenario
from pmsim.model.variable_uses import uses_of_variables
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, coverage_settings, held_tasks

MOST_POINTS = 2500
MOST_ALLOWED = 30
_Given = TypeVar("_Given")


def takes_integers(scenario: Scenario, path: str, example: float) -> bool:
    """Whether a path takes only integers. The path may be unset, so the test sets it to an integer near `example`."""
    if any(use.is_count for use in uses_of_variables(scenario).get(path, ())):
        return True
    try:
        return type(scenario.with_values({path: max(round(example), 1)}).value_at(path)) is int
    except InputError:
        return False


def value_or_none(scenario: Scenario, path: str) -> Any:
    """The value at a path, or `None` if the path leads into a table that the scenario lacks."""
    try:
        return scenario.value_at(path)
    except InputError:
        return None


def path_with_names(scenario: Scenario, path: str) -> str:
    """The path with names in place of positions, so that `maintenance.0.cost` becomes `maintenance.pm.cost`."""

    def named(found: re.Match[str]) -> str:
        return str(getattr(value_or_none(scenario, path[: found.end()]), "name", found[0]))

    return re.sub(r"(?:(?<=equipment\.)|(?<=maintenance\.)|(?<=inspection\.)|(?<=replacement\.))\d+(?=\.)", named, path)


def grid_of(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values, the last path changing fastest."""
    lists = {}
    for path, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{path}: is given {brief(values)}, but needs a list of values.")
        firsts = itertools.islice(values, MOST_POINTS + 1)
        lists[path] = [value.item() if hasattr(value, "item") else value for value in firsts]
        if not lists[path]:
            raise InputError(f"{path}: is given no values. Give at least one.")
    if math.prod(map(len, lists.values())) > MOST_POINTS:
        raise InputError(f"vary: gives more than the limit of {MOST_POINTS:,} points. Take fewer values.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def refuse_run_settings(paths: Iterable[str]) -> None:
    """Raise an error if the seed or the number of replications is among the paths to vary."""
    for path in {"run.seed", "run.replications"}.intersection(paths):
        raise InputError(
            f"{path}: cannot be varied, since every point runs on the same random numbers. Vary another path."
        )


def variable_at(scenario: Scenario, path: str, *, with_expected: bool = False) -> str | None:
    """The path of the variable that this key is no more than a name for, if other formulas read that variable too."""
    for variable, uses in uses_of_variables(scenario).items():
        places = [use.place.path for use in uses if with_expected or use.place.keys[0] != "expected"]
        if len(places) > 1 and any(use.is_alone and use.place.path == path_with_names(scenario, path) for use in uses):
            return variable
    return None


def refuse_detaching(scenario: Scenario, paths: Iterable[str]) -> None:
    """Raise an error if varying a key would leave behind other formulas that read its variable."""
    for path in paths:
        if variable := variable_at(scenario, path):
            raise InputError(
                f"{path}: is the variable {variable.rpartition('.')[2]}, which other formulas read too. Vary {variable}"
                " so that they follow, or first set this key to a number."
            )


def without_wildcards(scenario: Scenario, vary: Mapping[str, _Given]) -> dict[str, _Given]:
    """Expand each `*` to every name that has the rest of the path. A path written in full overrides a wildcard."""
    expanded: dict[str, _Given] = {}
    for pattern, given in vary.items():
        paths = _matches(scenario, pattern) if "*" in pattern.split(".") else [pattern]
        if not paths:
            raise InputError(
                f"{pattern}: matches nothing in the scenario. Try one such path in full, with a name for *."
            )
        expanded |= {path: vary.get(path, given) for path in paths}
    return expanded


def _matches(scenario: Scenario, pattern: str) -> list[str]:
    head, star, tail = f"{pattern}.".partition(".*.")
    try:
        found = scenario.value_at(head.removesuffix("."))
    except InputError:
        return []
    if not star:
        return [] if found is None else [pattern]
    names = [getattr(entry, "name", None) for entry in (found if isinstance(found, tuple) else [found])]
    # A name that is itself `*` would expand without end.
    paths = [f"{head}.{name}.{tail}".removesuffix(".") for name in names if name and "*" not in name.split(".")]
    return [match for path in paths for match in _matches(scenario, path)]


@dataclass(frozen=True)
class Variable:
    """A decision variable: a path whose value is chosen between `low` and `high`."""

    path: str
    low: float
    high: float
    whole: bool
    """Whether it takes only integers."""

    @classmethod
    def of(cls, scenario: Scenario, path: str, bounds: Iterable[float]) -> "Variable":
        try:
            low, high = map(float, bounds)
        except (TypeError, ValueError):
            raise InputError(f"{path}: is given {brief(bounds)}, but needs a low and a high number.") from None
        if not -math.inf < low < high < math.inf:
            raise InputError(f"{path}: is given {low:g} to {high:g}, but needs finite bounds with low below high.")
        whole = takes_integers(scenario, path, high)
        if whole and (low := math.ceil(low)) >= (high := math.floor(high)):
            raise InputError(f"{path}: takes whole numbers, and its range holds fewer than two. Widen it.")
        variable = cls(path, low, high, whole)
        for share in (0.0, 1.0):
            scenario.with_values({path: variable.at(share)})
        return variable

    @property
    def logarithmic(self) -> bool:
        return 0 < 5 * self.low < self.high and not (self.whole and self.high < 30)

    def at(self, share: float) -> float:
        """The value a `share` of the way through the range, on a logarithmic scale if the range is wide."""
        low, high = (self.low - 0.49, self.high + 0.49) if self.whole else (self.low, self.high)
        value = low * (high / low) ** share if self.logarithmic else low + (high - low) * share
        return self.clip(self.high if share >= 1 else float(value))

    def share(self, value: float) -> float:
        """How far through the range a value lies, from 0 to 1."""
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def clip(self, value: float) -> float:
        """The allowed value that is nearest to this one."""
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else float(value)


@dataclass(frozen=True)
class Choice(Variable):
    """A decision variable that takes one of a few allowed `values`, which are in increasing order."""

    values: tuple[float, ...]

    @classmethod
    def among(cls, scenario: Scenario, path: str, allowed: Iterable[float]) -> "Choice":
        try:
            values = sorted(set(map(float, allowed)))
        except (TypeError, ValueError):
            raise InputError(f"{path}: is given {brief(allowed)}, but its allowed values must be numbers.") from None
        if not 2 <= len(values) <= MOST_ALLOWED:
            raise InputError(f"{path}: is given {len(values)} allowed values, but needs from 2 to {MOST_ALLOWED}.")
        for value in values:
            scenario.with_values({path: value})
        whole = takes_integers(scenario, path, values[-1])
        values = [round(value) for value in values] if whole else values
        return cls(path, values[0], values[-1], whole, tuple(values))

    def clip(self, value: float) -> float:
        return min(self.values, key=lambda allowed: abs(allowed - value))


def is_at_bound(variable: Variable, value: float) -> bool:
    """Whether a value is at an end of its range. A `Choice` never is, since it has no range to widen."""
    if variable.whole and value == 1 and variable.path.endswith((".when.n", ".call_out.after")):
        return False
    return not isinstance(variable, Choice) and not 1e-6 < variable.share(value) < 1 - 1e-6


def free_variables(
    scenario: Scenario, variables: Sequence[Variable], failures: Sequence[UnpricedFailure]
) -> list[Variable]:
    """The variables that leave the held tasks unchanged.

    A path can be written in several ways, so each variable is tested by setting it to both ends of its range.
    """
    held = held_tasks(failures)
    if not held:
        return list(variables)
    jobs = scenario.jobs()

    def moves_a_held_task(variable: Variable, value: float) -> bool:
        moved = scenario.with_values({variable.path: value}).jobs()
        return any(coverage_settings(moved[path]) != coverage_settings(jobs[path]) for path in held)

    return [each for each in variables if not any(moves_a_held_task(each, each.at(end)) for end in (0.0, 1.0))]
