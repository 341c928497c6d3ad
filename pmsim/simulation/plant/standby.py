"""Standby redundancy: the idle units of a group, and their starting, which may fail."""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.plant.equipment import Standby
from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.unit.condition.mode_condition import OTHER_CAUSE
from pmsim.simulation.unit.forced_failures import ForcedFailures
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit

IdleLog = list[tuple[i64, float, float]]
"""For each spell on standby: the unit's number, the start and the end."""


class StandbyGroup:
    """A group of which only some units run at once. The others are idle until one of those goes down."""

    def __init__(self, spec: Standby, wanted: i64, units: list[Unit], idle_log: IdleLog | None) -> None:
        self.ageing, self.start_failure, self.wanted = spec.ageing, spec.start_failure, wanted
        self.queue: Final = [CalendarEntry(unit.clock.unit_number) for unit in units]
        """An entry is at time 0 while its unit is idle, so that the idle unit with the lowest number is first."""
        self.first_idle: Final = earliest_of(self.queue)
        self.running: i64 = 0
        self.idle_log: Final = idle_log

    def has_unit_to_start(self) -> bool:
        return self.running < self.wanted and self.first_idle.time == 0


class StandbyUnit:
    """One unit's state in its standby group."""

    def __init__(self, group: StandbyGroup, place: i64, unit: Unit, forced_failures: ForcedFailures) -> None:
        self.group: Final = group
        self._unit: Final = unit
        self._entry: Final = group.queue[place]
        self._place, self._forced_failures = place, forced_failures
        self._starts: Final = RandomStream("start")
        self._idle_since = inf

    def start(self) -> None:
        """Begin a replication, in which the group's first units run."""
        self.group.running, self._idle_since = self.group.wanted, inf
        self._starts.start(self._unit.stream_key())
        self._entry.reschedule(inf)
        if self._place >= self.group.wanted:
            self.become_idle()

    def is_idle(self) -> bool:
        return self._idle_since < inf

    def become_idle(self) -> None:
        self._idle_since = self._unit.clock.now
        self._entry.reschedule(0.0)

    def go_down(self) -> None:
        if self._idle_since == inf:
            self.group.running -= 1
        else:
            self.end_idleness(self._unit.clock.now)

    def try_to_start(self, time: float) -> UnitJob | None:
        """Start the idle unit. Returns `None` if it runs, and else the repair that it needs.

        Starting reveals every hidden failure. A unit that has none may still fail to start, in its first mode.
        """
        job = self._reveal_hidden_failures()
        if job is None and self.group.start_failure > 0 and self._starts.uniform() < self.group.start_failure:
            job = self._forced_failures.fail([0], OTHER_CAUSE) or self._reveal_hidden_failures()
            assert job is not None
        if job is None:
            self.end_idleness(time)
            self.group.running += 1
        return job

    def _reveal_hidden_failures(self) -> UnitJob | None:
        condition = self._unit.condition
        if condition is None:
            return None
        condition.reveal_all()
        return condition.next_repair() if condition.found > 0 else None

    def end_idleness(self, time: float) -> None:
        if self.group.idle_log is not None and self._idle_since < time:
            self.group.idle_log.append((self._unit.clock.unit_number, self._idle_since, time))
        self._idle_since = inf
        self._entry.reschedule(inf)
