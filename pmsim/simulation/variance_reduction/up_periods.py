"""The periods in which a unit had no job, from which follows its probability of being down at any time.

A hidden failure changes nothing until it is found. So one that may have come since the mode's state was last known is
counted by its probability, 1 − exp(−∫λ), and not by whether it came.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import expm1
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.observer import UnitObserver


class UpPeriod:
    """A time between two events of one unit, in which it ran for `span` at a constant ageing rate."""

    def __init__(self, start: float, end: float, span: float) -> None:
        self.start, self.end, self._span = start, end, span
        self._modes: list[tuple[Wear, float]] = []
        """For each mode that is counted by its probability: its wear at the start, and ∫λ since it was last seen."""
        self.has_failed = False
        """A mode that is counted as it was drawn has a hidden failure."""
        self.shock_times: list[tuple[i64, float]] = []
        """The shocks that have failed a mode which is counted by its chance, and when."""
        self._seen_at: dict[int, float] = {}
        """By the number of each such mode that shocks can strike, when its state was last known."""

    def count_by_chance(self, condition: ModeCondition, is_struck: bool) -> None:
        mode = condition.mode
        self._modes.append((mode.current_wear(), mode.total_hazard() - condition.hazard_when_seen))
        if is_struck:
            self.shock_times.extend(condition.shock_times.items())
            self._seen_at[mode.type.number] = condition.seen_at

    def last_seen(self, modes: list[int]) -> float:
        """When the state of any of these modes was last known."""
        time = 0.0
        for mode in modes:
            time = max(time, self._seen_at[mode])
        return time

    def chance_at(self, time: float) -> float:
        """The probability that the unit is down at a time in this period, leaving shocks aside."""
        into = self._span * (time - self.start) / (self.end - self.start)
        hazard = inf if self.has_failed else 0.0
        for wear, before in self._modes:
            hazard += max(before + wear.hazard(into), 0.0)
        return -expm1(-hazard)


class UpPeriods(UnitObserver):
    """Records one unit's up periods in a replication. The unit had a job in the gaps between them."""

    def __init__(
        self, clock: UnitClock, unit_condition: UnitCondition | None, struck_modes: set[int], by_chance: bool
    ) -> None:
        self._clock: Final = clock
        self._conditions: Final = tuple(
            each for each in (unit_condition.conditions if unit_condition else ()) if each.is_hidden_mode
        )
        self._struck_modes, self._by_chance = struck_modes, by_chance
        self._periods: list[UpPeriod] = []
        self._next: i64 = 0

    def start(self) -> None:
        self._periods, self._next = [], 0

    def before_operating(self, span: float, until: float) -> None:
        if until <= self._clock.now:
            return
        period = UpPeriod(self._clock.now, until, span)
        for condition in self._conditions:
            if self._by_chance and condition.defects is None and condition.degradation is None:
                period.count_by_chance(condition, condition.mode.type.number in self._struck_modes)
            elif condition.hidden_since < inf:
                period.has_failed = True
        self._periods.append(period)

    def jobs(self) -> list[tuple[float, float]]:
        """The start and end of each time for which the unit had a job."""
        gaps, last_end = list[tuple[float, float]](), 0.0
        for period in self._periods:
            if period.start > last_end:
                gaps.append((last_end, period.start))
            last_end = period.end
        if last_end < self._clock.horizon:
            gaps.append((last_end, self._clock.horizon))
        return gaps

    def at(self, time: float) -> UpPeriod | None:
        """The period that holds a time, or `None` if the unit had a job then. Times must be asked for in order."""
        while self._next < len(self._periods) and self._periods[self._next].end <= time:
            self._next += 1
        if self._next < len(self._periods) and self._periods[self._next].start <= time:
            return self._periods[self._next]
        return None
