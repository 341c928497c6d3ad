"""What a trigger may know about its unit: the `UnitState` of `model/policy/triggers.py`, which documents each name."""

from math import inf
from typing import Final

from pmsim.results.events import Event
from pmsim.simulation.kernels.roots import Course, first_crossing, time_to_hazard
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.failure_modes import Mode, oldest


class Meters:
    def __init__(self, life: Life, watched: tuple[Mode, ...]) -> None:
        self.life: Final = life
        self.watched: Final = watched
        self.first_watched: Final = watched[0]
        self.turns = 0.0
        self.passed = -inf
        self.last_ended = 0.0
        self.failures = 0.0
        self.found_at = inf
        """When an inspection made the task due."""
        self.running_then = 0.0
        """The running clock at the last turn."""
        self.hazard_then = 0.0
        """The watched modes' integrated intensity at the last turn."""

    @property
    def now(self) -> float:
        return self.life.now

    @property
    def born(self) -> float:
        return self.life.born

    @property
    def uptime(self) -> float:
        return self.life.running - self.running_then

    @property
    def last_failure(self) -> float:
        return self.life.last_failure

    @property
    def age(self) -> float:
        return oldest(self.watched)

    @property
    def intensity(self) -> float:
        return _Together(self.watched).intensity(0.0)

    @property
    def stagger(self) -> float:
        return self.life.stagger

    @property
    def history(self) -> list[Event]:
        return self.life.history

    @property
    def memory(self) -> dict[object, object]:
        return self.life.memory

    def total_hazard(self) -> float:
        total = 0.0
        for mode in self.watched:
            total += mode.total_hazard()
        return total

    def time_to_intensity(self, level: float) -> float:
        if len(self.watched) == 1:
            return self.first_watched.current().time_to_intensity(level)
        together = _Together(self.watched)
        typical = min(wear.baseline.typical_time() for wear in together.wears)
        return first_crossing(together, level, typical, True, inf)

    def time_to_hazard(self, hazard: float) -> float:
        left = max(0.0, hazard - (self.total_hazard() - self.hazard_then))
        if len(self.watched) == 1:
            return self.first_watched.current().span(left)
        together = _Together(self.watched)
        guess = min(wear.span(left) for wear in together.wears)
        if not 0 < guess < inf:
            guess = together.wears[0].baseline.typical_time()
        return time_to_hazard(together, left, guess, inf)


class _Together(Course):
    """The sum of some modes' intensities from now on."""

    def __init__(self, modes: tuple[Mode, ...]) -> None:
        self.wears = [mode.current() for mode in modes]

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
