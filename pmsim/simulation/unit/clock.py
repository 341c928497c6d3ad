"""A unit's clocks, and the rest that all its parts may read."""

from math import inf

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.results.events import Event


class UnitClock:
    def __init__(self, number: i64, stagger: float) -> None:
        self.unit_number, self.stagger = number, stagger
        self.replication: i64 = 0
        self.now = 0.0
        """The calendar time up to which the unit's history is known."""
        self.operating_time = 0.0
        """Its operating time so far. Every mode's age and every operating meter follows from this one clock."""
        self.ageing_rate = 1.0
        """How fast that clock runs while the unit is up: slower on standby, and not at all in a halted plant."""
        self.horizon = 0.0
        """In a cycle it is infinite until the cycle ends."""
        self.installed_at = 0.0
        self.last_failure = 0.0
        self.is_intact = True
        """Until its first major failure."""
        self.history: list[Event] = []
        self.memory: dict[object, object] = {}

    def start(self, replication: i64, horizon: float) -> None:
        self.replication, self.horizon, self.is_intact, self.ageing_rate = replication, horizon, True, 1.0
        self.now = self.operating_time = self.installed_at = self.last_failure = 0.0
        if self.history or self.memory:
            self.history, self.memory = [], {}

    def time_at(self, running: float) -> float:
        """When the running clock will read this, if the unit goes on as it is."""
        if self.ageing_rate == 1:
            return self.now + (running - self.operating_time)
        return self._time_when_slowed(running - self.operating_time)

    def _time_when_slowed(self, left: float) -> float:
        if left <= TOLERANCE * self.now:
            return self.now
        return self.now + left / self.ageing_rate if self.ageing_rate > 0 else inf
