"""The account that the reader gives of itself."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Account:
    reading: list[str] = field(default_factory=list)
    """How each file was read."""
    used: dict[str, str] = field(default_factory=dict)
    """The title of the column that has each role."""
    unused: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """How many rows, by the reason."""
    remarks: list[str] = field(default_factory=list)
    """What was assumed."""
    doubts: list[str] = field(default_factory=list)
    """Signs that the log was meant to be read in another way, each with the flag for that."""

    def leave_out(self, count: int, reason: str) -> None:
        if count:
            self.left_out[reason] += int(count)

    def copy(self) -> "Account":
        return Account(
            [*self.reading], {**self.used}, [*self.unused], self.left_out.copy(), [*self.remarks], [*self.doubts]
        )
