"""The tables and charts of a fit."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pmsim.fitting.checks import FEWEST_FOR_BANDS, FEWEST_FOR_UNITS, SIGNIFICANCE_LEVEL, GoodnessOfFit, Heterogeneity
from pmsim.fitting.optimal_interval import OptimalInterval
from pmsim.fitting.turnbull import turnbull
from pmsim.logs.arrays import Vector
from pmsim.logs.log import END, PM, REPLACEMENT
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, RED, label
from pmsim.results.numbers import number
from pmsim.studies.fit.conclusions import conclusion
from pmsim.studies.fit.result import Fit
from pmsim.studies.wording.log_tables import parameter_cells, range_text, reading_table, repair_charts, repair_tables
from pmsim.studies.wording.predictive_check import check_charts, check_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Fit)
def document(result: Fit) -> Document:
    model = result.model
    parameters = [
        [name, *parameter_cells(parameter), parameter.method] for name, parameter in result.parameters.items()
    ]
    alternatives = [
        [
            each.intensity,
            *(_effect_name(kind, each.memory) for kind in (each.repair, each.pm)),
            f"{each.log_likelihood:.4f}",
            f"{each.aic:.2f}",
            "fitted"
            if vars(model).items() <= vars(each).items()
            else ""
            if each.has_estimate
            else "no finite estimate",
        ]
        for each in result.comparison
    ]
    tables = [
        reading_table(result.log),
        Table(
            "Estimates",
            ["Parameter", "Estimate", "Std. error", "95% interval", "Method"],
            parameters,
            (0, 4),
            "Standard errors come from the observed information.",
        ),
        Table(
            "Models, the best by AIC first",
            ["Intensity", "Repair", "PM", "Log-likelihood", "AIC", ""],
            alternatives,
            (0, 1, 2, 5),
        ),
        *([] if result.log.is_interval_censored else [_checks_table(result)]),
        *check_tables(result.predictive_check, result.log),
        *repair_tables(result.repairs, result.log),
        *([_decision_table(result.decision)] if result.decision else []),
    ]
    charts = [Chart("Mean cumulative failures: the log against the fit", lambda axes: _draw_cumulative(axes, result))]
    if result.log.is_interval_censored:
        has_whole_lives = model.repair == model.pm == "perfect" and not result._likelihood.spells.entries.any()
        chart = Chart("Share failed: the inspections against the fit", lambda axes: _draw_share_failed(axes, result))
        charts = [chart] if has_whole_lives else []
    charts += check_charts(result.predictive_check, result.log) + repair_charts(result.repairs, result.log)
    repair, pm = (_effect_name(kind, model.memory) for kind in (model.repair, model.pm))
    method = f"Maximum likelihood: {model.intensity} intensity, {repair} repair, {pm} PM."
    return Document(
        f"Fit of {result.log.source}", conclusion(result), tables, charts, result.notes, method, [result.scenario]
    )


def _effect_name(kind: str, memory: int | None) -> str:
    return f"ara-{memory}" if kind == "ara" else kind


def _checks_table(result: Fit) -> Table:
    bands, units = result.goodness_of_fit, result.heterogeneity
    rows = [
        ["failures come at the ages that the model expects", *_test_cells(bands)],
        ["the units are alike", *_test_cells(units)],
    ]
    note = (
        f"The first test needs {FEWEST_FOR_BANDS} failures; the second {FEWEST_FOR_UNITS}, in several repaired units."
    )
    return Table("Checks of the fit", ["Whether", "p", ""], rows, (0, 2), "" if bands and units else note)


def _test_cells(test: GoodnessOfFit | Heterogeneity | None) -> list[str]:
    if test is None:
        return ["", "not tested"]
    if test.p_value < SIGNIFICANCE_LEVEL:
        return [number(test.p_value, 2) if test.p_value > 1e-9 else "< 1e-9", "no"]
    return [number(test.p_value, 2), "doubtful" if test.p_value < 0.05 else "no evidence against"]


def _decision_table(decision: OptimalInterval) -> Table:
    rows = [
        [
            "delta method and bound (3.12)",
            range_text(*decision.delta_interval, 5),
            "held fixed",
            number(decision.delta_loss, 3),
        ],
        [
            "parametric bootstrap",
            range_text(*decision.bootstrap_interval, 5),
            range_text(*decision.bootstrap_count),
            number(decision.bootstrap_loss, 3),
        ],
    ]
    note = (
        "The loss is the cost per unit of time that estimation error adds. The delta method ignores the uncertainty in"
        f" the number of PMs, so prefer the bootstrap ({decision.resamples:,} simulated logs,"
        f" seed {decision.seed})."
    )
    return Table(
        "Uncertainty of the best interval, at 95%",
        ["Method", "Interval", "Number of PMs", "Loss at most"],
        rows,
        note=note,
    )


def _fitted_cumulative(result: Fit) -> tuple[Vector, Vector]:
    """The mean cumulative function under the fit: the fitted intensity, averaged over the units at risk."""
    likelihood, edges = result._likelihood, np.linspace(0, result._lives.lengths.max(), 201)
    spells, intensity = likelihood.spells, likelihood.intensity
    ages = likelihood.start_ages(likelihood.point[2:])
    renews = np.isin(spells.closing_events, [END, REPLACEMENT, *([PM] if result.model.pm == "perfect" else [])])
    firsts = np.maximum.accumulate(np.where(np.append(True, renews[:-1]), np.arange(len(renews)), 0))
    offsets, ages = (spells.begins - spells.begins[firsts])[spells.observed_spells], ages[spells.observed_spells]
    steps = []
    for start, end in pairwise(edges):
        low, high = np.maximum(start - offsets, spells.entries), np.minimum(end - offsets, spells.exits)
        spans, low = (high - low)[high > low], (ages + low)[high > low]
        steps.append(intensity.hazard(low, spans).sum() / spans.sum() * (end - start) if len(spans) else 0.0)
    return edges, np.cumsum([0.0, *steps])


def _draw_cumulative(axes: Axes, result: Fit) -> None:
    curve, end = result.mean_cumulative, result._lives.lengths.max()
    times = [0, *curve.times, end]
    mean, low, high = ([0, *values, values[-1]] for values in (curve.mean, curve.low, curve.high))
    axes.fill_between(times, low, high, step="post", color=BLUE, alpha=0.18, linewidth=0)
    axes.step(times, mean, where="post", color=BLUE, label="Nelson's estimate, 95% band")
    axes.plot(*_fitted_cumulative(result), "--", color=RED, label="fitted model")
    unit = f" ({result.log.time_unit})" if result.log.time_unit else ""
    axes.set(xlabel=label(f"Running time since as good as new{unit}"), ylabel="Failures per unit")
    axes.legend(loc="upper left")


def _draw_share_failed(axes: Axes, result: Fit) -> None:
    ages, shares = turnbull(result._likelihood.spells)
    axes.plot(ages, shares, "o", color=BLUE, markersize=5 if len(ages) < 30 else 2, label="Turnbull's estimate")
    smooth = np.linspace(0, ages[-1], 200)
    axes.plot(
        smooth, -np.expm1(-result._likelihood.intensity.cumulative(smooth)), "--", color=RED, label="fitted model"
    )
    axes.set(xlabel=label(in_time("Age", result.scenario)), ylabel="Share failed")
    axes.legend(loc="upper left")
