"""Writing results: strict JSON, CSV that a spreadsheet will not run, and files that appear whole or not at all."""

import csv
import io
import json
import math
import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pmsim.errors import InputError

PathLike = str | os.PathLike[str]


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types, with `None` for a number that is not finite."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if is_dataclass(value):
        return plain_data(vars(value))
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if hasattr(value, "tolist"):
        return plain_data(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else repr(value)


def json_text(data: Any) -> str:
    return json.dumps(plain_data(data), indent=2, allow_nan=False) + "\n"


def csv_text(rows: Sequence[Mapping[str, Any]], columns: Iterable[str] = ()) -> str:
    """Rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_inert, names))
    writer.writerows([_inert(plain_data(row.get(name))) for name in names] for row in rows)
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = "".join(c if c.isprintable() else " " for c in cell)
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that is an input, or that plainly cannot be written."""
    target = Path(path)
    try:
        if any(target.exists() and Path(source).exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{path}: is an input of this command, and would be overwritten. Choose another name.")
        if target.is_dir():
            raise InputError(f"{path}: is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {target.parent} does not exist. Create it, or choose another path.")
    except OSError as error:
        raise _unwritable(path, error) from None


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write through a temporary file, so that a crash or a full disk leaves what was there before."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        temporary = target.with_name(f".pmsim-{secrets.token_hex(6)}.tmp")
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.")


def picture_format(path: Path) -> str:
    """The kind of picture that a file name asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: is not the name of a picture. End it in .png, .svg or .pdf.")
    return kind
