"""The objects that a unit's job reads, so that a large plant can have them fetched from memory side by side.

Beyond a few hundred units they no longer fit in the processor's cache, and the rules would wait for one after another.
This changes no result.
"""

from typing import Final

from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.engines.site import Site
from pmsim.simulation.unit.unit import Unit

_FEWEST_UNITS: Final = 300
_MOST_JOBS: Final = 4
"""With more kinds of job, most of what was fetched would not be needed."""
_RARE_ROUNDS: Final = 4
"""The later rounds of the alarms' tournament are played so often that they stay in the cache."""


def footprint(site: Site, unit: Unit, alarm: CalendarEntry) -> tuple[object, ...]:
    if len(site.units) < _FEWEST_UNITS:
        return ()
    statistics = unit.type.statistics
    parts: list[object] = [unit, unit.clock, unit.order, unit.timetable, unit.repairs, unit.jobs]
    parts += alarm.first_rounds(_RARE_ROUNDS)
    parts += [statistics, statistics.downtime_crew, statistics.downtime_work]
    if site.plant is not None:
        member = site.plant.members[unit.clock.unit_number]
        parts += [member, member.first_link, member.first_link.group if member.first_link else None]
    if len(unit.jobs) <= _MOST_JOBS:
        for job in unit.jobs:
            parts += [job, job.type, job.type.duration, job.type.count, job.durations, job.watched_by]
        for mode in unit.modes:
            parts += [mode, mode.wear, mode.wear.baseline, mode.next_failure, mode.draws]
        for turns in unit.timetable.schedules:
            parts += [
                turns,
                turns.trigger_state,
                turns.trigger_state.watched,
                turns.entry,
                turns.type,
                turns.type.trigger,
            ]
    return tuple(parts)


def fetch(parts: tuple[object, ...]) -> None:
    """Taking hold of an object reads it."""
    for _ in parts:
        pass
