"""A faster loop for plans that are `is_simple`: jobs need only a crew, and are served first come, first served.

The order in which jobs are raised is then the order in which they get their crews. So each is done whole as soon as it
is raised, by the crew that is free first (Kiefer and Wolfowitz 1955), and nothing needs to queue. In a plant, the
unit wakes once more at the job's end, only to tell the block diagram.
"""

from math import inf
from typing import Final

from pmsim.simulation.core.arithmetic import JUST_AFTER, JUST_BEFORE, instant
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plant.plant import Plant
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit


class _WakeUp(CalendarEntry):
    def __init__(self, unit: Unit) -> None:
        super().__init__(unit.clock.unit_number)
        self.unit: Final = unit
        self.comes_up = self.next_event = inf
        """In a plant, when the diagram must show the unit as up again, and when it next fails or has a task."""


class SimpleLoop:
    """Runs replications of a simple plan, in about half the time of the full event loop."""

    def __init__(self, site: Site) -> None:
        self._site: Final = site
        self._wake_ups: Final = [_WakeUp(unit) for unit in site.units]
        self._crews: Final = [CalendarEntry(number) for number in range(site.plan.crews or 0)]
        self._first_wake_up: Final = earliest_of(list(self._wake_ups))
        self._has_crews = bool(self._crews)
        self._first_crew: Final = earliest_of(self._crews)

    def run(self, replication: int) -> None:
        self._site.start(replication)
        for crew in self._crews:
            crew.reschedule(0.0)
        if self._site.plant is not None:
            self._run_plant(self._site.plant)
        elif self._has_crews:
            self._run_with_crews()
        else:
            self._run_units_in_turn()
        self._site.close()

    def _run_with_crews(self) -> None:
        for wake_up in self._wake_ups:
            wake_up.reschedule(instant(wake_up.unit.schedule_next_event()))
        while self._first_wake_up.time < inf:
            wake_up = self._wake_ups[self._first_wake_up.number]
            wake_up.reschedule(self._handle_event(wake_up.unit, wake_up.unit.advance_to_next_event()))

    def _handle_event(self, unit: Unit, job: UnitJob | None) -> float:
        """Do the job, if the unit's event needs one, and return the instant of its next event."""
        if job is None:
            if not self._site.goes_on(unit):
                return inf
        elif self._has_crews:
            ended = self._site.do_simple_job(unit, job, self._first_crew.time)
            self._crews[self._first_crew.number].reschedule(ended)
        else:
            self._site.do_simple_job(unit, job, 0.0)
        return instant(unit.schedule_next_event())

    def _run_plant(self, plant: Plant) -> None:
        for wake_up in self._wake_ups:
            wake_up.reschedule(instant(wake_up.unit.schedule_next_event()))
        while self._first_wake_up.time < inf:
            wake_up = self._wake_ups[self._first_wake_up.number]
            if wake_up.time == wake_up.comes_up:
                wake_up.comes_up = inf
                plant.unit_came_up(wake_up.unit)
            else:
                self._reach_event(plant, wake_up)
            wake_up.reschedule(min(wake_up.comes_up, wake_up.next_event))

    def _reach_event(self, plant: Plant, wake_up: _WakeUp) -> None:
        job = wake_up.unit.advance_to_next_event()
        if job is not None:
            plant.unit_went_down(wake_up.unit)
        wake_up.next_event = self._handle_event(wake_up.unit, job)
        if job is not None:
            # Within an instant jobs end before others are raised, except one that is too short to outlast its start.
            end = instant(wake_up.unit.order.ended)
            wake_up.comes_up = end * (JUST_BEFORE if end > instant(wake_up.unit.order.started) else JUST_AFTER)

    def _run_units_in_turn(self) -> None:
        for unit in self._site.units:
            next_event = unit.schedule_next_event()
            while next_event < inf:
                next_event = self._handle_event(unit, unit.advance_to_next_event())
