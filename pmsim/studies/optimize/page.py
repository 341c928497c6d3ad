"""An optimisation as a document."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pmsim.report.document import Chart, Document, Table, conditioning_line, metric_label, path_label, short_path
from pmsim.report.result import document_of
from pmsim.report.style import GREEN, GREY, INK, RED, band, label
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import ESTIMATE_COLUMNS, cells, setting
from pmsim.studies.optimize.conclusions import conclusion
from pmsim.studies.optimize.result import Optimization, Profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Optimization)
def document(result: Optimization) -> Document:
    scenario, exact = result.scenario, result.method == "exact"
    settings = [
        [
            path_label(profile.variable.path, scenario),
            setting(result.typed[profile.variable.path]),
            _near(profile, result.typed[profile.variable.path]) if result.feasible else "none",
            _span(profile.variable.low, profile.variable.high),
        ]
        for profile in result.profiles
    ]
    named = {
        "with these settings": result.objective,
        "as given": result.current,
        "with no maintenance": result.no_maintenance,
    }
    outcomes = {
        f"{metric_label(result.metric, scenario)} {name}": each for name, each in named.items() if each
    } | result.constraints
    tables = [
        Table(
            "Settings",
            ["Path", "Best", "Within 1% of the best", "Searched"],
            settings,
            note="Each range holds the other settings at their best." if len(settings) > 1 else "",
        ),
        Table(
            "Outcome",
            ["", *(["Exact"] if exact else ESTIMATE_COLUMNS)],
            [[name, *cells(each)[: 1 if exact else 3]] for name, each in outcomes.items()],
        ),
    ]
    charts = [
        Chart(f"{result.metric} against {short_path(p.variable.path)}", partial(_draw, result=result, profile=p))
        for p in result.profiles
    ]
    method = f"{result.evaluations:,} settings tried " + (
        "on the closed form."
        if exact
        else (
            f"on common random numbers, seed {result.seed}; the winner run again with {result.replications:,} fresh"
            " replications."
        )
    )
    method += conditioning_line(result.conditioned)
    return Document(scenario.name, conclusion(result), tables, charts, result.notes, method, [scenario])


def _span(low: float, high: float) -> str:
    return setting(low) if low == high else f"{setting(low)} to {setting(high)}"


def _near(profile: Profile, best: float) -> str:
    low, high = profile.typed_near
    span = _span(min(low, best), max(high, best))
    return f"{span}, with gaps" if profile.gaps else span


def _draw(axes: Axes, result: Optimization, profile: Profile) -> None:
    variable, best = profile.variable, result.objective.mean
    band(
        axes,
        profile.values,
        profile.objective,
        name="closed form" if result.method == "exact" else "simulated",
        marker="o" if variable.whole else None,
    )
    if refused := [
        (x, e.mean) for x, e, ok in zip(profile.values, profile.objective, profile.feasible, strict=True) if not ok
    ]:
        axes.plot(*zip(*refused, strict=True), "x", color=GREY, markersize=5, label="breaks a constraint")
    if result.feasible:
        axes.axvspan(*profile.near, color=GREEN, alpha=0.15, label="within 1% of the best")
    axes.plot(result.best[variable.path], best, "*", color=RED, markersize=13, label="best", clip_on=False)
    means = [estimate.mean for estimate in profile.objective]
    if result.metric not in HIGHER_IS_BETTER and best > 0 and max(means) > 2.5 * best:
        axes.set_ylim(min(*means, best) * 0.9, 2.5 * best)
    if result.no_maintenance and (
        result.never_maintain or axes.get_ylim()[0] < result.no_maintenance.mean < axes.get_ylim()[1]
    ):
        axes.axhline(result.no_maintenance.mean, color=INK, linestyle="--", linewidth=1, label="no maintenance")
    axes.set(
        xlabel=label(path_label(variable.path, result.scenario)),
        ylabel=label(metric_label(result.metric, result.scenario)),
    )
    if variable.logarithmic and not variable.whole:
        axes.set_xscale("log")
    elif variable.whole:
        axes.locator_params(axis="x", integer=True)
    axes.legend()
