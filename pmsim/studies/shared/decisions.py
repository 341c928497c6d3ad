"""The decisions that a stress test may revise."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.model.triggers import AtReliability
from pmsim.studies.shared.settings import Variable


def decisions_of(scenario: Scenario, spared: tuple[str, ...] = ()) -> list[Variable]:
    """What `[stress]` lists, or else the numbers in the tasks' triggers, each over a wide range round its value."""
    automatic = {path: bounds for path, bounds in _trigger_ranges(scenario).items() if not path.startswith(spared)}
    ranges = scenario.stress.decisions or automatic
    return [Variable.of(scenario, path, bounds) for path, bounds in ranges.items()]


def _trigger_ranges(scenario: Scenario) -> dict[str, Sequence[float]]:
    ranges: dict[str, Sequence[float]] = {}
    for path, part in scenario.components():
        if not (path.endswith(".when") and part.built_in()):
            continue
        for key in ("interval", "age", "level", "n", "count"):
            value = getattr(part, key, None)
            if isinstance(value, int):
                ranges[f"{path}.{key}"] = (0 if key == "count" else 1, 3 * value + 4)
            elif value and isinstance(part, AtReliability):
                ranges[f"{path}.{key}"] = (max(value**8, 1e-99), value ** (1 / 8))
            elif value:
                ranges[f"{path}.{key}"] = (value / 4, value * 4)
    return ranges
