"""The metrics: each is the mean of a quantity, or the ratio of two means."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmsim.errors import InputError, suggestion
from pmsim.results import estimates
from pmsim.results.estimates import Estimate
from pmsim.results.moments import Moments, Vector


@dataclass(frozen=True)
class Metric:
    quantity: str
    kind: Literal["money", "time", "count", "share", "probability"]
    per: str | None = None
    complement: bool = False


METRICS = {
    "cost": Metric("cost", "money"),
    "cost_rate": Metric("cost", "money", per="discounted_length"),
    "failures": Metric("failures", "count"),
    "major_failures": Metric("major_failures", "count"),
    "maintenances": Metric("maintenances", "count"),
    "replacements": Metric("replacements", "count"),
    "length": Metric("length", "time"),
    "availability": Metric("uptime", "share", per="length"),
    "mission_success": Metric("lost_share", "probability", complement=True),
    "system_availability": Metric("system_uptime", "share", per="length"),
    "downtime": Metric("downtime", "time"),
    "downtime_delay": Metric("downtime_delay", "time"),
    "downtime_spare": Metric("downtime_spare", "time"),
    "downtime_crew": Metric("downtime_crew", "time"),
    "downtime_work": Metric("downtime_work", "time"),
    "downtime_ended": Metric("downtime_ended", "time"),
    "crew_utilisation": Metric("crew_busy", "share", per="length"),
    "crew_wait": Metric("downtime_crew", "time", per="crew_jobs"),
    "spare_wait": Metric("downtime_spare", "time", per="spare_demands"),
    "stockout_share": Metric("stockouts", "probability", per="spare_demands"),
    "stockout_probability": Metric("any_stockout", "probability"),
}
HIGHER_IS_BETTER = frozenset({"availability", "system_availability", "mission_success"})
_BY_EXPOSURE = {"major_failures": "exposure", "lost_share": "first_exposure"}
"""What the `rare` estimator measures in place of each count."""
_CONTROL_NEEDS = 100
"""The failures below which a regression on them is not to be trusted."""


def check_metric(name: str, key: str, extra: tuple[str, ...] = ()) -> str:
    """`name`, if it is a metric; `key` says where the user gave it."""
    if name not in METRICS and name not in extra:
        raise InputError(f"{key}: '{name}' is not a metric. {suggestion(name, [*METRICS, *extra])}")
    return name


class Reading:
    """The metrics of one scenario, read from moments in which its quantities' names begin with `prefix`."""

    def __init__(self, moments: Moments, prefix: str = "") -> None:
        self._prefix = prefix
        controls = [name for name in moments.names if name.startswith(prefix + "control/")]
        enough = controls and min(moments.count, moments.mean(prefix + "failures") * moments.count) >= _CONTROL_NEEDS
        self.moments = moments.controlled(controls) if enough else moments

    def has(self, quantity: str) -> bool:
        return self._prefix + quantity in self.moments

    def _defined(self, metric: Metric) -> bool:
        return self.has(metric.quantity) and (not metric.per or self.has(metric.per))

    def all(self) -> dict[str, Estimate]:
        return {name: self.estimate(name) for name, metric in METRICS.items() if self._defined(metric)}

    def family(self, stem: str, kind: Literal["money", "count"]) -> dict[str, Estimate]:
        """The estimates of the quantities named `stem/...`."""
        start = f"{self._prefix}{stem}/"
        names = [name.removeprefix(start) for name in self.moments.names if name.startswith(start)]
        return {name: self._estimate(Metric(f"{stem}/{name}", kind)) for name in names}

    def estimate(self, name: str) -> Estimate:
        return self._estimate(self._metric(name))

    def linearised(self, name: str) -> tuple[float, Vector]:
        """A metric's value, and its gradient in the means."""
        metric = self._metric(name)
        value, gradient = self._linearised(metric)
        return (1 - value, -gradient) if metric.complement else (value, gradient)

    def _metric(self, name: str) -> Metric:
        if not self._defined(METRICS[check_metric(name, "metric")]):
            raise InputError(f"metric: this scenario has no '{name}'. {suggestion('', self.all())}")
        return METRICS[name]

    def _by_exposure(self, metric: Metric) -> bool:
        return metric.quantity in _BY_EXPOSURE and self.has("exposure")

    def _linearised(self, metric: Metric) -> tuple[float, Vector]:
        moments, gradient = self.moments, np.zeros(len(self.moments.names))
        top = self._prefix + (_BY_EXPOSURE[metric.quantity] if self._by_exposure(metric) else metric.quantity)
        bottom = moments.mean(self._prefix + metric.per) if metric.per else 1.0
        if not bottom:
            # No job ever asked, so none waited.
            return 0.0, gradient
        value = moments.mean(top) / bottom
        gradient[moments.names.index(top)] = 1 / bottom
        if metric.per:
            gradient[moments.names.index(self._prefix + metric.per)] = -value / bottom
        return value, gradient

    def _estimate(self, metric: Metric) -> Estimate:
        value, gradient = self._linearised(metric)
        se, count = self.moments.standard_error(gradient), self.moments.count
        if se < 1e-14 * abs(value):
            se = 0.0
        if math.isnan(se):
            found = Estimate(value, se, se, se)
        elif self._by_exposure(metric):
            # A major failure changes the rest of its history, and may have been too rare to be seen.
            found, margin = estimates.non_negative(value, se, count), value * min(3.7 / count, 1)
            found = Estimate(value, se, max(found.low - margin, 0.0), found.high + margin)
        elif not self._can_happen(metric):
            found = Estimate.exact(value)
        elif metric.kind == "probability":
            found = estimates.probability(value, se, count)
        elif metric.kind == "share":
            found = estimates.share(value, se, count, unseen=1.0)
        else:
            found = estimates.non_negative(value, se, count, unseen=float(metric.kind == "count"))
        return estimates.complement(found) if metric.complement else found

    def _can_happen(self, metric: Metric) -> bool:
        """False if the scenario rules out the events behind a metric, so that seeing none leaves no doubt."""
        if metric.kind == "share":
            return self.has("downtime")
        jobs = [name.removeprefix(self._prefix) for name in self.moments.names if name.startswith(self._prefix)]
        if metric.quantity in _BY_EXPOSURE:
            return any(job.startswith("count/failure") and job.endswith(".major") for job in jobs)
        if metric.quantity in ("maintenances", "replacements"):
            return any(job.startswith("count/" + metric.quantity[:-1]) for job in jobs)
        return True
