"""The time for which a plant with `when_down = "stop"` has been halted.

A halt only puts a unit's wear off, so the units are not told of it. Each wakes when it had planned to, finds from this
clock how long it was halted, and schedules again. Only one that scheduled during a halt must be woken at its end.
If halts come far more often than a unit's jobs, even that would wake it again and again. So it may be put to sleep,
in a queue by the plant's running time, and one alarm wakes each unit just before its event.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.event_calendar import earliest_of
from pmsim.simulation.plant.members import Member

_MARGIN: Final = 1e-7
"""How long before its event a unit is woken, as a share of the time. It is well over an instant."""
_MANY: Final = 8.0
"""The number of halts and restarts within one wait from which sleeping is less work than waking for nothing."""


def _running_time_to_event(member: Member) -> float:
    rate = member.own_ageing_rate()
    return member.unit.operating_time_to_next_event() / rate if rate > 0 else inf


class Halts:
    """The total time for which the plant has been halted, from which each unit catches up when it next wakes."""

    def __init__(self, members: list[Member]) -> None:
        self._members: Final = members
        self._first_asleep: Final = earliest_of([member.asleep_until for member in members])
        self.changes: i64 = 0
        self._finished, self._since = 0.0, inf
        self.paused: list[Member] = []

    def start(self) -> None:
        self.changes, self._finished, self._since = 0, 0.0, inf
        self.take_paused()
        while self.has_sleepers():
            self._members[self._first_asleep.number].asleep_until.reschedule(inf)

    def is_on(self) -> bool:
        return self._since < inf

    def switch(self, time: float) -> None:
        """Begin a halt, or end the present one."""
        self.changes += 1
        self._finished = self._total(time)
        self._since = inf if self.is_on() else time

    def _total(self, time: float) -> float:
        return self._finished + max(time - self._since, 0.0)

    def catch_up(self, member: Member, time: float) -> None:
        """Bring a unit that is up forward to `time`, ageing it only for as long as the plant was not halted."""
        halted = self._total(time) - member.halted_then
        member.unit.operate_for(member.own_ageing_rate() * (time - member.unit.clock.now - halted), time)
        self.set_ageing_rate(member)

    def set_ageing_rate(self, member: Member) -> None:
        """Set the ageing rate of a unit that is up to date and about to schedule its next event."""
        clock = member.unit.clock
        clock.ageing_rate = 0.0 if self.is_on() else member.own_ageing_rate()
        member.halts_seen, member.halted_then = self.changes, self._total(clock.now)
        if self.is_on() and not member.is_paused:
            member.is_paused = True
            self.paused.append(member)

    def take_paused(self) -> list[Member]:
        """Remove and return the units that scheduled their next event during the halt."""
        paused = self.paused
        if paused:
            self.paused = []
        for member in paused:
            member.is_paused = False
        return paused

    def leave_asleep(self, member: Member) -> None:
        """Queue a unit that scheduled its next event during the halt, by the running time at which it must wake."""
        running = member.unit.clock.now - member.halted_then
        member.asleep_until.reschedule(running + _running_time_to_event(member))

    def put_to_sleep(self, member: Member) -> bool:
        """Queue a unit that is about to schedule its event, if many halts will likely come first. Returns if it did."""
        now, left = member.unit.clock.now, _running_time_to_event(member)
        halts_are_few = float(self.changes) * left < _MANY * (now - self._finished)
        if self.is_on() or halts_are_few or not 2 * _MARGIN * now < left < inf:
            return False
        self.leave_asleep(member)
        member.unit.clock.ageing_rate, member.halts_seen = 0.0, -1
        return True

    def has_sleepers(self) -> bool:
        return self._first_asleep.time < inf

    def next_to_wake(self, time: float) -> Member | None:
        """Remove and return a unit whose event is about to come. One that has had a job since is woken for nothing."""
        if self.is_on() or self._first_asleep.time + self._finished > time * (1 + _MARGIN):
            return None
        member = self._members[self._first_asleep.number]
        member.asleep_until.reschedule(inf)
        return member

    def alarm_time(self) -> float:
        """When the next unit must be woken, if the plant does not halt first."""
        return inf if self.is_on() else (self._first_asleep.time + self._finished) * (1 - _MARGIN / 2)
