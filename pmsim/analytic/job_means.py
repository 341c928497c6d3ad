"""The mean cost and the mean outage of one job."""

import math

import numpy as np

from pmsim.analytic.numerics.quadrature import outcomes
from pmsim.model.costs import Cost
from pmsim.model.distributions import average
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.model.policy.jobs import Job, Repair
from pmsim.model.scenario import Scenario


def takes_time(scenario: Scenario, job: Job) -> bool:
    """Whether the job keeps a unit down for a while. A major failure that ends the unit's life does not count."""
    return (
        not scenario.run.ignore_durations
        and (job.delay != 0 or job.duration != 0)
        and getattr(job, "then", "") != "end"
    )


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


def discounted_outage(scenario: Scenario, job: Job) -> float:
    """The expected length of a job's outage, discounted to its start."""
    rate = scenario.costs.discount_rate
    if not (rate and takes_time(scenario, job)):
        return mean_outage(scenario, job)
    kept = [weights @ np.exp(-rate * values) for values, weights, _ in map(outcomes, (job.delay, job.duration))]
    return float(1 - math.prod(kept)) / rate


def cost_ignores_age(job: Job) -> bool:
    """Whether the job's cost depends on neither the unit's age nor the time since it was new."""
    terms = job.cost_terms
    return terms == Cost(fixed=terms.fixed, per_duration=terms.per_duration)


def has_plain_cost(job: Job) -> bool:
    """Whether the job has no penalty, and a cost that depends on neither age nor time."""
    return cost_ignores_age(job) and not getattr(job, "penalty", None)
