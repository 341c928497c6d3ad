"""Coordinate descent, for scenarios with many decision variables or with lists of allowed values.

One run gives the cost of every subsystem, so each subsystem tries a value of its own in the same run. Small steps on
the whole objective then allow for the effects of subsystems on each other. Moving one variable at a time can stop short
where two must move together. Tasks that share a stop are such a case, so they are also tried together.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from pmsim.errors import InputError
from pmsim.results.sample import Sample
from pmsim.studies.evaluation.evaluator import raise_if_error
from pmsim.studies.optimize.decomposition import Subsystem, SubsystemCost, subsystems_of
from pmsim.studies.search.search import Point, Search
from pmsim.studies.search.shared_stops import try_shared_stops
from pmsim.studies.search.variables import Choice, Variable

_SWEEPS = ((9, 1.0), (5, 0.25), (5, 0.1))
"""For each sweep, the number of values to try and the share of the range that they cover."""
_STEP = 0.06
_MOST_STEPS = 8
_WORTH_A_STEP = 2e-4
"""The least gain that justifies a step, as a share of the objective. A smaller gain is mostly noise."""
_PRICES = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 1e6)
"""The extra prices of downtime (Lagrange multipliers) that are tried in order to meet a constraint.

Each is a multiple of the subsystems' total cost divided by their total downtime.
"""
Line = dict[float, SubsystemCost]
"""A subsystem's cost at each value of one variable."""
_Key = TypeVar("_Key")


def values_around(variable: Variable, value: float, point_count: int, width: float) -> list[float]:
    """The value itself, and others of three significant digits that cover a share `width` of the range around it."""
    if isinstance(variable, Choice):
        place, reach = variable.values.index(value), len(variable.values) if width >= 1 else 1
        return list(variable.values[max(place - reach, 0) : place + reach + 1])
    low = min(max(variable.share(value) - width / 2, 0.0), 1 - width)
    others = [variable.at(share) for share in np.linspace(low, low + width, point_count)]
    others += [value - 1, value + 1] if variable.whole else []
    return sorted({value, *(variable.clip(float(f"{other:.3g}")) for other in others)})


def _cheapest(tried: Mapping[_Key, SubsystemCost], price: float, present: _Key) -> _Key:
    """The key with the least cost if downtime costs `price` more. In a tie, the `present` key wins."""
    return min(tried, key=lambda key: (tried[key].cost + price * tried[key].downtime, key != present), default=present)


class CoordinateSearch:
    """Runs coordinate descent, and records the points that it tries in `search`.

    Only a cost over a fixed horizon is a sum over subsystems. For any other objective, every variable is shared and is
    tried in runs of its own.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        adds_up = search.objective in ("cost", "cost_rate") and search.scenario.run.horizon != "cycle"
        moves_horizon = any(variable.path == "run.horizon" for variable in search.variables)
        self.subsystems = subsystems_of(search.scenario, search.variables) if adds_up and not moves_horizon else []
        self.shared = [
            axis
            for axis in range(len(search.variables))
            if not any(axis in subsystem.axes for subsystem in self.subsystems)
        ]
        """The axes of the variables that belong to no subsystem."""
        self._tried: dict[Subsystem, dict[Point, SubsystemCost]] = {subsystem: {} for subsystem in self.subsystems}

    def planned_runs(self) -> int:
        positions = len(self.shared) + max((len(subsystem.axes) for subsystem in self.subsystems), default=0)
        return (
            positions * sum(point_count + 1 for point_count, _ in _SWEEPS)
            + 3 * len(self.search.variables)
            + len(_PRICES)
        )

    def run(self) -> None:
        search, point = self.search, self.search.given_point()
        search.try_all([point])
        for point_count, width in _SWEEPS:
            point = self._sweep(point, point_count, width, 0.0)
        if self.subsystems and not search.feasible(point):
            price = self._least_feasible_price(point)
            point = self._sweep(self._cheapest_at(point, price), *_SWEEPS[1], price)
            self._least_feasible_price(point)
        self._step_while_it_helps()
        with search.screening():
            shares_stops = try_shared_stops(search)
        if shares_stops:
            self._step_while_it_helps()
        raise_if_error(search.seen[search.best])

    def _sweep(self, point: Point, point_count: int, width: float, price: float) -> Point:
        search = self.search
        for position in range(max((len(subsystem.axes) for subsystem in self.subsystems), default=0)):
            for axis, line in self.scan_in_parallel(point, position, point_count, width).items():
                point = search.moved(point, axis, _cheapest(line, price, point[axis]))
            search.try_all([point])
        for axis in self.shared:
            values = values_around(search.variables[axis], point[axis], point_count, width)
            point = search.best_of([point, *(search.moved(point, axis, value) for value in values)])
        return point

    def scan_in_parallel(self, point: Point, position: int, point_count: int, width: float) -> dict[int, Line]:
        """Scan one variable of each subsystem, the one at `position`, in the same runs. Returns the lines by axis.

        The subsystems take their values in rotation, so that no run has all of them at their busiest.
        """
        search, subsystems = (
            self.search,
            {subsystem.axes[position]: subsystem for subsystem in self.subsystems if position < len(subsystem.axes)},
        )
        values = {axis: values_around(search.variables[axis], point[axis], point_count, width) for axis in subsystems}
        points = []
        for run in range(max(map(len, values.values()))):
            moves = {axis: own[(run + place) % len(own)] for place, (axis, own) in enumerate(values.items())}
            points.append(tuple(moves.get(axis, value) for axis, value in enumerate(point)))
        lines: dict[int, Line] = {axis: {} for axis in subsystems}
        for tried, sample in self._samples(points).items():
            for axis, subsystem in subsystems.items():
                own = lines[axis][tried[axis]] = subsystem.cost_in(sample.moments)
                self._tried[subsystem][tuple(tried[each] for each in subsystem.axes)] = own
        return lines

    def _samples(self, points: Sequence[Point]) -> dict[Point, Sample]:
        """Simulate and record the points, and return the samples of those that can be run."""
        search, scenarios, samples = self.search, {}, {}
        for point in points:
            try:
                scenarios[point] = search.scenario_at(point)
            except InputError as error:
                search.record(point, error)
        for point, outcome in zip(scenarios, search.evaluator.samples(list(scenarios.values())), strict=True):
            if isinstance(outcome, Sample):
                samples[point] = outcome
            search.record(point, search.evaluator.scores_of(outcome) if isinstance(outcome, Sample) else outcome)
        return samples

    def _prices(self) -> list[float]:
        cheapest = [min(tried.values(), key=lambda own: own.cost) for tried in self._tried.values() if tried]
        downtime = sum(own.downtime for own in cheapest)
        return [factor * sum(own.cost for own in cheapest) / downtime for factor in _PRICES] if downtime else [0.0]

    def _cheapest_at(self, point: Point, price: float) -> Point:
        """The point with each subsystem at the best values that it has tried, if downtime costs `price` more."""
        values = list(point)
        for subsystem, tried in self._tried.items():
            present = tuple(point[axis] for axis in subsystem.axes)
            for axis, value in zip(subsystem.axes, _cheapest(tried, price, present), strict=True):
                values[axis] = value
        return tuple(values)

    def _least_feasible_price(self, point: Point) -> float:
        """The least extra price of downtime at which the constraints hold, or the highest if they never do."""

        def is_feasible(price: float) -> bool:
            cheapest = self._cheapest_at(point, price)
            return self.search.scores_at(cheapest) is not None and self.search.feasible(cheapest)

        prices = self._prices()
        self.search.try_all(self._cheapest_at(point, price) for price in prices)
        place = next((place for place, price in enumerate(prices) if is_feasible(price)), len(prices) - 1)
        low, high = prices[max(place - 1, 0)], prices[place]
        for _ in range(4 if 0 < place < len(prices) - 1 else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if is_feasible(middle) else (middle, high)
        return high

    def trade_off(self, point: Point) -> list[Point]:
        """Points that range from the cheapest to the most available."""
        return list(dict.fromkeys(self._cheapest_at(point, price) for price in self._prices()))

    def _step_while_it_helps(self) -> None:
        """Take small steps on the whole objective, which includes the effects through shared crews and stops."""
        search, axes = self.search, list(range(len(self.search.variables)))
        for _ in range(_MOST_STEPS):
            start = search.best
            lines = {axis: [search.moved(start, axis, value) for value in self._steps(start, axis)] for axis in axes}
            search.try_all(point for line in lines.values() for point in line)
            enough = search.losses[start] - _WORTH_A_STEP * abs(search.losses[start]) * search.feasible(start)
            bests = {axis: search.best_of([start, *line]) for axis, line in lines.items()}
            losses = {axis: search.losses[best] for axis, best in bests.items() if search.losses[best] < enough}
            axes = sorted(losses, key=losses.__getitem__)
            if not axes:
                return
            for moving in (axes, axes[: len(axes) // 2]):
                search.try_all(
                    [tuple(bests[axis][axis] if axis in moving else value for axis, value in enumerate(start))]
                )

    def _steps(self, point: Point, axis: int) -> list[float]:
        values = values_around(self.search.variables[axis], point[axis], 2, 2 * _STEP)
        return [value for value in values if value != point[axis]]
