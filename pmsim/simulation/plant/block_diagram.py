"""The block diagram as it stands. A change is passed up only as far as it changes something.

An output is a share of the demand, counted in whole parts so that sums are exact however often they change.
"""

from __future__ import annotations

import math
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of

WHOLE_DEMAND: Final = 2.0**36


def parts_of(share: float) -> float:
    """Rounded up, so that three thirds meet the demand."""
    return float(math.ceil(share * WHOLE_DEMAND))


class Node:
    """A unit or a group. It is down until it is told otherwise."""

    def __init__(self, full_output: float = 0.0) -> None:
        self.is_up = False
        self.output = 0.0
        self.full_output = full_output
        """Its output when every unit is up."""
        self.first_link: Link | None = None

    def become(self, is_up: bool, output: float) -> None:
        step, gain = i64(is_up) - i64(self.is_up), output - self.output
        self.is_up, self.output = is_up, output
        link = self.first_link
        while link is not None:
            link.group.follow(link, step, gain, output)
            link = link.following


class Link:
    """A member's place in a group, which leads on to its place in the next."""

    def __init__(self, group: Group, entry: CalendarEntry, following: Link | None) -> None:
        self.following: Final = following
        self.group: Final = group
        self.entry: Final = entry


class Group(Node):
    def __init__(self, members: list[Node], need: i64, gives_least: bool) -> None:
        super().__init__()
        entries = [CalendarEntry(0) for _ in members]
        self._need, self._gives_least = need, gives_least
        self._members_up: i64 = 0
        self._sum = 0.0
        self.last_search: i64 = 0
        self.impairs_top = False
        """What the last search for the causes of a loss found, so that it visits each group once."""
        outputs = [member.full_output for member in members]
        self.full_output = min(outputs) if gives_least else min(sum(outputs), WHOLE_DEMAND)
        self._least: Final = earliest_of(entries if gives_least else [])
        for place, member in enumerate(members):
            entries[place].reschedule(0.0)
            member.first_link = Link(self, entries[place], member.first_link)

    def follow(self, link: Link, step: i64, gain: float, output: float) -> None:
        """A member has gone up or down by `step`, and its output has risen by `gain` to `output`."""
        self._members_up += step
        self._sum += gain
        if self._gives_least:
            link.entry.reschedule(output)
        is_up = self._members_up >= self._need
        own = self._least.time if self._gives_least else min(self._sum, WHOLE_DEMAND)
        if is_up != self.is_up or (is_up and own != self.output):
            self.become(is_up, own if is_up else 0.0)
