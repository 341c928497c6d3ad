"""A validation as a document."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.report.document import Chart, Document, Table, method_line
from pmsim.report.style import BLUE, GREY, RED, row_labels, rows_height
from pmsim.results.estimates import Estimate, critical_value
from pmsim.results.numbers import counted, interval_of, mean_of, number, percent, with_interval
from pmsim.studies.run import page as run_report
from pmsim.studies.run.study import main_metric
from pmsim.studies.validate.study import Validation
from pmsim.studies.validate.verdicts import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5
_LOOKS = {"agrees": (BLUE, "o"), "inconclusive": (GREY, "s"), "differs": (RED, "X")}


def estimate_of(check: Check) -> Estimate:
    return Estimate(check.mean, check.se, check.low, check.high)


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
            method_line(s.count, c.seed, s.engine)[:-1] for (_, s), c in zip(runs, _leading(result), strict=True)
        )
    )
    if len(runs) == 1:
        (scenario, sample), (lead,) = runs[0], _leading(result)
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
        _conclusion(result, several),
        tables,
        charts,
        result.notes,
        method and method + ".",
        [s for s, _ in runs[:20]],
    )


def _leading(result: Validation) -> list[Check]:
    """For each run, the check that matters most: the user's own, else that of the main metric."""
    found = []
    for scenario, _ in result._runs:
        own = [check for check in result.checks if check.scenario == scenario.name]
        found.append(
            max(own, key=lambda check: (check.source.startswith("your"), check.metric == main_metric(scenario)))
        )
    return found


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


def _conclusion(result: Validation, several: bool) -> list[str]:
    checks = result.checks
    if not checks:
        return [
            "No closed form applies, so nothing was checked. Give a value of your own to check with --expect"
            " METRIC=VALUE."
        ]
    verdicts = Counter(check.verdict for check in checks)
    if verdicts["differs"]:
        sentences = [
            f"Verdict: {verdicts['differs']} of {counted(len(checks), 'value')}"
            f" differ{'s' * (verdicts['differs'] == 1)} from the simulation."
        ]
    elif not verdicts["agrees"]:
        sentences = ["Verdict: inconclusive. The run is too short to tell."]
    else:
        reach = max(check.detectable for check in checks if check.verdict == "agrees")
        share = "all" if not verdicts["inconclusive"] else f"{verdicts['agrees']} of"
        caught = f"an error of {percent(reach, 2)}" if reach > 1e-7 else "any error"
        sentences = [
            "Verdict: the simulation agrees with"
            f" {f'{share} {len(checks)} values' if len(checks) > 1 else 'the value'}, and would have caught {caught}."
        ]
    named = [check for check in checks if check.verdict == "differs"][:_MOST_NAMED] or (
        [] if several else _leading(result)
    )
    for check in named:
        exact = f"{'your' if check.source.startswith('your') else 'the exact'} {number(check.exact)}"
        where = f"{check.scenario}: " * several
        sentences.append(
            f"{where}{'The s' if not several else 's'}imulated {check.metric} is {with_interval(estimate_of(check))},"
            f" against {exact}."
        )
    if verdicts["inconclusive"]:
        worst = max(check.detectable / result.tolerance for check in checks if check.verdict == "inconclusive")
        more = f"about {number(math.ceil(1.2 * worst**2), 2)} times the" if worst < 1e3 else "many more"
        sentences.append(
            f"{counted(verdicts['inconclusive'], 'check')} could miss an error of {percent(result.tolerance)}; run"
            f" {more} replications."
        )
    if result.unchecked and several:
        sentences.append(f"No closed form fully covers {', '.join(result.unchecked)}.")
    return [*sentences, f"The chance of any false alarm here is at most {percent(result.false_alarm)}."]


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
