"""Lays out the tables and charts of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pmsim.phrases import counted
from pmsim.report.document import Chart, Document, Table, conditioning_line, method_line, metric_label
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, INK, label, row_labels, rows_height, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import ESTIMATE_COLUMNS, cells, number, plus_minus
from pmsim.studies.compare.conclusions import advice, findings
from pmsim.studies.compare.result import Comparison
from pmsim.studies.evaluation.comparability import main_availability, reported

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Comparison)
def document(result: Comparison) -> Document:
    metric, ranking, unit = result.metric, result.ranking, metric_label(result.metric, result.scenarios[0])
    has_pfd = all("pfd_avg" in each for each in ranking.values())
    beside = [reported("failures", result.scenarios[0]), "pfd_avg" if has_pfd else main_availability(result.scenarios)]
    beside += (
        ["production_availability"] if all(each.system and each.system.demand for each in result.scenarios) else []
    )
    others = [name for name in beside if name != metric and len({each[name].mean for each in ranking.values()}) > 1]
    ranks = [[name, *cells(each[metric]), *(plus_minus(each[n]) for n in others)] for name, each in ranking.items()]
    pairs = [
        [
            f"{pair.worse} minus {pair.better}",
            *cells(pair.difference)[::2],
            "too close to call" if pair.too_close_to_call else "clear",
            f"{number(pair.pairing_gain, 2)}×",
        ]
        for pair in result.differences
    ]
    note = (
        f"The intervals hold jointly with 95% confidence (Bonferroni's correction for {counted(len(pairs), 'pair')})."
        " Independent runs would need the replications multiplied by the pairing gain."
    )
    tables = [
        Table(f"Ranking by {unit}", ["Policy", *ESTIMATE_COLUMNS, *others], ranks),
        Table(
            "Paired differences",
            ["Pair", "Difference", "Joint 95% interval", "Verdict", "Pairing gain"],
            pairs,
            (0, 3),
            note,
        ),
    ]
    gaps = {pair.worse: pair.difference for pair in result.differences[: len(ranking) - 1]}
    leader, height = next(iter(ranking)), rows_height(len(ranking))
    charts = [
        Chart(
            "Each policy, with 95% intervals",
            lambda axes: _draw(axes, {n: e[metric] for n, e in ranking.items()}, unit),
            height,
        ),
        Chart(f"Difference from {leader}", lambda axes: _draw(axes, gaps, unit, zero=True), height),
    ]
    method = method_line(result.replications, result.seed, result.engine, " each, on common random numbers")
    method += conditioning_line(result.conditioned)
    return Document(
        "Comparison of policies",
        findings(result),
        tables,
        charts,
        result.notes,
        method,
        result.scenarios,
        advice(result),
    )


def _draw(axes: Axes, estimates: dict[str, Estimate], unit: str, *, zero: bool = False) -> None:
    points = list(estimates.values())
    axes.errorbar(
        [point.mean for point in points], range(len(points)), xerr=whiskers(points), fmt="o", color=BLUE, capsize=4
    )
    if zero:
        axes.axvline(0, color=INK, linewidth=1)
    row_labels(axes, list(estimates))
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(label(unit))
