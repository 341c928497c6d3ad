"""Condition monitoring of one unit. A unit with no hidden failure, defect, degradation or inspection has none."""

from typing import Final

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.condition.inspections import UnitInspection
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.jobs import UnitJob


class ConditionMonitor:
    """Builds a unit's condition and its inspections, and updates them at the end of each job."""

    def __init__(
        self,
        equipment: EquipmentType,
        clock: UnitClock,
        modes: list[FailureMode],
        jobs: list[UnitJob],
        streams: UnitStreams,
    ) -> None:
        plan, statistics = equipment.plan, equipment.statistics
        repairs = [jobs[repair.index] for repair in plan.repairs]
        by_mode = [
            ModeCondition(mode, clock, streams, repairs[number]) if plan.modes[number].has_condition else None
            for number, mode in enumerate(modes)
        ]
        unit_condition = UnitCondition(statistics, clock, by_mode, repairs)
        by_job = [
            UnitInspection(job, jobs, unit_condition, clock, statistics, streams)
            if job.type.monitoring.is_inspection
            else None
            for job in jobs
        ]
        self.condition: Final = unit_condition
        self._by_job: Final = tuple(by_job)
        self._inspections: Final = tuple(each for each in by_job if each is not None)

    def next_event_of(self, mode: FailureMode) -> CalendarEntry:
        """The calendar entry for a mode's next defect or failure."""
        condition = self.condition.by_mode[mode.type.number]
        return mode.next_failure if condition is None else condition.next_event

    def end_job(self, job: UnitJob, chance: float) -> None:
        """Apply the job's effect to the condition, and if the job is an inspection, carry it out."""
        self.condition.end_job(job, chance)
        inspection = self._by_job[job.type.index]
        if inspection is not None:
            inspection.inspect()
        elif job.type.monitoring.renewed_bits:
            for inspection in self._inspections:
                inspection.forget_findings_in(job.type.monitoring.renewed_bits)
