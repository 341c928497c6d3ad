"""Parsing one file of a log: finding its columns, checking their roles, and reading them into arrays."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError, suggestion
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.columns import main_roles, optional_roles
from pmsim.logs.columns.candidates import settle_candidates
from pmsim.logs.columns.event_codes import IGNORED, EventColumn
from pmsim.logs.columns.profiles import ColumnProfile, LogSample, sample_rows
from pmsim.logs.columns.ranked_columns import ranked_guesses
from pmsim.logs.columns.roles import Roles, find_roles, require
from pmsim.logs.columns.row_checks import check_events, check_times
from pmsim.logs.columns.total_rows import check_for_total_rows
from pmsim.logs.columns.unit_names import BLANK, filled_down, read_components, read_units
from pmsim.logs.columns.values import ValueReader, is_duration_text
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.files.layouts import long_grid
from pmsim.logs.files.sheets import Sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.log import END, FAILURE, PM, START
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.parsing.dates import looks_like_clock
from pmsim.logs.questions import Guess
from pmsim.logs.reading_notes import ReadingNotes


@dataclass
class ParsedFile:
    """One file's columns as arrays, in the file's order. Dates are seconds since 1970, and a blank is NaN."""

    grid: Grid
    dated: bool
    """Whether the times are dates, and not running times."""
    time_unit: str
    """The unit of time in which results are given."""
    units: Indices
    unit_names: list[str]
    components: Indices
    component_names: list[str]
    times: Vector
    events: NDArray[np.int8]
    limits: tuple[float, float]
    """The times given with --start and --end, or NaN."""
    optional: dict[str, Vector] = field(default_factory=dict)
    """The optional columns by role: count, cost, new, entry, start, end, finish and duration.

    All but the first two are in the unit of `times`. An entry column that holds dates is stored as "start".
    "since" is NaN for a failure at a known time, and −inf for one with no earlier inspection. "level" has readings.
    """
    other_units: list[Guess] = field(default_factory=list)
    """The other columns that could hold the unit."""
    lists_pms: bool = False
    """Whether it is the second file, whose rows are PMs."""

    @property
    def unit_size(self) -> float:
        """The length of one `time_unit`, in the unit of `times`."""
        return vocabulary.SECONDS[self.time_unit] if self.dated else 1.0


def parse_file(sheet: Sheet, form: LogFormat, notes: ReadingNotes, first: ParsedFile | None = None) -> ParsedFile:
    """Parse one table of a log, or the file of PMs if the log's `first` table is given."""
    grid, form = long_grid(sheet, form, notes)
    sought = [] if form.component is None else [form.component]
    sought = first.component_names if first else sought
    roles = find_roles(grid, form, set(map(name_key, sought)), is_second=first is not None)
    values = ValueReader(grid, form, notes)
    units, unit_names = read_units(roles, form, notes)
    times, dated = _read_times(roles, values)

    rows = sample_rows(units)
    profiles = [
        ColumnProfile(column, rows, units, is_dated=values.holds_dates(column), order=values.date_order)
        for column in roles.unused()[:200]
    ]
    sample = LogSample(roles, form, notes, dated, units[rows], times[rows], profiles)
    if not dated:
        check_for_total_rows(grid, units, times, notes)
    check_times(sample)
    settle_candidates(sample, main_roles.BEFORE_EVENTS)

    components, component_names = read_components(roles, notes)
    wanted = _rows_wanted(grid, form, components, component_names, may_lack=first is not None)
    # Any component's job stops the clock, so then every row needs a meaning.
    wanted |= "finish" in roles.columns or "duration" in roles.columns
    is_failed_by = np.zeros(len(times), dtype=bool)
    if "event" in roles.columns:
        column = EventColumn(roles, form, wanted)
        events, is_failed_by = column.read(units, times, notes), column.is_failed_by
    else:
        events = np.full(len(times), PM if first else IGNORED if "level" in roles.columns else FAILURE, dtype=np.int8)
    notes.leave_out(((events == IGNORED) & wanted).sum() * ("level" not in roles.columns), "ignored by --code")
    if form.fill_down and component_names and form.blank_component is None:
        components = filled_down(components, units, events < START)
    limits = values.limit("start", form.start, dated=dated), values.limit("end", form.end, dated=dated)
    sample.events, sample.end = events[rows], limits[1]
    check_events(sample)
    settle_candidates(sample, (*optional_roles.FINDERS, *main_roles.AFTER_EVENTS))
    _note_missing_roles(roles, form, notes, is_second=first is not None)

    time_unit = first.time_unit if first else _time_unit(roles.columns["time"], form, notes, dated=dated)
    file = ParsedFile(grid, dated, time_unit, units, unit_names, components, component_names, times, events, limits)
    file.lists_pms = first is not None
    read_optional_columns(file, roles, values, form, notes)
    if "since" in file.optional or is_failed_by.any():
        _read_censoring(file, is_failed_by, "event" in roles.columns, notes)
    file.other_units = ranked_guesses("unit", roles.unused()[:200]) if "unit" not in roles.given_by_flag else []
    note_columns(roles, sheet.description, notes)
    # Only the line numbers are needed from here on, and the cells take most of the memory.
    grid.columns = []
    return file


def _read_times(roles: Roles, values: ValueReader) -> tuple[Vector, bool]:
    """Returns the times, and whether they are dates."""
    column = roles.columns["time"]
    days = [other for other in roles.unused() if vocabulary.split_title(other.title)[0] in vocabulary.DATES]
    if days and column.mostly(looks_like_clock):
        roles.columns["time"], roles.columns["time of day"] = days[0], column
    elif not values.holds_dates(column):
        return values.numbers(column, "time"), False
    elif "finish" in roles.columns:
        _add_clock(roles, values, "time")
        _add_clock(roles, values, "finish")
    return values.dates(roles.columns["time"], "time", roles.columns.get("time of day")), True


def _add_clock(roles: Roles, values: ValueReader, role: str) -> None:
    """Give the next column the role "time of day" or "finish of day", if it completes this role's dates."""
    clock = values.clock_beside(roles.columns[role])
    if clock is not None and clock not in roles.columns.values():
        roles.columns[f"{role} of day"] = clock


def _rows_wanted(grid: Grid, form: LogFormat, components: Indices, names: list[str], *, may_lack: bool) -> Mask:
    """Mark the rows of the component that is asked for, and those that name none."""
    if form.component is None:
        return np.ones(len(components), dtype=bool)
    keys, key = list(map(name_key, names)), name_key(form.component)
    if key not in keys and not may_lack:
        raise grid.header_fault(f"no row has the component '{form.component}'. {suggestion(key, keys)[:400]}")
    return np.isin(components, [BLANK, keys.index(key) if key in keys else BLANK])


def _note_missing_roles(roles: Roles, form: LogFormat, notes: ReadingNotes, *, is_second: bool) -> None:
    if "unit" not in roles.columns and form.layout != "life":
        require(roles, "unit")
        notes.remarks.append(
            "The log has no unit column, so it is read as one unit. If each row is one item's life, give --layout life."
        )
    if "event" not in roles.columns and "since" in roles.columns and form.layout == "life":
        notes.remarks.append("The log has no event column, so an item with a time has failed, and one without has not.")
    elif not {"event", "level"} & roles.columns.keys() and form.layout not in ("rows", "columns"):
        if not is_second:
            require(roles, "event")
        notes.remarks.append(
            f"{roles.grid.source} has no event column, so each row is a {'pm' if is_second else 'failure'}."
        )


def _time_unit(column: Column, form: LogFormat, notes: ReadingNotes, *, dated: bool) -> str:
    given, titled = vocabulary.time_unit(form.time_unit or ""), vocabulary.split_title(column.title)[1]
    if dated and given and given not in vocabulary.SECONDS:
        raise InputError(f"time_unit: '{given}' cannot measure dates. {suggestion(given, vocabulary.SECONDS)}")
    if not dated and given and titled and given != titled:
        notes.warnings.append(f"--time-unit {given} only labels the numbers in '{column.name}'. None was converted.")
    return given or ("d" if dated else titled)


def read_optional_columns(
    file: ParsedFile, roles: Roles, values: ValueReader, form: LogFormat, notes: ReadingNotes
) -> None:
    columns = roles.columns
    for role in ("new", "end", "finish", "since"):
        if role in columns and file.dated:
            file.optional[role] = values.dates(columns[role], role, columns.get(f"{role} of day"))
        elif role in columns:
            file.optional[role] = values.numbers(columns[role], f"{role} time")
    if "entry" in columns and file.dated and values.holds_dates(columns["entry"]):
        file.optional["start"] = values.dates(columns["entry"], "entry")
    elif "entry" in columns:
        unit = vocabulary.split_title(columns["entry"].title)[1] if file.dated else ""
        file.optional["entry"] = values.numbers(columns["entry"], "entry age") * vocabulary.SECONDS.get(
            unit, file.unit_size
        )
    if "duration" in columns:
        size = _duration_size(file, columns["duration"], form, notes)
        file.optional["duration"] = values.numbers(columns["duration"], "duration") * size
    for role in {"count", "level"} & columns.keys():
        file.optional[role] = values.numbers(columns[role], role)
    if "cost" in columns:
        try:
            file.optional["cost"] = values.numbers(columns["cost"], "cost")
        except InputError as error:
            if "cost" in roles.given_by_flag:
                raise
            notes.warnings.append(f"The costs in '{columns.pop('cost').name}' were not used. {error}")


def _read_censoring(file: ParsedFile, is_failed_by: Mask, has_events: bool, notes: ReadingNotes) -> None:
    """Settle which failures are known only to lie in an interval, and which items were last seen sound."""
    since = file.optional.get("since", np.full(len(file.times), np.nan))
    is_sound = np.isnan(file.times) & ~np.isnan(since) & ((file.events == END) | (not has_events))
    file.times[is_sound], file.events[is_sound] = since[is_sound], END
    is_failure = (file.events == FAILURE) & ~np.isnan(file.times)
    if (late := np.flatnonzero(is_failure & (since > file.times))).size:
        message = "was last seen sound after it had failed. Correct one of the two times."
        raise file.grid.bad_rows(late, "seen sound after its failure", message)
    if not is_failed_by.any() and (is_failed_by := is_failure & np.isnan(since)).any():
        notes.remarks.append(
            f"A failure with nothing under --since-column ({is_failed_by.sum():,}) was taken to have come at any"
            " earlier time. If its time is exact, give the same time in both columns."
        )
    since = np.where(is_failed_by & np.isnan(since), -np.inf, since)
    file.optional["since"] = np.where(is_failure & (since < file.times), since, np.nan)


def _duration_size(file: ParsedFile, column: Column, form: LogFormat, notes: ReadingNotes) -> float:
    """The length of one unit of the duration column, in the unit of the file's times."""
    unit = (
        "s"
        if any(map(is_duration_text, column.sample))
        else vocabulary.time_unit(form.duration_unit or vocabulary.split_title(column.title)[1])
    )
    if not unit:
        kept_in = notes.warnings if file.dated and not form.time_unit else notes.remarks
        named = f", {file.time_unit}" if file.time_unit else ""
        kept_in.append(
            f"'{column.name}' was taken to be in the log's unit of time{named}. If it is not, give --duration-unit."
        )
        return file.unit_size
    if unit == file.time_unit:
        return file.unit_size
    if unit not in vocabulary.SECONDS or file.time_unit not in vocabulary.SECONDS:
        raise file.grid.header_fault(
            f"'{column.name}' is in {unit}, and the times are in {file.time_unit or 'no known unit'}, so neither can"
            " be converted to the other. Give --time-unit, or --duration-column none."
        )
    return vocabulary.SECONDS[unit] / vocabulary.SECONDS[file.time_unit] * file.unit_size


def note_columns(roles: Roles, how: str, notes: ReadingNotes) -> None:
    grid = roles.grid
    used = {role: column.name for role, column in roles.columns.items()}
    listed = ", ".join(f"{role} from '{name}'" for role, name in used.items())
    notes.reading.append(f"{grid.source}: {how}; {len(grid.lines):,} rows; {listed}")
    notes.used = used | notes.used
    notes.unused += [
        column.name for column in grid.columns if not roles.uses(column) and (column.title or column.sample)
    ]
