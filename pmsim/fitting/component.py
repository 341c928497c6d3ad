"""One component of a log, fitted."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.special import gammaincinv

from pmsim.fitting.checks import ALARM, GoodnessOfFit, Heterogeneity, goodness_of_fit, heterogeneity
from pmsim.fitting.fitted_model import Fitted
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.model_choice import Choice, better_repair
from pmsim.fitting.parameter import Parameter, parameters_of, trend_of
from pmsim.fitting.times_and_costs import Work
from pmsim.logs.log import FAILURE, PM, REPLACEMENT, Log

FEWEST_FAILURES = 5
Verdict = Literal["wears out", "doubtful", "unclear", "improves", "unknown"]
"""Doubtful is wear-out in a fit that fails a check, or that a better repair model does not bear out."""


@dataclass(frozen=True)
class Habit:
    """PMs or replacements as the log shows them."""

    interval: float
    """The mean running time from one to the next."""
    work: Work

    @classmethod
    def of(cls, log: Log, event: int, *, is_named: bool) -> "Habit | None":
        """Of the rows that name a component, or of those that name none."""
        assert log.components is not None
        is_one = (log.events == event) & ((log.components >= 0) == is_named)
        count = int((is_one & log.seen).sum())
        if not count:
            return None
        gaps = np.diff(log.times[is_one])[np.diff(log.units[is_one]) == 0]
        # The gaps are the better measure, since they leave out the ends, unless few units have two such jobs.
        is_regular = len(gaps) >= count / 2 and gaps.sum() > 0
        work = Work.of(replace(log, events=np.where(is_one, log.events, -1).astype(np.int8)), event)
        return cls(float(gaps.mean()) if is_regular else log.exposure / count, work)


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    members: tuple[str, ...]
    """The components that it pools, if it does."""
    units: int
    failures: int
    exposure: float
    model: Model | None
    """`None` if a constant rate was assumed, for want of failures or of a finite estimate."""
    parameters: dict[str, Parameter]
    wear: Verdict
    wear_under_better_repair: Verdict | None
    """If the other of minimal and perfect repair fits better by over 2 in AIC."""
    repairs: Work
    habits: dict[int, Habit]
    goodness_of_fit: GoodnessOfFit | None = None
    heterogeneity: Heterogeneity | None = None
    log_likelihood: float = math.nan
    fitted: Fitted | None = None

    @property
    def total_cost(self) -> float | None:
        """Of the failures in the log. One without a cost counts at the mean."""
        return self.repairs.cost.mean.estimate * self.failures if self.repairs.cost else None

    @property
    def total_downtime(self) -> float | None:
        return self.repairs.time.mean.estimate * self.failures if self.repairs.time else None

    @property
    def fails_a_check(self) -> bool:
        return any(test and test.p_value < ALARM for test in (self.goodness_of_fit, self.heterogeneity))

    def data(self) -> dict[str, Any]:
        keys = "members units failures exposure model parameters log_likelihood wear wear_under_better_repair"
        facts = {key: getattr(self, key) for key in keys.split()} | self.repairs.data()
        totals = {"total_cost": self.total_cost, "total_downtime": self.total_downtime}
        return facts | totals | {"goodness_of_fit": self.goodness_of_fit, "heterogeneity": self.heterogeneity}


def fit_component(name: str, members: tuple[str, ...], log: Log, choice: Choice) -> Component:
    failures, exposure = log.count(FAILURE), log.exposure
    habits = {event: Habit.of(log, event, is_named=True) for event in (PM, REPLACEMENT)}
    low, high = gammaincinv([failures, failures + 1], [0.025, 0.975]) / exposure
    rate = Parameter(failures / exposure, math.sqrt(failures) / exposure, float(low), float(high), "Poisson")
    constant = Component(
        name=name,
        members=members,
        units=len(log.ends),
        failures=failures,
        exposure=exposure,
        model=None,
        parameters={"rate": rate},
        wear="unknown",
        wear_under_better_repair=None,
        repairs=Work.of(log, FAILURE),
        habits={event: habit for event, habit in habits.items() if habit},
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
        fitted=Fitted.of(likelihood, covariance),
    )
    is_doubtful = fitted.fails_a_check or fitted.wear_under_better_repair not in (None, "wears out")
    return replace(fitted, wear="doubtful") if fitted.wear == "wears out" and is_doubtful else fitted


def _verdict(parameters: dict[str, Parameter]) -> Verdict:
    _, trend, flat = trend_of(parameters)
    if trend.low > flat:
        return "wears out"
    return "improves" if trend.high < flat else "unclear"


def _under_better_repair(log: Log, chosen: Likelihood) -> Verdict | None:
    """A part that each repair renews shows no trend under minimal repair, however much it wears."""
    other = better_repair(log, chosen)
    return _verdict(parameters_of(other, other.covariance())) if other else None
