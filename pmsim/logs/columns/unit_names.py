"""Which unit, and which component, each row is about."""

import re

import numpy as np
from numpy.typing import NDArray

from pmsim.logs import vocabulary as words
from pmsim.logs.columns.roles import Roles
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names, first_true, text_of
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places

BLANK = -1


def read_units(roles: Roles, form: LogFormat, account: Account) -> tuple[Places, list[str]]:
    """Each row's place among the names."""
    grid, column = roles.grid, roles.columns.get("unit")
    if form.layout == "life":
        return np.arange(len(grid.lines)), [f"line {line}" for line in grid.lines.tolist()]
    if column is None:
        return np.zeros(len(grid.lines), dtype=np.intp), ["1"]
    cells = column.cells()
    units, names = encode_names(cells)
    if form.fill_down:
        is_empty = np.array(
            [unit == BLANK and not text_of(cell) for unit, cell in zip(units.tolist(), cells, strict=True)]
        )
        units = units[_row_above(is_empty)]
    row = first_true(units == BLANK)
    if row is not None:
        found = text_of(cells[row]).casefold()
        remedy = "give --fill-down if it is the one above" if row and not found else "name another --unit-column"
        raise grid.fault(row, f"the unit is {repr(found) if found else 'empty'}. Name it, remove the row, or {remedy}.")
    if len(names) == 1 and names[0].casefold() in words.TIME_UNITS and "unit" not in roles.settled:
        raise grid.fault(
            0, f"the unit is '{names[0]}' throughout, a unit of measure. Name the right column with --unit-column."
        )
    _doubt_twins(names, "units", account)
    return units, names


def read_components(roles: Roles, account: Account) -> tuple[Places, list[str]]:
    """Each row's place among the names, or `BLANK`."""
    column = roles.columns.get("component")
    if column is None:
        return np.full(len(roles.grid.lines), BLANK), []
    components, names = encode_names(column.cells())
    _doubt_twins(names, "components", account)
    return components, names


def filled_down(components: Places, units: Places, is_job: NDArray[np.bool_]) -> Places:
    """A job with no component gets the one above, if that row is of the same unit."""
    return components[_row_above((components == BLANK) & is_job & (np.diff(units, prepend=-1) == 0))]


def _row_above(is_blank: NDArray[np.bool_]) -> Places:
    """For each row, the last up to it that is not blank."""
    return np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))


def _doubt_twins(names: list[str], what: str, account: Account) -> None:
    """Such as P-07 and P7."""
    seen: dict[tuple[str, ...], str] = {}
    for name in names[:100_000]:
        parts = tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", re.sub(r"\.0$", "", name.casefold())))
        if parts and seen.setdefault(parts, name) != name:
            account.doubts.append(
                f"'{seen[parts]}' and '{name}' were read as two {what}. If they are one, spell them alike."
            )
            return
