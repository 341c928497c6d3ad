"""The wrong models of a stress test: ways in which the form of a model may be wrong, rather than its numbers.

Each function returns the changes to make to a scenario, and changes nothing where it does not apply.
"""

import math
from collections.abc import Callable
from typing import Any

from pmsim.model.distributions import Empirical, Exponential, Lognormal, average, stretched, variance
from pmsim.model.failure.intensities import Intensity, LogLinear, PowerLaw
from pmsim.model.formulas.formula import times, varies
from pmsim.model.formulas.places import varying_in
from pmsim.model.policy.effects import BrownProschan, Perfect, weakened
from pmsim.model.policy.jobs import Maintenance, Task
from pmsim.model.policy.precedence import turns_taken
from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario, sections_of
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.runner.long_run import simulated
from pmsim.simulation.variance_reduction.pilot import oldest_ages
from pmsim.simulation.variance_reduction.typical_jobs import typical_jobs

_EFFECT_LEFT = 0.75
_LATENESS = 0.2
_SKIPPED = 0.1
_LATER = 1.5
_TIGHTER_WEATHER_LIMITS = 0.2
Changes = dict[str, Any]


def weaker_pm(scenario: Scenario) -> Changes:
    """Make every PM a quarter less effective."""
    changes = {}
    for task in scenario.maintenance:
        modes = [mode for mode in scenario.modes if task.modes is None or mode.name in task.modes]
        # Only a perfect effect clears a hidden failure or a defect, so such a PM stays perfect three times in four.
        clears = type(task.effect) is Perfect and any(mode.hidden or mode.defect for mode in modes)
        is_sometimes_perfect = clears and not any(mode.degradation for mode in modes)
        changes[f"maintenance.{task.name}.effect"] = (
            BrownProschan(p=_EFFECT_LEFT) if is_sometimes_perfect else weakened(task.effect, _EFFECT_LEFT)
        )
    return changes


def worse_detection(scenario: Scenario) -> Changes:
    return {f"inspection.{each.name}.detection": times(each.detection, _EFFECT_LEFT) for each in scenario.inspection}


def later_parts(scenario: Scenario) -> Changes:
    return {f"part.{part.name}.lead_time": stretched(part.lead_time, _LATER) for part in scenario.part}


def later_vessels(scenario: Scenario) -> Changes:
    crews = {crew.name: crew.call_out for crew in scenario.crew if crew.call_out}
    return {f"crew.{name}.call_out.lead_time": stretched(each.lead_time, _LATER) for name, each in crews.items()}


def worse_weather(scenario: Scenario) -> Changes:
    """Make every value in the record about a quarter higher, by lowering the limits."""
    return {
        f"crew.{crew.name}.weather.at_most": {
            key: most - _TIGHTER_WEATHER_LIMITS * abs(most) for key, most in weather.at_most.items()
        }
        for crew in scenario.crew
        if (weather := crew.weather)
    }


def heavier_tails(scenario: Scenario) -> Changes:
    """Make repair times lognormal, with the same means and a standard deviation of at least twice the mean."""
    changes = {}
    for path, job in scenario.jobs().items():
        if isinstance(job, Task):
            continue
        if varying_in(job.duration):
            if formula := job.duration if varies(job.duration) else getattr(job.duration, "mean", None):
                sigma = getattr(job.duration, "sigma", None) or 0.0
                changes[f"{path}.duration"] = Lognormal(mean=formula, sigma=min(max(1.3, 1.5 * sigma), 10))
        elif mean := average(job.duration):
            sigma = math.sqrt(math.log1p(variance(job.duration) / mean**2))
            changes[f"{path}.duration"] = Lognormal(mean=mean, sigma=min(max(1.3, 1.5 * sigma), 10))
    return changes


def _typical_maintenance(scenario: Scenario) -> list[Maintenance]:
    return [job for job in typical_jobs(scenario).values() if isinstance(job, Maintenance)]


def _spacing(task: Maintenance) -> float:
    """The usual time between a task's due times if its trigger states one, and else 0."""
    traits = trigger_traits(task.when)
    # After an imperfect PM a threshold is reached again sooner than from new.
    return 0.0 if traits.is_threshold and type(task.effect) is not Perfect else traits.interval


def _other_family(intensity: Intensity, age: float) -> Intensity:
    """An intensity of another family, with the same cumulative intensity at `age` and at half of it.

    A constant intensity becomes a rising one, which matches at `age` only.
    """
    total, half = intensity.cumulative(age), intensity.cumulative(age / 2)
    if not 0 < 1.001 * half < total < 1e6 * half:
        return intensity
    if isinstance(intensity, LogLinear) or math.isclose(total, 2 * half):
        shape = 1.5 if math.isclose(total, 2 * half) else max(math.log2(total / half), 0.05)
        return PowerLaw(shape=shape, scale=age / total ** (1 / shape))
    slope = 2 / age * math.log(total / half - 1)
    return LogLinear(intercept=math.log(total * slope / math.expm1(slope * age)), slope=slope)


def other_hazard(scenario: Scenario) -> Changes:
    """Give each mode another family of intensity.

    The two are matched at the ages that units reach, so that they differ only in shape.
    """
    plan = Plan(simulated(scenario))
    ages = [sum(each) / len(each) for each in zip(*(oldest_ages(plan, 0, n) for n in range(8)), strict=True)]
    return {
        f"{path}.intensity": _other_family(mode.intensity, age)
        for (path, mode), age in zip(scenario.modes_by_path().items(), ages, strict=True)
        if not (mode.prior or varying_in(mode.intensity))
    }


def late_pm(scenario: Scenario) -> Changes:
    """Delay each PM by an exponential time, whose mean is a fifth of its interval more than its usual lateness."""
    return {
        f"maintenance.{task.name}.late": Exponential(mean=_LATENESS * _spacing(task) + average(task.late))
        for task in filter(_spacing, _typical_maintenance(scenario))
    }


def skipped_pm(scenario: Scenario) -> Changes:
    """Skip one PM in ten. A PM that is skipped k times in a row is modelled as one that comes k intervals late.

    That does not hold if the number of PMs is fixed, so such a task is left alone.
    """
    misses, changes = range(8), {}
    for task in _typical_maintenance(scenario):
        if _spacing(task) and not _has_fixed_count(task, scenario):
            lateness = tuple(k * _spacing(task) + average(task.late) for k in misses)
            changes[f"maintenance.{task.name}.late"] = Empirical(
                values=lateness, weights=tuple(_SKIPPED**k for k in misses)
            )
    return changes


def _has_fixed_count(task: Maintenance, scenario: Scenario) -> bool:
    """Whether a replication has a fixed number of this task's jobs, however late they are."""
    if trigger_traits(task.when).has_limited_turns:
        return True
    ends_cycle = scenario.replacements if scenario.run.horizon == "cycle" else ()
    return any(each.name == task.name for last in ends_cycle for each in turns_taken(last, scenario.tasks))


def one_crew_fewer(scenario: Scenario) -> Changes:
    """Remove one crew from every pool that has more than one."""
    counts = {"fleet.crews": scenario.fleet.crews or 0} | {
        f"crew.{crew.name}.count": crew.count for crew in scenario.crew
    }
    return {path: count - 1 for path, count in counts.items() if count > 1}


def _in_each_section(change: Callable[[Scenario], Changes]) -> Callable[[Scenario], Changes]:
    def everywhere(scenario: Scenario) -> Changes:
        sections = sections_of(scenario).items()
        return {prefix + path: value for prefix, section in sections for path, value in change(section).items()}

    return everywhere


WRONG_MODELS: dict[str, Callable[[Scenario], Changes]] = {
    "PM a quarter less effective": _in_each_section(weaker_pm),
    "heavier-tailed repair times": heavier_tails,
    "another hazard shape": other_hazard,
    "PM late by a fifth of its interval": _in_each_section(late_pm),
    "one PM in ten skipped": _in_each_section(skipped_pm),
    "a crew fewer": one_crew_fewer,
}


def wrong_models_for(scenario: Scenario) -> dict[str, Callable[[Scenario], Changes]]:
    """The wrong models to try, by name. Those for inspections, parts and access are added only where they apply."""
    models = dict(WRONG_MODELS)
    if any(section.inspection for section in sections_of(scenario).values()):
        models["inspections miss more"] = _in_each_section(worse_detection)
    if scenario.part:
        models["parts come later"] = later_parts
    if any(crew.weather for crew in scenario.crew):
        models["worse weather"] = worse_weather
    if any(crew.call_out for crew in scenario.crew):
        models["the vessel comes later"] = later_vessels
    return models
