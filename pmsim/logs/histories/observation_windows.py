"""Deciding when each unit was new, and when its observation started and ended."""

from dataclasses import dataclass

import numpy as np

from pmsim.errors import InputError
from pmsim.logs import vocabulary
from pmsim.logs.arrays import Vector
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.rows import Rows, first_day_of, last_time_of
from pmsim.logs.log import END, START
from pmsim.logs.questions import Guess, Question
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.time_intervals import TimeIntervals

_MANY_UNITS = 10


class UnitFacts:
    """The times that a unit's rows give, whatever their component. Each array has an entry per unit, or NaN.

    `new`, `entry`, `start` and `end` come from optional columns. `first` and `last` are the times of the unit's first
    and last rows, and `first_start` and `last_end` those of its first 'start' row and its last 'end' row.
    """

    def __init__(self, rows: Rows, form: LogFormat) -> None:
        self.new, self.entry, self.start, self.end = (
            _single_value_per_unit(rows, role) for role in ("new", "entry", "start", "end")
        )
        self.first, self.last = rows.by_unit(rows.times, np.fmin), rows.by_unit(rows.times, np.fmax)
        self.first_start = rows.by_unit(np.where(rows.events == START, rows.times, np.nan), np.fmin)
        self.last_end = rows.by_unit(np.where(rows.events == END, rows.times, np.nan), np.fmax)
        self.is_life = form.layout == "life"


def _single_value_per_unit(rows: Rows, role: str) -> Vector:
    values = rows.optional.get(role, np.full(len(rows.units), np.nan))
    least = rows.by_unit(values, np.fmin)
    flag = "--entry-column" if role == "start" else f"--{role}-column"
    rows.refuse(
        values > least[rows.units],
        f"has two different values under {flag}. Give it one value, or give each of its lives its own unit name;"
        " or if another column names the true unit, give that as --unit-column.",
        *rows.files[0].other_units,
    )
    return least


@dataclass(frozen=True, eq=False)
class ObservationWindows:
    """Each unit's window of observation, in the files' own times, which may be dates."""

    origins: Vector
    """The time when each unit was new."""
    starts: Vector
    ends: Vector
    pauses: TimeIntervals
    end_reasons: dict[str, int]


def observation_windows(rows: Rows, facts: UnitFacts, form: LogFormat, notes: ReadingNotes) -> ObservationWindows:
    """Find each unit's window. `rows` are those of one component, with the 'start' and 'end' rows that apply."""
    marks = rows.take((rows.events >= START) & ~np.isnan(rows.times))
    own_start, own_end, pauses = _pair_starts_and_ends(marks, form)
    start, end = rows.files[0].limits
    # A component without 'start' or 'end' rows takes those of the unit's other components, unless a flag applies.
    has_none = np.isnan(own_start) & np.isnan(own_end)
    if form.start is None and (np.isnan(end) or rows.files[0].dated):
        own_start = np.where(has_none, facts.first_start, own_start)
    if np.isnan(end):
        own_end = np.where(has_none, facts.last_end, own_end)
    ends, reasons = _ends(rows, own_end, facts, form)
    opened = np.fmax(facts.start, facts.first if form.start == "first" else start)
    origins = _origins(rows, own_start, opened, facts, notes)
    starts = np.fmax(np.fmax(own_start, opened), origins + np.nan_to_num(facts.entry))
    if facts.is_life:
        rows.refuse(rows.times < (origins + facts.entry)[rows.units], "ends before its entry age. Correct one of them.")
    if not (ends > starts).any():
        raise InputError(
            f"{rows.files[0].grid.where}: no unit's observation ends after it starts. Check the times, --start and"
            " --end."
        )
    return ObservationWindows(origins, starts, ends, pauses, reasons)


def _as_lives(rows: Rows, form: LogFormat) -> list[Guess]:
    """The guess that each row is one item's life, if the log has no units with histories."""
    has_one_row_each = len(rows.names) == len(rows.units) > 2 or (len(rows.names) == 1 and (rows.events == END).any())
    is_likely = has_one_row_each and not (form.layout or rows.files[0].dated)
    return [Guess("each row looks like one item's life", layout="life")] if is_likely else []


def _pair_starts_and_ends(marks: Rows, form: LogFormat) -> tuple[Vector, Vector, TimeIntervals]:
    """Returns each unit's opening 'start' time and closing 'end' time, or NaN, and the pauses between its windows."""
    has_several = np.bincount(marks.units)[marks.units] > 2
    # At one instant a window closes before the next opens.
    marks = marks.take(np.lexsort((np.where(has_several, -marks.events, marks.events), marks.times, marks.units)))
    is_first = np.diff(marks.units, prepend=-1) != 0
    is_last = np.roll(is_first, -1)
    for event, other in ((START, END), (END, START)):
        remedy = f"Keep one, or put a '{vocabulary.EVENTS[other]}' row between them."
        if len(marks.names) == 1 and not form.layout:
            remedy = "If each row is one item's life, give --layout life; if not, name the unit in each."
        marks.refuse(
            ~is_first & (marks.events == event) & (np.roll(marks.events, 1) == event),
            f"has a second '{vocabulary.EVENTS[event]}' row. {remedy}",
            *_as_lives(marks, form),
        )
    starts = marks.by_unit(np.where(is_first & (marks.events == START), marks.times, np.nan), np.fmin)
    ends = marks.by_unit(np.where(is_last & (marks.events == END), marks.times, np.nan), np.fmax)
    pausing = np.flatnonzero(~is_last & (marks.events == END))
    return starts, ends, TimeIntervals(marks.units[pausing], marks.times[pausing], marks.times[pausing + 1])


def _ends(rows: Rows, own: Vector, facts: UnitFacts, form: LogFormat) -> tuple[Vector, dict[str, int]]:
    """Returns each unit's end of observation, the earliest that any source gives, and how many came from each."""
    remedy = "Correct the time; if times are between events, add --gaps."
    if len(rows.names) == 1:
        remedy = "If each row is one item's life, give --layout life; if times are between events, add --gaps."
    rows.refuse(rows.times > own[rows.units], f"has an event after its 'end' row. {remedy}", *_as_lives(rows, form))
    rows.refuse(
        rows.times > facts.end[rows.units], "has an event after its time under --end-column. Correct one of them."
    )
    ways = {
        "its own row": facts.last if facts.is_life else np.nan,
        "its 'end' row": own,
        "--end-column": facts.end,
        "--end": rows.files[0].limits[1],
    }
    ends = np.fmin.reduce([np.broadcast_to(times, len(own)) for times in ways.values()])
    if form.end == "last":
        ways["its last event"] = facts.last
        ends = np.where(np.isnan(ends), facts.last, ends)
    _require(
        rows,
        ends,
        "no end of observation, and the fit needs the time after each unit's last event. Add 'end' rows, or name an"
        " --end-column; or give --end TIME if all were observed until then, or --end last if each was observed only"
        " until its last row."
        + (" If each row is one item's life, give --layout life." if len(rows.names) in (1, len(rows.units)) else ""),
        *_as_lives(rows, form),
        _likely_end(rows, facts),
    )
    return ends, _count_by_source(ends, ways)


def _likely_end(rows: Rows, facts: UnitFacts) -> Guess:
    lasts = facts.last[~np.isnan(facts.last)]
    if not rows.files[0].dated and len(lasts) == len(rows.names) >= _MANY_UNITS and lasts.mean() < 0.6 * lasts.max():
        return Guess("the units' last rows lie too far apart for one end", end="last")
    return Guess(
        "that is when the log's rows end, and all units may have been observed as long", end=last_time_of(rows)
    )


def _count_by_source(times: Vector, ways: dict[str, Vector | float]) -> dict[str, int]:
    """Count how many of the times came from each source. A time counts for the first source that gives it."""
    counts, is_undecided = {}, np.ones(len(times), dtype=bool)
    for way, offered in ways.items():
        counts[way] = int((is_undecided & (times == offered)).sum())
        is_undecided &= times != offered
    return {way: count for way, count in counts.items() if count}


def _require(rows: Rows, times: Vector, what: str, *guesses: Guess) -> None:
    """Raise an error if any unit's time is NaN. `what` says what such units lack, and the remedy."""
    missing = np.flatnonzero(np.isnan(times))
    if len(missing):
        raise Question(
            f"{rows.files[0].grid.where}: {len(missing):,} of {len(times):,} units, such as"
            f" '{rows.names[missing[0]]}', have {what}",
            *guesses,
        )


def _origins(rows: Rows, own_start: Vector, opened: Vector, facts: UnitFacts, notes: ReadingNotes) -> Vector:
    """The time when each unit was new."""
    rows.refuse(rows.times < facts.new[rows.units], "has an event before it was new. Correct one of the two.")
    if not rows.files[0].dated:
        return np.nan_to_num(facts.new)
    began = np.where(np.isnan(own_start), opened, own_start)
    known = np.where(np.isnan(facts.new), began - facts.entry, facts.new)
    rows.refuse(
        rows.times < np.where(np.isnan(known), own_start, known)[rows.units],
        "has an event before its 'start' row or its entry age, from which it is taken as new. Correct the date, or give"
        " --new-column.",
    )
    assumed = np.where(np.isnan(own_start), np.minimum(np.fmin(facts.first, opened), opened), own_start)
    origins = np.where(np.isnan(known), assumed, known)
    _require(
        rows,
        origins,
        "no date from which to count their age. Name a --new-column, or add 'start' rows; or give --start DATE if all"
        " were new then, or --start first if each was new at its first row.",
        Guess(
            "the log begins just after. The units are taken as new then, so give the true date: the shape depends on"
            " it",
            start=first_day_of(rows),
        ),
    )
    is_assumed = np.isnan(known)
    if is_assumed.any():
        ways: dict[str, Vector | float] = {
            "at their 'start' row": own_start[is_assumed],
            "at --start": rows.files[0].limits[0],
            "at their first row": facts.first[is_assumed],
            "at their entry": facts.start[is_assumed],
        }
        listed = ", and ".join(
            f"{way} ({count:,})" for way, count in _count_by_source(origins[is_assumed], ways).items()
        )
        if is_assumed.all():
            notes.remarks.append(
                f"Units are taken as new {listed}. If they were older, give --new-column or --entry-column."
            )
        else:
            notes.warnings.append(
                f"Units whose date when new is empty are taken as new {listed}. Fill it in if you can."
            )
    return np.asarray(origins)


def warn_of_unequal_windows(rows: Rows, facts: UnitFacts, notes: ReadingNotes) -> None:
    """Warn if a unit's rows begin so late, or end so early, that it was hardly observed from --start to --end."""
    start, end = rows.files[0].limits
    times = np.sort(rows.times[~np.isnan(rows.times)])
    counts = np.bincount(rows.units, minlength=len(rows.names))
    has_own_start = ~np.isnan(np.fmin.reduce([facts.new, facts.entry, facts.start, facts.first_start]))
    has_own_end = ~np.isnan(np.fmin(facts.end, facts.last_end))
    before, after = np.searchsorted(times, facts.first), len(times) - np.searchsorted(times, facts.last, side="right")
    for limit, others, has_own, edge, flags in (
        (start, before, has_own_start, "begin long after", "--new-column, or --start first"),
        (end, after, has_own_end, "end long before", "--end-column, or --end last"),
    ):
        # The chance that none of a unit's rows would fall in that stretch, if they were spread like all the rows.
        chances = np.where(has_own | np.isnan(facts.first), 1.0, (1 - others / max(len(times), 1)) ** counts)
        if not np.isnan(limit) and chances.min() * len(chances) < 1e-3:
            notes.warnings.append(
                f"The rows of unit '{rows.names[int(chances.argmin())]}' {edge} those of the others, yet all were"
                f" taken to be observed over the same period. If they were not, give {flags}."
            )
