"""A column of numbers or of dates, read by one convention that fits every cell."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import brief
from pmsim.logs.sheets import text_of

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_CLOCK = r"(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?)?"
_DATE = re.compile(r"(?:[a-z]{3,9}day,? )?(\w+)[-/. ]+(\w+)[-/., ]+(\w+?)\.?" + _CLOCK, re.IGNORECASE)
_EPOCH = dt.datetime(1970, 1, 1)


class BadCell(Exception):
    """The cell at `index` cannot be read. The message says why, and what to do."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def _pattern(decimal: str) -> re.Pattern[str]:
    groups, point = re.escape(",.".replace(decimal, "")) + " '’", re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d\d)*(?:[{groups}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}


def _tidy(cell: Any) -> str:
    text = cell.strip() if isinstance(cell, str) and cell.isascii() else unicodedata.normalize("NFKC", text_of(cell))
    return text.replace("−", "-").removeprefix("'")


def looks_like_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    text = _tidy(cell)
    return not any(number.fullmatch(text) for number in _NUMBER.values()) and bool(_DATE.match(text))


def read_numbers(cells: Sequence[Any], delimiter: str, decimal: str | None) -> tuple[NDArray[np.float64], str]:
    """The numbers, and a remark if the decimal mark had to be inferred from the delimiter."""
    texts = {index: _tidy(cell) for index, cell in enumerate(cells) if type(cell) not in (int, float)}
    misfits = {
        mark: next((index for index, text in texts.items() if not _NUMBER[mark].fullmatch(text)), None)
        for mark in (decimal or ".,")
    }
    fitting, remark = [mark for mark, misfit in misfits.items() if misfit is None], ""
    if not fitting:
        index = next((i for i, text in texts.items() if not any(n.fullmatch(text) for n in _NUMBER.values())), None)
        if index is not None:
            raise BadCell(
                index, f"the time {brief(cells[index])} is not a number. Give a plain number, or remove the row."
            )
        index = max(misfit or 0 for misfit in misfits.values())
        raise BadCell(
            index, f"the time {brief(cells[index])} has another decimal mark than the rest. Use one throughout."
        )
    marked = next((index for index, text in texts.items() if "." in text or "," in text), None)
    if len(fitting) > 1 and marked is not None:
        text = texts[marked]
        if delimiter == ";" or ("," in text and delimiter != ","):
            raise BadCell(
                marked,
                f"the time '{text}' may have a decimal mark or a thousands separator. Say which with --decimal ."
                " or --decimal ,",
            )
        remark = f"Times such as '{text}' were read with a decimal point; --decimal , reads them the other way."
    drop = str.maketrans({fitting[0]: ".", **dict.fromkeys(",.".replace(fitting[0], "") + " '’")})
    values = np.array(
        [float(texts[index].translate(drop)) if index in texts else cell for index, cell in enumerate(cells)],
        dtype=float,
    )
    for index in np.flatnonzero(~(abs(values) < 1e100))[:1].tolist():
        raise BadCell(index, f"the time {brief(cells[index])} is too large. Correct it, or change the unit.")
    return values, remark


def read_dates(cells: Sequence[Any], order: str | None) -> tuple[NDArray[np.float64], str | None]:
    """Seconds since 1970, and the `order` ("dmy" or "mdy") that was given or that the cells settle."""
    firsts: dict[Any, int] = {}
    for index, cell in enumerate(cells):
        firsts.setdefault(cell, index)
    readings: dict[str, dict[Any, dt.datetime]] = {}
    failures = []
    for candidate in [order] if order else ["dmy", "mdy"]:
        read = readings[candidate] = {}
        for cell, index in firsts.items():
            try:
                read[cell] = _moment(cell, candidate)
            except (ValueError, OverflowError):
                failures.append(index)
                del readings[candidate]
                break
    if not readings:
        index = max(failures)
        if _NUMBER["."].fullmatch(text_of(cells[index])):
            raise BadCell(
                index,
                f"{brief(cells[index])} is a number where a date should be. Format the column as dates, or if these are"
                " running times, call it 'time'.",
            )
        raise BadCell(
            index, f"{brief(cells[index])} is not a date, or not in the order of the others. Write it as 2015-03-31."
        )
    (chosen, read), *others = readings.items()
    for cell in (cell for _, other in others for cell in firsts if other[cell] != read[cell]):
        raise BadCell(
            firsts[cell],
            f"the date '{cell}' may have its day or its month first. Say which with --date-order dmy or mdy.",
        )
    if len({moment.tzinfo is None for moment in read.values()}) > 1:
        zoned = next(cell for cell, moment in read.items() if moment.tzinfo)
        raise BadCell(
            firsts[zoned], f"'{zoned}' has a time zone and other dates have none. Give one to all, or to none."
        )
    seconds = {
        cell: moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
        for cell, moment in read.items()
    }
    return np.array([seconds[cell] for cell in cells], dtype=float), None if others else chosen


def _moment(cell: Any, order: str) -> dt.datetime:
    if isinstance(cell, dt.date):
        return cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
    text = _tidy(text_of(cell))
    if re.match(r"\d{4}-\d\d-\d\d(?:$|[ T]\d\d:\d\d(?!.*[mM]))|\d{8}$", text):
        return dt.datetime.fromisoformat(text.replace(" UTC", "Z"))
    if not (found := _DATE.fullmatch(text)):
        raise ValueError(text)
    first, second, third, hour, minute, seconds, half = found.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    else:
        month_first = not first[0].isdigit() or (order == "mdy" and second.isdigit())
        year, month, day = (third, first, second) if month_first else (third, second, first)
    number = (
        int(month)
        if month.isdigit()
        else [name.startswith(month.lower()) and len(month) > 2 for name in _MONTHS].index(True) + 1
    )
    # Two-digit years follow the POSIX rule.
    full_year = int(year) + {4: 0, 2: 2000 if int(year) < 69 else 1900}.get(len(year), -math.inf)
    hours = int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    start = dt.datetime(int(full_year), number, int(re.sub("st|nd|rd|th", "", day)), hours, int(minute or 0))
    return start + dt.timedelta(seconds=float((seconds or "0").replace(",", ".")))
