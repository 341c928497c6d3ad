"""Failures that the plant forces on a unit: by a common-cause shock, or by a failure to start."""

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit


def _repair_order(job: UnitJob) -> tuple[bool, bool, str]:
    """Of failures that come together, the major ones are dealt with last. Names break ties, not places in the file."""
    return job.type.ends_life, job.type.is_major, job.type.plan.name


class ForcedFailures:
    """Fails some of a unit's modes at once, and then hands out their repairs one after another."""

    def __init__(self, unit: Unit) -> None:
        self._unit: Final = unit
        self.pending: Final[list[UnitJob]] = []
        """The repairs that must follow the job in hand."""

    def start(self) -> None:
        if self.pending:
            self.pending.clear()

    def fail(self, modes: list[int], shock: i64) -> UnitJob | None:
        """Fail these modes now. Returns the job for the first that stops the unit, or `None` if none does.

        `shock` is the shock's number if it finds all its units up, and else `OTHER_CAUSE`.
        """
        unit = self._unit
        for number in modes:
            condition, repair = unit.condition_of(number), unit.repairs[number]
            if unit.condition is not None and condition is not None and condition.is_hidden_mode:
                condition.shock_times.setdefault(shock, unit.clock.now)
                unit.condition.fail_hidden(condition, True)
            elif unit.condition is not None and condition is not None and condition.deferred is not None:
                unit.condition.defer(condition, True)
            else:
                self.pending.append(repair.job_for_failure())
        self.pending.sort(key=_repair_order)
        return self.next_job() if self.pending else None

    def next_job(self) -> UnitJob:
        """Count the next of the pending failures, and return the job to raise for it."""
        job = self.pending.pop(0)
        assert job.failed_mode is not None
        repair = self._unit.repairs[job.failed_mode.type.number]
        self._unit.record_failure(repair, job.failed_mode, True)
        return self._unit.repair_or_replacement(job, job.failed_mode) if job is repair else job
