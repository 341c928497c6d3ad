"""The distribution of the time for which a job keeps its unit down, roughly, for the forecast of rare outages."""

from dataclasses import dataclass

import numpy as np

from pmsim.model.distributions import Distribution
from pmsim.results.moments import Vector
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.rare_events.job_bounds import longest_hidden, shift_wait

_SURVIVALS = np.concatenate([np.linspace(1, 0.1, 10), np.logspace(-1.25, -9, 32)])
_CHANCES = -np.diff(_SURVIVALS)
_LEVELS = 1 - (_SURVIVALS[:-1] + _SURVIVALS[1:]) / 2
"""A time is taken to have one of these quantiles, with `_CHANCES`. They reach far into the upper tail."""
SHORTEST = 4e-9
"""The share of the horizon that a job which takes no time is given, so that its stops have a rate like any other's."""


@dataclass(frozen=True)
class Duration:
    quantiles: Vector

    @classmethod
    def of(cls, amount: float | Distribution) -> "Duration":
        if not isinstance(amount, Distribution):
            return cls(np.full(len(_LEVELS), amount))
        values = amount.quantile(_LEVELS) if amount.batchable else [amount.quantile(level) for level in _LEVELS]
        return cls(np.maximum(np.asarray(values, dtype=float), 0.0))

    def mean(self, values: Vector) -> Vector:
        """The mean of `values`, whose last axis runs over the quantiles."""
        return np.asarray((values * _CHANCES).sum(axis=-1))

    def beyond(self, times: Vector) -> Vector:
        """By time and quantile, how much of the duration is left after that time."""
        return np.maximum(self.quantiles - times[:, np.newaxis], 0.0)

    def excess(self, times: Vector) -> Vector:
        """E[(D − t)⁺] at each time. Times a job's rate, it is the chance that one is in hand with t still to go."""
        return self.mean(self.beyond(times))


def work_time(plan: Plan, job: JobPlan) -> Duration:
    """For how long the job has its crew."""
    timed, shift = plan.equipment_of(job).has_durations and not job.ends_life, job.pool.shift
    quantiles = Duration.of(job.spec.duration if timed else 0.0).quantiles / (shift.share_open if shift else 1.0)
    return Duration(np.minimum(quantiles, plan.horizon))


def outage_time(plan: Plan, job: JobPlan, *, with_hidden: bool) -> Duration:
    """The job's outage, without any queue for a crew or a stock. Its parts are taken to be long together."""
    if job.online:
        return Duration.of(0.0)
    quantiles = np.full(len(_LEVELS), shift_wait(job))
    if job.takes_time:
        quantiles += Duration.of(job.spec.delay).quantiles + Duration.of(job.spec.duration).quantiles
    if with_hidden:
        quantiles += _LEVELS * longest_hidden(plan, job, plan.horizon)
    if job.ends_life:
        quantiles += _LEVELS * plan.horizon
    return Duration(np.clip(quantiles, SHORTEST * plan.horizon, plan.horizon))
