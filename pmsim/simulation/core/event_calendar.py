"""A fixed set of times, of which the earliest is always at hand.

They are the players of a knock-out tournament. Changing one replays only its own matches, about log₂ n of them.
"""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64


class CalendarEntry:
    """One time, at first never. Of equal times the lowest `number` comes first."""

    def __init__(self, number: i64) -> None:
        self.number = number
        self.time = inf
        self.task_bits: i64 = 0
        """A set of bits that its owner may give it."""
        self.match: _Match | None = None
        self.rival = self
        self.loses_ties: i64 = 0

    def reschedule(self, time: float) -> None:
        """Change the time, and play its matches again."""
        self.time = time
        player, number = self, self.number
        while player.match is not None:
            other = player.rival.time
            # An `if` here would be guessed wrong by the processor half of the time.
            loses = i64(other < time) | (i64(other == time) & player.loses_ties)
            number += loses * (player.rival.number - number)
            time = min(time, other)
            player = player.match
            player.time, player.number = time, number

    def tasks_due_by(self, time: float) -> i64:
        """The marks of all the entries that are no later than `time`."""
        return self.task_bits if self.time <= time else 0

    def first_rounds(self, count: int) -> list[CalendarEntry]:
        """The players of its first matches."""
        if self.match is None or count == 0:
            return []
        return [self, self.rival, *self.match.first_rounds(count - 1)]


class _Match(CalendarEntry):
    """It has the time and the number of its winner."""

    def __init__(self, left: CalendarEntry, right: CalendarEntry) -> None:
        super().__init__(left.number)
        self.left: Final = left
        self.right: Final = right

    def tasks_due_by(self, time: float) -> i64:
        if self.time > time:
            return 0
        return self.left.tasks_due_by(time) | self.right.tasks_due_by(time)


def earliest_of(entries: list[CalendarEntry]) -> CalendarEntry:
    """An entry that from now on has the time and the number of the earliest of these new ones, given in order."""
    level = entries or [CalendarEntry(0)]
    while len(level) > 1:
        # A bye would make some ways to the final shorter than others, which the processor could not foresee.
        players = [*level, CalendarEntry(0)] if len(level) % 2 else level
        level = [_match_of(players[place], players[place + 1]) for place in range(0, len(players), 2)]
    return level[0]


def _match_of(left: CalendarEntry, right: CalendarEntry) -> CalendarEntry:
    match = _Match(left, right)
    left.match = right.match = match
    left.rival, right.rival, right.loses_ties = right, left, 1
    return match
