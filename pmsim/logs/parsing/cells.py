"""Cleaning the text of a cell, and encoding a column of cells as integers."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask
from pmsim.logs.questions import Guess


class BadCell(Exception):
    """Raised when the cell at `index` cannot be read. The message gives the reason and the remedy."""

    def __init__(self, index: int, message: str, alike: Mask | None = None, guesses: Sequence[Guess] = ()) -> None:
        """`alike` marks all the cells that are bad in the same way. Without it, the cell is only ambiguous."""
        super().__init__(message)
        self.index, self.alike, self.guesses = index, alike, guesses


def text_of(cell: Any) -> str:
    """A cell as text with its spaces trimmed. The float 7.0 gives "7", since spreadsheets hold integers as floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).replace("\ufeff", "").replace("\u200b", "").split())


def normalised_text(cell: Any) -> str:
    """The text of a number or a date in plain characters, without a spreadsheet's leading apostrophe."""
    if isinstance(cell, str) and cell.isascii():
        return cell.strip().removeprefix("'")
    return unicodedata.normalize("NFKC", text_of(cell)).replace("−", "-").removeprefix("'")


def name_key(cell: Any) -> str:
    """A key that is equal for two spellings of one name. It is empty for a blank or a missing value such as "n/a"."""
    key = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return "" if key in vocabulary.MISSING_VALUES or not key.strip("-–—?") else key


def is_blank(cell: Any) -> bool:
    return not name_key(cell)


def encode(cells: Iterable[Any]) -> tuple[Indices, list[Any]]:
    """Number the distinct cells in order of first appearance. Returns each cell's number, and the distinct cells."""
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(cell, len(places)) for cell in cells], dtype=np.intp)
    return codes, list(places)


def encode_names(cells: Iterable[Any]) -> tuple[Indices, list[str]]:
    """Like `encode`, but the spellings of a name share one number and the first spelling. A blank gets −1."""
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


def first_true(flags: Mask) -> int | None:
    """The index of the first true entry, or `None`."""
    return int(flags.argmax()) if flags.any() else None
