"""The record of how a log was read, for the user to check."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from pmsim.former_names import former_names
from pmsim.logs.questions import Guess


@former_names(doubts="warnings")
@dataclass
class ReadingNotes:
    """What the reader used, left out and assumed. Each step of the reading adds to it."""

    reading: list[str] = field(default_factory=list)
    """One line for each file, with its format, its number of rows and the columns used."""
    used: dict[str, str] = field(default_factory=dict)
    """For each role, such as "unit" or "time", the title of the column that has it."""
    unused: list[str] = field(default_factory=list)
    """The titles of the columns that have no role."""
    left_out: Counter[str] = field(default_factory=Counter)
    """The number of rows left out, by reason."""
    remarks: list[str] = field(default_factory=list)
    """Sentences that state the reader's assumptions."""
    warnings: list[str] = field(default_factory=list)
    """Sentences that suggest the log may have been misread. Each says how to get the other reading."""
    guesses: list[Guess] = field(default_factory=list)
    """The other readings that are likelier than the one that was taken, for the command that ends a refusal."""

    def warn(self, text: str, guess: Guess | None) -> None:
        """Add a warning, and the guess that gives the other reading if that is the likelier."""
        self.warnings.append(text)
        self.guesses += [guess] if guess else []

    def leave_out(self, count: int, reason: str) -> None:
        """Record that `count` rows were left out."""
        if count:
            self.left_out[reason] += int(count)

    def data(self) -> dict[str, Any]:
        """The facts that go into the JSON of a fit."""
        columns = {"columns_used": self.used, "columns_unused": self.unused}
        return {"reading": tuple(self.reading), **columns, "rows_left_out": dict(self.left_out)}

    def copy(self) -> "ReadingNotes":
        return deepcopy(self)
