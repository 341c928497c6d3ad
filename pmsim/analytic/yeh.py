"""Yeh, Kao and Chang: PM of a leased product, whose repairs are penalised when they take too long."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, count

import numpy as np
from scipy.optimize import brentq, minimize

from pmsim.analytic.job_means import mean_penalty
from pmsim.model.costs import Penalty
from pmsim.model.distributions import Amount
from pmsim.model.failure.intensities import PowerLaw
from pmsim.model.policy.jobs import Repair
from pmsim.model.scenario import Scenario
from pmsim.model.spec import NonNegative, Positive, Spec

_GRID = 2000


@dataclass(frozen=True)
class Plan:
    """PMs that remove `degrees` of age at `times`, and the expected cost. With none, it is best never to maintain."""

    times: tuple[float, ...]
    degrees: tuple[float, ...]
    cost: float


class Lease(Spec):
    """Minimal repair of a power-law unit over a lease of `length`. Time in repair only decides the penalty.

    A PM of degree x costs `pm_cost` + `per_age_removed`·x, or `pm_cost`(x) if that is a non-decreasing function.
    """

    shape: Positive
    scale: Positive
    length: Positive
    repair_cost: NonNegative
    repair_time: Amount = 0.0
    penalty: NonNegative = 0.0
    time_limit: NonNegative = 0.0
    pm_cost: Positive | Callable[[float], float]
    per_age_removed: NonNegative = 0.0

    @property
    def intensity(self) -> PowerLaw:
        return PowerLaw(shape=self.shape, scale=self.scale)

    @property
    def _repair(self) -> Repair:
        return Repair(
            cost=self.repair_cost, duration=self.repair_time, penalty=Penalty(limit=self.time_limit, cost=self.penalty)
        )

    @property
    def failure_cost(self) -> float:
        """The mean cost of a failure, K = C_m + C_τ·P(repair time > τ): its repair, and the penalty if that is late."""
        return self.repair_cost + mean_penalty(self._repair)

    def _price(self, degree: float) -> float:
        return (self.pm_cost(degree) if callable(self.pm_cost) else self.pm_cost) + self.per_age_removed * degree

    def cost(self, times: Sequence[float], degrees: Sequence[float]) -> float:
        """The expected cost of any schedule. A PM removes at most the age there is, and pays for what it removes."""
        if list(times) != sorted(times) or not all(0 <= time <= self.length for time in times):
            raise ValueError(f"The times must rise from 0 to the lease's length, {self.length:g}.")
        cumulative, age, last, failures, prices = self.intensity.cumulative, 0.0, 0.0, 0.0, 0.0
        for time, degree in zip(times, degrees, strict=True):
            reached = age + time - last
            failures += cumulative(reached) - cumulative(age)
            prices += self._price(min(degree, reached))
            age, last = max(reached - degree, 0.0), time
        return float(prices + self.failure_cost * (failures + cumulative(age + self.length - last) - cumulative(age)))

    def _plan(self, degrees: Sequence[float]) -> Plan:
        """The plan with these degrees. Each PM is best done as soon as the unit has that much age to remove."""
        times = tuple(min(time, self.length) for time in accumulate(degrees))
        return Plan(times, tuple(degrees), self.cost(times, degrees))

    def optimum(self) -> Plan:
        """The best plan. For a shape of at most 1 that is no PM."""
        best = self._plan(())
        if self.shape <= 1:
            return best
        if callable(self.pm_cost):
            return self._searched()
        at, length, price = self.intensity.at, self.length, self.failure_cost
        if self.per_age_removed >= price * at(length):
            return best
        for number in count(1):
            # The degrees are equal, and b = K·(λ(L − nx) − λ(x)); with b = 0 that is x = L/(n + 1).
            def gain(x: float, n: int = number) -> float:
                return float(price * (at(length - n * x) - at(x)) - self.per_age_removed)

            even = length / (number + 1)
            plan = self._plan([brentq(gain, 0, even, xtol=1e-14 * even) if gain(even) < 0 else even] * number)
            if plan.cost >= best.cost:
                break
            best = plan
        return best

    def _searched(self) -> Plan:
        """Dynamic programming on a grid finds the best degrees, which need not be equal; SLSQP polishes them."""
        grid, price, cumulative = np.linspace(0, self.length, _GRID + 1), self.failure_cost, self.intensity.cumulative
        best = price * cumulative(grid)
        with_pm = best + [self._price(float(degree)) for degree in grid]
        choice = np.zeros(_GRID + 1, dtype=int)
        for left in range(1, _GRID + 1):
            options = with_pm[1 : left + 1] + best[left - 1 :: -1]
            if options.min() < best[left]:
                best[left], choice[left] = options.min(), options.argmin() + 1
        degrees, left = [], _GRID
        while choice[left]:
            degrees.append(float(grid[choice[left]]))
            left -= choice[left]
        plans = [self._plan(degrees)]
        # The grid can misjudge a close call between two numbers of PMs.
        evens = [[sum(degrees) / n] * n for n in (len(degrees) - 1, len(degrees) + 1) if degrees and n]
        for start in [degrees, *evens] if 0 < len(degrees) <= 100 else []:
            found = minimize(
                lambda shares: self._plan((shares * self.length).tolist()).cost / plans[0].cost,
                np.array(start) / self.length,
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints={"type": "ineq", "fun": lambda shares: 1 - shares.sum()},
                options={"ftol": 1e-15},
            )
            plans.append(self._plan((found.x * self.length).tolist()))
        return min(plans, key=lambda plan: plan.cost if math.isfinite(plan.cost) else math.inf)

    def scenario(self, times: Sequence[float], degrees: Sequence[float]) -> Scenario:
        """With a general PM cost, each PM is a task of its own, priced for its degree."""
        if callable(self.pm_cost):
            parts = [
                (f"pm {i + 1}", [t], x, self._price(x)) for i, (t, x) in enumerate(zip(times, degrees, strict=True))
            ]
        else:
            linear = {"fixed": self.pm_cost, "per_age_removed": self.per_age_removed}
            parts = [("pm", list(times), list(degrees), linear)] if len(times) else []  # type: ignore[list-item]
        tasks = [
            {
                "name": name,
                "when": {"kind": "at_times", "times": at},
                "effect": {"kind": "age_reduction", "amount": x},
                "cost": c,
            }
            for name, at, x, c in parts
        ]
        return Scenario.from_dict(
            {
                "name": "Yeh, Kao and Chang",
                "failure": {"intensity": self.intensity, "repair": self._repair},
                "maintenance": tasks,
                "run": {"horizon": self.length, "ignore_durations": True},
            }
        )
