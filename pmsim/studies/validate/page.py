"""A validation as a document."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.report.document import Chart, Document, Table, method_line
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREY, RED, row_labels, rows_height
from pmsim.results.estimates import critical_value
from pmsim.results.numbers import interval_of, mean_of, number, percent
from pmsim.studies.run import page as run_report
from pmsim.studies.validate.conclusions import conclusion, estimate_of, leading_checks
from pmsim.studies.validate.result import Validation
from pmsim.studies.validate.verdicts import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOOKS = {"agrees": (BLUE, "o"), "inconclusive": (GREY, "s"), "differs": (RED, "X")}


@document_of.register(Validation)
def document(result: Validation) -> Document:
    checks, runs = result.checks, result._runs
    several = len({check.scenario for check in checks} | result.unchecked.keys()) > 1
    columns = ["Scenario"] * several + ["Metric", "Exact", "Simulated", "95% interval", "z", "Could detect", "Verdict"]
    rows = [[check.scenario] * several + _row(check) for check in checks]
    forms = "; ".join(dict.fromkeys(check.source for check in checks))
    note = (
        f"Exact values: {forms}. 'Could detect' is the smallest error in one that this run would catch nine"
        " times in ten."
    )
    tables = [Table("Checks", columns, rows, (0, several, len(columns) - 1), note)] if checks else []
    for name, reasons in result.unchecked.items():
        tables.append(
            Table(
                f"Why the closed forms do not cover {name}",
                ["Form", "The assumption that fails"],
                list(reasons.items()),
                (0, 1),
            )
        )
    charts = (
        [
            Chart(
                "Simulated less exact, in standard errors",
                partial(draw_z_scores, checks=checks, false_alarm=result.false_alarm),
                rows_height(len(checks)) if len(checks) <= 25 else 3.6,
            )
        ]
        if checks
        else []
    )
    method = "; ".join(
        dict.fromkeys(
            method_line(s.count, c.seed, s.engine)[:-1] for (_, s), c in zip(runs, leading_checks(result), strict=True)
        )
    )
    if len(runs) == 1:
        (scenario, sample), (lead,) = runs[0], leading_checks(result)
        charts = [
            run_report.convergence(scenario, sample, lead.metric, lead.exact),
            *charts,
            *run_report.replay_charts(scenario, lead.seed),
        ]
        charts += [run_report.cost_distribution(scenario, sample)] if sample.moments.mean("0/cost") else []
    elif len(runs) > 3:
        method = f"{len(runs)} runs; the JSON output gives each one's replications and seed"
    title = "Validation" if several else next((c.scenario for c in checks), next(iter(result.unchecked), "Validation"))
    return Document(
        title,
        conclusion(result, several),
        tables,
        charts,
        result.notes,
        method and method + ".",
        [s for s, _ in runs[:20]],
    )


def _row(check: Check) -> list[str]:
    metric = check.metric + " (yours)" * check.source.startswith("your")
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
    """Each check as a mark, inside or outside the band that correct values keep to."""
    limit, listed = critical_value(math.inf, false_alarm / 2 / len(checks)), len(checks) <= 25
    scores = np.array([check.z for check in checks])
    reach = 1.1 * max(limit * 1.3, abs(scores[np.isfinite(scores)]).max(initial=0))
    (axes.axvspan if listed else axes.axhspan)(-limit, limit, color=BLUE, alpha=0.08, label="no alarm")
    for verdict, (colour, marker) in _LOOKS.items():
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
        row_labels(axes, [f"{check.scenario}: " * several + check.metric for check in checks])
    axes.set(**({"xlabel": "z"} if listed else {"xlabel": "Check", "ylabel": "z"}))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
