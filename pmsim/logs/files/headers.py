"""Finding the table in a file, by its header."""

import os
from functools import partial
from typing import Any

from pmsim.errors import InputError
from pmsim.logs import vocabulary as words
from pmsim.logs.files import frames
from pmsim.logs.files.sheets import Score, Sheet, open_sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.parsing.numbers import looks_like_number

_WIDEST = 200


def is_value(cell: Any) -> bool:
    """Whether it is a number or a date."""
    return looks_like_number(cell) or looks_like_date(cell)


def name_of(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else frames.NAME


def find_table(source: Any, form: LogFormat) -> Sheet:
    if not isinstance(source, str | os.PathLike):
        return frames.sheet_of(source)
    scores: list[Score] = [partial(_known_titles, form), _any_titles]
    if form.layout == "rows":
        scores = [_row_of_times, _any_titles]
    elif form.layout == "columns":
        scores = [_filled_cells]
    for score in scores:
        sheet = open_sheet(source, score, form.encoding, form.sheet)
        if sheet is not None:
            return sheet
    raise InputError(
        f"{source}: no header row was found. Add one, such as unit,time,event; or if each row is a unit and then its"
        " failure times, give --layout rows."
    )


def _known_titles(form: LogFormat, row: list[str]) -> int:
    """A point for each of the unit and the event, and two for the time."""
    titles, given = [title for title in row[:_WIDEST] if title], form.titles()
    found = set()
    for role in words.COLUMNS:
        if role in given:
            matches = [words.key_of(title) == words.key_of(given[role]) for title in titles]
        else:
            matches = [words.rank_as(title, role) is not None for title in titles]
        if any(matches):
            found.add(role)
    if "time" in found:
        return len(found) + 1
    return 2 if len(found) == 2 and _any_titles(row) else 0


def _any_titles(row: list[str]) -> int:
    """The widest row of words alone."""
    is_unsplit = len(row) == 1 and any(delimiter in row[0] for delimiter in ",;|")
    return 0 if is_unsplit or any(map(is_value, row[:_WIDEST])) else _filled_cells(row)


def _filled_cells(row: list[str]) -> int:
    return 0 if row and row[0].startswith("# ") else sum(map(bool, row))


def _row_of_times(row: list[str]) -> int:
    """The first row with a time after its name. Any header is then among the rows above."""
    filled = [cell for cell in row[:_WIDEST] if cell]
    return 2 if any(map(is_value, filled[1:])) and not filled[0].startswith("# ") else 0
