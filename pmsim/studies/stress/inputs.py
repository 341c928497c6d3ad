"""Chooses the uncertain inputs of a stress test, and gives each a range and a distribution."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.model.binding import written_names
from pmsim.model.costs import Cost
from pmsim.model.distributions import Distribution, Uniform
from pmsim.model.failure.formula_intensity import FormulaIntensity
from pmsim.model.failure.intensities import LogLinear, Piecewise
from pmsim.model.formulas.places import formulas_in
from pmsim.model.policy.jobs import Inspection, Maintenance, Major, Repair
from pmsim.model.scenario import Scenario, lead_times
from pmsim.model.stress import Joint
from pmsim.model.variable_uses import is_coin, is_given_outright, policy_constants, uses_of_variables, variables_by_path
from pmsim.studies.evaluation.standard_form import parts_of
from pmsim.studies.stress.perturbation import SHARES, UncertainInput, level_of, prior_of, with_inputs

_TAIL = 0.05
"""An input with a distribution has its low value at this quantile, and its high value at 1 minus this."""
_NOT_INPUTS = ("expected", "run", "stress")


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
            if isinstance(part, FormulaIntensity):
                yield f"{path}.{'cumulative' if part.rate is None else 'rate'}"
        if mode.residual:
            yield f"{mode_path}.residual.value"
        if mode.defect:
            yield f"{mode_path}.defect.delay"
        if mode.degradation:
            keys = type(mode.degradation).model_fields
            yield from (f"{mode_path}.degradation.{key}" for key in keys if key != "kind")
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
    yield from (f"crew.{crew.name}.{key}" for crew in scenario.crew for key in ("standing_rate", "work_rate", "travel"))
    yield from (f"crew.{crew.name}.call_out.cost" for crew in scenario.crew if crew.call_out)
    yield from (f"part.{part.name}.{key}" for part in scenario.part for key in ("order_cost", "holding_rate"))
    yield from (f"equipment.{each.name}.downtime_rate" for each in scenario.equipment)
    paced = {f"equipment.{each.name}": each for each in scenario.equipment} | {"system": scenario.system}
    for path, table in (paced | {f"group.{group.name}": group for group in scenario.group}).items():
        yield from [f"{path}.pace"] if table and table.pace != 1 else []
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
        if _follows_variables(scenario, path):
            continue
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
    yield from _variables(scenario, change)


def _follows_variables(scenario: Scenario, path: str) -> bool:
    """Whether the value at a path reads a variable. That variable is then the input, and the value follows it."""
    names = {each.rpartition(".")[2] for each in variables_by_path(scenario)}
    value = scenario.value_at(path)
    formulas = formulas_in(value.fixed if isinstance(value, Cost) else value)
    return any(written_names(formula) & names for _, formula in formulas)


def _variables(scenario: Scenario, change: float) -> Iterator[UncertainInput]:
    """The variables that describe the units or the prices, and are not settings of the policy or whole numbers."""
    settings, values = {*policy_constants(scenario), *scenario.stress.decisions}, variables_by_path(scenario)
    for path, uses in uses_of_variables(scenario).items():
        uses = [use for use in uses if not use.is_policy and use.place.keys[0] not in _NOT_INPUTS]
        level = level_of(values[path]) if is_given_outright(values[path]) else None
        if not (uses and level) or path in settings or is_coin(values[path]) or any(use.is_count for use in uses):
            continue
        keys = {use.place.keys[-1] for use in uses}
        is_share = keys & set(SHARES) or any(use.is_through_draw for use in uses)
        step = abs(level) * (change / 2 if "shape" in keys else change)
        # A variable that looks like a share stays one, since a formula may give a share only during the run.
        largest = max(values[path]) if isinstance(values[path], tuple) else level
        high = min(level + step, level / largest) if is_share and 0 < largest <= 1 else level + step
        ends = [_allowed_end(scenario, UncertainInput(path, level, end, end, None)) for end in (level - step, high)]
        if ends[0] < ends[1]:
            yield _spread(path, level, ends)


def _allowed_end(scenario: Scenario, each: UncertainInput) -> float:
    """The input's `low`, or a value nearer to its present one if the scenario does not allow that."""
    for halvings in range(4):
        end = each.value + (each.low - each.value) * 0.5**halvings
        with suppress(InputError):
            with_inputs(scenario, {each: end})
            return end
    return each.value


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
