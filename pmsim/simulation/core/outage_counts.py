"""Counters of outages, whether noticed or hidden: losses of a function, and the system's outages by length."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.statistics import Accumulator, Statistics
from pmsim.simulation.plan.statistic_names import OUTAGE_EDGES


class LossCounter:
    """Counts the times that the system, or one unit, goes down.

    An outage that begins as the last one ends continues it. Planned work that takes no time is no loss.
    """

    def __init__(self, losses: Accumulator, any_loss: Accumulator) -> None:
        self._losses, self._any_loss = losses, any_loss
        self._down_since, self._last_ended = inf, -1.0
        self._is_counted = False
        self.first_loss = inf
        """When the first loss of this replication began."""

    def start(self) -> None:
        self._down_since, self._last_ended, self.first_loss = inf, -1.0, inf

    def go_down(self, time: float, by_failure: bool) -> None:
        """Record that the function is down at this time, whether or not it was before."""
        if self._down_since == inf:
            self._down_since = instant(time)
            self._is_counted = self._is_counted and self._down_since == self._last_ended
        if by_failure:
            self._count()

    def come_up(self, time: float) -> None:
        """Record that the function is up at this time, or that the replication ends."""
        if self._down_since == inf:
            return
        if instant(time) > self._down_since:
            self._count()
        self._down_since, self._last_ended = inf, instant(time)

    def _count(self) -> None:
        if not self._is_counted:
            self._losses.add_at(1.0, self._down_since)
            self._any_loss.add(1.0 if self.first_loss == inf else 0.0)
        self._is_counted, self.first_loss = True, min(self.first_loss, self._down_since)


class OutageLengths:
    """Counts the system's outages by their length, so that a rare long one is not lost among common short ones."""

    def __init__(self, all_statistics: Statistics, horizon: float) -> None:
        self._counts: Final = tuple(
            all_statistics.accumulator(f"outages/{number}") for number in range(len(OUTAGE_EDGES))
        )
        self._edges: Final = [edge * horizon if edge else -inf for edge in OUTAGE_EDGES]
        self._began, self._ended = inf, -1.0

    def go_down(self, time: float) -> None:
        if instant(time) != instant(self._ended):
            self.close()
            self._began = time

    def come_up(self, time: float) -> None:
        self._ended = max(time, self._began)

    def close(self) -> None:
        """Count the last outage, which nothing can now continue."""
        if self._began < inf:
            number: i64 = 0
            while self._ended - self._began <= self._edges[number]:
                number += 1
            self._counts[number].add_at(1.0, self._began)
        self._began, self._ended = inf, -1.0
