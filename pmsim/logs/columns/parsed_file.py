"""One file of a failure log, as arrays with an entry for each row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError, suggestion
from pmsim.logs import vocabulary as words
from pmsim.logs.columns.event_codes import IGNORED, Events
from pmsim.logs.columns.hints import mention_unused
from pmsim.logs.columns.optional_columns import take_up_unused
from pmsim.logs.columns.profiles import Glance, View, rows_to_look_at
from pmsim.logs.columns.role_checks import check_order, check_time, check_unit
from pmsim.logs.columns.roles import Roles, find_roles, require
from pmsim.logs.columns.total_rows import check_for_sums
from pmsim.logs.columns.unit_names import BLANK, filled_down, read_components, read_units
from pmsim.logs.columns.values import Values, is_span
from pmsim.logs.files.grid import Column, Grid
from pmsim.logs.files.headers import find_table, name_of
from pmsim.logs.files.layouts import long_grid
from pmsim.logs.format import LogFormat
from pmsim.logs.log import FAILURE, PM, START
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.parsing.dates import looks_like_clock
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Vector


@dataclass
class Table:
    """Dates are seconds since 1970, and a blank number is NaN."""

    grid: Grid
    dated: bool
    time_unit: str
    """That of the answer."""
    units: Places
    unit_names: list[str]
    components: Places
    component_names: list[str]
    times: Vector
    events: NDArray[np.int8]
    limits: tuple[float, float]
    """The times of --start and --end."""
    extras: dict[str, Vector] = field(default_factory=dict)
    """By role: count, cost, and in the unit of `times` new, entry, start, end, finish and duration."""

    @property
    def unit_size(self) -> float:
        """One unit of the answer, in that of `times`."""
        return words.SECONDS[self.time_unit] if self.dated else 1.0


def read_table(source: Any, form: LogFormat, account: Account, first: Table | None = None) -> Table:
    """The log itself; or, after the `first`, the file of PMs."""
    sheet = find_table(source, form)
    grid, form = long_grid(name_of(source), sheet, form, account)
    sought = [] if form.component is None else [form.component]
    sought = first.component_names if first else sought
    roles = find_roles(grid, form, set(map(name_key, sought)), is_second=first is not None)
    values = Values(grid, form, account)
    units, unit_names = read_units(roles, form, account)
    times, dated = _read_times(roles, values)

    rows = rows_to_look_at(units)
    glances = [
        Glance(column, rows, units, is_dated=values.holds_dates(column), order=values.date_order)
        for column in roles.unused()[:200]
    ]
    view = View(roles, form, account, dated, units[rows], times[rows], glances)
    if not dated:
        check_for_sums(grid, units, times, account)
    check_time(view)
    check_unit(view)

    components, component_names = read_components(roles, account)
    wanted = _rows_wanted(grid, form, components, component_names, may_lack=first is not None)
    # Any component's job stops the clock, so then every row needs a meaning.
    wanted |= "finish" in roles.columns or "duration" in roles.columns
    if "event" in roles.columns:
        events = Events(grid, roles.columns["event"], form, wanted).read(units, times, account)
    else:
        events = np.full(len(times), PM if first else FAILURE, dtype=np.int8)
    account.leave_out(((events == IGNORED) & wanted).sum(), "ignored by --code")
    if form.fill_down and component_names and form.blank_component is None:
        components = filled_down(components, units, events < START)
    limits = values.limit("start", form.start, dated=dated), values.limit("end", form.end, dated=dated)
    view.events, view.end = events[rows], limits[1]
    check_order(view)
    take_up_unused(view)
    mention_unused(view)
    _account_for_missing_roles(roles, form, account, is_second=first is not None)

    time_unit = first.time_unit if first else _time_unit(roles.columns["time"], form, account, dated=dated)
    table = Table(grid, dated, time_unit, units, unit_names, components, component_names, times, events, limits)
    _read_extras(table, roles, values, form, account)
    _account_for_columns(roles, sheet.form, account)
    # Only the lines are needed from here on, and the cells are most of the memory.
    grid.columns = []
    return table


def _read_times(roles: Roles, values: Values) -> tuple[Vector, bool]:
    """The times, and whether they are dates."""
    column = roles.columns["time"]
    days = [other for other in roles.unused() if words.split_title(other.title)[0] in words.DATES]
    if days and column.mostly(looks_like_clock):
        roles.columns["time"], roles.columns["time of day"] = days[0], column
    elif not values.holds_dates(column):
        return values.numbers(column, "time"), False
    elif "finish" in roles.columns:
        _add_clock(roles, values, "time")
        _add_clock(roles, values, "finish")
    return values.dates(roles.columns["time"], "time", roles.columns.get("time of day")), True


def _add_clock(roles: Roles, values: Values, role: str) -> None:
    clock = values.clock_beside(roles.columns[role])
    if clock is not None and clock not in roles.columns.values():
        roles.columns[f"{role} of day"] = clock


def _rows_wanted(
    grid: Grid, form: LogFormat, components: Places, names: list[str], *, may_lack: bool
) -> NDArray[np.bool_]:
    if form.component is None:
        return np.ones(len(components), dtype=bool)
    keys, key = list(map(name_key, names)), name_key(form.component)
    if key not in keys and not may_lack:
        raise grid.header_fault(f"no row has the component '{form.component}'. {suggestion(key, keys)[:400]}")
    return np.isin(components, [BLANK, keys.index(key) if key in keys else BLANK])


def _account_for_missing_roles(roles: Roles, form: LogFormat, account: Account, *, is_second: bool) -> None:
    if "unit" not in roles.columns and form.layout != "life":
        require(roles, "unit")
        account.remarks.append(
            "The log has no unit column, so it is read as one unit. If each row is one item's life, give --layout life."
        )
    if "event" not in roles.columns and form.layout not in ("rows", "columns"):
        if not is_second:
            require(roles, "event")
        account.remarks.append(
            f"{roles.grid.source} has no event column, so each row is a {'pm' if is_second else 'failure'}."
        )


def _time_unit(column: Column, form: LogFormat, account: Account, *, dated: bool) -> str:
    given, titled = words.time_unit(form.time_unit or ""), words.split_title(column.title)[1]
    if dated and given and given not in words.SECONDS:
        raise InputError(f"time_unit: '{given}' cannot measure dates. {suggestion(given, words.SECONDS)}")
    if not dated and given and titled and given != titled:
        account.doubts.append(f"--time-unit {given} only labels the numbers in '{column.name}'. None was converted.")
    return given or ("d" if dated else titled)


def _read_extras(table: Table, roles: Roles, values: Values, form: LogFormat, account: Account) -> None:
    columns = roles.columns
    for role in ("new", "end", "finish"):
        if role in columns and table.dated:
            table.extras[role] = values.dates(columns[role], role, columns.get(f"{role} of day"))
        elif role in columns:
            table.extras[role] = values.numbers(columns[role], f"{role} time")
    if "entry" in columns and table.dated and values.holds_dates(columns["entry"]):
        table.extras["start"] = values.dates(columns["entry"], "entry")
    elif "entry" in columns:
        unit = words.split_title(columns["entry"].title)[1] if table.dated else ""
        table.extras["entry"] = values.numbers(columns["entry"], "entry age") * words.SECONDS.get(unit, table.unit_size)
    if "duration" in columns:
        size = _duration_size(table, columns["duration"], form, account)
        table.extras["duration"] = values.numbers(columns["duration"], "duration") * size
    if "count" in columns:
        table.extras["count"] = values.numbers(columns["count"], "count")
    if "cost" in columns:
        try:
            table.extras["cost"] = values.numbers(columns["cost"], "cost")
        except InputError as error:
            if "cost" in roles.settled:
                raise
            account.doubts.append(f"The costs in '{columns.pop('cost').name}' were not used. {error}")


def _duration_size(table: Table, column: Column, form: LogFormat, account: Account) -> float:
    """One unit of the durations, in that of the table's times."""
    unit = "s" if column.mostly(is_span) else words.time_unit(form.duration_unit or words.split_title(column.title)[1])
    if not unit:
        notes = account.doubts if table.dated and not form.time_unit else account.remarks
        notes.append(
            f"'{column.name}' was taken to be in the log's unit of"
            f" time{f', {table.time_unit}' if table.time_unit else ''}. If it is not, give --duration-unit."
        )
        return table.unit_size
    if unit == table.time_unit:
        return table.unit_size
    if unit not in words.SECONDS or table.time_unit not in words.SECONDS:
        raise table.grid.header_fault(
            f"'{column.name}' is in {unit}, and the times are in {table.time_unit or 'no known unit'}, so neither can"
            " be turned into the other. Give --time-unit, or --duration-column none."
        )
    return words.SECONDS[unit] / words.SECONDS[table.time_unit] * table.unit_size


def _account_for_columns(roles: Roles, how: str, account: Account) -> None:
    grid = roles.grid
    used = {role: column.name for role, column in roles.columns.items()}
    listed = ", ".join(f"{role} from '{name}'" for role, name in used.items())
    account.reading.append(f"{grid.source}: {how}; {len(grid.lines):,} rows; {listed}")
    account.used = used | account.used
    account.unused += [
        column.name for column in grid.columns if not roles.uses(column) and (column.title or column.sample)
    ]
