"""Opening a text file or a workbook, and finding its encoding, its delimiter or sheet, and its header row."""

import csv
import itertools
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.text import decode, guess_encoding, read_bytes, unicode_encoding
from pmsim.logs.files.html_tables import is_html, tables_in
from pmsim.logs.files.workbooks import Spreadsheet, Workbook
from pmsim.logs.parsing.cells import text_of
from pmsim.logs.parsing.numbers import lenient_numbers, looks_like_number

_MOST_BYTES = 512 * 2**20
_HEADER_WITHIN, _HEAD = 200, 50_000
"""The rows, and the characters, in which the header and the delimiter are looked for."""
_FRAMED = re.compile(r"^ *\|.*\|\s*\n *\|?[-=:| ]{5,}\s*\n *\|", re.MULTILINE)
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
NumberedRow = tuple[int, Sequence[Any]]
"""The line number of a row, and its cells."""


@dataclass
class Sheet:
    """A table whose header has been found. `rows` is an iterator over the rows below it, so it can be read once."""

    header: list[str]
    line: int
    """The line number of the header, or 0 for a table that came from Python."""
    rows: Iterator[NumberedRow]
    delimiter: str
    """The delimiter of a text file. It is empty for a spreadsheet, whose cells may also be numbers and dates."""
    description: str
    """The file's format in words, such as "utf-8 text, separated by commas"."""
    above: list[NumberedRow]
    """The rows above the header that are not empty."""
    header_cells: Sequence[Any]
    """The header's original cells. With `--layout rows`, they may turn out to be data."""
    source: str
    """The file's path, or the words for a Python table."""
    name: str = ""
    """Its name in its workbook."""
    is_one_of_several: bool = False

    @property
    def where(self) -> str:
        """The words by which a message refers to the table."""
        return f"{self.source}: sheet '{self.name}'" if self.is_one_of_several else self.source


Score = Callable[[list[str]], int]
"""A function that rates how much a row looks like the header. 0 means that it cannot be the header."""


@dataclass(frozen=True)
class TextFile:
    """A file of delimited text, decoded."""

    path: PathLike
    text: str
    encoding: str


def open_file(path: PathLike, encoding: str | None) -> Workbook | TextFile:
    """Open a file as what its contents show it to be, whatever its name."""
    data = read_bytes(path, _MOST_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Spreadsheet(path, data)
    encoding = encoding or unicode_encoding(data) or guess_encoding(data)
    text = decode(data, path, encoding)
    return Workbook(path, tables_in(text)) if is_html(text) else TextFile(path, text, encoding)


def open_sheet(path: PathLike, score: Score, encoding: str | None, sheet: str | None) -> Sheet | None:
    """Open the table whose header is the row that `score` rates highest. Returns `None` if every row rates 0."""
    file = open_file(path, encoding)
    return _best_sheet(file, score, sheet) if isinstance(file, Workbook) else table_of(file, score)


def table_of(file: TextFile, score: Score) -> Sheet | None:
    """A text file's table, with the delimiter that gives the best-rated header. Returns `None` if all rate 0."""
    path, text, encoding = file.path, file.text, file.encoding
    if "\t" in text[:_HEAD] and _mixes_tabs_and_spaces(text[:_HEAD].splitlines()[:_HEADER_WITHIN]):
        text = text.replace("\t", " ")
    found: list[tuple[int, Sheet]] = []
    for delimiter, name in _DELIMITERS.items():
        description = f"{encoding.removesuffix('-sig')} text, separated by {name}"
        rows = _text_rows(text, delimiter, path)
        # Spaces also separate the words of a title, so they are the last resort.
        if not (delimiter == " " and any(rating > 1 for rating, _ in found)):
            found.append(_under_header(rows, score, delimiter, description, path))
    if found[-1][1].delimiter == " " and re.search(r"[,;|\t]\S", " ".join(found[-1][1].header)):
        found.pop()
    rating, best = max(found, key=lambda pair: (pair[0], len(pair[1].header) if pair[1].delimiter != " " else 0))
    return best if rating else None


def _mixes_tabs_and_spaces(lines: list[str]) -> bool:
    """Whether spaces separate cells just as tabs do, and are not within names or between thousands."""
    lines = [line for line in lines if line.strip()]
    by_tabs = [[cell.strip() for cell in line.split("\t") if cell.strip()] for line in lines]
    by_both = [line.split() for line in lines]
    if by_tabs == by_both or any(re.search(r'[,;|"]\D', line) for line in lines):
        return False
    if len(set(map(len, by_both))) == 1:
        return len({line.count("\t") for line in lines}) > 1
    data = [place for place, words in enumerate(by_both) if words[1:] and all(map(looks_like_number, words[1:]))]
    cells = [cell for place in data for cell in by_tabs[place][1:]]
    if 2 * len(data) < len(by_both):
        return False
    return not all(map(looks_like_number, cells)) or (
        all(_rise(by_both[place][1:]) for place in data) and not all(_rise(by_tabs[place][1:]) for place in data)
    )


def _rise(cells: list[str]) -> bool:
    return bool((np.diff(lenient_numbers(cells)) >= 0).all())


def _text_rows(text: str, delimiter: str, path: PathLike) -> Iterator[NumberedRow]:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    if delimiter == "|" and _FRAMED.search(text, 0, _HEAD):
        # In a list as SAP prints it, the page headings and the rules lie outside the bars, and nothing is quoted.
        framed = (line.strip()[1:].removesuffix("|") if line.lstrip().startswith("|") else "" for line in lines)
        yield from enumerate(([cell.strip() for cell in line.split("|")] for line in framed), 1)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A stray quote swallows the rows after it. A real note of several lines does not look like rows.
            if reader.line_num > line and any(_swallows_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error("a quoted cell runs over later rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{path}: line {line} cannot be read ({error}). Close or remove its quotation mark (").'
        ) from None


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether the later lines of a quoted cell look like rows of the table."""
    return any(line.count(delimiter) >= max(width - 1, 1) and re.search(r"\d", line) for line in cell.split("\n")[1:])


def _under_header(
    rows: Iterator[NumberedRow], score: Score, delimiter: str, description: str, path: PathLike
) -> tuple[int, Sheet]:
    """Take the best-rated of the first rows as the header. Returns its rating and the sheet."""
    head: list[NumberedRow] = []
    try:
        head.extend(itertools.islice(rows, _HEADER_WITHIN))
    except InputError as error:
        # The error matters only if this turns out to be the right delimiter.
        rows = _raising(error)
    titles = [[text_of(cell) for cell in cells] for _, cells in head] or [[]]
    ratings = list(map(score, titles))
    place = ratings.index(max(ratings))
    line, cells = head[place] if head else (1, [])
    above = [row for row, texts in zip(head[:place], titles, strict=False) if any(texts)]
    below = itertools.chain(head[place + 1 :], rows)
    return ratings[place], Sheet(titles[place], line, below, delimiter, description, above, cells, os.fspath(path))


def _raising(error: InputError) -> Iterator[NumberedRow]:
    yield from ()
    raise error


def sheet_of(workbook: Workbook, name: str, score: Score) -> tuple[int, Sheet]:
    """One sheet of a workbook under its best-rated header, with that rating."""
    rows = enumerate(workbook.cells(name), 1)
    rating, sheet = _under_header(rows, score, workbook.delimiter, workbook.description(name), workbook.path)
    sheet.name, sheet.is_one_of_several = name, len(workbook.names) > 1
    return rating, sheet


def _best_sheet(workbook: Workbook, score: Score, wanted: str | None) -> Sheet | None:
    found = [sheet_of(workbook, name, score) for name in workbook.named(wanted)]
    top = max((rating for rating, _ in found), default=0)
    workbook.report_sparse(workbook.named(wanted), is_fatal=not top)
    best = [sheet for rating, sheet in found if rating == top]
    if top and len(best) > 1:
        names = ", ".join(sheet.name for sheet in best)
        raise InputError(f"{workbook.path}: the sheets {names} could each be the table. Name one, or save it alone.")
    return best[0] if top else None
