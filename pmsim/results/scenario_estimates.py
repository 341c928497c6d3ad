"""Estimating the metrics of one scenario from its moments, each with an interval that allows for unseen events."""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Literal

import numpy as np

from pmsim.errors import InputError, suggestion
from pmsim.results import estimates
from pmsim.results.cross_check import FEWEST_TO_REFEREE, Disagreement, disagree
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import BY_EXPOSURE, BY_WEIGHTED_RUN, HIGHER_IS_BETTER, METRICS, Metric, check_metric
from pmsim.results.moments import Moments, Vector, of_equipment
from pmsim.results.rare_events import RARE_BELOW, UNKNOWN_MARGIN, WARN_BELOW, RareEvent

_OF_LOSSES = frozenset(BY_WEIGHTED_RUN) - {"pfd_avg"}
_JOBS_COUNTED = dict.fromkeys(BY_EXPOSURE, r"failure.*\.major") | {
    "maintenances": r"maintenance\..*",
    "replacements": "replacement",
}
_OF_EQUIPMENT = (
    "cost",
    "cost_rate",
    "failures",
    "major_failures",
    "maintenances",
    "replacements",
    "inspections",
    "availability",
    "mission_success",
    "downtime",
)
_CONDITIONED = ("cost", "failures", "downtime", "uptime")
_INTEGRATION_ERROR = 1e-6
"""An expectation can be free of sampling error, but not of this relative error from rounding and quadrature."""
_CONTROL_NEEDS = 100
"""The failures of a mode, and the replications, below which a regression on them is not to be trusted."""
_OUTAGE_COUNTS = ("system_stops", "function_losses")
_REFEREED = ("cost", "failures", "major_failures", "mission_success", "availability", "system_availability")


def _sound_controls(moments: Moments, prefix: str) -> list[str]:
    """A control's sum of squares is about the failures behind it. With few, a regression on it would extrapolate."""
    if moments.count < _CONTROL_NEEDS:
        return []
    controls = (name for name in moments.names if name.startswith(prefix + "control/"))
    return [name for name in controls if (moments.count - 1) * moments.variance(name) >= _CONTROL_NEEDS]


class ScenarioEstimates:
    """The metrics of one scenario, read from moments in which its quantities' names begin with `prefix`.

    Where the moments allow a sharper estimate than the plain mean, that is given, unless the two disagree.
    """

    def __init__(self, moments: Moments, prefix: str = "", rare: Sequence[RareEvent] = ()) -> None:
        self._prefix, self.rare_events, self._is_plain = prefix, rare, False
        self._conditioned = any(name.startswith(prefix + "expected/") for name in moments.names)
        controls = _sound_controls(moments, prefix)
        self.moments = moments.controlled(controls) if controls else moments
        self._has_exposure = self.has("exposure")
        self._weighted = {name for name, metric in BY_WEIGHTED_RUN.items() if self.has(metric.quantity)}
        """The metrics that are read from the weighted run."""
        self.disagreements: list[Disagreement] = []
        is_sharpened = bool(controls) or self._conditioned or self._has_exposure
        if (is_sharpened or self._weighted) and moments.count >= FEWEST_TO_REFEREE:
            plain = self._as_drawn(moments)
            if is_sharpened:
                self._referee_estimator(
                    plain, "control" if controls else "conditional" if self._conditioned else "rare"
                )
            self._referee_weighted_run(plain)

    def _as_drawn(self, moments: Moments) -> "ScenarioEstimates":
        """The plain means of the same replications."""
        reading, start = copy(self), self._prefix + "plain/"
        pairs = {name: self._prefix + name.removeprefix(start) for name in moments.names if name.startswith(start)}
        reading.moments, reading._weighted = moments.swapped(pairs), set()
        reading.rare_events = [replace(event, is_conditioned=False) for event in self.rare_events]
        reading._conditioned = reading._has_exposure = False
        return reading

    def _referee_estimator(self, plain: "ScenarioEstimates", method: str) -> None:
        if self._conditioned and not self.has("plain/length"):
            # A checkpoint of 0.2.0 has not kept the plain totals.
            return
        for name in _REFEREED:
            metric = METRICS[name]
            if self._defined(metric):
                sharper, drawn, luck = self._estimate(metric), plain._estimate(metric), self._reach_of_luck(metric)
                if disagree(sharper, drawn, luck, luck):
                    self.disagreements.append(Disagreement(name, f"the '{method}' estimator", sharper, drawn))
                    self.moments, self.rare_events = plain.moments, plain.rare_events
                    self._conditioned = self._has_exposure = False
                    return

    def _reach_of_luck(self, metric: Metric) -> float:
        """The half-width that the conditioned events would give a plain estimate which had seen its share of them."""
        name = f"luck_variance/{metric.quantity}"
        variance = self.moments.mean(self._prefix + name) / self.moments.count if self.has(name) else 0.0
        return estimates.critical_value(math.inf) * math.sqrt(variance) * self._scale(metric)

    def _referee_weighted_run(self, plain: "ScenarioEstimates") -> None:
        # The plain run may lack a few replications that are down throughout, or that have a loss.
        unseen = 3.7 / self.moments.count
        for name, family in (("pfd_avg", {"pfd_avg"}), ("function_losses", _OF_LOSSES)):
            if name not in self._weighted:
                continue
            sharper, drawn = self.estimate(name), plain.estimate(name)
            if disagree(sharper, drawn, unseen_rise=unseen):
                self.disagreements.append(Disagreement(name, "the weighted run", sharper, drawn))
                self._weighted -= family
            elif family == _OF_LOSSES and drawn.se < sharper.se and plain._sum_of_squares(name) >= WARN_BELOW:
                self._weighted -= family

    def _sum_of_squares(self, quantity: str) -> float:
        return (self.moments.count - 1) * self.moments.variance(self._prefix + quantity)

    def is_weighted(self, name: str) -> bool:
        """Whether a metric comes from a safety function's second run."""
        return name in self._weighted

    def has(self, quantity: str) -> bool:
        return self._prefix + quantity in self.moments

    def _defined(self, metric: Metric) -> bool:
        return self.has(metric.quantity) and (not metric.per or self.has(metric.per))

    def all(self) -> dict[str, Estimate]:
        return {name: self.estimate(name) for name, metric in METRICS.items() if self._defined(metric)}

    def family(self, stem: str, dimension: Literal["money", "count"]) -> dict[str, Estimate]:
        """The estimates of the quantities named `stem/...`."""
        start = f"{self._prefix}{stem}/"
        names = [name.removeprefix(start) for name in self.moments.names if name.startswith(start)]
        return {name: self._estimate(Metric(f"{stem}/{name}", dimension)) for name in names}

    def estimate(self, name: str) -> Estimate:
        return self._estimate(self._metric(name))

    def of_equipment(self, prefix: str) -> dict[str, Estimate]:
        """The metrics of the equipment whose paths begin so, and the `system_cost` that it causes."""
        own = copy(self)
        own.rare_events = [event for event in self.rare_events if event.path.startswith((prefix, "shock.", "part."))]
        metrics = {name: METRICS[name] for name in _OF_EQUIPMENT} | {"system_cost": Metric("began/cost", "money")}
        found = {}
        for name, metric in metrics.items():
            part = replace(metric, quantity=of_equipment(prefix, metric.quantity))
            if self.has(part.quantity):
                found[name] = own._estimate(part)
            else:
                found[name] = Estimate.exact(1.0 if name in HIGHER_IS_BETTER else 0.0)
        return found

    def of_crew(self, name: str) -> dict[str, Estimate]:
        start = f"crew.{name}/"
        return {
            "jobs": self._estimate(Metric(start + "jobs", "count")),
            "work": self._estimate(Metric(start + "work", "time")),
            "utilisation": self._estimate(Metric(start + "work", "share", per=start + "offered")),
            "wait": self._estimate(Metric(start + "wait", "time", per=start + "jobs")),
        }

    def of_part(self, name: str) -> dict[str, Estimate]:
        start = f"part.{name}/"
        return {
            "used": self._estimate(Metric(start + "claims", "count")),
            "orders": self._estimate(Metric(start + "orders", "count")),
            "on_hand": self._estimate(Metric(start + "shelved", "time", per="length")),
            "stockouts": self._estimate(Metric(start + "stockouts", "count")),
            "stockout_share": self._estimate(Metric(start + "stockouts", "probability", per=start + "claims")),
            "wait": self._estimate(Metric(start + "wait", "time", per=start + "claims")),
        }

    def criticality(self, prefix: str) -> dict[str, Estimate]:
        """The shares of the system's stops and downtime that an equipment causes; NaN if the run saw none."""
        if not self.has("system_stops"):
            return {}
        stops, shares = round(self.moments.count * self.moments.mean(self._prefix + "system_stops")), {}
        for name in ("stops", "downtime"):
            value, gradient = self._linearised(Metric(of_equipment(prefix, f"began/{name}"), "share", f"system_{name}"))
            se = self.moments.standard_error(gradient)
            if not self.moments.mean(f"{self._prefix}system_{name}") > 0:
                shares[name] = Estimate(math.nan, math.nan, math.nan, math.nan)
            elif math.isnan(se):
                shares[name] = Estimate(value, se, se, se)
            else:
                # A share of 1 has only the error of rounding, which would pass for a very large sample.
                value, se = (1.0, 0.0) if value > 1 - 1e-9 else (value, se)
                shares[name] = estimates.probability(value, se, max(stops, 1))
        if shares["downtime"].se >= 0:
            # Outages that the run did not see could be any equipment's doing.
            unseen = max(self._unseen_variances(Metric("system_uptime", "time", per="system_downtime")))
            shares["downtime"] = estimates.diluted(shares["downtime"], unseen)
        return shares

    def linearised(self, name: str) -> tuple[float, Vector]:
        """A metric's value, and its gradient in the means."""
        metric = self._metric(name)
        value, gradient = self._linearised(metric)
        return (1 - value, -gradient) if metric.complement else (value, gradient)

    def _metric(self, name: str) -> Metric:
        if not self._defined(METRICS[check_metric(name, "metric")]):
            raise InputError(f"metric: this scenario has no '{name}'. {suggestion('', self.all())}")
        own_availability = "system_availability" if self.has("system_uptime") else "availability"
        if name in self._weighted:
            return BY_WEIGHTED_RUN[name]
        if name == "pfd_avg":
            return replace(METRICS[own_availability], complement=True)
        if name == own_availability and "pfd_avg" in self._weighted and not self._is_plain:
            return replace(METRICS["pfd_avg"], complement=True)
        return METRICS[name]

    def with_plain_availability(self) -> "ScenarioEstimates":
        """The same, but with a safety function's availability as it was drawn, and not 1 − `pfd_avg`."""
        reading = copy(self)
        reading._is_plain = True
        return reading

    def _by_exposure(self, metric: Metric) -> bool:
        return metric.quantity in BY_EXPOSURE and self._has_exposure

    def _linearised(self, metric: Metric) -> tuple[float, Vector]:
        moments, gradient = self.moments, np.zeros(len(self.moments.names))
        top = self._prefix + (BY_EXPOSURE[metric.quantity] if self._by_exposure(metric) else metric.quantity)
        bottom = moments.mean(self._prefix + metric.per) if metric.per else 1.0
        if not bottom:
            # No job ever asked, so none waited.
            return 0.0, gradient
        value = moments.mean(top) / bottom
        gradient[moments.places[top]] = 1 / bottom
        if metric.per:
            gradient[moments.places[self._prefix + metric.per]] = -value / bottom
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
        elif metric.dimension == "probability":
            found = estimates.probability(value, se, count)
        elif metric.dimension == "share":
            found = estimates.share(value, se, count, unseen=1.0)
        elif 0 < self._jobs_behind(metric) < count:
            found = estimates.mean_over_few(value, se, self._jobs_behind(metric))
        else:
            found = estimates.non_negative(value, se, count, unseen=self._one_event(metric))
        if not math.isnan(se):
            found = self._allowing_for_unseen(metric, found)
        return estimates.complement(found) if metric.complement else found

    def _one_event(self, metric: Metric) -> float:
        """How far one event moves a replication's value of a count; 0 for any other metric."""
        if metric.quantity == "loss_rate_weighted":
            return self._scale(METRICS["pfh"])
        return self._scale(metric) if metric.dimension == "count" else 0.0

    def _allowing_for_unseen(self, metric: Metric, found: Estimate) -> Estimate:
        rising, falling = self._unseen_variances(metric)
        top = 1.0 if metric.dimension in ("share", "probability") else math.inf
        if metric.quantity == "first_stop" and not self.moments.variance(self._prefix + "length"):
            top = self.moments.mean(self._prefix + "length")
        # An expectation is unbiased, so from few replications it can stray past what is possible.
        mean, low, high = (min(max(value, 0.0), top) for value in (found.mean, found.low, found.high))
        found = estimates.widened(Estimate(mean, found.se, min(low, mean), high), rising, falling, top)
        is_expected = metric.per == "pfd_weight" or (self._conditioned and metric.quantity in _CONDITIONED)
        if is_expected and 0 < found.mean < top:
            reach = _INTEGRATION_ERROR * min(found.mean, top - found.mean)
            return Estimate(
                found.mean, found.se, min(found.low, found.mean - reach), max(found.high, found.mean + reach)
            )
        return found

    def _unseen_variances(self, metric: Metric) -> tuple[float, float]:
        """The variance that the run does not show: of events that could raise the metric, and that could lower it."""
        rising = falling = 0.0
        if metric.dimension in ("count", "probability") and metric.per != "pfd_weight":
            if metric.dimension == "probability" or not self._is_steady(metric.quantity):
                # Their intervals allow for unseen events already.
                return rising, falling
            if metric.quantity in _OUTAGE_COUNTS and self._sum_of_squares(metric.quantity) < RARE_BELOW:
                rising = UNKNOWN_MARGIN / self.moments.count**2
        for event in self.rare_events:
            if event.seen >= RARE_BELOW and event.assumed_count >= RARE_BELOW:
                continue
            knock_on, own = event.knock_on_variance(metric.quantity), event.unseen_variance(metric.quantity)
            raises = event.impact(metric.quantity).mean > 0
            rising += knock_on + (own if raises else 0.0)
            falling += knock_on + (0.0 if raises else own)
        scale = self._scale(metric)
        return rising * scale**2, falling * scale**2

    def _is_steady(self, quantity: str) -> bool:
        """Whether a count is mostly planned or expected, so that its spread cannot show the rare events in it."""
        total = self.moments.count * self.moments.mean(self._prefix + quantity)
        return bool(self.rare_events) and self._sum_of_squares(quantity) < total / 2

    def _scale(self, metric: Metric) -> float:
        bottom = self.moments.mean(self._prefix + metric.per) if metric.per else 1.0
        return 1 / bottom if bottom else 0.0

    def _jobs_behind(self, metric: Metric) -> float:
        if not metric.per or not metric.per.endswith(("jobs", "spare_demands", "/claims", "hidden_failures")):
            return math.inf
        return round(self.moments.count * self.moments.mean(self._prefix + metric.per))

    def jobs_behind(self, name: str) -> float:
        """How many jobs a metric is the mean of; infinite if it is not a mean over jobs."""
        return self._jobs_behind(self._metric(name))

    def scale(self, name: str) -> float:
        """How far a metric moves with the mean of its quantity."""
        return self._scale(self._metric(name))

    def unseen_variance(self, name: str) -> float:
        """What rare events add to the square of a metric's standard error."""
        return max(self._unseen_variances(self._metric(name)))

    def undersampled(self, name: str) -> list[RareEvent]:
        """The events that were seen too seldom, and are a large part of a metric's error. The largest comes first."""
        metric, estimate, scale = self._metric(name), self.estimate(name), self.scale(name)
        size = min(estimate.mean, 1 - estimate.mean) if metric.dimension in ("share", "probability") else estimate.mean

        def error(event: RareEvent) -> float:
            return scale * math.sqrt(event.own_variance(metric.quantity) + event.knock_on_variance(metric.quantity))

        # Less than a third of the standard error, or than half a percent of the estimate, changes no decision.
        least = max(estimate.se / 3, 0.005 * size)
        few = [event for event in self.rare_events if event.is_too_rare and error(event) > least]
        return sorted(few, key=error, reverse=True)

    def _can_happen(self, metric: Metric) -> bool:
        """False if the scenario rules out the events behind a metric, so that seeing none leaves no doubt."""
        if metric.dimension == "share":
            return self.has("downtime") or metric.quantity.startswith("crew")
        if metric.quantity not in _JOBS_COUNTED:
            return True
        counted = re.compile(rf"{self._prefix}count/(equipment\..*\.)?{_JOBS_COUNTED[metric.quantity]}", re.DOTALL)
        return any(map(counted.fullmatch, self.moments.names))
