"""The summary that is kept of a set of replications."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pmsim.results.curves import CurveSums, SystemCurveSums
from pmsim.results.estimates import Estimate, widened
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments, Vector
from pmsim.results.periods import PeriodSums
from pmsim.results.pfd_curve import PfdSums
from pmsim.results.rare_events import RareEvent
from pmsim.results.scenario_estimates import ScenarioEstimates


@dataclass(frozen=True)
class Sample:
    """The moments, histograms and curves of some replications. The samples of a run's blocks add up to the run's."""

    engine: str
    moments: Moments
    """The moments of the quantities. Each name begins with its scenario's position, as in `0/cost`."""
    histograms: tuple[Histogram, ...] = ()
    curves: CurveSums | None = None
    convergence: tuple[Moments, ...] = ()
    """The moments of the first 16, 32, 64, ... replications, for the chart of convergence."""
    rare_events: tuple[tuple[RareEvent, ...], ...] = ()
    """Each scenario's rare events. The runner works them out for a whole run; they are neither added nor stored."""
    pfd: PfdSums | None = None
    periods: PeriodSums | None = None
    system_curves: SystemCurveSums | None = None
    batches: tuple[dict[str, Vector], ...] = ()
    """Each replication's own values, batch by batch, on their way from a worker. They are not stored."""

    @property
    def count(self) -> int:
        return self.moments.count

    def estimates(self, position: int = 0) -> ScenarioEstimates:
        return ScenarioEstimates(self.moments, f"{position}/", self.rare_events[position] if self.rare_events else ())

    def tail_mean(self, level: float, position: int = 0) -> Estimate:
        """The mean of the costs beyond a quantile (CVaR). Its error allows for costly events that the run missed."""
        unseen = self.estimates(position).unseen_variance("cost") / (1 - level) ** 2
        return widened(self.histograms[position].tail_mean(level), unseen, 0.0)

    def __add__(self, later: Self) -> Self:
        moments = self.moments + later.moments
        grown = self.convergence and moments.count >= 1.4 * self.convergence[-1].count
        return type(self)(
            self.engine,
            moments,
            tuple(a + b for a, b in zip(self.histograms, later.histograms, strict=True)),
            self.curves + later.curves if self.curves and later.curves else self.curves,
            (*self.convergence, moments.without_details()) if grown else self.convergence,
            pfd=self.pfd + later.pfd if self.pfd and later.pfd else None,
            periods=self.periods + later.periods if self.periods and later.periods else None,
            system_curves=self.system_curves + later.system_curves
            if self.system_curves and later.system_curves
            else self.system_curves,
            batches=self.batches + later.batches,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "engine": self.engine,
            "moments": self.moments.to_dict(),
            "histograms": [histogram.to_dict() for histogram in self.histograms],
            "curves": self.curves and self.curves.to_dict(),
            "trail": [moments.to_dict() for moments in self.convergence],
            "pfd": self.pfd and self.pfd.to_dict(),
            "periods": self.periods and self.periods.to_dict(),
            "system_curves": self.system_curves and self.system_curves.to_dict(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            data["engine"],
            Moments.from_dict(data["moments"]),
            tuple(map(Histogram.from_dict, data["histograms"])),
            data["curves"] and CurveSums.from_dict(data["curves"]),
            tuple(map(Moments.from_dict, data["trail"])),
            pfd=PfdSums.from_dict(data["pfd"]) if data.get("pfd") else None,
            periods=PeriodSums.from_dict(data["periods"]) if data.get("periods") else None,
            system_curves=SystemCurveSums.from_dict(data["system_curves"]) if data.get("system_curves") else None,
        )
