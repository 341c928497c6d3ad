"""A fit, and a Bayesian update, as documents."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pmsim.analytic.search import Optimum
from pmsim.fitting.bayes import Posterior, summarise
from pmsim.fitting.decision import Decision
from pmsim.logs.log import END, PM, REPLACEMENT, Log, Vector
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.style import BLUE, GREY, RED, label
from pmsim.results.numbers import MISSING, counted, number
from pmsim.studies.fit.study import Fit, Parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _understood(log: Log) -> Table:
    facts = log.summary()
    rows = [["read", text] for text in log.reading]
    rows += [[name, f"{facts[name.lower()]:,}"] for name in ("units", "failures", "PMs", "replacements")]
    rows.append(["exposure", f"{number(log.exposure)} {log.time_unit}"])
    rows.append(["each unit ends at", "; ".join(f"{reason} ({count:,})" for reason, count in log.end_reasons.items())])
    return Table("What was understood", ["", ""], rows, (0, 1))


def _range(low: float, high: float, digits: int = 4) -> str:
    return f"{number(low, digits)} to {number(high, digits)}" if math.isfinite(low) else MISSING


def _cells(parameter: Parameter) -> list[str]:
    return [number(parameter.estimate), number(parameter.se, 3), _range(parameter.low, parameter.high)]


def document(result: Fit) -> Document:
    model = result.model
    parameters = [[name, *_cells(parameter), parameter.method] for name, parameter in result.parameters.items()]
    rivals = [
        [
            each.intensity,
            each.repair,
            each.pm,
            f"{each.log_likelihood:.4f}",
            f"{each.aic:.2f}",
            "fitted" * ((each.intensity, each.repair, each.pm) == tuple(vars(model).values())),
        ]
        for each in result.comparison
    ]
    tables = [
        _understood(result.log),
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
            rivals,
            (0, 1, 2, 5),
        ),
        *([_decision_table(result.decision)] if result.decision else []),
    ]
    charts = [Chart("Mean cumulative failures: the log against the fit", lambda axes: _draw_cumulative(axes, result))]
    method = f"Maximum likelihood: {model.intensity} intensity, {model.repair} repair, {model.pm} PM."
    return Document(
        f"Fit of {result.log.source}", _conclusion(result), tables, charts, result.notes, method, [result.scenario]
    )


def _decision_table(decision: Decision) -> Table:
    rows = [
        [
            "delta method and bound (3.12)",
            _range(*decision.delta_interval, 5),
            "held fixed",
            number(decision.delta_loss, 3),
        ],
        [
            "parametric bootstrap",
            _range(*decision.bootstrap_interval, 5),
            _range(*decision.bootstrap_count),
            number(decision.bootstrap_loss, 3),
        ],
    ]
    note = (
        "The loss is the cost per unit of time that estimation adds. The delta method is blind to doubt"
        " about the number"
        f" of PMs, so prefer the bootstrap ({decision.resamples:,} simulated logs, seed {decision.seed})."
    )
    return Table(
        "How sure the best interval is, at 95%",
        ["Method", "Interval", "Number of PMs", "Loss at most"],
        rows,
        note=note,
    )


def _conclusion(result: Fit) -> list[str]:
    found = [
        f"{name} {number(p.estimate, 4)}" + f" ({_range(p.low, p.high, 3)})" * math.isfinite(p.low)
        for name, p in result.parameters.items()
    ]
    trend = result.trend
    verdict = (
        "shows no clear trend"
        if not trend.p_value < 0.05
        else f"finds that failures {'speed up' if trend.z > 0 else 'slow down'} with age"
    )
    sentences = [
        f"The fit gives {', '.join(found[:-1])} and {found[-1]}.",
        f"The Laplace test {verdict} (z = {number(trend.z, 3)}, p"
        f" {f'= {number(trend.p_value, 2)}' if not trend.p_value < 1e-9 else '< 1e-9'}).",
    ]
    if decision := result.decision:
        every = f"{number(decision.interval, 5)} {result.scenario.time_unit}".strip()
        plan = f"{counted(decision.count, 'PM')}, one every {every}" if decision.count else "no PM at all"
        sentences.append(f"At these costs the best plan is {plan}, for an expected {number(decision.cost)} per unit.")
    return sentences


def _fitted_cumulative(result: Fit) -> tuple[Vector, Vector]:
    """What Nelson's estimate should be if the fit is right: the fitted intensity, averaged over the units at risk."""
    likelihood, edges = result._likelihood, np.linspace(0, result._lives.lengths.max(), 201)
    spells, intensity = likelihood.spells, likelihood.intensity
    ages = likelihood.start_ages(likelihood.point[2:])
    renews = np.isin(spells.closers, [END, REPLACEMENT, *([PM] if result.model.pm == "perfect" else [])])
    firsts = np.maximum.accumulate(np.where(np.append(True, renews[:-1]), np.arange(len(renews)), 0))
    offsets, steps = spells.begins - spells.begins[firsts], []
    for start, end in pairwise(edges):
        low, high = np.maximum(start - offsets, spells.entries), np.minimum(end - offsets, spells.lengths)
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


def _policy(best: Optimum) -> str:
    if best.never_maintain:
        return "never to maintain"
    turn = f"replacement in place of PM number {best.count:g}" if best.count < math.inf else "no replacement"
    return f"a PM every {number(best.interval, 5)} and {turn}"


def posterior_document(result: Posterior) -> Document:
    beliefs = {"prior": result.prior, "posterior": result.belief}
    summaries = {when: summarise(belief) for when, belief in beliefs.items()}
    rows = [
        [f"{name}, {when}", *_cells(summary[name])]
        for name in ("shape", "coefficient")
        for when, summary in summaries.items()
    ]
    policies = [
        [when, number(best.interval), number(best.count), number(best.cost)]
        for when, best in zip(beliefs, (result.before, result.after), strict=True)
    ]
    tables = [
        _understood(result.log),
        Table("Beliefs", ["Parameter", "Mean", "Std. deviation", "95% credible interval"], rows),
        Table(
            "The best policy under each",
            ["Belief", in_time("Interval x", result.scenario), "Periods K", "Expected cost rate"],
            policies,
        ),
    ]

    def draw(axes: Axes) -> None:
        for (when, belief), colour, marker in zip(beliefs.items(), (GREY, BLUE), "so", strict=True):
            axes.plot(belief.shapes, belief.weights, marker=marker, markersize=4, color=colour, label=when)
        axes.set(xlabel="Shape", ylabel="Probability")
        axes.legend()

    sentences = [
        f"After this log, the best policy is {_policy(result.after)}, at a cost rate of {number(result.after.cost, 5)}."
    ]
    sentences.append(f"Under the prior it was {_policy(result.before)}.")
    method = "Park and Jun's conjugate update."
    return Document(
        f"Update with {result.log.source}",
        sentences,
        tables,
        [Chart("The belief about the shape", draw)],
        result.notes,
        method,
        [result.scenario],
    )
