"""A unit's clocks, and the rest that all its parts may read."""

from math import inf

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.results.events import Event


class Life:
    def __init__(self, number: i64, stagger: float) -> None:
        self.number, self.stagger = number, stagger
        self.replication: i64 = 0
        self.now = 0.0
        """The calendar time up to which the unit's history is known."""
        self.running = 0.0
        """Its operating time so far. Every mode's age and every operating meter follows from this one clock."""
        self.pace = 1.0
        """How fast that clock runs while the unit is up: slower on standby, and not at all in a halted plant."""
        self.horizon = 0.0
        """In a cycle it is infinite until the cycle ends."""
        self.born = 0.0
        self.last_failure = 0.0
        self.intact = True
        """Until its first major failure."""
        self.history: list[Event] = []
        self.memory: dict[object, object] = {}

    def start(self, replication: i64, horizon: float) -> None:
        self.replication, self.horizon, self.intact, self.pace = replication, horizon, True, 1.0
        self.now = self.running = self.born = self.last_failure = 0.0
        if self.history or self.memory:
            self.history, self.memory = [], {}

    def time_at(self, running: float) -> float:
        """When the running clock will read this, if the unit goes on as it is."""
        if self.pace == 1:
            return self.now + (running - self.running)
        return self._time_when_slowed(running - self.running)

    def _time_when_slowed(self, left: float) -> float:
        if left <= TOLERANCE * self.now:
            return self.now
        return self.now + left / self.pace if self.pace > 0 else inf
