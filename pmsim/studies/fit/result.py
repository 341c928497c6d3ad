"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.fitting.checks import GoodnessOfFit, Heterogeneity
from pmsim.fitting.fitted_scenario import PLACEHOLDER_COSTS_NOTE
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.nonparametric import MeanCumulative, TrendTest
from pmsim.fitting.optimal_interval import OptimalInterval
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.predictive_check import CheckedTotal
from pmsim.fitting.times_and_costs import JobFit
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.log import Log, Spells
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result


@dataclass(frozen=True)
class ComparedModel:
    """One model in the comparison by AIC. `parameters` is its number of parameters."""

    intensity: str
    repair: str
    pm: str
    memory: int | None
    parameters: int
    log_likelihood: float
    aic: float
    has_estimate: bool = True
    """False if the likelihood still rises where the search ends, so that no finite estimate exists."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """A failure model fitted to a log, with its checks, its alternatives, and a scenario that holds the estimates."""

    log: Log
    model: Model
    parameters: dict[str, Parameter]
    """The estimates by name: `shape` and `scale`, or `intercept` and `slope`.

    A Kijima or ARA repair adds `q`, and such a PM adds `pm_q`.
    """
    log_likelihood: float
    aic: float
    trend: TrendTest
    comparison: tuple[ComparedModel, ...]
    """The fitted model and its alternatives, lowest AIC first."""
    mean_cumulative: MeanCumulative
    scenario: Scenario
    """A runnable scenario with the estimates and the log's policy, and the estimates' uncertainty under `[stress]`."""
    priced: bool
    """Whether the costs in `scenario` are all real. If not, some are placeholders."""
    decision: OptimalInterval | None
    """The best PM interval. It is `None` unless the costs are known and Tsai, Liu and Lio's model applies."""
    notes: tuple[str, ...]
    goodness_of_fit: GoodnessOfFit | None = field(kw_only=True)
    """The test of the ages at which failures come, or `None` if the log cannot support it."""
    heterogeneity: Heterogeneity | None = field(kw_only=True)
    """The test of whether the units are alike, or `None` if the log cannot support it."""
    repairs: JobFit = field(kw_only=True)
    """The fitted duration and cost of a repair."""
    predictive_check: dict[str, CheckedTotal] = field(kw_only=True)
    """The log's "failures", "downtime" and "cost", each beside that of the model simulated over the log's windows."""
    _proposed: Scenario = field(kw_only=True)
    _likelihood: Likelihood = field(kw_only=True)
    _lives: Spells = field(kw_only=True)

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        comment = f"Fitted to {self.log.source}. {self.conclusion}"
        save(self.scenario, path, comment if self.priced else f"{comment}\n{PLACEHOLDER_COSTS_NOTE}")

    def rows(self) -> list[dict[str, Any]]:
        return [{"parameter": name, **vars(parameter)} for name, parameter in self.parameters.items()]

    def _data(self) -> dict[str, Any]:
        facts = (
            "model",
            "parameters",
            "log_likelihood",
            "aic",
            "trend",
            "comparison",
            "mean_cumulative",
            "goodness_of_fit",
            "heterogeneity",
            "decision",
            "notes",
        )
        check = {"predictive_check": {name: total.data() for name, total in self.predictive_check.items()}}
        return self.log.summary() | self.repairs.data() | {key: getattr(self, key) for key in facts} | check
