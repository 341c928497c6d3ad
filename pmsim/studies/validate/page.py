"""Lays out the tables and charts of a validation."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.report.document import Chart, Document, Table, method_line
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, legend_above, row_labels, rows_height
from pmsim.results.estimates import critical_value
from pmsim.results.numbers import interval_of, mean_of, number, percent
from pmsim.studies.run import page as run_report
from pmsim.studies.validate.conclusions import conclusion, covers_several, estimate_of, leading_checks
from pmsim.studies.validate.over_a_range import LOOKS, range_charts, series_of
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Validation)
def document(result: Validation) -> Document:
    checks, runs, several = result.checks, result._runs, covers_several(result)
    tables = [_checks_table(result)] if checks else []
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for name, reasons in result.unchecked.items():
        alike.setdefault(tuple(reasons.items()), []).append(name)
    for rows, (name, *others) in alike.items():
        title = f"Why pmsim's closed forms do not cover {name}{f' and {len(others)} more' if others else ''}"
        tables.append(Table(title, ["Form", "The assumption that fails"], rows, (0, 1)))
    names = [*(check.scenario for check in checks), *result.unchecked]
    title = names[0] if names and not several else "Validation"
    scenarios = [scenario for scenario, _ in runs[:20]]
    return Document(title, conclusion(result), tables, _charts(result), result.notes, _method(result), scenarios)


def _checks_table(result: Validation) -> Table:
    forms = "; ".join(dict.fromkeys(check.source for check in result.checks))
    note = (
        f"Exact values: {forms}. 'Could detect' is the smallest error in one that this run would catch nine times in"
        " ten."
    )
    columns = ["Metric", "Exact", "Simulated", "95% interval", "z", "Could detect", "Verdict"]
    if covers_several(result):
        rows = [[check.scenario, *_row(check)] for check in result.checks]
        return Table("Checks", ["Scenario", *columns], rows, (0, 1, len(columns)), note)
    return Table("Checks", columns, list(map(_row, result.checks)), (0, len(columns) - 1), note)


def _charts(result: Validation) -> list[Chart]:
    checks = result.checks
    if not checks:
        return []
    draw = partial(draw_z_scores, checks=checks, false_alarm=result.false_alarm)
    scores = Chart(
        "Simulated less exact, in standard errors", draw, rows_height(len(checks)) if len(checks) <= 25 else 3.6
    )
    if len(result._runs) > 1:
        shown = sorted(series_of(result), key=lambda series: not series.differs)
        return [*(range_charts(shown[0]) if shown else []), scores]
    (scenario, sample), (lead,) = result._runs[0], leading_checks(result)
    charts = [run_report.convergence(scenario, sample, lead.metric, lead.exact), scores]
    charts += run_report.replay_charts(scenario, lead.seed)
    if sample.histograms and not sample.estimates().is_long_run and sample.moments.mean("0/cost"):
        charts.append(run_report.cost_distribution(scenario, sample))
    return charts


def _method(result: Validation) -> str:
    if len(result._runs) > 3:
        return f"{len(result._runs)} runs; the JSON output gives each one's replications and seed."
    runs = zip(result._runs, leading_checks(result), strict=True)
    return " ".join(dict.fromkeys(method_line(sample.count, check.seed, sample.engine) for (_, sample), check in runs))


def _row(check: Check) -> list[str]:
    metric = f"{check.metric} (yours)" if check.is_users else check.metric
    reach = "any" if check.detectable < 1e-7 else percent(check.detectable, 2) if check.detectable < 10 else "nothing"
    z = f"{check.z:+.2f}" if abs(check.z) < 1e4 else number(check.z, 2)
    return [
        metric,
        number(check.exact),
        mean_of(estimate_of(check)),
        interval_of(estimate_of(check)),
        z,
        reach,
        check.verdict,
    ]


def draw_z_scores(axes: Axes, checks: tuple[Check, ...], false_alarm: float) -> None:
    """Draw each check's z-score, over the band within which correct values stay."""
    limit, listed = critical_value(math.inf, false_alarm / 2 / len(checks)), len(checks) <= 25
    scores = np.array([check.z for check in checks])
    reach = 1.1 * max(limit * 1.3, abs(scores[np.isfinite(scores)]).max(initial=0))
    (axes.axvspan if listed else axes.axhspan)(-limit, limit, color=BLUE, alpha=0.08, label="no alarm")
    for verdict, (colour, marker) in LOOKS.items():
        if places := [place for place, check in enumerate(checks) if check.verdict == verdict]:
            points = (scores[places].clip(-reach, reach), places)
            axes.plot(
                *(points if listed else points[::-1]),
                marker,
                color=colour,
                markersize=7 if listed else 4,
                label=verdict,
            )
    if listed:
        several = len({check.scenario for check in checks}) > 1
        row_labels(axes, [f"{check.scenario}: {check.metric}" if several else check.metric for check in checks])
    axes.set(**({"xlabel": "z"} if listed else {"xlabel": "Check", "ylabel": "z"}))
    legend_above(axes, 4)
