"""Tables as people save them: CSV or TSV with any delimiter and encoding, or a spreadsheet, under any title rows."""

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
from pmsim.logs.files.sparse_ods import without_scattered_sheets
from pmsim.logs.files.sparse_xlsx import UNREADABLE, scattered_sheets
from pmsim.logs.parsing.cells import text_of

_MOST_BYTES = 512 * 2**20
_HEADER_WITHIN = 200
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
Rows = Iterator[tuple[int, Sequence[Any]]]
"""Each row's line number and cells."""


@dataclass
class Sheet:
    """A table whose header has been found. `rows` can be read once."""

    header: list[str]
    line: int
    rows: Rows
    delimiter: str
    """Empty for a spreadsheet, whose cells may be numbers and dates as well as text."""
    form: str
    """How the file was read, in words."""
    above: list[tuple[int, Sequence[Any]]]
    """The rows before the header that hold anything."""
    header_cells: Sequence[Any]
    """The header as it was found, for a layout in which it may be a row like the others."""


Score = Callable[[list[str]], int]


def open_sheet(path: PathLike, score: Score, encoding: str | None, sheet: str | None) -> Sheet | None:
    """The table whose header is the row that `score` rates highest; `None` if it rates every row 0."""
    data = read_bytes(path, _MOST_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(path, data, score, sheet)
    encoding = encoding or unicode_encoding(data) or guess_encoding(data)
    text = decode(data, path, encoding)
    found: list[tuple[int, Sheet]] = []
    for delimiter, name in _DELIMITERS.items():
        form = f"{encoding.removesuffix('-sig')} text, separated by {name}"
        rows = _text_rows(text, delimiter, path)
        # Spaces also part the words of a title, so they are the last resort.
        if not (delimiter == " " and any(rating > 1 for rating, _ in found)):
            found.append(_under_header(rows, score, delimiter, form))
    if found[-1][1].delimiter == " " and re.search(r"[,;|\t]\S", " ".join(found[-1][1].header)):
        found.pop()
    rating, best = max(found, key=lambda pair: (pair[0], len(pair[1].header) if pair[1].delimiter != " " else 0))
    return best if rating else None


def _text_rows(text: str, delimiter: str, path: PathLike) -> Rows:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A stray quote would swallow the rows after it, where a real note of several lines has no such rows in it.
            if reader.line_num > line and any(_swallows_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error("a quoted cell runs over later rows")
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{path}: line {line} cannot be read ({error}). Close or remove its quotation mark (").'
        ) from None


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    return any(line.count(delimiter) >= max(width - 1, 1) and re.search(r"\d", line) for line in cell.split("\n")[1:])


def _under_header(rows: Rows, score: Score, delimiter: str, form: str) -> tuple[int, Sheet]:
    head: list[tuple[int, Sequence[Any]]] = []
    try:
        head.extend(itertools.islice(rows, _HEADER_WITHIN))
    except InputError as error:
        # It matters only if this turns out to be the right delimiter.
        rows = _raising(error)
    titles = [[text_of(cell) for cell in cells] for _, cells in head] or [[]]
    ratings = list(map(score, titles))
    place = ratings.index(max(ratings))
    line, cells = head[place] if head else (1, [])
    above = [row for row, texts in zip(head[:place], titles, strict=False) if any(texts)]
    below = itertools.chain(head[place + 1 :], rows)
    return ratings[place], Sheet(titles[place], line, below, delimiter, form, above, cells)


def _raising(error: InputError) -> Rows:
    yield from ()
    raise error


def _from_workbook(path: PathLike, data: bytes, score: Score, wanted: str | None) -> Sheet | None:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        data, emptied = without_scattered_sheets(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: has no sheet '{wanted}'. {suggestion(wanted, book.sheet_names)}")
        names = book.sheet_names if wanted is None else [wanted]
        scattered = scattered_sheets(data, names) | {name: emptied[name] for name in names if name in emptied}
        found = {}
        for name in (name for name in names if name not in scattered):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            found[name] = _under_header(enumerate(cells, 1), score, "", f"sheet '{name}'")
    except (CalamineError, *UNREADABLE) as error:
        raise InputError(f"{path}: cannot be read as a spreadsheet ({error}). Save it again as .xlsx or CSV.") from None
    top = max((rating for rating, _ in found.values()), default=0)
    names = [name for name, (rating, _) in found.items() if rating == top]
    for name, extent in scattered.items():
        trouble = f"{path}: the sheet '{name}' has a few cells spread over {extent}, too wide an area to read."
        if not top:
            raise InputError(f"{trouble} Delete the stray cells, or save the table as CSV.")
        warnings.warn(Note(f"{trouble} It was left out."), stacklevel=2)
    if top and len(names) > 1:
        raise InputError(f"{path}: the sheets {', '.join(names)} all look like logs. Choose one with --sheet.")
    return found[names[0]][1] if top else None
