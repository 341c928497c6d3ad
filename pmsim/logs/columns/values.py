"""Reading a column of a grid as numbers or dates, with errors that name the line."""

import datetime as dt
import re
from typing import Any

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.columns.joined_columns import with_clock
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import BadCell, encode, first_true, is_blank, normalised_text, text_of
from pmsim.logs.parsing.dates import (
    DateColumn,
    first_day,
    is_excel_number,
    is_packed_date,
    looks_like_clock,
    looks_like_date,
)
from pmsim.logs.parsing.numbers import looks_like_number, read_numbers, without_currency
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.phrases import some_of

NEVER = dt.datetime(2099, 1, 1, tzinfo=dt.UTC).timestamp()
"""The first date that is taken to mean "not yet", as 9999-12-31 does in many exports."""
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT_OF_TIME = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d_]+)\.?,?(?: and)? ?")


def _seconds_in_words(text: str) -> float | None:
    """The length of a duration such as "7 hours" or "2h 30min", or `None` if the text is not one."""
    text = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1 min", text.casefold())
    parts = _AMOUNT_OF_TIME.findall(text)
    # Alone, "m" could be months.
    units = ["min" if word == "m" and place else vocabulary.time_unit(word) for place, (_, word) in enumerate(parts)]
    is_ambiguous = re.search(r"[1-9]\d*,\d{3}\b", text)
    if not parts or is_ambiguous or _AMOUNT_OF_TIME.sub("", text) or set(units) - vocabulary.SECONDS.keys():
        return None
    return sum(
        float(amount.replace(",", ".")) * vocabulary.SECONDS[unit]
        for (amount, _), unit in zip(parts, units, strict=True)
    )


def _as_timedelta(cell: Any) -> dt.timedelta | None:
    """A spreadsheet's duration. One of over 24 hours in the format h:mm comes as a moment early in 1900."""
    if isinstance(cell, dt.date) and (cell.year, cell.month < 3) == (1900, True):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        return moment.replace(tzinfo=dt.UTC) - dt.datetime(1899, 12, 31, tzinfo=dt.UTC)
    return cell if isinstance(cell, dt.timedelta) else None


def is_duration_text(cell: Any) -> bool:
    """Whether the cell is a duration such as 2:30 or "7 hours", or a `timedelta`."""
    text = normalised_text(cell)
    return _as_timedelta(cell) is not None or bool(_DURATION.fullmatch(text)) or _seconds_in_words(text) is not None


def _has_digit(cell: Any) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _duration_seconds(cell: Any, unit: str) -> Any:
    """A duration in seconds. A plain number is in `unit`, if that is known."""
    if (length := _as_timedelta(cell)) is not None:
        return length.total_seconds()
    found = _DURATION.fullmatch(normalised_text(cell))
    if not found:
        text = normalised_text(cell)
        seconds = 0.0 if text == "0" else _seconds_in_words(f"{text} {unit}" if looks_like_number(text) else text)
        return cell if is_blank(cell) else f"{text} (with no unit, and not h:mm)" if seconds is None else seconds
    return sum(float(part or 0) * size for part, size in zip(found.groups(), (86_400, 3600, 60, 1), strict=True))


def _without_common_unit(cells: list[Any]) -> list[Any]:
    """Strip a unit such as "mm" from the cells, if all that have one have the same."""
    found = [re.fullmatch(r"(.*\d) ?([^\d\s.,+-]+)", text_of(cell)) for cell in cells]
    if len({each[2] for each in found if each}) != 1:
        return cells
    return [each[1] if each else cell for each, cell in zip(found, cells, strict=True)]


class ValueReader:
    """Reads the columns of one file, whose dates are all taken to have the same order of day and month.

    A blank cell gives NaN, and an unreadable cell raises `InputError`. An argument `what` names the column's role.
    """

    def __init__(self, grid: Grid, form: LogFormat, notes: ReadingNotes) -> None:
        self._grid, self._form, self._notes = grid, form, notes
        self.date_order = form.date_order

    def holds_dates(self, column: Column) -> bool:
        """Whether the column holds dates. It may also hold one or two words, such as "active", for no date."""
        dates = [cell for cell in column.sample if looks_like_date(cell)]
        others = set(column.sample).difference(dates)
        if dates and (2 * len(dates) > len(column.sample) or (len(others) < 3 and not any(map(_has_digit, others)))):
            return True
        if vocabulary.split_title(column.title)[0] in vocabulary.DATES or column.parts:
            return True
        is_hinted = vocabulary.hints_at(column.title, "date")
        should = is_hinted or any(looks_like_date(limit) for limit in (self._form.start, self._form.end))
        if column.mostly(is_packed_date):
            return should or len(set(column.sample)) > 2 or len(self._grid.lines) > 5
        return (
            should
            and column.mostly(is_excel_number)
            and (is_hinted or not vocabulary.hints_at(column.title, "something else"))
        )

    def numbers(self, column: Column, what: str) -> Vector:
        codes, cells = encode(column.cells())
        cells = self._with_blanks(cells, column, what)
        if what == "cost":
            cells = list(map(without_currency, cells))
        elif what == "duration" and any(map(is_duration_text, column.sample)):
            unit = self._form.duration_unit or vocabulary.split_title(column.title)[1]
            cells = [_duration_seconds(cell, unit) for cell in cells]
        elif what == "level":
            cells = _without_common_unit(cells)
        elif what == "time" and self._form.since_column:
            cells = ["" if is_blank(cell) or text_of(cell) in ("NA", "∞") else cell for cell in cells]
        try:
            values, remark = read_numbers(cells, what, self._grid.delimiter, self._form.decimal)
        except BadCell as bad:
            raise self._fault(bad, codes, column) from None
        if remark:
            self._notes.remarks.append(remark)
        row = first_true(values[codes] < 0) if what not in ("cost", "level") else None
        if row is not None:
            remedy = "Give the running time since the unit was new." if what == "time" else "Correct it."
            message = f"the {what} {values[codes[row]]:g} is negative. {remedy}"
            raise self._grid.bad_rows(np.flatnonzero(values[codes] < 0), f"a negative '{column.name}'", message)
        return values[codes]

    def _fault(self, bad: BadCell, codes: Indices, column: Column) -> InputError:
        """The error for a cell that cannot be read. `codes` has the index of each row's cell."""
        if bad.alike is None:
            return self._grid.fault(int((codes == bad.index).argmax()), str(bad), *bad.guesses)
        return self._grid.bad_rows(np.flatnonzero(bad.alike[codes]), f"an unreadable '{column.name}'", str(bad))

    def dates(self, column: Column, what: str, clock: Column | None = None) -> Vector:
        """The dates in seconds since 1970. `clock` is the column with the time of day, if that is separate."""
        cells = self._with_blanks(column.cells(), column, what)
        if what == "new" and column.mostly(lambda cell: first_day(cell) != cell):
            self._notes.remarks.append(f"Each year or month in '{column.name}' was taken as its first day.")
            cells = list(map(first_day, cells))
        if clock is not None:
            cells = list(map(with_clock, cells, clock.cells()))
        dates = DateColumn(cells)
        if dates.has_excel_numbers:
            self._notes.remarks.append(f"The numbers in '{column.name}' were read as Excel's days since 1900.")
        if self.date_order is None and dates.depends_on_order():
            self.date_order = self._order_shown(dates, column)
        try:
            seconds = dates.read(self.date_order)
        except BadCell as bad:
            raise self._fault(bad, np.arange(len(cells)), column) from None
        return seconds if what == "time" else np.where(seconds < NEVER, seconds, np.nan)

    def _with_blanks(self, cells: list[Any], column: Column, what: str) -> list[Any]:
        """Blank the cells such as "n/a". In a column of dates when new or of ends, blank any word too."""
        if what == "time":
            return cells
        cells = [cell if str(cell)[-1:].isdigit() or not is_blank(cell) else "" for cell in cells]
        cells = ["" if cell == "NA" else cell for cell in cells] if what.startswith(("since", "level")) else cells
        others = (
            {cell for cell in set(cells) if cell != "" and not _has_digit(cell)}
            if what in ("new", "end", "end time")
            else set()
        )
        if others:
            self._notes.remarks.append(
                f"{some_of(sorted(map(str, others)))} in '{column.name}' was read as an empty cell."
            )
        return ["" if cell in others else cell for cell in cells] if others else cells

    def _order_shown(self, dates: DateColumn, column: Column) -> str | None:
        """The only order of day and month that this column, or else the file's other dates, allow; or `None`."""
        orders = set(dates.possible_orders())
        for other in self._grid.columns:
            if len(orders) > 1 and other is not column and other.mostly(looks_like_date):
                orders &= set(DateColumn(other.cells()).possible_orders())
        return orders.pop() if len(orders) == 1 else None

    def clock_beside(self, column: Column) -> Column | None:
        """The next column, if it holds the times of day that this column's dates lack."""
        following = self._grid.columns[column.place + 1 : column.place + 2]
        if (
            column.parts
            or not following
            or not following[0].mostly(looks_like_clock)
            or vocabulary.hints_at(following[0].title, "duration")
        ):
            return None
        lacks_clock = all(":" not in text_of(cell).removesuffix(" 00:00:00") for cell in column.sample)
        return following[0] if lacks_clock else None

    def limit(self, name: str, value: Any, *, dated: bool) -> float:
        """The time given with --start or --end. It is NaN if the flag is absent, "first" or "last"."""
        if value is None or (name, value) in (("start", "first"), ("end", "last")):
            return np.nan
        try:
            if dated:
                time = DateColumn([value]).read(self.date_order)[0]
            else:
                time = read_numbers([value], "time", ",", self._form.decimal)[0][0]
        except BadCell as bad:
            raise InputError(f"--{name}: {bad}") from None
        if np.isnan(time):
            raise InputError(f"--{name}: is {brief(value)}. Give a time, or leave the flag out.")
        return float(time)
