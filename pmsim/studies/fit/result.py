"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.fitting.checks import GoodnessOfFit, Heterogeneity
from pmsim.fitting.fitted_scenario import UNPRICED
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.nonparametric import MeanCumulative, Trend
from pmsim.fitting.optimal_interval import Decision
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import Work
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.log import Log, Spells
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result


@dataclass(frozen=True)
class Candidate:
    intensity: str
    repair: str
    pm: str
    memory: int | None
    parameters: int
    log_likelihood: float
    aic: float


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    log: Log
    model: Model
    parameters: dict[str, Parameter]
    """`shape` and `scale`, or `intercept` and `slope`; `q` for a Kijima or ARA repair; `pm_q` for such a PM."""
    log_likelihood: float
    aic: float
    trend: Trend
    comparison: tuple[Candidate, ...]
    """The best by AIC first."""
    mean_cumulative: MeanCumulative
    scenario: Scenario
    """The estimates in a runnable scenario, with their joint uncertainty under `[stress]`."""
    priced: bool
    """False if no costs were given, so that those in `scenario` are placeholders."""
    decision: Decision | None
    notes: tuple[str, ...]
    goodness_of_fit: GoodnessOfFit | None = field(kw_only=True)
    heterogeneity: Heterogeneity | None = field(kw_only=True)
    """These two are `None` if the log is too small for the test."""
    repairs: Work = field(kw_only=True)
    _likelihood: Likelihood = field(kw_only=True)
    _lives: Spells = field(kw_only=True)

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        comment = f"Fitted to {self.log.source}. {self.conclusion}"
        save(self.scenario, path, comment if self.priced else f"{comment}\n{UNPRICED}")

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
        return self.log.summary() | self.repairs.data() | {key: getattr(self, key) for key in facts}
