"""A unit as a member of a plant: in its groups, on standby, and ready for an opportunity."""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.plant.equipment import Standby
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.plant.block_diagram import Node
from pmsim.simulation.plant.criticality import EquipmentState
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit


class Member(Node):
    def __init__(self, unit: Unit, capacity: float) -> None:
        super().__init__(capacity)
        self.unit: Final = unit
        self.number = unit.clock.unit_number
        self.equipment: EquipmentState | None = None
        self._counts_as_down = False
        """Its equipment counts it among the units that are down."""
        self.actual: Node | None = None
        """Its place in the diagram of what is so, if that can differ from what is known."""
        self.standby: StandbyGroup | None = None
        self.opportunities: Final = tuple(job for job in unit.jobs[::-1] if job.type.opportunity_age < inf)
        self.halts_seen: i64 = 0
        self.halted_then = 0.0
        """How often, and for how long, the plant had been halted or restarted when the unit was last up to date."""
        self.is_paused, self.is_disturbed = False, False
        self.idle_since = inf
        self.turn_to_start: Final = CalendarEntry(unit.clock.unit_number)
        """At time 0 while it is idle, and else never, so that the idle unit with the lowest number is first."""
        self.starts: Final = RandomStream("start")
        self.earliest_opportunity: Final = CalendarEntry(unit.clock.unit_number)
        """No stop before this time can find it old enough."""
        self.turn_for_opportunity: Final = CalendarEntry(unit.clock.unit_number)
        self.disturbed_before: Member | None = None

    def come_up(self) -> None:
        """It has no job in hand."""
        self.become(True, self.full_output)
        is_sound = True
        if self.actual is not None:
            is_sound = self.unit.is_sound()
            self.actual.become(is_sound, self.full_output if is_sound else 0.0)
        self._tell_equipment(not is_sound)

    def go_down(self) -> None:
        self.become(False, 0.0)
        if self.actual is not None:
            self.actual.become(False, 0.0)
        self._tell_equipment(True)

    def _tell_equipment(self, is_down: bool) -> None:
        if self.equipment is not None and is_down != self._counts_as_down:
            self._counts_as_down = is_down
            if is_down:
                self.equipment.lose_unit()
            else:
                self.equipment.regain_unit()

    def is_free(self) -> bool:
        """Whether it is up, and short of the horizon."""
        return not self.unit.has_job and self.unit.clock.now < self.unit.clock.horizon

    def own_pace(self) -> float:
        """Its pace, unless the plant is halted."""
        return self.standby.ageing if self.standby is not None and self.idle_since < inf else 1.0

    def opportunity(self) -> UnitJob | None:
        """The last listed of the tasks for which it is old enough."""
        for task in self.opportunities:
            if greatest_age(task.modes) >= task.type.opportunity_age * (1 - TOLERANCE):
                assert task.schedule is not None
                if task.schedule.can_give_turn_to(task.type.bit) and task.schedule.early_from() <= self.unit.clock.now:
                    return task
        return None

    def expect_opportunity(self) -> None:
        """Its age cannot grow faster than its own pace, and its turns change only with a job."""
        earliest = inf
        for task in self.opportunities:
            assert task.schedule is not None
            if task.schedule.can_give_turn_to(task.type.bit):
                earliest = min(earliest, max(self._old_enough_at(task), task.schedule.early_from()))
        self.earliest_opportunity.reschedule(earliest)

    def _old_enough_at(self, task: UnitJob) -> float:
        wait, pace = task.type.opportunity_age * (1 - TOLERANCE) - greatest_age(task.modes), self.own_pace()
        if wait <= 0:
            return self.unit.clock.now
        return self.unit.clock.now + wait / pace if pace > 0 else inf


class StandbyGroup:
    def __init__(self, spec: Standby, need: i64, members: list[Member]) -> None:
        self.ageing, self.start_failure, self.need = spec.ageing, spec.start_failure, need
        self.members: Final = members
        self.first_idle: Final = earliest_of([member.turn_to_start for member in members])
        self.running: i64 = 0

    def has_unit_to_start(self) -> bool:
        return self.running < self.need and self.first_idle.time == 0
