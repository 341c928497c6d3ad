"""Park and Jun: periodic incomplete PM, with a Bayesian belief about the intensity α·r^(k−1)·β·t^(β−1) of period k."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from pmsim.analytic.search import Optimum, best_count
from pmsim.errors import InputError
from pmsim.model.distributions import Discrete, Empirical, Gamma
from pmsim.model.failure.intensities import PowerLaw
from pmsim.model.failure.mode import ConditionalGamma, Failure
from pmsim.model.scenario import Scenario
from pmsim.model.spec import Positive, Spec


class Period(NamedTuple):
    """The failures that were observed between two PMs."""

    number: int
    """k: 1 for a new unit, 2 after its first PM, and so on."""
    length: float
    """The age at which observation ended."""
    failure_ages: Sequence[float] = ()
    entry: float = 0.0
    """The age at which observation began."""


@dataclass(frozen=True)
class Belief:
    """A joint distribution of the power law's shape β and coefficient α.

    β takes the `shapes` with the `weights`. Given β, α has a gamma distribution with the shape `gamma_shape` and that
    β's entry of `gamma_rates`.
    """

    shapes: tuple[float, ...]
    weights: tuple[float, ...]
    gamma_shape: float
    gamma_rates: tuple[float, ...]

    @classmethod
    def independent(cls, *, coefficient: Gamma, shape: Discrete) -> Self:
        """The paper's prior, equations (8) to (10)."""
        shapes, weights = shape.atoms()
        return cls(shapes, weights, coefficient.shape, (coefficient.shape / coefficient.average(),) * len(shapes))

    @classmethod
    def certain(cls, *, coefficient: float, shape: float) -> Self:
        """Known parameters, for which the cost rate is Nakagawa's (1986)."""
        return cls((shape,), (1.0,), 1e15, (1e15 / coefficient,))

    @classmethod
    def of(cls, failure: Failure) -> Self:
        """The belief in a scenario's `failure.prior`. Without a prior on the shape, the shape is known."""
        coefficient, shape = failure.prior.get("coefficient"), failure.prior.get("shape")
        if isinstance(failure.intensity, PowerLaw):
            shape = shape or Empirical(values=(failure.intensity.shape,))
            if isinstance(shape, Discrete) and isinstance(coefficient, Gamma):
                return cls.independent(coefficient=coefficient, shape=shape)
            if isinstance(shape, Discrete) and isinstance(coefficient, ConditionalGamma):
                return cls(*shape.atoms(), coefficient.shape, coefficient.rates)
        raise InputError(
            "failure.prior: must give a power law a gamma prior on its coefficient, and a discrete_beta or empirical"
            " one on its shape. 'pmsim example park_jun' shows how."
        )

    def as_failure_tables(self) -> dict[str, Any]:
        """The `intensity` and `prior` of a scenario's failure mode that holds this belief."""
        prior = {
            "shape": Empirical(values=self.shapes, weights=tuple(w if w > 1e-100 else 0.0 for w in self.weights)),
            "coefficient": ConditionalGamma(given="shape", shape=self.gamma_shape, rates=self.gamma_rates),
        }
        return {"intensity": PowerLaw(shape=self.mean_shape, coefficient=self.mean_coefficient), "prior": prior}

    @property
    def mean_shape(self) -> float:
        return float(np.dot(self.weights, self.shapes))

    @property
    def mean_coefficient(self) -> float:
        return float(self._terms().sum())

    def _terms(self) -> Any:
        """P(β)·E[α | β]."""
        return np.array(self.weights) * self.gamma_shape / np.array(self.gamma_rates)

    def updated(self, periods: Iterable[Period], factor: float) -> Self:
        """The posterior: α | β ~ Gamma(a + n, b + Σ r^(k−1)·x^β), and β weighted by βⁿ·(Π tᵢ)^(β−1)·b^a/b*(β)^(a+n)."""
        shapes, rates = np.array(self.shapes), np.array(self.gamma_rates)
        exposure, count, log_ages = np.zeros(len(shapes)), 0, 0.0
        for period in periods:
            exposure += factor ** (period.number - 1) * (period.length**shapes - period.entry**shapes)
            count += len(period.failure_ages)
            log_ages += math.fsum(map(math.log, period.failure_ages))
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights) + count * np.log(shapes) + (shapes - 1) * log_ages
        logs -= self.gamma_shape * np.log1p(exposure / rates) + count * np.log(rates + exposure)
        weights = np.exp(logs - logs.max())
        return type(self)(
            self.shapes,
            tuple((weights / weights.sum()).tolist()),
            self.gamma_shape + count,
            tuple((rates + exposure).tolist()),
        )


class IncompletePM(Spec):
    """A PM every x resets the age and multiplies the intensity by `factor` (r); the K-th is a replacement."""

    factor: Annotated[Positive, Field(ge=1)]
    repair_cost: Positive
    pm_cost: Positive
    replacement_cost: Positive

    def _growth(self, count: int) -> float:
        """(r^K − 1)/(r − 1), which is K for r = 1."""
        return math.expm1(count * math.log(self.factor)) / (self.factor - 1) if self.factor > 1 else count

    def cost_rate(self, belief: Belief, interval: float, count: int) -> float:
        """The expected cost rate E[C(x, K)] of `count` periods of length `interval`, equation (12)."""
        return self._rate(
            belief._terms(),
            np.array(belief.shapes),
            interval,
            count,
            (count - 1) * self.pm_cost + self.replacement_cost,
        )

    def _rate(self, terms: Any, shapes: Any, interval: float, count: int, fixed: float) -> float:
        return float(self.repair_cost * self._growth(count) * (terms @ interval**shapes) + fixed) / (count * interval)

    def optimum(self, belief: Belief) -> Optimum:
        """The best interval x and number of periods K."""
        terms, shapes = belief._terms(), np.array(belief.shapes)
        if not terms[shapes > 1].any():
            return Optimum(math.inf, self.repair_cost * float(terms[shapes == 1].sum()))
        slopes, limit = terms * (shapes - 1), 690 / max(shapes.max(), 1)

        def best_with(count: int, fixed: float) -> Optimum:
            # Equation (15) with its sign put right, solved for log x.
            def excess(log_interval: float) -> float:
                return float(slopes @ np.exp(shapes * log_interval)) - fixed / self.repair_cost / self._growth(count)

            low, high = -1.0, 1.0
            while excess(low) > 0 and low > -limit:
                low = max(2 * low, -limit)
            while excess(high) < 0 and high < limit:
                high = min(2 * high, limit)
            interval = math.exp(brentq(excess, low, high, xtol=1e-12) if excess(high) > 0 else high)
            return Optimum(interval, self._rate(terms, shapes, interval, count, fixed), count)

        if self.factor == 1 and self.pm_cost < self.replacement_cost:
            # The PM is then perfect and cheaper than a new unit.
            found = best_with(1, self.pm_cost)
            return Optimum(found.interval, found.cost, math.inf)
        return best_count(best_with, self.pm_cost, self.replacement_cost)

    def scenario(self, belief: Belief, interval: float, count: int) -> Scenario:
        """One cycle, with the parameters drawn from the belief in each replication."""
        pm = {"when": {"kind": "periodic", "interval": interval}, "effect": {"kind": "scaled", "factor": self.factor}}
        return Scenario.from_dict(
            {
                "name": "Park and Jun",
                "failure": {**belief.as_failure_tables(), "repair": {"cost": self.repair_cost}},
                "maintenance": [{**pm, "cost": self.pm_cost}],
                "replacement": {"when": {"kind": "nth", "task": "pm", "n": count}, "cost": self.replacement_cost},
                "run": {"horizon": "cycle"},
            }
        )
