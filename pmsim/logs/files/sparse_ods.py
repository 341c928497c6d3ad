"""Emptying the sheets of an .ods file that are huge and nearly empty.

The spreadsheet library lays out every sheet of such a file on opening it, so leaving a sheet unread is not enough.
"""

import io
from dataclasses import dataclass
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from pmsim.logs.files.sparse_xlsx import column_letters, is_sparse

_CONTENT = "content.xml"
_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns:office:1.0 "
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")


@dataclass
class _Extent:
    """A sheet's last filled column and row, its number of filled cells, and its byte range in the XML."""

    name: str
    columns: int = 0
    rows: int = 0
    filled: int = 0
    start: int = 0
    end: int = 0


class _Scan:
    """One pass through the XML that measures each sheet. One row or cell there may stand for many equal ones."""

    def __init__(self, content: IO[bytes]) -> None:
        self.sheets: list[_Extent] = []
        self._row = self._column = self._depth = 0
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.ParseFile(content)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth and not self.sheets[-1].start:
            self.sheets[-1].start = self._parser.CurrentByteIndex
        if tag == f"{_TABLE}table":
            self._depth += 1
            if self._depth == 1:
                self.sheets.append(_Extent(attributes.get(f"{_TABLE}name", "")))
                self._row = 0
        elif self._depth and tag == f"{_TABLE}table-row":
            self._row, self._column = self._row + _repeats(attributes, "rows"), 0
        elif self._depth and tag in _CELLS:
            self._column += _repeats(attributes, "columns")
            if any(key.startswith(_OFFICE) or key == f"{_TABLE}formula" for key in attributes):
                sheet = self.sheets[-1]
                sheet.columns, sheet.rows, sheet.filled = max(sheet.columns, self._column), self._row, sheet.filled + 1

    def _end(self, tag: str) -> None:
        if tag == f"{_TABLE}table":
            self._depth -= 1
            self.sheets[-1].end = self._parser.CurrentByteIndex


def _repeats(attributes: dict[str, str], of: str) -> int:
    """How many rows or columns an element stands for. A malformed count is left for the library to refuse."""
    count = attributes.get(f"{_TABLE}number-{of}-repeated", "").strip()
    return int(count[:18]) if count.isdecimal() else 1


def without_sparse_sheets(data: bytes) -> tuple[bytes, dict[str, str]]:
    """Returns the file with its sparse sheets emptied, and the range of each. Other formats are unchanged."""
    if not data.startswith(b"PK"):
        return data, {}
    with ZipFile(io.BytesIO(data)) as archive:
        if _CONTENT not in archive.namelist():
            return data, {}
        with archive.open(_CONTENT) as file:
            sparse = [each for each in _Scan(file).sheets if is_sparse(each.columns, each.rows, each.filled)]
        if not sparse:
            return data, {}
        content = archive.read(_CONTENT)
        for sheet in reversed(sparse):
            content = content[: sheet.start] + content[sheet.end :]
        with ZipFile(emptied := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, content if name == _CONTENT else archive.read(name))
    return emptied.getvalue(), {each.name: f"A1:{column_letters(each.columns)}{each.rows}" for each in sparse}
