"""A look at the columns that are not used, beside those that are."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pmsim.logs.columns.roles import Roles
from pmsim.logs.files.grid import Column
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names
from pmsim.logs.parsing.dates import Dates
from pmsim.logs.parsing.numbers import looks_like_number, rough_numbers, without_currency
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Vector

_MOST_ROWS = 20_000
_NEARLY_ALL = 0.9


def rows_to_look_at(units: Places) -> Places:
    """All the rows of the first units, unit by unit and then as in the file."""
    return units.argsort(kind="stable")[:_MOST_ROWS]


class Glance:
    """The `values` of a column's dates or numbers in some rows, with NaN for the other cells, and `codes` for all."""

    def __init__(self, column: Column, rows: Places, units: Places, *, is_dated: bool, order: str | None) -> None:
        every_cell = column.cells()
        cells = [every_cell[row] for row in rows.tolist()]
        self.column, self.name, self._rows, self._units = column, column.name, rows, units[rows]
        self.codes, self.names = encode_names(cells)
        self.is_dated = is_dated
        self.is_numeric = not is_dated and column.mostly(lambda cell: looks_like_number(without_currency(cell)))
        self.values = np.full(len(rows), np.nan)
        if is_dated:
            dates = Dates(cells)
            readings = [dates.rough(each) for each in ([order] if order else dates.possible_orders())]
            self.values = min(readings, key=lambda values: int((np.diff(values) < 0).sum()))
        elif self.is_numeric:
            self.values = rough_numbers(cells)
        self.known = ~np.isnan(self.values)

    def _pairs(self) -> int:
        """How many different pairs of a unit and a name there are."""
        named = self.codes >= 0
        return len(np.unique(self._units[named] * (len(self.names) + 1) + self.codes[named]))

    def is_one_to_a_unit(self) -> bool:
        return self._pairs() == len(np.unique(self._units[self.codes >= 0]))

    def lies_within_units(self) -> bool:
        """Whether no name comes in two units."""
        return self._pairs() == len(self.names)

    def repeats(self) -> bool:
        return len(self.names) <= 0.7 * int((self.codes >= 0).sum())

    def numbers_the_rows(self) -> bool:
        """Whether it is like an index: a run of whole numbers, or many that rise down the file."""
        values = self.values[self._rows.argsort()]
        if not self.is_numeric or len(values) < 3:
            return False
        steps = np.diff(values if len(values) < 8 else np.sort(values))
        return bool(
            (steps == 1).all() or (len(values) >= 8 and (np.diff(values) >= 1).all() and (values % 1 == 0).all())
        )

    def is_one_time_each(self, times: Vector) -> bool:
        """Whether all the rows with one name have one time, as the lines of a work order do."""
        named = self.codes >= 0
        return len(set(zip(self.codes[named].tolist(), times[named].tolist(), strict=True))) == len(self.names)

    def moves_as(self, clock: Vector, values: Vector) -> tuple[int, int]:
        """How often `values` rise, and fall, from one row of a unit to its next by the `clock`."""
        known = ~np.isnan(clock + values)
        units, clock, values = self._units[known], clock[known], values[known]
        order = np.lexsort((values, clock, units))
        steps = np.diff(values[order])[(np.diff(units[order]) == 0) & (np.diff(clock[order]) > 0)]
        return int((steps > 0).sum()), int((steps < 0).sum())


@dataclass
class View:
    """What has been read so far, in the rows that are looked at."""

    roles: Roles
    form: LogFormat
    account: Account
    dated: bool
    units: Places
    times: Vector
    glances: list[Glance]
    end: float = np.nan
    """The time of --end."""
    events: NDArray[np.int8] = field(init=False)
    """They are read once the unit and the time have been checked."""

    def unused(self) -> list[Glance]:
        return [glance for glance in self.glances if not self.roles.uses(glance.column)]

    def has_one_row_to_a_unit(self) -> bool:
        return len(self.units) > 2 and not (np.diff(self.units) == 0).any()

    def is_like_the_time(self, glance: Glance) -> bool:
        return glance.is_dated if self.dated else glance.is_numeric

    def nearly_always(self, values: Vector, compare: np.ufunc) -> bool:
        """Whether the values compare so with the times, in the rows in which both are known."""
        known = ~np.isnan(values + self.times)
        return bool(known.any() and compare(values, self.times)[known].mean() >= _NEARLY_ALL)
