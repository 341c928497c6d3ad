"""Single cells, and columns of them as codes."""

import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.logs import vocabulary as words
from pmsim.logs.time_intervals import Places


class BadCell(Exception):
    """The cell at `index` cannot be read. The message says why, and what to do."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def text_of(cell: Any) -> str:
    """A cell as trimmed text. A spreadsheet holds the whole number 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).replace("\ufeff", "").replace("\u200b", "").split())


def tidy(cell: Any) -> str:
    """A number or a date as text in plain characters, without the apostrophe that makes it text in a spreadsheet."""
    if isinstance(cell, str) and cell.isascii():
        return cell.strip().removeprefix("'")
    return unicodedata.normalize("NFKC", text_of(cell)).replace("−", "-").removeprefix("'")


def name_key(cell: Any) -> str:
    """What two spellings of one name have in common. It is empty if the cell names nothing."""
    key = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return "" if key in words.NOTHING or not key.strip("-–—?") else key


def is_blank(cell: Any) -> bool:
    return not name_key(cell)


def encode(cells: Iterable[Any]) -> tuple[Places, list[Any]]:
    """Each cell's place among the distinct ones, and those in the order of their first appearance."""
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(cell, len(places)) for cell in cells], dtype=np.intp)
    return codes, list(places)


def encode_names(cells: Iterable[Any]) -> tuple[Places, list[str]]:
    """As `encode`, with the spellings of a name as one, under the first of them. A blank has the code −1."""
    codes, spellings = encode(cells)
    places: dict[str, int] = {}
    names: list[str] = []
    merged = []
    for spelling in spellings:
        key = name_key(spelling)
        if key and key not in places:
            places[key] = len(names)
            names.append(text_of(spelling))
        merged.append(places.get(key, -1))
    return np.array(merged, dtype=np.intp)[codes], names


def first_true(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None
