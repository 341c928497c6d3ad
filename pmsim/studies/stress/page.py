"""Lays out the tables and charts of a stress test."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pmsim.phrases import setting
from pmsim.report.document import Chart, Document, Table, conditioning_line, metric_label, settings_text
from pmsim.report.plain_names import plain_name
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, COLOURS, INK, ORANGE, label, row_labels, rows_height, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.numbers import MISSING, interval_of, mean_of, number, percent, plus_minus
from pmsim.studies.evaluation.comparability import availability_title
from pmsim.studies.search.variables import value_or_none
from pmsim.studies.stress.advice_text import advice
from pmsim.studies.stress.conclusions import assumed_ranges_note, budget_text, findings, share_of
from pmsim.studies.stress.result import StressCase, StressTest
from pmsim.studies.stress.uncertainty import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _MOST_SETTINGS = 12, 3


@document_of.register(StressTest)
def document(result: StressTest) -> Document:
    scenario, uncertainty = result.scenarios[0], result.uncertainty
    tables, charts = [], []
    moved = [case for pair in result.tornado for case in pair]
    if moved:
        note = "± gives the 95% interval."
        if any(case.regret for case in (result.base, *moved)):
            note = f"Regret is what this policy costs beyond the one re-optimised for that case. {note}"
        if any(each.is_assumed for each in result.inputs):
            note += " " + " ".join(assumed_ranges_note(result))
        tables.append(_cases_table("One input at a time", result, [result.base, *moved], note))
        charts.append(
            Chart(
                "One input at a time" + _if_assumed(result),
                lambda axes: _draw_tornado(axes, result),
                rows_height(min(len(result.tornado), _MOST_BARS)) + 0.3,
            )
        )
    if result.wrong_models:
        tables.append(_cases_table("A wrong model", result, result.wrong_models, _idle_note(result)))
        charts.append(
            Chart(
                "A wrong model",
                lambda axes: _draw_wrong_models(axes, result),
                rows_height(len(result.wrong_models)) + 0.3,
            )
        )
    if uncertainty:
        tables += _uncertainty_tables(result, uncertainty)
        charts.append(
            Chart(
                "All inputs uncertain at once" + _if_assumed(result),
                lambda axes: _draw_distributions(axes, result, uncertainty),
            )
        )
        charts.append(Chart("What drives that uncertainty", lambda axes: _draw_drivers(axes, uncertainty)))
    if result.break_evens:
        rows = [
            [
                plain_name(each.path),
                number(each.assumed, 4),
                mean_of(each.value) if each.value else "none",
                interval_of(each.value) if each.value else "",
                " to ".join(number(end, 3) for end in each.searched),
            ]
            for each in result.break_evens
        ]
        tables.append(
            Table(
                f"Where the ranking against '{result.rival}' flips",
                ["Input", "As given", "Break-even", "95% interval", "Searched"],
                rows,
            )
        )
    method = (
        f"Closed forms where they apply; otherwise {result.replications:,} replications in each case, seed"
        f" {result.seed}.{conditioning_line(result.conditioned)}"
    )
    title = f"{scenario.name}: stress test"
    return Document(title, findings(result), tables, charts, result.notes, method, result.scenarios, advice(result))


def _if_assumed(result: StressTest) -> str:
    assumed = [each.is_assumed for each in result.inputs]
    if not any(assumed):
        return ""
    return ", over assumed ranges" if all(assumed) else ", over partly assumed ranges"


def _cases_table(title: str, result: StressTest, cases: Sequence[StressCase], note: str = "") -> Table:
    columns = [("Case", [plain_name(case.name) for case in cases])]
    if any(case.value is not None for case in cases):
        columns.append(("Value", ["" if case.value is None else number(case.value, 4) for case in cases]))
    columns.append((metric_label(result.metric, result.scenarios[0]), [mean_of(case.objective) for case in cases]))
    columns.append(("Change", [share_of(case.change, result.base.objective, signed=True) for case in cases]))
    if any(case.availability.mean < 1 for case in cases):
        columns.append(
            (availability_title(result.scenarios).capitalize(), [mean_of(case.availability) for case in cases])
        )
    if any(case.regret for case in cases):
        columns.append(("Regret", [share_of(w.regret, w.objective) if w.regret else MISSING for w in cases]))
        columns.append(("Better settings", [_better_settings(result, case) for case in cases]))
        return Table.of_columns(title, columns, (0, len(columns) - 1), note)
    return Table.of_columns(title, columns, note=note)


def _better_settings(result: StressTest, case: StressCase) -> str:
    """The settings that re-optimising changed, if that clearly paid."""
    if not (case.reoptimised and case.regret and case.regret.low > 0):
        return ""
    scenario = result.scenarios[0]
    changed = [(path, value) for path, value in case.reoptimised.items() if value != value_or_none(scenario, path)]
    more = f", and {len(changed) - _MOST_SETTINGS} more" if len(changed) > _MOST_SETTINGS else ""
    return settings_text(dict(changed[:_MOST_SETTINGS])) + more


def _idle_note(result: StressTest) -> str:
    idle = "; ".join(result.idle_models)
    return f"These are left out, since they do not apply to this policy or change nothing: {idle}." if idle else ""


def _chance(estimate: Estimate | None) -> str:
    return (
        f"{percent(estimate.mean, 2)} ({100 * estimate.low:.0f} to {100 * estimate.high:.0f})" if estimate else MISSING
    )


def _uncertainty_tables(result: StressTest, uncertainty: Uncertainty) -> list[Table]:
    outlooks, metric = list(uncertainty.outlooks.values()), result.metric
    settings = result.scenarios[0].stress
    budget = budget_text(result, uncertainty) + ("" if settings.budget else " (assumed)")
    target = setting(uncertainty.availability) + ("" if settings.availability else " (assumed)")
    lines = {
        f"Mean {metric}": [plus_minus(each.mean) for each in outlooks],
        **{
            f"{percent(q)} quantile of expected {metric}": [plus_minus(each.quantiles[q]) for each in outlooks]
            for q in outlooks[0].quantiles
        },
        "Standard deviation due to the inputs": [plus_minus(each.input_sd) for each in outlooks],
        "Simulation noise in one case": [number(each.noise_sd, 2) for each in outlooks],
        f"Chance that expected {uncertainty.budget_metric} exceeds {budget}": [
            _chance(each.expected_over_budget) for each in outlooks
        ],
    }
    if outlooks[0].over_budget:
        lines[f"Chance that actual cost exceeds {budget}"] = [_chance(each.over_budget) for each in outlooks]
    if uncertainty.availability is not None:
        availability = availability_title(result.scenarios)
        expected = [_chance(each.expected_below_availability) for each in outlooks]
        lines[f"Chance that expected {availability} is under {target}"] = expected
        if not any(isinstance(scenario.run.horizon, str) for scenario in result.scenarios):
            actual = [_chance(each.below_availability) for each in outlooks]
            lines[f"Chance that actual {availability} is under {target}"] = actual
    if len(uncertainty.by_robustness) > 1:
        ranked = [None if name in uncertainty.barred else each for name, each in uncertainty.outlooks.items()]
        lines["Share of cases in which it is best"] = [
            _chance(each.best_share) if each else "barred" for each in ranked
        ]
        lines["95% quantile of its loss to the best"] = [
            plus_minus(each.worst_regret) if each else "barred" for each in ranked
        ]
    note = f"{uncertainty.worlds} cases of {uncertainty.replications:,} replications each, with 95% intervals."
    if not settings.budget:
        note += " Without stress.budget, the budget is a fifth above the expected value."
    if uncertainty.availability and not settings.availability:
        note += " Without stress.availability, the target allows a fifth more downtime."
    if len({scenario.run.horizon for scenario in result.scenarios}) > 1:
        note += " A policy with another horizon is held to the same budget per unit of time."
    ranges = {each.path: each for each in result.inputs}
    drivers = [
        [
            plain_name(path),
            path,
            number(ranges[path].value, 4),
            f"{number(ranges[path].low, 4)} to {number(ranges[path].high, 4)}"
            + (" (assumed)" if ranges[path].is_assumed else ""),
            share_of(share, Estimate.exact(1)),
        ]
        for path, share in uncertainty.drivers.items()
    ]
    return [
        Table(
            "All inputs uncertain at once",
            ["", *uncertainty.outlooks],
            [[name, *row] for name, row in lines.items()],
            note=note,
        ),
        Table(
            "What drives that uncertainty",
            ["Input", "Path", "As given", "Range", "Share of variance"],
            drivers,
            (0, 1),
            note="The shares come from a linear fit; the rest is curvature and interaction.",
        ),
    ]


def _draw_tornado(axes: Axes, result: StressTest) -> None:
    pairs = result.tornado[:_MOST_BARS]
    series = {"input low": [low.change for low, _ in pairs], "input high": [high.change for _, high in pairs]}
    names = [f"{plain_name(low.name)} ({number(low.value, 3)}, {number(high.value, 3)})" for low, high in pairs]
    _draw_bars(axes, names, series, result.base.objective.mean, metric_label(result.metric, result.scenarios[0]))


def _draw_wrong_models(axes: Axes, result: StressTest) -> None:
    cases = result.wrong_models
    series = {"change": [case.change for case in cases]}
    if any(case.regret for case in cases):
        series["regret"] = [case.regret or Estimate.exact(0) for case in cases]
    title = "Difference in " + metric_label(result.metric, result.scenarios[0])
    _draw_bars(axes, [case.name for case in cases], series, 0.0, title)


def _draw_bars(axes: Axes, names: list[str], series: dict[str, list[Estimate]], origin: float, title: str) -> None:
    """Draw one or two bars in each row, starting from `origin`."""
    for index, (name, points) in enumerate(series.items()):
        rows = np.arange(len(names)) + 0.36 * (index - (len(series) - 1) / 2)
        bars = axes.barh(rows, [point.mean for point in points], 0.36, origin, xerr=whiskers(points), label=name)
        for bar in bars:
            bar.set(facecolor=(BLUE, ORANGE)[index], hatch="///" if index else "", edgecolor="white", linewidth=0)
    row_labels(axes, names)
    axes.axvline(origin, color=INK, linewidth=1)
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(label(title))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def _draw_distributions(axes: Axes, result: StressTest, uncertainty: Uncertainty) -> None:
    for index, (name, outlook) in enumerate(uncertainty.outlooks.items()):
        axes.ecdf(
            outlook.values,
            color=COLOURS[index % len(COLOURS)],
            linestyle=("-", "--", "-.")[index % 3],
            label=label(name, 28),
        )
    budget = "budget" if result.scenarios[0].stress.budget else "assumed budget"
    axes.axvline(uncertainty.expected_limit, color=INK, linestyle=":", label=budget)
    axes.locator_params(axis="x", nbins=5)
    axes.set(
        xlabel=label("Expected " + metric_label(result.metric, result.scenarios[0])),
        ylabel="Share of cases at or below",
    )
    axes.legend(loc="upper left")


def _draw_drivers(axes: Axes, uncertainty: Uncertainty) -> None:
    paths, shares = zip(*list(uncertainty.drivers.items())[:7], strict=True)
    axes.barh(range(len(paths)), [share.mean for share in shares], 0.6, xerr=whiskers(shares), color=BLUE)
    row_labels(axes, [plain_name(path) for path in paths])
    axes.set_xlabel("Share of the variance between cases")
