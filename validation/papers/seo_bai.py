"""Seo and Bai: Tables 1 to 3 and Figures 1 to 3."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import pmsim
from pmsim.analytic.seo_bai import Overhauls
from pmsim.report.document import Chart
from pmsim.report.style import BLUE, COLOURS, MARKERS
from validation.cells import Cell, Paper, Trial, reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def overhauls(shape: float = 2, q: float = 0.2, overhaul_cost: float = 3, replacement_cost: float = 10) -> Overhauls:
    intensity = pmsim.PowerLaw(shape=shape, coefficient=0.01)
    return Overhauls(
        intensity=intensity,
        q=q,
        factor=0.9**-shape,
        repair_cost=1,
        overhaul_cost=overhaul_cost,
        replacement_cost=replacement_cost,
    )


def _policy_cells(label: str, row: dict[str, str], model: Overhauls) -> tuple[list[Cell], pmsim.Scenario]:
    best = model.optimum()
    scenario = model.scenario(int(best.count), best.interval)
    rate = Cell(label, "cost rate", row["printed_cost_rate"], best.cost, row["cost_rate"])
    rate.trial = Trial((scenario,), "cost_rate", sharp=not rate.reproduces)
    return [
        Cell(label, "N", row["printed_N"], best.count, row["N"]),
        Cell(label, "T", row["printed_T"], best.interval, row["T"]),
        rate,
    ], scenario


def _table_1() -> list[Cell]:
    cells = []
    for row in reference("seo_bai_table1"):
        model = overhauls(float(row["shape"]), float(row["theta"]), replacement_cost=float(row["c3"]))
        cells += _policy_cells(f"θ = {row['theta']}, β = {row['shape']}, c₃ = {row['c3']}", row, model)[0]
    return cells


def _table_2() -> list[Cell]:
    cells = []
    for row in reference("seo_bai_table2"):
        model, label = (
            overhauls(float(row["shape"]), overhaul_cost=float(row["c2"])),
            f"c₂ = {row['c2']}, β = {row['shape']}",
        )
        policy, scenario = _policy_cells(label, row, model)
        trial = Trial((scenario, model.scenario(1, model.best_with(1).interval)), "cost_rate", -100, 100)
        cells += [
            *policy,
            Cell(
                label, "saving (%)", row["printed_saving_percent"], 100 * model.saving(), row["saving_percent"], trial
            ),
        ]
    return cells


def _papers_model(model: Overhauls, count: int, interval: float, time: float) -> Trial:
    """Each period on its own, starting from the age that the paper gives it."""
    periods = []
    for wear in model.periods(count, interval):
        intensity = {"kind": "power_law", "shape": 2, "coefficient": 0.01 * wear.multiplier}
        failure = {"intensity": intensity, "repair": {"duration": time}}
        periods.append(
            pmsim.Scenario.from_dict(
                {"failure": failure, "fleet": {"initial_age": wear.age}, "run": {"horizon": interval}}
            )
        )
    length, fixed = count * (interval + time), (count - 1) * model.overhaul_cost + model.replacement_cost
    return Trial(tuple(periods), "failures", 1 / length, fixed / length, added=True)


def _table_3() -> list[Cell]:
    cells = []
    for row in reference("seo_bai_table3"):
        model, time = overhauls(replacement_cost=float(row["c3"])), float(row["R"])
        count, interval, printed = int(row["printed_N"]), float(row["printed_T"]), row["printed_cost_rate"]
        label, exact = (
            f"R = {row['R']}, c₃ = {row['c3']}, N = {count}, T = {interval}",
            model.with_job_time(count, interval, time).cost,
        )
        unit, best = (
            Trial((model.scenario(count, interval, time),), "cost_rate"),
            model.optimum_with_job_time(time, most_periods=6),
        )
        broken = " (stays broken)" * best.stays_broken
        cells += [
            Cell(
                label,
                "cost rate",
                printed,
                exact,
                row["exact_cost_rate_at_printed_policy"],
                _papers_model(model, count, interval, time),
            ),
            Cell(label, "by (13) and (14)", printed, model.printed_rate_with_job_time(count, interval, time)),
            Cell(label, "of a unit that carries its up-time", None, exact if count == 1 else None, None, unit),
            Cell(label, "N", row["printed_N"], best.count),
            Cell(label, "T" + broken, row["printed_T"], best.interval),
        ]
    return cells


def _draw_hazard(axes: Axes) -> None:
    spans = np.linspace(0, 20, 20)
    periods = overhauls().periods(3, 20)
    times, rates = [20 * n + spans for n in range(3)], [wear.intensity(spans) for wear in periods]
    axes.plot(np.concatenate(times), np.concatenate(rates), color=BLUE)
    axes.set(xlabel="Time, with an overhaul every 20", ylabel="Hazard rate")


def _draw_savings(axes: Axes) -> None:
    costs = np.linspace(0.5, 5, 19)
    for index, shape in enumerate((2, 3, 4)):
        savings = [100 * overhauls(shape, overhaul_cost=cost).saving() for cost in costs]
        axes.plot(10 * costs, savings, marker=MARKERS[index], markersize=4, color=COLOURS[index], label=f"β = {shape}")
    axes.set(xlabel="Overhaul cost as a share of replacement cost (%)", ylabel="Saving (%)")
    axes.legend()


def _draw_misjudging(axes: Axes) -> None:
    errors = np.linspace(-0.6, 0.6, 61)
    axes.plot(100 * errors, [100 * overhauls().loss_from_misjudging(1 + error) for error in errors], color=BLUE)
    axes.set(xlabel="Error in the repair cost (%)", ylabel="Rise in the cost rate (%)")


def paper() -> Paper:
    charts = [
        Chart("Figure 1: the hazard under overhauls", _draw_hazard),
        Chart("Figure 2: the saving from overhauls", _draw_savings),
        Chart("Figure 3: the loss from a misjudged repair cost", _draw_misjudging),
    ]
    found = Paper(
        "seo_bai", "Seo and Bai", {"Table 1": _table_1(), "Table 2": _table_2(), "Table 3": _table_3()}, charts
    )
    wrong = found.differing("Table 1", "cost rate", "T", "N") + found.differing(
        "Table 2", "cost rate", "T", "N", "saving (%)"
    )
    slips = [
        c
        for c in wrong
        if c.printed in ("0.5970", "3.1205") or (c.printed == "5.86" and c.row == "θ = 0.2, β = 3, c₃ = 100")
    ]
    short = [cell for cell in wrong if cell.row == "θ = 0.2, β = 2, c₃ = 100"]
    steep = [cell for cell in wrong if "β = 4" in cell.row and cell not in slips]
    found.findings = [
        (
            "Table 3's cost rates are above the exact rates of the printed policies, and equations (13) and (14) as we"
            " read them give a third set of values. The printed intervals are therefore not the best, and with dear"
            " replacement and no cost of downtime the best policy is to stay broken.",
            found.differing("Table 3", "cost rate"),
        ),
        ("With β = 4 and N > 1, Tables 1 and 2 print cost rates up to 0.9% high. We did not find the cause.", steep),
        ("Three cells of Tables 1 and 2 look like misprints.", slips),
        (
            "In one row of Table 1, N = 4 is slightly cheaper than the printed 5; the paper's search can stop short.",
            short,
        ),
    ]
    return found
