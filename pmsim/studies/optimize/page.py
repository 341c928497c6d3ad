"""Lays out the tables and charts of an optimisation."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pmsim.phrases import counted, setting
from pmsim.report.document import Chart, Document, Table, conditioning_line, metric_label, path_label
from pmsim.report.plain_names import plain_name
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREEN, GREY, INK, RED, band, label, row_labels, rows_height, whiskers
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import ESTIMATE_COLUMNS, cells, mean_of, number, plus_minus
from pmsim.studies.optimize.conclusions import advice, findings, task_title
from pmsim.studies.optimize.result import Optimization, Profile
from pmsim.studies.search.variables import Choice, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHARTS = 8
_MOST_COLUMNS = 5


@document_of.register(Optimization)
def document(result: Optimization) -> Document:
    scenario, exact = result.scenario, result.method == "exact"
    settings = [
        [
            path_label(profile.variable.path, scenario),
            setting(result.typed[profile.variable.path]),
            _near(profile, result.typed[profile.variable.path]) if result.feasible else "none",
            _searched(profile.variable),
        ]
        for profile in result.profiles
    ]
    named = {
        "as advised": result.advice and result.advice.objective,
        "with these settings": None if _advises_the_best(result) else result.objective,
        "as given": result.advice.current if result.advice else result.current,
        "with no maintenance": result.no_maintenance,
    }
    limits = result.advice.constraints if result.advice else result.constraints
    outcomes = {f"{metric_label(result.metric, scenario)} {name}": each for name, each in named.items() if each} | {
        str(limit): value for limit, value in limits.items()
    }
    is_exact = exact and not any(each.se for each in outcomes.values())
    tables = [
        Table(
            "Settings",
            ["Path", "Best", "Within 1% of the best", "Searched"],
            settings,
            note=_note_on_ranges(result),
        ),
        Table(
            "Outcome",
            ["", *(["Exact"] if is_exact else ESTIMATE_COLUMNS)],
            [[name, *cells(each)[: 1 if is_exact else 3]] for name, each in outcomes.items()],
        ),
    ]
    tables = [table for table in (*tables, _tasks_table(result), *_trade_off_tables(result)) if table.rows]
    charts = [Chart("What more availability costs", partial(_draw_trade_off, result))] if result.trade_off else []
    charted = sorted(result.profiles, key=_spread, reverse=True)[:_MOST_CHARTS]
    charts += [
        Chart(plain_name(p.variable.path), partial(_draw, result=result, profile=p))
        for p in result.profiles
        if p in charted
    ]
    if not (result.profiles or result.partial):
        points = {name: each for name, each in named.items() if each}
        charts.append(Chart("Outcome, with 95% intervals", partial(_draw_outcomes, result, points), rows_height(3)))
    method = f"{counted(result.evaluations, 'setting')} tried " + (
        "on the closed form."
        if exact
        else (
            f"on common random numbers, seed {result.seed}; the proposal run beside the given scenario with"
            f" {result.replications:,} fresh replications."
        )
    )
    if result.partial and not exact:
        method = f"{result.evaluations:,} settings tried on common random numbers, seed {result.seed}."
    method += conditioning_line(result.conditioned)
    return Document(scenario.name, findings(result), tables, charts, result.notes, method, [scenario], advice(result))


def _advises_the_best(result: Optimization) -> bool:
    return result.advice is not None and result.advice.objective == result.objective


def _spread(profile: Profile) -> float:
    """How much the objective varies along a profile."""
    means = [estimate.mean for estimate in profile.objective]
    return max(means) - min(means)


def _note_on_ranges(result: Optimization) -> str:
    if not result.by_parts:
        return "Each range holds the other settings at their best." if len(result.profiles) > 1 else ""
    return (
        "Within a task's range, the cost of its own equipment or failure modes is within 1% of its best. The ranges are"
        " narrowed until the whole cost is too, with all tasks at their low ends or all at their high ends. A task's"
        " chart leaves out its effect on the rest."
    )


def _searched(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return ", ".join(map(setting, variable.values))
    return _span(variable.low, variable.high)


def _tasks_table(result: Optimization) -> Table:
    verdicts = {True: "pays", False: "does not pay", None: "too close to call"}
    rows = [
        [task_title(path, benefit), plus_minus(benefit.gain), "held" if benefit.held else verdicts[benefit.pays]]
        for path, benefit in result.tasks.items()
    ]
    titles = ["Task", f"Gain in {metric_label(result.metric, result.scenario)}", ""]
    note = "Each gain compares the best settings with and without the tasks in its row."
    if result.advice and result.advice.drops:
        note += " Tasks are dropped one at a time, and the rest are then evaluated again."
    if any(benefit.held for benefit in result.tasks.values()):
        note += " The gain of a held task leaves out the harm that it prevents, which has no price."
    return Table("Whether each task pays", titles, rows, (0, 2), note)


def _trade_off_tables(result: Optimization) -> list[Table]:
    options = result.trade_off
    if not options:
        return []
    places = sorted({round(step * (len(options) - 1) / (_MOST_COLUMNS - 1)) for step in range(_MOST_COLUMNS)})
    shown = [options[place] for place in places]
    rows = [
        [metric_label(result.metric, result.scenario), *(mean_of(option.cost) for option in shown)],
        ["  std. error", *(number(option.cost.se, 2) for option in shown)],
        [result.traded.replace("_", " "), *(mean_of(option.availability) for option in shown)],
        ["  std. error", *(number(option.availability.se, 2) for option in shown)],
    ]
    for path in options[0].settings:
        values = [option.settings[path] for option in shown]
        if len(set(values)) > 1:
            rows.append([path_label(path, result.scenario), *(number(value, 4) for value in values)])
    titles = ["", *(str(place + 1) for place in places)]
    note = "These are the best of the settings tried, numbered as in the chart. --json gives them all."
    return [Table("From the cheapest to the most available", titles, rows, note=note)]


def _draw_trade_off(result: Optimization, axes: Axes) -> None:
    costs, shares = [each.cost for each in result.trade_off], [each.availability for each in result.trade_off]
    x, y = [share.mean for share in shares], [cost.mean for cost in costs]
    axes.errorbar(x, y, whiskers(costs), whiskers(shares), "o-", color=BLUE, markersize=4, label="95% intervals")
    for place, point in enumerate(zip(x, y, strict=True), 1):
        axes.annotate(str(place), point, (-9, 5), textcoords="offset points", fontsize=8)
    limited = (estimate for text, estimate in result.constraints.items() if text.startswith(result.traded))
    axes.plot(
        next(limited, result.availability).mean, result.objective.mean, "*", color=RED, markersize=13, label="best"
    )
    axes.locator_params(axis="x", nbins=5)
    axes.set(xlabel=label(result.traded.replace("_", " ")), ylabel=label(metric_label(result.metric, result.scenario)))
    axes.legend(loc="upper left")


def _draw_outcomes(result: Optimization, points: dict[str, Estimate], axes: Axes) -> None:
    """Draw the outcomes alone. This is the only chart if every variable was held."""
    means = [point.mean for point in points.values()]
    axes.errorbar(means, range(len(means)), xerr=whiskers(list(points.values())), fmt="o", color=BLUE, capsize=4)
    row_labels(axes, list(points))
    axes.set_xlabel(label(metric_label(result.metric, result.scenario)))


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
