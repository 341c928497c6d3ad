"""A unit's health with its inspections: all that it has beyond wear and a timetable."""

from typing import Final

from pmsim.rules.agenda import Entry
from pmsim.rules.condition import Condition
from pmsim.rules.health import Health
from pmsim.rules.inspections import Inspection
from pmsim.rules.jobs import Job
from pmsim.rules.life import Life
from pmsim.rules.modes import Mode
from pmsim.rules.streams import Streams
from pmsim.rules.unit_kind import UnitKind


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
