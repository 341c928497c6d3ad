"""Reading a record of the weather: the columns that a crew's limits name, checked for gaps."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsim.errors import InputError, brief, suggestion
from pmsim.logs.arrays import Vector
from pmsim.logs.files.grid import Column, Grid, build_grid
from pmsim.logs.files.sheets import open_sheet
from pmsim.logs.parsing.cells import BadCell, encode, first_true, is_blank, name_key, text_of
from pmsim.logs.parsing.dates import DAY, DateColumn, looks_like_clock, looks_like_date
from pmsim.logs.parsing.numbers import looks_like_number, read_numbers
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.model.plant.weather import WeatherRecord

MOST_ROWS = 1_000_000
"""Over a century of hours."""
_CODES_FOR_MISSING = (99, 999, 9999, 99999, 99.9, 99.99, 999.9, 9999.9)
_TIME_TITLES = ("time", "t", "hour", "hours", "hh", "day", "days", "step", "timestep", "timestamp")
_CALENDAR_TITLES = (("year", "yy", "yyyy", "yr"), ("month", "mm", "mo"), ("day", "dd", "dy"))
_CLOCK_TITLES = {3600: ("hour", "hh", "hr"), 60: ("minute", "min", "mn", "mm")}
_SECONDS_IN = {"hour": 3600, "hours": 3600, "hh": 3600, "day": DAY, "days": DAY}
_PACKED = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)?")
_KEYS_FOR_FLAGS = {
    "--decimal . or --decimal ,": 'decimal = "." or decimal = ","',
    "look like logs": "have these columns",
    "--sheet": "the key sheet",
    "If each row holds all of a unit's times, give --layout rows. If not, p": "P",
}


def read_weather(path: str, titles: Sequence[str], sheet: str | None, decimal: str | None) -> WeatherRecord:
    """Read the columns with these titles. Raises `InputError` for a missing value or an uneven step."""
    try:
        grid = _grid_of(path, titles, sheet)
        columns = {title: _column_named(grid, title) for title in titles}
        first = int(_has_row_of_units(grid, list(columns.values())))
        grid.lines = grid.lines[first:]
        values = {title: _values_of(grid, column, first, decimal) for title, column in columns.items()}
        others = [column for column in grid.columns if column not in columns.values()]
        seconds = _checked_step(grid, {column: column.cells()[first:] for column in _time_columns(others)})
    except InputError as error:
        message = str(error)
        for flag, key in _KEYS_FOR_FLAGS.items():
            message = message.replace(flag, key)
        raise InputError(message) from None
    return WeatherRecord(values, seconds, hashlib.sha256(b"".join(map(bytes, values.values()))).hexdigest())


def _bare(title: str) -> str:
    """A title without its case, a leading #, or a unit in brackets."""
    return name_key(re.sub(r"^#|\s*[(\[][^()\[\]]*[)\]]$", "", title))


def _grid_of(path: str, titles: Sequence[str], sheet: str | None) -> Grid:
    wanted = set(map(_bare, titles))
    found = open_sheet(path, lambda row: 2 * len(wanted.intersection(map(_bare, row))), None, sheet)
    # The header is then taken to be the widest row of words, so that the message can list its titles.
    found = found or open_sheet(path, lambda row: sum(text[:1].isalpha() for text in row), None, sheet)
    if found is None:
        raise InputError(f"{path}: has no row of titles. Give its columns titles, such as '{titles[0]}'.")
    return build_grid(found, ReadingNotes(), ignore_extra_cells=True, most_rows=MOST_ROWS)


def _column_named(grid: Grid, title: str) -> Column:
    found = [column for column in grid.columns if column.title == title]
    found = found or [column for column in grid.columns if _bare(column.title) == _bare(title)]
    if len(found) > 1:
        raise grid.header_fault(f"has {len(found)} columns that may be '{title}'. Give each its own title.")
    if not found:
        raise grid.header_fault(f"has no column '{title}'. {suggestion(title, [each.name for each in grid.columns])}")
    return found[0]


def _has_row_of_units(grid: Grid, wanted: list[Column]) -> bool:
    """Whether the first row holds units, such as m/s. It then has no number or date, and no word for a missing one."""
    firsts = {column: column.cells()[0] for column in grid.columns}
    has_value = any(looks_like_number(cell) or looks_like_date(cell) for cell in firsts.values())
    is_named = len(grid.columns) > len(wanted) or not any(is_blank(firsts[column]) for column in wanted)
    return len(grid.lines) > 1 and is_named and not has_value


def _numbers(grid: Grid, cells: list[Any], name: str, decimal: str | None) -> Vector:
    """A column's numbers. Each distinct cell is read once, since a long record repeats them."""
    codes, distinct = encode(cells)
    try:
        values = read_numbers(["" if is_blank(cell) else cell for cell in distinct], name, grid.delimiter, decimal)[0]
    except BadCell as error:
        raise grid.fault(int((codes == error.index).argmax()), str(error).replace(", or remove the row", "")) from None
    row = first_true(np.isnan(values)[codes])
    if row is not None:
        raise grid.fault(row, f"has no value for '{name}'. Fill it in, for example from the rows beside it.")
    return np.asarray(values[codes])


def _values_of(grid: Grid, column: Column, first: int, decimal: str | None) -> Vector:
    values = _numbers(grid, column.cells()[first:], column.name, decimal)
    is_code = np.isin(abs(values), _CODES_FOR_MISSING) | (abs(values) >= 1e20)
    is_code &= abs(values) > 2 * abs(values[~is_code]).max(initial=0.0)
    if set(np.unique(values[values < 0]).tolist()) <= {-1, -9, -9.9} and "temp" not in _bare(column.title):
        is_code |= values < 0
    row = first_true(is_code)
    if row is not None:
        raise grid.fault(
            row, f"has {values[row]:g} for '{column.name}', which looks like a code for a missing value. Fill it in."
        )
    return values


def _is_stamp(cell: Any) -> bool:
    """Whether a cell is a time without separators: YYYYMMDDHH, YYYYMMDDHHMM, or the seconds since 1970."""
    return bool(re.fullmatch(r"\d{9,10}|[12]\d{11}", text_of(cell)))


def _unpacked(cells: list[Any]) -> list[str] | None:
    """Stamps as dates with a time of day, if they all are such."""
    parts = [_PACKED.fullmatch(text_of(cell)) for cell in cells]
    return (
        [f"{each[1]}-{each[2]}-{each[3]} {each[4]}:{each[5] or '00'}" for each in parts if each] if all(parts) else None
    )


def _time_columns(columns: list[Column]) -> list[Column]:
    titles = {*_TIME_TITLES, *(title for each in (*_CALENDAR_TITLES, *_CLOCK_TITLES.values()) for title in each)}
    return [
        column
        for column in columns
        if column.mostly(looks_like_date)
        or column.mostly(looks_like_clock)
        or (_bare(column.title) in titles and column.mostly(looks_like_number))
        or column.mostly(_is_stamp)
    ]


def _checked_step(grid: Grid, columns: dict[Column, list[Any]]) -> float | None:
    """Refuse rows that are not evenly spaced in time. Returns the seconds between them, if that is known."""
    readings = _dates_of(grid, dict(columns))
    counters = [each for each in columns if _bare(each.title) in _TIME_TITLES and each.mostly(looks_like_number)]
    counters += [each for each in columns if each.mostly(_is_stamp) and len(set(each.sample)) == len(each.sample)]
    if readings:
        steps = [np.diff(seconds) for seconds in readings]
    elif counters:
        times = _numbers(grid, columns[counters[-1]], counters[-1].name, None)
        # An hour of the day starts again at midnight.
        steps = [np.diff(times), *([np.diff(times) % 24] if times.max() <= 24 else [])]
    else:
        # A row whose cells are all missing shows only as a gap in the lines.
        steps = [np.diff(grid.lines).astype(float)]
    if not len(steps[0]):
        return None
    usual = [float(np.sort(each)[(len(each) - 1) // 2]) for each in steps]
    uneven = [(abs(each - step) > 0.05 * step) | (each <= 0) for each, step in zip(steps, usual, strict=True)]
    best = min(range(len(steps)), key=lambda number: int(uneven[number].sum()))
    row = first_true(uneven[best])
    if row is None:
        unit = 1 if readings else _SECONDS_IN.get(_bare(counters[-1].title)) if counters else None
        return unit and unit * float(steps[best].mean())
    if not (readings or counters):
        raise grid.fault(row + 1, "follows a row with no values. Fill that in, or remove it if it is no gap.")
    before, after = (" ".join(text_of(cells[each]) for cells in columns.values()) for each in (row, row + 1))
    raise grid.fault(
        row + 1,
        f"the step from {brief(before)} to {brief(after)} is uneven. Give one row to each step, in rising order of"
        " time, and with no change to summer time.",
    )


def _dates_of(grid: Grid, columns: dict[Column, list[Any]]) -> list[Vector]:
    """The rows' times in seconds, for each order of day and month that they may have. It is empty without dates."""

    def take(titles: Sequence[str]) -> Vector | None:
        column = next(
            (each for each in columns if _bare(each.title) in titles and each.mostly(looks_like_number)), None
        )
        return _numbers(grid, columns.pop(column), column.name, None) if column else None

    days = next((cells for column, cells in columns.items() if column.mostly(looks_like_date)), None)
    clocks = next((cells for column, cells in columns.items() if column.mostly(looks_like_clock)), None)
    stamps = (_unpacked(cells) for column, cells in columns.items() if column.mostly(_is_stamp))
    days = days or next(filter(None, stamps), None)
    if days is None:
        parts = [part for titles in _CALENDAR_TITLES if (part := take(titles)) is not None]
        if len(parts) < len(_CALENDAR_TITLES):
            return []
        days = [f"{year + 2000 * (year < 100):g}-{month:g}-{day:g}" for year, month, day in zip(*parts, strict=True)]
    dates = DateColumn(days)
    try:
        readings = [dates.read(order) for order in dates.possible_orders()]
    except BadCell as error:
        raise grid.fault(error.index, str(error)) from None
    row = first_true(np.isnan(readings[0]))
    if row is not None:
        raise grid.fault(row, "has no date. Fill it in.")
    if (readings[0] % DAY).any():
        return readings
    if clocks is not None:
        of_day = np.nan_to_num(DateColumn([f"1970-01-01 {text_of(cell)}" for cell in clocks]).read_leniently("dmy"))
        return [each + of_day for each in readings]
    for seconds, titles in _CLOCK_TITLES.items():
        part = take(titles)
        readings = readings if part is None else [each + seconds * part for each in readings]
    return readings
