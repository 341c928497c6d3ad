"""Degradation as a gamma process on a unit's operating clock, simulated with no time step.

A path is drawn ahead until it passes the limit. Between two known points, the share of their gain that has come by a
time is beta distributed. So halving the last gap finds the failure, and any other level is drawn when it is asked for.
"""

from math import inf
from typing import Any, Final

from pmsim.simulation.core.arithmetic import exp
from pmsim.simulation.core.gamma_variates import beta, log_gamma
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.unit.condition.degradation import DegradationProcess

_HALVINGS: Final = 36
"""They find the failure to about a part in 10¹¹ of the life."""


class _Point:
    def __init__(self, time: float, level: float) -> None:
        self.time, self.level = time, level


class GammaProcess(DegradationProcess):
    """A level that gains a gamma amount over any time, and so never falls."""

    def __init__(self, paths: RandomStream, readings: RandomStream) -> None:
        super().__init__(paths, readings)
        self._shape_rate = self._rate = 1.0
        self._last = _Point(0.0, 0.0)
        self._ahead: list[_Point] = []
        """The later points that are known, the nearest last."""

    def set_parameters(self, spec: Any) -> None:
        self._shape_rate, self._rate, self.limit = spec.shape_rate, spec.rate, spec.limit

    def stop_at(self, level: float) -> None:
        self._last, self._ahead, self.failure = _Point(0.0, level), [], inf

    def run_from(self, time: float) -> None:
        self.draws.start(self.paths.key())
        low = self._last = _Point(time, self._last.level)
        if low.level >= self.limit:
            self.failure = time
            return
        points: list[_Point] = []
        shape = 1 + self._rate * (self.limit - low.level)
        high = self._step(low, shape)
        while high.level < self.limit:
            points.append(high)
            low, high = high, self._step(high, shape)
        for _ in range(_HALVINGS):
            middle = self._between(low, high, (low.time + high.time) / 2, self.draws)
            if middle.level < self.limit:
                points.append(middle)
                low = middle
            else:
                high = middle
        self.failure = high.time
        self._ahead = [_Point(high.time, low.level), *points[::-1]]

    def _step(self, start: _Point, shape: float) -> _Point:
        gain = exp(log_gamma(shape, self.draws)) / self._rate
        return _Point(start.time + shape / self._shape_rate, start.level + gain)

    def _between(self, low: _Point, high: _Point, time: float, draws: RandomStream) -> _Point:
        before, after = self._shape_rate * (time - low.time), self._shape_rate * (high.time - time)
        if before <= 0 or after <= 0:
            return _Point(time, low.level if before <= 0 else high.level)
        return _Point(time, low.level + (high.level - low.level) * beta(before, after, draws))

    def at(self, time: float) -> float:
        while self._ahead and self._ahead[-1].time <= time:
            self._last = self._ahead.pop()
        # Each reading has draws of its own, so that a tie decided by rounding changes no later one.
        self.draws.start(self.readings.key())
        if self._ahead:
            self._last = self._between(self._last, self._ahead[-1], time, self.draws)
        return self._last.level
