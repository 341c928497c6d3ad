"""What `fit` returns for readings of wear."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pmsim.fitting.degradation import Baseline, ProcessFit
from pmsim.fitting.fitted_scenario import PLACEHOLDER_COSTS_NOTE
from pmsim.fitting.parameter import Parameter
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.logs.wear_readings import WearReadings
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class DegradationFit(Result):
    """A degradation process fitted to readings of wear, and a scenario that inspects a unit which wears so."""

    readings: WearReadings
    baseline: Baseline
    """The reading of a new unit. The scenario's levels are the wear from there."""
    process: ProcessFit
    comparison: dict[str, float]
    """The AIC of each process that could have given the readings, the lowest first."""
    median_life: Parameter
    """The age by which half the units reach the limit."""
    scenario: Scenario
    priced: bool
    """Whether the costs of a repair and of a PM were given."""
    notes: tuple[str, ...]

    @property
    def degradation(self) -> str:
        """The process that was fitted: "gamma" or "wiener"."""
        return self.process.kind

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The estimates by name: `shape_rate` and `rate`, or `drift` and `sigma`."""
        return self.process.parameters

    def save(self, path: PathLike) -> None:
        """Write `scenario` to a file."""
        comment = f"Fitted to {self.readings.source}. {self.conclusion}"
        save(self.scenario, path, comment if self.priced else f"{comment}\n{PLACEHOLDER_COSTS_NOTE}")

    def rows(self) -> list[dict[str, Any]]:
        estimates = self.parameters | {"median_life": self.median_life}
        return [{"parameter": name, **vars(parameter)} for name, parameter in estimates.items()]

    def _data(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("degradation", "parameters", "median_life", "baseline", "notes")}
        fit = {"log_likelihood": self.process.log_likelihood, "aic": self.process.aic, "comparison": self.comparison}
        return self.readings.summary() | facts | fit
