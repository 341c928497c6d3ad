"""The definitions of the metrics. Each is the mean of a quantity, or the ratio of the means of two.

A quantity is a total of one replication, such as its cost. `simulation/output/quantities.py` makes them.
"""

from dataclasses import dataclass, replace
from typing import Literal

from pmsim.errors import InputError, suggestion


@dataclass(frozen=True)
class Metric:
    """How a metric is made from the means of the quantities."""

    quantity: str
    dimension: Literal["money", "time", "count", "share", "probability"]
    """What it measures. This decides which confidence interval it gets."""
    per: str | None = None
    """The quantity whose mean is the denominator, if the metric is a ratio."""
    complement: bool = False
    """Whether the metric is one minus that mean or ratio."""


METRICS = {
    "cost": Metric("cost", "money"),
    "cost_rate": Metric("cost", "money", per="discounted_length"),
    "one_cycle_rate": Metric("one_cycle_rate", "money"),
    "failures": Metric("failures", "count"),
    "major_failures": Metric("major_failures", "count"),
    "maintenances": Metric("maintenances", "count"),
    "replacements": Metric("replacements", "count"),
    "inspections": Metric("inspections", "count"),
    "hidden_failures": Metric("hidden_failures", "count"),
    "time_hidden": Metric("time_hidden", "time", per="hidden_failures"),
    "pfd_avg": Metric("pfd_weighted", "share", per="pfd_weight"),
    "pfh": Metric("function_losses", "count", per="length"),
    "function_losses": Metric("function_losses", "count"),
    "function_reliability": Metric("any_loss", "probability", complement=True),
    "length": Metric("length", "time"),
    "availability": Metric("uptime", "share", per="length"),
    "mission_success": Metric("lost_share", "probability", complement=True),
    "system_availability": Metric("system_uptime", "share", per="length"),
    "system_stops": Metric("system_stops", "count"),
    "system_reliability": Metric("any_stop", "probability", complement=True),
    "first_stop": Metric("first_stop", "time"),
    "production_availability": Metric("production", "share", per="length"),
    "shortfall_share": Metric("shortfall_time", "share", per="length"),
    "downtime": Metric("downtime", "time"),
    "downtime_hidden": Metric("downtime_hidden", "time"),
    "downtime_delay": Metric("downtime_delay", "time"),
    "downtime_spare": Metric("downtime_spare", "time"),
    "downtime_part": Metric("downtime_part", "time"),
    "downtime_crew": Metric("downtime_crew", "time"),
    "downtime_shift": Metric("downtime_shift", "time"),
    "downtime_weather": Metric("downtime_weather", "time"),
    "downtime_call_out": Metric("downtime_call_out", "time"),
    "downtime_work": Metric("downtime_work", "time"),
    "downtime_ended": Metric("downtime_ended", "time"),
    "crew_utilisation": Metric("crew_busy", "share", per="length"),
    "crew_wait": Metric("downtime_crew", "time", per="crew_jobs"),
    "spare_wait": Metric("downtime_spare", "time", per="spare_demands"),
    "stockout_share": Metric("stockouts", "probability", per="spare_demands"),
    "stockout_probability": Metric("any_stockout", "probability"),
}
RATES = {
    "cost": "cost_rate",
    "system_cost": "system_cost_rate",
    "failures": "failure_rate",
    "major_failures": "major_failure_rate",
    "maintenances": "maintenance_rate",
    "replacements": "replacement_rate",
    "inspections": "inspection_rate",
    "hidden_failures": "hidden_failure_rate",
    "function_losses": "pfh",
    "system_stops": "system_stop_rate",
    **{name: name.replace("downtime", "unavailability") for name in METRICS if name.startswith("downtime")},
}
"""For each total, the metric that takes its place in the long run. A downtime becomes a share of the units' time."""
_OF_LONG_RUN = {
    rate: replace(METRICS[total], per="unit_time" if total.startswith("downtime") else "length")
    for total, rate in RATES.items()
    if total in METRICS and rate not in METRICS
}
METRICS |= _OF_LONG_RUN
BY_WEIGHTED_RUN = {
    "pfd_avg": METRICS["pfd_avg"],
    "pfh": Metric("loss_rate_weighted", "count", per="pfd_weight"),
    "function_losses": Metric("losses_weighted", "count", per="pfd_weight"),
    "function_reliability": Metric("any_loss_weighted", "probability", per="pfd_weight", complement=True),
}
"""The metrics of a safety function, as they are made from its second run, which uses importance sampling."""
_SYSTEM_HIGHER_IS_BETTER = {"system_availability", "system_reliability", "first_stop", "production_availability"}
OF_SYSTEM = frozenset(
    {*_SYSTEM_HIGHER_IS_BETTER, *BY_WEIGHTED_RUN, "system_stops", "system_stop_rate", "shortfall_share"}
)
"""The metrics that describe the system as a whole."""
HIGHER_IS_BETTER = frozenset({*_SYSTEM_HIGHER_IS_BETTER, "function_reliability", "availability", "mission_success"})
BY_EXPOSURE = {"major_failures": "exposure", "lost_share": "first_exposure"}
"""The quantity that replaces each count of major failures, if those are counted at their expectation."""


def applies(name: str, is_long_run: bool) -> bool:
    """Whether a run has this metric. One of the long run has no totals, and any other has no rates in their place."""
    return METRICS[name].per is not None if is_long_run else name not in _OF_LONG_RUN


def check_metric(name: str, key: str, extra: tuple[str, ...] = ()) -> str:
    """Return `name` if it is a metric or one of `extra`, and else refuse it. `key` is where the user gave it."""
    if name not in METRICS and name not in extra:
        raise InputError(f"{key}: '{name}' is not a metric. {suggestion(name, [*METRICS, *extra])}")
    return name
