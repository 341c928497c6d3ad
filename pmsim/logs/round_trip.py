"""Asking all of a log's questions in one refusal, which ends with a command that is known to run.

The reader stops at its first question. Here it is run again with the best guess at the answer, until it gets through.
The guesses go only into the message: the user is refused all the same.
"""

import os
import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from pmsim.errors import InputError
from pmsim.logs.bad_rows import Reading, read_without_bad_rows
from pmsim.logs.format import LogFormat
from pmsim.logs.questions import Guess, Question

_Read = TypeVar("_Read")
_MOST_READINGS, _PATIENCE_SECONDS = 60, 20.0
"""After so long, a guess that leads nowhere is no longer taken back."""
_FROM_ROWS = {"start", "end", "skip_bad_rows"}


class Refusal(Question):
    """All the questions about a log. `lines` has them and the guesses, and `form` the format with those guesses."""

    def __init__(self, lines: Sequence[str], form: LogFormat, log: str | None, other_words: Sequence[str]) -> None:
        """`log` is the file as the user would type it, or `None` for a Python table."""
        words = ["pmsim", "fit", log or "", *flags_of(form), *other_words]
        self.command = shlex.join(words) if log else f"pmsim.LogFormat({_as_arguments(form)})"
        super().__init__("\n".join([*lines, self.command]))
        self.lines, self.form = lines, form


def _given(form: LogFormat) -> dict[str, Any]:
    usual = LogFormat()
    values = {each.name: getattr(form, each.name) for each in fields(form)}
    return {name: value for name, value in values.items() if value != getattr(usual, name)}


def _as_arguments(form: LogFormat) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in _given(form).items())


def flags_of(form: LogFormat) -> list[str]:
    """The words of a command line that give this format."""
    words = []
    for name, value in _given(form).items():
        flag = "--code" if name == "codes" else f"--{name.replace('_', '-')}"
        if isinstance(value, Mapping):
            pairs = [(key, each) for key, own in value.items() for each in ([own] if isinstance(own, str) else own)]
            words += [word for key, each in pairs for word in (flag, f"{key}={each}")]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return words


@dataclass(frozen=True)
class _Path:
    """One way through a log, from the format that the user gave."""

    given: LogFormat
    steps: tuple[tuple[InputError | None, Guess], ...] = ()
    """Each guess, with the question that it answers. A guess that follows a warning has none."""
    obstacle: InputError | None = None
    """The error at which the path ends, or `None` if it gets through."""

    @property
    def form(self) -> LogFormat:
        form = self.given
        for _, guess in self.steps:
            form = replace(form, **{**guess.fields, "codes": {**guess.fields.get("codes", {}), **form.codes}})
        return form

    def allows(self, guess: Guess) -> bool:
        """Whether the guess adds to the format, and overrules neither the user nor an earlier guess."""
        overruled = (guess.fields.keys() - {"codes"}) & _given(self.form).keys()
        return not overruled and self.then(None, guess).form != self.form

    def then(self, question: InputError | None, guess: Guess) -> "_Path":
        return _Path(self.given, (*self.steps, (question, guess)))

    def without_guesses_from_rows(self) -> "_Path":
        """The path without the guesses that depend on which rows are read, and so must be made again."""
        return _Path(self.given, tuple(step for step in self.steps if not step[1].fields.keys() & _FROM_ROWS))


class _Search:
    """A depth-first search through the guesses, for a format in which the log can be read."""

    def __init__(self, read: Reading[Any], source: Any) -> None:
        self._read, self._source = read, source
        self._readings, self._began = 0, time.monotonic()

    def _is_patient(self) -> bool:
        return self._readings < _MOST_READINGS and time.monotonic() - self._began < _PATIENCE_SECONDS

    def after(self, path: _Path, error: InputError) -> _Path:
        """The first way on from this error that gets through, or else the way of the best guesses."""
        first: _Path | None = None
        for guess in filter(path.allows, error.guesses if isinstance(error, Question) else ()):
            if (first and not self._is_patient()) or self._readings >= _MOST_READINGS:
                break
            found = self._from(path.then(error, guess))
            if found.obstacle is None:
                return found
            first = first or found
        return first or replace(path, obstacle=error)

    def _from(self, path: _Path) -> _Path:
        self._readings += 1
        obstacle: InputError | None = None
        try:
            guesses = read_without_bad_rows(self._read, self._source, path.form)[1].guesses
        except InputError as error:
            obstacle = error.without_traceback() if isinstance(error, Question) else InputError(str(error))
        if obstacle is not None:
            return self.after(path, obstacle)
        for guess in filter(path.allows, guesses):
            if self._is_patient():
                further = self._from(path.without_guesses_from_rows().then(None, guess))
                if further.obstacle is None:
                    return further
        return path


def read_or_refuse(read: Reading[_Read], source: Any, form: LogFormat, other_words: Sequence[str] = ()) -> _Read:
    """Read a log, or raise a `Refusal` with all its questions. A fault that no flag mends is raised as it is."""
    source = list(source) if isinstance(source, Iterator) else source
    try:
        return read_without_bad_rows(read, source, form)[0]
    except Question as question:
        first = question.without_traceback()
    path = _Search(read, source).after(_Path(form), first)
    questions = [*(question for question, _ in path.steps if question), *filter(None, [path.obstacle])]
    asides = dict.fromkeys(each.aside for each in questions if isinstance(each, Question) and each.aside)
    lines = [*dict.fromkeys(map(str, questions or [first])), *asides]
    if not path.steps:
        raise InputError("\n".join(lines))
    lines.append("Nothing was fitted. These are pmsim's best guesses, which only you can check:")
    lines += [f"  {shlex.join(flags_of(LogFormat(**guess.fields)))}: {guess.reason}." for _, guess in path.steps]
    lines.append(
        "They leave the last fault above. Mend it, and try:" if path.obstacle else "With them the log can be read:"
    )
    raise Refusal(lines, path.form, os.fspath(source) if isinstance(source, str | os.PathLike) else None, other_words)
