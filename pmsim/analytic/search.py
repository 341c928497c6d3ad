"""The searches for a best interval and a best number of periods, which the published models share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from pmsim.errors import InputError

_MOST_PERIODS = 5000


@dataclass(frozen=True)
class Optimum:
    """A best policy and its `cost`, which is a total or a rate as the model's is."""

    interval: float
    """Infinite if it is best never to maintain."""
    cost: float
    count: float = 1
    """The number of PMs, or of periods in a cycle; infinite if it is best never to replace."""

    @property
    def never_maintain(self) -> bool:
        return self.interval == math.inf

    def __str__(self) -> str:
        if self.never_maintain:
            return f"never maintain, at cost {self.cost:.6g}"
        return f"interval {self.interval:.6g}, count {self.count:g}, at cost {self.cost:.6g}"


def least(cost: Callable[[float], float], low: float, high: float, points: int = 60) -> tuple[float, float]:
    """Where on [low, high] the cost is least, and that cost: a geometric scan, then Brent's method."""
    grid = np.geomspace(low, high, points)
    costs = np.nan_to_num([cost(float(x)) for x in grid], nan=math.inf, posinf=math.inf)
    best = int(costs.argmin())
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    found = minimize_scalar(cost, bounds=bracket, method="bounded", options={"xatol": 1e-11 * grid[best]})
    return (float(found.x), float(found.fun)) if found.fun < costs[best] else (float(grid[best]), float(costs[best]))


def best_interval(cost: Callable[[float], float], typical: float, never: float, reach: float = 1e6) -> Optimum:
    """The best interval within a factor `reach` of `typical`, unless none beats the cost of `never` maintaining."""
    interval, found = least(cost, typical * 1e-6, typical * reach, int(8 * math.log10(1e6 * reach)))
    if found >= never * (1 - 1e-9) or (never < math.inf and interval > typical * reach * 0.99):
        return Optimum(math.inf, never)
    return Optimum(interval, found)


def best_count(best_with: Callable[[int, float], Optimum], overhaul: float, replacement: float) -> Optimum:
    """The best number of periods in a cycle, when each period is at least as bad as the one before.

    `best_with(count, fixed)` is the optimum when a cycle's overhauls and replacement cost `fixed` together.
    Pricing every job as the cheaper of the two gives a bound that rises with the count, which ends the search safely.
    """
    best = best_with(1, replacement)
    for count in range(2, _MOST_PERIODS):
        if best.never_maintain or best_with(count, count * min(overhaul, replacement)).cost >= best.cost:
            return best
        best = min(best, best_with(count, (count - 1) * overhaul + replacement), key=lambda each: each.cost)
    raise InputError(f"factor: is so near 1 that the best cycle may have over {_MOST_PERIODS} periods. Use 1, or more.")
