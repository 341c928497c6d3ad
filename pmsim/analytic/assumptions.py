"""The assumptions that closed forms make of a scenario, each with the words for when it fails."""

import math
from dataclasses import dataclass, field

import numpy as np

from pmsim.analytic.numerics.quadrature import outcomes
from pmsim.model.costs import Cost
from pmsim.model.distributions import average
from pmsim.model.failure.intensities import Monotone
from pmsim.model.failure.mode import Failure
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.model.policy.effects import AgeReduction, Effect, Kijima1, Kijima2, Minimal, Perfect
from pmsim.model.policy.equivalents import changes_age_alone
from pmsim.model.policy.jobs import Job, Repair
from pmsim.model.scenario import Scenario, has_residual, uses_conditions, uses_logistics


class DoesNotApply(Exception):
    """A closed form's assumption fails. The message says which."""


@dataclass
class Solution:
    """The metrics that a closed form gives, and a bound on their relative numerical error."""

    values: dict[str, float] = field(default_factory=dict)
    accuracy: float = 1e-9
    shortfall: str = ""
    """Why it gives only some of the metrics, if that is so."""
    accuracies: dict[str, float] = field(default_factory=dict)
    """In place of `accuracy`, for some metrics."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise DoesNotApply(otherwise)


def uses_plant_rules(scenario: Scenario) -> bool:
    """Whether it has equipment, a priced system, opportunities or staggered turns, which the forms for fleets lack."""
    moved = any(task.opportunity_age is not None or getattr(task.when, "stagger", False) for task in scenario.tasks)
    return bool(scenario.equipment) or scenario.costs.prices_system or moved


def is_beyond_the_papers(scenario: Scenario) -> bool:
    return uses_plant_rules(scenario) or uses_conditions(scenario) or uses_logistics(scenario) or has_residual(scenario)


def takes_time(scenario: Scenario, job: Job) -> bool:
    return (
        not scenario.run.ignore_durations
        and (job.delay != 0 or job.duration != 0)
        and getattr(job, "then", "") != "end"
    )


def require_instant(scenario: Scenario, but: tuple[Job | None, ...] = ()) -> None:
    for path, job in scenario.jobs().items():
        require(any(job is each for each in but) or not takes_time(scenario, job), f"{path} takes time")


def require_no_waiting(scenario: Scenario) -> None:
    fleet = scenario.fleet
    timed = any(takes_time(scenario, job) for job in scenario.jobs().values())
    require(not (timed and fleet.crews and fleet.crews < fleet.units), "units can wait for a crew (fleet.crews)")
    require(not fleet.spares, "spares are limited (fleet.spares)")


def only_mode(scenario: Scenario) -> Failure:
    """The scenario's one failure mode, which must have no prior."""
    require(len(scenario.modes) == 1, "there are several failure modes")
    (mode,) = scenario.modes
    require(not mode.prior, "the intensity has a prior (failure.prior)")
    require(mode.intensity.batchable, "the intensity is scalar Python code")
    return mode


def finite_horizon(scenario: Scenario) -> float:
    if isinstance(scenario.run.horizon, str):
        raise DoesNotApply("the horizon is a cycle")
    return scenario.run.horizon


def always_replaces(mode: Failure) -> bool:
    return bool(mode.major and mode.major.probability == 1 and mode.major.then == "replace")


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
    """Kijima I's q, if the effect is one of that family when it is the only imperfect one."""
    if type(effect) is Perfect or (type(effect) is Kijima2 and effect.q == 0):
        return 0.0
    return effect.q if type(effect) is Kijima1 else None


def chance_of_penalty(repair: Repair) -> float:
    """The chance that delay plus duration passes the penalty's limit."""
    if not repair.penalty:
        return 0.0
    return chance_sum_above(repair.delay, repair.duration, repair.penalty.limit * (1 + TOLERANCE))


def mean_cost(job: Job, *, age: object = 0.0, age_removed: object = 0.0, since_new: object = 0.0) -> float:
    """The expected cost of one job, without a penalty."""
    terms = job.cost_terms
    cost: float = terms.total(
        average(terms.fixed), age=age, age_removed=age_removed, since_new=since_new, duration=average(job.duration)
    )
    return cost


def mean_penalty(job: Job) -> float:
    return average(job.penalty.cost) * chance_of_penalty(job) if isinstance(job, Repair) and job.penalty else 0.0


def mean_outlay(job: Job) -> float:
    """The expected cost of one job with its penalty."""
    return mean_cost(job) + mean_penalty(job)


def mean_outage(scenario: Scenario, job: Job) -> float:
    """How long one job keeps a unit down, if it waits for nothing."""
    return average(job.delay) + average(job.duration) if takes_time(scenario, job) else 0.0


def cost_ignores_age(job: Job) -> bool:
    terms = job.cost_terms
    return terms == Cost(fixed=terms.fixed, per_duration=terms.per_duration)


def paid_outage(scenario: Scenario, job: Job) -> float:
    """The expected length of a job's outage, discounted to its start."""
    rate = scenario.costs.discount_rate
    if not (rate and takes_time(scenario, job)):
        return mean_outage(scenario, job)
    kept = [weights @ np.exp(-rate * values) for values, weights, _ in map(outcomes, (job.delay, job.duration))]
    return float(1 - math.prod(kept)) / rate
