"""The tables and charts of a run by period."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.model.scenario import has_residual, sections_of
from pmsim.report.document import Chart, Table, in_time
from pmsim.report.style import COLOURS, GREY, INK, band, label, legend_above
from pmsim.results.numbers import number, plus_minus
from pmsim.results.periods import Period, PeriodEstimate
from pmsim.studies.run.result import RunResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES, _MOST_COUNTS = 5, 6
_OF_OUTPUT = ("production_availability", "shortfall_share")


def period_tables(result: RunResult) -> list[Table]:
    if not result.periods:
        return []
    periods, availability = result.periods, _availability(result)
    spans = (in_time("Period", result.scenario), [f"{number(p.start)} to {number(p.end)}" for p in periods])
    columns = [spans]
    for name, digits in (("cost", 3), (availability, 4)):
        spreads = [period.metrics[name] for period in periods]
        columns.append((name.replace("_", " ").capitalize(), [plus_minus(spread) for spread in spreads]))
        columns.append(("Nine in ten", [_range(spread, digits) for spread in spreads]))
    names = [name for name in periods[0].metrics if name.startswith("part.")]
    names += ["spare_demands", "failures", "replacements", "crew_time"]
    names = [name for name in names if name in periods[0].metrics and any(p.metrics[name].mean for p in periods)]
    needs = [(name, [_need(period.metrics[name]) for period in periods]) for name in names[:_MOST_COUNTS]]
    note = "In brackets is what is enough 95 times in 100. --csv has every figure, with its interval."
    tables = [Table.of_columns("By period", columns, note=_note(result))]
    if "shortfall_share" in periods[0].metrics:
        output = [(name, [plus_minus(period.metrics[name]) for period in periods]) for name in _OF_OUTPUT]
        tables.append(Table.of_columns("What each period delivers", [spans, *output]))
    return [*tables, Table.of_columns("What each period needs", [spans, *needs], note=note)] if needs else tables


def _note(result: RunResult) -> str:
    note = "± gives the 95% interval of the mean. Nine replications in ten fall in the range beside it."
    if result.scenario.costs.discount_rate:
        note += " Costs are discounted to time 0."
    if any(map(has_residual, sections_of(result.scenario).values())):
        note += " They leave out the value lost by ageing, which is no payment."
    if result.warnings or result.estimator != "plain" or "pfd_avg" in result.metrics:
        note += " These are plain means, which make no allowance for an event that the run saw too seldom."
    return note


def _availability(result: RunResult) -> str:
    return "system_availability" if "system_availability" in result.periods[0].metrics else "availability"


def _range(spread: PeriodEstimate, digits: int) -> str:
    return f"{number(spread.quantiles[0.05].mean, digits)} to {number(spread.quantiles[0.95].mean, digits)}"


def _need(spread: PeriodEstimate) -> str:
    return f"{plus_minus(spread)} ({number(spread.quantiles[0.95].mean, 4)})"


def period_charts(result: RunResult) -> list[Chart]:
    if not result.periods:
        return []
    charts = [Chart("Cost by period", partial(_draw_costs, result))] if result["cost"].mean else []
    if any(period.metrics[_availability(result)].mean < 1 for period in result.periods):
        charts.append(Chart("Availability by period", partial(_draw_availability, result)))
    return charts


def _draw_ranges(axes: Axes, periods: tuple[Period, ...], name: str) -> None:
    lows, highs = ([period.metrics[name].quantiles[level].mean for period in periods] for level in (0.05, 0.95))
    axes.vlines([(p.start + p.end) / 2 for p in periods], lows, highs, INK, linewidth=1, label="nine in ten")


def _draw_costs(result: RunResult, axes: Axes) -> None:
    periods = result.periods
    costs = {name: np.array([period.metrics[name].mean for period in periods]) for name in periods[0].metrics}
    causes = sorted((name for name in costs if name.startswith("cost.")), key=lambda name: -costs[name].sum())
    layers = {name.removeprefix("cost.").removeprefix("equipment."): costs[name] for name in causes[:_MOST_CAUSES]}
    if causes[_MOST_CAUSES:]:
        layers["all others"] = np.sum([costs[name] for name in causes[_MOST_CAUSES:]], axis=0)
    middles, widths = [(p.start + p.end) / 2 for p in periods], [0.85 * (p.end - p.start) for p in periods]
    below = np.zeros(len(periods))
    for (name, heights), colour in zip(layers.items(), (*COLOURS[:_MOST_CAUSES], GREY), strict=False):
        axes.bar(middles, heights, widths, below, color=colour, label=label(name, 28))
        below = below + heights
    _draw_ranges(axes, periods, "cost")
    axes.set(xlabel=label(in_time("Time", result.scenario)), ylabel="Mean cost")
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.18), ncols=3)


def _draw_availability(result: RunResult, axes: Axes) -> None:
    periods, name = result.periods, _availability(result)
    means = [period.metrics[name] for period in periods]
    band(axes, [(p.start + p.end) / 2 for p in periods], means, name="mean, 95% interval", marker="o")
    _draw_ranges(axes, periods, name)
    axes.set(xlabel=label(in_time("Time", result.scenario)), ylabel=name.replace("_", " ").capitalize())
    legend_above(axes)
