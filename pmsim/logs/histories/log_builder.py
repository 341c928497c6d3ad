"""The last step of reading: converting the rows' times to running times since new, to make a `Log`."""

import numpy as np

from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.observation_windows import UnitFacts, observation_windows
from pmsim.logs.histories.rows import Rows
from pmsim.logs.histories.running_clock import RunningClock
from pmsim.logs.log import FAILURE, PM, START, Log
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.time_intervals import TimeIntervals
from pmsim.phrases import counted


class LogBuilder:
    """Builds the `Log` of any selection of rows. The units' facts and outages come from all the rows."""

    def __init__(self, all_rows: Rows, form: LogFormat, notes: ReadingNotes) -> None:
        self._file, self._form = all_rows.files[0], form
        self.facts = UnitFacts(all_rows, form)
        self._clock: RunningClock | None = None
        # Numeric times are running times already, unless a finish column shows that they pass during jobs too.
        if "duration" in all_rows.optional and (self._file.dated or "finish" in all_rows.optional):
            self._clock = RunningClock(all_rows.units, all_rows.times, all_rows.optional["duration"])
            remark = "Time under repair is not counted as running time, for any component of the unit."
            if self._clock.overlaps:
                remark += (
                    f" {self._clock.overlaps:,} jobs begin by the end of another, and so at the same running time."
                )
            notes.remarks.append(remark)

    def _reading(self, units: Indices, times: Vector) -> Vector:
        return times if self._clock is None else self._clock.reading(units, times)

    def log(self, rows: Rows, notes: ReadingNotes) -> Log:
        """Build the log of `rows`, which are those of one component, of several or of all."""
        rows = rows.take(rows.events != IGNORED)
        windows = observation_windows(rows, self.facts, self._form, notes)
        rows = _without_repeated_repairs(rows.take((rows.events < START) & ~np.isnan(rows.times)), notes)
        is_late = rows.times > windows.ends[rows.units]
        if is_late.any():
            notes.leave_out(is_late.sum(), "after --end")
            notes.remarks.append(f"{is_late.sum():,} events come after --end, and are not used.")
            rows = rows.take(~is_late)

        everyone, pauses = np.arange(len(rows.names)), windows.pauses
        zeros = self._reading(everyone, windows.origins)

        def ages(units: Indices, times: Vector) -> Vector:
            return np.asarray((self._reading(units, times) - zeros[units]).clip(min=0) / self._file.unit_size)

        starts, ends = ages(everyone, windows.starts), ages(everyone, windows.ends)
        times = np.minimum(ages(rows.units, rows.times), ends[rows.units])
        if self._form.start != "first":
            rows.refuse(
                (rows.events == FAILURE) & (times == 0) & (starts == 0)[rows.units],
                "fails at age 0, which no failure intensity can explain. Give the time that it ran or an earlier start,"
                " or remove the row.",
                reason="a failure at age 0",
            )
        if self._clock is not None:
            # Jobs within one outage now fall at one instant, where the failures come first.
            order = np.lexsort((rows.events, times, rows.units))
            rows, times = rows.take(order), times[order]
        last_sound = None
        if "since" in rows.optional and not np.isnan(rows.optional["since"]).all():
            since = ages(rows.units, np.fmax(rows.optional["since"], windows.origins[rows.units]))
            last_sound = _last_sound(rows, times, np.maximum(since, starts[rows.units]))
        log = Log(
            source=self._file.grid.source,
            time_unit=self._file.time_unit,
            units=rows.units,
            times=times,
            events=rows.events,
            starts=starts,
            ends=ends,
            end_reasons=windows.end_reasons,
            pauses=TimeIntervals(pauses.units, ages(pauses.units, pauses.starts), ages(pauses.units, pauses.ends)),
            names=rows.names,
            components=rows.components,
            durations=self._of_each_job(rows, "duration", self._file.unit_size),
            costs=self._of_each_job(rows, "cost", 1.0),
            is_life_table=self.facts.is_life,
            last_sound=last_sound,
            reading_notes=notes,
        )
        unseen = int((~log.is_observed & ((times > 0) | (rows.events == FAILURE) | (starts > 0)[rows.units])).sum())
        if unseen:
            notes.leave_out(unseen, "not after a start of observation")
            notes.remarks.append(
                f"The log has {counted(unseen, 'event')} outside a window of observation, or at its very start. Such"
                " events affect the unit's age, but are not counted."
            )
        return log

    def _of_each_job(self, rows: Rows, role: str, size: float) -> Vector | None:
        """Each job's duration or cost, divided by `size`. A row that counts several failures is shared among them."""
        if role not in rows.optional:
            return None
        shared_by = 1.0 if self.facts.is_life else rows.optional.get("count", 1.0)
        return rows.optional[role] / size / shared_by


def _last_sound(rows: Rows, times: Vector, since: Vector) -> Vector:
    """When the unit was last known to be sound before each event: at `since`, or at its last job if that is later."""
    is_censored = ~np.isnan(rows.optional["since"])
    earlier = np.where(np.diff(rows.units, prepend=-1) == 0, np.roll(times, 1), -np.inf)
    rows.refuse(
        is_censored & (earlier == times),
        "has several failures by one inspection, but a unit is taken to stay failed until it is found. If they are of"
        " different items, name each; in a life table, give --layout life.",
    )
    return np.where(is_censored, np.minimum(np.maximum(since, earlier), times), times)


def _without_repeated_repairs(rows: Rows, notes: ReadingNotes) -> Rows:
    """Drop the rows of the PM file that coincide with a failure, since such a file often lists repairs too."""
    of_pms = next((file for file in rows.files if file.lists_pms), None)
    if of_pms is None or not len(rows.times):
        return rows
    instants = np.append(0, (np.diff(rows.units) != 0) | (np.diff(rows.times) != 0)).cumsum()
    if of_pms.component_names:
        instants = np.unique(instants * (len(rows.component_names) + 1) + rows.components, return_inverse=True)[1]
    failures = np.bincount(instants, rows.events == FAILURE)
    pms = np.flatnonzero(rows.events == PM)
    pms = pms[instants[pms].argsort(kind="stable")]
    # Each failure explains only one PM row at its instant. Any further rows are real PMs.
    earlier = np.arange(len(pms)) - np.searchsorted(instants[pms], instants[pms])
    is_repair = np.isin(np.arange(len(instants)), pms[earlier < failures[instants[pms]]])
    notes.leave_out(is_repair.sum(), "a failure's repair, in the second file")
    notes.remarks.append(
        f"{is_repair.sum():,} rows of {of_pms.grid.source} coincide with a failure, so they were read as its"
        " repair and not as PMs."
    )
    return rows.take(~is_repair)
