"""A short cut for plans that are simple, which takes half the time of the full loop.

The order in which jobs are raised is then the order in which they get their crews. So each is done whole as soon as it
is raised, by the crew that is free first (Kiefer and Wolfowitz 1955), and nothing needs to queue.
"""

from math import inf
from typing import Final

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.engines.event_loop.footprint import fetch, footprint
from pmsim.simulation.engines.site import Site
from pmsim.simulation.unit.unit import Unit


class _Alarm(CalendarEntry):
    def __init__(self, unit: Unit) -> None:
        super().__init__(unit.clock.unit_number)
        self.unit: Final = unit
        self.footprint: tuple[object, ...] = ()


class SimpleLoop:
    def __init__(self, site: Site) -> None:
        self._site: Final = site
        self._alarms: Final = tuple(_Alarm(unit) for unit in site.units)
        self._crews: Final = tuple(CalendarEntry(number) for number in range(site.plan.crews or 0))
        self._first_alarm: Final = earliest_of(list(self._alarms))
        self._first_crew: Final = earliest_of(list(self._crews))
        for alarm in self._alarms:
            alarm.footprint = footprint(site, alarm.unit, alarm)

    def run(self, replication: int) -> None:
        self._site.start(replication)
        if self._crews:
            self._run_together()
        else:
            self._run_apart()
        self._site.close()

    def _run_together(self) -> None:
        for crew in self._crews:
            crew.reschedule(0.0)
        for alarm in self._alarms:
            alarm.reschedule(instant(alarm.unit.schedule_next_event()))
        while self._first_alarm.time < inf:
            alarm = self._alarms[self._first_alarm.number]
            fetch(alarm.footprint)
            job = alarm.unit.advance_to_next_event()
            if job is None:
                alarm.reschedule(inf)
            else:
                ended = self._site.do_simple_job(alarm.unit, job, self._first_crew.time)
                self._crews[self._first_crew.number].reschedule(ended)
                alarm.reschedule(instant(alarm.unit.schedule_next_event()))

    def _run_apart(self) -> None:
        for unit in self._site.units:
            while True:
                unit.schedule_next_event()
                job = unit.advance_to_next_event()
                if job is None:
                    break
                self._site.do_simple_job(unit, job, 0.0)
