"""The approximate distributions of a job's outage and of its work, for the forecast of rare outages."""

from dataclasses import dataclass

import numpy as np

from pmsim.model.distributions import Distribution
from pmsim.results.moments import Vector
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.rare_events.job_bounds import access_wait, longest_hidden

_SURVIVALS = np.concatenate([np.linspace(1, 0.1, 10), np.logspace(-1.25, -9, 32)])
_CHANCES = -np.diff(_SURVIVALS)
_LEVELS = 1 - (_SURVIVALS[:-1] + _SURVIVALS[1:]) / 2
"""The levels of the quantiles that stand for a distribution, with the probabilities `_CHANCES`.

They reach far into the upper tail.
"""
SHORTEST = 4e-9
"""The outage, as a share of the horizon, of a job that takes no time. Its stops then have a rate like any other's."""


@dataclass(frozen=True)
class Duration:
    """A random duration, represented by its quantiles at fixed levels."""

    quantiles: Vector

    @classmethod
    def of(cls, amount: float | Distribution) -> "Duration":
        if not isinstance(amount, Distribution):
            return cls(np.full(len(_LEVELS), amount))
        values = amount.quantile(_LEVELS) if amount.batchable else [amount.quantile(level) for level in _LEVELS]
        return cls(np.maximum(np.asarray(values, dtype=float), 0.0))

    def mean(self, values: Vector) -> Vector:
        """The probability-weighted mean of `values`, whose last axis runs over the quantiles."""
        return np.asarray((values * _CHANCES).sum(axis=-1))

    def beyond(self, times: Vector) -> Vector:
        """What is left of the duration after each time, with a row for each time and a column for each quantile."""
        return np.maximum(self.quantiles - times[:, np.newaxis], 0.0)

    def excess(self, times: Vector) -> Vector:
        """E[(D − t)⁺] for the duration D at each time t.

        Multiplied by a job's rate, it is the probability that such a job is in progress with more than t still to go.
        """
        return self.mean(self.beyond(times))


def work_time(plan: Plan, job: JobPlan) -> Duration:
    """The time for which a job holds its crew, with its travel and its pauses."""
    timed = plan.equipment_of(job).has_durations and not job.ends_life
    quantiles = Duration.of(job.spec.duration if timed else 0.0).quantiles + Duration.of(job.pool.travel).quantiles
    return Duration(np.minimum(quantiles / job.pool.share_open, plan.horizon))


def outage_time(plan: Plan, job: JobPlan, *, with_hidden: bool) -> Duration:
    """The time for which a job keeps its unit down, without any queue for a crew or a stock.

    Its parts, such as the delay and the work, are taken to be perfectly correlated. `with_hidden` adds the time for
    which its failure is hidden.
    """
    if job.online:
        return Duration.of(0.0)
    quantiles = np.full(len(_LEVELS), access_wait(job))
    if job.takes_time:
        quantiles += Duration.of(0.0 if job.is_deferred else job.spec.delay).quantiles
        quantiles += Duration.of(job.spec.duration).quantiles
    if with_hidden:
        quantiles += _LEVELS * longest_hidden(plan, job, plan.horizon)
    if job.ends_life:
        quantiles += _LEVELS * plan.horizon
    return Duration(np.clip(quantiles, SHORTEST * plan.horizon, plan.horizon))
