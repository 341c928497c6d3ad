"""Degradation as a Wiener process with drift, simulated with no time step.

The time of the first passage of the limit is inverse Gaussian, and is drawn first. Given that time, the distance to the
limit is a three-dimensional Bessel bridge to zero (Williams 1974), from which a level is drawn when it is asked for.
"""

import math
from math import inf
from typing import Any

from pmsim.simulation.core.gamma_variates import normal
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.unit.condition.degradation import DegradationProcess


class WienerProcess(DegradationProcess):
    """A level that gains a normal amount over any time."""

    def __init__(self, paths: RandomStream, readings: RandomStream) -> None:
        super().__init__(paths, readings)
        self._drift = self._sigma = 1.0
        self._time = self._level = 0.0
        """The last point of the path that is known."""

    def set_parameters(self, spec: Any) -> None:
        self._drift, self._sigma, self.limit = spec.drift, spec.sigma, spec.limit

    def stop_at(self, level: float) -> None:
        self._level, self.failure = level, inf

    def run_from(self, time: float) -> None:
        self.draws.start(self.paths.key())
        distance, self._time = self.limit - self._level, time
        self.failure = time + (self._first_passage(distance) if distance > 0 else 0.0)

    def _first_passage(self, distance: float) -> float:
        """Draw an inverse Gaussian time, by the method of Michael, Schucany and Haas (1976)."""
        mean, score = distance / self._drift, normal(self.draws)
        spread = score * score * self._sigma * self._sigma / (2 * distance * self._drift)
        ratio = 1 + spread + math.sqrt(spread * (2 + spread))
        return mean / ratio if self.draws.uniform() * (1 + ratio) <= ratio else mean * ratio

    def at(self, time: float) -> float:
        # Each reading has draws of its own, so that a tie decided by rounding changes no later one.
        self.draws.start(self.readings.key())
        if self._time < time and self.failure < inf:
            share_left = (self.failure - time) / (self.failure - self._time) if time < self.failure else 0.0
            spread = self._sigma * math.sqrt((time - self._time) * share_left)
            along = (self.limit - self._level) * share_left + spread * normal(self.draws)
            across_squared = 2 * spread * spread * self.draws.exponential()
            self._time, self._level = time, self.limit - math.sqrt(along * along + across_squared)
        return self._level
