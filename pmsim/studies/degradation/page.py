"""The conclusion, tables and chart of a fit to readings of wear."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.phrases import listed, setting
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, INK, RED, label
from pmsim.studies.degradation.result import DegradationFit
from pmsim.studies.wording.log_tables import parameter_cells, rows_on_reading, with_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 100
_NAMES = {"gamma": "gamma", "wiener": "Wiener"}


@document_of.register(DegradationFit)
def document(result: DegradationFit) -> Document:
    readings, facts = result.readings, result.readings.summary()
    understood = rows_on_reading(readings.reading_notes) + [
        [key, f"{facts[key]:,}"] for key in ("units", "paths", "readings")
    ]
    estimates = result.parameters | {in_time("median life", result.scenario): result.median_life}
    processes = [
        [kind, f"{aic:.2f}", "fitted" * (kind == result.degradation)] for kind, aic in result.comparison.items()
    ]
    tables = [
        Table("What was understood", ["", ""], understood, (0, 1)),
        Table(
            "Estimates",
            ["Parameter", "Estimate", "Std. error", "95% interval"],
            [[name, *parameter_cells(parameter)] for name, parameter in estimates.items()],
            note="The intervals are Wald's, on the log scale.",
        ),
        Table("Processes, the best by AIC first", ["Process", "AIC", ""], processes, (0, 2)),
    ]
    chart = Chart("The paths of wear against the fit", partial(_draw_paths, result), is_wide=True)
    method = f"Maximum likelihood: a {_NAMES[result.degradation]} process, from the increments between readings."
    return Document(
        f"Fit of {readings.source}", _conclusion(result), tables, [chart], result.notes, method, [result.scenario]
    )


def _conclusion(result: DegradationFit) -> list[str]:
    estimates = listed([f"{name} {with_range(parameter)}" for name, parameter in result.parameters.items()])
    life = f"{with_range(result.median_life)} {result.readings.time_unit}".strip()
    return [
        *result.readings.reading_notes.warnings,
        f"As a {_NAMES[result.degradation]} process, the wear has {estimates}.",
        f"Half the units reach the limit of {setting(result.readings.limit)} by an age of {life}.",
    ]


def _draw_paths(result: DegradationFit, axes: Axes) -> None:
    readings, baseline = result.readings, result.baseline
    firsts = np.flatnonzero(np.diff(readings.paths, prepend=-1))
    latest = 0.0
    for path in np.unique(np.linspace(0, len(firsts) - 1, _MOST_PATHS).round().astype(int)).tolist():
        is_own = readings.paths == path
        times, levels = readings.times[is_own], readings.levels[is_own]
        if not readings.has_age[firsts[path]]:
            # A path of unknown age starts where the mean path has its first reading.
            first, second = result.process.values
            drift = first / second if result.degradation == "gamma" else first
            times = times + max(baseline.direction * (levels[0] - baseline.level), 0.0) / drift
        latest = max(latest, times[-1])
        axes.plot(
            times, levels, ".-", color=BLUE, alpha=0.5, linewidth=1, markersize=3, label=None if path else "readings"
        )
    ages = np.linspace(0, max(latest, result.median_life.estimate) * 1.05, 200)
    low, middle, high = (
        baseline.level + baseline.direction * result.process.quantile(share, ages) for share in (0.05, 0.5, 0.95)
    )
    axes.fill_between(ages, low, high, color=RED, alpha=0.12, linewidth=0)
    axes.plot(ages, middle, "--", color=RED, label="fitted median, with 90% of units")
    axes.axhline(readings.limit, color=INK, linewidth=1, linestyle=":", label="limit")
    age = "Age" if readings.has_age.all() else "Age, judged from the first reading where it is not known"
    axes.set(xlabel=label(in_time(age, result.scenario), 80), ylabel=label(readings.reading_notes.used["level"]))
    axes.legend(loc="lower right" if baseline.direction > 0 else "upper right")
