"""Seo and Bai: periodic overhauls that leave a younger unit with a steeper hazard, and a replacement at the N-th."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import brentq
from scipy.special import gammainc

from pmsim.analytic.classics import final_intensity
from pmsim.analytic.fleets.timed_repairs import with_fixed_repairs
from pmsim.analytic.numerics.quadrature import Array
from pmsim.analytic.search import Optimum, best_count, best_interval, least
from pmsim.model.failure.intensities import AnyIntensity, PowerLaw
from pmsim.model.failure.wear import Wear
from pmsim.model.scenario import Scenario
from pmsim.model.spec import Positive, Share, Spec
from pmsim.results.rounding import rounded_down


@dataclass(frozen=True)
class TimedOptimum:
    """The best policy when jobs take time."""

    interval: float
    count: int
    cost: float
    availability: float

    @property
    def stays_broken(self) -> bool:
        """Whether the unit is down most of the time, and so is cheap only for having little time in which to fail."""
        return self.availability < 0.5

    def __str__(self) -> str:
        policy = (
            f"interval {self.interval:.6g}, count {self.count}, at cost {self.cost:.6g} and availability"
            f" {self.availability:.3f}"
        )
        if self.stays_broken:
            return (
                f"never replace, stay broken ({policy}). Give a downtime_rate or a least_availability for a"
                " useful policy."
            )
        return policy


class Overhauls(Spec):
    """An overhaul every T keeps the share `q` (θ) of the period's age and multiplies the hazard by `factor`."""

    intensity: AnyIntensity
    q: Share
    factor: Annotated[Positive, Field(ge=1)]
    repair_cost: Positive
    overhaul_cost: Positive
    replacement_cost: Positive

    def periods(self, count: int, interval: float) -> list[Wear]:
        """The condition at the start of each period: equation (7) for a Weibull hazard, else (2) solved numerically."""
        ages, intensity = [0.0], self.intensity
        for _ in range(count - 1):
            kept = ages[-1] + self.q * interval
            if isinstance(intensity, PowerLaw) and intensity.shape > 1:
                ages.append(kept * self.factor ** (-1 / (intensity.shape - 1)))
            else:
                ages.append(self._matched_age(kept))
        return [Wear(intensity, age, self.factor**index) for index, age in enumerate(ages)]

    def _matched_age(self, kept: float) -> float:
        def excess(age: float) -> float:
            return float(self.factor * self.intensity.at(age) - self.intensity.at(kept))

        if excess(0.0) >= 0 or not math.isfinite(excess(kept)):
            return 0.0 if self.factor > 1 else kept
        return float(brentq(excess, 0, kept, xtol=1e-14 * kept))

    def _fixed(self, count: int) -> float:
        return (count - 1) * self.overhaul_cost + self.replacement_cost

    def _rate(self, count: int, interval: float, fixed: float) -> float:
        failures = sum(wear.hazard(interval) for wear in self.periods(count, interval))
        return float(self.repair_cost * failures + fixed) / (count * interval)

    def cost_rate(self, count: int, interval: float) -> float:
        """The cost rate C(N, T) of `count` periods: equation (3), for a hazard that does not fall."""
        return self._rate(count, interval, self._fixed(count))

    def _best_with(self, count: int, fixed: float) -> Optimum:
        intensity = self.intensity
        if isinstance(intensity, PowerLaw) and intensity.shape > 1:
            # The failures are a constant times T^β (equation 8), which gives T in closed form.
            unit = intensity.characteristic_life
            failures = sum(wear.hazard(unit) for wear in self.periods(count, unit))
            interval = unit * (fixed / ((intensity.shape - 1) * self.repair_cost * failures)) ** (1 / intensity.shape)
            return Optimum(interval, self._rate(count, interval, fixed), count)
        never = self.repair_cost * final_intensity(intensity)
        found = best_interval(lambda interval: self._rate(count, interval, fixed), intensity.typical_time, never)
        return Optimum(found.interval, found.cost, count)

    def best_with(self, count: int) -> Optimum:
        """The best interval for a given number of periods."""
        return self._best_with(count, self._fixed(count))

    def optimum(self) -> Optimum:
        """The best N and T. Every N is tried, since the paper's alternating search can stop short."""
        if self.factor == 1 and self.q == 0 and self.overhaul_cost < self.replacement_cost:
            found = self._best_with(1, self.overhaul_cost)
            return Optimum(found.interval, found.cost, math.inf)
        return best_count(self._best_with, self.overhaul_cost, self.replacement_cost)

    def saving(self) -> float:
        """Δ: the share of the best cost rate without overhauls that overhauls save."""
        return 1 - self.optimum().cost / self.best_with(1).cost

    def loss_from_misjudging(self, believed_repair_cost: float) -> float:
        """Equation (9): the share by which the cost rate rises when the policy is chosen for a wrong repair cost."""
        chosen = self.replace(repair_cost=believed_repair_cost).optimum()
        return self.cost_rate(int(chosen.count), chosen.interval) / self.optimum().cost - 1

    def with_job_time(self, count: int, interval: float, time: float, downtime_rate: float = 0.0) -> TimedOptimum:
        """The exact cost rate and availability of the paper's model when every job takes `time`.

        A period carries q·T of age forward, as in the paper. A real unit carries q times its up-time, so this is also a
        simulated unit's cost rate only if N = 1 or q = 0.
        """
        found = [with_fixed_repairs(wear, interval, time) for wear in self.periods(count, interval)]
        length = count * (interval + time)
        availability = sum(period.uptime for period in found) / length
        cost = self.repair_cost * sum(period.failures for period in found) + self._fixed(count)
        return TimedOptimum(interval, count, cost / length + downtime_rate * (1 - availability), availability)

    def optimum_with_job_time(
        self, time: float, *, downtime_rate: float = 0.0, least_availability: float = 0.0, most_periods: int = 12
    ) -> TimedOptimum:
        """The best policy by `with_job_time`. Without a cost of downtime or a floor, look at `stays_broken`."""

        def cost(count: int, interval: float) -> float:
            found = self.with_job_time(count, interval, time, downtime_rate)
            return found.cost + 1e6 * found.cost * max(least_availability - found.availability, 0)

        typical = self.intensity.typical_time
        longest = min(self.intensity.span(0.0, 100.0) + 1000 * time, 1e3 * typical)
        longest = (
            longest
            if longest < 2500 * time
            else self.intensity.span(0.0, 2000 / self.factor**most_periods / most_periods)
        )
        tried = [(least(lambda x, n=n: cost(n, x), typical / 100, longest, 30), n) for n in range(1, most_periods + 1)]  # type: ignore[misc]
        (interval, _), count = min(tried, key=lambda each: each[0][1])
        best = self.with_job_time(count, interval, time, downtime_rate)
        if best.availability < least_availability - 1e-6:
            raise ValueError(
                f"No policy reaches an availability of {least_availability:g}; the best is"
                f" {rounded_down(best.availability, 4):.4f}."
            )
        return best

    def printed_rate_with_job_time(self, count: int, interval: float, time: float) -> float:
        """Equations (13) and (14) as printed, but for the sign inside (11), which must give Poisson probabilities."""
        failures = 0.0
        for period in self.periods(count, interval):
            times = period.age + (np.arange(400) + 0.5) * interval / 400
            failures += (
                float(_printed_hazard(Wear(self.intensity, 0.0, period.multiplier), times, interval, time).mean())
                * interval
            )
        return (self.repair_cost * failures + self._fixed(count)) / (count * (interval + time))

    def scenario(self, count: int, interval: float, time: float = 0.0) -> Scenario:
        """One cycle. If jobs take `time`, an overhaul starts `interval` after the last ended, even in mid-repair."""
        timing = {"duration": time, "if_down": "preempt"} if time else {}
        overhaul = {
            "name": "overhaul",
            "when": {"kind": "periodic", "interval": interval, "clock": "since_last"},
            "effect": {"kind": "matched_hazard", "q": self.q, "factor": self.factor},
            "cost": self.overhaul_cost,
        }
        when = {"kind": "nth", "task": "overhaul", "n": count} if count > 1 else overhaul["when"]
        return Scenario.from_dict(
            {
                "name": "Seo and Bai",
                "failure": {"intensity": self.intensity, "repair": {"cost": self.repair_cost, "duration": time}},
                "maintenance": [overhaul | timing] if count > 1 else [],
                "replacement": {"when": when, "cost": self.replacement_cost, **timing},
                "run": {"horizon": "cycle"},
            }
        )


def _printed_hazard(wear: Wear, times: Array, interval: float, repair: float) -> Array:
    """h(t, R) of equation (13). Its G and g share the divisor p(t, k), which cancels."""

    def rate(t: Array) -> Array:
        return np.where(t > 0, wear.intensity(np.maximum(t, 0)), 0.0)

    def chance(t: Array, k: int) -> Array:
        """p(t, k) of equation (12)."""
        reached = [gammainc(j, wear.hazard(np.maximum(t - (j - 1) * repair, 0))) if j else 1.0 for j in (k, k + 1)]
        return np.asarray(reached[0] - reached[1])

    total, offsets = rate(times) * chance(times, 0), np.linspace(0, repair, 21)[:, np.newaxis]
    for k in range(1, math.ceil(interval / repair + 1) + 1):
        shifted = chance(times + offsets - repair, k)
        middles = times - k * repair + (offsets[1:] + offsets[:-1]) / 2
        total += rate(times - k * repair) * shifted[0] + (rate(middles) * np.diff(shifted, axis=0)).sum(axis=0)
    return total
