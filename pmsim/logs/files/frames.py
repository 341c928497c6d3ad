"""Reading a table that is already in Python: a pandas frame, a list of records, or a dict of columns."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

from pmsim.errors import InputError, brief
from pmsim.logs.files.sheets import Sheet
from pmsim.logs.parsing.cells import text_of

NAME = "the table"


def sheet_of(table: Any) -> Sheet:
    """The table as a `Sheet`, whose rows are numbered from 1."""
    if hasattr(table, "reset_index") and hasattr(table, "columns"):
        titles, columns, description = *_from_pandas(table), "a frame"
    elif isinstance(table, Mapping):
        titles, columns, description = list(table), [_listed(column) for column in table.values()], "a dict of columns"
    else:
        records = [_as_mapping(record) for record in _listed(table)]
        titles = list(dict.fromkeys(key for record in records for key in record))
        columns, description = [[record.get(title) for record in records] for title in titles], "a list of records"
    if len(set(map(len, columns))) > 1:
        raise InputError(f"{NAME}: its columns have {sorted(set(map(len, columns)))} values. Make them equally long.")
    rows = zip(*(map(_plain, column) for column in columns), strict=True)
    return Sheet(list(map(text_of, titles)), 0, enumerate(rows, 1), "", description, [], titles, NAME)


def _from_pandas(frame: Any) -> tuple[list[Any], list[Sequence[Any]]]:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = [column.astype(object).where(column.notna(), None).tolist() for _, column in frame.items()]
    return list(frame.columns), columns


def _listed(values: Any) -> Sequence[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(
            f"log: {brief(values)} is no table. Give a path, a pandas frame, a list of dicts or a dict of lists."
        )
    return list(values)


def _as_mapping(record: Any) -> Mapping[Any, Any]:
    if isinstance(record, Mapping):
        return record
    if hasattr(record, "_asdict"):
        return dict(record._asdict())
    if is_dataclass(record):
        return vars(record)
    raise InputError(f"log: the record {brief(record)} has no titles. Give dicts such as {{'unit': 1, 'time': 5}}.")


def _plain(cell: Any) -> Any:
    """Convert a NumPy or pandas value to what a spreadsheet would hold, with "" for a missing value."""
    if type(cell).__module__ == "numpy" and cell.ndim == 0:
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item() if cell.dtype.kind in "Mm" else cell.item()
    if cell is None or type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return cell if isinstance(cell, Hashable) else str(cell)
