"""A unit's health with its inspections: all that it has beyond wear and a timetable."""

from typing import Final

from pmsim.simulation.core.event_calendar import Entry
from pmsim.simulation.core.random_streams import Streams
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.condition.hidden_failures import Health
from pmsim.simulation.unit.condition.inspections import Inspection
from pmsim.simulation.unit.condition.mode_condition import Condition
from pmsim.simulation.unit.equipment_type import UnitKind
from pmsim.simulation.unit.failure_modes import Mode
from pmsim.simulation.unit.jobs import Job


class Watch:
    def __init__(self, kind: UnitKind, life: Life, modes: list[Mode], jobs: list[Job], streams: Streams) -> None:
        plan, books = kind.plan, kind.books
        by_mode = [
            Condition(mode, life, streams) if plan.modes[mode.kind.number].has_condition else None for mode in modes
        ]
        health = Health(books, life, by_mode, [jobs[repair.index] for repair in plan.repairs])
        by_job = [
            Inspection(job, jobs, health, life, books, streams) if job.kind.is_inspection else None for job in jobs
        ]
        self.health: Final = health
        self._by_job: Final = tuple(by_job)
        self._inspections: Final = tuple(each for each in by_job if each is not None)

    def next_event_of(self, mode: Mode) -> Entry:
        condition = self.health.by_mode[mode.kind.number]
        return mode.failure if condition is None else condition.next_event

    def end_job(self, job: Job, chance: float) -> None:
        self.health.end_job(job, chance)
        inspection = self._by_job[job.kind.index]
        if inspection is not None:
            inspection.look()
        elif job.kind.renewed_bits:
            for inspection in self._inspections:
                inspection.forget_findings_in(job.kind.renewed_bits)
