"""The glances at all the units, and each replication's weight, in the run that estimates PFDavg."""

from array import array

from mypy_extensions import i64

from pmsim.plan.plan import Plan
from pmsim.plan.tallies import GLANCES
from pmsim.rules.plant import Plant
from pmsim.rules.streams import Stream
from pmsim.rules.unit import Unit
from pmsim.rules.up_periods import Glances, log_weight


class Survey:
    def __init__(self, plan: Plan, units: list[Unit], plant: Plant | None) -> None:
        self._units, self._shocks, self._horizon = units, plant.shocks if plant else [], plan.horizon
        self._times, self._draws = [0.0] * GLANCES, Stream("glances")
        self._glances: list[Glances] = []
        for unit in units:
            # Groups that share a member are independent only given its actual state.
            glances = Glances(unit.life, unit.health, self._times, unit.kind.number not in plan.diagram.shared_kinds)
            unit.glances = glances
            self._glances.append(glances)
        self.values = array("d")
        """For each replication: the logarithm of its weight, the times, and each unit's three lists."""

    def start(self, key: i64) -> None:
        """One time falls in each equal part of the horizon."""
        self._draws.start(key)
        for part in range(GLANCES):
            self._times[part] = (part + self._draws.uniform()) * self._horizon / GLANCES
        for glances in self._glances:
            glances.start()

    def close(self) -> None:
        total = 0.0
        for shock in self._shocks:
            total += shock.log_weight()
        for unit in self._units:
            for mode in unit.modes:
                total += log_weight(mode, unit.health)
        self.values.append(total)
        self.values.fromlist(self._times)
        for glances in self._glances:
            self.values.fromlist(glances.chances + glances.struck_at + glances.touched_at)
