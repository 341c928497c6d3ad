"""The options that tell the reader how to read a log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.logs import vocabulary

Layout = Literal["long", "life", "rows", "columns"]
IGNORE = "ignore"
FAILED_BY = "failed_by"
"""The event of a failure that is known only to have happened by its row's time."""


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a log, where the file itself is ambiguous. Each field is also a flag of `pmsim fit`.

    A field that ends in `_column` takes the title of a column, or "none" if the log has no such column. "A|B" takes
    whichever of two titles a sheet or a file has.
    """

    unit_column: str | None = None
    """The column that names the unit. "Site+Asset" joins two columns."""
    time_column: str | None = None
    """The column of running times or dates. "Date+Time" or "Year+Month+Day" joins several."""
    event_column: str | None = None
    """The column that says what happened. With "none", every row is a failure."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """The meaning of values in the event column: failure, failed_by, pm, replacement, start, end or ignore."""
    component: str | None = None
    """The one component to fit."""
    component_column: str | None = None
    """The column that names the component."""
    blank_component: Literal["ignore", "count"] | None = None
    """Whether to ignore or to count a failure that names no component."""
    gaps: bool = False
    """Whether each time is measured from the unit's previous row, and not from when it was new."""
    start: str | float | None = None
    """The start of observation, or "first" for each unit's first row."""
    end: str | float | None = None
    """The end of observation, or "last" for each unit's last row."""
    time_unit: str | None = None
    """The unit of time of the results if the log has dates, days by default. Otherwise it is only a label."""
    date_order: str | None = None
    """"dmy" if dates have the day first, or "mdy" if they have the month first."""
    decimal: str | None = None
    """The decimal mark, "." or ","."""
    encoding: str | None = None
    """The encoding of a text file. By default it is detected."""
    sheet: str | None = None
    """The name of the workbook's sheet to read. "A+B" joins two."""
    pm_log: PathLike | None = None
    """A second file, whose rows are PMs."""
    layout: Layout | None = None
    """"long" has a row per event, "life" a row per item, "rows" a row per unit, and "columns" a column per unit."""
    count_column: str | None = None
    """The column that says how many failures, or in a life table how many items, a row stands for."""
    entry_column: str | None = None
    """The column with the unit's age, or the date, at the start of observation."""
    new_column: str | None = None
    """The column with the date when the unit was new."""
    end_column: str | None = None
    """The column with the end of the unit's observation."""
    finish_column: str | None = None
    """The column with the time when the job was finished."""
    duration_column: str | None = None
    """The column with the duration of the job."""
    duration_unit: str | None = None
    """The unit of time of `duration_column`, if its title does not name one."""
    cost_column: str | None = None
    """The column with the cost of the job."""
    fill_down: bool = False
    """Whether a row with no unit belongs to the unit in the row above."""
    units: PathLike | None = None
    """The asset register, as a sheet of the workbook or a file. It adds the units that have no row in the log."""
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """By a column's title, the value or values that a row must have to be read."""
    skip_bad_rows: bool = False
    """Whether rows that cannot be read are left out, and counted."""
    since_column: str | None = None
    """The column with the last time at which a failed item was seen sound. It failed between then and its time."""
    level_column: str | None = None
    """The column of wear readings. Each row is then a reading, and the fit is of a degradation process."""
    limit: float | None = None
    """The reading of wear at which a unit has failed."""

    @property
    def has_levels(self) -> bool:
        return (self.level_column or "none") != "none"

    def titles(self) -> dict[str, str]:
        """The column titles that the user gave, by role."""
        given = {
            "unit": self.unit_column,
            "time": self.time_column,
            "event": self.event_column,
            "component": self.component_column,
            "count": self.count_column,
            "entry": self.entry_column,
            "new": self.new_column,
            "end": self.end_column,
            "finish": self.finish_column,
            "duration": self.duration_column,
            "cost": self.cost_column,
            "since": self.since_column,
            "level": self.level_column,
        }
        return {role: title for role, title in given.items() if title}

    def check(self) -> None:
        """Raise `InputError` for an unknown choice, or for options that cannot be combined."""
        for key, value, choices in (
            *((f"code '{code}'", event, (*vocabulary.EVENTS, FAILED_BY, IGNORE)) for code, event in self.codes.items()),
            ("date_order", self.date_order or "dmy", ("dmy", "mdy")),
            ("decimal", self.decimal or ".", (".", ",")),
            ("layout", self.layout or "long", get_args(Layout)),
            ("blank_component", self.blank_component or "count", ("ignore", "count")),
            ("duration_unit", vocabulary.time_unit(self.duration_unit or "h"), vocabulary.SECONDS),
        ):
            if value not in choices:
                raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, choices)}")
        if (self.finish_column or "none") != "none" and (self.duration_column or "none") != "none":
            raise InputError("finish_column and duration_column: both give the time of a job. Leave one out.")
        if self.layout == "life" and (self.gaps or self.pm_log):
            raise InputError("layout: in a life table each row is a whole life. Leave out --gaps and --pm-log.")
        if self.layout == "life" and self.units:
            raise InputError("units: a life table has a row for every item. Add those that never failed as rows.")
        if self.gaps and (self.since_column or "none") != "none":
            raise InputError("since_column: needs times since new, and not --gaps. Add the gaps up.")
        if self.limit is not None and not (
            self.has_levels and isinstance(self.limit, Real) and abs(self.limit) < 1e100
        ):
            raise InputError(f"limit: is {brief(self.limit)}. Give a finite reading of wear, and its --level-column.")
        if self.has_levels and (self.layout not in (None, "long") or self.component or self.since_column):
            raise InputError(
                "level_column: needs a row for each reading. Leave out --layout, --since-column and --component;"
                " --where chooses rows."
            )
        for title, values in self.where.items():
            if not (isinstance(values, Sequence) and all(isinstance(value, str) for value in values)):
                raise InputError(f"where: has {brief(values)} for '{title}'. Give text, or a list of texts.")
