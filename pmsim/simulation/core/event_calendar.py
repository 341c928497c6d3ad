"""The event calendar: a fixed set of scheduled times, of which the earliest can be read at once.

The entries are the leaves of a tournament tree, in which each inner node holds the earlier of its two children.
Rescheduling an entry updates only the nodes above it, about log₂ n of them.
"""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64


class CalendarEntry:
    """One scheduled time, which is inf until it is set. Of equal times, the one with the lowest `number` is first."""

    def __init__(self, number: i64) -> None:
        self.number = number
        self.time = inf
        self.task_bits: i64 = 0
        """The tasks that fall due at this time, one bit each. Only a timetable's entries use it."""
        self.has_parent = False
        self.parent = self.sibling = self
        self.loses_ties: i64 = 0

    def reschedule(self, time: float) -> None:
        """Change the time, and update the tree above this entry."""
        self.time = time
        if self.has_parent:
            self._update_ancestors()

    def _update_ancestors(self) -> None:
        node, time, number = self, self.time, self.number
        while node.has_parent:
            other = node.sibling.time
            # The processor would mispredict an `if other < time` half of the time. Ties are rare, or regular.
            loses = i64(other < time) if other != time else node.loses_ties
            number += loses * (node.sibling.number - number)
            time = min(time, other)
            node = node.parent
            node.time, node.number = time, number

    def tasks_due_by(self, time: float) -> i64:
        """The union of the `task_bits` of all the entries that are no later than `time`."""
        return self.task_bits if self.time <= time else 0


class _InnerNode(CalendarEntry):
    """A node that has the time and the number of the earlier of its two children."""

    def __init__(self, left: CalendarEntry, right: CalendarEntry) -> None:
        super().__init__(left.number)
        self.left: Final = left
        self.right: Final = right

    def tasks_due_by(self, time: float) -> i64:
        if self.time > time:
            return 0
        return self.left.tasks_due_by(time) | self.right.tasks_due_by(time)


def earliest_of(entries: list[CalendarEntry]) -> CalendarEntry:
    """Build the tree over new entries, given in the order of their numbers, and return its root.

    From then on the root has the time and the number of the earliest entry.
    """
    level = entries or [CalendarEntry(0)]
    while len(level) > 1:
        # Padding keeps every leaf at the same depth, so that the processor can predict the length of an update.
        nodes = [*level, CalendarEntry(0)] if len(level) % 2 else level
        level = [_parent_of(nodes[place], nodes[place + 1]) for place in range(0, len(nodes), 2)]
    return level[0]


def _parent_of(left: CalendarEntry, right: CalendarEntry) -> CalendarEntry:
    parent = _InnerNode(left, right)
    left.parent = right.parent = parent
    left.has_parent = right.has_parent = True
    left.sibling, right.sibling, right.loses_ties = right, left, 1
    return parent
