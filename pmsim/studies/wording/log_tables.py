"""The tables, charts and sentences that are shared by the studies that read a log."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import FittedQuantity, JobFit
from pmsim.logs.log import Log
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.report.document import Chart, Table
from pmsim.report.style import COLOURS, GREY, label
from pmsim.results.numbers import MISSING, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rows_on_reading(notes: ReadingNotes) -> list[list[str]]:
    left_out = [f"{reason} ({count:,})" for reason, count in notes.left_out.items()]
    return [
        *(["read", text] for text in notes.reading),
        ["columns not used", ", ".join(notes.unused[:60]) or "none"],
        ["rows left out", "; ".join(left_out) or "none"],
    ]


def reading_table(log: Log) -> Table:
    """The table that shows how the log was read."""
    facts, rows = log.summary(), rows_on_reading(log.reading_notes)
    rows += [[name, f"{facts[name.lower()]:,}"] for name in ("units", "failures", "PMs", "replacements")]
    rows.append(["exposure", f"{number(log.exposure)} {log.time_unit}"])
    rows.append(["each unit ends at", "; ".join(f"{reason} ({count:,})" for reason, count in log.end_reasons.items())])
    return Table("What was understood", ["", ""], rows, (0, 1))


def range_text(low: float, high: float, digits: int = 4) -> str:
    return f"{number(low, digits)} to {number(high, digits)}" if math.isfinite(low) else MISSING


def parameter_cells(parameter: Parameter) -> list[str]:
    return [number(parameter.estimate), number(parameter.se, 3), range_text(parameter.low, parameter.high)]


def reading_warnings(log: Log) -> list[str]:
    """The warnings that the log may have been misread. They open a conclusion, since all of it depends on them."""
    return list(dict.fromkeys(log.reading_notes.warnings))


def with_range(parameter: Parameter, digits: int = 3) -> str:
    """An estimate, followed by its interval in brackets if it has one."""
    text = number(parameter.estimate, digits)
    return f"{text} ({range_text(parameter.low, parameter.high, digits)})" if parameter.low < parameter.high else text


def repair_sentence(repairs: JobFit, log: Log) -> list[str]:
    parts = []
    if repairs.time:
        parts.append(f"takes {with_range(repairs.time.mean)} {log.time_unit}".strip())
    if repairs.cost:
        parts.append(f"costs {with_range(repairs.cost.mean)}")
    return [f"On average a repair {' and '.join(parts)}."] if parts else []


def _titled(repairs: JobFit, log: Log) -> list[tuple[str, FittedQuantity]]:
    time = f"Repair time ({log.time_unit})" if log.time_unit else "Repair time"
    return [(title, quantity) for title, quantity in ((time, repairs.time), ("Repair cost", repairs.cost)) if quantity]


def repair_tables(repairs: JobFit, log: Log) -> list[Table]:
    rows = []
    for title, quantity in _titled(repairs, log):
        best = quantity.comparison[0].aic if quantity.comparison else 0.0
        others = [f"{each.distribution.to_dict()['kind']} +{each.aic - best:.1f}" for each in quantity.comparison[1:]]
        rows.append([title, f"{len(quantity.values):,}", with_range(quantity.mean), quantity.family, ", ".join(others)])
    titles = ["", "Jobs", "Mean (95% interval)", "Best by AIC", "The others' AIC"]
    return [Table("Repairs", titles, rows, (0, 3, 4))] if rows else []


def repair_charts(repairs: JobFit, log: Log) -> list[Chart]:
    return [
        Chart(f"{title}: the log against each family", partial(_draw_distributions, title, quantity))
        for title, quantity in _titled(repairs, log)
        if quantity.comparison
    ]


def _draw_distributions(title: str, quantity: FittedQuantity, axes: Axes) -> None:
    values = np.sort(quantity.values[quantity.values > 0])
    shown = np.unique(np.linspace(0, len(values) - 1, 400).round().astype(int))
    axes.step(
        values[shown], (shown + 1) / len(values), where="post", color=GREY, linewidth=3, alpha=0.6, label="the log"
    )
    points = np.geomspace(values[0], values[-1], 120).tolist()
    for place, (candidate, colour) in enumerate(zip(quantity.comparison, COLOURS, strict=False)):
        shares = [1 - candidate.distribution.survival(point) for point in points]
        name = candidate.distribution.to_dict()["kind"] + ("" if place else ", the best")
        axes.plot(points, shares, ":" if place else "-", color=colour, label=name)
    axes.set(xscale="log", xlabel=label(title), ylabel="Share of the repairs up to it")
    axes.legend(loc="upper left")
