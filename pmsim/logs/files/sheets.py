"""Opening a CSV, TSV or spreadsheet file, and finding its encoding, its delimiter or sheet, and its header row."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pmsim.errors import InputError, Note, suggestion
from pmsim.io.output import PathLike
from pmsim.io.text import decode, guess_encoding, read_bytes, unicode_encoding
from pmsim.logs.files.sparse_ods import without_sparse_sheets
from pmsim.logs.files.sparse_xlsx import UNREADABLE, sparse_sheets
from pmsim.logs.parsing.cells import text_of

_MOST_BYTES = 512 * 2**20
_HEADER_WITHIN = 200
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


Score = Callable[[list[str]], int]
"""A function that rates how much a row looks like the header. 0 means that it cannot be the header."""


def open_sheet(path: PathLike, score: Score, encoding: str | None, sheet: str | None) -> Sheet | None:
    """Open the table whose header is the row that `score` rates highest. Returns `None` if every row rates 0."""
    data = read_bytes(path, _MOST_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(path, data, score, sheet)
    encoding = encoding or unicode_encoding(data) or guess_encoding(data)
    text = decode(data, path, encoding)
    found: list[tuple[int, Sheet]] = []
    for delimiter, name in _DELIMITERS.items():
        description = f"{encoding.removesuffix('-sig')} text, separated by {name}"
        rows = _text_rows(text, delimiter, path)
        # Spaces also separate the words of a title, so they are the last resort.
        if not (delimiter == " " and any(rating > 1 for rating, _ in found)):
            found.append(_under_header(rows, score, delimiter, description))
    if found[-1][1].delimiter == " " and re.search(r"[,;|\t]\S", " ".join(found[-1][1].header)):
        found.pop()
    rating, best = max(found, key=lambda pair: (pair[0], len(pair[1].header) if pair[1].delimiter != " " else 0))
    return best if rating else None


def _text_rows(text: str, delimiter: str, path: PathLike) -> Iterator[NumberedRow]:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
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


def _under_header(rows: Iterator[NumberedRow], score: Score, delimiter: str, description: str) -> tuple[int, Sheet]:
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
    return ratings[place], Sheet(titles[place], line, below, delimiter, description, above, cells)


def _raising(error: InputError) -> Iterator[NumberedRow]:
    yield from ()
    raise error


def _from_workbook(path: PathLike, data: bytes, score: Score, wanted: str | None) -> Sheet | None:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        data, emptied = without_sparse_sheets(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: has no sheet '{wanted}'. {suggestion(wanted, book.sheet_names)}")
        names = book.sheet_names if wanted is None else [wanted]
        sparse = sparse_sheets(data, names) | {name: emptied[name] for name in names if name in emptied}
        found = {}
        for name in (name for name in names if name not in sparse):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            found[name] = _under_header(enumerate(cells, 1), score, "", f"sheet '{name}'")
    except (CalamineError, *UNREADABLE) as error:
        raise InputError(f"{path}: cannot be read as a spreadsheet ({error}). Save it again as .xlsx or CSV.") from None
    top = max((rating for rating, _ in found.values()), default=0)
    names = [name for name, (rating, _) in found.items() if rating == top]
    for name, extent in sparse.items():
        trouble = f"{path}: the sheet '{name}' has a few cells spread over {extent}, too wide an area to read."
        if not top:
            raise InputError(f"{trouble} Delete the stray cells, or save the table as CSV.")
        warnings.warn(Note(f"{trouble} It was left out."), stacklevel=2)
    if top and len(names) > 1:
        raise InputError(f"{path}: the sheets {', '.join(names)} all look like logs. Choose one with --sheet.")
    return found[names[0]][1] if top else None
