"""The exceptions and warnings that users see, and helpers for wording their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the key or line, the value and the remedy; the command line exits with 2."""


class Note(UserWarning):
    """A warning of something that pmsim assumed or could not do, where no result can carry it as a note."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to `word`, or lists them all when none is near."""
    options = list(choices)
    nearest = get_close_matches(str(word).strip().lower(), options, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(options)}." if options else "There is none to choose from."


def brief(value: object, most: int = 60) -> str:
    """The value's `repr` for quoting in a message, cut to at most `most` characters."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."


class ClusterLost(InputError):
    """The cluster or the local workers failed during a run. `partial` is the result of the finished work, if any."""

    def __init__(self, message: str, partial: object = None) -> None:
        super().__init__(message)
        self.partial = partial


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a study. `partial` is its result from the work that was finished, if there is any."""

    def __init__(self, partial: object = None) -> None:
        super().__init__()
        self.partial = partial


def printable(text: str) -> str:
    """Replace with spaces the control characters that could steer a terminal or break a plot."""
    return "".join(character if character.isprintable() else " " for character in text)
