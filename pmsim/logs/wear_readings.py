"""A log of wear readings, cut into paths. A path is one item's readings between two jobs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.rows import Rows
from pmsim.logs.log import REPLACEMENT, START
from pmsim.logs.questions import Guess, Question
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.time_intervals import TimeIntervals
from pmsim.phrases import counted


@dataclass(frozen=True, eq=False)
class WearReadings:
    """The readings, sorted by path and time. `units`, `paths`, `times`, `levels` and `has_age` have an entry each."""

    source: str
    time_unit: str
    names: Sequence[str]
    units: Indices
    paths: Indices
    times: Vector
    """The age at each reading if it `has_age`, and else the time since its path's first reading."""
    levels: Vector
    has_age: Mask
    limit: float
    reading_notes: ReadingNotes

    def summary(self) -> dict[str, Any]:
        """The facts about the log and its reading that go into the JSON of a fit."""
        counts = {"units": len(np.unique(self.units)), "paths": int(self.paths[-1]) + 1, "readings": len(self.levels)}
        return {
            "log": self.source,
            **counts,
            "limit": self.limit,
            "time_unit": self.time_unit,
        } | self.reading_notes.data()


def wear_readings(rows: Rows, form: LogFormat, notes: ReadingNotes) -> WearReadings:
    file, title = rows.files[0], notes.used["level"]
    jobs = rows.take((rows.events != IGNORED) & (rows.events < START) & ~np.isnan(rows.times))
    is_reading = ~np.isnan(rows.optional["level"])
    rows.refuse(is_reading & np.isnan(rows.times), "has a reading with no time. Fill it in.", reason="no time")
    notes.leave_out((~is_reading & (rows.events == IGNORED) & ~np.isnan(rows.times)).sum(), "no reading")
    if is_reading.sum() < 2:
        raise InputError(f"{file.grid.where}: has fewer than 2 readings under '{title}'. Check --level-column.")
    new, rows = _origins(rows), rows.take(is_reading)
    levels, is_first = rows.optional["level"], np.diff(rows.units, prepend=-1) != 0
    steps = np.where(is_first, np.nan, np.diff(levels, prepend=0.0))
    way = -1.0 if np.nansum(np.sign(steps)) < 0 else 1.0
    jobs_before, origins = _last_jobs(rows, jobs, (way * steps < 0) | (levels == 0), new)
    steps[np.diff(jobs_before, prepend=0) != 0] = np.nan
    if form.limit is None:
        farthest = way * float((way * levels).max())
        raise Question(
            f"{file.grid.where}: the fit needs the reading of '{title}' at which a unit has failed. Give it as"
            " --limit.",
            Guess("this is only the farthest reading, so put the true limit in its place", limit=farthest),
        )
    is_renewed = way * steps < -np.ptp(levels) / 2
    if is_renewed.any():
        notes.warnings.append(
            f"{counted(int(is_renewed.sum()), 'reading')} of '{title}' went back by over half the range, first in unit"
            f" '{rows.names[rows.units[is_renewed][0]]}', to {levels[is_renewed][0]:.4g}. Each was taken as"
            " of a renewed part, and begins a new path. If it is a slip, correct it."
        )
    paths = (np.isnan(steps) | is_renewed).cumsum() - 1
    rows.refuse(
        (np.diff(paths, prepend=-1) == 0) & (np.diff(rows.times, prepend=-np.inf) == 0),
        "has a second reading at one time. Keep their mean; or if they are of different points, name those too, as in"
        " --unit-column 'Asset+Point'.",
        reason="a second reading at one time",
    )
    has_age = ~np.isnan(origins) & ~is_renewed[np.searchsorted(paths, paths)]
    rows.refuse(has_age & (rows.times < origins), "has a reading from before it was new. Correct one of the two dates.")
    times = (rows.times - np.where(has_age, origins, rows.times[np.searchsorted(paths, paths)])) / file.unit_size
    return WearReadings(
        file.grid.source, file.time_unit, rows.names, rows.units, paths, times, levels, has_age, form.limit, notes
    )


def _last_jobs(readings: Rows, jobs: Rows, looks_new: Mask, new: Vector) -> tuple[Indices, Vector]:
    """For each reading, a count that changes at every job, and the time when its item was new, or NaN.

    A reading at the time of a job comes after the job if it `looks_new`. Only a replacement is known to renew the item.
    """
    moments = TimeIntervals(jobs.units, jobs.times, jobs.times)
    before, by = (
        count(readings.units, readings.times) for count in (moments.count_begun_before, moments.count_ended_by)
    )
    counts = np.maximum.accumulate(np.where(looks_new, by, before))
    renewals = np.append(np.nan, np.where(jobs.events == REPLACEMENT, jobs.times, np.nan))
    return counts, np.where(counts > moments.first_of(readings.units), renewals[counts], new[readings.units])


def _origins(rows: Rows) -> Vector:
    """When each unit was new, or NaN if the log has dates and does not say."""
    new = rows.by_unit(rows.optional.get("new", np.full(len(rows.times), np.nan)), np.fmin)
    return np.where(np.isnan(new), rows.files[0].limits[0] if rows.files[0].dated else 0.0, new)
