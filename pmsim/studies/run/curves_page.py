"""A run's charts over time, each with its 95% error band: the system's curves, the units' curves and the PFD."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from pmsim.model.scenario import Scenario
from pmsim.report.document import Chart, in_time
from pmsim.report.style import BLUE, GREEN, RED, band, label, legend_above
from pmsim.results.curves import Curves, SystemCurves
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import number
from pmsim.studies.run.result import RunResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curve_charts(result: RunResult) -> list[Chart]:
    """The system's curves, if there is a system, and then the units'."""
    charts, scenario = [], result.scenario
    if system := result.system_curves:
        # A safety function's PFD curve shows the same, and far more precisely.
        if "downtime" in result.metrics and not result.pfd_curve:
            draw = partial(_draw_system_availability, scenario, system)
            charts.append(Chart("The system's availability over time", draw))
        charts.append(Chart("The system's reliability over time", partial(_draw_system_reliability, scenario, system)))
    if curves := result.curves:
        metrics = {"availability": "availability", "survival": "mission_success"}
        if shown := [curve for curve, metric in metrics.items() if result[metric].mean < 1]:
            title = f"The units' {' and '.join(shown)} over time"
            charts.append(Chart(title, partial(_draw_unit_shares, scenario, curves, shown)))
        charts.append(Chart("Mean cumulative failures", partial(_draw_failures, scenario, curves)))
    return charts


def pfd_charts(result: RunResult) -> list[Chart]:
    """A safety function's probability of failure on demand (PFD), with its average."""
    if not result.pfd_curve:
        return []
    return [Chart("The chance of failure on demand over time", partial(_draw_pfd, result), 3.0, is_wide=True)]


def _label_axes(axes: Axes, scenario: Scenario, quantity: str) -> None:
    axes.set(xlabel=label(in_time("Time", scenario)), ylabel=quantity)


def _draw_step_means(axes: Axes, times: Sequence[float], means: Sequence[Estimate]) -> None:
    """Draw the mean availability of each step of time. Unlike the values at `times`, it shows every outage."""
    corners = [time for step in pairwise(times) for time in step]
    band(axes, corners, [mean for mean in means for _ in range(2)], BLUE, "mean availability in each step of time")


def _draw_system_availability(scenario: Scenario, curves: SystemCurves, axes: Axes) -> None:
    _draw_step_means(axes, curves.times, curves.availability_between)
    _label_axes(axes, scenario, "Share of the time up")
    legend_above(axes)


def _draw_system_reliability(scenario: Scenario, curves: SystemCurves, axes: Axes) -> None:
    band(axes, curves.times, curves.reliability, BLUE, "no stop yet")
    if curves.function_reliability:
        band(axes, curves.times, curves.function_reliability, RED, "no downtime yet, hidden or not", linestyle="--")
    _label_axes(axes, scenario, "Probability")
    legend_above(axes)


def _draw_unit_shares(scenario: Scenario, curves: Curves, shown: list[str], axes: Axes) -> None:
    if "availability" in shown and curves.availability_between:
        _draw_step_means(axes, curves.times, curves.availability_between)
    elif "availability" in shown:
        # A checkpoint from an earlier release has no means of steps.
        band(axes, curves.times, curves.availability, BLUE, "availability")
    if "survival" in shown:
        band(axes, curves.times, curves.survival, GREEN, "survival (no major failure)", linestyle="--")
    _label_axes(axes, scenario, "Share of units")
    legend_above(axes)


def _draw_failures(scenario: Scenario, curves: Curves, axes: Axes) -> None:
    band(axes, curves.times, curves.failures, BLUE, "failures")
    _label_axes(axes, scenario, "Failures")


def _draw_pfd(result: RunResult, axes: Axes) -> None:
    assert result.pfd_curve
    average = result["pfd_avg"].mean
    band(axes, result.pfd_curve.times, result.pfd_curve.pfd, name="PFD, with 95% intervals", linewidth=1)
    axes.axhline(average, color=RED, linestyle="--", label=f"PFDavg {number(average, 3)}")
    _label_axes(axes, result.scenario, "PFD")
    axes.set_ylim(0, None)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
    legend_above(axes)
