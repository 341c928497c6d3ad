"""Chooses the uncertain inputs of a stress test, and gives each a range and a distribution."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.model.distributions import Distribution, Uniform
from pmsim.model.failure.intensities import LogLinear, Piecewise
from pmsim.model.policy.jobs import Inspection, Maintenance, Major, Repair
from pmsim.model.scenario import Scenario, lead_times
from pmsim.model.stress import Joint
from pmsim.studies.evaluation.standard_form import parts_of
from pmsim.studies.stress.perturbation import SHARES, UncertainInput, level_of, prior_of, with_inputs

_TAIL = 0.05
"""An input with a distribution has its low value at this quantile, and its high value at 1 minus this."""


def listed_paths(scenario: Scenario) -> list[str]:
    """Every path that the scenario's `[stress]` table names."""
    settings = scenario.stress
    joint = [path for joint in settings.joints for path in joint.paths]
    return [*settings.inputs, *joint, *settings.break_even, *settings.decisions]


def _uncertain_paths(scenario: Scenario) -> Iterator[str]:
    for mode_path, mode in scenario.modes_by_path().items():
        for path, part in parts_of(f"{mode_path}.intensity", mode.intensity):
            names = ["rates"] if isinstance(part, Piecewise) else part.parameter_values()
            yield from (f"{path}.{name}" for name in names)
        if mode.residual:
            yield f"{mode_path}.residual.value"
        if mode.defect:
            yield f"{mode_path}.defect.delay"
        if mode.degradation:
            yield from (f"{mode_path}.degradation.{key}" for key in ("shape_rate", "rate", "limit"))
    for path, job in scenario.jobs().items():
        yield from (f"{path}.{key}" for key in ("cost", "delay", "duration"))
        if isinstance(job, Major) and job.probability != 1:
            yield f"{path}.probability"
        if isinstance(job, Inspection):
            yield f"{path}.detection"
        if isinstance(job, Repair) and job.penalty:
            yield f"{path}.penalty.cost"
        if isinstance(job, Repair | Maintenance):
            yield from (f"{path}.effect.{key}" for key in (*SHARES, "slope") if key in vars(job.effect))
    yield from (f"costs.{key}" for key in ("downtime_rate", "system_downtime_rate", "stop_cost", "shortfall_rate"))
    yield from lead_times(scenario)
    yield from (f"crew.{crew.name}.{key}" for crew in scenario.crew for key in ("standing_rate", "work_rate"))
    yield from (f"part.{part.name}.{key}" for part in scenario.part for key in ("order_cost", "holding_rate"))
    yield from (f"equipment.{each.name}.downtime_rate" for each in scenario.equipment)
    blocks = {f"group.{group.name}": group.standby for group in scenario.group}
    for path, standby in (blocks | {"system": scenario.system.standby if scenario.system else None}).items():
        if standby:
            yield from (f"{path}.standby.ageing", f"{path}.standby.start_failure")
    yield from (f"shock.{shock.name}.rate" for shock in scenario.shock)


def _is_logarithm(scenario: Scenario, path: str) -> bool:
    owner, _, key = path.rpartition(".")
    return key == "intercept" and isinstance(scenario.value_at(owner), LogLinear)


def _automatic(scenario: Scenario, change: float) -> Iterator[UncertainInput]:
    """The scenario's non-zero inputs. Each follows its prior, or is uniform within a share `change` of its value."""
    priors = {
        f"{path}.intensity.{name}": prior_of(mode, name)
        for path, mode in scenario.modes_by_path().items()
        for name in mode.prior
    }
    for path in _uncertain_paths(scenario):
        value, key, is_logarithm = (
            level_of(scenario.value_at(path)),
            path.rsplit(".", 1)[-1],
            _is_logarithm(scenario, path),
        )
        if path in priors:
            yield replace(
                _spread(path, priors[path].average(), priors[path]), from_prior=True, is_logarithm=is_logarithm
            )
        elif value is not None and is_logarithm:
            low, high = value + math.log1p(-change), value + math.log1p(change)
            yield replace(_spread(path, value, (low, high)), is_logarithm=True)
        elif value:
            # A shape is an exponent, so the same share would move the failures far more than it does for other inputs.
            step = abs(value) * (change / 2 if key == "shape" else change)
            yield _spread(path, value, (value - step, min(value + step, 1.0 if key in SHARES else math.inf)))


def _spread(path: str, value: float, spread: Distribution | Sequence[float]) -> UncertainInput:
    """An input with a distribution, or with a uniform one between a low and a high."""
    if isinstance(spread, Distribution):
        return UncertainInput(path, value, spread.quantile(_TAIL), spread.quantile(1 - _TAIL), spread)
    return UncertainInput(path, value, spread[0], spread[1], Uniform(low=spread[0], high=spread[1]))


def _listed(scenario: Scenario) -> Iterator[UncertainInput]:
    for path, spread in scenario.stress.inputs.items():
        yield _spread(path, _present_level(scenario, path, "stress.inputs"), spread)
    for joint in scenario.stress.joints:
        for index, path in enumerate(joint.paths):
            value = _present_level(scenario, path, "stress.joint.paths")
            reach = NormalDist().inv_cdf(1 - _TAIL) * math.sqrt(joint.covariance[index][index])
            low, high = (_offset(value, way * reach, joint.scales[index]) for way in (-1, 1))
            yield UncertainInput(path, value, low, high, None)


def _present_level(scenario: Scenario, path: str, key: str) -> float:
    try:
        value = scenario.value_at(path)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if (level := level_of(value)) is None:
        raise InputError(f"{key}: {path} is {brief(value)}, not a number. Name a number, or give it a value first.")
    return level


def inputs_of(scenarios: Sequence[Scenario], skipped: tuple[str, ...] = ()) -> list[UncertainInput]:
    """The inputs that the first scenario's `[stress]` lists and, unless `only_listed`, all others of any scenario.

    An input whose path starts with a prefix in `skipped` is included only if it is listed.
    """
    first, settings = scenarios[0], scenarios[0].stress
    inputs: dict[str, UncertainInput] = {}
    if not settings.only_listed:
        for scenario in scenarios:
            for each in _automatic(scenario, settings.change):
                if not each.path.startswith(skipped):
                    inputs.setdefault(each.path, each)
    for each in _listed(first):
        inputs[each.path] = replace(each, listed=True, is_logarithm=_is_logarithm(first, each.path))
    if not inputs:
        raise InputError("stress.inputs: there is no input to vary. List some inputs, or remove only_listed.")
    for path, each in inputs.items():
        if path.endswith(".shape") and not each.from_prior:
            coefficient = inputs.get(path.removesuffix("shape") + "coefficient")
            inputs[path] = replace(each, pivots=not (each.listed and coefficient and coefficient.listed))
        for level in (each.low, each.high):
            with_inputs(first, {inputs[path]: level})
    return list(inputs.values())


def _offset(value: float, offset: float, scale: str) -> float:
    if scale == "log":
        return value * math.exp(min(offset, 200))
    return min(max(value + offset, 0.0), 1.0) if scale == "share" else value + offset


def inputs_at(
    inputs: Sequence[UncertainInput], joints: Sequence[Joint], shares: Sequence[float]
) -> dict[UncertainInput, float]:
    """The value of each input at one point of the unit cube, by the inverse of its distribution function."""
    by_path = {each.path: (each, float(share)) for each, share in zip(inputs, shares, strict=True)}
    values = {each: float(each.distribution.quantile(share)) for each, share in by_path.values() if each.distribution}
    for joint in joints:
        normal = [NormalDist().inv_cdf(by_path[path][1]) for path in joint.paths]
        for path, scale, offset in zip(
            joint.paths, joint.scales, np.linalg.cholesky(joint.covariance) @ normal, strict=True
        ):
            values[by_path[path][0]] = _offset(by_path[path][0].value, float(offset), scale)
    return values
