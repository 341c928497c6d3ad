"""The repair of a failure that leaves its unit running, from the failure until the work starts."""

from __future__ import annotations

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.unit.jobs import UnitJob


class DeferredRepair:
    """The state of one such mode of one unit. An engine has a process for each, beside that of the unit."""

    def __init__(self, job: UnitJob, capacity_left: float, has_durations: bool) -> None:
        self.job: Final = job
        self.capacity_left, self._has_durations = capacity_left, has_durations
        self.is_waiting = False
        self.ready = 0.0
        """When it may next ask for its part and its crew: after its delay, and after any other job on its unit."""
        self.first_asked = -1.0
        """When it first asked for its crew; −1 before that."""
        self.number: i64 = 0
        """The number of its process."""
        self.changed: list[DeferredRepair] = []
        """The list, which the site shares among all, of those whose waits the engine must break off or begin."""
        self.is_listed = False
        self.failed_at = 0.0
        self.log: list[tuple[float, float]] | None = None
        """If it is kept: the start and the end of each wait."""

    def begin_waiting(self, time: float) -> None:
        job = self.job
        if job.formulas is not None:
            job.formulas.show(job.number())
        delay = job.type.timing.delay.draw(job.delays)
        self.is_waiting, self.first_asked, self.failed_at = True, -1.0, time
        self.ready = time + delay if self._has_durations else time
        self.note_change(time)

    def end_waiting(self, time: float) -> None:
        if self.log is not None and self.is_waiting:
            self.log.append((self.failed_at, time))
        self.is_waiting = False

    def note_change(self, time: float) -> None:
        """Have its process start again, because its unit has gone down or come up, or it is no longer needed."""
        self.ready = max(self.ready, time)
        if not self.is_listed:
            self.is_listed = True
            self.changed.append(self)

    def waiting_since(self, asks: float) -> float:
        """Since when it has waited for its crew, given that it asks at this time."""
        if self.first_asked < 0:
            self.first_asked = asks
        return self.first_asked
