"""The search for the best settings: global first, since cost jumps where a task crosses the horizon."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator, Scores
from pmsim.studies.search.planned_cost import planned_cost_rate
from pmsim.studies.search.screening import cannot_win, screening_evaluator
from pmsim.studies.search.variables import Variable

Setting = tuple[float, ...]
"""A value for each variable."""
_INFEASIBLE, _INVALID = 1e150, 1e153


class Search:
    """Every setting tried so far, and the moves that add to them. The objective is the judge's first metric."""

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
        """Times the objective, it gives what is to be least."""
        self.seen: dict[Setting, Scores | InputError | None] = {}
        self.losses: dict[Setting, float] = {}
        self.family = [self]
        """It and those that were made from it, in order, so that an interrupted study can tell how far it came."""
        self._screen: Evaluator | None = None
        self._screened_out: set[Setting] = set()
        self._real = [axis for axis, variable in enumerate(variables) if not variable.whole]

    @property
    def best(self) -> Setting:
        return min(self.losses, key=lambda setting: (self.losses[setting], self._whole_part(setting)))

    def values(self, setting: Setting) -> dict[str, float]:
        return {variable.path: value for variable, value in zip(self.variables, setting, strict=True)}

    def scenario_at(self, setting: Setting) -> Scenario:
        return self.scenario.with_values(self.values(setting))

    def own_setting(self) -> Setting:
        """The scenario's present values, as far as they are numbers within the ranges."""

        def present(variable: Variable) -> float:
            try:
                return variable.clip(float(self.scenario.value_at(variable.path)))
            except (InputError, TypeError, ValueError):
                return variable.at(0.5)

        return tuple(map(present, self.variables))

    def with_evaluator(self, **changes: Any) -> "Search":
        """A new search, whose scores are not comparable with this one's."""
        search = Search(self.scenario, self.variables, replace(self.evaluator, **changes), self.constraints)
        search.family = self.family
        self.family.append(search)
        return search

    def loss_of(self, scores: Scores | InputError | None) -> float:
        """Any setting that surely meets the constraints beats any that does not."""
        if not isinstance(scores, dict):
            return _INVALID
        if shortfall := sum(constraint.shortfall(scores[constraint.metric]) for constraint in self.constraints):
            # The logarithm keeps shortfalls of any size in order, and below the loss of an invalid setting.
            return _INFEASIBLE * (1 + math.log1p(min(shortfall, 1e300)))
        return self.sign * scores[self.objective].mean

    def scores_at(self, setting: Setting) -> Scores | None:
        """The scores of a setting, which is tried if it has not been; `None` if it cannot be run or is not worth it."""
        self.try_all([setting])
        scores = self.seen[setting]
        return scores if isinstance(scores, dict) else None

    def feasible(self, setting: Setting) -> bool:
        return self.losses[setting] < _INFEASIBLE

    def try_all(self, settings: Iterable[Setting]) -> list[float]:
        settings = list(settings)
        fresh: dict[Setting, Scenario] = {}
        for setting in settings:
            if setting not in self.seen or (setting in self._screened_out and not self._screen):
                self._screened_out.discard(setting)
                try:
                    fresh[setting] = self.scenario_at(setting)
                except InputError as error:
                    self.record(setting, error)
        # Very frequent tasks are slow to work out, and are skipped once something far cheaper is known.
        waiting = sorted(fresh, key=lambda setting: planned_cost_rate(fresh[setting]))
        while waiting:
            batch, waiting, ceiling = waiting[:16], waiting[16:], self._ceiling()
            kept = [setting for setting in batch if planned_cost_rate(fresh[setting]) <= ceiling]
            kept = self._contenders({setting: fresh[setting] for setting in kept})
            outcomes = dict(zip(kept, self.evaluator.scores([fresh[setting] for setting in kept]), strict=True))
            for setting in batch:
                if setting not in self._screened_out:
                    self.record(setting, outcomes.get(setting))
        return [self.losses[setting] for setting in settings]

    @contextmanager
    def screening(self) -> Iterator[None]:
        """Within it, a setting that cannot win gets only a short run. Asked for again later, it gets a whole one."""
        self._screen = screening_evaluator(self.evaluator, self.scenario)
        try:
            yield
        finally:
            self._screen = None

    def _contenders(self, scenarios: dict[Setting, Scenario]) -> list[Setting]:
        """Those that need a whole run. The others are recorded with their short one."""
        if not (self._screen and self.losses and self.feasible(self.best)):
            return list(scenarios)
        best = self.losses[self.best]
        for setting, scores in zip(scenarios, self._screen.scores(list(scenarios.values())), strict=True):
            if isinstance(scores, dict) and cannot_win(scores, self.objective, self.sign, best, self.constraints):
                # By its wide intervals it might pass for infeasible, which would mislead the search round it.
                means = {metric: Estimate.exact(estimate.mean) for metric, estimate in scores.items()}
                self.seen[setting], self.losses[setting] = scores, self.loss_of(means)
                self._screened_out.add(setting)
        return [setting for setting in scenarios if setting not in self._screened_out]

    def record(self, setting: Setting, scores: Scores | InputError | None) -> None:
        self.seen[setting], self.losses[setting] = scores, self.loss_of(scores)

    def _ceiling(self) -> float:
        """A cost rate of planned work alone that is clearly beyond the best known."""
        horizon = self.scenario.run.horizon
        ends_early = any(mode.major and mode.major.then == "end" for mode in self.scenario.modes)
        if not self.losses or self.scenario.costs.discount_rate or "run.horizon" in self.values(self.best):
            return math.inf
        if self.objective == "cost_rate" and (horizon == "cycle" or not ends_early):
            return 10 * self.losses[self.best]
        return (
            10 * self.losses[self.best] / horizon
            if self.objective == "cost" and horizon != "cycle" and not ends_early
            else math.inf
        )

    def moved(self, setting: Setting, axis: int, value: float) -> Setting:
        return (*setting[:axis], self.variables[axis].clip(value), *setting[axis + 1 :])

    def _at(self, shares: Iterable[float]) -> Setting:
        return tuple(variable.at(share) for variable, share in zip(self.variables, shares, strict=True))

    def line(self, setting: Setting, axis: int, points: int) -> list[Setting]:
        """Settings over one variable's whole range, with the far side of each jump if there are few."""
        variable = self.variables[axis]
        values = [variable.at(share) for share in np.linspace(0, 1, points)]
        if (span := self._span_with_jumps(axis)) and span / variable.low - span / variable.high < 2 * points:
            values += [
                span / count for count in range(math.ceil(span / variable.high), math.floor(span / variable.low) + 1)
            ]
        return sorted({self.moved(setting, axis, value) for value in values})

    def _span_with_jumps(self, axis: int) -> float | None:
        """The horizon, if this variable is an interval: one more task fits each time it falls below horizon/k."""
        variable, horizon = self.variables[axis], self.scenario.run.horizon
        return horizon if variable.path.endswith((".when.interval", ".when.age")) and horizon != "cycle" else None

    def explore(self) -> None:
        """Cover the whole range: a grid for one variable, else a Sobol' design and differential evolution."""
        start, size = self.own_setting(), len(self.variables)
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

    def refine(self, start: Setting) -> None:
        """Settle the real variables, then step each whole one, settling the others again, for as long as that helps."""
        best = self._settle(start)
        tried = {self._whole_part(best)}
        for _ in range(200):
            best = self._without_idle_counts(best)
            steps = [
                self.moved(best, axis, best[axis] + way)
                for axis, v in enumerate(self.variables)
                if v.whole
                for way in (-1, 1)
            ]
            steps = [step for step in [best, *steps] if self._whole_part(step) not in tried]
            tried |= set(map(self._whole_part, steps))
            better = min([best, *map(self._settle, steps)], key=self.losses.__getitem__)
            if better == best:
                return
            best = better

    def refine_elsewhere(self) -> None:
        """Refine once more, from the best setting that is not a neighbour of the best: there may be several valleys."""
        best, wholes = self.best, [axis for axis, variable in enumerate(self.variables) if variable.whole]
        self.try_all(setting for axis in wholes for setting in self.line(best, axis, 9))
        far = [setting for setting in self.losses if any(abs(setting[axis] - best[axis]) > 1 for axis in wholes)]
        if far:
            self.refine(min(far, key=self.losses.__getitem__))

    def nudge(self, start: Setting) -> None:
        """A frugal local search, for when each setting is slow: one step along the best axis, while that helps."""
        self.try_all([start])
        for stride in (0.07, 0.035):
            for _ in range(10):
                best = self.best
                axes = range(len(best)) if stride > 0.05 else self._real
                self.try_all(self._stepped(best, axis, way * stride) for axis in axes for way in (-1, 1))
                if self.best == best:
                    break

    def _stepped(self, setting: Setting, axis: int, share: float) -> Setting:
        """A step of this share of a real variable's range, or of 1 for a whole one."""
        variable, value = self.variables[axis], setting[axis]
        moved = (
            value + math.copysign(1, share) if variable.whole else variable.at(max(variable.share(value) + share, 0))
        )
        return self.moved(setting, axis, moved)

    def _without_idle_counts(self, setting: Setting) -> Setting:
        """Lower each whole number for as long as that changes nothing, since no step shows the way off a plateau."""
        for axis, variable in enumerate(self.variables):
            stride = 1
            while variable.whole and stride:
                lower = self.moved(setting, axis, setting[axis] - stride)
                idle = lower != setting and self.try_all([lower]) == [self.losses[setting]]
                setting, stride = (lower, 2 * stride) if idle else (setting, stride // 2)
        return setting

    def _whole_part(self, setting: Setting) -> Setting:
        return tuple(value for value, variable in zip(setting, self.variables, strict=True) if variable.whole)

    def _best_of(self, settings: Iterable[Setting]) -> Setting:
        settings = list(settings)
        return settings[int(np.argmin(self.try_all(settings)))]

    def _settle(self, setting: Setting) -> Setting:
        setting = self._best_of([setting])
        for axis in self._real:
            setting = self._along(setting, axis)
        if len(self._real) > 1 and self.exact:
            for _ in range(2):
                setting = self._together(setting)
        elif len(self._real) > 1:
            for axis in self._real[:-1]:
                setting = self._along(setting, axis)
        for axis in self._real:
            setting = self._across_jumps(setting, axis)
        return setting

    def _along(self, setting: Setting, axis: int) -> Setting:
        """Step either way in ever smaller strides. On a closed form, Brent's method finishes the job."""
        variable = self.variables[axis]
        stride = 0.08
        for _ in range(60):
            nearby = [self._stepped(setting, axis, way * stride) for way in (-1, 1)]
            if (best := self._best_of([setting, *nearby])) != setting:
                setting = best
                continue
            width = (nearby[1][axis] - nearby[0][axis]) / (abs(setting[axis]) or variable.high - variable.low)
            if self.exact:
                return self._between(setting, axis, nearby[0][axis], nearby[1][axis])
            if width < 0.1:
                break
            stride /= 2
        return setting

    def _between(self, setting: Setting, axis: int, low: float, high: float) -> Setting:
        # While no setting is feasible, it is the shortfall that is minimised.
        scale = 1.0 if self.feasible(self.best) else _INFEASIBLE
        found = optimize.minimize_scalar(
            lambda value: min(
                self.try_all([self.moved(setting, axis, value)])[0] / scale,
                1e100 * (1 + abs(value - setting[axis]) / (high - low)),
            ),
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-9 * (high - low)},
        )
        return self._best_of([setting, self.moved(setting, axis, found.x)])

    def _together(self, setting: Setting) -> Setting:
        """Move all the real variables at once: by SLSQP if there are constraints to follow, else by Nelder–Mead."""

        def at(shares: Iterable[float]) -> Setting:
            moved = setting
            for axis, share in zip(self._real, shares, strict=True):
                moved = self.moved(moved, axis, self.variables[axis].at(share))
            self.try_all([moved])
            return moved

        def read(shares: Iterable[float], metric: str) -> float:
            scores = self.seen[at(shares)]
            return scores[metric].mean if isinstance(scores, dict) else math.nan

        start, bounds = [self.variables[axis].share(setting[axis]) for axis in self._real], [(0, 1)] * len(self._real)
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
        return self._best_of([setting, *map(at, ends)])

    def _across_jumps(self, setting: Setting, axis: int) -> Setting:
        """Search over the number of tasks that fit the horizon, then inside the best few pieces."""
        if not (span := self._span_with_jumps(axis)):
            return setting

        def edge(count: int) -> Setting:
            return self.moved(setting, axis, span / max(count, 1))

        count = max(round(span / setting[axis]), 1)
        stride = max(count // 8, 1)
        while stride:
            counts = [count, count - stride, count + stride]
            better = counts[int(np.argmin(self.try_all(map(edge, counts))))]
            count, stride = (better, stride) if better != count else (count, stride // 2)
        found = [setting, edge(count)]
        for piece in range(max(count - 2, 1), count + 2) if self.exact else ():
            if (low := edge(piece + 1)[axis]) < (high := edge(piece)[axis]):
                found += [edge(piece), self._between(edge(piece + 1), axis, low, high)]
        # Where the least cost is at a jump, Brent's method ends a hair away from it.
        best = self._best_of(found)
        exactly = self._best_of([edge(round(span / best[axis]))])
        return (
            exactly
            if self.losses[exactly] <= self.losses[best] + 1e-8 * abs(self.losses[best])
            and abs(exactly[axis] / best[axis] - 1) < 1e-6
            else best
        )
