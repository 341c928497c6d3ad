"""The assumptions that the closed forms make of a scenario. Each raises `DoesNotApply` with a reason if it fails."""

from dataclasses import dataclass, field

from pmsim.analytic.job_means import takes_time
from pmsim.model.failure.intensities import Intensity, Monotone
from pmsim.model.failure.mode import Failure
from pmsim.model.policy.effects import AgeReduction, Effect, Kijima1, Kijima2, Minimal, Perfect
from pmsim.model.policy.equivalents import changes_age_alone
from pmsim.model.policy.jobs import Job, Replacement
from pmsim.model.scenario import Scenario, has_residual, unit_count, uses_conditions, uses_formulas, uses_logistics

USES_LOGISTICS = "there are named crews, parts or online tasks"
ENDLESS_CYCLE = "the cycle never ends"
IMPERFECT_REPAIR = "failure.repair.effect is not perfect"


class DoesNotApply(Exception):
    """A closed form's assumption fails. The message says which."""


@dataclass
class Solution:
    """The metrics that a closed form gives, and a bound on their relative numerical error."""

    values: dict[str, float] = field(default_factory=dict)
    accuracy: float = 1e-9
    why_partial: str = ""
    """Why the form gives only some of the metrics. Empty if it gives them all."""
    accuracies: dict[str, float] = field(default_factory=dict)
    """By metric, a bound that replaces `accuracy`."""


def require(holds: object, otherwise: str) -> None:
    """Refuse the scenario, for the reason `otherwise`, unless the assumption holds."""
    if not holds:
        raise DoesNotApply(otherwise)


def uses_plant_rules(scenario: Scenario) -> bool:
    """Whether it has equipment, a priced system, opportunities or staggered tasks, which the fleet forms lack."""
    moved = any(task.opportunity_age is not None or getattr(task.when, "stagger", False) for task in scenario.tasks)
    return bool(scenario.equipment) or scenario.costs.prices_system or moved


def is_beyond_the_papers(scenario: Scenario) -> bool:
    """Whether the scenario uses a feature that none of the published models has."""
    features = (uses_plant_rules, uses_conditions, uses_logistics, has_residual, uses_formulas)
    return any(uses(scenario) for uses in features) or len(scenario.replacements) > 1


def require_instant(scenario: Scenario, but: tuple[Job | None, ...] = ()) -> None:
    """No job may take time, except those in `but`."""
    for path, job in scenario.jobs().items():
        require(any(job is each for each in but) or not takes_time(scenario, job), f"{path} takes time")


def require_no_waiting(scenario: Scenario) -> None:
    """No job may wait for a crew or a spare."""
    require_no_wait_for_crews(scenario)
    require_unlimited_spares(scenario)


def require_unlimited_spares(scenario: Scenario) -> None:
    require(not scenario.fleet.spares, "spares are limited (fleet.spares)")


def require_no_wait_for_crews(scenario: Scenario) -> None:
    crews, timed = scenario.fleet.crews, any(takes_time(scenario, job) for job in scenario.jobs().values())
    require(not (timed and crews and crews < unit_count(scenario)), "units can wait for a crew (fleet.crews)")


def require_no_tasks(scenario: Scenario) -> None:
    require(not scenario.tasks, "there are planned tasks")


def require_no_logistics(scenario: Scenario) -> None:
    require(not uses_logistics(scenario), USES_LOGISTICS)


def require_no_system(scenario: Scenario) -> None:
    require(not (scenario.equipment or scenario.fleet.required_up), "there is a system")


def require_new_units(scenario: Scenario) -> None:
    require(not any(scenario.fleet.initial_ages), "the units do not start new (fleet.initial_age)")


def require_no_majors(mode: Failure) -> None:
    require(not mode.has_majors, "some failures are major")


def require_vectorised(*intensities: Intensity) -> None:
    """Each intensity must take an array of ages, which a user's own function may not."""
    require(all(each.batchable for each in intensities), "the intensity is scalar Python code")


def only_mode(scenario: Scenario) -> Failure:
    """The scenario's one failure mode, which must have no prior."""
    require(len(scenario.modes) == 1, "there are several failure modes")
    (mode,) = scenario.modes
    require(not mode.prior, "the intensity has a prior (failure.prior)")
    require_vectorised(mode.intensity)
    return mode


def only_replacement(scenario: Scenario) -> Replacement | None:
    """The scenario's planned replacement, if it has one."""
    require(len(scenario.replacements) <= 1, "there are several replacements")
    return scenario.replacements[0] if scenario.replacements else None


def finite_horizon(scenario: Scenario) -> float:
    if isinstance(scenario.run.horizon, str):
        raise DoesNotApply("the horizon is a cycle")
    return scenario.run.horizon


def always_replaces(mode: Failure) -> bool:
    """Whether every failure of the mode is major and brings a new unit."""
    return bool(mode.major and mode.major.probability == 1 and mode.major.then == "replace")


def job_after_failure(mode: Failure) -> Job:
    """The one job that follows every failure: a replacement if all are major, or the repair if none is."""
    if mode.major and always_replaces(mode):
        return mode.major
    require_no_majors(mode)
    return mode.repair


def changes_nothing(effect: Effect) -> bool:
    """Whether an effect is minimal, by name or by its parameters."""
    if type(effect) is Kijima2:
        return effect.q == 1
    return type(effect) is Minimal or (type(effect) is AgeReduction and effect.amount == 0)


def constant_rate(mode: Failure) -> float | None:
    """The mode's failure rate, if it is constant and its repair leaves it so."""
    flat = isinstance(mode.intensity, Monotone) and mode.intensity.trend() == 0
    return float(mode.intensity.at(1.0)) if flat and changes_age_alone(mode.repair.effect) else None


def share_kept(effect: Effect) -> float | None:
    """The effect's q as a Kijima I repair, which is 0 for a perfect one. `None` if it is of another family."""
    if type(effect) is Perfect or (type(effect) is Kijima2 and effect.q == 0):
        return 0.0
    return effect.q if type(effect) is Kijima1 else None
