"""The sentences that the advice of `optimize` and of `stress` have in common."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.report.document import over
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER, METRICS
from pmsim.results.numbers import interval_of, mean_of, percent
from pmsim.studies.shared.cautions import CVAR
from pmsim.studies.shared.footing import is_total

_WORDS = {CVAR: "mean of the worst 5% of costs", "pfd_avg": "chance of failure on demand"}


def metric_words(metric: str, scenario: Scenario) -> str:
    """Such as "the cost over 20,000 h"."""
    if metric == "cost_rate":
        return f"the cost per {scenario.time_unit or 'unit of time'}"
    words = _WORDS.get(metric, metric.replace("_", " "))
    if metric in METRICS and METRICS[metric].kind == "count":
        words = f"number of {words}"
    return f"the {words} {over(scenario)}" if is_total(metric) else f"the {words}"


def is_more_than_noise(difference: Estimate, whole: Estimate) -> bool:
    rounding = 1e-7 * abs(whole.mean)
    return difference.low > rounding or difference.high < -rounding


def gain_text(metric: str, scenario: Scenario, gain: Estimate, before: Estimate, after: Estimate) -> str:
    """Such as "lowers the cost by 5, or 10%, to 45". A negative `gain` is a loss."""
    verb = "raises" if (gain.mean > 0) == (metric in HIGHER_IS_BETTER) else "lowers"
    size = gain if gain.mean > 0 else gain.negated()
    share = f", or {percent(size.mean / abs(before.mean), 2)}," if before.mean else ""
    return f"{verb} {metric_words(metric, scenario)} by {mean_of(size)}{share} to {mean_of(after)}"


def gain_error(gain: Estimate) -> str:
    if not gain.se:
        return "The difference has no sampling error."
    size = gain.negated() if gain.high < 0 else gain
    return f"The simulation puts the difference at {interval_of(size)}, with 95% confidence."


def see_warnings(warnings: Sequence[str]) -> list[str]:
    if not warnings:
        return []
    return [f"Before you act, read the {'warning' if len(warnings) == 1 else 'warnings'} under Findings."]
