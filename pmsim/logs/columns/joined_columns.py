"""One column made of several, as a flag such as `--time-column Date+Time` asks for."""

import re
from typing import Any

from pmsim.logs.files.grid import Column
from pmsim.logs.parsing.cells import is_blank, text_of
from pmsim.logs.parsing.dates import DAY

DATE_ROLES = ("time", "finish", "new", "end", "entry", "since")
MOST_DATE_PARTS = 6


def joined(parts: list[Column], title: str, *, is_date: bool) -> Column:
    """Join the parts of a date, or of a name such as a site and a number. A name is blank if its last part is."""
    column = Column(title, -1, parts)
    texts = [list(map(text_of, part.cells())) for part in parts]
    if is_date and len(parts) in (2, 4):
        texts[-1] = _with_leading_zeros(texts[-1])
    rows = zip(*texts, strict=True)
    column.extend([_date_of(row) if is_date else " ".join(row) if row[-1] else "" for row in rows], is_text=True)
    return column


def _with_leading_zeros(clocks: list[str]) -> list[str]:
    """Restore the zeros that a number drops, so that 34 among times such as 1430 is 0034."""
    width = max((len(clock) for clock in clocks if clock.isdigit()), default=0)
    return [clock.zfill(width + width % 2) if clock.isdigit() else clock for clock in clocks]


def _date_of(parts: tuple[str, ...]) -> str:
    """A date and a clock time; or a date's three parts, and perhaps a clock time or an hour, minute and second."""
    count = 1 if len(parts) == 2 else 3
    day, clock = "-".join(parts[:count]), parts[count:]
    if all(map(is_blank, parts[:count])):
        return ""
    if len(clock) > 1:
        return with_clock(day, ":".join((part or "0").zfill(2) for part in clock))
    return with_clock(day, clock[0] if clock else "")


def with_clock(day: Any, clock: Any) -> str:
    """A date with its time of day, written as 14:30, 1430, 143000, 14 or a spreadsheet's share of a day."""
    if day == "":
        return ""
    time = "" if is_blank(clock) else text_of(clock)
    if re.fullmatch(r"0[.,]\d+", time):
        seconds = round(float(time.replace(",", ".")) * DAY)
        time = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    elif re.fullmatch(r"\d{1,6}", time):
        digits = time.zfill(len(time) + len(time) % 2).ljust(6, "0")
        time = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
    # A spreadsheet may hold a time of day as a moment of the day on which its calendar begins.
    time = re.sub(r"^(?:1899-12-3[01]|1900-01-01) ", "", time)
    return f"{text_of(day).removesuffix(' 00:00:00')} {time}".strip()
