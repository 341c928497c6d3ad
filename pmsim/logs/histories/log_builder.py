"""The last step: from rows on the file's clock to each unit's history in running time since new."""

import numpy as np

from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.observation_windows import Facts, windows_of
from pmsim.logs.histories.rows import Rows
from pmsim.logs.histories.running_clock import RunningClock
from pmsim.logs.log import FAILURE, PM, START, Log
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Spans, Vector


class Histories:
    def __init__(self, all_rows: Rows, form: LogFormat, account: Account) -> None:
        self._table, self._form = all_rows.tables[0], form
        self.facts = Facts(all_rows, form)
        self._clock: RunningClock | None = None
        # Times that are numbers are running times already, unless the jobs finish on the same clock.
        if "duration" in all_rows.extras and (self._table.dated or "finish" in all_rows.extras):
            self._clock = RunningClock(all_rows.units, all_rows.times, all_rows.extras["duration"])
            remark = "Time under repair is not counted as running time, for any component of the unit."
            if self._clock.overlaps:
                remark += (
                    f" {self._clock.overlaps:,} jobs begin by the end of another, and so at the same running time."
                )
            account.remarks.append(remark)

    def _reading(self, units: Places, times: Vector) -> Vector:
        return times if self._clock is None else self._clock.reading(units, times)

    def log(self, rows: Rows, account: Account) -> Log:
        """`rows` are those of one component, or of all."""
        rows = rows.take(rows.events != IGNORED)
        windows = windows_of(rows, self.facts, self._form, account)
        rows = _without_repeated_repairs(rows.take((rows.events < START) & ~np.isnan(rows.times)), account)
        is_late = rows.times > windows.ends[rows.units]
        if is_late.any():
            account.leave_out(is_late.sum(), "after --end")
            account.remarks.append(f"{is_late.sum():,} events come after --end, and are not used.")
            rows = rows.take(~is_late)

        everyone, pauses = np.arange(len(rows.names)), windows.pauses
        zeros = self._reading(everyone, windows.origins)

        def ages(units: Places, times: Vector) -> Vector:
            return np.asarray((self._reading(units, times) - zeros[units]).clip(min=0) / self._table.unit_size)

        starts, ends = ages(everyone, windows.starts), ages(everyone, windows.ends)
        times = np.minimum(ages(rows.units, rows.times), ends[rows.units])
        if self._form.start != "first":
            rows.refuse(
                (rows.events == FAILURE) & (times == 0) & (starts == 0)[rows.units],
                "fails at age 0, which no intensity explains. Give the time it ran or an earlier start, or remove the"
                " row.",
            )
        if self._clock is not None:
            # Jobs within one outage now fall at one instant, where the failures come first.
            order = np.lexsort((rows.events, times, rows.units))
            rows, times = rows.take(order), times[order]
        log = Log(
            source=self._table.grid.source,
            time_unit=self._table.time_unit,
            units=rows.units,
            times=times,
            events=rows.events,
            starts=starts,
            ends=ends,
            end_reasons=windows.end_reasons,
            pauses=Spans(pauses.units, ages(pauses.units, pauses.starts), ages(pauses.units, pauses.ends)),
            names=rows.names,
            components=rows.components,
            durations=self._of_each_job(rows, "duration", self._table.unit_size),
            costs=self._of_each_job(rows, "cost", 1.0),
            is_life_table=self.facts.is_life,
            account=account,
        )
        unseen = int((~log.seen & ((times > 0) | (rows.events == FAILURE) | (starts > 0)[rows.units])).sum())
        if unseen:
            account.leave_out(unseen, "not after a start of observation")
            account.remarks.append(
                f"{unseen:,} events come before observation starts, or as it does, and count only towards age."
            )
        return log

    def _of_each_job(self, rows: Rows, role: str, size: float) -> Vector | None:
        """A row that counts several failures shares its cost and its time among them."""
        if role not in rows.extras:
            return None
        shared_by = 1.0 if self.facts.is_life else rows.extras.get("count", 1.0)
        return rows.extras[role] / size / shared_by


def _without_repeated_repairs(rows: Rows, account: Account) -> Rows:
    """A file of maintenance often lists the repairs too."""
    if len(rows.tables) == 1 or not len(rows.times):
        return rows
    instants = np.append(0, (np.diff(rows.units) != 0) | (np.diff(rows.times) != 0)).cumsum()
    if rows.tables[1].component_names:
        instants = np.unique(instants * (len(rows.component_names) + 1) + rows.components, return_inverse=True)[1]
    failures = np.bincount(instants, rows.events == FAILURE)
    pms = np.flatnonzero(rows.events == PM)
    pms = pms[instants[pms].argsort(kind="stable")]
    # Each failure accounts for one such row.
    earlier = np.arange(len(pms)) - np.searchsorted(instants[pms], instants[pms])
    is_repair = np.isin(np.arange(len(instants)), pms[earlier < failures[instants[pms]]])
    account.leave_out(is_repair.sum(), "a failure's repair, in the second file")
    account.remarks.append(
        f"{is_repair.sum():,} rows of {rows.tables[1].grid.source} fall at a failure, so they are its repair and not"
        " PMs."
    )
    return rows.take(~is_repair)
