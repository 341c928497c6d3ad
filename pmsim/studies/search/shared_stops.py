"""Searches for schedules in which tasks fall due together, so that they share a stop of the system.

Moving one task at a time never finds these, because the saving comes only when two intervals match exactly. So each
interval is made a whole multiple of one basic period, as in the joint replenishment problem. The search is then over
the period and the multiples.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pmsim.model.formulas.formula import varies
from pmsim.model.plant.block_diagram import diagram_of
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import sections_of
from pmsim.model.variable_uses import policy_constants
from pmsim.results.metrics import OF_SYSTEM
from pmsim.results.rounding import rounded_up
from pmsim.studies.search.search import Point, Search
from pmsim.studies.search.variables import Choice, path_with_names

_PERIODS = 14
_PERIOD_FACTORS = (0.8, 0.88, 0.94, 0.97, 1.03, 1.06, 1.13, 1.25)
_MOST_ROUNDS, _MOST_FIXED = 6, 4
_WITHIN_REACH = 0.1
"""A schedule is refined only if its loss starts within this share of the best loss known."""
_FEW_STOPS = 300
"""With more stops than this in the horizon, saving the last one hardly matters."""


@dataclass(frozen=True)
class _Schedule:
    """A basic period, and each task's interval as a multiple of it."""

    period: float
    multiples: tuple[int, ...]


def try_shared_stops(search: Search) -> bool:
    """Add to a search the points at which its tasks share stops. Returns whether one of them is the new best."""
    before = search.best
    for axes, fixed in _groups(search):
        _ScheduleSearch(search, axes, fixed).run()
    return search.best != before


def may_share_stops(search: Search) -> bool:
    return bool(_groups(search))


def _groups(search: Search) -> list[tuple[tuple[int, ...], tuple[float, ...]]]:
    """The sets of tasks that could share stops, each as the axes of its varied intervals and its fixed intervals.

    Maintaining redundant equipment at the same time may itself cause a stop. So one set includes it and one does not.
    """
    scenario = search.scenario
    diagram = diagram_of(scenario)
    if not (diagram.has_system and (scenario.costs.prices_system or OF_SYSTEM.intersection(search.evaluator.metrics))):
        return []
    axis_of = {path_with_names(scenario, variable.path): axis for axis, variable in enumerate(search.variables)}
    for path, uses in policy_constants(scenario).items():
        axis_of |= {use.place.path: axis_of[path] for use in uses if use.is_alone and path in axis_of}
    sections, in_system = list(sections_of(scenario).items()), sorted(diagram.in_system[0])
    groups = []
    for indices in ([index for index in in_system if diagram.stops_alone(index)], in_system):
        axes, fixed = [], set()
        for start, section in (sections[index] for index in indices):
            for task in (task for task in section.tasks if not task.online):
                paths = [f"{start}{task_path(task)}.when.{key}" for key in ("interval", "age")]
                varied = [axis_of[path] for path in paths if path in axis_of]
                axes += [axis for axis in varied if axis not in axes]
                if not varied and isinstance(task.when, Periodic) and not varies(task.when.interval):
                    fixed.add(task.when.interval)
        if axes and len(axes) + len(fixed) > 1:
            groups.append((tuple(axes), tuple(sorted(fixed)[:_MOST_FIXED])))
    return list(dict.fromkeys(groups))


class _ScheduleSearch:
    """A search over the schedules of some variables, while the other variables stay at the best point so far."""

    def __init__(self, search: Search, axes: Sequence[int], fixed: Sequence[float]) -> None:
        self._search, self._axes, self._fixed, self._start = search, axes, fixed, search.best
        self._variables = [search.variables[axis] for axis in axes]

    def run(self) -> None:
        """Refine the promising ones among three starting schedules.

        They are: all tasks at one interval; the same with some tasks deferred; and each task near its own best
        interval.
        """
        search, periods = self._search, self._periods()
        alone = [self._start[axis] for axis in self._axes]
        together = self._best_of(self._nearest(period, [period] * len(alone)) for period in periods)
        starts = [
            together,
            self._with_tasks_deferred(together, periods),
            self._best_of(self._nearest(period, alone) for period in periods),
        ]
        for start in sorted(dict.fromkeys(starts), key=self._loss):
            least = search.losses[search.best]
            if self._loss(start) <= least + _WITHIN_REACH * abs(least):
                self._refine(start)

    def _with_tasks_deferred(self, together: _Schedule, periods: Sequence[float]) -> _Schedule:
        """Defer the tasks that do not pay at every stop, and choose the period again for the others.

        Otherwise one expensive task pulls the common interval far above the one that suits the rest.
        """
        places = range(len(self._axes))

        def schedule(period: float, deferred: Collection[int]) -> _Schedule:
            multiples = self._nearest(period, [period] * len(places)).multiples
            return _Schedule(
                period, tuple(self._largest_multiple(n, period) if n in deferred else multiples[n] for n in places)
            )

        best = together
        deferred: set[int] = set()
        for _ in range(_MOST_ROUNDS):
            others = {place: schedule(best.period, {*deferred, place}) for place in places if place not in deferred}
            self._search.try_all(map(self._point, others.values()))
            losing = [place for place, other in others.items() if self._loss(other) < self._loss(best)]
            if not losing or len(others) == 1:
                break
            # Only the worse half are deferred at once, since the rest may pay at the next period.
            deferred.update(sorted(losing, key=lambda place: self._loss(others[place]))[: max(len(losing) // 2, 1)])
            best = self._best_of(schedule(period, deferred) for period in periods)
        return best

    def _largest_multiple(self, place: int, period: float) -> int:
        """The multiple at which a task is done least often. If its range reaches the horizon, it is never done."""
        high, horizon = self._variables[place].high, self._search.scenario.run.horizon
        reaches = not isinstance(horizon, str) and high >= horizon
        return math.ceil(high / period) if reaches else max(int(high // period), 1)

    def _periods(self) -> list[float]:
        """The periods to try: a grid, the allowed values, and fractions and multiples of the fixed intervals."""
        alone = [self._start[axis] for axis in self._axes]
        low = max(min(variable.low for variable in self._variables), min(alone) / 6)
        high = min(max(variable.high for variable in self._variables), 4 * max(alone))
        periods = [self._rounded_period(float(period)) for period in np.geomspace(low, high, _PERIODS)]
        periods += [value for each in self._variables if isinstance(each, Choice) for value in each.values]
        ratios = (1 / 6, 1 / 4, 1 / 3, 1 / 2, 1, 2, 3)
        periods += [float(f"{each * ratio:.15g}") for each in self._fixed for ratio in ratios if each * ratio <= high]
        return sorted(set(periods))

    def _rounded_period(self, period: float) -> float:
        """A nearby period of three significant digits, at which the last stop just misses the horizon."""
        horizon = self._search.scenario.run.horizon
        if not isinstance(horizon, str) and 3 <= horizon / period <= _FEW_STOPS:
            period = horizon / round(horizon / period)
        return rounded_up(period, 3)

    def _nearest(self, period: float, intervals: Sequence[float]) -> _Schedule:
        """The schedule with this period that comes nearest to these intervals, within the variables' ranges."""
        multiples = []
        for variable, interval in zip(self._variables, intervals, strict=True):
            multiple = min(max(round(interval / period), math.ceil(variable.low / period)), variable.high // period)
            multiples.append(max(int(multiple), 1))
        return _Schedule(period, tuple(multiples))

    def _refine(self, schedule: _Schedule) -> None:
        for _ in range(_MOST_ROUNDS):
            better = self._with_best_multiples(self._with_best_period(schedule))
            if better == schedule:
                return
            schedule = better

    def _with_best_period(self, schedule: _Schedule) -> _Schedule:
        periods = [self._rounded_period(factor * schedule.period) for factor in _PERIOD_FACTORS]
        return self._best_of([schedule, *(replace(schedule, period=period) for period in periods)])

    def _with_best_multiples(self, schedule: _Schedule) -> _Schedule:
        """Try each multiple one higher, one lower, halved and at its largest. Then try all the best steps at once."""
        multiples, period = schedule.multiples, schedule.period
        lines = [
            [
                replace(schedule, multiples=(*multiples[:place], step, *multiples[place + 1 :]))
                for step in dict.fromkeys(
                    (multiple, multiple - 1, multiple + 1, multiple // 2, self._largest_multiple(place, period))
                )
                if step
            ]
            for place, multiple in enumerate(multiples)
        ]
        self._search.try_all(self._point(each) for line in lines for each in line)
        bests = [self._best_of(line) for line in lines]
        together = replace(schedule, multiples=tuple(best.multiples[place] for place, best in enumerate(bests)))
        return self._best_of([schedule, *bests, together])

    def _point(self, schedule: _Schedule) -> Point:
        point = self._start
        for axis, multiple in zip(self._axes, schedule.multiples, strict=True):
            point = self._search.moved(point, axis, float(f"{multiple * schedule.period:.15g}"))
        return point

    def _loss(self, schedule: _Schedule) -> float:
        return self._search.try_all([self._point(schedule)])[0]

    def _best_of(self, schedules: Iterable[_Schedule]) -> _Schedule:
        """The first of the schedules with the least loss."""
        schedules = list(schedules)
        return schedules[int(np.argmin(self._search.try_all(map(self._point, schedules))))]
