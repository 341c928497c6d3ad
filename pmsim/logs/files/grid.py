"""Collecting a sheet's data into columns, without its blank rows, comments, totals and repeated headers."""

import itertools
import math
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices
from pmsim.logs.files.headers import is_value
from pmsim.logs.files.sheets import NumberedRow, Sheet
from pmsim.logs.parsing.cells import is_blank, text_of
from pmsim.logs.parsing.dates import looks_like_date
from pmsim.logs.questions import BadRows, Guess, Question
from pmsim.logs.reading_notes import ReadingNotes

MOST_ROWS = 5_000_000
_MOST_COLUMNS = 20_000
_CHUNK = 2000
_TOTALS = (
    "sum sums summe suma somme som soma totaal totale gesamt\\w* ergebnis average mean count overall.result result"
)
_TOTAL = re.compile(
    rf"(?:\S+ ){{0,2}}(?:sub-?)?totals?\b|(?:{'|'.join(_TOTALS.split())})\W*$|[\d,.]+ (?:record|row|item)|page \d|\*+$",
    re.IGNORECASE,
)


class Column:
    """The title and the cells of one column.

    Text cells are stored joined into long strings, which take a tenth of the memory of separate strings.
    """

    def __init__(self, title: str, place: int, parts: Sequence["Column"] = ()) -> None:
        """`parts` are the columns from which it is joined, if it is."""
        self.title, self.place, self.parts = title, place, parts
        self.name = title or f"column {place + 1}"
        self._pieces: list[str | Sequence[Any]] = []

    def extend(self, cells: Sequence[Any], *, is_text: bool = False) -> None:
        self._pieces.append("\0".join(cells) if is_text else cells)

    def _chunks(self) -> Iterator[Sequence[Any]]:
        return (piece.split("\0") if isinstance(piece, str) else piece for piece in self._pieces)

    def cells(self) -> list[Any]:
        return list(itertools.chain.from_iterable(self._chunks()))

    @cached_property
    def sample(self) -> list[Any]:
        """The first 200 cells that are not blank."""
        cells = itertools.chain.from_iterable(self._chunks())
        return list(itertools.islice((cell for cell in cells if cell != "" and not is_blank(cell)), 200))

    def mostly(self, test: Callable[[Any], bool]) -> bool:
        """Whether more than half of `sample` passes the test."""
        return 2 * sum(map(test, self.sample)) > len(self.sample)


@dataclass
class Grid:
    """The data rows of one file as columns of raw cells, with the line numbers that messages cite."""

    source: str
    where: str
    """The source, with the sheet if it has several."""
    header_line: int
    """The line number of the header, or 0 for a table that came from Python."""
    delimiter: str
    lines: Indices
    """The line number of each row."""
    columns: list[Column]

    @classmethod
    def of(cls, sheet: Sheet, lines: Sequence[int], columns: list[Column]) -> "Grid":
        return cls(sheet.source, sheet.where, sheet.line, sheet.delimiter, np.array(lines, dtype=np.intp), columns)

    def fault(self, row: int, message: str, *guesses: Guess) -> Question:
        """An error that names the file and the line of this row."""
        return Question(f"{self.where}: {'line' if self.header_line else 'row'} {self.lines[row]}: {message}", *guesses)

    def header_fault(self, message: str, *guesses: Guess) -> Question:
        """An error that names the file and the line of the header."""
        line = f"line {self.header_line}: " if self.header_line else ""
        return Question(f"{self.where}: {line}{message}", *guesses)

    def bad_rows(self, rows: Indices, reason: str, message: str, *guesses: Guess) -> BadRows:
        """An error for rows that cannot be read. `message` is about the first, and `reason` says it in a few words."""
        lines, count = list(dict.fromkeys(self.lines[rows].tolist())), len(np.unique(self.lines))
        return BadRows(self.where, lines, count, reason, str(self.fault(int(rows[0]), message)), *guesses)


def data_rows(sheet: Sheet, notes: ReadingNotes) -> Iterator[NumberedRow]:
    """Yield the rows below the header that hold data, and count in `notes` those that are left out."""
    header = [title for title in sheet.header if title]
    for line, row in sheet.rows:
        label = row[0] if row else ""
        if type(label) is not str or not label.isalnum():
            label = next(filter(None, map(text_of, row)), "")
        if not label or (label[0] in "-=:" and _is_rule(row)):
            continue
        if label[0] == "#" and _is_comment(label, row):
            notes.leave_out(1, "comments")
        elif header and label == header[0] and [text for text in map(text_of, row) if text] == header:
            notes.leave_out(1, "the header again")
        elif _TOTAL.match(label) and _holds_only_sums(row):
            notes.leave_out(1, "totals")
        else:
            yield line, row


def _is_rule(row: Sequence[Any]) -> bool:
    """Whether the row is only a line drawn with dashes."""
    return bool(re.fullmatch(r"[-=:+]{3,}", "".join(map(text_of, row))))


def _is_comment(label: str, row: Sequence[Any]) -> bool:
    """Whether a row that begins with # is a comment. It may be a unit named like "#1", whose row has a time."""
    return not any(map(is_value, row[1:])) or bool(re.match(r"#(?:#| \D)", label))


def _holds_only_sums(row: Sequence[Any]) -> bool:
    """Whether the cells after the row's label all have digits, and none is a date or an event."""
    others = [cell for cell in row if not is_blank(cell)][1:]
    return not any(
        looks_like_date(cell) or vocabulary.key_of(text_of(cell)) in vocabulary.CODES for cell in others
    ) and all(re.search(r"\d", text_of(cell)) for cell in others)


def build_grid(sheet: Sheet, notes: ReadingNotes, *, ignore_extra_cells: bool, most_rows: float = math.inf) -> Grid:
    """Collect the sheet's data rows into columns.

    A row with cells beyond the last title is an error in a text file. In a workbook those cells are dropped, unless one
    is a number or a date and `ignore_extra_cells` is false.
    """
    source = sheet.where
    width = max((place + 1 for place, title in enumerate(sheet.header) if title), default=0)
    if width > _MOST_COLUMNS:
        raise InputError(f"{source}: has {width:,} columns, over the limit of {_MOST_COLUMNS:,}. Remove some.")
    columns = [Column(title, place) for place, title in enumerate(sheet.header[:width])]
    lines, rows, overlong_rows = array("q"), data_rows(sheet, notes), 0
    too_wide, complaint = list[int](), ""
    while chunk := list(itertools.islice(rows, _CHUNK)):
        fitted = []
        for line, row in chunk:
            if len(row) > width and any(map(text_of, row[width:])):
                overlong_rows += 1
                if sheet.delimiter or (not ignore_extra_cells and any(map(is_value, row[width:]))):
                    too_wide.append(line)
                    complaint = complaint or _too_wide(f"{source}: line {line}", row, width, bool(sheet.delimiter))
            fitted.append(row if len(row) == width else [*row, *[""] * width][:width])
            lines.append(line)
        for column, cells in zip(columns, zip(*fitted, strict=True), strict=True):
            column.extend(cells, is_text=bool(sheet.delimiter))
        check_size(source, len(lines))
        if len(lines) > most_rows:
            raise InputError(
                f"{source}: has more than the limit of {most_rows:,} rows. Use a longer step, or fewer years."
            )
    if too_wide:
        guesses = (
            [Guess("the rows are longer than the header", layout="rows")] if width < 3 or not sheet.delimiter else []
        )
        raise BadRows(source, too_wide, len(lines), "more cells than titles", complaint, *guesses)
    if not lines:
        raise InputError(f"{source}: has no rows under its header. Check that it is the right table.")
    if overlong_rows:
        notes.remarks.append(f"Cells beyond the last title were not read, in {overlong_rows:,} of the rows.")
    notes.leave_out(len(sheet.above), "above the header")
    return Grid.of(sheet, lines, columns)


def check_size(source: str, rows: float) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"{source}: has more than the limit of {MOST_ROWS:,} rows or counted items. Split it by units."
        )


def _too_wide(where: str, row: Sequence[Any], width: int, is_text: bool) -> str:
    cells = [text_of(cell) for cell in row]
    while not cells[-1]:
        cells.pop()
    remedy = "title the other cells, or leave them out with --layout long."
    if is_text:
        remedy = "put quotes round a cell that holds the delimiter, such as a number with a comma."
    return (
        f"{where}: has {len(cells)} cells, {brief(cells)}, under {width} titles. If each row holds all of a unit's"
        f" times, give --layout rows. If not, {remedy}"
    )
