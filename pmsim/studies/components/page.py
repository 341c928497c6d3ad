"""The tables and charts of a fit by component."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from pmsim.fitting.component import ComponentFit
from pmsim.fitting.parameter import trend_of
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREY, INK, ORANGE, RED, SKY, label, row_labels, rows_height, shortened
from pmsim.results.numbers import number
from pmsim.studies.components.conclusions import conclusion
from pmsim.studies.components.result import ComponentFits
from pmsim.studies.wording.log_tables import range_text, reading_table, repair_charts, repair_tables, with_range
from pmsim.studies.wording.predictive_check import check_charts, check_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_BARS = 40, 15
_VERDICTS = {
    "wears out": ("wears out: PM could pay", RED),
    "doubtful": ("may wear out: in doubt", ORANGE),
    "unclear": ("no clear wear", GREY),
    "improves": ("improves: PM cannot pay", BLUE),
    "unknown": ("too few failures to say", SKY),
}


@document_of.register(ComponentFits)
def document(result: ComponentFits) -> Document:
    components = list(result.components.values())
    tables = [
        reading_table(result.log),
        *repair_tables(result.repairs, result.log),
        _estimates(result),
        *check_tables(result.predictive_check, result.log),
        _ranking(result),
    ]
    totals = {
        "Repair cost in the log": [each.total_cost for each in components] if result.repairs.cost else [],
        in_time("Downtime in the log", result.scenario): [each.total_downtime for each in components]
        if result.repairs.time
        else [],
    }
    totals = {title: values for title, values in totals.items() if values}
    height = rows_height(min(len(components), _MOST_BARS))
    charts = [
        Chart(title, partial(_draw_totals, components, values), height)
        for title, values in (totals or {"Failures in the log": [each.failures for each in components]}).items()
    ]
    fitted = [each for each in components if each.model][:_MOST_BARS]
    if fitted:
        charts.append(Chart("Whether each wears out, with 95% intervals", partial(_draw_trends, fitted), height))
    charts += check_charts(result.predictive_check, result.log) + repair_charts(result.repairs, result.log)
    repairs = sorted({each.model.repair for each in components if each.model and not each.members})
    method = f"Maximum likelihood for each entry of '{result.by}'" + (
        f", under {' or '.join(repairs)} repair." if repairs else "."
    )
    return Document(
        f"Fit of {result.log.source}", conclusion(result), tables, charts, result.notes, method, [result.scenario]
    )


def _verdict(component: ComponentFit) -> str:
    text = _VERDICTS[component.wear][0]
    if component.wear_under_better_repair not in (None, component.wear):
        text += f" (--repair best: {component.wear_under_better_repair})"
    return text + (" *" if component.fails_a_check else "")


def _ranking(result: ComponentFits) -> Table:
    shown = list(result.components.values())[:_MOST_ROWS]
    columns = [
        ("Component", [shortened(each.name, 40) for each in shown]),
        ("Failures", [f"{each.failures:,}" for each in shown]),
    ]
    if result.repairs.cost:
        columns.append(("Cost", [number(each.total_cost, 3) for each in shown]))
    if result.repairs.time:
        columns.append((in_time("Downtime", result.scenario), [number(each.total_downtime, 3) for each in shown]))
    columns.append(("Trend with age", list(map(_verdict, shown))))
    notes = ["* It fails a check of the fit; see the notes."] if any(each.fails_a_check for each in shown) else []
    if len(shown) < len(result.components):
        notes.append(f"--csv and --json have all {len(result.components):,}.")
    measure = "cost" if result.repairs.cost else "downtime" if result.repairs.time else "failures"
    return Table.of_columns(
        f"Components, by their {measure} in the log", columns, (0, len(columns) - 1), " ".join(notes)
    )


def _estimates(result: ComponentFits) -> Table:
    shown = list(result.components.values())[:_MOST_ROWS]
    columns = [("Component", [shortened(each.name, 40) for each in shown])]
    text_columns = [0]
    if len({each.model.repair for each in shown if each.model}) > 1:
        columns.append(("Repair", [each.model.repair if each.model else "" for each in shown]))
        text_columns.append(1)
    names = list(dict.fromkeys(name for each in shown if each.model for name in each.parameters)) or ["", "Rate"]
    cells = [_parameter_cells(each, names) for each in shown]
    columns += [(name, [row[place] for row in cells]) for place, name in enumerate(names)]
    for key, title in (("duration", in_time("Mean repair time", result.scenario)), ("cost", "Mean cost")):
        quantities = [each.repairs.by_key().get(key) for each in shown]
        if any(quantities):
            columns.append((title, [with_range(quantity.mean) if quantity else "" for quantity in quantities]))
    return Table.of_columns("Estimates, with 95% intervals", columns, text_columns)


def _parameter_cells(component: ComponentFit, names: Sequence[str]) -> list[str]:
    if component.model:
        return [with_range(component.parameters[name]) if name in component.parameters else "" for name in names]
    rate = component.parameters["rate"]
    between = f"one in {number(1 / rate.estimate, 2)} ({range_text(1 / rate.high, 1 / rate.low, 2)})"
    return ["constant rate", between, *[""] * (len(names) - 2)]


def _draw_totals(components: Sequence[ComponentFit], values: Sequence[float | None], axes: Axes) -> None:
    pairs = [(value or 0.0, component) for value, component in zip(values, components, strict=True)]
    shown = sorted(pairs, key=lambda pair: -pair[0])[:_MOST_BARS]
    for verdict, (words, colour) in _VERDICTS.items():
        rows = [row for row, (_, component) in enumerate(shown) if component.wear == verdict]
        if rows:
            axes.barh(rows, [shown[row][0] for row in rows], color=colour, label=words)
    row_labels(axes, [shortened(component.name, 36) for _, component in shown])
    axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="lower right")


def _draw_trends(components: Sequence[ComponentFit], axes: Axes) -> None:
    name, _, flat = trend_of(components[0].parameters)
    for row, component in enumerate(components):
        trend, colour = trend_of(component.parameters)[1], _VERDICTS[component.wear][1]
        axes.plot([trend.low, trend.high], [row, row], color=colour)
        axes.plot(trend.estimate, row, "o", color=colour)
    axes.axvline(flat, color=INK, linewidth=0.8)
    row_labels(axes, [shortened(component.name, 36) for component in components])
    axes.set(xlabel=label(f"{name.capitalize()}: above {flat} it wears out"))
