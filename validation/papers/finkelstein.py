"""Finkelstein and Shafiee: Table 1, Example 3, and Figures 1 and 2."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import pmsim
from pmsim.analytic.finkelstein import LifeCycle, Mission
from pmsim.report.document import Chart
from pmsim.report.style import BLUE, GREY, RED
from validation.cells import Cell, Paper, Trial, reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MISSION = Mission(intensity=pmsim.Linear(slope=0.005), length=10, added=0.0018)


def life(p: float) -> LifeCycle:
    return LifeCycle(intensity=MISSION.intensity, major_probability=p, repair_cost=10, pm_cost=100)


def _table_1() -> list[Cell]:
    cells = []
    for row in reference("finkelstein_table1"):
        times = MISSION.best_times(int(row["pm_count"]))
        trial = Trial((MISSION.scenario(times),), "mission_success", sharp=not times)
        cells.append(
            Cell(f"n = {len(times)}", "success", row["printed_success"], MISSION.success(times), row["success"], trial)
        )
    return [*cells, Cell("target 0.9", "PMs", "10", MISSION.fewest_pms(0.9))]


def _whole_period(model: LifeCycle, interval: float) -> pmsim.Scenario:
    """What approximation (22) describes: one whole period, with the minor failures alone."""
    assert isinstance(model.major_probability, float)
    failure = {
        "intensity": pmsim.Linear(slope=0.005 * (1 - model.major_probability)),
        "repair": {"cost": model.repair_cost},
    }
    replacement = {"when": {"kind": "periodic", "interval": interval}, "cost": model.pm_cost}
    return pmsim.Scenario.from_dict({"failure": failure, "replacement": replacement, "run": {"horizon": "cycle"}})


def _example_3() -> list[Cell]:
    cells = []
    for row in reference("finkelstein_example3"):
        model, label, printed = life(float(row["p"])), f"p = {row['p']}", float(row["printed_a"])
        best, rough = model.optimum(), model.approximate_optimum()

        def trial(interval: float, metric: str = "cost_rate", model: LifeCycle = model) -> Trial:
            return Trial((model.scenario(interval),), metric, sharp=True)

        whole = Trial((_whole_period(model, rough.interval),), "cost_rate", sharp=True)
        life_cost = model.cost_rate(printed) * model.expected_life(printed)
        cells += [
            Cell(label, "a", row["printed_a"], best.interval, row["a"]),
            Cell(label, "cost rate", row["printed_cost_rate"], best.cost, row["cost_rate"], trial(best.interval)),
            Cell(
                label,
                "cost rate at the printed a",
                row["printed_cost_rate"],
                model.cost_rate(printed),
                row["cost_rate_at_printed_a"],
                trial(printed),
            ),
            Cell(
                label,
                "a life's cost there, (19)",
                f"{model.printed_cost(printed):.1f}",
                life_cost,
                None,
                trial(printed, "cost"),
            ),
            Cell(label, "approximate a", row["printed_a_approx"], rough.interval, row["a_approx"]),
            Cell(
                label, "approximate rate", row["printed_cost_rate_approx"], rough.cost, row["cost_rate_approx"], whole
            ),
            Cell(label, "rate without PM", None, model.rate_without_pm(), row["cost_rate_without_pm"], trial(math.inf)),
        ]
    return cells


def _draw_mission(axes: Axes) -> None:
    axes.plot([MISSION.success(MISSION.best_times(count)) for count in range(13)], "o-", color=BLUE, label="best times")
    axes.axhline(0.9, color=RED, linestyle="--", label="required")
    axes.axhline(MISSION.best_possible(), color=GREY, linestyle=":", label="limit")
    axes.set(xlabel="Number of PMs", ylabel="Chance of success")
    axes.legend(loc="lower right")


def _draw_rates(row: dict[str, str], axes: Axes) -> None:
    model, intervals = life(float(row["p"])), np.linspace(25, 220, 100)
    axes.plot(intervals, list(map(model.cost_rate, intervals)), color=BLUE, label="exact")
    axes.plot(
        intervals,
        [model.printed_cost(a) / model.expected_life(a) for a in intervals],
        ":",
        color=RED,
        label="(21) as printed",
    )
    axes.plot(
        intervals, list(map(model.approximate_cost_rate, intervals)), "--", color=GREY, label="approximation (22)"
    )
    axes.plot(float(row["printed_a"]), float(row["printed_cost_rate"]), "X", color=RED, label="printed optimum")
    axes.set(xlabel="PM interval a", ylabel="Cost rate")
    axes.legend()


def paper() -> Paper:
    charts = [Chart("Figure 1: mission success", _draw_mission)]
    charts += [
        Chart(f"Figure 2: the cost rate for p = {row['p']}", partial(_draw_rates, row))
        for row in reference("finkelstein_example3")
    ]
    found = Paper("finkelstein", "Finkelstein and Shafiee", {"Table 1": _table_1(), "Example 3": _example_3()}, charts)
    found.findings = [
        (
            "Example 3's exact optima follow neither from (21) as printed nor from its corrected form. The"
            " rate also tends"
            " to that without PM as a grows, where the text says that it grows without bound.",
            found.differing("Example 3", "cost rate", "a", "cost rate at the printed a")[::-1],
        ),
        (
            "The last term of equation (19) lacks the divisor 1 − S(a). The values marked printed are ours, from (19)"
            " as it stands.",
            found.differing("Example 3", "a life's cost there, (19)")[::-1],
        ),
        (
            "One of Example 3's approximate rates does not follow from (22).",
            found.differing("Example 3", "approximate rate"),
        ),
        (
            "Without PM the mission's chance is lower than the text says. Table 1 itself reproduces, once n"
            " PMs make n + 1"
            " stretches; equations (8) and (10) use n.",
            found.differing("Table 1", "success"),
        ),
    ]
    return found
