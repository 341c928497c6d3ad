"""A scenario while it is being drawn, and the random choices that it is drawn with."""

import math
import random
from dataclasses import dataclass, field
from typing import Any, Literal

Table = dict[str, Any]
"""A table of a scenario file, or an object of a result's JSON."""
Layout = Literal["cycle", "fleet", "plant", "safety function"]
YEAR = 8760


class Dice(random.Random):
    """Random choices of a scenario's inputs."""

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """A number of three digits, uniform on a logarithmic scale."""
        return rounded(math.exp(self.uniform(math.log(low), math.log(high))))

    def duration(self, low: float, high: float) -> float | Table:
        """A fixed, exponential or lognormal time whose mean lies in this range."""
        mean = self.between(low, high)
        choices: list[float | Table] = [
            mean,
            {"kind": "exponential", "mean": mean},
            {"kind": "lognormal", "mean": mean, "sigma": self.between(0.3, 0.8)},
        ]
        return self.choice(choices)


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def constant(rate: float) -> Table:
    return {"kind": "constant", "rate": rounded(rate)}


def calendar(interval: float) -> Table:
    return {"kind": "periodic", "interval": interval, "clock": "calendar"}


@dataclass
class Draft:
    """The tables of a scenario, in hours. Every layout is drafted as a plant, and `tables` gives it its own form."""

    layout: Layout
    span: float
    """The horizon, or the typical length of a cycle."""
    machines: list[Table]
    """The equipment that wears, which the features add to."""
    series: list[str]
    others: list[Table] = field(default_factory=list)
    """Any further equipment."""
    lists: dict[str, list[Table]] = field(default_factory=dict)
    """The groups, shocks, crews and parts."""
    system: Table = field(default_factory=dict)
    costs: Table = field(default_factory=dict)

    def add(self, key: str, table: Table) -> None:
        self.lists.setdefault(key, []).append(table)

    def tables(self) -> Table:
        common = {"time_unit": "h", **self.lists, "costs": self.costs}
        run = {"horizon": "cycle" if self.layout == "cycle" else self.span}
        if self.layout in ("cycle", "fleet"):
            (machine,) = self.machines
            own = {key: value for key, value in machine.items() if key not in ("name", "count")}
            return common | own | {"fleet": {"units": machine.get("count", 1)}, "run": run}
        system = {"series": self.series, **self.system}
        return common | {"equipment": [*self.machines, *self.others], "system": system, "run": run}
