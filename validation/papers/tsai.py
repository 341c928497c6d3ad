"""Tsai, Liu and Lio (2011): the fit to Table 1, and Tables 2 and 3."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

import pmsim
from pmsim.analytic.tsai import Warranty
from pmsim.io.scenarios import example_file
from pmsim.report.document import Chart
from pmsim.report.style import BLUE, RED
from validation.cells import Cell, Paper, Trial, reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRANSFORMER = Warranty(shape=1.988, scale=24844, length=1e5, repair_cost=15, pm_cost=1)
_RULE = 6400.0
"""The infinite-horizon interval, as the paper rounds it."""


def _plan_cells(label: str, row: dict[str, str], model: Warranty, fewest: int) -> tuple[list[Cell], pmsim.Scenario]:
    best = model.optimum(fewest)
    scenario = model.scenario(int(best.count), best.interval)
    cells = [
        Cell(label, "τ", row["printed_tau"], best.interval, row["tau"]),
        Cell(label, "PMs", None, best.count, row["pm_count"]),
        Cell(label, "cost", None, best.cost, row.get("cost"), Trial((scenario,), "cost", sharp=best.count > 100)),
    ]
    return cells, scenario


def _ratio(model: Warranty, interval: float, best: pmsim.Scenario, *, sharp: bool = False) -> Trial:
    return Trial((model.scenario(model.count_within(interval), interval), best), "cost", sharp=sharp)


def _table_2() -> list[Cell]:
    cells = []
    for row in reference("tsai_table2"):
        model = TRANSFORMER.replace(length=float(row["W"]))
        plan, scenario = _plan_cells(label := f"W = {model.length:g}", row, model, 0)
        found = pmsim.fit(
            example_file("transformer_log"), repair_cost=15, pm_cost=1, horizon=model.length, resamples=200
        )
        assert found.decision
        cells += [
            *plan,
            Cell(
                label,
                "Ratio",
                row["printed_ratio"],
                model.ratio_to_rule(_RULE),
                row["ratio"],
                _ratio(model, _RULE, scenario, sharp=True),
            ),
            Cell(label, "UB", row["printed_UB"], found.decision.delta_loss),
            Cell(label, "bootstrap bound", None, found.decision.bootstrap_loss),
        ]
    return cells


def _model(row: dict[str, str]) -> Warranty:
    shape, scale, length = (float(row[key]) for key in ("shape", "scale", "W"))
    terms = {
        "q": 1 - float(row.get("r", 1)),
        "per_age_removed": float(row.get("c1", 0)),
        "per_time": float(row.get("c2", 0)),
    }
    return Warranty(shape=shape, scale=scale, length=length, repair_cost=200, pm_cost=10, **terms)


def _table_3() -> list[Cell]:
    cells = []
    for row in reference("tsai_table3"):
        model = _model(row)
        plan, scenario = _plan_cells(
            label := ", ".join(f"{key} = {row[key]}" for key in ("r", "shape", "W", "c1")), row, model, 1
        )
        trial = Trial((model.scenario(0, math.inf), scenario), "cost")
        cells += [*plan, Cell(label, "R₁", row["printed_R1"], model.ratio_to_no_pm(), row["R1"], trial)]
    return cells


def _table_3_constant() -> list[Cell]:
    cells = []
    for row in reference("tsai_table3_constant_cost"):
        model = _model(row)
        plan, scenario = _plan_cells(label := f"shape = {row['shape']}, W = {row['W']}", row, model, 1)
        rule = model.infinite_horizon_interval()
        cells += [*plan, Cell(label, "τ, infinite horizon", row["printed_tau_infinite"], rule, row["tau_infinite"])]
        cells.append(
            Cell(label, "R₂", row["printed_R2"], model.ratio_to_rule(), row["R2"], _ratio(model, rule, scenario))
        )
    return cells


def _draw_cost(axes: Axes) -> None:
    intervals = np.linspace(4000, 10_000, 900)
    axes.plot(intervals, [TRANSFORMER.cost(TRANSFORMER.count_within(tau), tau) for tau in intervals], color=BLUE)
    axes.plot(6250, TRANSFORMER.optimum().cost, "*", color=RED, markersize=12, label="best, 6250 h")
    axes.axvline(_RULE, color=RED, linestyle="--", linewidth=1, label="infinite-horizon rule, 6400 h")
    axes.set(xlabel="PM interval (h)", ylabel="Expected cost over 100,000 h")
    axes.legend()


def _draw_ratios(axes: Axes) -> None:
    rows = reference("tsai_table3")
    lengths = [float(row["W"]) for row in rows]
    axes.plot(
        lengths,
        [float(row["printed_R1"]) / _model(row).ratio_to_no_pm() for row in rows],
        "o",
        color=BLUE,
        label="the 54 cells",
    )
    axes.plot([15e3, 30e3], [1 + 15 / 40, 1 + 30 / 40], color=RED, linewidth=1, label="1 + W/40,000")
    axes.set(xlabel="Warranty W (h)", ylabel="Printed R₁ over recomputed R₁")
    axes.legend()


def paper() -> Paper:
    fitted = pmsim.fit(example_file("transformer_log")).parameters
    table_1 = [
        Cell("fit", name, printed, fitted[name].estimate, known)
        for name, printed, known in (("shape", "1.988", "2.009047"), ("scale", "24844", "24618.43"))
    ]
    tables = {
        "Table 1": table_1,
        "Table 2": _table_2(),
        "Table 3": _table_3(),
        "Table 3, constant PM cost": _table_3_constant(),
    }
    charts = [
        Chart("The transformer warranty's cost", _draw_cost),
        Chart("Table 3's R₁ is off by one factor", _draw_ratios),
    ]
    found = Paper("tsai", "Tsai, Liu and Lio", tables, charts)
    found.findings = [
        (
            "Every printed R₁ of Table 3 is too high by the factor 1 + W/40,000, as if the baseline had priced a repair"
            " higher. In the first two rows no PM is cheaper than the printed plan. The intervals τ all reproduce, with"
            " a = 10 and a repair cost of 200 where the text says a = 20.",
            found.differing("Table 3", "R₁"),
        ),
        (
            "Table 2's Ratio does not follow from the cost (2.3). Its intervals τ all do.",
            found.differing("Table 2", "Ratio"),
        ),
        (
            "Table 2's UB does not follow from (3.12). With perfect PM at a constant cost the best interval"
            " is W/(m + 1)"
            " whatever the parameters, so the bound is zero. The real doubt is in m, which the bootstrap bound covers.",
            found.differing("Table 2", "UB"),
        ),
        (
            "Table 1, as printed, fits to slightly other parameters than the paper reports. Table 2 uses the"
            " reported ones.",
            found.differing("Table 1", "shape", "scale"),
        ),
    ]
    return found
