"""Reading a column of numbers, with one decimal mark for all its cells."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pmsim.errors import brief
from pmsim.logs.arrays import Vector
from pmsim.logs.parsing.cells import BadCell, first_true, normalised_text
from pmsim.logs.questions import Guess

_CURRENCY = re.compile(r"(?:\b[A-Z]{1,2})?[$€£¥₹]|(?<![A-Za-z])(?:[A-Z]{3}|kr\.?|zł)(?![A-Za-z])")


def _pattern(decimal: str) -> re.Pattern[str]:
    groups, point = re.escape(",.".replace(decimal, "")) + " '’", re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d\d)*(?:[{groups}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBER = {decimal: _pattern(decimal) for decimal in ".,"}
_TO_PYTHON = {mark: str.maketrans({mark: ".", **dict.fromkeys(",.".replace(mark, "") + " '’")}) for mark in ".,"}


def looks_like_number(cell: Any) -> bool:
    text = normalised_text(cell)
    return any(number.fullmatch(text) for number in _NUMBER.values())


def without_currency(cell: Any) -> Any:
    """Strip the currency from a sum of money, and write a credit such as (20) or 20- as -20."""
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return cell
    text = _CURRENCY.sub("", normalised_text(cell)).strip()
    return re.sub(r"^\((.*)\)$|^(.+)-$|^- (.*)", r"-\1\2\3", text)


def lenient_numbers(cells: Sequence[Any]) -> Vector:
    """Read numbers with the decimal mark that fits most cells. Any other cell gives NaN, and is not an error."""
    texts = [normalised_text(cell) for cell in cells]
    mark = max(".,", key=lambda mark: sum(bool(_NUMBER[mark].fullmatch(text)) for text in texts))
    values = np.array([_value(text, mark) if _NUMBER[mark].fullmatch(text) else math.nan for text in texts])
    return np.where(abs(values) < 1e100, values, math.nan)


def _value(text: str, mark: str) -> float:
    return float(text.translate(_TO_PYTHON[mark]))


def read_numbers(cells: Sequence[Any], what: str, delimiter: str, decimal: str | None) -> tuple[Vector, str]:
    """Returns the numbers, with NaN for an empty cell, and a remark if the decimal mark had to be assumed.

    `what` names the column's role in messages. Raises `BadCell` for a cell that cannot be read.
    """
    texts = ["" if type(cell) in (int, float) else normalised_text(cell) for cell in cells]
    marks = _marks_that_fit(texts, what, decimal or ".,")
    remark = _assume_decimal_point(texts, what, delimiter) if len(marks) > 1 else ""
    values = np.array(
        [_value(text, marks[0]) if text else _numeric_cell(cell) for text, cell in zip(texts, cells, strict=True)]
    )
    is_extreme = (abs(values) >= 1e100) | ((abs(values) < 1e-50) & (values != 0))
    if (index := first_true(is_extreme)) is not None:
        message = f"the {what} {brief(cells[index])} is too large or too small. Correct it, or change the unit."
        raise BadCell(index, message, is_extreme)
    return values, remark


def _numeric_cell(cell: Any) -> float:
    """The value of a cell that a spreadsheet holds as a number, or NaN for an empty cell."""
    return math.nan if isinstance(cell, str) else float(min(max(cell, -1e101), 1e101))


def _marks_that_fit(texts: list[str], what: str, marks: str) -> list[str]:
    misfits = {}
    for mark in marks:
        fits = _NUMBER[mark].fullmatch
        misfits[mark] = next((index for index, text in enumerate(texts) if text and not fits(text)), -1)
    if -1 in misfits.values():
        return [mark for mark, misfit in misfits.items() if misfit == -1]
    is_text = np.array([bool(text) and not looks_like_number(text) for text in texts])
    if (index := first_true(is_text)) is not None:
        message = f"the {what} {brief(texts[index])} is not a number. Give a plain number, or remove the row."
        raise BadCell(index, message, is_text)
    index = max(misfits.values())
    raise BadCell(
        index, f"the {what} {brief(texts[index])} has a different decimal mark from the rest. Use one throughout."
    )


def _assume_decimal_point(texts: list[str], what: str, delimiter: str) -> str:
    """Choose the decimal point when both marks fit every cell, and return a remark that says so.

    Raises `BadCell` if the file's delimiter makes a decimal comma plausible.
    """
    index = next((index for index, text in enumerate(texts) if "." in text or "," in text), None)
    if index is None:
        return ""
    text = texts[index]
    if delimiter == ";" or ("," in text and delimiter != ","):
        raise BadCell(
            index,
            f"the {what} '{text}' may have a decimal mark or a thousands separator. Say which with --decimal . or"
            " --decimal ,",
            guesses=[Guess("such files mostly have a decimal comma", decimal=",")],
        )
    return f"The {what} '{text}' and others like it were read with a decimal point; --decimal , gives a decimal comma."
