"""Rewrites equivalent scenarios in one standard form, so that no answer depends on how a scenario was written.

For example, a power law with shape 1 becomes a constant intensity, and Kijima II with q = 0 becomes `perfect`.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

from pmsim.errors import InputError
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import Constant, Intensity, Linear, LogLinear, Piecewise, PowerLaw, Sum
from pmsim.model.failure.lifetimes import unnamed
from pmsim.model.failure.mode import Failure
from pmsim.model.formulas.places import formulas_in
from pmsim.model.numerics.elementwise import power
from pmsim.model.policy.effects import Effect, Minimal, Perfect
from pmsim.model.policy.equivalents import Effects, is_minimal
from pmsim.model.policy.jobs import ProbabilityTable
from pmsim.model.scenario import Scenario, effects_of, sections_of
from pmsim.model.spec import Spec


def standard_forms(scenarios: Sequence[Scenario], named: Collection[str] = ()) -> list[Scenario]:
    """The standard form of each scenario, in which the `named` paths still exist.

    The later scenarios then take the first one's parameterisation, so that one path means the same in all.
    """
    first, *others = (_standard(scenario, named) for scenario in scenarios)
    return [first, *(_written_like(other, first) for other in others)]


def parts_of(path: str, intensity: Intensity) -> Iterator[tuple[str, Intensity]]:
    """The terms of an intensity, with their paths. A sum is taken apart, and any other intensity is its own term."""
    if isinstance(intensity, Sum):
        for index, part in enumerate(intensity.parts):
            yield from parts_of(f"{path}.parts.{index}", part)
    else:
        yield path, intensity


def same(first: Any, second: Any) -> bool:
    """Whether two values from scenarios are equal, to within rounding."""
    if isinstance(first, Spec) and isinstance(second, Spec):
        return type(first) is type(second) and all(
            same(getattr(first, key), getattr(second, key)) for key in type(first).model_fields
        )
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(same(first[key], second[key]) for key in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return first == second or math.isclose(first, second, rel_tol=1e-6)
    return bool(first == second)


def _standard(scenario: Scenario, named: Collection[str]) -> Scenario:
    def named_under(path: str) -> set[str]:
        return {name.removeprefix(path + ".") for name in named if name.startswith(path + ".")}

    changes: dict[str, Any] = {}
    for prefix, section in sections_of(scenario).items():
        effects = effects_of(section)
        for own_path, mode in section.modes_by_path().items():
            path = prefix + own_path
            intensity = _standard_intensity(mode.intensity, named_under(f"{path}.intensity"), mode.prior)
            repaired = frozenset(mode.repair.modes or [mode.name])
            changes[f"{path}.intensity"] = intensity
            changes[f"{path}.repair.effect"] = _standard_effect(mode.repair.effect, repaired, effects)
            table = mode.major.probability if mode.major else None
            if isinstance(table, ProbabilityTable) and len(set(table.probabilities)) == 1:
                changes[f"{path}.major.probability"] = table.probabilities[0]
        for task in section.maintenance:
            effect = _standard_effect(task.effect, effects.modes_of(task), effects)
            changes[f"{prefix}maintenance.{task.name}.effect"] = effect
    # A table with a formula stays as it is, so that it still follows its variables.
    movable = [
        path
        for path in changes
        if (path.endswith(".intensity") or not named_under(path)) and not formulas_in(scenario.value_at(path))
    ]
    return scenario.with_values({path: changes[path] for path in movable if changes[path] != scenario.value_at(path)})


def _standard_effect(effect: Effect, modes: frozenset[str], effects: Effects) -> Effect:
    if effects.is_perfect(effect, modes):
        return Perfect()
    # Unlike `minimal`, an effect that changes no age still restarts the uptime of which Kijima I removes a share.
    restart_matters = any("uptime" in other.reads for other in effects.acting_on(modes) if not is_minimal(other))
    return Minimal() if is_minimal(effect) and not restart_matters else effect


def _standard_intensity(intensity: Intensity, named: Collection[str], drawn: Collection[str]) -> Intensity:
    """The simplest equal intensity that still has the parameters that are `named`, or `drawn` from a prior."""
    if isinstance(intensity, Sum):
        parts = [
            _standard_intensity(part, _within(named, f"parts.{index}."), _within(drawn, f"parts.{index}."))
            for index, part in enumerate(intensity.parts)
        ]
        return parts[0] if len(parts) == 1 and not (named or drawn) else intensity.replace(parts=parts)
    if isinstance(intensity, PowerLaw) and intensity.coefficient and "shape" in drawn:
        # The scale then differs from draw to draw.
        return intensity
    # An equal form may need a number too large or too small for a scenario.
    with suppress(ValueError):
        for form in _plainer_forms(intensity):
            if {*named, *drawn} <= form.parameter_values().keys():
                return form
    return intensity


def _within(names: Collection[str], prefix: str) -> set[str]:
    return {name.removeprefix(prefix) for name in names if name.startswith(prefix)}


def _plainer_forms(intensity: Intensity) -> list[Intensity]:
    """The ways to write the intensity as a constant, or as a power law with a scale, the simplest first."""
    if not intensity.built_in() or formulas_in(intensity):
        return []
    match unnamed(intensity):
        case Constant(rate=rate):
            return [Constant(rate=rate)]
        case Linear(slope=0) | LogLinear(slope=0):
            return [Constant(rate=intensity.at(0.0))]
        case Piecewise(rates=rates) if len(set(rates)) == 1:
            return [Constant(rate=rates[0])]
        case Linear(intercept=0, slope=slope) if slope > 0:
            return [PowerLaw(shape=2, scale=math.sqrt(2 / slope))]
        case HazardOf(distribution="weibull_min" | "expon", parameters=given) if not given.get("loc"):
            return _plainer_forms(PowerLaw(shape=given.get("c", 1.0), scale=given.get("scale", 1.0)))
        case PowerLaw(shape=shape, characteristic_life=scale):
            by_scale = PowerLaw(shape=shape, scale=scale)
            return [Constant(rate=intensity.at(1.0)), by_scale] if shape == 1 else [by_scale]
    return []


def _written_like(scenario: Scenario, model: Scenario) -> Scenario:
    """The scenario with its failure modes named and parameterised as in `model`, where that is possible."""
    if len(scenario.modes) == len(model.modes) == 1 and not (scenario.equipment or model.equipment):
        # The name stays if a job refers to it.
        with suppress(ValueError):
            mode = scenario.modes[0].replace(name=model.modes[0].name)
            scenario = scenario.replace(failure=(mode,) if isinstance(model.failure, tuple) else mode)
    theirs = {(prefix, mode.name): mode for prefix, section in sections_of(model).items() for mode in section.modes}
    for prefix, section in sections_of(scenario).items():
        for path, mode in section.modes_by_path().items():
            counterpart = theirs.get((prefix, mode.name))
            is_movable = counterpart and not (mode.prior or formulas_in((mode.intensity, counterpart.intensity)))
            if counterpart and is_movable and counterpart.intensity != mode.intensity:
                with suppress(InputError):
                    rewritten = _intensity_written_like(mode, counterpart.intensity)
                    scenario = scenario.with_values({f"{prefix}{path}.intensity": rewritten})
    return scenario


def _intensity_written_like(mode: Failure, model: Intensity) -> Intensity | dict[str, Any]:
    own = _standard_intensity(mode.intensity, (), ())
    if same(own, _standard_intensity(model, (), ())):
        return model
    if type(own) is PowerLaw and type(model) is PowerLaw and model.scale is None:
        scale = own.characteristic_life
        size = {"rate": 1 / scale} if model.rate else {"coefficient": power(scale, -own.shape)}
        return {"kind": "power_law", "shape": own.shape, **size}
    return mode.intensity
