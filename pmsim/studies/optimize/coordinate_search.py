"""A search over many settings. The parts try theirs side by side, and the whole then has the last word on each.

It is a descent along one setting of each part at a time, so it may stop short where two must move together. Tasks
that share a stop must, and are also tried together.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from pmsim.errors import InputError
from pmsim.results.sample import Sample
from pmsim.studies.evaluation.evaluator import raise_if_error
from pmsim.studies.optimize.decomposition import Own, Part, parts_of
from pmsim.studies.search.search import Search, Setting
from pmsim.studies.search.shared_stops import try_shared_stops
from pmsim.studies.search.variables import Choice, Variable

_SWEEPS = ((9, 1.0), (5, 0.25), (5, 0.1))
"""How many values are tried, and over what share of the range."""
_STEP = 0.06
_MOST_STEPS = 8
_WORTH_A_STEP = 2e-4
"""Of the objective. A smaller gain is mostly the noise that common random numbers leave."""
_PRICES = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 1e6)
"""Of downtime, beyond what the scenario pays, in units of the parts' whole cost for each time down."""
Line = dict[float, Own]
_Key = TypeVar("_Key")


def values_round(variable: Variable, value: float, points: int, width: float) -> list[float]:
    """The value, and others of three digits over a share of the range round it."""
    if isinstance(variable, Choice):
        place, reach = variable.values.index(value), len(variable.values) if width >= 1 else 1
        return list(variable.values[max(place - reach, 0) : place + reach + 1])
    low = min(max(variable.share(value) - width / 2, 0.0), 1 - width)
    others = [variable.at(share) for share in np.linspace(low, low + width, points)]
    others += [value - 1, value + 1] if variable.whole else []
    return sorted({value, *(variable.clip(float(f"{other:.3g}")) for other in others)})


def _cheapest(tried: Mapping[_Key, Own], price: float, present: _Key) -> _Key:
    """With downtime costing `price` more. Of equals, the `present` one stays."""
    return min(tried, key=lambda key: (tried[key].cost + price * tried[key].downtime, key != present), default=present)


class WideSearch:
    def __init__(self, search: Search) -> None:
        """Only a cost over one horizon is a sum over the parts. For anything else the settings are tried in turn."""
        self.search = search
        adds_up = search.objective in ("cost", "cost_rate") and search.scenario.run.horizon != "cycle"
        moves_horizon = any(variable.path == "run.horizon" for variable in search.variables)
        self.parts = parts_of(search.scenario, search.variables) if adds_up and not moves_horizon else []
        self.shared = [
            axis for axis in range(len(search.variables)) if not any(axis in part.axes for part in self.parts)
        ]
        self._tried: dict[Part, dict[Setting, Own]] = {part: {} for part in self.parts}

    def planned_runs(self) -> int:
        turns = len(self.shared) + max((len(part.axes) for part in self.parts), default=0)
        return turns * sum(points + 1 for points, _ in _SWEEPS) + 3 * len(self.search.variables) + len(_PRICES)

    def run(self) -> None:
        search, setting = self.search, self.search.own_setting()
        search.try_all([setting])
        for points, width in _SWEEPS:
            setting = self._sweep(setting, points, width, 0.0)
        if self.parts and not search.feasible(setting):
            price = self._least_feasible_price(setting)
            setting = self._sweep(self._cheapest_at(setting, price), *_SWEEPS[1], price)
            self._least_feasible_price(setting)
        self._step_while_it_helps()
        with search.screening():
            shares_stops = try_shared_stops(search)
        if shares_stops:
            self._step_while_it_helps()
        raise_if_error(search.seen[search.best])

    def _sweep(self, setting: Setting, points: int, width: float, price: float) -> Setting:
        search = self.search
        for turn in range(max((len(part.axes) for part in self.parts), default=0)):
            for axis, line in self.side_by_side(setting, turn, points, width).items():
                setting = search.moved(setting, axis, _cheapest(line, price, setting[axis]))
            search.try_all([setting])
        for axis in self.shared:
            values = values_round(search.variables[axis], setting[axis], points, width)
            setting = self._best_of([setting, *(search.moved(setting, axis, value) for value in values)])
        return setting

    def side_by_side(self, setting: Setting, turn: int, points: int, width: float) -> dict[int, Line]:
        """What each part costs along its `turn`-th variable, by axis.

        The parts take their values in rotation, so that no run has all of them at their busiest.
        """
        search, parts = self.search, {part.axes[turn]: part for part in self.parts if turn < len(part.axes)}
        values = {axis: values_round(search.variables[axis], setting[axis], points, width) for axis in parts}
        settings = []
        for run in range(max(map(len, values.values()))):
            moves = {axis: own[(run + place) % len(own)] for place, (axis, own) in enumerate(values.items())}
            settings.append(tuple(moves.get(axis, value) for axis, value in enumerate(setting)))
        lines: dict[int, Line] = {axis: {} for axis in parts}
        for tried, sample in self._samples(settings).items():
            for axis, part in parts.items():
                own = lines[axis][tried[axis]] = part.own(sample.moments)
                self._tried[part][tuple(tried[each] for each in part.axes)] = own
        return lines

    def _samples(self, settings: Sequence[Setting]) -> dict[Setting, Sample]:
        """Of those that can be run."""
        search, scenarios, samples = self.search, {}, {}
        for setting in settings:
            try:
                scenarios[setting] = search.scenario_at(setting)
            except InputError as error:
                search.record(setting, error)
        for setting, outcome in zip(scenarios, search.evaluator.samples(list(scenarios.values())), strict=True):
            if isinstance(outcome, Sample):
                samples[setting] = outcome
            search.record(setting, search.evaluator.scores_of(outcome) if isinstance(outcome, Sample) else outcome)
        return samples

    def _best_of(self, settings: list[Setting]) -> Setting:
        return settings[int(np.argmin(self.search.try_all(settings)))]

    def _prices(self) -> list[float]:
        cheapest = [min(tried.values(), key=lambda own: own.cost) for tried in self._tried.values() if tried]
        downtime = sum(own.downtime for own in cheapest)
        return [factor * sum(own.cost for own in cheapest) / downtime for factor in _PRICES] if downtime else [0.0]

    def _cheapest_at(self, setting: Setting, price: float) -> Setting:
        """With each part at the best that it has tried, if downtime costs this much more."""
        values = list(setting)
        for part, tried in self._tried.items():
            present = tuple(setting[axis] for axis in part.axes)
            for axis, value in zip(part.axes, _cheapest(tried, price, present), strict=True):
                values[axis] = value
        return tuple(values)

    def _least_feasible_price(self, setting: Setting) -> float:
        """The price of downtime at which the constraints come to hold; the highest, if they never do."""

        def is_feasible(price: float) -> bool:
            cheapest = self._cheapest_at(setting, price)
            return self.search.scores_at(cheapest) is not None and self.search.feasible(cheapest)

        prices = self._prices()
        self.search.try_all(self._cheapest_at(setting, price) for price in prices)
        place = next((place for place, price in enumerate(prices) if is_feasible(price)), len(prices) - 1)
        low, high = prices[max(place - 1, 0)], prices[place]
        for _ in range(4 if 0 < place < len(prices) - 1 else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if is_feasible(middle) else (middle, high)
        return high

    def trade_off(self, setting: Setting) -> list[Setting]:
        """Settings from the cheapest to the most available."""
        return list(dict.fromkeys(self._cheapest_at(setting, price) for price in self._prices()))

    def _step_while_it_helps(self) -> None:
        """On the whole objective, which also has what a part does to the others through the crews and the stops."""
        search, axes = self.search, list(range(len(self.search.variables)))
        for _ in range(_MOST_STEPS):
            start = search.best
            lines = {axis: [search.moved(start, axis, value) for value in self._steps(start, axis)] for axis in axes}
            search.try_all(setting for line in lines.values() for setting in line)
            enough = search.losses[start] - _WORTH_A_STEP * abs(search.losses[start]) * search.feasible(start)
            bests = {axis: self._best_of([start, *line]) for axis, line in lines.items()}
            losses = {axis: search.losses[best] for axis, best in bests.items() if search.losses[best] < enough}
            axes = sorted(losses, key=losses.__getitem__)
            if not axes:
                return
            for moving in (axes, axes[: len(axes) // 2]):
                search.try_all(
                    [tuple(bests[axis][axis] if axis in moving else value for axis, value in enumerate(start))]
                )

    def _steps(self, setting: Setting, axis: int) -> list[float]:
        values = values_round(self.search.variables[axis], setting[axis], 2, 2 * _STEP)
        return [value for value in values if value != setting[axis]]
