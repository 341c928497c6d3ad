"""Failure logs: from one or two files to each unit's events and its window of observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.logs import words
from pmsim.logs.cells import BadCell, read_dates, read_numbers
from pmsim.logs.log import END, FAILURE, PM, START, Log
from pmsim.logs.table import IGNORE, LogFormat, LogTable


def read_log(path: PathLike, form: LogFormat | None = None) -> Log:
    """Read a log, refusing what is ambiguous with the flag that settles it."""
    form = form or LogFormat()
    for key, value, choices in (
        *((f"code '{code}'", event, (*words.EVENTS, IGNORE)) for code, event in form.codes.items()),
        ("date_order", form.date_order or "dmy", ("dmy", "mdy")),
        ("decimal", form.decimal or ".", (".", ",")),
    ):
        if value not in choices:
            raise InputError(f"{key}: {brief(value)} is not a known choice. {suggestion(value, choices)}")
    tables = [LogTable(path, form, "failure" if form.pm_log else None)]
    tables += [LogTable(form.pm_log, form, "pm")] if form.pm_log else []
    return _Assembly(tables, form).log()


class _Assembly:
    """Arrays by row, sorted by unit and time once gaps are added up, and by unit."""

    def __init__(self, tables: Sequence[LogTable], form: LogFormat) -> None:
        self.tables, self.form, self.first = tables, form, tables[0]
        self.remarks = [remark for table in tables for remark in table.remarks]
        if self.first.dated != tables[-1].dated:
            raise InputError(
                f"{tables[-1].path}: has dates where {self.first.path} has numbers, or the reverse. Use one"
                " kind in both."
            )
        if form.gaps and (self.first.dated or len(tables) > 1):
            raise InputError(
                f"{self.first.path}: --gaps needs one file of numbers, not dates or a second file. Leave it out."
            )
        numbers: dict[str, int] = {}
        units = np.array([numbers.setdefault(name, len(numbers)) for table in tables for name in table.units])
        self.names = list(numbers)
        times, events = (np.concatenate([getattr(table, key) for table in tables]) for key in ("times", "events"))
        if form.gaps:
            order = units.argsort(kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(units[order])) + 1):
                times[rows] = times[rows].cumsum()
        # At one instant a failure comes before the PM or replacement that follows it.
        order = np.lexsort((events, times, units))
        self.rows = order[events[order] >= 0]
        self.units, self.times, self.events = units[self.rows], times[self.rows], events[self.rows]

    def _fault(self, place: int, message: str) -> InputError:
        row = int(self.rows[place])
        table, row = (self.first, row) if row < len(self.first.lines) else (self.tables[1], row - len(self.first.lines))
        return table.fault(row, f"unit '{self.names[self.units[place]]}' {message}")

    def _keep(self, kept: NDArray[np.bool_]) -> None:
        self.rows, self.units, self.times, self.events = (
            each[kept] for each in (self.rows, self.units, self.times, self.events)
        )

    def _flag(self, name: str) -> float:
        """The time in --start or --end; NaN if there is none."""
        value: Any = getattr(self.form, name)
        if value is None or (name == "end" and value == "last"):
            return np.nan
        try:
            found = (
                read_dates([value], self.first.date_order)
                if self.first.dated
                else read_numbers([value], ",", self.form.decimal)
            )
        except BadCell as bad:
            raise InputError(f"--{name}: {bad}") from None
        return float(found[0][0])

    def _by_unit(self, event: int) -> NDArray[np.float64]:
        """The time of each unit's one row of this event, or NaN."""
        places = np.flatnonzero(self.events == event)
        for repeat in places[1:][np.diff(self.units[places]) == 0][:1].tolist():
            raise self._fault(
                repeat, f"has a second '{words.EVENTS[event]}' row. Keep one, or give each spell its own unit."
            )
        found = np.full(len(self.names), np.nan)
        found[self.units[places]] = self.times[places]
        return found

    def _lacking(self, times: NDArray[np.float64], what: str) -> None:
        if len(missing := np.flatnonzero(np.isnan(times))):
            raise InputError(
                f"{self.first.path}: {len(missing):,} of {len(times):,} units, such as"
                f" '{self.names[missing[0]]}', have {what}"
            )

    def _ends(self) -> tuple[NDArray[np.float64], dict[str, int]]:
        own, window = self._by_unit(END), self._flag("end")
        for place in np.flatnonzero(self.times > own[self.units])[:1].tolist():
            raise self._fault(
                place, "has an event after its 'end' row. Correct the time; if times are between events, add --gaps."
            )
        ends = np.fmin(own, window)
        reasons = {"its 'end' row": int((ends == own).sum()), "--end": int((ends != own).sum() - np.isnan(ends).sum())}
        if self.form.end == "last":
            last = np.full(len(own), np.nan)
            last[self.units] = self.times
            reasons["its last event"] = int(np.isnan(ends).sum())
            ends = np.where(np.isnan(ends), last, ends)
        self._lacking(
            ends,
            "no end of observation, and the time after a unit's last event counts. Add 'end' rows; or give"
            " --end TIME if"
            " all were watched until then, or --end last if each was watched only until its last event.",
        )
        return ends, {reason: count for reason, count in reasons.items() if count}

    def _origins(self, own: NDArray[np.float64], window: float) -> NDArray[np.float64]:
        """When each unit was new."""
        if not self.first.dated:
            return np.zeros(len(own))
        self._lacking(
            np.fmin(own, window), "no date from which to count their age. Add 'start' rows, or give --start DATE."
        )
        for place in np.flatnonzero(self.times < own[self.units])[:1].tolist():
            raise self._fault(
                place, "has an event before its 'start' row, at which it is taken as new. Correct the date."
            )
        earliest = np.full(len(own), np.nan)
        earliest[self.units[::-1]] = self.times[::-1]
        origins = np.where(np.isnan(own), np.fmin(earliest, window), own)
        ways = {
            "at their 'start' row": origins == own,
            "at --start": np.isnan(own) & (origins == window),
            "at their first row, before --start": np.isnan(own) & (origins < window),
        }
        self.remarks.append(
            "Units are taken as new "
            + ", and ".join(f"{way} ({which.sum():,})" for way, which in ways.items() if which.any())
            + "."
        )
        return origins

    def log(self) -> Log:
        ends, reasons = self._ends()
        own, window = self._by_unit(START), self._flag("start")
        origins = self._origins(own, window)
        starts = np.fmax(np.fmax(own, window), origins)
        if not (ends > starts).any():
            raise InputError(
                f"{self.first.path}: no unit's observation ends after it starts. Check the times, --start and --end."
            )
        self._keep((self.events != START) & (self.events != END))
        if len(self.tables) > 1:
            same = (
                (np.diff(self.units) == 0)
                & (np.diff(self.times) == 0)
                & (self.events[:-1] == FAILURE)
                & (self.events[1:] == PM)
            )
            self.remarks.append(
                f"{same.sum():,} rows of {self.tables[1].path} fall at a failure, so they are its repair and not PMs."
            )
            self._keep(np.concatenate([[True], ~same])[: len(self.rows)])
        late, early = self.times > ends[self.units], (self.times <= starts[self.units]) & (starts > origins)[self.units]
        self.remarks += [f"{late.sum():,} events come after --end, and are not used."] * bool(late.any())
        self.remarks += [f"{early.sum():,} events come before observation starts, and count only towards age."] * bool(
            early.any()
        )
        self._keep(~late)
        for place in np.flatnonzero(
            (self.events == FAILURE) & (self.times == origins[self.units]) & (starts == origins)[self.units]
        )[:1].tolist():
            raise self._fault(
                place, "fails at age 0, which no intensity explains. Give the time it ran, or an earlier start."
            )

        unit = words.TIME_UNITS.get(given := self.form.time_unit or "", given)
        if self.first.dated and (unit := unit or "d") not in words.SECONDS:
            raise InputError(f"time_unit: '{unit}' cannot measure dates. {suggestion(unit, words.SECONDS)}")
        size = words.SECONDS[unit] if self.first.dated else 1
        return Log(
            source=str(self.first.path),
            time_unit=unit or self.first.time_unit,
            units=self.units,
            times=(self.times - origins[self.units]) / size,
            events=self.events,
            starts=(starts - origins) / size,
            ends=np.maximum(ends - origins, 0) / size,
            end_reasons=reasons,
            reading=tuple(f"{table.path}: {table.description}" for table in self.tables),
            remarks=tuple(self.remarks),
        )
