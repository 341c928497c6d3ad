"""What a user can say about a log that the log itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.logs import vocabulary as words

Layout = Literal["long", "life", "rows", "columns"]
IGNORE = "ignore"


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a log, where the file does not say. Each field is a flag of `pmsim fit`.

    A column is given by its title, or as "none" if the log has no such column.
    """

    unit_column: str | None = None
    time_column: str | None = None
    event_column: str | None = None
    """With "none", every row is a failure."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """From a value of the event column to failure, pm, replacement, start, end or ignore."""
    component: str | None = None
    component_column: str | None = None
    blank_component: Literal["ignore", "count"] | None = None
    """What to do with a failure that names no component."""
    gaps: bool = False
    """Each time is that since the unit's previous row."""
    start: str | float | None = None
    """The start of observation, or "first" for each unit's first row."""
    end: str | float | None = None
    """The end of observation, or "last" for each unit's last row."""
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    pm_log: PathLike | None = None
    """A second file, whose rows are PMs."""
    layout: Layout | None = None
    """A row to an event (long, the default), a row to an item's life, a row to a unit, or a column to a unit."""
    count_column: str | None = None
    """How many failures, or in a life table how many items, a row stands for."""
    entry_column: str | None = None
    """The age when watching began."""
    new_column: str | None = None
    """The date when the unit was new."""
    end_column: str | None = None
    """When watching ended."""
    finish_column: str | None = None
    """When the job was finished."""
    duration_column: str | None = None
    duration_unit: str | None = None
    """That of `duration_column`, if its title does not say."""
    cost_column: str | None = None
    fill_down: bool = False
    """A blank unit is the one above it."""

    def titles(self) -> dict[str, str]:
        """The titles that were given, by role."""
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
        for key, value, choices in (
            *((f"code '{code}'", event, (*words.EVENTS, IGNORE)) for code, event in self.codes.items()),
            ("date_order", self.date_order or "dmy", ("dmy", "mdy")),
            ("decimal", self.decimal or ".", (".", ",")),
            ("layout", self.layout or "long", get_args(Layout)),
            ("blank_component", self.blank_component or "count", ("ignore", "count")),
            ("duration_unit", words.time_unit(self.duration_unit or "h"), words.SECONDS),
        ):
            if value not in choices:
                raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, choices)}")
        if (self.finish_column or "none") != "none" and (self.duration_column or "none") != "none":
            raise InputError("finish_column and duration_column: both give the time of a job. Leave one out.")
        if self.layout == "life" and (self.gaps or self.pm_log):
            raise InputError("layout: in a life table each row is a whole life. Leave out --gaps and --pm-log.")
