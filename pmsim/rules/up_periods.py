"""The chance that a unit is down at a few times, given all that has been seen of it. PFDavg is estimated from these.

A hidden failure changes nothing until it is found. So one that may have come since the mode was last seen is counted by
its chance, 1 − exp(−∫λ), and not by whether it came.
"""

import math
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.plan.tallies import GLANCES
from pmsim.rules.arithmetic import expm1
from pmsim.rules.health import Health
from pmsim.rules.life import Life
from pmsim.rules.modes import Mode


class Glances:
    def __init__(self, life: Life, health: Health | None, times: list[float], by_chance: bool) -> None:
        """`times` are filled in anew for each replication."""
        self._life: Final = life
        self._health: Final = health
        self._times, self._by_chance = times, by_chance
        self._next: i64 = 0
        self.chances: list[float] = []
        """They leave out the shocks that have struck a mode which is counted by its chance."""
        self.struck_at: list[float] = []
        self.touched_at: list[float] = []

    def start(self) -> None:
        """What is not filled in later is the state of a unit that has a job."""
        self._next, self.chances = 0, [1.0] * GLANCES
        self.struck_at, self.touched_at = [inf] * GLANCES, list(self._times)

    def run(self, span: float, until: float) -> None:
        """The unit is about to run for `span`, from now until then."""
        now = self._life.now
        while self._next < GLANCES and self._times[self._next] < until:
            time = self._times[self._next]
            if time >= now:
                self._glance(span * (time - now) / (until - now))
            self._next += 1

    def _glance(self, into: float) -> None:
        hazard, struck_at = 0.0, inf
        if self._health is not None:
            self.touched_at[self._next] = self._health.touched_at
            for condition in self._health.conditions:
                if condition.hides and condition.defects is None and condition.level is None and self._by_chance:
                    hazard += max(condition.mode.hazard_after(into) - condition.hazard_when_seen, 0.0)
                    struck_at = min(struck_at, condition.struck_at)
                elif condition.hidden_since < inf:
                    hazard = inf
        self.chances[self._next], self.struck_at[self._next] = -expm1(-hazard), struck_at


def log_weight(mode: Mode, health: Health | None) -> float:
    """The logarithm of how much likelier the mode's history is at its true intensity than at the tilted one."""
    tilt = mode.kind.tilt
    if tilt == 1:
        return 0.0
    condition = health.by_mode[mode.kind.number] if health is not None else None
    hazard = mode.total_hazard() - (condition.spared_hazard() if condition is not None else 0.0)
    return (tilt - 1) * hazard - mode.arrivals * math.log(tilt)
