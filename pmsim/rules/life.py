"""A unit's clocks, and the rest that all its parts may read."""

from mypy_extensions import i64

from pmsim.results.events import Event


class Life:
    def __init__(self, number: i64) -> None:
        self.number = number
        self.replication: i64 = 0
        self.now = 0.0
        """The calendar time up to which the unit's history is known."""
        self.running = 0.0
        """Its operating time so far. Every mode's age and every operating meter follows from this one clock."""
        self.horizon = 0.0
        """In a cycle it is infinite until the cycle ends."""
        self.born = 0.0
        self.last_failure = 0.0
        self.intact = True
        """Until its first major failure."""
        self.history: list[Event] = []
        self.memory: dict[object, object] = {}

    def start(self, replication: i64, horizon: float) -> None:
        self.replication, self.horizon, self.intact = replication, horizon, True
        self.now = self.running = self.born = self.last_failure = 0.0
        if self.history or self.memory:
            self.history, self.memory = [], {}

    def time_at(self, running: float) -> float:
        """When the running clock will read this, if nothing stops the unit."""
        return self.now + (running - self.running)
