"""Finding all the rows of a log that cannot be read, to report them together or to leave them out."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from pmsim.errors import InputError
from pmsim.logs.format import LogFormat
from pmsim.logs.questions import BadRows, Guess, Question
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.phrases import counted

BadLines = Mapping[str, Collection[int]]
"""By table, the lines that are not to be read."""
_Read = TypeVar("_Read")
Reading = Callable[[Any, LogFormat, BadLines], tuple[_Read, ReadingNotes]]
"""A function that reads a source in a format, and returns what it has read with the notes on that."""


def read_without_bad_rows(read: Reading[_Read], source: Any, form: LogFormat) -> tuple[_Read, ReadingNotes]:
    """Read the log again and again, each time without the rows that stopped it last. That takes a pass per reason."""
    bad: dict[str, set[int]] = {}
    faults: list[BadRows] = []
    while True:
        try:
            found, notes = read(source, form, bad)
            break
        except BadRows as fault:
            faults.append(fault.without_traceback())
            earlier = bad.setdefault(fault.table, set())
            is_most = len(earlier) + 2 * len(fault.lines) > fault.rows
            if is_most or earlier.issuperset(fault.lines):
                # The file is then not what it was taken for, and the rest of it would be no fair sample.
                raise Question("\n".join(map(str, faults)), *fault.guesses) from None
            earlier.update(fault.lines)
        except InputError as error:
            if not faults or form.skip_bad_rows or (isinstance(error, Question) and error.guesses):
                raise
            raise _question(faults) from None
    if faults and not form.skip_bad_rows:
        raise _question(faults)
    for each in faults:
        notes.leave_out(len(each.lines), each.reason)
    if faults:
        reasons = "; ".join(f"{each.reason} ({len(each.lines):,}, first in line {each.lines[0]})" for each in faults)
        notes.warnings.append(
            f"--skip-bad-rows left out {_count_of(faults)}: {reasons}. Any failures among them are missing from the"
            " fit."
        )
    return found, notes


def _count_of(faults: list[BadRows]) -> str:
    return counted(sum(len(fault.lines) for fault in faults), "row")


def _question(faults: list[BadRows]) -> Question:
    guess = Guess(
        f"it leaves out the {_count_of(faults)} that cannot be read, if you cannot mend the file", skip_bad_rows=True
    )
    return Question("\n".join(map(str, faults)), guess)
