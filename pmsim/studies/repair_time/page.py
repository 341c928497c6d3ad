"""The repair-time study as a document."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from pmsim.report.document import Chart, Document, Table, in_time, metric_label, path_label, settings_text
from pmsim.report.style import BLUE, GREEN, GREY, RED, band, label
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import number, percent, plus_minus, setting
from pmsim.studies.repair_time.study import RepairTimeStudy, Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _in_percent(share: Estimate) -> Estimate:
    return Estimate(*(100 * value for value in vars(share).values()))


def document(result: RepairTimeStudy) -> Document:
    scenario, metric, mean_repair = result.scenario, result.metric, in_time("Mean repair", result.scenario)
    columns = [
        mean_repair,
        f"Instant {metric}",
        f"Real {metric}",
        *(f"Error in {name} (%)" for name in result.limits),
        "Availability",
    ]
    rows = [
        [
            number(step.mean_repair, 4) + " *" * (step is result.as_given),
            number(step.contrasts[metric].first.mean, 5),
            number(step.contrasts[metric].second.mean, 5),
            *(plus_minus(_in_percent(found.relative)) for found in step.contrasts.values()),
            plus_minus(step.availability),
        ]
        for step in result.steps
    ]
    note = (
        f"Every delay, duration and lead time is scaled together; the mean repair is that of {result.job}. An error is"
        " the instant answer over the real one, less 1, and ± gives its 95% interval."
    ) + " * is the scenario as given." * bool(result.as_given)
    tables = [Table("As the times grow", columns, rows, (), note)]
    if result.shifts:
        paths = list(result.shifts[0].best)
        moves = [
            [
                number(s.mean_repair, 4),
                *map(setting, s.best.values()),
                plus_minus(s.keeping.second),
                plus_minus(_in_percent(s.keeping.relative)),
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
        Chart("Availability", lambda axes: _draw_availability(axes, result)),
    ]
    method = f"{result.replications:,} replications at each point, paired with the instant case, seed {result.seed}."
    return Document(
        f"{scenario.name}: repair times", _conclusion(result), tables, charts, result.notes, method, [scenario]
    )


def _time(value: float, result: RepairTimeStudy, digits: int = 2) -> str:
    return f"{number(value, digits)} {result.scenario.time_unit}".strip()


def _limit_sentence(result: RepairTimeStudy, metric: str) -> str:
    limit = result.limits[metric]
    opening = (
        f"In {metric}, the {'closed form' if result.has_closed_form else 'instant-repair answer'} is within"
        f" {percent(result.tolerance)}"
    )
    if limit.value == math.inf:
        doubt = (
            f", though the run is too short to be sure beyond {_time(limit.low, result)}"
            if limit.low < math.inf
            else ""
        )
        return f"{opening} for every mean repair tried, up to {_time(result.steps[-1].mean_repair, result)}{doubt}."
    high = _time(limit.high, result, 3) if limit.high < math.inf else "beyond the range tried"
    return (
        f"{opening} while the mean repair is under {_time(limit.value, result, 3)} (95% interval"
        f" {number(limit.low, 3)} to {high})."
    )


def _conclusion(result: RepairTimeStudy) -> list[str]:
    sentences = [_limit_sentence(result, metric) for metric in result.limits]
    if step := result.as_given:
        error = step.contrasts[result.metric].relative.mean
        sentences.append(
            f"As given, with a mean repair of {_time(step.mean_repair, result, 3)}, it puts {result.metric}"
            f" {percent(abs(error), 2)} too {'high' if error > 0 else 'low'}."
        )
    if result.shifts:
        first, last = result.shifts[0], next((shift for shift in result.shifts if shift.scale == 1), result.shifts[-1])
        sentences.append(
            f"At a mean repair of {_time(last.mean_repair, result, 3)} the best policy moves from"
            f" {settings_text(first.best)} to"
            f" {settings_text(last.best)}; keeping the first costs"
            f" {plus_minus(_in_percent(last.keeping.relative))}% more."
        )
    return sentences


def _drawn(result: RepairTimeStudy) -> list[Step]:
    """The steps, without the scenario's own if it lies so far out that it would squash the rest."""
    steps = list(result.steps)
    return steps[:-1] if len(steps) > 3 and steps[-1].scale > 4 * steps[-2].scale else steps


def _draw_errors(axes: Axes, result: RepairTimeStudy) -> None:
    steps, tolerance = _drawn(result), 100 * result.tolerance
    axes.axhspan(-tolerance, tolerance, color=GREEN, alpha=0.1, label=f"within {percent(result.tolerance)}")
    for metric, colour, marker in zip(result.limits, (BLUE, RED), "os", strict=False):
        errors = [_in_percent(step.contrasts[metric].relative) for step in steps]
        band(axes, [step.mean_repair for step in steps], errors, colour, metric, marker=marker, markersize=3.5)
    if (limit := result.limits[result.metric].value) <= steps[-1].mean_repair:
        axes.axvline(limit, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel=label(in_time("Mean repair", result.scenario)), ylabel="Instant over real, less 1 (%)")
    axes.legend()


def _draw_availability(axes: Axes, result: RepairTimeStudy) -> None:
    steps = _drawn(result)
    band(axes, [step.mean_repair for step in steps], [step.availability for step in steps], marker="o", markersize=3.5)
    axes.set(xlabel=label(in_time("Mean repair", result.scenario)), ylabel="Availability")
