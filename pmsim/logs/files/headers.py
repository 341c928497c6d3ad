"""Finding a log's table and its header row, by rating each of the first rows of the file or of its sheets."""

import os
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.files import frames
from pmsim.logs.files.sheets import Score, Sheet, open_file, sheet_of, table_of
from pmsim.logs.files.workbooks import Workbook
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.parsing.numbers import looks_like_number
from pmsim.logs.questions import Guess, Question

_WIDEST = 200


def is_value(cell: Any) -> bool:
    """Whether the cell is a number or a date, as opposed to a name or a title."""
    return looks_like_number(cell) or looks_like_date(cell)


@dataclass
class Tables:
    """The tables that hold a log: one, unless several sheets are joined."""

    sheets: list[Sheet]
    workbook: Workbook | None = None
    other_logs: list[str] = field(default_factory=list)
    """The other sheets that could be the log, if the user has named none."""


def find_tables(source: Any, form: LogFormat) -> Tables:
    """Open the log, trying in turn each way of recognising a header that suits its layout."""
    if not isinstance(source, str | os.PathLike):
        return Tables([frames.sheet_of(source)])
    scores: list[Score] = [partial(_known_titles, form), any_titles]
    if form.layout == "rows":
        scores = [_row_of_times, any_titles]
    elif form.layout == "columns":
        scores = [_filled_cells]
    file = open_file(source, form.encoding)
    if isinstance(file, Workbook):
        return _sheets_of_log(file, scores, form)
    for score in scores:
        if (sheet := table_of(file, score)) is not None:
            return Tables([sheet])
    if not file.text.strip():
        raise InputError(
            f"{source}: no header row was found, since the file is empty. Check that it is the right file."
        )
    raise _no_header(os.fspath(source), form)


def _no_header(where: str, form: LogFormat) -> Question:
    return Question(
        f"{where}: no header row was found. Add one, such as unit,time,event; or if each row is a unit and then its"
        " failure times, give --layout rows.",
        *([] if form.layout else [Guess("no row looks like titles", layout="rows")]),
    )


def _sheets_of_log(workbook: Workbook, scores: list[Score], form: LogFormat) -> Tables:
    """The sheets that the user has named, or else the one that looks most like a log."""
    names = [name for name in workbook.named(form.sheet) if form.sheet or name != form.units]
    found = {name: best for name in names if (best := _rated(workbook, name, scores, form))}
    workbook.report_sparse(names, is_fatal=not found or form.sheet is not None)
    if not found or (form.sheet and len(found) < len(names)):
        lacking = [f": sheet '{name}'" for name in names if name not in found] if form.sheet else [""]
        raise _no_header(f"{workbook.path}{lacking[0]}", form)
    if form.sheet:
        return Tables([sheet for _, sheet in found.values()], workbook)
    ranked = sorted(found, key=lambda name: found[name][0], reverse=True)
    tied = [name for name in ranked if found[name][0] == found[ranked[0]][0]]
    others = [name for name in ranked[1:] if found[name][0][0] or name in tied]
    if len(tied) > 1:
        alike = [name for name in tied if found[name][1].header == found[tied[0]][1].header]
        guesses = [Guess("they have the same titles", sheet="+".join(alike))] if len(alike) > 1 else []
        by_size = sorted(tied, key=lambda name: -len(workbook.cells(name)))
        raise Question(
            f"{workbook.path}: the sheets {', '.join([ranked[0], *others])} all look like logs. Choose one with"
            " --sheet, or join them as in --sheet A+B.",
            *guesses,
            *(Guess("it is the longest that can be read", sheet=name) for name in by_size),
        )
    return Tables([found[ranked[0]][1]], workbook, others)


def _rated(workbook: Workbook, name: str, scores: list[Score], form: LogFormat) -> tuple[tuple[int, ...], Sheet] | None:
    """A sheet under its header, rated first by whether it has any times, and then by its titles."""
    for place, score in enumerate(scores):
        rating, sheet = sheet_of(workbook, name, score)
        if rating:
            rows = workbook.cells(name)[sheet.line : sheet.line + 20]
            dated = [
                title for row in rows for title, cell in zip(sheet.header, row, strict=False) if looks_like_date(cell)
            ]
            has_times = "time" in _roles_titled(form, sheet.header) or form.layout in ("rows", "columns")
            return (has_times or any(not vocabulary.hints_at(title, "new") for title in dated), -place, rating), sheet
    return None


def _roles_titled(form: LogFormat, row: list[str]) -> set[str]:
    """Which of the unit, the time and the event have a title in this row."""
    titles, given = [title for title in row[:_WIDEST] if title], form.titles()
    return {
        role
        for role in vocabulary.COLUMNS
        if (
            any(vocabulary.places_of(part, titles) for part in [given[role], *re.split(r"[|+]", given[role])])
            if role in given
            else any(_is_known(title, role, row) for title in titles)
        )
    }


def _is_known(title: str, role: str, row: list[str]) -> bool:
    """Whether the title has this role. "Report date" beside a date is only a line above the table."""
    is_known = vocabulary.rank_as(title, role) is not None
    return is_known and (not vocabulary.is_export_title(title, role) or any_titles(row) > 1)


def _known_titles(form: LogFormat, row: list[str]) -> int:
    """Rate a row by its known titles: one point each for the unit and the event, and two for the time."""
    found = _roles_titled(form, row)
    if "time" in found:
        return len(found) + 1
    return 2 if len(found) == 2 and any_titles(row) else 0


def any_titles(row: list[str]) -> int:
    """Rate a row by its number of filled cells, provided that none is a number or a date."""
    is_unsplit = len(row) == 1 and any(delimiter in row[0] for delimiter in ",;|")
    return 0 if is_unsplit or any(map(is_value, row[:_WIDEST])) else _filled_cells(row)


def _filled_cells(row: list[str]) -> int:
    return 0 if row and row[0].startswith("# ") else sum(map(bool, row))


def _row_of_times(row: list[str]) -> int:
    """Rate a row that has a time after its first cell. Any true header is then among the rows above it."""
    filled = [cell for cell in row[:_WIDEST] if cell]
    return 2 if any(map(is_value, filled[1:])) and not filled[0].startswith("# ") else 0
