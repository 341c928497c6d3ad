"""Yeh, Kao and Chang. The pages available hold no table, so the examples are our own."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import pmsim
from pmsim.analytic.yeh import Lease
from pmsim.report.document import Chart
from pmsim.report.style import COLOURS, MARKERS
from validation.cells import Cell, Paper, Trial, reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _lease(row: dict[str, str]) -> Lease:
    value = {key: float(text) for key, text in row.items()}
    return Lease(
        **{key: value[key] for key in ("shape", "repair_cost", "penalty", "time_limit")},
        scale=1 / value["rate"],
        length=value["lease"],
        repair_time=pmsim.Exponential(mean=value["exponential_repair_mean"]),
        pm_cost=value["pm_fixed"],
        per_age_removed=value["pm_per_degree"],
    )


def _draw(axes: Axes) -> None:
    for index, row in enumerate(reference("yeh_worked")[:2]):
        lease, counts = _lease(row), range(1, 13)
        costs = [
            lease.cost((np.arange(1, n + 1) * lease.length / (n + 1)).tolist(), [lease.length] * n) for n in counts
        ]
        axes.plot(counts, costs, marker=MARKERS[index], color=COLOURS[index], label=f"shape {lease.shape:g}")
    axes.set(xlabel="Number of PMs, evenly spaced", ylabel="Expected cost of the lease")
    axes.legend()


def paper() -> Paper:
    cells = []
    for row in reference("yeh_worked"):
        lease, label = _lease(row), f"shape = {row['shape']}, rate = {row['rate']}, b = {row['pm_per_degree']}"
        best = lease.optimum()
        cells += [
            Cell(label, "PMs", None, len(best.times), row["pm_count"]),
            Cell(label, "degree", None, max(best.degrees, default=0.0), row["degree"]),
            Cell(
                label, "cost", None, best.cost, row["cost"], Trial((lease.scenario(best.times, best.degrees),), "cost")
            ),
        ]
    return Paper(
        "yeh", "Yeh, Kao and Chang", {"Worked examples": cells}, [Chart("A lease with a constant PM cost", _draw)]
    )
