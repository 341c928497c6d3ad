"""Converting a table with a row or a column per unit into the long layout, which has a row per failure."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.files.grid import Column, Grid, build_grid, check_size, data_rows
from pmsim.logs.files.headers import is_value
from pmsim.logs.files.sheets import NumberedRow, Sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import is_blank, text_of
from pmsim.logs.parsing.numbers import lenient_numbers, looks_like_number
from pmsim.logs.reading_notes import ReadingNotes

_NUMBERED = re.compile(r"\d\W*$|^\d|^(?:fail|time|date|event|first|second|third|fourth|fifth|ttf|tbf)", re.IGNORECASE)
"""Matches the title of one of several columns of failure times, such as "Failure 2" or "3rd"."""


def long_grid(sheet: Sheet, form: LogFormat, notes: ReadingNotes) -> tuple[Grid, LogFormat]:
    """Returns a grid with a row per event, or per item of a life table, and the format for reading that grid."""
    if form.layout not in ("rows", "columns"):
        return build_grid(sheet, notes, ignore_extra_cells=form.layout is not None), form
    source = sheet.where
    turn = _from_rows if form.layout == "rows" else _from_columns
    titles, rows = turn(source, sheet, form, notes)
    records = list(rows)
    if not records:
        raise InputError(f"{source}: has no times. Check --layout, and that it is the right file.")
    columns = [Column(title, place) for place, title in enumerate(titles)]
    for place, column in enumerate(columns):
        column.extend([cells[place] for _, cells in records])
    grid = Grid.of(sheet, [line for line, _ in records], columns)
    return grid, replace(form, unit_column=titles[0], time_column=titles[1], event_column=form.event_column or "none")


def _from_rows(
    source: str, sheet: Sheet, form: LogFormat, notes: ReadingNotes
) -> tuple[list[str], Iterator[NumberedRow]]:
    """Convert a row per unit. Returns the new titles and rows."""
    header, rows = _header_and_rows(sheet, notes)
    named = {vocabulary.key_of(title): role for role, title in form.titles().items() if role != "time"}
    roles = {place: named.get(vocabulary.key_of(title)) for place, title in enumerate(header) if title}
    unit = next((place for place, role in roles.items() if role == "unit"), None)
    if unit is None and form.unit_column not in (None, "none"):
        raise InputError(f"{source}: there is no column '{form.unit_column}'. Without the flag, the first is taken.")
    if unit is None and form.unit_column is None:
        unit = _first_filled_column([row for _, row in rows])
        if not header and all(is_value(row[unit]) for _, row in rows):
            notes.warnings.append(
                "The first number of each row was taken as the unit's name. If it is a time, give --unit-column none."
            )
    others = [place for place in roles if place != unit]
    timed = [place for place in others if not roles[place] and _is_title_of_times(header[place])]
    carried = [place for place in others if place not in timed and (timed or roles[place])]
    count_place = _failure_count_column([row for _, row in rows], [unit, *carried])
    if count_place is not None:
        notes.remarks.append(f"Column {count_place + 1} gives the number of each row's times, and was not read as one.")
    unit_of_time = vocabulary.split_title(header[timed[0]])[1] if timed else ""
    titles = [(header[unit] if unit in roles else "") or "the first cell", _with_unit("the other cells", unit_of_time)]

    def records() -> Iterator[NumberedRow]:
        count = 0
        for line, row in rows:
            cells = [*row, *[""] * len(header)]
            times = [
                cell
                for place, cell in enumerate(row)
                if place not in (unit, count_place, *carried) and not is_blank(cell)
            ]
            count += len(times)
            check_size(source, count)
            for time in times or [""]:
                yield line, [line if unit is None else cells[unit], time, *(cells[place] for place in carried)]

    return [*titles, *(header[place] for place in carried)], records()


def _failure_count_column(rows: list[Sequence[Any]], others: list[int | None]) -> int | None:
    """The index of a column that, in every row, gives the number of times that follow it, or `None`."""
    filled = [[place for place, cell in enumerate(row) if place not in others and not is_blank(cell)] for row in rows]
    is_count = all(
        places and text_of(row[places[0]]) == str(len(places) - 1) for row, places in zip(rows, filled, strict=True)
    )
    return filled[0][0] if len(rows) > 2 and is_count else None


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _is_title_of_times(title: str) -> bool:
    if (
        any(vocabulary.hints_at(title, role) for role in ("new", "end", "entry", "count"))
        and "fail" not in title.lower()
    ):
        return False
    return bool(_NUMBERED.search(title)) or vocabulary.rank_as(title, "time") is not None


def _first_filled_column(rows: list[Sequence[Any]]) -> int:
    return min((next(place for place, cell in enumerate(row) if text_of(cell)) for row in rows), default=0)


def _header_and_rows(sheet: Sheet, notes: ReadingNotes) -> tuple[list[str], list[NumberedRow]]:
    """Find the true header, which may be absent, and the data rows of a table with a row per unit.

    In this layout, `sheet.header` is usually the first row that has a time in it, and so is data.
    """
    if not sheet.line or _is_header(sheet.header):
        notes.leave_out(len(sheet.above), "above the header")
        return sheet.header, list(data_rows(sheet, notes))
    above = [[text_of(cell) for cell in cells] for _, cells in sheet.above]
    place = max((place for place, texts in enumerate(above) if _is_header(texts)), default=-1)
    header = above[place] if place >= 0 else []
    rows = list(data_rows(replace(sheet, header=header, rows=_from_header_on(sheet)), notes))
    # The rows above the first time may be units that never failed. Without a header, only their names tell.
    names = {_pattern(row) for _, row in rows}
    early = [(line, row) for line, row in sheet.above[place + 1 :] if header or _pattern(row) in names]
    notes.leave_out(len(above) - len(early) - bool(header), "above the table")
    return header, early + rows


def _from_header_on(sheet: Sheet) -> Iterator[NumberedRow]:
    return itertools.chain([(sheet.line, sheet.header_cells)], sheet.rows)


def _is_header(texts: list[str]) -> bool:
    filled = [text for text in texts if text]
    if vocabulary.rank_as(filled[0], "unit") is not None:
        return True
    return len(filled) > 1 and not any(map(is_value, filled)) and not all(map(is_blank, filled[1:]))


def _pattern(row: Sequence[Any]) -> str:
    return vocabulary.pattern_of(next(filter(None, map(text_of, row))))


def _from_columns(
    source: str, sheet: Sheet, form: LogFormat, notes: ReadingNotes
) -> tuple[list[str], Iterator[NumberedRow]]:
    """Convert a column per unit. Returns the new titles and rows."""
    grid = build_grid(sheet, notes, ignore_extra_cells=False)
    columns = [column for column in grid.columns if column.title or column.sample]
    if len(columns) > 1 and _is_row_index(columns[0]):
        notes.unused.append(columns.pop(0).name)
    if sheet.line and all(looks_like_number(column.title) for column in columns):
        notes.warnings.append("The first row was taken as the units' names. If it holds times, add a row of names.")
    names = [column.title.casefold() for column in columns]
    for column in columns:
        if not column.title or names.count(column.title.casefold()) > 1:
            raise grid.header_fault(f"column {column.place + 1} has no name of its own. Give each unit one.")
    check_size(source, len(grid.lines) * len(columns) / 10)

    def records() -> Iterator[NumberedRow]:
        for column in columns:
            cells = zip(grid.lines.tolist(), column.cells(), strict=True)
            for line, time in [(line, cell) for line, cell in cells if not is_blank(cell)] or [(sheet.line, "")]:
                yield line, [column.title, time]

    return ["the titles", "the cells"], records()


def _is_row_index(column: Column) -> bool:
    """Whether the column only numbers the rows: 1, 2, 3, or "Failure 1", "Failure 2" and so on."""
    numbers = lenient_numbers(
        [re.sub(r"^[^\d]+|(?<=\d)(?:st|nd|rd|th).*", "", text_of(cell)) for cell in column.sample]
    )
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
