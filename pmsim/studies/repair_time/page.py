"""Lays out the tables and charts of a repair-time study."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pmsim.phrases import setting
from pmsim.report.document import Chart, Document, Table, conditioning_line, in_time, metric_label, path_label
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREEN, GREY, RED, band, label
from pmsim.results.numbers import number, percent, plus_minus
from pmsim.studies.evaluation.comparability import availability_title
from pmsim.studies.repair_time.conclusions import conclusion, in_percent, percent_text
from pmsim.studies.repair_time.result import RepairTimeStudy, Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(RepairTimeStudy)
def document(result: RepairTimeStudy) -> Document:
    scenario, metric, mean_repair = result.scenario, result.metric, in_time("Mean repair", result.scenario)
    columns = [
        mean_repair,
        f"Instant {metric}",
        f"Real {metric}",
        *(f"Error in {name} (%)" for name in result.limits),
        availability_title([scenario]).capitalize(),
    ]
    rows = [
        [
            number(step.mean_repair, 4) + (" *" if step is result.as_given else ""),
            number(step.contrasts[metric].first.mean, 5),
            number(step.contrasts[metric].second.mean, 5),
            *(plus_minus(in_percent(found.relative)) for found in step.contrasts.values()),
            plus_minus(step.availability),
        ]
        for step in result.steps
    ]
    note = (
        f"Every delay, duration and lead time is scaled together; the mean repair is that of {result.job}. An error is"
        " the instant answer over the real one, less 1, and ± gives its 95% interval."
    )
    if result.as_given:
        note += " * is the scenario as given."
    tables = [Table("As the times grow", columns, rows, (), note)]
    if result.shifts:
        paths = list(result.shifts[0].best)
        moves = [
            [
                number(s.mean_repair, 4),
                *map(setting, s.best.values()),
                plus_minus(s.keeping.second),
                percent_text(s.keeping.relative),
            ]
            for s in result.shifts
        ]
        titles = [
            mean_repair,
            *(path_label(path, scenario) for path in paths),
            metric_label(metric, scenario),
            "Extra for keeping the instant policy (%)",
        ]
        tables.append(Table("How far the best policy moves", titles, moves, ()))
    charts = [
        Chart("The error of assuming instant repair", lambda axes: _draw_errors(axes, result)),
        Chart(availability_title([scenario]).capitalize(), lambda axes: _draw_availability(axes, result)),
    ]
    method = f"{result.replications:,} replications at each point, paired with the instant case, seed {result.seed}."
    method += conditioning_line(result.conditioned)
    return Document(
        f"{scenario.name}: repair times", conclusion(result), tables, charts, result.notes, method, [scenario]
    )


def _drawn(result: RepairTimeStudy) -> list[Step]:
    """The steps to draw. The scenario's own step is left out if it lies so far out that it would squash the rest."""
    steps = list(result.steps)
    return steps[:-1] if len(steps) > 3 and steps[-1].scale > 4 * steps[-2].scale else steps


def _draw_errors(axes: Axes, result: RepairTimeStudy) -> None:
    steps, tolerance = _drawn(result), 100 * result.tolerance
    axes.axhspan(-tolerance, tolerance, color=GREEN, alpha=0.1, label=f"within {percent(result.tolerance)}")
    for metric, colour, marker in zip(result.limits, (BLUE, RED), "os", strict=False):
        errors = [in_percent(step.contrasts[metric].relative) for step in steps]
        band(axes, [step.mean_repair for step in steps], errors, colour, metric, marker=marker, markersize=3.5)
    if (limit := result.limits[result.metric].value) <= steps[-1].mean_repair:
        axes.axvline(limit, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel=label(in_time("Mean repair", result.scenario)), ylabel="Instant over real, less 1 (%)")
    axes.legend()


def _draw_availability(axes: Axes, result: RepairTimeStudy) -> None:
    steps = _drawn(result)
    band(axes, [step.mean_repair for step in steps], [step.availability for step in steps], marker="o", markersize=3.5)
    axes.set(xlabel=label(in_time("Mean repair", result.scenario)), ylabel="Availability")
