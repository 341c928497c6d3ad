"""A clock that stands while its unit is under repair."""

import numpy as np

from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.histories.rows import Rows
from pmsim.logs.log import START
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Spans, Vector


def durations_of(rows: Rows, account: Account) -> Vector | None:
    """How long each job took, if the log says."""
    if "finish" in rows.extras:
        durations = rows.extras["finish"] - rows.times
    elif "duration" in rows.extras:
        durations = rows.extras["duration"]
    else:
        return None
    is_job = (rows.events != IGNORED) & (rows.events < START) & ~np.isnan(rows.times)
    rows.refuse(
        is_job & (durations < 0), "has a job that finishes before it begins. Correct it, or leave its finish empty."
    )
    unknown = int((is_job & np.isnan(durations)).sum())
    if unknown:
        account.remarks.append(
            f"{unknown:,} of {is_job.sum():,} jobs have no finish or duration. They are left out of the repair time,"
            " and the unit is taken to have run on at once."
        )
    return np.where(is_job, durations, np.nan)


class RunningClock:
    """Any job stops the whole unit, whichever component it is on. Jobs that overlap stop it once."""

    def __init__(self, units: Places, starts: Vector, durations: Vector) -> None:
        is_outage = durations > 0
        units, starts, ends = units[is_outage], starts[is_outage], (starts + durations)[is_outage]
        latest = _highest_so_far(units, ends)
        begins_one = (np.diff(units, prepend=-1) != 0) | (starts > np.roll(latest, 1))
        self._outages = Spans(units[begins_one], starts[begins_one], latest[np.roll(begins_one, -1)])
        lengths = self._outages.ends - self._outages.starts
        before = lengths.cumsum() - lengths
        self._reading_in = self._outages.starts - (before - before[self._outages.first_of(self._outages.units)])
        self.downtime = float(lengths.sum())
        self.overlaps = int((~begins_one).sum())

    def reading(self, units: Places, times: Vector) -> Vector:
        """The calendar, less the unit's time under repair until then."""
        if not self.downtime:
            return times
        last = self._outages.begun_before(units, times) - 1
        running = self._reading_in[last] + np.maximum(times - self._outages.ends[last], 0)
        return np.where(last >= self._outages.first_of(units), running, times)


def _highest_so_far(units: Places, values: Vector) -> Vector:
    """Within each unit. In the order by unit and value, a later unit's values rank above all before them."""
    order = np.lexsort((values, units))
    return np.asarray(values[order][np.maximum.accumulate(order.argsort())])
