"""The tables of a run's inspections, crews and parts, and the chart that splits its downtime by cause."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pmsim.model.long_run import is_long_run
from pmsim.model.scenario import uses_conditions, uses_logistics
from pmsim.report.document import Chart, Table, in_time, over
from pmsim.report.style import BLUE, ORANGE, label, row_labels, rows_height, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import plus_minus
from pmsim.studies.run.conclusions import WAITS, downtime_parts
from pmsim.studies.run.result import RunResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 20


def _table(title: str, noun: str, entries: Mapping[str, Mapping[str, Estimate]], columns: Mapping[str, str]) -> Table:
    """A table of `entries`, in descending order of the first column. `columns` maps each key to its title."""
    first = next(iter(columns))
    names = sorted(entries, key=lambda name: -entries[name][first].mean)[:_MOST_ROWS]
    rows = [[name, *(_cell(entries[name][key]) for key in columns)] for name in names]
    note = "± is half of the 95% interval."
    if len(entries) > len(names):
        note += f" These are the first {len(names)} of {len(entries)}; --json has them all."
    return Table(title, [noun, *columns.values()], rows, note=note)


def _cell(estimate: Estimate) -> str:
    return plus_minus(estimate) if estimate.mean else "none seen"


def logistics_tables(result: RunResult) -> list[Table]:
    tables, wait = [], in_time("Mean wait", result.scenario)
    if result.findings:
        found = {
            path.replace("inspection.", "", 1).removeprefix("equipment."): own | {"done": result.jobs[path]}
            for path, own in result.findings.items()
        }
        columns = {
            "done": "Done",
            "hidden_failures": "Hidden failures found",
            "defects": "Defects found",
            "tasks": "Tasks raised",
        }
        used = {
            key: title
            for key, title in columns.items()
            if key == "done" or any(own[key].mean for own in found.values())
        }
        tables.append(_table("The inspections", "Inspection", found, used))
    if result.crews:
        columns = {
            "jobs": "Jobs",
            "work": in_time("Work", result.scenario),
            "utilisation": "Utilisation on shift",
            "wait": wait,
        }
        tables.append(_table("The crews", "Crew", result.crews, columns))
    if called := {name: own for name, own in result.crews.items() if "calls" in own}:
        columns = {"calls": "Calls", "on_site": in_time("On site", result.scenario)}
        tables.append(_table("The call-outs", "Crew", called, columns))
    if result.parts:
        columns = {
            "used": "Used",
            "orders": "Orders",
            "on_hand": "Mean on hand",
            "stockouts": "Stock-outs",
            "wait": wait,
        }
        tables.append(_table("The parts", "Part", result.parts, columns))
    span = (
        f"The counts and the work are {over(result.scenario)}" if is_long_run(result.scenario) else "In one replication"
    )
    return [replace(table, note=f"{span}; {table.note}") for table in tables]


def logistics_charts(result: RunResult) -> list[Chart]:
    charts = []
    parts = downtime_parts(result)
    if len(parts) > 1 and (uses_conditions(result.scenario) or uses_logistics(result.scenario)):
        title = "What the downtime was spent on"
        charts.append(Chart(title, lambda axes: _draw_downtime(axes, result, parts), rows_height(len(parts))))
    return charts


def _draw_downtime(axes: Axes, result: RunResult, names: dict[str, Estimate]) -> None:
    parts, colours = list(names.values()), [ORANGE if name in WAITS else BLUE for name in names]
    axes.barh(range(len(parts)), [part.mean for part in parts], 0.6, xerr=whiskers(parts), color=colours)
    row_labels(axes, [name.removeprefix("downtime_").replace("_", "-") for name in names])
    axes.locator_params(axis="x", nbins=5)
    what = (
        "Share of the units' time" if is_long_run(result.scenario) else f"The units' downtime {over(result.scenario)}"
    )
    axes.set_xlabel(label(f"{what}, with 95% intervals"))
