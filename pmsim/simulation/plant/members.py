"""A unit as a member of a plant."""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.plant.block_diagram import Node, parts_of
from pmsim.simulation.plant.criticality import EquipmentState
from pmsim.simulation.plant.load_sharing import SharedLoad
from pmsim.simulation.plant.network import NetworkGroup
from pmsim.simulation.plant.opportunities import OpportunisticTasks
from pmsim.simulation.plant.standby import StandbyUnit
from pmsim.simulation.unit.forced_failures import ForcedFailures
from pmsim.simulation.unit.unit import Unit


class Member(Node):
    """One unit's node in the block diagram, with its state for standby, opportunities, shocks and halts."""

    def __init__(self, unit: Unit, capacity: float, share: float) -> None:
        """`capacity` is at most the whole demand. `share` is its capacity over the demand, which may be above 1."""
        super().__init__()
        self.capacity, self._share = capacity, share
        self.can_derate = capacity > 0 and any(mode.capacity_left not in (None, 1) for mode in unit.type.plan.modes)
        self._counts_as_derated = False
        self.networks: tuple[NetworkGroup, ...] = ()
        """The groups around it whose output is a greatest flow, from the innermost."""
        tasks = [job for job in unit.jobs if job.type.timing.opportunity_age != inf]
        self.unit: Final = unit
        self.number = unit.clock.unit_number
        self.equipment: EquipmentState | None = None
        self._counts_as_down = False
        """Whether its equipment counts it among the units that are down."""
        self.actual: Node | None = None
        """Its node in the diagram that includes hidden failures, if the plant can have any."""
        self.standby: StandbyUnit | None = None
        self.opportunities: Final = OpportunisticTasks(unit, tasks) if tasks else None
        self.forced_failures: Final = ForcedFailures(unit)
        self.shared_loads: tuple[SharedLoad, ...] = ()
        self.load = 1.0
        """The product of the paces of the groups that it is in, as its last catching up left it."""
        self.halts_seen: i64 = 0
        self.halted_then = 0.0
        """The plant's count of halts and restarts, and its total time halted, when the unit was last up to date."""
        self.asleep_until: Final = CalendarEntry(self.number)
        """The plant's running time at which it must be woken, if it was left asleep at the end of a halt."""
        self.sleeps_on = self.always_sleeps_on = False
        """Whether the end of a halt leaves it asleep. In a small plant, the first since its last job does not."""
        self.is_paused, self.is_interrupted = False, False
        self.interrupted_before: Member | None = None
        """The next member on the plant's stack of those that the engine must interrupt."""

    def start(self) -> None:
        self.forced_failures.start()
        self.halts_seen, self.halted_then, self.sleeps_on = 0, 0.0, self.always_sleeps_on
        if self.equipment is not None:
            self.equipment.last_raised = -1.0
        if self.standby is not None:
            self.standby.start()
        self.come_up()

    def come_up(self) -> None:
        """Show in the diagrams that the unit has no job in hand. A hidden failure keeps it down in the actual one."""
        output = 0.0 if self.standby is not None and self.standby.is_idle() else self.capacity
        if self.can_derate:
            output = min(output, self._derated_capacity())
        self.set_state(True, output)
        is_down = False
        if self.actual is not None:
            is_down = self.unit.has_hidden_failure()
            self.actual.set_state(not is_down, 0.0 if is_down else output)
        self._pass_on(is_down)

    def _derated_capacity(self) -> float:
        assert self.unit.condition is not None
        capacity = parts_of(self._share * self.unit.condition.capacity_left())
        if self.equipment is not None and (capacity < self.capacity) != self._counts_as_derated:
            self._counts_as_derated = capacity < self.capacity
            self.equipment.derate(1 if self._counts_as_derated else -1)
        return capacity

    def go_down(self) -> None:
        """Show in the diagrams that the unit has a job, and take it off standby and out of line for opportunities."""
        self.set_state(False, 0.0)
        self.sleeps_on = self.always_sleeps_on
        if self.actual is not None:
            self.actual.set_state(False, 0.0)
        self._pass_on(True)
        if self.opportunities is not None:
            self.opportunities.earliest.reschedule(inf)
        if self.standby is not None:
            self.standby.go_down()

    def _pass_on(self, is_down: bool) -> None:
        """Tell its networks and its equipment of a change."""
        if len(self.networks) > 0:
            self._update_networks()
        if self.equipment is not None and is_down != self._counts_as_down:
            self._counts_as_down = is_down
            if is_down:
                self.equipment.lose_unit()
            else:
                self.equipment.regain_unit()

    def _update_networks(self) -> None:
        for network in self.networks:
            network.update()

    def take_load(self) -> None:
        self.load = 1.0
        for group in self.shared_loads:
            self.load *= group.pace

    def is_free(self) -> bool:
        """Whether the unit has no job, and has not reached the horizon."""
        return not self.unit.has_job and self.unit.clock.now < self.unit.clock.horizon

    def own_ageing_rate(self) -> float:
        """The rate at which the unit ages while the plant is not halted."""
        if self.standby is not None and self.standby.is_idle():
            return self.unit.pace * self.standby.group.ageing
        return self.unit.pace * self.load
