"""Reading a column of dates as seconds since 1970."""

import calendar
import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsim.errors import brief
from pmsim.logs.arrays import Vector
from pmsim.logs.parsing.cells import BadCell, first_true, normalised_text
from pmsim.logs.parsing.numbers import looks_like_number
from pmsim.logs.questions import Guess

ORDERS = ("dmy", "mdy")
DAY = 86_400
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?(\w+)[-/. ]+(\w+)[-/., ]+(\w+?)\.?", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?", re.IGNORECASE)
_EXCEL_NUMBER = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
"""Excel's serial day numbers for the years 1927 to 2119."""
_EXCEL_1970 = 25_569


def looks_like_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    day = _split(cell)[0]
    found = _DATE.fullmatch(day)
    if not found or looks_like_number(day):
        return False
    return all(part.isdigit() for part in found.groups()) or not math.isnan(_day(day, "dmy"))


def looks_like_clock(cell: Any) -> bool:
    """Whether the cell is a time of day, such as 14:30."""
    return bool(_CLOCK.fullmatch(normalised_text(cell)))


def is_packed_date(cell: Any) -> bool:
    """Whether the cell is a date without separators, such as 20150331."""
    return bool(re.fullmatch(r"(19|20)\d{6}", normalised_text(cell))) and not math.isnan(
        _day(normalised_text(cell), "dmy")
    )


def first_day(cell: Any) -> Any:
    """Turn a year or a month, such as 2012, 2012-03 or Mar 2012, into its first day. Other cells are unchanged."""
    found = re.fullmatch(r"(?:(\d\d?|[A-Za-z]+)[-/. ])?((?:18|19|20)\d\d)(?:[-/](\d\d?))?", normalised_text(cell))
    return f"{found[2]}-{found[1] or found[3] or 1}-01" if found else cell


def is_excel_number(cell: Any) -> bool:
    return bool(_EXCEL_NUMBER.fullmatch(normalised_text(cell)))


def _split(cell: Any) -> tuple[str, str]:
    """Split a cell into its day and its time of day."""
    text = normalised_text(cell)
    colon = text.find(":")
    if colon < 2:
        return text, ""
    cut = colon - 2 if text[colon - 2].isdigit() else colon - 1
    return text[:cut].rstrip(" T,") or "?", text[cut:]


class DateColumn:
    """A column of dates, parsed both day first and month first.

    Days and times of day repeat, so each distinct one is parsed only once.
    """

    def __init__(self, cells: Sequence[Any]) -> None:
        days: dict[str, int] = {}
        clocks: dict[str, int] = {}
        day_codes, clock_codes = [], []
        for cell in cells:
            day, clock = _split(cell)
            day_codes.append(days.setdefault(day, len(days)))
            clock_codes.append(clocks.setdefault(clock, len(clocks)))
        self._days, self._day_codes = list(days), np.array(day_codes)
        self._clocks, self._clock_codes = list(clocks), np.array(clock_codes)
        self._by_order = {order: np.array([_day(day, order) for day in days]) for order in ORDERS}
        self._clock_seconds, self._zoned = np.array([_clock(clock) for clock in clocks]).T
        self._filled = self._day_codes != days.get("", -1)
        self.has_excel_numbers = any(map(is_excel_number, days))

    def read_leniently(self, order: str) -> Vector:
        """The dates in seconds, with NaN for each cell that is not a date in this order."""
        return np.asarray(self._by_order[order][self._day_codes] + self._clock_seconds[self._clock_codes])

    def possible_orders(self) -> list[str]:
        """The orders of day and month that leave the fewest distinct days unreadable."""
        misfits = {order: int(np.isnan(days).sum()) for order, days in self._by_order.items()}
        return [order for order in ORDERS if misfits[order] == min(misfits.values())]

    def depends_on_order(self) -> bool:
        return not np.array_equal(self._by_order["dmy"], self._by_order["mdy"], equal_nan=True)

    def read(self, order: str | None) -> Vector:
        """The dates in seconds, with NaN for an empty cell.

        Raises `BadCell` for a cell that is not a date, for one that is ambiguous when no `order` is given, and for a
        mixture of dates with and without a time zone.
        """
        orders = [order] if order else self.possible_orders()
        seconds = self.read_leniently(orders[0])
        index = first_true(np.isnan(seconds) & self._filled)
        if index is not None:
            raise BadCell(index, self._complaint(self._text(index)), np.isnan(seconds) & self._filled)
        index = first_true((seconds != self.read_leniently(orders[-1])) & self._filled)
        if index is not None:
            raise BadCell(
                index,
                f"the date '{self._text(index)}' may have its day or its month first. Say which with --date-order dmy"
                " or mdy.",
                guesses=[self._likelier_order()],
            )
        zoned = self._zoned[self._clock_codes] > 0
        if zoned.any() and not zoned[self._filled].all():
            index = int(zoned.argmax())
            raise BadCell(
                index, f"'{self._text(index)}' has a time zone and other dates have none. Give one to all, or to none."
            )
        return seconds

    def _likelier_order(self) -> Guess:
        steps = {order: np.diff(self.read_leniently(order)) for order in ORDERS}
        turns = {order: min((each < 0).sum(), (each > 0).sum()) for order, each in steps.items()}
        order = min(ORDERS, key=turns.__getitem__)
        is_shown = turns["dmy"] != turns["mdy"]
        return Guess("the rows are then more in order" if is_shown else "most countries write so", date_order=order)

    def _text(self, index: int) -> str:
        return f"{self._days[self._day_codes[index]]} {self._clocks[self._clock_codes[index]]}".strip()

    @staticmethod
    def _complaint(text: str) -> str:
        if looks_like_number(text):
            return (
                f"{brief(text)} is a number where a date should be. Format the column as dates, or if these are running"
                " times, call it 'time'."
            )
        return f"{brief(text)} is not a date, or not in the order of the others. Write it as 2015-03-31."


def _day(text: str, order: str) -> float:
    """The start of the day in seconds since 1970, or NaN if the text is not a day."""
    if _EXCEL_NUMBER.fullmatch(text):
        return float(round((float(text.replace(",", ".")) - _EXCEL_1970) * DAY))
    found = re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)", text) or _DATE.fullmatch(text)
    if not found:
        return math.nan
    first, second, third = found.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif not first[0].isdigit() or (order == "mdy" and second.isdigit()):
        year, month, day = third, first, second
    else:
        year, month, day = third, second, first
    try:
        date = dt.date(_year(year), _month(month), int(re.sub("st|nd|rd|th", "", day)))
    except (ValueError, OverflowError):
        return math.nan
    return float(calendar.timegm(date.timetuple()))


def _year(text: str) -> int:
    if len(text) == 2:
        # The POSIX rule.
        return int(text) + (2000 if int(text) < 69 else 1900)
    if len(text) != 4:
        raise ValueError(text)
    return int(text)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [len(text) > 2 and name.startswith(text.lower()) for name in _MONTHS.split()].index(True) + 1


def _clock(text: str) -> tuple[float, bool]:
    """The seconds since midnight, or NaN if the text is not a time of day, and whether it has a time zone."""
    found = _CLOCK.fullmatch(text or "0:00")
    if not found:
        return math.nan, False
    hour, minute, second, half, zone = found.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    if int(minute) > 59 or seconds > DAY:
        return math.nan, False
    if zone and zone[0] in "+-":
        seconds -= 3600 * int(zone[:3]) + 60 * int(zone[0] + (zone[3:].lstrip(":") or "0"))
    return seconds, bool(zone)
