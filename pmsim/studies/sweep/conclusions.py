"""Writes the sentences of a sweep."""

from pmsim.report.document import settings_text
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import with_interval
from pmsim.studies.sweep.result import Sweep


def conclusion(result: Sweep) -> list[str]:
    metric, best = result.metric, result.best
    count = sum(metric in point.metrics for point in result.points)
    extreme = "highest" if metric in HIGHER_IS_BETTER else "lowest"
    return [
        f"Of the {count} points, {settings_text(best.values)} has the {extreme} {metric},"
        f" {with_interval(best.metrics[metric])}.",
        *result.warnings,
    ]
