"""Reading the unit and the component that each row names."""

import re

import numpy as np

from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask
from pmsim.logs.columns.ranked_columns import ranked_guesses
from pmsim.logs.columns.roles import Roles
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names, first_true, text_of
from pmsim.logs.questions import Guess
from pmsim.logs.reading_notes import ReadingNotes

BLANK = -1
"""The index given to a row that names no unit or no component."""


def read_units(roles: Roles, form: LogFormat, notes: ReadingNotes) -> tuple[Indices, list[str]]:
    """Returns the index of each row's unit, and the units' names. In a life table, each row is its own unit."""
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
        message = f"the unit is {repr(found) if found else 'empty'}. Name it, remove the row, or {remedy}."
        # Units that are named only once each, with blanks between, are the mark of a grouped report.
        if row and not found and not form.fill_down and (units != BLANK).sum() == len(names):
            raise grid.fault(row, message, Guess("each unit is named only once", fill_down=True))
        others = ranked_guesses("unit", roles.unused()) if "unit" not in roles.given_by_flag else []
        raise grid.bad_rows(np.flatnonzero(units == BLANK), "no unit", message, *others)
    if len(names) == 1 and names[0].casefold() in vocabulary.TIME_UNITS and "unit" not in roles.given_by_flag:
        raise grid.fault(
            0,
            f"the unit is '{names[0]}' throughout, a unit of measure. Name the right column with --unit-column.",
            *ranked_guesses("unit", roles.unused()),
            Guess("the rows may all be of one unit", unit_column="none"),
        )
    _warn_of_similar_names(names, "units", notes)
    return units, names


def read_components(roles: Roles, notes: ReadingNotes) -> tuple[Indices, list[str]]:
    """Returns the index of each row's component, or `BLANK`, and the components' names."""
    column = roles.columns.get("component")
    if column is None:
        return np.full(len(roles.grid.lines), BLANK), []
    components, names = encode_names(column.cells())
    _warn_of_similar_names(names, "components", notes)
    return components, names


def filled_down(components: Indices, units: Indices, is_job: Mask) -> Indices:
    """Give each job without a component that of the row above, if that row belongs to the same unit."""
    return components[_row_above((components == BLANK) & is_job & (np.diff(units, prepend=-1) == 0))]


def _row_above(is_blank: Mask) -> Indices:
    """For each row, the index of the nearest row at or above it that is not blank."""
    return np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))


def _warn_of_similar_names(names: list[str], what: str, notes: ReadingNotes) -> None:
    """Warn of the first two names that differ only in punctuation or leading zeros, such as P-07 and P7."""
    seen: dict[tuple[str, ...], str] = {}
    for name in names[:100_000]:
        parts = tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", re.sub(r"\.0$", "", name.casefold())))
        if parts and seen.setdefault(parts, name) != name:
            notes.warnings.append(
                f"'{seen[parts]}' and '{name}' were read as two {what}. If they are one, spell them alike."
            )
            return
