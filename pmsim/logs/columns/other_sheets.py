"""Warnings about the sheets of a workbook that were not read: more of the log, or the asset register."""

import shlex

from pmsim.logs import vocabulary
from pmsim.logs.columns.parsed_file import ParsedFile
from pmsim.logs.columns.ranked_columns import holds_dates, ranked_guesses
from pmsim.logs.files.grid import Column
from pmsim.logs.files.headers import Tables, any_titles
from pmsim.logs.files.sheets import sheet_of
from pmsim.logs.files.workbooks import Workbook
from pmsim.logs.format import LogFormat
from pmsim.logs.parsing.cells import name_key, text_of
from pmsim.logs.questions import Guess
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.phrases import counted

_MOST_ROWS, _MOST_COLUMNS = 50_000, 200


def warn_of_other_sheets(tables: Tables, logs: list[ParsedFile], form: LogFormat, notes: ReadingNotes) -> None:
    if tables.workbook is None or "unit" not in notes.used:
        return
    read = [sheet.name for sheet in tables.sheets]
    logged = {name_key(name) for file in logs for name in file.unit_names}
    for name in (name for name in tables.workbook.names if name not in read and name != form.units):
        columns = _columns_of(tables.workbook, name)
        units = _column_of_units(columns, logged)
        if units is None:
            continue
        names = [key for key in map(name_key, units.cells()) if key]
        times = [column for column in columns if column is not units and _could_be_time(column, dated=logs[0].dated)]
        lists_each_once = len(set(names)) >= 0.95 * len(names) and len(logged.intersection(names)) >= 0.8 * len(logged)
        if lists_each_once and set(names) - logged and form.units is None:
            notes.warn(
                f"The sheet '{name}' lists {counted(len(set(names) - logged), 'unit')} that the log does not name. If"
                " they ran and never failed, leaving them out makes the lives too short. To count them, give --units"
                f" {shlex.quote(name)}.",
                Guess("it lists units that never failed", units=name),
            )
        elif times:
            _warn_of_more_log(read, name, {"unit": units.name, "time": _likeliest(times)}, form, notes)


def _columns_of(workbook: Workbook, name: str) -> list[Column]:
    sheet = sheet_of(workbook, name, any_titles)[1]
    rows = workbook.cells(name)[sheet.line : sheet.line + _MOST_ROWS]
    columns = [Column(title, place) for place, title in enumerate(sheet.header[:_MOST_COLUMNS])]
    for column in columns:
        column.extend([row[column.place] for row in rows if column.place < len(row)])
    return [column for column in columns if column.sample]


def _column_of_units(columns: list[Column], logged: set[str]) -> Column | None:
    """The column that has most of the log's units, or else names of the same pattern."""
    patterns = set(map(vocabulary.pattern_of, logged)) - {"a", "0"}
    shared = {column: len(logged.intersection(map(name_key, column.cells()))) for column in columns}
    alike = [each for each in columns if each.mostly(lambda cell: vocabulary.pattern_of(text_of(cell)) in patterns)]
    titled = [each for each in columns if vocabulary.rank_as(each.title, "unit") is not None]
    return max([*titled, *alike, *(each for each in columns if shared[each])], key=shared.__getitem__, default=None)


def _could_be_time(column: Column, *, dated: bool) -> bool:
    if dated:
        return holds_dates(column) and not vocabulary.hints_at(column.title, "new")
    return vocabulary.rank_as(column.title, "time") is not None


def _likeliest(times: list[Column]) -> str:
    return str(ranked_guesses("time", times, least=-99)[0].fields["time_column"])


def _warn_of_more_log(read: list[str], name: str, titles: dict[str, str], form: LogFormat, notes: ReadingNotes) -> None:
    flags = {"sheet": "+".join([*read, name])}
    flags |= {f"{role}_column": f"{notes.used[role]}|{own}" for role, own in titles.items() if own != notes.used[role]}
    words = " ".join(f"--{key.replace('_', '-')} {shlex.quote(value)}" for key, value in flags.items())
    text = f"The sheet '{name}' looks like more of the log, and was not read. If it is, give {words}."
    if form.sheet is None:
        notes.warn(text, Guess(f"'{name}' has units and times too", **flags))
    else:
        notes.remarks.append(text)
