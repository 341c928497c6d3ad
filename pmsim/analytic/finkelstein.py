"""Finkelstein and Shafiee: PM of a unit whose failures are mostly minor, until a major one ends its life."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import minimize

from pmsim.analytic.classics import final_intensity
from pmsim.analytic.numerics.quadrature import Array, Panels, integral
from pmsim.analytic.search import Optimum, best_interval
from pmsim.errors import InputError
from pmsim.model.costs import Cost
from pmsim.model.distributions import average
from pmsim.model.failure.intensities import AnyIntensity
from pmsim.model.policy.jobs import ProbabilityTable
from pmsim.model.scenario import Scenario
from pmsim.model.spec import NonNegative, Positive, Share, Spec

_GRID = 600
_MOST_PMS = 100_000


class Mission(Spec):
    """A mission of `length`, lost at the first major failure, which comes at the `intensity` λ_p.

    A PM at time t resets the age and adds `added`·t, or `added`(t), to the intensity; 0 is perfect PM.
    """

    intensity: AnyIntensity
    length: Positive
    added: NonNegative | Callable[[float], float] = 0.0

    def _added(self, times: Array) -> Array:
        return np.vectorize(self.added, otypes=[float])(times) if callable(self.added) else self.added * times

    def _interval_hazard(self, starts: Array, lengths: Array) -> Array:
        return np.asarray(self.intensity.cumulative(lengths) + self._added(starts) * lengths)

    def success(self, times: Sequence[float] = ()) -> float:
        """The chance of success with PMs at `times`; n PMs make n + 1 intervals."""
        edges = np.array([0.0, *sorted(times), self.length])
        if np.diff(edges).min() < 0:
            raise ValueError(f"The times must lie between 0 and the mission's length, {self.length:g}.")
        return math.exp(-self._interval_hazard(edges[:-1], np.diff(edges)).sum())

    def best_times(self, count: int) -> tuple[float, ...]:
        """The times of `count` PMs that give the best chance. One that can only do harm is put at the very end."""
        even = np.arange(1, count + 1) / (count + 1)
        if not count:
            return ()

        def hazard(shares: Array) -> tuple[float, Array]:
            order = shares.argsort()
            edges = np.concatenate([[0], shares[order], [1]]) * self.length
            gaps, added, step = np.diff(edges), self._added(edges[:-1]), 1e-7 * self.length
            rising = (self._added(edges[1:-1] + step) - added[1:]) / step
            # The left side of equation (13), for each PM.
            slopes = -np.diff(np.minimum(self.intensity.at(gaps), 1e100) + added) + rising * gaps[1:]
            return self._interval_hazard(edges[:-1], gaps).sum() / size, slopes[order.argsort()] * self.length / size

        size = -math.log(max(self.success((even * self.length).tolist()), 1e-300)) or 1.0
        starts = [even, np.ones(count), *([self._on_grid(count)] if count <= 100 else [])]
        options = {"ftol": 1e-15, "gtol": 1e-10}
        ends = [
            minimize(hazard, x, jac=True, bounds=[(0, 1)] * count, method="L-BFGS-B", options=options).x for x in starts
        ]
        best = min([even, *ends], key=lambda shares: round(hazard(shares)[0], 12))
        return tuple(np.sort(best * self.length).tolist())

    def _hazard_table(self) -> Array:
        """The hazard of an interval from each point of a grid to each later one."""
        grid = np.linspace(0, self.length, _GRID + 1)
        gaps = grid - grid[:, np.newaxis]
        return np.where(gaps >= 0, self._interval_hazard(grid[:, np.newaxis], np.maximum(gaps, 0)), math.inf)

    def _on_grid(self, count: int) -> Array:
        """The best times on a grid, as shares of the mission, by dynamic programming."""
        table = self._hazard_table()
        rest, choices = table[:, -1], []
        for _ in range(count):
            choices.append((table + rest).argmin(axis=1))
            rest = (table + rest).min(axis=1)
        places = [0]
        for choice in reversed(choices):
            places.append(choice[places[-1]])
        return np.linspace(0, 1, _GRID + 1)[places[1:]]

    def best_possible(self) -> float:
        """The least upper bound of the chance of success, over any number of PMs."""
        table, rest = self._hazard_table(), np.zeros(_GRID + 1)
        # Equation (9), with the added intensity: what ceaseless PM leaves in each cell of the grid.
        totals = [
            integral(self._added, self.length * end / _GRID) if self.added and end else 0.0 for end in range(_GRID + 1)
        ]
        ceaseless = np.diff(totals) + self.intensity.at(0.0) * self.length / _GRID
        for start in reversed(range(_GRID)):
            rest[start] = min((table[start] + rest)[start + 1 :].min(), ceaseless[start] + rest[start + 1])
        return math.exp(-rest[0])

    def fewest_pms(self, target: float) -> int | None:
        """The fewest PMs that reach the `target` chance of success, or `None` if it is unreachable."""
        reaches = cache(lambda count: self.success(self.best_times(count)) >= target)
        if reaches(0):
            return 0
        if self.best_possible() <= target:
            return None
        low, high = 1, 1
        while not reaches(high):
            if high > _MOST_PMS:
                raise InputError(f"target: {target:g} needs over {_MOST_PMS:,} PMs. Lower it.")
            low, high = high + 1, 2 * high
        return bisect_left(range(high), True, low, key=reaches)

    def scenario(self, times: Sequence[float] = ()) -> Scenario:
        if callable(self.added):
            raise InputError("added: is a function, but a scenario takes only a slope. Give a number.")
        pm = {
            "when": {"kind": "at_times", "times": sorted(set(times))},
            "effect": {"kind": "added_intensity", "slope": self.added},
        }
        return Scenario.from_dict(
            {
                "name": "Finkelstein and Shafiee: mission",
                "failure": {"intensity": self.intensity, "major": {"probability": 1, "then": "end"}},
                "maintenance": [pm] if len(times) else [],
                "run": {"horizon": self.length},
            }
        )


class LifeCycle(Spec):
    """A life with perfect PM at an interval a, which ends at the first major failure.

    The chance p that a failure is major, and the `repair_cost` C_m of a minor one, may depend on age. In the formulas
    λ_q = (1 − p)·λ is the intensity of minor failures, and S is the chance of no major one.
    """

    intensity: AnyIntensity
    major_probability: Share | ProbabilityTable | Callable[[float], float]
    repair_cost: NonNegative | Cost | Callable[[float], float]
    pm_cost: Positive

    def _at(self, ages: Array) -> tuple[Array, Array]:
        """p and C_m at each age."""
        p, cost = self.major_probability, self.repair_cost
        chances = (
            p.at(ages) if isinstance(p, ProbabilityTable) else np.vectorize(p)(ages) if callable(p) else p + 0 * ages
        )
        if isinstance(cost, Cost):
            return chances, average(cost.fixed) + cost.per_age * ages
        return chances, np.vectorize(cost)(ages) if callable(cost) else cost + 0 * ages

    def _period(self, interval: float) -> tuple[float, float, float, float]:
        """−log S(a), ∫S, ∫C_m·λ_q·S and ∫C_m·λ_q over one period."""
        p = self.major_probability
        panels = Panels(interval, p.ages if isinstance(p, ProbabilityTable) else ())
        with np.errstate(all="ignore"):
            masses = panels.masses(self.intensity.at(panels.nodes), self.intensity.cumulative(panels.edges))
            chances, costs = self._at(panels.nodes)
            survival, repairs = np.exp(-panels.running(chances * masses)), costs * (1 - chances) * masses
            return (
                float(chances @ masses),
                float(survival @ panels.weights),
                float(survival @ repairs),
                float(repairs.sum()),
            )

    def cost_rate(self, interval: float) -> float:
        """The exact rate, (C_pm·S(a) + ∫C_m·λ_q·S)/∫S: equation (21) with the last term of (19) put right."""
        if interval == math.inf:
            return self.rate_without_pm()
        hazard, time, repairs, _ = self._period(interval)
        return (self.pm_cost * math.exp(-hazard) + repairs) / time

    def _lifespan(self) -> float | None:
        """An age that practically no unit reaches without PM."""
        return next(
            (age for age in self.intensity.typical_time * 2.0 ** np.arange(60) if self._period(age)[0] > 40), None
        )

    def rate_without_pm(self) -> float:
        """The limit of the exact rate as the interval grows."""
        if (lifespan := self._lifespan()) is not None:
            return self.cost_rate(float(lifespan))
        chances, costs = self._at(np.array([1e18 * self.intensity.typical_time]))
        return float(costs[0] * (1 - chances[0]) and costs[0] * (1 - chances[0]) * final_intensity(self.intensity))

    def printed_cost(self, interval: float) -> float:
        """The expected cost of a life by equation (19) as printed, whose last term lacks the divisor 1 − S(a)."""
        hazard, _, repairs, unweighted = self._period(interval)
        # By parts, ∫f_p(y)·∫₀ʸ C_m·λ_q is ∫C_m·λ_q·S less S(a)·∫C_m·λ_q.
        return (self.pm_cost + unweighted) / math.expm1(hazard) + repairs - math.exp(-hazard) * unweighted

    def expected_life(self, interval: float) -> float:
        """The mean time to the major failure, equation (20)."""
        hazard, time, _, _ = self._period(interval)
        return time / -math.expm1(-hazard)

    def approximate_cost_rate(self, interval: float) -> float:
        """The paper's approximate rate, equation (22), which counts the last period as if it were whole."""
        return (self.pm_cost + self._period(interval)[3]) / interval

    def optimum(self) -> Optimum:
        """The interval with the least exact cost rate."""
        typical = self.intensity.typical_time
        return best_interval(
            self.cost_rate, typical, self.rate_without_pm(), (self._lifespan() or 1e6 * typical) / typical
        )

    def approximate_optimum(self) -> Optimum:
        """The interval with the least approximate cost rate."""
        far = 1e18 * self.intensity.typical_time
        return best_interval(self.approximate_cost_rate, self.intensity.typical_time, self.approximate_cost_rate(far))

    def scenario(self, interval: float) -> Scenario:
        """One life; an infinite interval means no PM."""
        if callable(self.major_probability) or callable(self.repair_cost):
            raise InputError(
                "A scenario cannot hold a function of age. Use a ProbabilityTable, or a Cost with per_age."
            )
        major = {"probability": self.major_probability, "then": "end"}
        pm = {"when": {"kind": "periodic", "interval": interval}, "cost": self.pm_cost}
        return Scenario.from_dict(
            {
                "name": "Finkelstein and Shafiee: life cycle",
                "failure": {"intensity": self.intensity, "repair": {"cost": self.repair_cost}, "major": major},
                "maintenance": [pm] if interval < math.inf else [],
                "run": {"horizon": "cycle"},
            }
        )
