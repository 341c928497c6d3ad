"""What every process of degradation can do. Its times are readings of the unit's operating clock."""

from math import inf
from typing import Any

from pmsim.simulation.core.random_streams import RandomStream


class DegradationProcess:
    """The degradation level of one mode of one unit, and the time at which it will reach its limit."""

    def __init__(self, paths: RandomStream, readings: RandomStream) -> None:
        self.paths, self.readings, self.draws = paths, readings, RandomStream("path")
        self.limit = 0.0
        self.failure = inf
        """When it reaches the limit; inf while it stands still."""

    def set_parameters(self, spec: Any) -> None:
        """Take these parameters for the next path."""
        raise NotImplementedError

    def stop_at(self, level: float) -> None:
        """Hold the process at this level, until `run_from` draws a new path."""
        raise NotImplementedError

    def stop_at_limit(self) -> None:
        self.stop_at(self.limit)

    def run_from(self, time: float) -> None:
        """Draw a path. The n-th has draws of its own, so that two policies meet the same ones."""
        raise NotImplementedError

    def at(self, time: float) -> float:
        """The level at a time that is no earlier than any asked for before."""
        raise NotImplementedError
