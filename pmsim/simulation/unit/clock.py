"""A unit's clock: its calendar time, its operating time, and the rate at which it ages."""

from math import inf

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.results.events import Event


class UnitClock:
    """The time as one unit knows it, with the few other facts that all the unit's parts may read."""

    def __init__(self, unit_number: i64, stagger: float) -> None:
        self.unit_number, self.stagger = unit_number, stagger
        self.replication: i64 = 0
        self.now = 0.0
        """The calendar time up to which the unit's history is known."""
        self.operating_time = 0.0
        """How long it has operated. Every mode's age follows from this, so that operating updates no mode."""
        self.ageing_rate = 1.0
        """The operating time gained per unit of calendar time while it is up: less on standby, and 0 in a halt."""
        self.horizon = 0.0
        """When the replication ends. In a run of one replacement cycle it is inf until the cycle ends."""
        self.installed_at = 0.0
        """When the last replacement ended, or 0."""
        self.last_failure = 0.0
        self.is_intact = True
        """Whether it has had no major failure yet."""
        self.history: list[Event] = []
        self.memory: dict[object, object] = {}
        """`history` and `memory` are kept only for a user's trigger; see `UnitState`."""

    def start(self, replication: i64, horizon: float) -> None:
        self.replication, self.horizon, self.is_intact, self.ageing_rate = replication, horizon, True, 1.0
        self.now = self.operating_time = self.installed_at = self.last_failure = 0.0
        if self.history or self.memory:
            self.history, self.memory = [], {}

    def time_at(self, operating_time: float) -> float:
        """The calendar time at which the unit will have operated for this long, if it goes on at its present rate."""
        if self.ageing_rate == 1:
            return self.now + (operating_time - self.operating_time)
        return self._time_when_slowed(operating_time - self.operating_time)

    def _time_when_slowed(self, left: float) -> float:
        if left <= TOLERANCE * self.now:
            return self.now
        return self.now + left / self.ageing_rate if self.ageing_rate > 0 else inf
