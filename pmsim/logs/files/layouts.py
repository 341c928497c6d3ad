"""Tables with a row or a column to each unit, turned into one with a row to each failure."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.logs import vocabulary as words
from pmsim.logs.files.grid import Column, Grid, check_size, data_rows, gather
from pmsim.logs.files.headers import is_value
from pmsim.logs.files.sheets import Sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import is_blank, text_of
from pmsim.logs.parsing.numbers import looks_like_number, rough_numbers
from pmsim.logs.reading_notes import Account

_NUMBERED = re.compile(r"\d\W*$|^\d|^(?:fail|time|date|event|first|second|third|fourth|fifth|ttf|tbf)", re.IGNORECASE)
"""The title of a column of failure times."""
_Row = tuple[int, Sequence[Any]]


def long_grid(source: str, sheet: Sheet, form: LogFormat, account: Account) -> tuple[Grid, LogFormat]:
    """The table with a row to an event or a life, and the format by which to read that."""
    if form.layout not in ("rows", "columns"):
        return gather(source, sheet, account, may_overhang=form.layout is not None), form
    turn = _from_rows if form.layout == "rows" else _from_columns
    titles, rows = turn(source, sheet, form, account)
    records = list(rows)
    if not records:
        raise InputError(f"{source}: has no times. Check --layout, and that it is the right file.")
    columns = [Column(title, place) for place, title in enumerate(titles)]
    for place, column in enumerate(columns):
        column.extend([cells[place] for _, cells in records])
    grid = Grid(source, sheet.line, sheet.delimiter, np.array([line for line, _ in records]), columns)
    return grid, replace(form, unit_column=titles[0], time_column=titles[1], event_column=form.event_column or "none")


def _from_rows(source: str, sheet: Sheet, form: LogFormat, account: Account) -> tuple[list[str], Iterator[_Row]]:
    header, rows = _header_and_rows(sheet, account)
    named = {words.key_of(title): role for role, title in form.titles().items() if role != "time"}
    roles = {place: named.get(words.key_of(title)) for place, title in enumerate(header) if title}
    unit = next((place for place, role in roles.items() if role == "unit"), None)
    if unit is None and form.unit_column not in (None, "none"):
        raise InputError(f"{source}: there is no column '{form.unit_column}'. Without the flag, the first is taken.")
    if unit is None and form.unit_column is None:
        unit = _first_filled_column([row for _, row in rows])
        if not header and all(is_value(row[unit]) for _, row in rows):
            account.doubts.append(
                "The first number of each row was taken as the unit's name. If it is a time, give --unit-column none."
            )
    others = [place for place in roles if place != unit]
    timed = [place for place in others if not roles[place] and _is_title_of_times(header[place])]
    carried = [place for place in others if place not in timed and (timed or roles[place])]
    tally = _tally_column([row for _, row in rows], [unit, *carried])
    if tally is not None:
        account.remarks.append(f"Column {tally + 1} gives the number of each row's times, and was not read as one.")
    unit_of_time = words.split_title(header[timed[0]])[1] if timed else ""
    titles = [(header[unit] if unit in roles else "") or "the first cell", _with_unit("the other cells", unit_of_time)]

    def records() -> Iterator[_Row]:
        count = 0
        for line, row in rows:
            cells = [*row, *[""] * len(header)]
            times = [
                cell for place, cell in enumerate(row) if place not in (unit, tally, *carried) and not is_blank(cell)
            ]
            count += len(times)
            check_size(source, count)
            for time in times or [""]:
                yield line, [line if unit is None else cells[unit], time, *(cells[place] for place in carried)]

    return [*titles, *(header[place] for place in carried)], records()


def _tally_column(rows: list[Sequence[Any]], others: list[int | None]) -> int | None:
    """The first of the cells that should be times, if in every row it says how many follow."""
    filled = [[place for place, cell in enumerate(row) if place not in others and not is_blank(cell)] for row in rows]
    tallies = all(
        places and text_of(row[places[0]]) == str(len(places) - 1) for row, places in zip(rows, filled, strict=True)
    )
    return filled[0][0] if len(rows) > 2 and tallies else None


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _is_title_of_times(title: str) -> bool:
    if any(words.hints_at(title, role) for role in ("new", "end", "entry", "count")) and "fail" not in title.lower():
        return False
    return bool(_NUMBERED.search(title)) or words.rank_as(title, "time") is not None


def _first_filled_column(rows: list[Sequence[Any]]) -> int:
    return min((next(place for place, cell in enumerate(row) if text_of(cell)) for row in rows), default=0)


def _header_and_rows(sheet: Sheet, account: Account) -> tuple[list[str], list[_Row]]:
    """The sheet's "header" is the first row with a time in it, unless its first cell is a title."""
    if not sheet.line or _is_header(sheet.header):
        account.leave_out(len(sheet.above), "above the header")
        return sheet.header, list(data_rows(sheet, account))
    above = [[text_of(cell) for cell in cells] for _, cells in sheet.above]
    place = max((place for place, texts in enumerate(above) if _is_header(texts)), default=-1)
    header = above[place] if place >= 0 else []
    rows = list(data_rows(replace(sheet, header=header, rows=_from_header_on(sheet)), account))
    # Units that never failed may stand before the first that did, where titles may stand too.
    names = {_pattern(row) for _, row in rows}
    early = [(line, row) for line, row in sheet.above[place + 1 :] if header or _pattern(row) in names]
    account.leave_out(len(above) - len(early) - bool(header), "above the table")
    return header, early + rows


def _from_header_on(sheet: Sheet) -> Iterator[_Row]:
    return itertools.chain([(sheet.line, sheet.header_cells)], sheet.rows)


def _is_header(texts: list[str]) -> bool:
    filled = [text for text in texts if text]
    if words.rank_as(filled[0], "unit") is not None:
        return True
    return len(filled) > 1 and not any(map(is_value, filled)) and not all(map(is_blank, filled[1:]))


def _pattern(row: Sequence[Any]) -> str:
    return words.pattern_of(next(filter(None, map(text_of, row))))


def _from_columns(source: str, sheet: Sheet, form: LogFormat, account: Account) -> tuple[list[str], Iterator[_Row]]:
    grid = gather(source, sheet, account, may_overhang=False)
    columns = [column for column in grid.columns if column.title or column.sample]
    if len(columns) > 1 and _is_margin(columns[0]):
        account.unused.append(columns.pop(0).name)
    if sheet.line and all(looks_like_number(column.title) for column in columns):
        account.doubts.append("The first row was taken as the units' names. If it holds times, add a row of names.")
    names = [column.title.casefold() for column in columns]
    for column in columns:
        if not column.title or names.count(column.title.casefold()) > 1:
            raise grid.header_fault(f"column {column.place + 1} has no name of its own. Give each unit one.")
    check_size(source, len(grid.lines) * len(columns) / 10)

    def records() -> Iterator[_Row]:
        for column in columns:
            cells = zip(grid.lines.tolist(), column.cells(), strict=True)
            for line, time in [(line, cell) for line, cell in cells if not is_blank(cell)] or [(sheet.line, "")]:
                yield line, [column.title, time]

    return ["the titles", "the cells"], records()


def _is_margin(column: Column) -> bool:
    """Whether it only numbers the rows: 1, 2, 3, or "Failure 1" and so on."""
    numbers = rough_numbers([re.sub(r"^[^\d]+|(?<=\d)(?:st|nd|rd|th).*", "", text_of(cell)) for cell in column.sample])
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
