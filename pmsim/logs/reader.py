"""Reading a file or a Python table into a `Log`, of all its failures or of those of some components."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from pmsim.logs.arrays import Mask
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.parsed_file import parse_file
from pmsim.logs.columns.unit_names import BLANK
from pmsim.logs.format import LogFormat
from pmsim.logs.histories.log_builder import LogBuilder
from pmsim.logs.histories.observation_windows import warn_of_unequal_windows
from pmsim.logs.histories.rows import Rows, combine_rows
from pmsim.logs.histories.running_clock import durations_of
from pmsim.logs.log import END, FAILURE, PM, REPLACEMENT, START, Log
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.reading_notes import ReadingNotes

_FEWEST_ROWS_FOR_TYPES = 20
"""How many rows must repeat their unit's only component for the column to be read as equipment types.

Rows of the commonest component do not count.
"""


def read_log(source: Any, form: LogFormat | None = None) -> Log:
    """Read a log. If it is ambiguous, raise an `InputError` that names the flag to give."""
    form = form or LogFormat()
    reader = LogReader(source, form)
    if form.component is None:
        return reader.whole()
    return reader.of_component(list(map(name_key, reader.rows.component_names)).index(name_key(form.component)))


class LogReader:
    """The rows of a log, read once, from which a `Log` can be built for the whole or for any of its components."""

    def __init__(self, source: Any, form: LogFormat) -> None:
        form.check()
        notes = ReadingNotes()
        files = [parse_file(source, form, notes)]
        if form.pm_log is not None:
            files.append(parse_file(form.pm_log, form, notes, files[0]))
        rows = combine_rows(files, form, notes)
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
