"""A file that holds several tables: a spreadsheet with its sheets, or an HTML page."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pmsim.errors import InputError, Note, suggestion
from pmsim.io.output import PathLike
from pmsim.logs.files.sparse_ods import without_sparse_sheets
from pmsim.logs.files.sparse_xlsx import UNREADABLE, sparse_sheets

Cells = Sequence[Sequence[Any]]
"""A table's rows, each with its cells."""


class Workbook:
    """Tables by name. This base class holds tables of text that have been read already."""

    delimiter = "\t"
    """What a `Sheet` takes as its delimiter, which tells whether its cells are all text."""

    def __init__(self, path: PathLike, tables: dict[str, Any]) -> None:
        self.path, self.names, self._tables = path, list(tables), tables
        self.sparse: dict[str, str] = {}
        """The extent of each sheet that is too wide and too empty to read."""

    def cells(self, name: str) -> Cells:
        rows: Cells = self._tables[name]
        return rows

    def description(self, name: str) -> str:
        return f"{name} of an HTML page"

    def named(self, wanted: str | None) -> list[str]:
        """The sheets that the user has named, one or several as in "A+B"; or else all."""
        if wanted is None:
            return self.names
        names = [wanted] if wanted in self.names else list(dict.fromkeys(name.strip() for name in wanted.split("+")))
        for name in names:
            if name not in self.names:
                raise InputError(f"{self.path}: has no sheet '{name}'. {suggestion(name, self.names)}")
        return names

    def report_sparse(self, names: Sequence[str], *, is_fatal: bool) -> None:
        """Warn of each of these sheets that is too sparse to read, or refuse the file for it."""
        for name in (name for name in names if name in self.sparse):
            trouble = (
                f"{self.path}: the sheet '{name}' has a few cells spread over {self.sparse[name]}, too wide an area"
            )
            if is_fatal:
                raise InputError(f"{trouble} to read. Delete the stray cells, or save the table as CSV.")
            warnings.warn(Note(f"{trouble} to read. It was left out."), stacklevel=2)


class Spreadsheet(Workbook):
    """An Excel or OpenDocument file. A sheet is read when it is first asked for."""

    delimiter = ""

    def __init__(self, path: PathLike, data: bytes) -> None:
        from python_calamine import CalamineWorkbook

        super().__init__(path, {})
        with self._reading():
            data, emptied = without_sparse_sheets(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.names = self._book.sheet_names
            self.sparse = sparse_sheets(data, self.names) | emptied

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except (CalamineError, *UNREADABLE) as error:
            raise InputError(
                f"{self.path}: cannot be read as a spreadsheet ({error}). Save it again as .xlsx or CSV."
            ) from None

    def cells(self, name: str) -> Cells:
        if name not in self._tables and name not in self.sparse:
            with self._reading():
                self._tables[name] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows: Cells = self._tables.get(name, [])
        return rows

    def description(self, name: str) -> str:
        return f"sheet '{name}'"
