"""The inputs that a stress test doubts, and the decisions that it may revise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import NormalDist, fmean
from typing import Any

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.model.costs import Cost
from pmsim.model.distributions import Distribution, Uniform
from pmsim.model.intensities import Intensity, Piecewise, PowerLaw, Sum
from pmsim.model.scenario import Scenario
from pmsim.model.stress import Joint
from pmsim.studies.shared.settings import Variable

_SHARES = ("q", "p", "rho", "probability")
_TAIL = 0.05
"""An input with a distribution is moved to this quantile, and to its mirror."""


@dataclass(frozen=True)
class Input:
    """One doubtful number. For a distribution, a cost table or a list, it is their mean, and they are scaled to it."""

    path: str
    value: float
    low: float
    high: float
    distribution: Distribution | None
    """`None` if the input belongs to the joint distribution."""

    @property
    def is_share(self) -> bool:
        return self.path.rsplit(".", 1)[-1] in _SHARES


def level_of(value: Any) -> float | None:
    """The one number that stands for a value of a scenario."""
    if isinstance(value, Cost):
        return level_of(value.fixed)
    if isinstance(value, Distribution):
        return value.average()
    if isinstance(value, tuple) and all(isinstance(item, float) for item in value):
        return fmean(value)
    return float(value) if type(value) in (int, float) else None


def _scaled(value: Any, level: float) -> Any:
    present = level_of(value)
    if isinstance(value, Cost):
        return value.replace(fixed=_scaled(value.fixed, level))
    if isinstance(value, Distribution) and present and level > 0:
        return value.stretched(level / present)
    if isinstance(value, tuple) and present:
        return [item * level / present for item in value]
    return round(level) if type(value) is int else level


def in_world(scenario: Scenario, world: Mapping[Input, float]) -> Scenario:
    """The scenario with the inputs moved. One that has another value of an input has it moved in proportion."""
    changes = {}
    for each, level in world.items():
        with suppress(InputError):
            present = scenario.value_at(each.path)
            if (own := level_of(present)) is not None:
                moved = level if own == each.value else own * level / each.value if each.value else own + level
                changes[each.path] = _scaled(present, min(moved, 1.0) if each.is_share else moved)
    return scenario.with_values(changes)


def with_scales(scenario: Scenario) -> Scenario:
    """Power laws by their scale, since a change of shape at a fixed coefficient would depend on the unit of time."""
    listed = {*scenario.stress.inputs, *(scenario.stress.joint.paths if scenario.stress.joint else ())}
    changes = {
        f"{path}.scale": part.characteristic_life
        for mode in scenario.modes
        for path, part in _parts(f"{scenario.mode_path(mode)}.intensity", mode.intensity)
        if isinstance(part, PowerLaw) and part.coefficient and not mode.prior and f"{path}.coefficient" not in listed
    }
    return scenario.with_values(changes)


def _parts(path: str, intensity: Intensity) -> Iterator[tuple[str, Intensity]]:
    if isinstance(intensity, Sum):
        for index, part in enumerate(intensity.parts):
            yield from _parts(f"{path}.parts.{index}", part)
    else:
        yield path, intensity


def _doubtful_paths(scenario: Scenario) -> Iterator[str]:
    for mode in scenario.modes:
        stem = f"{scenario.mode_path(mode)}.intensity"
        for path, part in _parts(stem, mode.intensity):
            names = ["rates"] if isinstance(part, Piecewise) else part.parameter_values()
            # A prior already spreads its parameter in every run.
            yield from (
                f"{path}.{name}" for name in names if f"{path}.{name}".removeprefix(stem + ".") not in mode.prior
            )
    for path, job in scenario.jobs().items():
        yield from (f"{path}.{key}" for key in ("cost", "delay", "duration"))
        yield from [f"{path}.probability"] if hasattr(job, "probability") and job.probability != 1 else []
        yield from [f"{path}.penalty.cost"] if getattr(job, "penalty", None) else []
        effect = vars(job.effect) if hasattr(job, "effect") else {}
        yield from (f"{path}.effect.{key}" for key in (*_SHARES, "slope") if key in effect)
    yield "costs.downtime_rate"
    yield from ["fleet.spares.lead_time"] if scenario.fleet.spares else []


def _automatic(scenario: Scenario, path: str, value: float, change: float) -> Input:
    key = path.rsplit(".", 1)[-1]
    if key == "intercept" and getattr(scenario.value_at(path.rsplit(".", 1)[0]), "kind", "") == "log_linear":
        low, high = value + math.log1p(-change), value + math.log1p(change)
    else:
        # A shape is an exponent, so the same share would move the failures far more than it does for other inputs.
        step = abs(value) * (change / 2 if key == "shape" else change)
        low, high = value - step, min(value + step, 1.0 if key in _SHARES else math.inf)
    return Input(path, value, low, high, Uniform(low=low, high=high))


def _present_level(scenario: Scenario, path: str, key: str) -> float:
    try:
        value = scenario.value_at(path)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if (level := level_of(value)) is None:
        raise InputError(f"{key}: {path} is {brief(value)}, not a number. Name a number, or give it a value first.")
    return level


def inputs_of(scenarios: Sequence[Scenario]) -> list[Input]:
    """The inputs that the first scenario's `[stress]` lists, and unless it says otherwise all others that any has."""
    first, found = scenarios[0], {}
    settings = first.stress
    for scenario in () if settings.only_listed else scenarios:
        for path in _doubtful_paths(scenario):
            if path not in found and (value := level_of(scenario.value_at(path))):
                found[path] = _automatic(scenario, path, value, settings.change)
    for path, spread in settings.inputs.items():
        value = _present_level(first, path, "stress.inputs")
        if isinstance(spread, Distribution):
            found[path] = Input(path, value, spread.quantile(_TAIL), spread.quantile(1 - _TAIL), spread)
        else:
            found[path] = Input(path, value, spread[0], spread[1], Uniform(low=spread[0], high=spread[1]))
    if joint := settings.joint:
        for index, path in enumerate(joint.paths):
            value, reach = _present_level(first, path, "stress.joint.paths"), NormalDist().inv_cdf(1 - _TAIL)
            reach *= math.sqrt(joint.covariance[index][index])
            low, high = (_offset(value, way * reach, joint.scales[index]) for way in (-1, 1))
            found[path] = Input(path, value, low, high, None)
    if not found:
        raise InputError("stress.inputs: there is nothing to doubt. List some inputs, or remove only_listed.")
    for each in found.values():
        for level in (each.low, each.high):
            in_world(first, {each: level})
    return list(found.values())


def _offset(value: float, offset: float, scale: str) -> float:
    if scale == "log":
        return value * math.exp(min(offset, 200))
    return min(max(value + offset, 0.0), 1.0) if scale == "share" else value + offset


def world_at(inputs: Sequence[Input], joint: Joint | None, shares: Sequence[float]) -> dict[Input, float]:
    """The inputs' values for one point of the unit cube."""
    by_path = {each.path: (each, float(share)) for each, share in zip(inputs, shares, strict=True)}
    world = {each: float(each.distribution.quantile(share)) for each, share in by_path.values() if each.distribution}
    if joint:
        normal = [NormalDist().inv_cdf(by_path[path][1]) for path in joint.paths]
        for path, scale, offset in zip(
            joint.paths, joint.scales, np.linalg.cholesky(joint.covariance) @ normal, strict=True
        ):
            world[by_path[path][0]] = _offset(by_path[path][0].value, float(offset), scale)
    return world


def decisions_of(scenario: Scenario) -> list[Variable]:
    """What `[stress]` lists, or else the numbers in the tasks' triggers, each over a wide range round its value."""
    ranges: dict[str, Sequence[float]] = dict(scenario.stress.decisions)
    for path, part in scenario.components() if not ranges else ():
        for key in ("interval", "age", "level", "n", "count") if path.endswith(".when") and part.built_in() else ():
            value = getattr(part, key, None)
            if isinstance(value, int):
                ranges[f"{path}.{key}"] = (0 if key == "count" else 1, 3 * value + 4)
            elif value and getattr(part, "kind", "") == "at_reliability":
                ranges[f"{path}.{key}"] = (max(value**8, 1e-99), value ** (1 / 8))
            elif value:
                ranges[f"{path}.{key}"] = (value / 4, value * 4)
    return [Variable.of(scenario, path, bounds) for path, bounds in ranges.items()]
