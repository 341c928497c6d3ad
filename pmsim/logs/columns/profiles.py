"""Profiles of the unused columns, which give the evidence of what those columns hold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.columns.roles import Roles
from pmsim.logs.files.grid import Column
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import encode_names
from pmsim.logs.parsing.dates import DAY, DateColumn
from pmsim.logs.parsing.numbers import lenient_numbers, looks_like_number, without_currency
from pmsim.logs.reading_notes import ReadingNotes

_MOST_ROWS = 20_000
_NEARLY_ALL = 0.9


def sample_rows(units: Indices) -> Indices:
    """The indices of the rows to profile: the first 20,000 in order of unit, and within a unit as in the file."""
    return units.argsort(kind="stable")[:_MOST_ROWS]


class ColumnProfile:
    """One unused column in the sampled rows, with tests of how its values relate to the units.

    `codes` numbers each cell among the distinct `names`, with −1 for a blank. `values` holds the cells as numbers or
    dates, with NaN where they are neither, and `known` marks those that are not NaN.
    """

    def __init__(self, column: Column, rows: Indices, units: Indices, *, is_dated: bool, order: str | None) -> None:
        every_cell = column.cells()
        cells = [every_cell[row] for row in rows.tolist()]
        self.column, self.name, self._rows, self._units = column, column.name, rows, units[rows]
        self.codes, self.names = encode_names(cells)
        self.is_dated = is_dated
        self.is_numeric = not is_dated and column.mostly(lambda cell: looks_like_number(without_currency(cell)))
        self.values = np.full(len(rows), np.nan)
        if is_dated:
            dates = DateColumn(cells)
            readings = [dates.read_leniently(each) for each in ([order] if order else dates.possible_orders())]
            self.values = min(readings, key=lambda values: int((np.diff(values) < 0).sum()))
        elif self.is_numeric:
            self.values = lenient_numbers(cells)
        self.known = ~np.isnan(self.values)

    def hints_at(self, *roles: str) -> bool:
        return any(vocabulary.hints_at(self.name, role) for role in roles)

    def is_something_else(self) -> bool:
        """Whether its title explains its numbers in a way that has no role, as a priority or a crew's size."""
        return self.hints_at("something else")

    def has_unambiguous_title(self, role: str) -> bool:
        return vocabulary.split_title(self.name)[0] in vocabulary.UNAMBIGUOUS_TITLES[role]

    def has_numbers_for(self, role: str) -> bool:
        """Whether it holds numbers that could have this role, and that do not merely number the rows."""
        return self.is_numeric and (self.hints_at(role) or not self.is_row_index())

    def names_in(self, rows: Mask) -> list[str]:
        """The distinct values in these rows, with "" for a blank."""
        return [self.names[code] if code >= 0 else "" for code in np.unique(self.codes[rows]).tolist()]

    def _count_unit_name_pairs(self) -> int:
        named = self.codes >= 0
        return len(np.unique(self._units[named] * (len(self.names) + 1) + self.codes[named]))

    def is_constant_within_units(self) -> bool:
        """Whether no unit has two different values."""
        return self._count_unit_name_pairs() == len(np.unique(self._units[self.codes >= 0]))

    def is_nested_in_units(self) -> bool:
        """Whether no value occurs in two units."""
        return self._count_unit_name_pairs() == len(self.names)

    def repeats(self) -> bool:
        """Whether the values repeat, so that there are at most 7 distinct ones to every 10 filled cells."""
        return len(self.names) <= 0.7 * int((self.codes >= 0).sum())

    def is_row_index(self) -> bool:
        """Whether the values are consecutive numbers, or many whole numbers that rise down the file."""
        values = self.values[self._rows.argsort()]
        if not self.is_numeric or len(values) < 3:
            return False
        steps = np.diff(values if len(values) < 8 else np.sort(values))
        return bool(
            (steps == 1).all() or (len(values) >= 8 and (np.diff(values) >= 1).all() and (values % 1 == 0).all())
        )

    def has_one_time_per_name(self, times: Vector) -> bool:
        """Whether the rows that share a value also share a time, as the lines of a work order do."""
        named = self.codes >= 0
        return len(set(zip(self.codes[named].tolist(), times[named].tolist(), strict=True))) == len(self.names)

    def count_rises_and_falls(self, clock: Vector, values: Vector) -> tuple[int, int]:
        """Count how often `values` rise and fall between a unit's successive rows, in order of `clock`."""
        known = ~np.isnan(clock + values)
        units, clock, values = self._units[known], clock[known], values[known]
        order = np.lexsort((values, clock, units))
        steps = np.diff(values[order])[(np.diff(units[order]) == 0) & (np.diff(clock[order]) > 0)]
        return int((steps > 0).sum()), int((steps < 0).sum())


@dataclass
class LogSample:
    """The sampled rows of a log: their units, times and events, and the profiles of the unused columns."""

    roles: Roles
    form: LogFormat
    notes: ReadingNotes
    dated: bool
    """Whether the log's times are dates."""
    units: Indices
    times: Vector
    profiles: list[ColumnProfile]
    end: float = np.nan
    """The time given with --end, or NaN."""
    events: NDArray[np.int8] = field(init=False)
    """The event of each row. It is set after the unit and time columns have been checked."""

    def unused(self) -> list[ColumnProfile]:
        """The profiles of the columns that still have no role."""
        return [profile for profile in self.profiles if not self.roles.uses(profile.column)]

    def name_of(self, role: str) -> str:
        return self.roles.columns[role].name

    def dates_the_events(self, profile: ColumnProfile) -> bool:
        """Whether the column gives each event a date of its own."""
        return profile.is_dated and not profile.is_constant_within_units() and self.form.layout != "life"

    def is_another_date(self, profile: ColumnProfile) -> bool:
        """Whether, in a log of dates, the column gives the events dates that differ from their times."""
        differs = self.dated and profile.is_dated and not (profile.values == self.times)[profile.known].all()
        return differs and (profile.hints_at("finish") or not profile.is_constant_within_units())

    def comes_later(self, profile: ColumnProfile) -> bool:
        """Whether the column's dates nearly always follow the times. One with no clock times may be of the same day."""
        rest_of_day = 0 if (profile.values % DAY > 0).any() else DAY - 1
        return self.nearly_always(profile.values + rest_of_day, np.greater_equal)

    def could_name_units(self, profile: ColumnProfile) -> bool:
        """Whether the log has units, and the column has names or whole numbers that repeat as theirs do."""
        has_names = not profile.is_dated and profile.repeats() and not (profile.values[profile.known] % 1 > 0).any()
        return has_names and "unit" in self.roles.columns

    def has_one_row_per_unit(self) -> bool:
        return len(self.units) > 2 and not (np.diff(self.units) == 0).any()

    def could_hold_times(self, profile: ColumnProfile) -> bool:
        """Whether the column has dates in a log of dates, or numbers in a log of running times."""
        return profile.is_dated if self.dated else profile.is_numeric

    def nearly_always(self, values: Vector, compare: np.ufunc) -> bool:
        """Whether `compare(value, time)` holds in at least 90% of the rows in which both are known."""
        known = ~np.isnan(values + self.times)
        return bool(known.any() and compare(values, self.times)[known].mean() >= _NEARLY_ALL)
