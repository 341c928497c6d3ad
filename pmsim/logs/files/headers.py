"""Finding the header row of a log, by rating each of the first rows of the file."""

import os
from functools import partial
from typing import Any

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.files import frames
from pmsim.logs.files.sheets import Score, Sheet, open_sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.parsing.numbers import looks_like_number

_WIDEST = 200


def is_value(cell: Any) -> bool:
    """Whether the cell is a number or a date, as opposed to a name or a title."""
    return looks_like_number(cell) or looks_like_date(cell)


def name_of(source: Any) -> str:
    """The name by which messages refer to a file or a Python table."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else frames.NAME


def find_table(source: Any, form: LogFormat) -> Sheet:
    """Open the log, trying in turn each way of recognising a header that suits its layout."""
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
    """Rate a row by its known titles: one point each for the unit and the event, and two for the time."""
    titles, given = [title for title in row[:_WIDEST] if title], form.titles()
    found = set()
    for role in vocabulary.COLUMNS:
        if role in given:
            matches = [vocabulary.key_of(title) == vocabulary.key_of(given[role]) for title in titles]
        else:
            matches = [vocabulary.rank_as(title, role) is not None for title in titles]
        if any(matches):
            found.add(role)
    if "time" in found:
        return len(found) + 1
    return 2 if len(found) == 2 and _any_titles(row) else 0


def _any_titles(row: list[str]) -> int:
    """Rate a row by its number of filled cells, provided that none is a number or a date."""
    is_unsplit = len(row) == 1 and any(delimiter in row[0] for delimiter in ",;|")
    return 0 if is_unsplit or any(map(is_value, row[:_WIDEST])) else _filled_cells(row)


def _filled_cells(row: list[str]) -> int:
    return 0 if row and row[0].startswith("# ") else sum(map(bool, row))


def _row_of_times(row: list[str]) -> int:
    """Rate a row that has a time after its first cell. Any true header is then among the rows above it."""
    filled = [cell for cell in row[:_WIDEST] if cell]
    return 2 if any(map(is_value, filled[1:])) and not filled[0].startswith("# ") else 0
