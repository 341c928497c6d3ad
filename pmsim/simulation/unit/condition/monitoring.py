"""A unit's health with its inspections: all that it has beyond wear and a timetable."""

from typing import Final

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.condition.inspections import Inspection
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.jobs import UnitJob


class ConditionMonitor:
    def __init__(
        self, kind: EquipmentType, clock: UnitClock, modes: list[FailureMode], jobs: list[UnitJob], streams: UnitStreams
    ) -> None:
        plan, statistics = kind.plan, kind.statistics
        by_mode = [
            ModeCondition(mode, clock, streams) if plan.modes[mode.type.number].has_condition else None
            for mode in modes
        ]
        health = UnitCondition(statistics, clock, by_mode, [jobs[repair.index] for repair in plan.repairs])
        by_job = [
            Inspection(job, jobs, health, clock, statistics, streams) if job.type.is_inspection else None
            for job in jobs
        ]
        self.health: Final = health
        self._by_job: Final = tuple(by_job)
        self._inspections: Final = tuple(each for each in by_job if each is not None)

    def next_event_of(self, mode: FailureMode) -> CalendarEntry:
        condition = self.health.by_mode[mode.type.number]
        return mode.next_failure if condition is None else condition.next_event

    def end_job(self, job: UnitJob, chance: float) -> None:
        self.health.end_job(job, chance)
        inspection = self._by_job[job.type.index]
        if inspection is not None:
            inspection.look()
        elif job.type.renewed_bits:
            for inspection in self._inspections:
                inspection.forget_findings_in(job.type.renewed_bits)
