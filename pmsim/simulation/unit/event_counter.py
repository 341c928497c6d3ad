"""The count of a unit's events, which stops a replication that would run for ever, or nearly."""

from typing import Final

from pmsim.simulation.plan.limits import check_event_rate
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.jobs import UnitJob


class EventCounter:
    """Counts one unit's events, and at ever longer intervals checks them against `run.max_events`."""

    def __init__(self, equipment: EquipmentType, clock: UnitClock, jobs: list[UnitJob]) -> None:
        self._until_check = 0.0
        self._equipment: Final = equipment
        self._clock, self._jobs = clock, jobs

    def start(self) -> None:
        self._until_check = self._equipment.first_check

    def count(self, job: UnitJob) -> None:
        job.done += 1
        self._until_check -= 1
        if self._until_check <= 0:
            self._check()

    def _check(self) -> None:
        counts = {index: float(job.done) for index, job in enumerate(self._jobs)}
        self._until_check = check_event_rate(self._equipment.plan, counts, self._clock.now) - sum(counts.values())
