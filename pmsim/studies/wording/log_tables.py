"""The tables, charts and sentences that the studies of a log share."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.fitting.parameter import Parameter
from pmsim.fitting.times_and_costs import Amount, Work
from pmsim.logs.log import Log
from pmsim.report.document import Chart, Table
from pmsim.report.style import COLOURS, GREY, label
from pmsim.results.numbers import MISSING, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def understood(log: Log) -> Table:
    facts = log.summary()
    rows = [["read", text] for text in log.reading]
    rows.append(["columns not used", ", ".join(log.account.unused[:60]) or "none"])
    left_out = [f"{reason} ({count:,})" for reason, count in log.account.left_out.items()]
    rows.append(["rows left out", "; ".join(left_out) or "none"])
    rows += [[name, f"{facts[name.lower()]:,}"] for name in ("units", "failures", "PMs", "replacements")]
    rows.append(["exposure", f"{number(log.exposure)} {log.time_unit}"])
    rows.append(["each unit ends at", "; ".join(f"{reason} ({count:,})" for reason, count in log.end_reasons.items())])
    return Table("What was understood", ["", ""], rows, (0, 1))


def range_text(low: float, high: float, digits: int = 4) -> str:
    return f"{number(low, digits)} to {number(high, digits)}" if math.isfinite(low) else MISSING


def parameter_cells(parameter: Parameter) -> list[str]:
    return [number(parameter.estimate), number(parameter.se, 3), range_text(parameter.low, parameter.high)]


def doubts(log: Log) -> list[str]:
    """They open the conclusion, since all that follows rests on the reading."""
    return list(dict.fromkeys(log.account.doubts))


def with_range(parameter: Parameter, digits: int = 3) -> str:
    text = number(parameter.estimate, digits)
    return f"{text} ({range_text(parameter.low, parameter.high, digits)})" if parameter.low < parameter.high else text


def work_sentence(repairs: Work, log: Log) -> list[str]:
    parts = []
    if repairs.time:
        parts.append(f"takes {with_range(repairs.time.mean)} {log.time_unit}".strip())
    if repairs.cost:
        parts.append(f"costs {with_range(repairs.cost.mean)}")
    return [f"On average a repair {' and '.join(parts)}."] if parts else []


def _titled(repairs: Work, log: Log) -> list[tuple[str, Amount]]:
    time = f"Repair time ({log.time_unit})" if log.time_unit else "Repair time"
    return [(title, amount) for title, amount in ((time, repairs.time), ("Repair cost", repairs.cost)) if amount]


def work_tables(repairs: Work, log: Log) -> list[Table]:
    rows = []
    for title, amount in _titled(repairs, log):
        best = amount.comparison[0].aic if amount.comparison else 0.0
        others = [f"{each.distribution.to_dict()['kind']} +{each.aic - best:.1f}" for each in amount.comparison[1:]]
        rows.append([title, f"{len(amount.values):,}", with_range(amount.mean), amount.family, ", ".join(others)])
    titles = ["", "Jobs", "Mean (95% interval)", "Best by AIC", "The others' AIC"]
    return [Table("Repairs", titles, rows, (0, 3, 4))] if rows else []


def work_charts(repairs: Work, log: Log) -> list[Chart]:
    return [
        Chart(f"{title}: the log against each family", partial(_draw_amount, title, amount))
        for title, amount in _titled(repairs, log)
        if amount.comparison
    ]


def _draw_amount(title: str, amount: Amount, axes: Axes) -> None:
    values = np.sort(amount.values[amount.values > 0])
    shown = np.unique(np.linspace(0, len(values) - 1, 400).round().astype(int))
    axes.step(
        values[shown], (shown + 1) / len(values), where="post", color=GREY, linewidth=3, alpha=0.6, label="the log"
    )
    points = np.geomspace(values[0], values[-1], 120).tolist()
    for place, (candidate, colour) in enumerate(zip(amount.comparison, COLOURS, strict=False)):
        shares = [1 - candidate.distribution.survival(point) for point in points]
        name = candidate.distribution.to_dict()["kind"] + ("" if place else ", the best")
        axes.plot(points, shares, ":" if place else "-", color=colour, label=name)
    axes.set(xscale="log", xlabel=label(title), ylabel="Share of the repairs up to it")
    axes.legend(loc="upper left")
