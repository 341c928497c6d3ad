"""A faster loop for plans that are `is_simple`: jobs need only a crew, and are served first come, first served.

The order in which jobs are raised is then the order in which they get their crews. So each is done whole as soon as it
is raised, by the crew that is free first (Kiefer and Wolfowitz 1955), and nothing needs to queue.
"""

from math import inf
from typing import Final

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.engines.site import Site
from pmsim.simulation.unit.unit import Unit


class _WakeUp(CalendarEntry):
    def __init__(self, unit: Unit) -> None:
        super().__init__(unit.clock.unit_number)
        self.unit: Final = unit


class SimpleLoop:
    """Runs replications of a simple plan, in about half the time of the full event loop."""

    def __init__(self, site: Site) -> None:
        self._site: Final = site
        self._wake_ups: Final = [_WakeUp(unit) for unit in site.units]
        self._crews: Final = [CalendarEntry(number) for number in range(site.plan.crews or 0)]
        self._first_wake_up: Final = earliest_of(list(self._wake_ups))
        self._first_crew: Final = earliest_of(self._crews)

    def run(self, replication: int) -> None:
        self._site.start(replication)
        if self._crews:
            self._run_with_crews()
        else:
            self._run_units_in_turn()
        self._site.close()

    def _run_with_crews(self) -> None:
        for crew in self._crews:
            crew.reschedule(0.0)
        for wake_up in self._wake_ups:
            wake_up.reschedule(instant(wake_up.unit.schedule_next_event()))
        while self._first_wake_up.time < inf:
            wake_up = self._wake_ups[self._first_wake_up.number]
            job = wake_up.unit.advance_to_next_event()
            if job is None:
                goes_on = self._site.goes_on(wake_up.unit)
                wake_up.reschedule(instant(wake_up.unit.schedule_next_event()) if goes_on else inf)
            else:
                ended = self._site.do_simple_job(wake_up.unit, job, self._first_crew.time)
                self._crews[self._first_crew.number].reschedule(ended)
                wake_up.reschedule(instant(wake_up.unit.schedule_next_event()))

    def _run_units_in_turn(self) -> None:
        for unit in self._site.units:
            while True:
                unit.schedule_next_event()
                job = unit.advance_to_next_event()
                if job is not None:
                    self._site.do_simple_job(unit, job, 0.0)
                elif not self._site.goes_on(unit):
                    break
