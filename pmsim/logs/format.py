"""The options that tell the reader how to read a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.logs import vocabulary

Layout = Literal["long", "life", "rows", "columns"]
IGNORE = "ignore"


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a log, where the file itself is ambiguous. Each field is also a flag of `pmsim fit`.

    A field that ends in `_column` takes the title of a column, or "none" if the log has no such column.
    """

    unit_column: str | None = None
    """The column that names the unit. "Site+Asset" joins two columns."""
    time_column: str | None = None
    """The column of running times or dates."""
    event_column: str | None = None
    """The column that says what happened. With "none", every row is a failure."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """The meaning of values in the event column: failure, pm, replacement, start, end or ignore."""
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
    """The name of the workbook's sheet to read."""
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
        }
        return {role: title for role, title in given.items() if title}

    def check(self) -> None:
        """Raise `InputError` for an unknown choice, or for options that cannot be combined."""
        for key, value, choices in (
            *((f"code '{code}'", event, (*vocabulary.EVENTS, IGNORE)) for code, event in self.codes.items()),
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
