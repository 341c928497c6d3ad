"""Opportunistic maintenance: when the system stops, a unit that is old enough takes a task's next turn early."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState
from pmsim.simulation.unit.unit import Unit

NO_UNIT: Final = -1


class OpportunisticTasks:
    """The tasks of one unit that have an `opportunity_age`."""

    def __init__(self, unit: Unit, tasks: list[UnitJob]) -> None:
        self._unit: Final = unit
        self._tasks: Final = tuple(tasks[::-1])
        self.earliest: Final = CalendarEntry(unit.clock.unit_number)
        """No stop before this time can find the unit old enough."""
        self.candidacy: Final = CalendarEntry(unit.clock.unit_number)
        """At time 0 while the unit waits to be considered at a stop, and else inf."""

    def schedule(self, ageing_rate: float) -> None:
        """Set `earliest`. The unit cannot age faster than this rate, and its turns change only with a job."""
        earliest = inf
        for task in self._tasks:
            assert task.schedule is not None
            if task.schedule.can_give_turn_to(task.type.bit):
                earliest = min(earliest, max(self._old_enough_at(task, ageing_rate), task.schedule.early_from()))
        self.earliest.reschedule(earliest)

    def _old_enough_at(self, task: UnitJob, ageing_rate: float) -> float:
        wait = task.opportunity_age * (1 - TOLERANCE) - greatest_age(task.modes)
        if wait <= 0:
            return self._unit.clock.now
        return self._unit.clock.now + wait / ageing_rate if ageing_rate > 0 else inf

    def schedule_to_bring_forward(self) -> ScheduleState | None:
        """The schedule of the last listed task for which the unit is old enough; `None` if there is none."""
        for task in self._tasks:
            if greatest_age(task.modes) >= task.opportunity_age * (1 - TOLERANCE):
                assert task.schedule is not None
                if (
                    task.schedule.can_give_turn_to(task.type.bit)
                    and task.schedule.early_from() <= self._unit.clock.now
                    and task.condition_holds()
                ):
                    return task.schedule
        return None


class OpportunityQueue:
    """Finds the units that may be old enough at a stop, without looking at the others."""

    def __init__(self, units: list[OpportunisticTasks]) -> None:
        self._by_number = {each.earliest.number: each for each in units}
        self._earliest: Final = earliest_of([each.earliest for each in units])
        self._first_candidate: Final = earliest_of([each.candidacy for each in units])

    def gather(self, time: float) -> None:
        """Make a candidate of every unit that may be old enough at this time."""
        while self._earliest.time <= time * (1 + TOLERANCE):
            tasks = self._by_number[self._earliest.number]
            tasks.earliest.reschedule(inf)
            tasks.candidacy.reschedule(0.0)

    def next_candidate(self) -> i64:
        """Remove and return the lowest number among the candidates; `NO_UNIT` if there is none."""
        if self._first_candidate.time != 0:
            return NO_UNIT
        number = self._first_candidate.number
        self._by_number[number].candidacy.reschedule(inf)
        return number
