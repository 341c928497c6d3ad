"""The estimates of one scenario's metrics, made from its moments, with intervals that allow for unseen events."""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Literal

import numpy as np

from pmsim.errors import InputError, suggestion
from pmsim.results import estimates
from pmsim.results.cross_check import FEWEST_TO_CHECK, Disagreement, disagree
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import (
    BY_EXPOSURE,
    BY_WEIGHTED_RUN,
    HIGHER_IS_BETTER,
    METRICS,
    RATES,
    Metric,
    applies,
    check_metric,
)
from pmsim.results.moments import Moments, Vector, of_equipment
from pmsim.results.rare_events import RARE_BELOW, UNKNOWN_MARGIN, WARN_BELOW, RareEvent

_LOSS_METRICS = frozenset(BY_WEIGHTED_RUN) - {"pfd_avg"}
_JOB_PATTERNS = dict.fromkeys(BY_EXPOSURE, r"failure.*\.major") | {
    "maintenances": r"maintenance\..*",
    "replacements": r"replacement(\..*)?",
}
"""For each quantity that counts jobs, a regular expression for the paths of those jobs."""
_EQUIPMENT_METRICS = (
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
_CONDITIONED_QUANTITIES = ("cost", "failures", "downtime", "uptime")
_INTEGRATION_ERROR = 1e-6
"""The relative error of rounding and quadrature, which remains in an expectation that has no sampling error."""
_FEWEST_FOR_A_CONTROL = 100
"""A control variate is used only if the run has this many replications, and about as many failures of its mode."""
_FALSE_DRIFT = 1e-4
"""The chance, on each side, that a run which has settled is said to drift."""
_OUTAGE_COUNTS = ("system_stops", "function_losses")
_CROSS_CHECKED = ("cost", "failures", "major_failures", "mission_success", "availability", "system_availability")


def _usable_controls(moments: Moments, prefix: str) -> list[str]:
    """The names of the control variates that rest on enough failures. A regression on another would extrapolate.

    A control's sum of squares is about the number of failures behind it.
    """
    if moments.count < _FEWEST_FOR_A_CONTROL:
        return []
    controls = (name for name in moments.names if name.startswith(prefix + "control/"))
    return [name for name in controls if (moments.count - 1) * moments.variance(name) >= _FEWEST_FOR_A_CONTROL]


class ScenarioEstimates:
    """The estimates of one scenario's metrics. The names of its quantities in `moments` begin with `prefix`.

    Where the moments allow a variance-reduced estimate, that is given. If it disagrees with the plain mean, the plain
    mean is given, and `disagreements` says so.
    """

    def __init__(self, moments: Moments, prefix: str = "", rare_events: Sequence[RareEvent] = ()) -> None:
        self._prefix, self.rare_events, self._has_plain_availability = prefix, rare_events, False
        self._is_conditioned = any(name.startswith(prefix + "expected/") for name in moments.names)
        controls = _usable_controls(moments, prefix)
        self.moments = moments.controlled(controls) if controls else moments
        self._has_exposure, self.is_long_run = self.has("exposure"), self.has("unit_time")
        self._weighted_metrics = {name for name, metric in BY_WEIGHTED_RUN.items() if self.has(metric.quantity)}
        """The metrics that are taken from a safety function's weighted run."""
        self.disagreements: list[Disagreement] = []
        has_variance_reduction = bool(controls) or self._is_conditioned or self._has_exposure
        if (has_variance_reduction or self._weighted_metrics) and moments.count >= FEWEST_TO_CHECK:
            plain = self._plain_estimates(moments)
            if has_variance_reduction:
                self._cross_check_estimator(
                    plain, "control" if controls else "conditional" if self._is_conditioned else "rare"
                )
            self._cross_check_weighted_run(plain)

    def _plain_estimates(self, moments: Moments) -> "ScenarioEstimates":
        """The estimates from the same replications without variance reduction."""
        other, start = copy(self), self._prefix + "plain/"
        pairs = {name: self._prefix + name.removeprefix(start) for name in moments.names if name.startswith(start)}
        other.moments, other._weighted_metrics = moments.swapped(pairs), set()
        other.rare_events = [replace(event, is_conditioned=False) for event in self.rare_events]
        other._is_conditioned = other._has_exposure = False
        return other

    def _cross_check_estimator(self, plain: "ScenarioEstimates", method: str) -> None:
        """Fall back on the plain estimates if the estimator `method` disagrees with them on any checked metric."""
        if self._is_conditioned and not self.has("plain/length"):
            # The sample is from an older release's checkpoint, which lacks the plain totals.
            return
        for name in map(self.name_for, _CROSS_CHECKED):
            metric = METRICS[name]
            if self.gives(name):
                sharper, drawn = self._estimate(metric), plain._estimate(metric)
                margin = self._conditioned_half_width(metric)
                if disagree(sharper, drawn, margin, margin):
                    self.disagreements.append(Disagreement(name, f"the '{method}' estimator", sharper, drawn))
                    self.moments, self.rare_events = plain.moments, plain.rare_events
                    self._is_conditioned = self._has_exposure = False
                    return

    def _conditioned_half_width(self, metric: Metric) -> float:
        """The half-width that the conditioned events would give the plain estimate, had it seen them as expected."""
        name = f"luck_variance/{metric.quantity}"
        variance = self.moments.mean(self._prefix + name) / self.moments.count if self.has(name) else 0.0
        return estimates.critical_value(math.inf) * math.sqrt(variance) * self._scale(metric)

    def _cross_check_weighted_run(self, plain: "ScenarioEstimates") -> None:
        """Stop using the weighted run for the metrics on which it disagrees with the plain one.

        The losses of the function also come from the plain run if that saw enough of them, and has the smaller error.
        """
        # The plain run may lack a few replications that are down throughout, or that have a loss.
        unseen = 3.7 / self.moments.count
        for name, family in (("pfd_avg", {"pfd_avg"}), ("function_losses", _LOSS_METRICS)):
            if name not in self._weighted_metrics:
                continue
            sharper, drawn = (each._estimate(each._definition(name)) for each in (self, plain))
            if disagree(sharper, drawn, unseen_rise=unseen):
                self.disagreements.append(Disagreement(name, "the weighted run", sharper, drawn))
                self._weighted_metrics -= family
            elif family == _LOSS_METRICS and drawn.se < sharper.se and plain._sum_of_squares(name) >= WARN_BELOW:
                self._weighted_metrics -= family

    def _sum_of_squares(self, quantity: str) -> float:
        return (self.moments.count - 1) * self.moments.variance(self._prefix + quantity)

    def rests_on_few(self, name: str) -> bool:
        """Whether nearly all the variance of a metric comes from a handful of replications, as with a heavy tail."""
        if not (self.has(f"square/{name}") and self.moments.count >= FEWEST_TO_CHECK):
            return False
        moments, own = self.moments, self._prefix + name
        # This gives the error of the variance itself.
        gradient = np.zeros(len(moments.names))
        gradient[moments.places[f"{self._prefix}square/{name}"]], gradient[moments.places[own]] = (
            1,
            -2 * moments.mean(own),
        )
        return moments.standard_error(gradient) > 0.4 * moments.variance(own) > 1e-3 * moments.mean(own) ** 2

    def is_weighted(self, name: str) -> bool:
        """Whether a metric is taken from a safety function's weighted run."""
        return name in self._weighted_metrics

    def has(self, quantity: str) -> bool:
        return self._prefix + quantity in self.moments

    def _is_defined(self, metric: Metric) -> bool:
        if metric is METRICS["pfd_avg"] and self.has("pfd_plain"):
            # This marks a safety function that can have no weighted run.
            return True
        return self.has(metric.quantity) and (not metric.per or self.has(metric.per))

    def gives(self, name: str) -> bool:
        """Whether this run has the metric."""
        return applies(name, self.is_long_run) and self._is_defined(METRICS[name])

    @property
    def mean_length(self) -> float:
        """The mean length of a replication, or of the part of it that counts."""
        return self.moments.mean(self._prefix + "length")

    def name_for(self, total: str) -> str:
        """The name of a total, or in the long run that of the rate which takes its place."""
        return RATES.get(total, total) if self.is_long_run else total

    def _amount(self, quantity: str, dimension: Literal["money", "count", "time"]) -> Estimate:
        """The estimate of a total, or in the long run of its rate."""
        return self._estimate(Metric(quantity, dimension, per="length" if self.is_long_run else None))

    def all(self) -> dict[str, Estimate]:
        """The estimates of every metric that this scenario has."""
        return {name: self.estimate(name) for name in METRICS if self.gives(name)}

    def family(self, stem: str, dimension: Literal["money", "count"]) -> dict[str, Estimate]:
        """The estimates of the quantities named `stem/NAME`, by NAME."""
        start = f"{self._prefix}{stem}/"
        names = [name.removeprefix(start) for name in self.moments.names if name.startswith(start)]
        return {name: self._amount(f"{stem}/{name}", dimension) for name in names}

    def estimate(self, name: str) -> Estimate:
        return self._estimate(self._metric(name))

    def of_equipment(self, prefix: str) -> dict[str, Estimate]:
        """The metrics of the equipment whose paths begin with `prefix`, and the `system_cost` that it causes."""
        own = copy(self)
        own.rare_events = [event for event in self.rare_events if event.path.startswith((prefix, "shock.", "part."))]
        names = [name for name in map(self.name_for, _EQUIPMENT_METRICS) if applies(name, self.is_long_run)]
        metrics = {name: METRICS[name] for name in names}
        caused = Metric("began/cost", "money")
        metrics |= {"system_cost_rate": replace(caused, per="length")} if self.is_long_run else {"system_cost": caused}
        found: dict[str, Estimate] = {}
        for name, metric in metrics.items():
            part = replace(metric, quantity=of_equipment(prefix, metric.quantity))
            if part.per == "unit_time":
                # The equipment's own units are not counted, but their mean uptime is.
                found[name] = estimates.complement(found["availability"])
            elif self.has(part.quantity):
                found[name] = own._estimate(part)
            else:
                found[name] = Estimate.exact(1.0 if name in HIGHER_IS_BETTER else 0.0)
        return found

    def of_crew(self, name: str) -> dict[str, Estimate]:
        start = f"crew.{name}/"
        stays = (("calls", "count"), ("on_site", "time")) if self.has(start + "calls") else ()
        return {
            "jobs": self._amount(start + "jobs", "count"),
            "work": self._amount(start + "work", "time"),
            "utilisation": self._estimate(Metric(start + "work", "share", per=start + "offered")),
            "wait": self._estimate(Metric(start + "wait", "time", per=start + "jobs")),
            **{key: self._amount(start + key, dimension) for key, dimension in stays},  # type: ignore[arg-type]
        }

    def of_part(self, name: str) -> dict[str, Estimate]:
        start = f"part.{name}/"
        return {
            "used": self._amount(start + "claims", "count"),
            "orders": self._amount(start + "orders", "count"),
            "on_hand": self._estimate(Metric(start + "shelved", "time", per="length")),
            "stockouts": self._amount(start + "stockouts", "count"),
            "stockout_share": self._estimate(Metric(start + "stockouts", "probability", per=start + "claims")),
            "wait": self._estimate(Metric(start + "wait", "time", per=start + "claims")),
        }

    def criticality(self, prefix: str) -> dict[str, Estimate]:
        """The shares of the system's stops and downtime that an equipment causes. They are NaN if the run saw none."""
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
            # Any equipment could be the cause of the outages that the run did not see.
            unseen = max(self._unseen_variances(Metric("system_uptime", "time", per="system_downtime")))
            shares["downtime"] = estimates.widened_share(shares["downtime"], unseen)
        return shares

    def linearised(self, name: str) -> tuple[float, Vector]:
        """A metric's value, and its gradient with respect to the means, for the delta method."""
        metric = self._metric(name)
        value, gradient = self._linearised(metric)
        return (1 - value, -gradient) if metric.complement else (value, gradient)

    def _metric(self, name: str) -> Metric:
        """The definition by which this run estimates a metric. A safety function's availability is 1 − `pfd_avg`."""
        if not self.gives(check_metric(name, "metric")):
            if self.gives(self.name_for(name)):
                raise InputError(f"metric: '{name}' is a total, and the long run has none. Use {self.name_for(name)}.")
            raise InputError(f"metric: this scenario has no '{name}'. {suggestion('', self.all())}")
        return self._definition(name)

    def _definition(self, name: str) -> Metric:
        own_availability = "system_availability" if self.has("system_uptime") else "availability"
        if name in self._weighted_metrics:
            return BY_WEIGHTED_RUN[name]
        if name == "pfd_avg":
            return replace(METRICS[own_availability], complement=True)
        if name == own_availability and "pfd_avg" in self._weighted_metrics and not self._has_plain_availability:
            return replace(METRICS["pfd_avg"], complement=True)
        return METRICS[name]

    def with_plain_availability(self) -> "ScenarioEstimates":
        """A copy in which a safety function's availability is the plain mean, and not 1 − `pfd_avg`."""
        other = copy(self)
        other._has_plain_availability = True
        return other

    def _by_exposure(self, metric: Metric) -> bool:
        return metric.quantity in BY_EXPOSURE and self._has_exposure

    def _linearised(self, metric: Metric) -> tuple[float, Vector]:
        moments, gradient = self.moments, np.zeros(len(self.moments.names))
        numerator = self._prefix + (BY_EXPOSURE[metric.quantity] if self._by_exposure(metric) else metric.quantity)
        denominator = moments.mean(self._prefix + metric.per) if metric.per else 1.0
        if not denominator:
            # This is a mean per job, such as a wait, and there were no jobs.
            return 0.0, gradient
        value = moments.mean(numerator) / denominator
        gradient[moments.places[numerator]] = 1 / denominator
        if metric.per:
            gradient[moments.places[self._prefix + metric.per]] = -value / denominator
        return value, gradient

    def _estimate(self, metric: Metric) -> Estimate:
        """A metric's estimate, with the interval that suits its dimension and the number of events behind it."""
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
            found = estimates.non_negative(value, se, count, unseen=self._size_of_one_event(metric))
        if not math.isnan(se):
            found = self._allowing_for_unseen(metric, found)
        return estimates.complement(found) if metric.complement else found

    def _size_of_one_event(self, metric: Metric) -> float:
        """The change that one event makes to a replication's value of a count. It is 0 for any other metric."""
        if metric.quantity == "loss_rate_weighted":
            return self._scale(METRICS["pfh"])
        return self._scale(metric) if metric.dimension == "count" else 0.0

    def _allowing_for_unseen(self, metric: Metric, found: Estimate) -> Estimate:
        """The estimate kept within its possible range, and widened for rare events and the error of integration."""
        rising, falling = self._unseen_variances(metric)
        top = 1.0 if metric.dimension in ("share", "probability") else math.inf
        if metric.quantity == "first_stop" and not self.moments.variance(self._prefix + "length"):
            top = self.moments.mean(self._prefix + "length")
        # An expectation is unbiased, so from few replications it can stray past what is possible.
        mean, low, high = (min(max(value, 0.0), top) for value in (found.mean, found.low, found.high))
        found = estimates.widened(Estimate(mean, found.se, min(low, mean), high), rising, falling, top)
        is_expected = metric.per == "pfd_weight" or (
            self._is_conditioned and metric.quantity in _CONDITIONED_QUANTITIES
        )
        if is_expected and 0 < found.mean < top:
            reach = _INTEGRATION_ERROR * min(found.mean, top - found.mean)
            return Estimate(
                found.mean, found.se, min(found.low, found.mean - reach), max(found.high, found.mean + reach)
            )
        return found

    def _unseen_variances(self, metric: Metric) -> tuple[float, float]:
        """The variances that the sample does not show: of events that raise the metric, and of those that lower it."""
        rising = falling = (self._drift(metric) / estimates.critical_value(math.inf)) ** 2
        if metric.dimension in ("count", "probability") and metric.per != "pfd_weight":
            if metric.dimension == "probability" or not self._is_mostly_certain(metric.quantity):
                # Their intervals allow for unseen events already.
                return rising * self._scale(metric) ** 2, falling * self._scale(metric) ** 2
            if metric.quantity in _OUTAGE_COUNTS and self._sum_of_squares(metric.quantity) < RARE_BELOW:
                rising += UNKNOWN_MARGIN / self.moments.count**2
        for event in self.rare_events:
            if event.seen >= RARE_BELOW and event.assumed_count >= RARE_BELOW:
                continue
            knock_on, own = event.knock_on_variance(metric.quantity), event.unseen_variance(metric.quantity)
            raises = event.impact(metric.quantity).mean > 0
            rising += knock_on + (own if raises else 0.0)
            falling += knock_on + (0.0 if raises else own)
        scale = self._scale(metric)
        return rising * scale**2, falling * scale**2

    def _drift(self, metric: Metric) -> float:
        """How far a quantity's total would move if the whole window were like its second half, and not its first.

        It is 0 unless that is beyond chance. It then stands for the bias that the start has left.
        """
        name = f"{self._prefix}drift/{metric.quantity}"
        if name not in self.moments or self.moments.count < 2:
            return 0.0
        mean, se = self.moments.mean(name), math.sqrt(self.moments.variance(name) / self.moments.count)
        chance = estimates.critical_value(self.moments.count, _FALSE_DRIFT) * se
        return 2 * mean if abs(mean) > chance + 1e-7 * abs(self.moments.mean(self._prefix + metric.quantity)) else 0.0

    def drift(self, name: str) -> float:
        """A long-run metric's change from the first half of the window to the second, if that is beyond chance."""
        metric = METRICS[name] if name not in BY_WEIGHTED_RUN else METRICS["system_availability"]
        return self._drift(metric) * self._scale(metric) * (-1 if name in BY_WEIGHTED_RUN else 1)

    def _is_mostly_certain(self, quantity: str) -> bool:
        """Whether a count is mostly of planned or conditioned events, so that its variance hides the rare ones."""
        total = self.moments.count * self.moments.mean(self._prefix + quantity)
        return bool(self.rare_events) and self._sum_of_squares(quantity) < total / 2

    def _scale(self, metric: Metric) -> float:
        denominator = self.moments.mean(self._prefix + metric.per) if metric.per else 1.0
        return 1 / denominator if denominator else 0.0

    def _jobs_behind(self, metric: Metric) -> float:
        if not metric.per or not metric.per.endswith(("jobs", "spare_demands", "/claims", "hidden_failures")):
            return math.inf
        return round(self.moments.count * self.moments.mean(self._prefix + metric.per))

    def jobs_behind(self, name: str) -> float:
        """The number of jobs of which a metric is the mean. It is infinite if the metric is not a mean per job."""
        return self._jobs_behind(self._metric(name))

    def scale(self, name: str) -> float:
        """The derivative of a metric with respect to the mean of its quantity, without its sign."""
        return self._scale(self._metric(name))

    def unseen_variance(self, name: str) -> float:
        """The variance that rare events add to the square of a metric's standard error."""
        return max(self._unseen_variances(self._metric(name)))

    def undersampled(self, name: str) -> list[RareEvent]:
        """The events that were seen too seldom and are a large part of a metric's error, the largest first."""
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
        if metric.quantity not in _JOB_PATTERNS:
            return True
        counted = re.compile(rf"{self._prefix}count/(equipment\..*\.)?{_JOB_PATTERNS[metric.quantity]}", re.DOTALL)
        return any(map(counted.fullmatch, self.moments.names))
