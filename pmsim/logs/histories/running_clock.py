"""Running time: calendar time less the time that a unit spends under repair or maintenance."""

import numpy as np

from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.histories.rows import Rows
from pmsim.logs.log import FAILURE, START
from pmsim.logs.parsing.dates import DAY
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.time_intervals import TimeIntervals
from pmsim.phrases import listed

_FEWEST_SIGNS, _LONG = 3, 14 * DAY


def durations_of(rows: Rows, notes: ReadingNotes) -> Vector | None:
    """The duration of each row's job, with NaN where it is unknown. Returns `None` if the log gives no durations."""
    if "finish" in rows.optional:
        durations = rows.optional["finish"] - rows.times
    elif "duration" in rows.optional:
        durations = rows.optional["duration"]
    else:
        return None
    is_job = (rows.events != IGNORED) & (rows.events < START) & ~np.isnan(rows.times)
    rows.refuse(
        is_job & (durations < 0),
        "has a job that finishes before it begins. Correct it, or leave its finish empty.",
        reason="a finish before its start",
    )
    unknown = int((is_job & np.isnan(durations)).sum())
    if unknown:
        notes.remarks.append(
            f"{unknown:,} of {is_job.sum():,} jobs have no finish or duration. They are left out of the repair time,"
            " and the unit is taken to have restarted at once."
        )
    if "finish" in rows.optional:
        _doubt_finishes(rows.take(is_job & ~np.isnan(durations)), notes)
    return np.where(is_job, durations, np.nan)


def _doubt_finishes(jobs: Rows, notes: ReadingNotes) -> None:
    """Warn if the finishes look like the days on which orders were closed, in batches and long after the repairs."""
    finishes = jobs.optional["finish"]
    if len(finishes) < _FEWEST_SIGNS or not jobs.files[0].dated:
        return
    open_until = np.where(
        np.diff(jobs.units, prepend=-1) == 0, np.roll(_running_maximum(jobs.units, finishes), 1), -np.inf
    )
    during = int(((jobs.events == FAILURE) & (jobs.times + _LONG < open_until)).sum())
    days = np.unique(finishes // DAY, return_inverse=True)[1]
    is_long = finishes - jobs.times > _LONG
    batches = np.bincount(days, is_long)
    together = int(batches[batches >= max(_FEWEST_SIGNS, 10 * len(finishes) / (np.ptp(finishes) / DAY + 1))].sum())
    signs = [f"{during:,} failures come while their unit would have been down for weeks more"] * (during > 1)
    signs += [f"{together:,} jobs that took weeks finish in batches on the same days"] * (together > 0)
    if max(during, together) >= max(2, 0.02 * len(finishes)):
        notes.warnings.append(
            f"'{notes.used['finish']}' may be only the day on which an order was closed: {listed(signs)}. The units"
            " were taken to be down until then. If they were not, give --finish-column none."
        )


class RunningClock:
    """Converts calendar times to running times.

    Any job stops the whole unit, whichever component it is on. Jobs that overlap make one outage.
    """

    def __init__(self, units: Indices, starts: Vector, durations: Vector) -> None:
        is_outage = durations > 0
        units, starts, ends = units[is_outage], starts[is_outage], (starts + durations)[is_outage]
        latest = _running_maximum(units, ends)
        begins_one = (np.diff(units, prepend=-1) != 0) | (starts > np.roll(latest, 1))
        self._outages = TimeIntervals(units[begins_one], starts[begins_one], latest[np.roll(begins_one, -1)])
        lengths = self._outages.ends - self._outages.starts
        before = lengths.cumsum() - lengths
        self._reading_in = self._outages.starts - (before - before[self._outages.first_of(self._outages.units)])
        self.downtime = float(lengths.sum())
        self.overlaps = int((~begins_one).sum())

    def reading(self, units: Indices, times: Vector) -> Vector:
        """Each calendar time, less its unit's downtime until then."""
        if not self.downtime:
            return times
        last = self._outages.count_begun_before(units, times) - 1
        running = self._reading_in[last] + np.maximum(times - self._outages.ends[last], 0)
        return np.where(last >= self._outages.first_of(units), running, times)


def _running_maximum(units: Indices, values: Vector) -> Vector:
    """The running maximum of the values within each unit. The rows must be sorted by unit.

    Ranked by unit and value, a unit's values lie above those of all earlier units, so one pass over the ranks suffices.
    """
    order = np.lexsort((values, units))
    return np.asarray(values[order][np.maximum.accumulate(order.argsort())])
