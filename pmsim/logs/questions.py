"""What stops the reading of a log: a question that a flag answers, or rows that cannot be read."""

from collections.abc import Sequence
from typing import Any, Self

from pmsim.errors import InputError
from pmsim.phrases import listed

_MOST_LINES = 50


class Guess:
    """A likely answer to a question, as fields of `LogFormat`. It is only ever offered to the user, with its reason."""

    def __init__(self, reason: str, **fields: Any) -> None:
        self.reason, self.fields = reason, fields


class Question(InputError):
    """An ambiguity in a log, with the guesses that may settle it, the best first."""

    def __init__(self, message: str, *guesses: Guess, aside: str = "") -> None:
        """`aside` is a sentence that a refusal gives only once, however many questions have it."""
        super().__init__(message)
        self.guesses, self.aside = guesses, aside

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """Sent to another process, it is a plain `InputError`."""
        return InputError, (str(self),)

    def without_traceback(self) -> Self:
        """Itself, but no longer keeping the table that raised it in memory."""
        self.__context__ = None
        return self.with_traceback(None)


class BadRows(Question):
    """The rows of one table that cannot be read for one reason. The message is about the first of them."""

    def __init__(self, table: str, lines: Sequence[int], rows: int, reason: str, message: str, *guesses: Guess) -> None:
        """`rows` is the number of rows in the table, and `guesses` apply if most of them are bad."""
        others = [str(line) for line in lines[1 : 1 + _MOST_LINES]]
        others += [f"{len(lines) - 1 - _MOST_LINES:,} more"] if len(lines) > 1 + _MOST_LINES else []
        super().__init__(f"{message} The same goes for {listed(others)}." if others else message, *guesses)
        self.table, self.lines, self.rows, self.reason = table, lines, rows, reason
