"""Fitting one component of a log, and judging whether it wears out."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import gammaincinv

from pmsim.fitting.checks import SIGNIFICANCE_LEVEL, GoodnessOfFit, Heterogeneity, goodness_of_fit, heterogeneity
from pmsim.fitting.fitted_model import FittedModel
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.model_choice import ModelChoice, better_repair
from pmsim.fitting.parameter import Parameter, parameters_of, trend_of
from pmsim.fitting.times_and_costs import JobFit
from pmsim.former_names import former_names
from pmsim.logs.arrays import Mask, Vector
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log

FEWEST_FAILURES = 5
Verdict = Literal["wears out", "doubtful", "unclear", "improves", "unknown"]
"""What the fit says of wear-out.

"doubtful" means that it shows wear-out, but fails a check or is contradicted by a better repair model. "unclear" means
that the interval includes a constant rate. "unknown" means that no trend was fitted.
"""


@former_names(work="job_fit")
@dataclass(frozen=True)
class LoggedTask:
    """A planned task inferred from the PMs or the replacements in a log."""

    interval: float
    """The mean running time between its jobs."""
    job_fit: JobFit
    age: float | None = None
    """The time since the last job of any kind at which its jobs come, if that is far steadier than their interval."""

    @classmethod
    def of(cls, log: Log, event: int, *, is_named: bool | None = None) -> "LoggedTask | None":
        """Infer the task from all the rows of this event, or from those that do or do not name a component."""
        is_one = log.events == event
        if is_named is not None and log.components is not None:
            is_one &= (log.components >= 0) == is_named
        count = int((is_one & log.is_observed).sum())
        if not count:
            return None
        job_fit = JobFit.of(replace(log, events=np.where(is_one, log.events, -1).astype(np.int8)), event)
        return cls(_interval_of(log, is_one, count), job_fit, _age_of(log, is_one))

    def trigger(self, model: Model | None = None) -> dict[str, Any]:
        """The task's `when`, as a table of a scenario file. It goes by age only if the `model`'s repair renews."""
        if self.age and model and model.repair == model.pm == "perfect":
            return {"kind": "at_age", "age": float(f"{self.age:.4g}")}
        return every(self.interval)


def _times_since(log: Log, is_one: Mask, restarts: Mask) -> tuple[Vector, Mask]:
    """For each job, the time since the last that `restarts` its clock, or since new, and whether there was one."""
    kept = is_one | restarts
    times, follows = log.times[kept], np.diff(log.units[kept], prepend=-1) == 0
    return (times - np.where(follows, np.roll(times, 1), 0.0))[is_one[kept]], follows[is_one[kept]]


def _age_of(log: Log, is_one: Mask) -> float | None:
    ages, gaps = (_times_since(log, is_one, restarts)[0] for restarts in (log.events >= 0, log.events == REPLACEMENT))
    if len(ages) < FEWEST_FAILURES or not ages.any():
        return None
    return float(ages.mean()) if ages.std() / ages.mean() < min(gaps.std() / gaps.mean() / 2, 0.2) else None


def _interval_of(log: Log, is_one: Mask, count: int) -> float:
    """The interval of a task, of which the log has these jobs, and `count` of them under observation.

    It is the mean time between two jobs, or else that with the times to the first, if so many jobs would then have
    fallen due, within a quarter. Otherwise the jobs are irregular, and it is the exposure per job.
    """
    gaps, follows = _times_since(log, is_one, log.events == REPLACEMENT)
    # A replacement restarts a PM's clock, and may take its turn.
    most = count + int((~is_one & (log.events == REPLACEMENT) & log.is_observed).sum())
    for interval in (float(each.mean()) for each in (gaps[follows], gaps) if len(each) >= count / 2 and each.any()):
        due = np.ceil(log.observed.ends / interval - 1e-9) - 1 - np.floor(log.observed.starts / interval)
        if 0.75 * count <= due.clip(min=0).sum() <= 1.25 * most:
            return interval
    return log.exposure / count


def every(interval: float) -> dict[str, Any]:
    """The table of a trigger that is due at about this interval of running time."""
    return {"kind": "periodic", "interval": float(f"{interval:.4g}"), "clock": "operating"}


@former_names(habits="logged_tasks")
@dataclass(frozen=True, eq=False)
class ComponentFit:
    """The fitted failure model, repair time and repair cost of one component, or of a pool of components."""

    name: str
    members: tuple[str, ...]
    """The names of the pooled components. It is empty unless this is a pool."""
    units: int
    failures: int
    exposure: float
    model: Model | None
    """The fitted model, or `None` if a constant rate was assumed: with few failures, or no finite estimate."""
    parameters: dict[str, Parameter]
    wear: Verdict
    wear_under_better_repair: Verdict | None
    """The verdict under the other of minimal and perfect repair, if its AIC is lower by more than 2."""
    repairs: JobFit
    logged_tasks: dict[int, LoggedTask]
    """The component's own PMs and replacements, by event code."""
    goodness_of_fit: GoodnessOfFit | None = None
    heterogeneity: Heterogeneity | None = None
    log_likelihood: float = math.nan
    fitted: FittedModel | None = None

    @property
    def total_cost(self) -> float | None:
        """The cost of the component's failures in the log. A failure without a cost counts at the mean."""
        return self.repairs.cost.mean.estimate * self.failures if self.repairs.cost else None

    @property
    def total_downtime(self) -> float | None:
        return self.repairs.time.mean.estimate * self.failures if self.repairs.time else None

    @property
    def fails_a_check(self) -> bool:
        return any(test and test.p_value < SIGNIFICANCE_LEVEL for test in (self.goodness_of_fit, self.heterogeneity))

    def data(self) -> dict[str, Any]:
        keys = "members units failures exposure model parameters log_likelihood wear wear_under_better_repair"
        facts = {key: getattr(self, key) for key in keys.split()} | self.repairs.data()
        totals = {"total_cost": self.total_cost, "total_downtime": self.total_downtime}
        return facts | totals | {"goodness_of_fit": self.goodness_of_fit, "heterogeneity": self.heterogeneity}


def fit_component(name: str, members: tuple[str, ...], log: Log, choice: ModelChoice) -> ComponentFit:
    """Fit the chosen model to a component's log, or a constant rate if the model cannot be fitted."""
    failures, exposure = log.count(FAILURE), log.exposure
    logged_tasks = {event: LoggedTask.of(log, event, is_named=True) for event in (PM, REPLACEMENT)}
    low, high = gammaincinv([failures, failures + 1], [0.025, 0.975]) / exposure
    rate = Parameter(failures / exposure, math.sqrt(failures) / exposure, float(low), float(high), "Poisson")
    constant = ComponentFit(
        name=name,
        members=members,
        units=len(log.ends),
        failures=failures,
        exposure=exposure,
        model=None,
        parameters={"rate": rate},
        wear="unknown",
        wear_under_better_repair=None,
        repairs=JobFit.of(log, FAILURE),
        logged_tasks={event: logged_task for event, logged_task in logged_tasks.items() if logged_task},
    )
    if failures < FEWEST_FAILURES:
        return constant
    likelihood = choice.fitted_to(log)
    covariance = likelihood.covariance()
    if not math.isfinite(covariance[0, 0]):
        return constant
    parameters = parameters_of(likelihood, covariance)
    fitted = replace(
        constant,
        model=likelihood.model,
        parameters=parameters,
        wear=_verdict(parameters),
        wear_under_better_repair=None if members or choice.repair == "best" else _under_better_repair(log, likelihood),
        goodness_of_fit=goodness_of_fit(likelihood),
        heterogeneity=heterogeneity(log, likelihood),
        log_likelihood=likelihood.value,
        fitted=FittedModel.of(likelihood, covariance),
    )
    is_doubtful = fitted.fails_a_check or fitted.wear_under_better_repair not in (None, "wears out")
    return replace(fitted, wear="doubtful") if fitted.wear == "wears out" and is_doubtful else fitted


def _verdict(parameters: dict[str, Parameter]) -> Verdict:
    _, trend, flat = trend_of(parameters)
    if trend.low > flat:
        return "wears out"
    return "improves" if trend.high < flat else "unclear"


def _under_better_repair(log: Log, chosen: Likelihood) -> Verdict | None:
    """The verdict under the repair model that fits clearly better, if there is one.

    This matters because a part that each repair renews shows no trend under minimal repair, however much it wears.
    """
    other = better_repair(log, chosen)
    return _verdict(parameters_of(other, other.covariance())) if other else None
