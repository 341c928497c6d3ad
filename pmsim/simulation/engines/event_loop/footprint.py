"""The objects that a unit's job reads, so that a large plant can have them fetched from memory side by side.

Beyond a few hundred units they no longer fit in the processor's cache, and the rules would wait for one after another.
This changes no result.
"""

from typing import Final

from pmsim.simulation.core.event_calendar import Entry
from pmsim.simulation.engines.site import Site
from pmsim.simulation.unit.unit import Unit

_FEWEST_UNITS: Final = 300
_MOST_JOBS: Final = 4
"""With more kinds of job, most of what was fetched would not be needed."""
_RARE_ROUNDS: Final = 4
"""The later rounds of the alarms' tournament are played so often that they stay in the cache."""


def footprint(site: Site, unit: Unit, alarm: Entry) -> tuple[object, ...]:
    if len(site.units) < _FEWEST_UNITS:
        return ()
    books = unit.kind.books
    parts: list[object] = [unit, unit.life, unit.ticket, unit.timetable, unit.repairs, unit.jobs]
    parts += alarm.first_rounds(_RARE_ROUNDS)
    parts += [books, books.downtime_crew, books.downtime_work]
    if site.plant is not None:
        member = site.plant.members[unit.life.number]
        parts += [member, member.first_link, member.first_link.group if member.first_link else None]
    if len(unit.jobs) <= _MOST_JOBS:
        for job in unit.jobs:
            parts += [job, job.kind, job.kind.duration, job.kind.count, job.durations, job.watched_by]
        for mode in unit.modes:
            parts += [mode, mode.wear, mode.wear.baseline, mode.failure, mode.draws]
        for turns in unit.timetable.turns:
            parts += [turns, turns.meters, turns.meters.watched, turns.entry, turns.kind, turns.kind.trigger]
    return tuple(parts)


def fetch(parts: tuple[object, ...]) -> None:
    """Taking hold of an object reads it."""
    for _ in parts:
        pass
