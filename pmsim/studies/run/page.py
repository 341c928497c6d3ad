"""Lays out the tables and charts of a run."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.errors import InputError
from pmsim.model.long_run import is_long_run
from pmsim.model.scenario import Scenario
from pmsim.report.document import Chart, Document, Table, conditioning_line, method_line, metric_label, over
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, INK, ORANGE, RED, band, label, row_labels, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import BY_WEIGHTED_RUN, METRICS
from pmsim.results.numbers import ESTIMATE_COLUMNS, cells, number, percent, plus_minus
from pmsim.results.sample import Sample
from pmsim.results.scenario_estimates import ScenarioEstimates
from pmsim.studies.evaluation.comparability import main_metric, reported
from pmsim.studies.run.conclusions import conclusion
from pmsim.studies.run.curves_page import curve_charts, pfd_charts
from pmsim.studies.run.logistics_page import logistics_charts, logistics_tables
from pmsim.studies.run.periods_page import period_charts, period_tables
from pmsim.studies.run.plant_page import equipment_table, plant_charts
from pmsim.studies.run.result import RunResult
from pmsim.studies.trace import page as trace_report
from pmsim.studies.trace.study import trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALWAYS = ("cost", "cost_rate", "failures", "failure_rate", "availability")
_MOST_ROWS = 20
_ESTIMATORS = {"control": " Control variates.", "rare": " Major failures estimated from exposure."}


@document_of.register(RunResult)
def document(result: RunResult) -> Document:
    scenario, cost = result.scenario, result[reported("cost", result.scenario)]
    shown = {name: e for name, e in result.metrics.items() if name in _ALWAYS or e.high or (e.mean and e.high != 0)}
    if "mission_success" in shown and result["mission_success"].low == 1:
        del shown["mission_success"]
    tables = [
        Table(
            "Metrics", ["Metric", *ESTIMATE_COLUMNS], [[metric_label(n, scenario), *cells(e)] for n, e in shown.items()]
        )
    ]
    if result.equipment:
        tables.append(equipment_table(result))
    tables += [*period_tables(result), *logistics_tables(result)]
    if cost.mean:
        largest, note = _largest(result.cost_by_cause, "causes")
        causes = [[name, *cells(each), percent(each.mean / cost.mean)] for name, each in largest.items()]
        title = f"Cost by cause, {over(scenario)}" if is_long_run(scenario) else "Cost by cause"
        tables.append(Table(title, ["Cause", *ESTIMATE_COLUMNS, "Share"], causes, note=note))
    if cost.mean and result.cost_quantiles:
        spread = [
            [f"{percent(level)} quantile", *cells(result.cost_quantiles[level])] for level in (0.05, 0.5, 0.95, 0.99)
        ]
        spread.append(["mean of the worst 5% (CVaR)", *cells(result.cost_cvar[0.95])])
        tables.append(Table("The cost of a single replication", ["", *ESTIMATE_COLUMNS], spread))
    if any(turns.mean for turns in result.superseded.values()):
        most_lost, note = _largest(result.superseded, "tasks")
        turns = [[path, plus_minus(result.jobs[path]), plus_minus(lost)] for path, lost in most_lost.items()]
        tables.append(Table("Each task's turns", ["Task", "Done", "Superseded"], turns, note=note))
    method = method_line(result.replications, result.seed, result.engine) + _estimators_used(result)
    return Document(scenario.name, conclusion(result), tables, _charts(result), result.notes, method, [scenario])


def _estimators_used(result: RunResult) -> str:
    estimates, text = result._sample.estimates(), ""
    if all(found.metric in BY_WEIGHTED_RUN for found in estimates.disagreements):
        text = _ESTIMATORS.get(result.estimator, "") + conditioning_line(result.conditioned)
    if estimates.is_weighted("pfd_avg"):
        text += " PFDavg comes from a second run with importance sampling, and system_availability is 1 − PFDavg."
    if estimates.is_weighted("function_losses"):
        text += " The losses of the function come from the weighted run."
    return text


def _largest(estimates: dict[str, Estimate], what: str) -> tuple[dict[str, Estimate], str]:
    """The estimates to show: all if there are few, or else the largest, with a note that says so."""
    if len(estimates) <= _MOST_ROWS:
        return estimates, ""
    ranked = sorted(estimates.items(), key=lambda item: -item[1].mean)[:_MOST_ROWS]
    return dict(ranked), f"The largest {_MOST_ROWS} of {len(estimates)} {what}; --json has them all."


def replay_charts(scenario: Scenario, seed: int) -> list[Chart]:
    """The charts of the first replication, which is replayed only if they are drawn."""

    def replay(draw: Callable[..., None], axes: Axes) -> None:
        try:
            draw(axes, trace(scenario, seed=seed))
        except InputError:
            axes.text(0.5, 0.5, "Too many events to draw", ha="center", transform=axes.transAxes)

    return trace_report.drawings(scenario, lambda draw: partial(replay, draw))


def _charts(result: RunResult) -> list[Chart]:
    scenario, metric = result.scenario, main_metric(result.scenario)
    charts = [*pfd_charts(result), *period_charts(result), *logistics_charts(result), *plant_charts(result)]
    charts.sort(key=lambda chart: not chart.is_wide)
    charts += [*curve_charts(result), *replay_charts(scenario, result.seed)]
    if result._mean("cost"):
        charts += [cost_distribution(scenario, result._sample)] if result.cost_quantiles else []
        charts.append(Chart("Cost by cause, with 95% intervals", lambda axes: _draw_causes(axes, result)))
    if result._sample.convergence:
        charts.append(convergence(scenario, result._sample, metric))
    return charts


def cost_distribution(scenario: Scenario, sample: Sample) -> Chart:
    return Chart("The distribution of cost", lambda axes: _draw_costs(axes, scenario, sample))


def _draw_costs(axes: Axes, scenario: Scenario, sample: Sample) -> None:
    (histogram,) = sample.histograms
    values, shares = histogram.sums / histogram.counts, histogram.counts / histogram.count
    distinct, where = np.unique(np.array([float(f"{value:.10g}") for value in values]), return_inverse=True)
    if len(distinct) <= 120:
        axes.vlines(distinct, 0, np.bincount(where, shares), BLUE, linewidth=min(8, 250 / len(distinct)))
    else:
        axes.hist(np.minimum(values, histogram.quantile(0.9995).mean), 50, weights=shares, color=BLUE)
    marks = (
        ("mean", sample.estimates().estimate("cost"), INK, "-"),
        ("95% quantile", histogram.quantile(0.95), ORANGE, "--"),
    )
    for name, estimate, colour, dashes in (*marks, ("CVaR 95%", histogram.tail_mean(0.95), RED, ":")):
        axes.axvline(estimate.mean, color=colour, linestyle=dashes, label=f"{name} {number(estimate.mean, 4)}")
    axes.set(xlabel=label(f"Cost {over(scenario)}"), ylabel="Share of replications", ylim=(0, None))
    axes.locator_params(axis="x", nbins=5)
    axes.legend()


def _draw_causes(axes: Axes, result: RunResult) -> None:
    names, parts = zip(*sorted(result.cost_by_cause.items(), key=lambda item: -item[1].mean)[:10], strict=True)
    axes.barh(range(len(parts)), [part.mean for part in parts], 0.6, xerr=whiskers(parts), color=BLUE)
    row_labels(axes, [name.removeprefix("equipment.") for name in names])
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel(label(f"Cost {over(result.scenario)}"))


def convergence(scenario: Scenario, sample: Sample, metric: str, exact: float | None = None) -> Chart:
    """A chart of the estimate against the number of replications, with the exact value if there is one."""

    def draw(axes: Axes) -> None:
        from pmsim.analytic.forms import exact_values

        steps = [*(moments for moments in sample.convergence if moments.count < sample.count), sample.moments]
        rare = sample.estimates().rare_events
        points = [
            ScenarioEstimates(m, "0/", [event.in_first(m.count) for event in rare]).estimate(metric) for m in steps[:-1]
        ]
        last = sample.estimates().estimate(metric)
        band(axes, [moments.count for moments in steps], [*points, last], name="estimate, 95% interval")
        if sample.estimates().undersampled(metric) and METRICS[metric].dimension == "money":
            # The first intervals are far wider than the last, which must stay readable.
            axes.set_ylim(0, 2 * last.high)
        value = exact_values(scenario).values.get(metric) if exact is None else exact
        if value is not None:
            axes.axhline(value, color=RED, linestyle="--", label=f"exact {number(value)}")
        axes.set(xscale="log", xlabel="Replications", ylabel=label(metric_label(metric, scenario)))
        axes.legend()

    return Chart("Convergence", draw)
