"""Reading a file or a Python table into a `Log`, of all its failures or of those of some components."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.logs.arrays import Mask
from pmsim.logs.bad_rows import BadLines
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.other_sheets import warn_of_other_sheets
from pmsim.logs.columns.parsed_file import ParsedFile, parse_file
from pmsim.logs.columns.register import open_register, parse_register
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.files.headers import find_tables
from pmsim.logs.files.selection import selected, with_units_in_titles
from pmsim.logs.files.sheets import Sheet
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.log_builder import LogBuilder
from pmsim.logs.histories.observation_windows import warn_of_unequal_windows
from pmsim.logs.histories.rows import Rows, combine_rows
from pmsim.logs.histories.running_clock import durations_of
from pmsim.logs.log import END, FAILURE, PM, REPLACEMENT, START, Log
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.questions import BadRows, Guess, Question
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.round_trip import read_or_refuse
from pmsim.logs.wear_readings import WearReadings, wear_readings
from pmsim.phrases import some_of

_FEWEST_ROWS_FOR_TYPES = 20
"""How many rows must repeat their unit's only component for the column to be read as equipment types.

Rows of the commonest component do not count.
"""


def read_log(source: Any, form: LogFormat | None = None) -> Log:
    """Read a log of failures. If it is ambiguous, raise an `InputError` that names the flags to give."""
    found = read_log_or_readings(source, form or LogFormat(), lambda _: None)
    if not isinstance(found, Log):
        raise InputError("level_column: gives readings of wear, but this needs a log of failures. Leave it out.")
    return found


def read_log_or_readings(source: Any, form: LogFormat, check: Callable[[Log], None]) -> Log | WearReadings:
    """Read a log of failures, which `check` may refuse, or else readings of wear if the format names their column."""

    def read(source: Any, form: LogFormat, bad: BadLines) -> tuple[Log | WearReadings, ReadingNotes]:
        if form.has_levels:
            return wear_readings(read_rows(source, form, bad, notes := ReadingNotes()), form, notes), notes
        reader = LogReader(source, form, bad)
        if form.component is None:
            log = reader.whole()
        else:
            log = reader.of_component(list(map(name_key, reader.rows.component_names)).index(name_key(form.component)))
        check(log)
        return log, log.reading_notes

    return read_or_refuse(read, source, form)


def read_by_component(source: Any, form: LogFormat, by: str, check: Callable[[Log], None]) -> tuple["LogReader", Log]:
    """Read a log whose column `by` names components. Returns its reader, and the log of all the components."""

    def read(source: Any, form: LogFormat, bad: BadLines) -> tuple[tuple[LogReader, Log], ReadingNotes]:
        if form.has_levels:
            raise InputError("by: cannot go with readings of wear. Fit one component at a time, with --where.")
        reader = LogReader(source, replace(form, component_column=by), bad)
        check(log := reader.whole())
        if log.is_interval_censored:
            raise InputError("by: cannot go with failures between inspections. Fit one at a time, with --component.")
        return (reader, log), log.reading_notes

    return read_or_refuse(read, source, form, ["--by", by])


def read_rows(source: Any, form: LogFormat, bad: BadLines, notes: ReadingNotes) -> Rows:
    """The rows of all the log's tables: its sheets, the file of PMs and the register, less the `bad` lines."""
    form.check()
    tables = find_tables(source, form)

    def parsed(sheet: Sheet, first: ParsedFile | None = None) -> ParsedFile:
        sheet = sheet if form.layout in ("rows", "columns") else with_units_in_titles(sheet, notes)
        chosen = selected(sheet, form, bad.get(sheet.where, ()), notes, may_lack=first is not None)
        return parse_file(chosen, form, notes, first)

    try:
        files = logs = [parsed(sheet) for sheet in tables.sheets]
        if form.pm_log is not None:
            files = [*files, parsed(find_tables(form.pm_log, replace(form, sheet=None)).sheets[0], logs[0])]
    except BadRows:
        raise
    except Question as question:
        raise _with_other_sheets(question, tables.other_logs) from None
    if form.units is not None:
        register = open_register(tables, form)
        files = [*files, parse_register(register, form, bad.get(register.where, ()), notes, files)]
    for role, title in form.titles().items():
        if role not in notes.used and "none" not in title.split("|"):
            raise InputError(
                f"{logs[0].grid.source}: there is no column '{title}' to hold the {role}. Check its title."
            )
    warn_of_other_sheets(tables, logs, form, notes)
    if form.where and form.units is None:
        notes.remarks.append("A unit none of whose rows --where keeps is not counted. --units would count it.")
    return combine_rows(files, form, notes)


def _with_other_sheets(question: Question, others: list[str]) -> Question:
    if not others:
        return question
    aside = (
        f"The log could also be in {'the sheets' if others[1:] else 'the sheet'} {some_of(others, 50)}; see --sheet."
    )
    guesses = [Guess("it has times too, and can be read", sheet=name) for name in others]
    return Question(str(question), *question.guesses, *guesses, aside=aside)


def _is_life_table(rows: Rows, form: LogFormat, notes: ReadingNotes) -> bool:
    """Whether the rows can only be lives of items: they name no unit, and several are ends that have no start."""
    has_lone_ends = (rows.events == END).sum() > 1 and bool(np.isin(rows.events, [FAILURE, END, IGNORED]).all())
    return has_lone_ends and "unit" not in notes.used and not (form.layout or form.gaps or form.pm_log or form.units)


class LogReader:
    """The rows of a log, read once, from which a `Log` can be built for the whole or for any of its components."""

    def __init__(self, source: Any, form: LogFormat, bad: BadLines) -> None:
        rows = read_rows(source, form, bad, notes := ReadingNotes())
        if _is_life_table(rows, form, notes):
            form = replace(form, layout="life")
            rows = read_rows(source, form, bad, notes := ReadingNotes())
            notes.remarks.append("The log names no unit and has several ends, so each row was read as one item's life.")
        durations = durations_of(rows, notes)
        if durations is not None:
            rows = replace(rows, optional=rows.optional | {"duration": durations})
        is_by_unit = "unit" in notes.used and notes.used["unit"] == notes.used.get("component")
        self.has_equipment_types = _has_equipment_types(rows) or is_by_unit
        """Whether the component column names the type of each whole unit, and not a part of it."""
        if self.has_equipment_types:
            types = rows.by_unit(rows.components.astype(float), np.fmax)
            rows = replace(rows, components=types[rows.units].astype(np.intp))
            notes.remarks.append(
                f"No unit has two entries in '{notes.used['component']}', so the entries were taken as equipment"
                " types. Each is fitted on its own units alone."
            )
        elif rows.component_names and np.isin(rows.events[rows.components == BLANK], [PM, REPLACEMENT]).any():
            notes.remarks.append("A PM or replacement that names no component was taken to act on every component.")
        self.form, self.rows, self.notes = form, rows, notes
        self._builder = LogBuilder(rows, form, notes)
        warn_of_unequal_windows(rows, self._builder.facts, notes)

    def whole(self) -> Log:
        """The log of all failures, whatever their component."""
        rows, notes = self.rows, self.notes.copy()
        is_kept = (
            (rows.events < START)
            | (rows.components == BLANK)
            | (self.has_equipment_types or len(rows.component_names) < 2)
        )
        if self.form.blank_component == "ignore" and rows.component_names:
            notes.leave_out(self._unnamed_failures().sum(), "failures of no component")
            is_kept &= ~self._unnamed_failures()
        return self._builder.log(rows.take(is_kept), notes)

    def _unnamed_failures(self) -> Mask:
        return np.asarray((self.rows.components == BLANK) & (self.rows.events == FAILURE) & ~np.isnan(self.rows.times))

    def of_component(self, component: int) -> Log:
        """The log of the one component that `--component` names."""
        rows, notes = self.rows, self.notes.copy()
        name, title = rows.component_names[component], notes.used["component"]
        unnamed = self._unnamed_failures()
        if self.form.blank_component is None:
            rows.refuse(
                unnamed,
                f"has a failure with nothing in '{title}' ({unnamed.sum():,} rows in all), which may or may not be of"
                f" '{name}'. Give --blank-component ignore, or --blank-component count.",
                Guess("most of them are likely of other components", blank_component="ignore"),
            )
        notes.leave_out((~np.isin(rows.components, [BLANK, component])).sum(), f"other components than '{name}'")
        if self.form.blank_component == "ignore":
            notes.leave_out(unnamed.sum(), "failures of no component")
        return self.part([component, BLANK] if self.form.blank_component == "count" else [component], notes)

    def part(self, components: Collection[int], notes: ReadingNotes, *, with_planned_jobs: bool = True) -> Log:
        """The log of these components, which may include `BLANK`, with the planned jobs that act on the whole unit.

        Unless `with_planned_jobs`, only the failures are kept of the rows that name these components.
        """
        rows = self.rows
        is_own = np.isin(rows.components, list(components))
        if self.has_equipment_types:
            kept, units = np.unique(rows.units[is_own], return_inverse=True)
            rows = replace(rows.take(is_own), units=units, names=[rows.names[unit] for unit in kept.tolist()])
            return LogBuilder(rows, self.form, ReadingNotes()).log(rows, notes)
        is_shared = (rows.components == BLANK) & (rows.events != FAILURE)
        if not with_planned_jobs:
            is_own &= rows.events == FAILURE
        return self._builder.log(rows.take(is_shared | is_own), notes)


def _has_equipment_types(rows: Rows) -> bool:
    """Whether the component column really names equipment types.

    No unit may have two different entries. Then it does if the 'end' rows all name one too, and not all the same. In a
    log without 'end' rows, it does if many rows repeat their unit's entry.
    """
    named = rows.take((rows.components != BLANK) & (rows.events != IGNORED))
    repeats = np.diff(named.units) == 0
    if len(rows.component_names) < 2 or (repeats & (np.diff(named.components) != 0)).any():
        return False
    are_ends_named = rows.components[rows.events == END] != BLANK
    if len(are_ends_named):
        return bool(are_ends_named.all()) and len(set(named.components[named.events == END])) > 1
    return (
        int((repeats & (named.components[1:] != np.bincount(named.components).argmax())).sum())
        >= _FEWEST_ROWS_FOR_TYPES
    )
