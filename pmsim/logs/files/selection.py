"""Choosing a table's rows before they are read: those that `--where` keeps, less any that are known to be bad."""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from pmsim.errors import InputError, suggestion
from pmsim.logs import vocabulary
from pmsim.logs.files.sheets import NumberedRow, Sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import name_key, text_of
from pmsim.logs.reading_notes import ReadingNotes

_OTHER_UNITS = re.compile(
    r"[dmyjt]{2,4}[-./][dmyjt]{2,4}\b.*|hh?:mm.*|[$€£¥₹%]|usd|eur|gbp|[mcµμu]m(?:/s)?|in|inch|mil|ppm|°[cf]",
    re.IGNORECASE,
)
"""The formats of dates, currencies, and the units in which wear is often read."""
_MOST_VALUES_NAMED = 30


def with_units_in_titles(sheet: Sheet, notes: ReadingNotes) -> Sheet:
    """Take a row of units under the header, such as "-, h, EUR", out of the data and into the titles."""
    first = list(itertools.islice(sheet.rows, 1))
    words = [text_of(cell).strip("()[]") for _, cells in first for cell in cells]
    is_unit = [word.casefold() in vocabulary.TIME_UNITS or bool(_OTHER_UNITS.fullmatch(word)) for word in words]
    # A unit may be called "D", and have no time because it never failed.
    if not sheet.line or not any(is_unit[1:] or is_unit) or _has_data(words):
        return replace(sheet, rows=itertools.chain(first, sheet.rows))
    notes.leave_out(1, "the units under the header")
    header = [*sheet.header]
    for place, (title, word) in enumerate(zip(sheet.header, words, strict=False)):
        unit = vocabulary.TIME_UNITS.get(word.casefold())
        if title and unit and unit != vocabulary.split_title(title)[1]:
            header[place] = f"{title} ({unit})"
    return replace(sheet, header=header)


def _has_data(words: list[str]) -> bool:
    """Whether a word has a digit, is an event, or is a yes. An S beside a blank is a suspension, and not seconds."""
    return any(
        re.search(r"\d", word)
        or vocabulary.key_of(word) in vocabulary.CODES
        or word == "Y"
        or (word == "S" and "" in words)
        for word in words
    )


def selected(sheet: Sheet, form: LogFormat, bad: Collection[int], notes: ReadingNotes, *, may_lack: bool) -> Sheet:
    """The sheet with only the rows to read. If it `may_lack` a column that `--where` names, that one keeps all."""
    rows = (row for row in sheet.rows if row[0] not in bad) if bad else sheet.rows
    for title, wanted in form.where.items():
        place = vocabulary.place_of(title, sheet.header)
        if place is not None:
            rows = _matching(rows, sheet, place, [wanted] if isinstance(wanted, str) else list(wanted), form, notes)
        elif not may_lack:
            raise InputError(f"{sheet.where}: --where names no column '{title}'. {suggestion(title, sheet.header)}")
    return replace(sheet, rows=rows)


def _matching(
    rows: Iterator[NumberedRow], sheet: Sheet, place: int, wanted: list[str], form: LogFormat, notes: ReadingNotes
) -> Iterator[NumberedRow]:
    keys, title = set(map(name_key, wanted)), sheet.header[place]
    is_wanted: dict[object, bool] = {}
    cell, kept = "", 0
    for line, row in rows:
        own = row[place] if place < len(row) else ""
        cell = cell if form.fill_down and own == "" else own
        if cell not in is_wanted:
            is_wanted[cell] = name_key(cell) in keys
        if is_wanted[cell]:
            kept += 1
            yield line, row
        elif any(row):
            notes.leave_out(1, f"another '{title}' (--where)")
    held = list(dict.fromkeys(text_of(each) for each in is_wanted))
    missing = [each for each in wanted if name_key(each) not in set(map(name_key, held))]
    if missing:
        message = f"no row has '{missing[0]}' under '{title}'. {suggestion(missing[0], held[:_MOST_VALUES_NAMED])}"
        if not kept:
            raise InputError(f"{sheet.where}: {message}")
        notes.warnings.append(f"Of the values that --where names, {message}")
