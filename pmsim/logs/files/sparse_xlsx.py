"""Finding the sheets of an .xlsx file that are huge and nearly empty.

The spreadsheet library holds a sheet as a full grid, so one stray cell far from the others could use all memory.
"""

import io
import re
import zlib
from collections.abc import Collection
from typing import IO
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

UNREADABLE = (BadZipFile, ElementTree.ParseError, ExpatError, EOFError, KeyError, zlib.error)
"""The exceptions that scanning a damaged workbook can raise."""
_ALWAYS_READ = 5_000_000
_MOST_BLANKS_PER_CELL = 20
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")


def is_sparse(columns: int, rows: int, filled: int) -> bool:
    """Whether a grid of this size is huge and nearly empty."""
    return columns * rows > max(_ALWAYS_READ, _MOST_BLANKS_PER_CELL * filled)


def sparse_sheets(data: bytes, names: Collection[str]) -> dict[str, str]:
    """Map each of the named sheets that is huge and nearly empty to its range, such as A1:ZZ900000."""
    if not data.startswith(b"PK"):
        return {}
    with ZipFile(io.BytesIO(data)) as archive:
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
        targets = {link.get("Id"): link.get("Target", "").lower().lstrip("/").removeprefix("xl/") for link in links}
        sparse = {}
        for sheet in ElementTree.fromstring(archive.read(members["xl/workbook.xml"])).iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if name in names:
                with archive.open(members[f"xl/{targets[link]}"]) as file:
                    column, row, filled = _extent(file)
                if is_sparse(_column_number(column), row, filled):
                    sparse[name] = f"A1:{column}{row}"
    return sparse


def _extent(file: IO[bytes]) -> tuple[str, int, int]:
    """Scan a sheet's XML for its last filled column, its last filled row, and its number of filled cells."""
    columns, row, filled, rest = {b"A"}, 0, 0, b""
    while chunk := file.read(2**22):
        text, bracket, unfinished = (rest + chunk).rpartition(b"<")
        rest = bracket + unfinished[:1000]
        cells = _FILLED_CELL.findall(text)
        columns.update(letters for letters, _ in cells)
        row = max([row, *(int(digits) for _, digits in cells)])
        filled += len(cells)
    return max((letters.decode().upper() for letters in columns), key=_column_number), row, filled


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def column_letters(number: int) -> str:
    """The letters of a column numbered from 1: A to Z, then AA."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)
