"""The asset register, which lists every unit, so that those which never failed are counted too."""

import os
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pmsim.errors import InputError, suggestion
from pmsim.logs import vocabulary
from pmsim.logs.columns.event_codes import IGNORED
from pmsim.logs.columns.parsed_file import ParsedFile, note_columns, read_optional_columns
from pmsim.logs.columns.roles import FACTS_OF_UNITS, Roles, column_titled
from pmsim.logs.columns.unit_names import read_components, read_units
from pmsim.logs.columns.values import ValueReader
from pmsim.logs.files.grid import Column, Grid, build_grid
from pmsim.logs.files.headers import Tables, any_titles
from pmsim.logs.files.selection import selected
from pmsim.logs.files.sheets import Sheet, open_sheet, sheet_of
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import name_key
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.phrases import counted, some_of


def open_register(tables: Tables, form: LogFormat) -> Sheet:
    """The table that `--units` names: a sheet of the log's workbook, or else a file."""
    name = os.fspath(form.units or "")
    if tables.workbook and name in tables.workbook.names:
        tables.workbook.report_sparse([name], is_fatal=True)
        rating, sheet = sheet_of(tables.workbook, name, any_titles)
        found = sheet if rating else None
    elif tables.workbook and not os.path.lexists(name):
        raise InputError(f"--units: '{name}' is no sheet and no file. {suggestion(name, tables.workbook.names)}")
    else:
        found = open_sheet(name, any_titles, form.encoding, None)
    if found is None:
        raise InputError(f"--units: '{name}' has no header row. Give its column of units a title.")
    return found


def parse_register(
    sheet: Sheet, form: LogFormat, bad: Collection[int], notes: ReadingNotes, logs: list[ParsedFile]
) -> ParsedFile:
    """The register as a file whose rows are no events, but name their units and may say when each was new."""
    grid = build_grid(selected(sheet, form, bad, notes, may_lack=True), notes, ignore_extra_cells=True)
    first, logged = logs[0], {name_key(name): name for file in logs for name in file.unit_names}
    titles = {role: title for role, title in form.titles().items() if role in ("unit", "component", *FACTS_OF_UNITS)}
    found = {role: column_titled(grid, role, title, may_lack=True) for role, title in titles.items()}
    roles = Roles(grid, {role: column for role, column in found.items() if column}, frozenset(titles))
    if "unit" not in roles.columns:
        roles.columns["unit"] = _column_of_units(grid, logged.keys())
    values = ValueReader(grid, form, notes)
    for column in roles.unused() if first.dated else ():
        is_certain = vocabulary.split_title(column.title)[0] in vocabulary.UNAMBIGUOUS_TITLES["new"]
        if roles.is_undecided("new") and is_certain:
            roles.columns["new"] = column
            notes.remarks.append(f"'{column.name}' was read as the date when the unit was new.")
        elif roles.is_undecided("new") and "new" not in first.optional and values.holds_dates(column):
            notes.warnings.append(
                f"The register's '{column.name}' was not used. If it is when each unit was new, or when it left"
                " service, give it as --new-column or --end-column."
            )
    units, names = read_units(roles, replace(form, fill_down=False), notes)
    _compare(logged, names, grid, notes)
    blank = np.full(len(units), np.nan), np.full(len(units), IGNORED, dtype=np.int8)
    file = ParsedFile(
        grid, first.dated, first.time_unit, units, names, *read_components(roles, notes), *blank, first.limits
    )
    read_optional_columns(file, roles, values, form, notes)
    note_columns(roles, f"the register of units, {sheet.description}", notes)
    return file


def _column_of_units(grid: Grid, logged: Collection[str]) -> Column:
    shared = {column: len(set(map(name_key, column.cells())).intersection(logged)) for column in grid.columns}
    best = max(shared, key=shared.__getitem__)
    if not shared[best]:
        raise grid.header_fault(
            f"no column of the register has any of the log's units, such as '{min(logged)}'. Spell them alike in both."
        )
    return best


def _compare(logged: dict[str, str], listed: list[str], grid: Grid, notes: ReadingNotes) -> None:
    keys = set(map(name_key, listed))
    unlisted = [name for key, name in logged.items() if key not in keys]
    notes.remarks.append(f"The register adds {counted(len(keys - logged.keys()), 'unit')} with no row in the log.")
    if unlisted:
        notes.warnings.append(
            f"{grid.where} does not list {some_of(unlisted)}, which the log has. They were counted too. If they are"
            " listed under other names, each is counted twice, so spell them alike."
        )
