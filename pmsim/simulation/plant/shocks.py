"""Common-cause shocks: when each occurs, and which units it hits."""

import math
from math import inf

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.plant import equipment as model
from pmsim.simulation.core.arithmetic import divide
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.core.statistics import Accumulator
from pmsim.simulation.plant.members import Member


class Target:
    """The modes of one unit that a shock strikes. It has draws of its own, which other equipment does not change."""

    def __init__(self, shock: model.Shock, member: Member, modes: list[int]) -> None:
        self.member, self.modes = member, modes
        self.chances = RandomStream(f"shock {shock.name}/mode {min(modes)}")


class Shock:
    """A Poisson process of shocks, each of which hits each of its targets with a given probability."""

    def __init__(
        self,
        spec: model.Shock,
        number: i64,
        targets: list[Target],
        count: Accumulator,
        horizon: float,
        bias_factor: float,
    ) -> None:
        self.number = number
        self._rate, self._bias_factor, self._probability, self._horizon = (
            spec.rate,
            bias_factor,
            spec.probability,
            horizon,
        )
        self._targets, self._count, self._gaps = targets, count, RandomStream(f"shock {spec.name}")
        self.time = 0.0
        """When it comes next; inf if not before the horizon."""

    def start(self, key: i64) -> None:
        self._gaps.start(key)
        for target in self._targets:
            target.chances.start(target.member.unit.stream_key())
        self.time = 0.0
        self._draw_time()

    def _draw_time(self) -> None:
        time = self.time + divide(self._gaps.exponential(), self._rate * self._bias_factor)
        self.time = time if time < self._horizon * (1 - TOLERANCE) else inf

    def occur(self) -> list[Target]:
        """Count the shock that is due, draw the next, and return the targets that are hit, whether up or down."""
        self._count.add_at(1.0, self.time)
        self._draw_time()
        return [target for target in self._targets if target.chances.uniform() < self._probability]

    def log_weight(self) -> float:
        """The log likelihood ratio of the shocks that came, at the true rate against the biased one."""
        return (self._bias_factor - 1) * self._rate * self._horizon - self._count.value * math.log(self._bias_factor)
