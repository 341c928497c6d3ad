"""Combining the rows of a log's files into one sorted sequence, with a row for each counted failure or item."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.parsed_file import ParsedFile
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.files.grid import check_size
from pmsim.logs.format import LogFormat
from pmsim.logs.log import END, FAILURE, START
from pmsim.logs.parsing.cells import encode_names, first_true
from pmsim.logs.reading_notes import ReadingNotes


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one or two files as parallel arrays. Times are still dates if the files have dates."""

    files: Sequence[ParsedFile]
    names: Sequence[str]
    """The name of each unit."""
    component_names: Sequence[str]
    sources: Indices
    """Each row's index among the original rows, counting through the first file and then the second."""
    units: Indices
    components: Indices
    times: Vector
    events: NDArray[np.int8]
    optional: dict[str, Vector]
    """The optional columns by role, as in `ParsedFile`."""

    def take(self, which: Indices | Mask) -> "Rows":
        return replace(
            self,
            sources=self.sources[which],
            units=self.units[which],
            components=self.components[which],
            times=self.times[which],
            events=self.events[which],
            optional={role: values[which] for role, values in self.optional.items()},
        )

    def fault(self, place: int, message: str) -> InputError:
        """An error that names the file, the line and the unit of this row."""
        row, first = int(self.sources[place]), self.files[0].grid
        grid, row = (first, row) if row < len(first.lines) else (self.files[1].grid, row - len(first.lines))
        name = self.names[self.units[place]]
        return grid.fault(
            row, f"the item {message}" if name == f"line {grid.lines[row]}" else f"unit '{name}' {message}"
        )

    def refuse(self, which: Mask, message: str) -> None:
        """Raise an error for the first of the marked rows, if there is one."""
        place = first_true(which)
        if place is not None:
            raise self.fault(place, message)

    def by_unit(self, values: Vector, reduce: np.ufunc) -> Vector:
        """Reduce each unit's values with `np.fmin` or `np.fmax`. A unit with no value gets NaN."""
        reduced = np.full(len(self.names), np.nan)
        known = ~np.isnan(values)
        firsts = np.flatnonzero(np.diff(self.units[known], prepend=-1))
        reduced[self.units[known][firsts]] = reduce.reduceat(values[known], firsts)
        return reduced


def combine_rows(files: Sequence[ParsedFile], form: LogFormat, notes: ReadingNotes) -> Rows:
    """Join the files, expand counts, add up gaps, and sort the rows by unit and time."""
    rows = _joined(files, form)
    _warn_of_single_rows(rows, form, notes)
    rows = _check_rows_without_time(rows, form, notes)
    if "count" in rows.optional:
        rows = _expand_counts(rows, form, notes)
    if form.gaps:
        rows = _accumulate_gaps(rows)
    rows = _sorted(rows)
    entries = rows.optional.get("entry", np.zeros(len(rows.units)))
    if not files[0].dated and (entries > rows.by_unit(entries, np.fmin)[rows.units]).any():
        rows = _sorted(_intervals_as_windows(rows))
    return rows


def _sorted(rows: Rows) -> Rows:
    """Sort by unit and time. At one instant, a failure comes before a PM or a replacement."""
    return rows.take(np.lexsort((rows.events, rows.times, rows.units)))


def _intervals_as_windows(rows: Rows) -> Rows:
    """Turn rows that are intervals from entry to time, like R's (start, stop], into 'start' and 'end' rows.

    Each unit is then observed over the union of its rows' intervals.
    """
    entries = rows.optional["entry"]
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
        times=np.where(events == START, marked.optional["entry"], marked.times),
        components=np.where(events < START, marked.components, BLANK),
        optional={role: values for role, values in marked.optional.items() if role != "entry"},
    )


def _joined(files: Sequence[ParsedFile], form: LogFormat) -> Rows:
    first, last = files[0], files[-1]
    if first.dated != last.dated:
        raise InputError(
            f"{last.grid.source}: has dates where {first.grid.source} has numbers, or the reverse. Use the same"
            " in both."
        )
    if form.gaps and (first.dated or len(files) > 1):
        raise InputError(
            f"{first.grid.source}: --gaps needs one file of numbers, not dates or a second file. Leave it out."
        )
    units, names = _merged([(file.units, file.unit_names) for file in files])
    components, component_names = _merged([(file.components, file.component_names) for file in files])
    optional = {
        role: np.concatenate([file.optional.get(role, np.full(len(file.times), np.nan)) for file in files])
        for role in first.optional | last.optional
    }
    times, events = (
        np.concatenate([file.times for file in files]),
        np.concatenate([file.events for file in files]),
    )
    return Rows(files, names, component_names, np.arange(len(times)), units, components, times, events, optional)


def _merged(parts: list[tuple[Indices, list[str]]]) -> tuple[Indices, list[str]]:
    """Renumber the units or components of one or two files by a single list of names."""
    if len(parts) == 1:
        return parts[0]
    (codes, names), (other_codes, other_names) = parts
    places, all_names = encode_names([*names, *other_names])
    return np.concatenate([codes, np.append(places[len(names) :], BLANK)[other_codes]]), all_names


def _has_one_row_per_unit(rows: Rows) -> bool:
    return len(rows.names) == len(rows.units) > 2


def _warn_of_single_rows(rows: Rows, form: LogFormat, notes: ReadingNotes) -> None:
    is_read_as_lives = form.end == "last" and not rows.files[0].dated
    if form.layout is None and _has_one_row_per_unit(rows) and not is_read_as_lives:
        notes.warnings.append(
            "No unit has more than one row, and each unit that failed was taken to be repaired and to keep running. If"
            " each row is one item's life, give --layout life; if the units are really order numbers, name the column"
            " of units with --unit-column."
        )


def _check_rows_without_time(rows: Rows, form: LogFormat, notes: ReadingNotes) -> Rows:
    """Refuse a row with no time, unless it is ignored or is a unit that never failed and has a known end."""
    is_blank = np.isnan(rows.times)
    if not is_blank.any():
        return rows
    is_survivor = is_blank & (rows.events == END)
    if "event" not in notes.used:
        is_survivor = is_blank & (np.bincount(rows.units)[rows.units] == 1) & _name_real_units(rows, is_blank, form)
        if is_survivor.any() and form.layout not in ("rows", "columns"):
            notes.warnings.append(
                f"The units that have no time ({is_survivor.sum():,}, such as"
                f" '{rows.names[rows.units[is_survivor][0]]}') were taken never to have failed. If a time is merely"
                " missing, fill it in or remove the row."
            )
    rows.refuse(
        is_blank & ~is_survivor & (rows.events != IGNORED),
        "has no time. Fill it in; or if it is a unit that never failed, give it the event 'end'; or if it is a note,"
        " remove the row.",
    )
    ends = rows.optional.get("end", rows.times)
    if np.isnan(rows.files[0].limits[1]):
        rows.refuse(
            is_survivor & np.isnan(ends),
            "is a survivor with no time, but the fit needs to know how long it lasted. Give the time until which it"
            " was observed, or --end TIME.",
        )
    return rows


def _name_real_units(rows: Rows, is_blank: Mask, form: LogFormat) -> Mask:
    """Mark the rows that are named like the other units or have other values, unlike a note under the table."""
    if form.layout == "columns":
        return is_blank
    patterns = np.array([vocabulary.pattern_of(name) for name in rows.names], dtype=object)[rows.units]
    usual = set(patterns[~is_blank])
    has_more = [~np.isnan(values) for role, values in rows.optional.items() if role in ("new", "entry", "start", "end")]
    return np.asarray(np.any([np.array([pattern in usual for pattern in patterns]), *has_more], axis=0))


def _expand_counts(rows: Rows, form: LogFormat, notes: ReadingNotes) -> Rows:
    """Repeat each row as often as its count says. In a life table, each copy is a separate item."""
    counts, is_life = rows.optional["count"], form.layout == "life"
    is_counted = (rows.events == FAILURE) & ~np.isnan(rows.times) | is_life & (rows.events != IGNORED)
    rows.refuse(is_counted & ~(counts % 1 == 0), "has a count that is empty or not whole. Give one such as 1.")
    if form.layout is None:
        rows.refuse(
            (counts > 1) & ((rows.events == END) | _has_one_row_per_unit(rows)),
            "has a count that may stand for several items. If each row is the life of that many items, give --layout"
            " life; if it counts one unit's failures, --layout long.",
        )
    copies = np.where(is_counted, counts, 1)
    check_size(rows.files[0].grid.source, copies.sum())
    notes.leave_out((copies == 0).sum(), "a count of 0")
    if is_life:
        rows = rows.take(np.arange(len(copies)).repeat(copies.astype(np.intp)))
        return replace(rows, names=[rows.names[unit] for unit in rows.units.tolist()], units=np.arange(len(rows.units)))
    # A count of 0 still shows that its unit was observed, and a row's gap comes before its first failure.
    events, copies = np.where(copies == 0, IGNORED, rows.events).astype(np.int8), copies.clip(min=1)
    rows = replace(rows, events=events, optional=rows.optional | {"count": copies})
    rows = rows.take(np.arange(len(copies)).repeat(copies.astype(np.intp)))
    return replace(rows, times=np.where(form.gaps & (np.diff(rows.sources, prepend=-1) == 0), 0.0, rows.times))


def _accumulate_gaps(rows: Rows) -> Rows:
    rows = rows.take(rows.units.argsort(kind="stable"))
    totals = [np.nancumsum(gaps) for gaps in np.split(rows.times, np.flatnonzero(np.diff(rows.units)) + 1)]
    return replace(rows, times=np.where(np.isnan(rows.times), np.nan, np.concatenate(totals)))
