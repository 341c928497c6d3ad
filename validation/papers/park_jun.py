"""Park and Jun. The paper has no table, so the example is our own."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import pmsim
from pmsim.analytic.park_jun import Period
from pmsim.fitting.bayes import park_jun_model
from pmsim.report.document import Chart
from pmsim.report.style import COLOURS
from validation.cells import Cell, Paper, Trial, reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRIOR, COSTS = park_jun_model(pmsim.example("park_jun"))
SEEN = [Period(1, 2, [0.9, 1.7]), Period(2, 2, [1.2, 1.9]), Period(3, 2, [0.6, 1.4, 1.8])]
BELIEFS = {"prior": PRIOR, "posterior": PRIOR.updated(SEEN, COSTS.factor)}


def _draw(axes: Axes) -> None:
    intervals = np.linspace(0.8, 3.2, 100)
    for colour, (name, belief), dashes in zip(COLOURS, BELIEFS.items(), ("--", "-"), strict=False):
        best = COSTS.optimum(belief)
        axes.plot(
            intervals,
            [COSTS.cost_rate(belief, x, int(best.count)) for x in intervals],
            dashes,
            color=colour,
            label=name,
        )
        axes.plot(best.interval, best.cost, "*", color=colour, markersize=12)
    axes.set(xlabel="PM interval x, with the best K", ylabel="Expected cost rate")
    axes.legend()


def paper() -> Paper:
    cells = []
    for row in reference("park_jun_worked"):
        belief, label = BELIEFS[row["belief"]], row["belief"]
        best = COSTS.optimum(belief)
        trial = Trial((COSTS.scenario(belief, best.interval, int(best.count)),), "cost_rate", sharp=True)
        cells += [
            Cell(label, "K", None, best.count, row["K"]),
            Cell(label, "x", None, best.interval, row["x"]),
            Cell(label, "cost rate", None, best.cost, row["cost_rate"], trial),
            Cell(label, "mean shape", None, belief.mean_shape, row["mean_shape"]),
            Cell(label, "mean coefficient", None, belief.mean_coefficient, row["mean_coefficient"]),
        ]
    found = Paper(
        "park_jun", "Park and Jun", {"Worked example": cells}, [Chart("Before and after seven failures", _draw)]
    )
    found.findings = [
        (
            "Equation (15) has (K − 1)c₂ − c₃ where (13) gives (K − 1)c₂ + c₃. In our example the printed side"
            " is −2, which"
            " no interval can match. Equation (5) lacks a minus sign in its first exponent.",
            [],
        )
    ]
    return found
