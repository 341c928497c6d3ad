"""What a trigger may know about its unit."""

from math import inf
from typing import Final

from pmsim.results.events import Event
from pmsim.simulation.kernels.roots import IntensityCurve, first_crossing, time_to_hazard
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode, greatest_age


class TriggerState:
    """One schedule's view of its unit. It implements `model/policy/unit_state.py`, which documents each name."""

    def __init__(self, clock: UnitClock, watched: tuple[FailureMode, ...]) -> None:
        self.clock: Final = clock
        self.watched: Final = watched
        self.first_watched: Final = watched[0]
        self.turns = 0.0
        self.passed = -inf
        self.last_date = -1.0
        """The due date of the last turn, which only a grid whose interval varies keeps; −1 before the first."""
        self.crowded_turns = 0.0
        """How many turns in a row of such a grid have come after next to no time."""
        self.last_ended = 0.0
        self.failures = 0.0
        self.found_at = inf
        """When an inspection made the task due."""
        self.operating_time_at_turn = 0.0
        """The operating time at the last turn."""
        self.hazard_at_turn = 0.0
        """The watched modes' integrated intensity at the last turn."""

    @property
    def now(self) -> float:
        return self.clock.now

    @property
    def born(self) -> float:
        return self.clock.installed_at

    @property
    def uptime(self) -> float:
        return self.clock.operating_time - self.operating_time_at_turn

    @property
    def last_failure(self) -> float:
        return self.clock.last_failure

    @property
    def age(self) -> float:
        return greatest_age(self.watched)

    @property
    def intensity(self) -> float:
        return _SumOfModes(self.watched).intensity(0.0)

    @property
    def stagger(self) -> float:
        return self.clock.stagger

    @property
    def history(self) -> list[Event]:
        return self.clock.history

    @property
    def memory(self) -> dict[object, object]:
        return self.clock.memory

    def total_hazard(self) -> float:
        total = 0.0
        for mode in self.watched:
            total += mode.total_hazard()
        return total

    def time_to_age(self, limit: float) -> float:
        """The operating time until a mode reaches this age. One that is stopped never will, unless it has."""
        time = inf
        for mode in self.watched:
            left = limit - mode.age()
            time = time if mode.is_stopped and left > 0 else min(time, left)
        return time

    def time_to_intensity(self, level: float) -> float:
        if len(self.watched) == 1 and not self.first_watched.is_stopped:
            return self.first_watched.current_wear().time_to_intensity(level)
        together = _SumOfModes(self.watched)
        if not together.wears:
            return inf
        typical = min(wear.baseline.typical_time() for wear in together.wears)
        return first_crossing(together, level, typical, True, inf)

    def time_to_hazard(self, hazard: float) -> float:
        left = max(0.0, hazard - (self.total_hazard() - self.hazard_at_turn))
        if len(self.watched) == 1 and not self.first_watched.is_stopped:
            return self.first_watched.current_wear().span(left)
        together = _SumOfModes(self.watched)
        if not together.wears:
            return inf if left > 0 else 0.0
        guess = min(wear.span(left) for wear in together.wears)
        if not 0 < guess < inf:
            guess = together.wears[0].baseline.typical_time()
        return time_to_hazard(together, left, guess, inf)


class _SumOfModes(IntensityCurve):
    """The sum of some modes' intensities from now on. One that is stopped has none."""

    def __init__(self, modes: tuple[FailureMode, ...]) -> None:
        self.wears = [mode.current_wear() for mode in modes if not mode.is_stopped]

    def intensity(self, span: float) -> float:
        total = 0.0
        for wear in self.wears:
            total += wear.intensity(span)
        return total

    def hazard(self, span: float) -> float:
        total = 0.0
        for wear in self.wears:
            total += wear.hazard(span)
        return total

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        lows, highs = 0.0, 0.0
        for wear in self.wears:
            low, high = wear.extremes(start, end)
            lows, highs = lows + low, highs + high
        return lows, highs
