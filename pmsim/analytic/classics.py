"""The classical replacement policies (Barlow and Proschan 1965), with continuous discounting.

A discounted `cost_rate` is the constant rate with the same present value: δ times the value of all future cycles.
"""

import math
from typing import Any

import numpy as np

from pmsim.analytic.fleets.renewal import expected_failures
from pmsim.analytic.numerics.quadrature import Panels
from pmsim.analytic.search import Optimum, best_interval, least
from pmsim.errors import InputError
from pmsim.model.costs import Costs
from pmsim.model.distributions import Distribution, average
from pmsim.model.failure.intensities import AnyIntensity, Intensity
from pmsim.model.scenario import Scenario
from pmsim.model.spec import NonNegative, Positive, Spec


def final_intensity(intensity: Intensity) -> float:
    """The limit of the intensity with age, judged from how it moves between two very great ages."""
    far, further = (float(intensity.at(intensity.typical_time * times)) for times in (1e9, 1e12))
    if math.isclose(far, further, rel_tol=1e-6):
        return further
    return 0.0 if further < far else math.inf


def _lifespan(intensity: Intensity) -> float:
    """An age that practically no unit reaches without failing."""
    return float(min(intensity.span(0.0, 40.0), 1e15 * intensity.typical_time))


def kijima1_failures(intensity: Intensity, length: float, q: float) -> float:
    """The expected failures of a new unit in `length` under Kijima I repair, from its integral equation."""
    failures, _, error = expected_failures(intensity, length, q)
    if not error < 1e-3:
        raise InputError(f"length: {length:g} holds too many failures for the integral equation. Simulate it instead.")
    return failures


def renewal_function(intensity: Intensity, length: float) -> float:
    """The expected failures in `length` when each brings a new unit."""
    return kijima1_failures(intensity, length, 0.0)


def alternating_availability(intensity: Intensity, outage: float | Distribution) -> float:
    """The long-run availability under perfect repair: mean life over mean life plus mean outage."""
    panels = Panels(_lifespan(intensity))
    life = float(np.exp(-intensity.cumulative(panels.nodes)) @ panels.weights)
    return life / (life + average(outage))


class _Policy(Spec):
    """The parameters that the three classical policies share."""

    intensity: AnyIntensity
    planned_cost: Positive
    failure_cost: NonNegative
    discount_rate: NonNegative = 0.0

    @property
    def _costs(self) -> Costs:
        return Costs(discount_rate=self.discount_rate)

    def _rate(self, interval: float, discounted_failures: float) -> float:
        """The cost rate of a cycle of fixed length, with this expected number of discounted failures."""
        planned = self._costs.present_value(self.planned_cost, interval)
        return float((planned + self.failure_cost * discounted_failures) / self._costs.discounted_length(0.0, interval))

    def _scenario(self, name: str, interval: float, **failure: Any) -> Scenario:
        replacement = {"when": {"kind": "periodic", "interval": interval}, "cost": self.planned_cost}
        return Scenario.from_dict(
            {
                "name": name,
                "failure": {"intensity": self.intensity, **failure},
                "replacement": replacement if interval < math.inf else None,
                "costs": self._costs,
                "run": {"horizon": "cycle"},
            }
        )


class AgeReplacement(_Policy):
    """Replacement at failure, for `failure_cost`, or on reaching a fixed age, for `planned_cost`."""

    def cost_rate(self, age: float) -> float:
        """The long-run cost rate at the replacement age T: (c_p·S(T)·e^(−δT) + c_f·∫e^(−δt) dF)/∫e^(−δt)·S dt.

        c_p and c_f are the planned and the failure cost, S = 1 − F is the survival function, δ is the discount rate,
        and the integrals run from 0 to T.
        """
        age = min(age, _lifespan(self.intensity))
        panels = Panels(age)
        time = np.exp(-self.intensity.cumulative(panels.nodes) - self.discount_rate * panels.nodes) @ panels.weights
        exponent = self.intensity.cumulative(age) + self.discount_rate * age
        # By parts, the discounted chance of failing is 1 − S(T)·e^(−δT) − δ·∫e^(−δt)·S dt.
        failing = -math.expm1(-exponent) - self.discount_rate * time
        return float((self.planned_cost * math.exp(-exponent) + self.failure_cost * failing) / time)

    def optimum(self) -> Optimum:
        typical = self.intensity.typical_time
        return best_interval(self.cost_rate, typical, self.cost_rate(math.inf), _lifespan(self.intensity) / typical)

    def scenario(self, age: float) -> Scenario:
        return self._scenario("Age replacement", age, major={"probability": 1, "cost": self.failure_cost})


class BlockReplacement(_Policy):
    """Replacement at each failure, for `failure_cost`, and at fixed times whatever the age, for `planned_cost`."""

    def cost_rate(self, interval: float) -> float:
        """The long-run cost rate. Undiscounted, it is (c_p + c_f·M(T))/T, where M is the renewal function."""
        if interval == math.inf:
            return AgeReplacement(**dict(self)).cost_rate(math.inf)
        return self._rate(interval, expected_failures(self.intensity, interval, 0.0, self.discount_rate)[1])

    def optimum(self) -> Optimum:
        # Beyond a few lives the renewal function is straight, and the rate only tends to that of never replacing.
        typical, never = self.intensity.typical_time, self.cost_rate(math.inf)
        interval, cost = least(
            self.cost_rate, typical * 1e-4, min(self.intensity.span(0.0, 12.0), 30 * typical) * 2, 40
        )
        return Optimum(interval, cost) if cost < never * (1 - 1e-6) else Optimum(math.inf, never)

    def scenario(self, interval: float) -> Scenario:
        """One interval. A failure is written as a perfect repair, which does not restart the replacement's clock."""
        return self._scenario("Block replacement", interval, repair={"effect": "perfect", "cost": self.failure_cost})


class PeriodicReplacement(_Policy):
    """Minimal repair at each failure, for `failure_cost`, and a new unit at a fixed interval."""

    def cost_rate(self, interval: float) -> float:
        """The long-run cost rate. Undiscounted, it is (c_p + c_f·Λ(T))/T, where Λ is the cumulative intensity."""
        if not self.discount_rate:
            if interval == math.inf:
                return self.failure_cost and self.failure_cost * final_intensity(self.intensity)
            return self._rate(interval, self.intensity.cumulative(interval))
        panels = Panels(min(interval, 200 / self.discount_rate))
        with np.errstate(all="ignore"):
            masses = panels.masses(self.intensity.at(panels.nodes), self.intensity.cumulative(panels.edges))
            failures = float(
                np.nan_to_num(masses @ np.exp(-self.discount_rate * panels.nodes), nan=math.inf, posinf=math.inf)
            )
        return self._rate(interval, failures)

    def optimum(self) -> Optimum:
        return best_interval(self.cost_rate, self.intensity.typical_time, self.cost_rate(math.inf), 1e9)

    def scenario(self, interval: float) -> Scenario:
        return self._scenario("Periodic replacement with minimal repair", interval, repair={"cost": self.failure_cost})
