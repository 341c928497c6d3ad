"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.fitting.decision import Decision
from pmsim.fitting.diagnostics import MeanCumulative, Trend
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.parameter import Parameter
from pmsim.fitting.proposal import UNPRICED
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
    parameters: int
    log_likelihood: float
    aic: float


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    log: Log
    model: Model
    parameters: dict[str, Parameter]
    """`shape` and `scale`, or `intercept` and `slope`; `q` for a Kijima repair; `pm_q` for a Kijima PM."""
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
            "decision",
            "notes",
        )
        return self.log.summary() | {key: getattr(self, key) for key in facts}
