"""Lays out the tables and charts of a sweep."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError
from pmsim.phrases import setting
from pmsim.report.document import Chart, Document, Table, method_line, metric_label, path_label, settings_text
from pmsim.report.result import document_of
from pmsim.report.style import COLOURS, INK, MARKERS, label, whiskers
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import interval_of, mean_of, number, plus_minus
from pmsim.studies.evaluation.comparability import main_availability
from pmsim.studies.search.variables import takes_integers
from pmsim.studies.sweep.conclusions import conclusion
from pmsim.studies.sweep.result import Point, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Sweep)
def document(result: Sweep) -> Document:
    scenario, metric = result.scenario, result.metric
    points = [point for point in result.points if metric in point.metrics]
    availability = main_availability([scenario])
    beside = [
        name
        for name in ("failures", "failure_rate", "pfd_avg", availability, "production_availability")
        if all(name in point.metrics for point in points)
    ]
    others = [name for name in beside if name != metric and len({point.metrics[name].mean for point in points}) > 1]
    charts = []
    for name in [metric, *([availability] if availability in others else [])]:
        if len(result.paths) == 2:
            charts.append(
                Chart(f"{name} over both values", partial(_draw_map, result=result, points=points, metric=name))
            )
        if len(result.paths) == 1 or len(_levels(points, result.paths[1])) <= len(COLOURS):
            charts.append(
                Chart(f"{name}, with 95% intervals", partial(_draw_lines, result=result, points=points, metric=name))
            )
    method = method_line(points[0].replications, result.seed, result.engine, " at each point, on common random numbers")
    tables = [_points_table(result, points, others)]
    return Document(f"{scenario.name}: sweep", conclusion(result), tables, charts, result.notes, method, [scenario])


def _points_table(result: Sweep, points: list[Point], others: list[str]) -> Table:
    scenario, metric = result.scenario, result.metric
    columns = [(path_label(path, scenario), [setting(p.values[path]) for p in points]) for path in result.paths]
    columns.append((metric_label(metric, scenario), [mean_of(point.metrics[metric]) for point in points]))
    columns.append(("95% interval", [interval_of(point.metrics[metric]) for point in points]))
    if any(metric in point.exact for point in points):
        columns.append(("Exact", [number(point.exact.get(metric)) for point in points]))
    columns += [(name, [plus_minus(point.metrics[name]) for point in points]) for name in others]
    return Table.of_columns("Points", columns, (), "± gives the 95% interval." if others else "")


def _levels(points: list[Point], path: str) -> list[Any]:
    """The distinct values of a path, in order of size if they are all numbers."""
    values = list({repr(point.values[path]): point.values[path] for point in points}.values())
    return sorted(values) if _are_numbers(values) else values


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _draw_lines(axes: Axes, result: Sweep, points: list[Point], metric: str) -> None:
    across, *second = result.paths
    levels = _levels(points, across)
    numeric = _are_numbers(levels)
    spaced = (
        numeric
        and len(levels) > 2
        and levels[0] > 0
        and levels[-1] > 10 * levels[0]
        and levels[len(levels) // 2] < levels[-1] / 3
    )
    for index, fixed in enumerate([{second[0]: value} for value in _levels(points, second[0])] if second else [{}]):
        own = sorted(
            (p for p in points if all(p.values[k] == v for k, v in fixed.items())),
            key=lambda p: levels.index(p.values[across]),
        )
        x = [point.values[across] if numeric else levels.index(point.values[across]) for point in own]
        estimates, exact = [point.metrics[metric] for point in own], [point.exact.get(metric, np.nan) for point in own]
        colour, known = COLOURS[index], np.isfinite(exact).any()
        line = "-" if numeric and not known else ""
        name = settings_text(fixed) or "simulated"
        axes.errorbar(
            x,
            [e.mean for e in estimates],
            whiskers(estimates),
            fmt=MARKERS[index] + line,
            color=colour,
            markersize=4,
            label=label(name, 40),
        )
        if (
            known
            and numeric
            and not second
            and np.isfinite(exact).all()
            and not takes_integers(result.scenario, across, x[-1])
        ):
            x = np.union1d(x, (np.geomspace if spaced else np.linspace)(x[0], x[-1], 120)).tolist()
            exact = [_exact_at(result, {across: value}, metric) for value in x]
        if known:
            axes.plot(
                x,
                exact,
                "-" if numeric else "_",
                color=colour if second else INK,
                linewidth=1,
                markersize=20,
                label=None if index else "closed form",
            )
    if not numeric:
        axes.set_xticks(range(len(levels)), [label(setting(level), 16) for level in levels])
    axes.set(xlabel=label(path_label(across, result.scenario)), ylabel=label(metric_label(metric, result.scenario)))
    if spaced:
        axes.set_xscale("log")
    axes.legend()


def _exact_at(result: Sweep, values: dict[str, Any], metric: str) -> float:
    try:
        return exact_values(result.scenario.with_values(values)).values.get(metric, np.nan)
    except InputError:
        return np.nan


def _draw_map(axes: Axes, result: Sweep, points: list[Point], metric: str) -> None:
    across, up = (_levels(points, path) for path in result.paths)
    means, exact = np.full((2, len(up), len(across)), np.nan)
    for point in points:
        cell = up.index(point.values[result.paths[1]]), across.index(point.values[result.paths[0]])
        means[cell], exact[cell] = point.metrics[metric].mean, point.exact.get(metric, np.nan)
    image = axes.imshow(means, origin="lower", aspect="auto", cmap="cividis")
    axes.figure.colorbar(image, ax=axes, label=label(metric_label(metric, result.scenario)))
    if min(exact.shape) > 3 and _are_numbers(across + up) and np.isfinite(exact).all() and np.ptp(exact):
        axes.clabel(
            axes.contour(exact, 5, colors="white", linewidths=0.9), fontsize=8, fmt=lambda value: number(value, 4)
        )
        axes.set_title("Lines: the closed form", fontsize=9, fontweight="normal")
    row, column = np.unravel_index((np.nanargmax if metric in HIGHER_IS_BETTER else np.nanargmin)(means), means.shape)
    axes.plot(column, row, "*", color="white", markeredgecolor=INK, markersize=15)
    for axis, levels, path in zip((axes.xaxis, axes.yaxis), (across, up), result.paths, strict=True):
        places = range(0, len(levels), 1 + len(levels) // 9)
        axis.set_ticks(
            list(places),
            [label(number(v, 4) if isinstance(v := levels[place], float) else setting(v), 16) for place in places],
        )
        axis.set_label_text(label(path_label(path, result.scenario)))
    axes.grid(visible=False)
