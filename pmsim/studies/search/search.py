"""The record of the points that a search has tried, and the global and local methods that choose more.

The cost jumps wherever a task crosses the horizon, so a local method alone would stop at the wrong jump. `strategy.py`
puts the methods in order.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.model.variable_uses import Use, uses_of_variables
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator, Scores
from pmsim.studies.search.planned_cost import planned_cost_rate
from pmsim.studies.search.screening import cannot_win, screening_evaluator
from pmsim.studies.search.variables import Variable

Point = tuple[float, ...]
"""One value for each decision variable. A variable's position in a point is its axis."""
_STRIDE, _MOST_STRIDES = 0.1, 20
"""A stride of a frugal search, as a share of a range, and their limit."""
_INFEASIBLE, _INVALID = 1e150, 1e153
"""The least loss of a point that breaks a constraint, and the loss of one that cannot be run."""


class Search:
    """A search for the point with the least loss. The objective is the evaluator's first metric."""

    def __init__(
        self,
        scenario: Scenario,
        variables: Sequence[Variable],
        evaluator: Evaluator,
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self.scenario, self.variables, self.evaluator, self.constraints = scenario, variables, evaluator, constraints
        self.objective, self.exact = evaluator.metrics[0], evaluator.method == "exact"
        self.sign = -1 if self.objective in HIGHER_IS_BETTER else 1
        """The factor, 1 or −1, that turns the objective into a loss to minimise."""
        self.seen: dict[Point, Scores | InputError | None] = {}
        """The scores of each point, or the error if it cannot be run, or `None` if it was skipped as hopeless."""
        self.losses: dict[Point, float] = {}
        self.stages = [self]
        """This search and those derived from it, in order, so that an interrupted study can report its progress."""
        self._screen: Evaluator | None = None
        self._screened_out: set[Point] = set()
        self._real = [axis for axis, variable in enumerate(variables) if not variable.whole]

    @property
    def best(self) -> Point:
        return min(self.losses, key=lambda point: (self.losses[point], self._integer_values(point)))

    def values(self, point: Point) -> dict[str, float]:
        return {variable.path: value for variable, value in zip(self.variables, point, strict=True)}

    def scenario_at(self, point: Point) -> Scenario:
        return self.scenario.with_values(self.values(point))

    def given_point(self) -> Point:
        """The scenario's own values, clipped to the ranges. One that is not a number becomes its range's middle."""

        def present(variable: Variable) -> float:
            try:
                return variable.clip(float(self.scenario.value_at(variable.path)))
            except (InputError, TypeError, ValueError):
                return variable.at(0.5)

        return tuple(map(present, self.variables))

    def with_evaluator(self, **changes: Any) -> "Search":
        """A new, empty search with these changes to the evaluator. Its scores are not comparable with this one's."""
        search = Search(self.scenario, self.variables, replace(self.evaluator, **changes), self.constraints)
        search.stages = self.stages
        self.stages.append(search)
        return search

    def loss_of(self, scores: Scores | InputError | None) -> float:
        """The number to minimise. Any point that surely meets the constraints has a lower loss than any other."""
        if not isinstance(scores, dict):
            return _INVALID
        if shortfall := sum(constraint.shortfall(scores[constraint.metric]) for constraint in self.constraints):
            # The logarithm keeps shortfalls of any size in order, and below the loss of an invalid point.
            return _INFEASIBLE * (1 + math.log1p(min(shortfall, 1e300)))
        return self.sign * scores[self.objective].mean

    def scores_at(self, point: Point) -> Scores | None:
        """The scores of a point, which is evaluated if need be; `None` if it cannot be run or was skipped."""
        self.try_all([point])
        scores = self.seen[point]
        return scores if isinstance(scores, dict) else None

    def feasible(self, point: Point) -> bool:
        return self.losses[point] < _INFEASIBLE

    def try_all(self, points: Iterable[Point]) -> list[float]:
        """Evaluate the points that have not been tried yet, and return the loss of every point."""
        points = list(points)
        fresh: dict[Point, Scenario] = {}
        for point in points:
            if point not in self.seen or (point in self._screened_out and not self._screen):
                self._screened_out.discard(point)
                try:
                    fresh[point] = self.scenario_at(point)
                except InputError as error:
                    self.record(point, error)
        # Points with very frequent tasks are slow to evaluate, and are skipped once a far cheaper point is known.
        waiting = sorted(fresh, key=lambda point: planned_cost_rate(fresh[point]))
        while waiting:
            group, waiting, ceiling = waiting[:16], waiting[16:], self._planned_cost_limit()
            kept = [point for point in group if planned_cost_rate(fresh[point]) <= ceiling]
            kept = self._contenders({point: fresh[point] for point in kept})
            outcomes = dict(zip(kept, self.evaluator.scores([fresh[point] for point in kept]), strict=True))
            for point in group:
                if point not in self._screened_out:
                    self.record(point, outcomes.get(point))
        return [self.losses[point] for point in points]

    @contextmanager
    def screening(self) -> Iterator[None]:
        """Within this context, a point that cannot win gets only a short run.

        If the point is asked for again after the context has ended, it gets a full run.
        """
        self._screen = screening_evaluator(self.evaluator, self.scenario)
        try:
            yield
        finally:
            self._screen = None

    def _contenders(self, scenarios: dict[Point, Scenario]) -> list[Point]:
        """Screen the scenarios, and return the points that need a full run. The others keep their short run."""
        if not (self._screen and self.losses and self.feasible(self.best)):
            return list(scenarios)
        best = self.losses[self.best]
        for point, scores in zip(scenarios, self._screen.scores(list(scenarios.values())), strict=True):
            if isinstance(scores, dict) and cannot_win(scores, self.objective, self.sign, best, self.constraints):
                # The loss uses the means alone. The wide intervals could make a feasible point look infeasible.
                means = {metric: Estimate.exact(estimate.mean) for metric, estimate in scores.items()}
                self.seen[point], self.losses[point] = scores, self.loss_of(means)
                self._screened_out.add(point)
        return [point for point in scenarios if point not in self._screened_out]

    def record(self, point: Point, scores: Scores | InputError | None) -> None:
        self.seen[point], self.losses[point] = scores, self.loss_of(scores)

    def _planned_cost_limit(self) -> float:
        """The cost rate of planned work above which a point is skipped: ten times the best total known."""
        horizon = self.scenario.run.horizon
        ends_early = any(mode.major and mode.major.then == "end" for mode in self.scenario.modes)
        if not self.losses or self.scenario.costs.discount_rate or "run.horizon" in self.values(self.best):
            return math.inf
        if self.objective == "cost_rate" and (isinstance(horizon, str) or not ends_early):
            return 10 * self.losses[self.best]
        return (
            10 * self.losses[self.best] / horizon
            if self.objective == "cost" and not isinstance(horizon, str) and not ends_early
            else math.inf
        )

    def moved(self, point: Point, axis: int, value: float) -> Point:
        """The point with one variable set to a value, clipped to its range."""
        return (*point[:axis], self.variables[axis].clip(value), *point[axis + 1 :])

    def _at(self, shares: Iterable[float]) -> Point:
        return tuple(variable.at(share) for variable, share in zip(self.variables, shares, strict=True))

    def line(self, point: Point, axis: int, point_count: int) -> list[Point]:
        """Points across one variable's whole range. If the cost has few jumps, the cheap side of each is added."""
        variable = self.variables[axis]
        values = [variable.at(share) for share in np.linspace(0, 1, point_count)]
        if (span := self._span_with_jumps(axis)) and span / variable.low - span / variable.high < 2 * point_count:
            values += [
                span / count for count in range(math.ceil(span / variable.high), math.floor(span / variable.low) + 1)
            ]
        return sorted({self.moved(point, axis, value) for value in values})

    def _span_with_jumps(self, axis: int) -> float | None:
        """The horizon, if this variable is an interval or an age. One more job fits when it falls below horizon/k."""
        variable, horizon = self.variables[axis], self.scenario.run.horizon
        paths = [use.place.path for use in self._uses.get(variable.path, ()) if use.is_alone] or [variable.path]
        is_time = any(path.endswith((".when.interval", ".when.age")) for path in paths)
        return horizon if is_time and not isinstance(horizon, str) else None

    @cached_property
    def _uses(self) -> dict[str, list[Use]]:
        return uses_of_variables(self.scenario)

    def explore(self) -> None:
        """Search globally: on a grid for one variable, and else by Sobol' points and differential evolution."""
        start, size = self.given_point(), len(self.variables)
        if size == 1:
            self.try_all([start, *self.line(start, 0, 65 if self.exact else 17)])
            return
        from scipy.stats import qmc

        shares = qmc.Sobol(size, seed=0).random_base2((4 if self.exact else 3) + size.bit_length() + (size > 2))
        losses = self.try_all([*map(self._at, shares), start])[:-1]
        optimize.differential_evolution(
            lambda columns: np.array(self.try_all(map(self._at, columns.T))),
            [(0, 1)] * size,
            init=shares[np.argsort(losses)[: (8 if self.exact else 4) * size]],
            maxiter=(6 if self.exact else 2) * size,
            tol=1e-3,
            seed=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        )

    def refine(self, start: Point) -> None:
        """Search locally: optimise the real variables, then step each integer and repeat, while that helps."""
        best = self._optimise_reals(start)
        tried = {self._integer_values(best)}
        for _ in range(200):
            best = self._off_plateaus(best)
            steps = [
                self.moved(best, axis, best[axis] + way)
                for axis, v in enumerate(self.variables)
                if v.whole
                for way in (-1, 1)
            ]
            steps = [step for step in [best, *steps] if self._integer_values(step) not in tried]
            tried |= set(map(self._integer_values, steps))
            better = min([best, *map(self._optimise_reals, steps)], key=self.losses.__getitem__)
            if better == best:
                return
            best = better

    def refine_other_valley(self) -> None:
        """Refine from the best point that is more than one integer step from the best, in case of a second valley."""
        best, wholes = self.best, [axis for axis, variable in enumerate(self.variables) if variable.whole]
        self.try_all(point for axis in wholes for point in self.line(best, axis, 9))
        far = [point for point in self.losses if any(abs(point[axis] - best[axis]) > 1 for axis in wholes)]
        if far:
            self.refine(min(far, key=self.losses.__getitem__))

    def step_downhill(self, start: Point) -> None:
        """Search locally with few evaluations: stride along each axis while that helps, and then fit parabolas.

        The strides are long, so that a short run can tell their ends apart.
        """
        point, tried = start, None
        for _ in range(_MOST_STRIDES):
            if point == tried:
                break
            tried = point
            sides = [self._stride(point, axis, way) for axis in range(len(point)) for way in (-1, 1)]
            point = self.best_of([point, *sides])
        fitted = point
        for axis in self._real:
            three = [self._stride(point, axis, -1), point, self._stride(point, axis, 1)]
            shares, losses = [self.variables[axis].share(each[axis]) for each in three], self.try_all(three)
            if len(set(shares)) == 3 and max(losses) < _INFEASIBLE:
                curvature, slope, _ = np.polyfit(shares, losses, 2)
                if curvature > 0:
                    lowest = np.clip(-slope / (2 * curvature), shares[0], shares[2])
                    fitted = self._at_jump(self.moved(fitted, axis, self.variables[axis].at(lowest)), axis)
        self.try_all([fitted])

    def _stride(self, point: Point, axis: int, way: int) -> Point:
        return self._at_jump(self._stepped(point, axis, way * _STRIDE), axis)

    def _at_jump(self, point: Point, axis: int) -> Point:
        """The point moved to the cheap side of the nearest jump in the cost, if the jumps lie close together."""
        span = self._span_with_jumps(axis)
        if not span or not 0 < 6 * point[axis] < span:
            return point
        return self.moved(point, axis, span / round(span / point[axis]))

    def _stepped(self, point: Point, axis: int, share: float) -> Point:
        """The point moved by this share of a real variable's range, or by 1 for an integer."""
        variable, value = self.variables[axis], point[axis]
        moved = (
            value + math.copysign(1, share) if variable.whole else variable.at(max(variable.share(value) + share, 0))
        )
        return self.moved(point, axis, moved)

    def _off_plateaus(self, point: Point) -> Point:
        """Lower each integer for as long as the loss stays the same, since single steps cannot leave a plateau."""
        for axis, variable in enumerate(self.variables):
            stride = 1
            while variable.whole and stride:
                lower = self.moved(point, axis, point[axis] - stride)
                idle = lower != point and self.try_all([lower]) == [self.losses[point]]
                point, stride = (lower, 2 * stride) if idle else (point, stride // 2)
        return point

    def _integer_values(self, point: Point) -> Point:
        return tuple(value for value, variable in zip(point, self.variables, strict=True) if variable.whole)

    def best_of(self, points: Iterable[Point]) -> Point:
        """Evaluate the points, and return the first with the least loss."""
        points = list(points)
        return points[int(np.argmin(self.try_all(points)))]

    def _optimise_reals(self, point: Point) -> Point:
        point = self.best_of([point])
        for axis in self._real:
            point = self._line_search(point, axis)
        if len(self._real) > 1 and self.exact:
            for _ in range(2):
                point = self._optimise_jointly(point)
        elif len(self._real) > 1:
            for axis in self._real[:-1]:
                point = self._line_search(point, axis)
        for axis in self._real:
            point = self._across_jumps(point, axis)
        return point

    def _line_search(self, point: Point, axis: int) -> Point:
        """Step either way along an axis in ever smaller strides. On a closed form, finish by Brent's method."""
        variable = self.variables[axis]
        stride = 0.08
        for _ in range(60):
            nearby = [self._stepped(point, axis, way * stride) for way in (-1, 1)]
            if (best := self.best_of([point, *nearby])) != point:
                point = best
                continue
            width = (nearby[1][axis] - nearby[0][axis]) / (abs(point[axis]) or variable.high - variable.low)
            if self.exact:
                return self._brent_search(point, axis, nearby[0][axis], nearby[1][axis])
            if width < 0.1:
                break
            stride /= 2
        return point

    def _brent_search(self, point: Point, axis: int, low: float, high: float) -> Point:
        # While no setting is feasible, it is the shortfall that is minimised.
        scale = 1.0 if self.feasible(self.best) else _INFEASIBLE
        found = optimize.minimize_scalar(
            lambda value: min(
                self.try_all([self.moved(point, axis, value)])[0] / scale,
                1e100 * (1 + abs(value - point[axis]) / (high - low)),
            ),
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-9 * (high - low)},
        )
        return self.best_of([point, self.moved(point, axis, found.x)])

    def _optimise_jointly(self, point: Point) -> Point:
        """Move all the real variables at once: by SLSQP if there are constraints to follow, else by Nelder–Mead."""

        def at(shares: Iterable[float]) -> Point:
            moved = point
            for axis, share in zip(self._real, shares, strict=True):
                moved = self.moved(moved, axis, self.variables[axis].at(share))
            self.try_all([moved])
            return moved

        def read(shares: Iterable[float], metric: str) -> float:
            scores = self.seen[at(shares)]
            return scores[metric].mean if isinstance(scores, dict) else math.nan

        start, bounds = [self.variables[axis].share(point[axis]) for axis in self._real], [(0, 1)] * len(self._real)
        options = {"xatol": 1e-7, "fatol": math.inf, "maxfev": 400 * len(start), "adaptive": True}
        ends = [
            optimize.minimize(
                lambda x: self.losses[at(x)], start, method="Nelder-Mead", bounds=bounds, options=options
            ).x
        ]
        if self.constraints and (size := abs(read(ends[0], self.objective))) > 0:
            size *= self.sign
            limits = [
                {
                    "type": "ineq",
                    "fun": lambda x, c=c: c.slack(read(x, c.metric)) / (abs(c.limit) or 1) - 1e-10,
                }
                for c in self.constraints
            ]
            found = optimize.minimize(
                lambda x: read(x, self.objective) / size,
                ends[0],
                method="SLSQP",
                bounds=bounds,
                constraints=limits,
                tol=1e-13,
            )
            ends += [found.x] if np.isfinite(found.x).all() else []
        return self.best_of([point, *map(at, ends)])

    def _across_jumps(self, point: Point, axis: int) -> Point:
        """Search over the number of jobs that fit in the horizon, and then between the best few jumps."""
        if not (span := self._span_with_jumps(axis)):
            return point

        def edge(count: int) -> Point:
            return self.moved(point, axis, span / max(count, 1))

        count = max(round(span / point[axis]), 1)
        stride = max(count // 8, 1)
        while stride:
            counts = [count, count - stride, count + stride]
            better = counts[int(np.argmin(self.try_all(map(edge, counts))))]
            count, stride = (better, stride) if better != count else (count, stride // 2)
        found = [point, edge(count)]
        for piece in range(max(count - 2, 1), count + 2) if self.exact else ():
            if (low := edge(piece + 1)[axis]) < (high := edge(piece)[axis]):
                found += [edge(piece), self._brent_search(edge(piece + 1), axis, low, high)]
        # Where the least cost is at a jump, Brent's method ends very near it, but not on it.
        best = self.best_of(found)
        exactly = self.best_of([edge(round(span / best[axis]))])
        return (
            exactly
            if self.losses[exactly] <= self.losses[best] + 1e-8 * abs(self.losses[best])
            and abs(exactly[axis] / best[axis] - 1) < 1e-6
            else best
        )
