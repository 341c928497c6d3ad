"""Tsai, Liu and Lio (2011): imperfect periodic PM inside a finite warranty."""

import math
from bisect import bisect_left
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq

from pmsim.analytic.search import Optimum
from pmsim.model.failure.intensities import PowerLaw
from pmsim.model.scenario import Scenario
from pmsim.model.spec import NonNegative, Positive, Share, Spec


@lru_cache(64)
def _growth(count: int, shape: float, q: float) -> float:
    """Σ (aᵢ^β − bᵢ^β) − (m·q)^β, the factor of Λ(τ) in the expected failures."""
    if not q:
        return count
    kept = q * np.arange(count)
    return float(np.sum((kept + 1) ** shape - kept**shape) - (count * q) ** shape)


class Warranty(Spec):
    """A warranty of `length` W on a power-law unit, with minimal repair and periodic imperfect PM.

    Each PM keeps the share `q` = 1 − r of the age gained in the interval τ before it. A PM at time t costs `pm_cost` +
    `per_age_removed`·rτ + `per_time`·t (the paper's a, c₁ and c₂).
    """

    shape: Positive
    scale: Positive
    length: Positive
    repair_cost: NonNegative
    pm_cost: Positive
    q: Share = 0.0
    per_age_removed: NonNegative = 0.0
    per_time: NonNegative = 0.0

    @cached_property
    def intensity(self) -> PowerLaw:
        return PowerLaw(shape=self.shape, scale=self.scale)

    def _pm_slope(self, count: int) -> float:
        """The PMs' cost per unit of interval."""
        return count * self.per_age_removed * (1 - self.q) + self.per_time * count * (count + 1) / 2

    def cost(self, count: int, interval: float) -> float:
        """C(τ, m) of equation (2.3): the expected cost of `count` PMs, one every `interval`, and of the repairs."""
        cumulative = self.intensity.cumulative
        if not count:
            return float(self.repair_cost * cumulative(self.length))
        if not 0 < count * interval <= self.length * (1 + 1e-9):
            raise ValueError(f"{count} PMs every {interval:g} do not fit in a warranty of {self.length:g}.")
        failures = _growth(count, self.shape, self.q) * cumulative(interval) + cumulative(
            max(self.length - count * (1 - self.q) * interval, 0)
        )
        return float(self.repair_cost * failures + count * self.pm_cost + self._pm_slope(count) * interval)

    def slope(self, count: int, interval: float) -> float:
        """The derivative of the cost with respect to the interval, dC/dτ of equation (2.5)."""
        at, removed = self.intensity.at, count * (1 - self.q)
        change = _growth(count, self.shape, self.q) * at(interval) - removed * at(
            max(self.length - removed * interval, 0)
        )
        return float(self.repair_cost * change + self._pm_slope(count))

    def best_with(self, count: int) -> Optimum:
        """The best interval for a given number of PMs. The cost is convex in it for a shape above 1."""
        if not count:
            return Optimum(math.inf, self.cost(0, math.inf), 0)
        low, high = 1e-12 * self.length / count, self.length / count
        if self.shape > 1 and self.slope(count, low) < 0 < self.slope(count, high):
            interval = brentq(lambda tau: self.slope(count, tau), low, high, xtol=1e-14 * high)
        else:
            interval = min(low, high, key=lambda tau: self.cost(count, tau))
        return Optimum(interval, self.cost(count, interval), count)

    def optimum(self, fewest: int = 0) -> Optimum:
        """The best number of PMs and interval. The paper's tables allow no fewer than 1."""
        best_with = cache(self.best_with)
        if self.shape <= 1:
            return best_with(fewest)

        def enough(count: int) -> bool:
            return not best_with(count + 1).cost < best_with(count).cost

        # The least cost falls and then rises with the count, so bisect on its step. No PM at all is judged apart.
        low = high = max(fewest, 1)
        while not enough(high):
            low, high = high + 1, 2 * high
        count = bisect_left(range(high), True, low, key=enough)
        return min(best_with(fewest), best_with(count), key=lambda each: each.cost)

    def infinite_horizon_interval(self) -> float:
        """Gilardoni and Colosimo's (2007) rule for perfect PM, scale·(c_PM/((shape − 1)·c_MR))^(1/shape)."""
        if self.shape <= 1 or not self.repair_cost:
            return math.inf
        return float(self.scale * (self.pm_cost / ((self.shape - 1) * self.repair_cost)) ** (1 / self.shape))

    def count_within(self, interval: float) -> int:
        """How many PMs at this interval fall before the warranty's end."""
        return max(math.ceil(self.length / interval * (1 - 1e-9)) - 1, 0)

    def ratio_to_no_pm(self, fewest: int = 1) -> float:
        """R₁: the cost without PM over the least cost with it."""
        return self.best_with(0).cost / self.optimum(fewest).cost

    def ratio_to_rule(self, interval: float | None = None) -> float:
        """R₂: the cost of keeping to `interval`, by default the infinite-horizon rule's, over the least cost."""
        interval = interval or self.infinite_horizon_interval()
        return self.cost(self.count_within(interval), interval) / self.optimum().cost

    def scenario(self, count: int, interval: float) -> Scenario:
        cost = {"fixed": self.pm_cost, "per_age_removed": self.per_age_removed, "per_time": self.per_time}
        when = {"kind": "periodic", "interval": interval, "count": count}
        return Scenario.from_dict(
            {
                "name": "Tsai, Liu and Lio",
                "failure": {"intensity": self.intensity, "repair": {"cost": self.repair_cost}},
                "maintenance": [{"when": when, "effect": {"kind": "kijima1", "q": self.q}, "cost": cost}]
                if count
                else [],
                "run": {"horizon": self.length},
            }
        )
