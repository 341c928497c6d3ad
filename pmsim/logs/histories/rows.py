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
from pmsim.logs.parsing.cells import encode_names
from pmsim.logs.parsing.dates import DAY
from pmsim.logs.questions import Guess
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.phrases import setting


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a log's tables as parallel arrays. Times are still dates if the files have dates."""

    files: Sequence[ParsedFile]
    names: Sequence[str]
    """The name of each unit."""
    component_names: Sequence[str]
    sources: Indices
    """Each row's index among the original rows, counting through the files in order."""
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

    def files_of(self, places: Indices) -> tuple[Indices, Indices]:
        """The file that each of these rows came from, and its index there."""
        firsts = np.cumsum([0, *(len(file.grid.lines) for file in self.files)])
        files = np.searchsorted(firsts, self.sources[places], side="right") - 1
        return files, self.sources[places] - firsts[files]

    def refuse(self, which: Mask, message: str, *guesses: Guess, reason: str = "") -> None:
        """Raise an error that names the first of the marked rows, if there is one.

        With a `reason`, the rows are merely unreadable, and may be left out.
        """
        places = np.flatnonzero(which)
        if not len(places):
            return
        files, rows = self.files_of(places)
        grid, name = self.files[files[0]].grid, self.names[self.units[places[0]]]
        message = f"the item {message}" if name == f"line {grid.lines[rows[0]]}" else f"unit '{name}' {message}"
        if reason:
            raise grid.bad_rows(rows[files == files[0]], reason, message, *guesses)
        raise grid.fault(int(rows[0]), message, *guesses)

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
    _warn_of_overlap(rows, notes)
    entries = rows.optional.get("entry", np.zeros(len(rows.units)))
    if not files[0].dated and (entries > rows.by_unit(entries, np.fmin)[rows.units]).any():
        rows = _sorted(_intervals_as_windows(rows))
    return rows


def _sorted(rows: Rows) -> Rows:
    """Sort by unit and time. At one instant, a failure comes before a PM or a replacement."""
    return rows.take(np.lexsort((rows.events, rows.times, rows.units)))


def _warn_of_overlap(rows: Rows, notes: ReadingNotes) -> None:
    """Warn of jobs that stand in two of the joined sheets."""
    if len(rows.files) == 1:
        return
    files = rows.files_of(np.arange(len(rows.times)))[0]
    is_logged = ~np.array([file.lists_pms for file in rows.files])[files] & (rows.events != IGNORED)
    alike = [np.diff(values) == 0 for values in (rows.units, rows.times, rows.events, rows.components)]
    repeats = int(np.all([*alike, np.diff(files) != 0, is_logged[1:], is_logged[:-1]], axis=0).sum())
    if repeats:
        notes.warnings.append(
            f"The sheets overlap: the same unit, time and event stand in two of them ({repeats:,} times), and were"
            " counted twice. If those are the same jobs, remove them from one sheet."
        )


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
    first = files[0]
    for other in (file for file in files if file.dated != first.dated):
        raise InputError(
            f"{other.grid.where}: has dates where {first.grid.where} has numbers, or the reverse. Use the same in both."
        )
    for other in (file for file in files if file.time_unit != first.time_unit and file.time_unit and first.time_unit):
        raise InputError(
            f"{other.grid.where}: has its times in {other.time_unit}, and {first.grid.where} in {first.time_unit}."
            " Convert one of them."
        )
    if form.gaps and (first.dated or form.pm_log):
        raise InputError(
            f"{first.grid.source}: --gaps needs one file of numbers, not dates or a second file. Leave it out."
        )
    units, names = _merged([(file.units, file.unit_names) for file in files])
    components, component_names = _merged([(file.components, file.component_names) for file in files])
    optional = {
        role: np.concatenate([file.optional.get(role, np.full(len(file.times), np.nan)) for file in files])
        for role in dict.fromkeys(role for file in files for role in file.optional)
    }
    times, events = (
        np.concatenate([file.times for file in files]),
        np.concatenate([file.events for file in files]),
    )
    return Rows(files, names, component_names, np.arange(len(times)), units, components, times, events, optional)


def _merged(parts: list[tuple[Indices, list[str]]]) -> tuple[Indices, list[str]]:
    """Renumber the units or components of the files by a single list of names."""
    if len(parts) == 1:
        return parts[0]
    places, all_names = encode_names([name for _, names in parts for name in names])
    own_places = np.split(places, np.cumsum([len(names) for _, names in parts])[:-1])
    merged = [np.append(own, BLANK)[codes] for own, (codes, _) in zip(own_places, parts, strict=True)]
    return np.concatenate(merged), all_names


def _has_one_row_per_unit(rows: Rows) -> bool:
    return len(rows.names) == len(rows.units) > 2


def _warn_of_single_rows(rows: Rows, form: LogFormat, notes: ReadingNotes) -> None:
    is_read_as_lives = form.end == "last" and not rows.files[0].dated
    if form.layout is None and _has_one_row_per_unit(rows) and not is_read_as_lives and not form.has_levels:
        notes.warnings.append(
            "No unit has more than one row, and each unit that failed was taken to be repaired and to keep running. If"
            " each row is one item's life, give --layout life; if the units are really order numbers, name the column"
            " of units with --unit-column."
        )


def last_time_of(rows: Rows) -> str:
    """A time for `--end`: the log's latest, or the first midnight from then on."""
    last = float(np.fmax.reduce(rows.times, initial=0.0))
    return _day_text(np.ceil(last / DAY)) if rows.files[0].dated else setting(last)


def first_day_of(rows: Rows) -> str:
    """A date for `--start`: the last midnight that is more than the mean time between rows before the first row."""
    times = rows.times[~np.isnan(rows.times)]
    return _day_text(np.ceil((times.min() - np.ptp(times) / len(times)) / DAY) - 1 if len(times) else 0)


def _day_text(days: float) -> str:
    return str(np.datetime64(int(days), "D"))


def _check_rows_without_time(rows: Rows, form: LogFormat, notes: ReadingNotes) -> Rows:
    """Refuse a row with no time, unless it is ignored or is a unit that never failed and has a known end."""
    is_blank = np.isnan(rows.times)
    if not is_blank.any():
        return rows
    is_survivor = is_blank & (rows.events == END)
    if "event" not in notes.used:
        is_job = rows.events != IGNORED
        is_alone = np.bincount(rows.units, is_job)[rows.units] == 1
        is_survivor = is_blank & is_job & is_alone & _name_real_units(rows, is_blank, form)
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
        reason="no time",
    )
    ends = rows.optional.get("end", rows.times)
    if np.isnan(rows.files[0].limits[1]):
        rows.refuse(
            is_survivor & np.isnan(ends),
            "is a survivor with no time, but the fit needs to know how long it lasted. Give the time until which it"
            " was observed, or --end TIME.",
            Guess("that is the latest time in the log", end=last_time_of(rows)),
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
    rows.refuse(
        is_counted & ~(counts % 1 == 0),
        "has a count that is empty or not whole. Give one such as 1.",
        reason="no whole count",
    )
    if form.layout is None:
        rows.refuse(
            (counts > 1) & ((rows.events == END) | _has_one_row_per_unit(rows)),
            "has a count that may stand for several items. If each row is the life of that many items, give --layout"
            " life; if it counts one unit's failures, --layout long.",
            Guess("its rows count items", layout="life"),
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
