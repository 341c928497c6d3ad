"""The state of the reliability block diagram. A unit's change is passed up only as far as it changes a group.

An output is a share of the demand, counted in whole parts so that sums are exact however often they change.
"""

from __future__ import annotations

import math
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.event_calendar import CalendarEntry, earliest_of

WHOLE_DEMAND: Final = 2.0**36


def parts_of(share: float) -> float:
    """A share of the demand in whole parts, rounded up so that three thirds meet the demand."""
    return float(math.ceil(share * WHOLE_DEMAND))


class Node:
    """A unit or a group in the diagram, with its state and its output. It starts as down."""

    def __init__(self) -> None:
        self.is_up = False
        self.output = 0.0
        self.first_link: Link | None = None

    def set_state(self, is_up: bool, output: float) -> None:
        """Change the state, and pass the change up to every group that has this node as a member."""
        step, gain = i64(is_up) - i64(self.is_up), output - self.output
        self.is_up, self.output = is_up, output
        link = self.first_link
        while link is not None:
            link.group.member_changed(link, step, gain, output)
            link = link.next_link


class Link:
    """A node's membership of one group. A node that is in several groups has a chain of these."""

    def __init__(self, group: Group, entry: CalendarEntry, next_link: Link | None) -> None:
        self.next_link: Final = next_link
        self.group: Final = group
        self.entry: Final = entry


class Group(Node):
    """A k-out-of-n group. Its output is the sum of its members', or in series the least of them."""

    def __init__(self, members: list[Node], need: i64, gives_least: bool) -> None:
        super().__init__()
        entries = [CalendarEntry(0) for _ in members]
        self.need, self._gives_least = need, gives_least
        self.members_up: i64 = 0
        self._sum = 0.0
        self.last_search: i64 = 0
        self.impairs_top = False
        """What the last search for the causes of a loss found, so that it visits each group once."""
        self.full_output = 0.0
        """Its output at the start, when every unit is up."""
        self.is_within_network = False
        """If so, its `output` counts shared capacity more than once, and so says nothing of a shortfall."""
        self._least: Final = earliest_of(entries if gives_least else [])
        for place, member in enumerate(members):
            entries[place].reschedule(0.0)
            member.first_link = Link(self, entries[place], member.first_link)

    def member_changed(self, link: Link, step: i64, gain: float, output: float) -> None:
        """Update the group: a member came up (`step` 1) or went down (−1), and its output rose by `gain`."""
        self.members_up += step
        self._sum += gain
        if self._gives_least:
            link.entry.reschedule(output)
        is_up = self.members_up >= self.need
        own = self._least.time if self._gives_least else min(self._sum, WHOLE_DEMAND)
        if is_up != self.is_up or (is_up and own != self.output):
            self.set_state(is_up, own if is_up else 0.0)
