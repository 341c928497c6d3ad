"""One file of a failure log: which column is which, and what each row says."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.errors import InputError, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.logs import words
from pmsim.logs.cells import BadCell, looks_like_date, read_dates, read_numbers
from pmsim.logs.sheets import Sheet, open_sheet, text_of

MOST_ROWS = 5_000_000
IGNORE = "ignore"


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How to read a log, where the file does not say. Each field is a flag of `pmsim fit`."""

    unit_column: str | None = None
    """A column's title, or "none" if the log is of one unit."""
    time_column: str | None = None
    event_column: str | None = None
    """A column's title, or "none" if every row is a failure."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """From a value of the event column to failure, pm, replacement, start, end or ignore."""
    component: str | None = None
    component_column: str | None = None
    gaps: bool = False
    """Each time is that since the unit's previous row."""
    start: str | float | None = None
    end: str | float | None = None
    """The end of observation, or "last" for each unit's last event."""
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    pm_log: PathLike | None = None
    """A second file, whose rows are PMs."""


class LogTable:
    """The rows of one file. `events` holds positions in `EVENTS`, and −1 for a row that was asked to be left out."""

    def __init__(self, path: PathLike, form: LogFormat, default_event: str | None = None) -> None:
        self.path, self._form = path, form
        self.remarks: list[str] = []
        sheet = open_sheet(path, self._rating, form.encoding, form.sheet)
        if sheet is None:
            wanted = (
                f"a column '{form.time_column}'" if form.time_column else "a column of times, such as 'time' or 'date'"
            )
            raise InputError(
                f"{path}: no header row has {wanted}. Add the header unit,time,event, or give the title with"
                " --time-column."
            )
        self._sheet, self._titles = sheet, [words.split_title(title) for title in sheet.header]
        places = {role: self._find(role) for role in words.COLUMNS}
        spare = [place for place, title in enumerate(sheet.header) if title and place not in places.values()]
        time_place = places["time"]
        assert time_place is not None
        dates = [place for place in spare if self._titles[place][0] in words.DATES][:1]
        filters = [p for p in (*spare, places["event"]) if p is not None] if form.component is not None else []
        self.lines, columns = self._gather(
            sheet, [p for p in (*places.values(), *filters, *dates) if p is not None], time_place
        )

        wanted_rows = np.ones(len(self.lines), dtype=bool)
        if form.component is not None:
            place, wanted_rows = self._component_rows({place: columns[place] for place in filters})
            spare = [other for other in spare if other != place]
            places["event"] = None if place == places["event"] else places["event"]
        for role in ("unit", "event"):
            if (
                places[role] is None
                and spare
                and not getattr(form, f"{role}_column")
                and not (role == "event" and default_event)
            ):
                raise InputError(
                    f"{path}: line {sheet.line}: no column is known to hold the {role}. Name it with"
                    f" --{role}-column (one of:"
                    f" {', '.join(sheet.header[place] for place in spare)}), or give --{role}-column none."
                )
        self.units = self._read_units(None if places["unit"] is None else columns[places["unit"]])
        self.time_unit, self.dated, self.date_order = self._titles[time_place][1], False, form.date_order
        self.times = self._read_times(
            columns[time_place], self._titles[time_place][0], columns[dates[0]] if dates else None
        )
        codes = None if places["event"] is None else columns[places["event"]]
        self.events = self._read_events(codes, wanted_rows, default_event or "failure")
        roles = ", ".join(f"{role} from '{sheet.header[place]}'" for role, place in places.items() if place is not None)
        self.description = f"{sheet.form}; {len(self.lines):,} rows under line {sheet.line}; {roles}"

    def fault(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}: {message}")

    def _matches(self, role: str, header: Sequence[str]) -> list[int]:
        """The columns with the most certain of the names for a role."""
        if given := getattr(self._form, f"{role}_column"):
            return [place for place, title in enumerate(header) if words.key_of(title) == words.key_of(given) and title]
        taken = {
            words.key_of(title) for r in (*words.COLUMNS, "component") if (title := getattr(self._form, f"{r}_column"))
        }
        keys = [words.split_title(title)[0] if words.key_of(title) not in taken else "" for title in header]
        return next(
            (found for names in words.COLUMNS[role] if (found := [p for p, key in enumerate(keys) if key in names])), []
        )

    def _rating(self, header: list[str]) -> int:
        found = {role: bool(self._matches(role, header[:200])) for role in words.COLUMNS}
        return sum(found.values()) + found["time"] if found["time"] or sum(found.values()) > 1 else 0

    def _find(self, role: str) -> int | None:
        header, given = self._sheet.header, getattr(self._form, f"{role}_column")
        found, where = self._matches(role, header), f"{self.path}: line {self._sheet.line}"
        if len(found) > 1:
            titles = " and ".join(f"'{header[place]}'" for place in found)
            raise InputError(
                f"{where}: the columns {titles} could each hold the {role}. Choose with --{role}-column, or rename one."
            )
        if not found and (role == "time" or given not in (None, "none")):
            lacking = f"there is no column '{given}'" if given else "no column is known to hold the time"
            raise InputError(
                f"{where}: {lacking}. Give --{role}-column a title. {suggestion(given or '', filter(None, header))}"
            )
        return found[0] if found else None

    def _gather(self, sheet: Sheet, places: list[int], time_place: int) -> tuple[list[int], dict[int, list[Any]]]:
        """The line numbers and the wanted columns of every row that is not empty, a comment or the header again."""
        width = max(place for place, title in enumerate(sheet.header) if title) + 1
        lines: list[int] = []
        columns: dict[int, list[Any]] = {place: [] for place in places}
        shared: dict[Any, Any] = {}
        for line, row in sheet.rows:
            if len(row) != width:
                if sheet.delimiter and any(map(text_of, row[width:])) and not text_of(row[0]).startswith("#"):
                    raise InputError(
                        f"{self.path}: line {line}: has {len(row)} cells, {brief(list(row))}, under {width} titles. Put"
                        " quotes round a cell that holds the delimiter, such as a number with a comma."
                    )
                row = [*row, *[""] * (width - len(row))]
            time = row[time_place]
            if isinstance(time, str) and not time[:1].isdigit():
                texts = list(map(text_of, row))
                comment = texts[0].startswith("#") and not texts[time_place][:1].isdigit()
                if comment or not any(texts) or texts[:width] == sheet.header[:width]:
                    continue
            lines.append(line)
            for place, column in columns.items():
                # One copy of each distinct text keeps a million rows small.
                column.append(row[place] if place == time_place else shared.setdefault(row[place], row[place]))
            if len(lines) > MOST_ROWS:
                raise InputError(f"{self.path}: has more than the limit of {MOST_ROWS:,} rows. Split it by units.")
        if not lines:
            raise InputError(
                f"{self.path}: has no rows under its header on line {sheet.line}. Check that it is the right file."
            )
        return lines, columns

    def _component_rows(self, columns: dict[int, list[Any]]) -> tuple[int, NDArray[np.bool_]]:
        """The column that names components, and the rows that name the wanted one or none."""
        header, wanted, title = (
            self._sheet.header,
            text_of(self._form.component).casefold(),
            self._form.component_column,
        )
        names = {place: {cell: text_of(cell).casefold() for cell in set(cells)} for place, cells in columns.items()}
        found = [place for place in columns if wanted in names[place].values()]
        found = [place for place in found if title and words.key_of(header[place]) == words.key_of(title)] or found
        if len(found) != 1:
            known = sorted({name for each in names.values() if len(each) <= 50 for name in each.values() if name})
            hint = "Choose one with --component-column." if found else suggestion(wanted, known)
            raise InputError(
                f"{self.path}: {'several columns hold' if found else 'no column holds'} the component"
                f" '{wanted}'. {hint}"
            )
        rows = np.array([names[found[0]][cell] in (wanted, "") for cell in columns[found[0]]])
        self.remarks.append(
            f"{(~rows).sum():,} rows of {self.path} are of other components than '{wanted}' in '{header[found[0]]}'."
        )
        return found[0], rows

    def _read_units(self, cells: list[Any] | None) -> list[str]:
        if cells is None:
            self.remarks.append("The log has no unit column, so it is read as one unit.")
            return ["1"] * len(self.lines)
        units = list(map(cache(lambda cell: unicodedata.normalize("NFKC", text_of(cell)).casefold()), cells))
        for row in sorted(map(units.index, words.NOTHING.intersection(units)))[:1]:
            found = f"'{units[row]}'" if units[row] else "empty"
            raise self.fault(row, f"the unit is {found}. Name it on every row, or remove the row.")
        if len(set(units)) == 1 and units[0] in words.TIME_UNITS and not self._form.unit_column:
            raise self.fault(
                0, f"the unit is '{units[0]}' throughout, a unit of measure. Name the right column with --unit-column."
            )
        return units

    def _read_times(self, cells: list[Any], title: str, dates: list[Any] | None) -> NDArray[np.float64]:
        if title in words.GAPS and not self._form.gaps:
            raise InputError(
                f"{self.path}: line {self._sheet.line}: '{title}' sounds like times between events. If it is, add"
                " --gaps; if not, rename it 'time'."
            )
        if dates and re.match(r"\d\d?:\d\d", text_of(cells[0])):
            cells = [
                f"{text_of(date).removesuffix(' 00:00:00')} {text_of(clock)}"
                for date, clock in zip(dates, cells, strict=True)
            ]
        sample = cells[:25]
        self.dated = title in words.DATES or 2 * sum(map(looks_like_date, sample)) > len(sample)
        try:
            if self.dated:
                times, self.date_order = read_dates(cells, self._form.date_order)
                return times
            times, remark = read_numbers(cells, self._sheet.delimiter, self._form.decimal)
        except BadCell as bad:
            raise self.fault(bad.index, str(bad)) from None
        self.remarks += [remark] * bool(remark)
        for row in np.flatnonzero(times < 0)[:1].tolist():
            raise self.fault(row, f"the time {times[row]:g} is negative. Give the running time since the unit was new.")
        return times

    def _read_events(self, cells: list[Any] | None, wanted: NDArray[np.bool_], default: str) -> NDArray[np.int8]:
        if cells is None:
            self.remarks.append(f"{self.path} has no event column, so each row is a {default}.")
            return np.where(wanted, words.EVENTS.index(default), -1).astype(np.int8)
        codes = list(map(cache(_code_of), cells))
        given = {_code_of(code): event for code, event in self._form.codes.items()}
        counts = Counter(code for code, keep in zip(codes, wanted.tolist(), strict=True) if keep)
        meanings = {code: given.get(code) or words.CODES.get(words.key_of(code)) for code in counts}
        if not given and self._ends_with_zero(codes, wanted, set(counts)):
            meanings = {code: "end" if code in ("0", "false") else "failure" for code in counts}
        if unknown := [code for code, event in meanings.items() if event is None]:
            row = next(row for row, code in enumerate(codes) if code == unknown[0] and wanted[row])
            if not unknown[0]:
                raise self.fault(
                    row, "the event is empty. Fill it in, or say what a blank means with --code '=failure'."
                )
            others = f" (also unknown: {', '.join(map(repr, unknown[1:6]))})" if unknown[1:] else ""
            raise self.fault(
                row,
                f"the event {unknown[0]!r} could mean a failure, a PM or something else{others}. Say which with"
                f" --code '{unknown[0]}=failure', or =pm, =replacement, =start, =end or =ignore."
                + " If it names a component, use --component."
                * (unknown[0][:1].isalpha() and len(unknown) > 1),
            )
        if any(code != event for code, event in meanings.items()):
            listed = ", ".join(f"'{code}' as {event} ({counts[code]:,})" for code, event in meanings.items())
            self.remarks.append(f"Events were read as follows, which --code changes: {listed}.")
        numbers = {code: words.EVENTS.index(event) for code, event in meanings.items() if event and event != IGNORE}
        return np.where(wanted, [numbers.get(code, -1) for code in codes], -1).astype(np.int8)

    def _ends_with_zero(self, codes: list[str], wanted: NDArray[np.bool_], present: set[str]) -> bool:
        """Whether the codes are 1 and 0, with one 0 at each unit's last time, which leaves only one meaning."""
        if present not in ({"0", "1"}, {"false", "true"}):
            return False
        last: dict[str, tuple[float, bool]] = {}
        zeros = 0
        for row in wanted.nonzero()[0].tolist():
            entry = (row if self._form.gaps else float(self.times[row]), codes[row] in ("0", "false"))
            last[self.units[row]] = max(last.get(self.units[row], entry), entry)
            zeros += entry[1]
        return zeros == len(last) and all(is_zero for _, is_zero in last.values())


def _code_of(cell: Any) -> str:
    return re.sub(r"^\+?(-?\d+)(?:[.,]0*)?$", r"\1", text_of(cell).casefold().replace("−", "-"))
