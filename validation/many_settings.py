"""The search over a whole plant, on age replacement, whose long-run optimum is known for each equipment alone."""

import math
import time
from dataclasses import dataclass
from typing import Any

from scipy import integrate, optimize

import pmsim
from pmsim.results.numbers import percent
from validation import markdown

WITHIN = 0.015
_PM_COST, _PM_TIME, _REPAIR_TIME = 300.0, 3.0, 8.0


@dataclass(frozen=True)
class _Kind:
    shape: float
    scale: float
    repair_cost: float

    def table(self, name: str) -> dict[str, Any]:
        life = {"kind": "weibull", "shape": self.shape, "scale": self.scale}
        repair = {"effect": "perfect", "cost": self.repair_cost, "duration": _REPAIR_TIME}
        pm = {"when": {"kind": "at_age", "age": self.scale}, "cost": _PM_COST, "duration": _PM_TIME}
        return {"name": name, "failure": {"intensity": life, "repair": repair}, "maintenance": pm}

    def _survival(self, age: float) -> float:
        return math.exp(-math.pow(age / self.scale, self.shape))

    def cost_rate(self, age: float) -> float:
        """A cycle's mean cost over its mean length, if no job waits (Barlow and Proschan 1965)."""
        planned = self._survival(age)
        length = integrate.quad(self._survival, 0, age)[0] + planned * _PM_TIME + (1 - planned) * _REPAIR_TIME
        return float((planned * _PM_COST + (1 - planned) * self.repair_cost) / length)

    def least(self) -> float:
        return float(optimize.minimize_scalar(self.cost_rate, bounds=(self.scale / 20, 2 * self.scale)).fun)


def plants() -> tuple[str, bool]:
    """The table, and whether each search comes near enough."""
    rows, holds = [], True
    for count, crews in ((12, 2), (40, 4)):
        kinds = [_Kind(1.8 + 0.15 * (n % 12), 600 + 90 * (n % 17), 1500 + 300 * (n % 5)) for n in range(count)]
        equipment = [kind.table(f"kind{number}") for number, kind in enumerate(kinds)]
        tables = {"equipment": equipment, "fleet": {"crews": crews}, "run": {"horizon": 43_800, "seed": 1}}
        began = time.perf_counter()
        found = pmsim.optimize(pmsim.Scenario.from_dict(tables))
        seconds = time.perf_counter() - began
        ages = [found.scenario.value_at(path) for path in found.best]
        chosen = sum(kind.cost_rate(age) for kind, age in zip(kinds, ages, strict=True))
        excess = chosen / sum(kind.least() for kind in kinds) - 1
        holds &= excess < WITHIN
        rows.append([count, crews, found.evaluations, percent(excess, 2), f"{seconds:.0f}"])
    return markdown.table(["Types of equipment", "Crews", "Settings tried", "Excess", "Seconds"], rows), holds
