"""The rows of one or two files together, sorted by unit and time, with one row to each counted failure or item."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError
from pmsim.logs import vocabulary as words
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.parsed_file import Table
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.files.grid import check_size
from pmsim.logs.format import LogFormat
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.parsing.cells import encode_names, first_true
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Vector

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Rows:
    tables: Sequence[Table]
    names: Sequence[str]
    component_names: Sequence[str]
    sources: Places
    """Each row's place among those of the tables."""
    units: Places
    components: Places
    times: Vector
    events: NDArray[np.int8]
    extras: dict[str, Vector]

    def take(self, which: Places | Flags) -> "Rows":
        return replace(
            self,
            sources=self.sources[which],
            units=self.units[which],
            components=self.components[which],
            times=self.times[which],
            events=self.events[which],
            extras={role: values[which] for role, values in self.extras.items()},
        )

    def fault(self, place: int, message: str) -> InputError:
        row, first = int(self.sources[place]), self.tables[0].grid
        grid, row = (first, row) if row < len(first.lines) else (self.tables[1].grid, row - len(first.lines))
        name = self.names[self.units[place]]
        return grid.fault(
            row, f"the item {message}" if name == f"line {grid.lines[row]}" else f"unit '{name}' {message}"
        )

    def refuse(self, which: Flags, message: str) -> None:
        """Stop at the first of these rows, if there is any."""
        place = first_true(which)
        if place is not None:
            raise self.fault(place, message)

    def by_unit(self, values: Vector, reduce: np.ufunc) -> Vector:
        """`np.fmin` or `np.fmax` of each unit's values; NaN where it has none."""
        reduced = np.full(len(self.names), np.nan)
        known = ~np.isnan(values)
        firsts = np.flatnonzero(np.diff(self.units[known], prepend=-1))
        reduced[self.units[known][firsts]] = reduce.reduceat(values[known], firsts)
        return reduced


def rows_of(tables: Sequence[Table], form: LogFormat, account: Account) -> Rows:
    rows = _joined(tables, form)
    _doubt_single_rows(rows, form, account)
    rows = _mark_survivors(rows, form, account)
    if "count" in rows.extras:
        rows = _one_for_each_counted(rows, form, account)
    if form.gaps:
        rows = _gaps_added_up(rows)
    rows = _sorted(rows)
    entries = rows.extras.get("entry", np.zeros(len(rows.units)))
    if not tables[0].dated and (entries > rows.by_unit(entries, np.fmin)[rows.units]).any():
        rows = _sorted(_intervals_as_windows(rows))
    return rows


def _sorted(rows: Rows) -> Rows:
    """At one instant a failure comes before the PM or replacement that follows it."""
    return rows.take(np.lexsort((rows.events, rows.times, rows.units)))


def _intervals_as_windows(rows: Rows) -> Rows:
    """Each row was watched from its entry to its time, as in R's (start, stop]. The unit's windows are their union."""
    entries = rows.extras["entry"]
    is_new_row = np.diff(rows.sources, prepend=-1) != 0
    reached = np.where(np.diff(rows.units, prepend=-1) == 0, np.roll(rows.times, 1), -np.inf)
    rows.refuse(
        is_new_row & ~((reached <= entries) & (entries <= rows.times)),
        "has two different values under --entry-column. Give it one, or let each row's lie between its time and the"
        " last.",
    )
    opens = is_new_row & (entries > reached)
    parts = [np.flatnonzero(which) for which in (rows.events < START, opens, np.roll(opens, -1))]
    marked = rows.take(np.concatenate(parts))
    events = np.concatenate([rows.events[parts[0]], np.full(len(parts[1]), START), np.full(len(parts[2]), END)]).astype(
        np.int8
    )
    return replace(
        marked,
        events=events,
        times=np.where(events == START, marked.extras["entry"], marked.times),
        components=np.where(events < START, marked.components, BLANK),
        extras={role: values for role, values in marked.extras.items() if role != "entry"},
    )


def _joined(tables: Sequence[Table], form: LogFormat) -> Rows:
    first, last = tables[0], tables[-1]
    if first.dated != last.dated:
        raise InputError(
            f"{last.grid.source}: has dates where {first.grid.source} has numbers, or the reverse. Use one kind in"
            " both."
        )
    if form.gaps and (first.dated or len(tables) > 1):
        raise InputError(
            f"{first.grid.source}: --gaps needs one file of numbers, not dates or a second file. Leave it out."
        )
    units, names = _merged([(table.units, table.unit_names) for table in tables])
    components, component_names = _merged([(table.components, table.component_names) for table in tables])
    extras = {
        role: np.concatenate([table.extras.get(role, np.full(len(table.times), np.nan)) for table in tables])
        for role in first.extras | last.extras
    }
    times, events = (
        np.concatenate([table.times for table in tables]),
        np.concatenate([table.events for table in tables]),
    )
    return Rows(tables, names, component_names, np.arange(len(times)), units, components, times, events, extras)


def _merged(parts: list[tuple[Places, list[str]]]) -> tuple[Places, list[str]]:
    """The codes of one or two files, by one list of names."""
    if len(parts) == 1:
        return parts[0]
    (codes, names), (other_codes, other_names) = parts
    places, all_names = encode_names([*names, *other_names])
    return np.concatenate([codes, np.append(places[len(names) :], BLANK)[other_codes]]), all_names


def _has_one_row_to_a_unit(rows: Rows) -> bool:
    return len(rows.names) == len(rows.units) > 2


def _doubt_single_rows(rows: Rows, form: LogFormat, account: Account) -> None:
    is_read_as_lives = form.end == "last" and not rows.tables[0].dated
    if form.layout is None and _has_one_row_to_a_unit(rows) and not is_read_as_lives:
        account.doubts.append(
            "No unit has more than one row, and each that failed was taken to be repaired and to run on. If each row is"
            " one item's life, give --layout life; if the units are order numbers, name the equipment with"
            " --unit-column."
        )


def _mark_survivors(rows: Rows, form: LogFormat, account: Account) -> Rows:
    """A row with no time can only say that its unit was watched."""
    is_blank = np.isnan(rows.times)
    if not is_blank.any():
        return rows
    is_survivor = is_blank & (rows.events == END)
    if "event" not in account.used:
        is_survivor = is_blank & (np.bincount(rows.units)[rows.units] == 1) & _are_of_units(rows, is_blank, form)
        if is_survivor.any() and form.layout not in ("rows", "columns"):
            account.doubts.append(
                f"The units that have no time ({is_survivor.sum():,}, such as"
                f" '{rows.names[rows.units[is_survivor][0]]}') were taken never to have failed. If a time is merely"
                " missing, fill it in or remove the row."
            )
    rows.refuse(
        is_blank & ~is_survivor & (rows.events != IGNORED),
        "has no time. Fill it in; or if it is a unit that never failed, give it the event 'end'; or if it is a note,"
        " remove the row.",
    )
    ends = rows.extras.get("end", rows.times)
    if np.isnan(rows.tables[0].limits[1]):
        rows.refuse(
            is_survivor & np.isnan(ends),
            "is a survivor with no time, and how long it lasted counts. Give the time until which it was watched, or"
            " --end TIME.",
        )
    return rows


def _are_of_units(rows: Rows, is_blank: Flags, form: LogFormat) -> Flags:
    """A line of text under the table has no time either, but it is not named like a unit, and has no other values."""
    if form.layout == "columns":
        return is_blank
    patterns = np.array([words.pattern_of(name) for name in rows.names], dtype=object)[rows.units]
    usual = set(patterns[~is_blank])
    has_more = [~np.isnan(values) for role, values in rows.extras.items() if role in ("new", "entry", "start", "end")]
    return np.asarray(np.any([np.array([pattern in usual for pattern in patterns]), *has_more], axis=0))


def _one_for_each_counted(rows: Rows, form: LogFormat, account: Account) -> Rows:
    counts, is_life = rows.extras["count"], form.layout == "life"
    is_counted = (rows.events == FAILURE) & ~np.isnan(rows.times) | is_life & (rows.events != IGNORED)
    rows.refuse(is_counted & ~(counts % 1 == 0), "has a count that is empty or not whole. Give one such as 1.")
    if form.layout is None:
        rows.refuse(
            (counts > 1) & ((rows.events == END) | _has_one_row_to_a_unit(rows)),
            "has a count that may stand for several items. If each row is the life of so many, give --layout life; if"
            " it counts one unit's failures, --layout long.",
        )
    copies = np.where(is_counted, counts, 1)
    check_size(rows.tables[0].grid.source, copies.sum())
    account.leave_out((copies == 0).sum(), "a count of 0")
    if is_life:
        rows = rows.take(np.arange(len(copies)).repeat(copies.astype(np.intp)))
        return replace(rows, names=[rows.names[unit] for unit in rows.units.tolist()], units=np.arange(len(rows.units)))
    # A count of 0 still shows that its unit was watched, and a row's gap comes before its first failure.
    events, copies = np.where(copies == 0, IGNORED, rows.events).astype(np.int8), copies.clip(min=1)
    rows = replace(rows, events=events, extras=rows.extras | {"count": copies})
    rows = rows.take(np.arange(len(copies)).repeat(copies.astype(np.intp)))
    return replace(rows, times=np.where(form.gaps & (np.diff(rows.sources, prepend=-1) == 0), 0.0, rows.times))


def _gaps_added_up(rows: Rows) -> Rows:
    rows = rows.take(rows.units.argsort(kind="stable"))
    totals = [np.nancumsum(gaps) for gaps in np.split(rows.times, np.flatnonzero(np.diff(rows.units)) + 1)]
    return replace(rows, times=np.where(np.isnan(rows.times), np.nan, np.concatenate(totals)))
