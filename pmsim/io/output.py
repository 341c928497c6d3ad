"""Writing results: strict JSON, CSV that is safe to open in a spreadsheet, and atomic writes of files."""

import csv
import errno
import io
import json
import math
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Any

from pmsim.errors import InputError, printable

PathLike = str | os.PathLike[str]


def plain_data(value: Any) -> Any:
    """Convert a value to JSON's types. A number that is not finite becomes `None`."""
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
    """Format rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_escape_formula, names))
    writer.writerows([_escape_formula(plain_data(row.get(name))) for name in names] for row in rows)
    return buffer.getvalue()


def _escape_formula(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = printable(cell)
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


def write_file(path: PathLike, content: str | bytes | IO[bytes]) -> None:
    """Write through a temporary file, so that a crash or a full disk leaves the old contents intact."""
    content = content.encode() if isinstance(content, str) else content
    data = io.BytesIO(content) if isinstance(content, bytes) else content
    try:
        descriptor = _descriptor_of(Path(path))
        if descriptor is not None:
            _add_to_stream(descriptor, data)
        elif Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            with Path(path).open("wb") as file:
                copyfileobj(data, file)
        else:
            _replace(Path(path).resolve(), data)
    except BrokenPipeError:
        # The reader, such as `head`, closed the pipe because it needs no more.
        return
    except OSError as error:
        raise _unwritable(path, error) from None


def _descriptor_of(path: Path) -> int | None:
    """The open file descriptor that a path such as /dev/stdout refers to, if it is redirected to a file.

    Replacing that file would lose what has already been written to it.
    """
    numbered = str(path.parent) in ("/dev/fd", "/proc/self/fd") and path.name.isdecimal()
    for descriptor in [int(path.name)] if numbered else [1, 2]:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)) and path.is_file():
                return descriptor
    return None


def _add_to_stream(descriptor: int, data: IO[bytes]) -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with open(descriptor, "wb", closefd=False) as file:
        copyfileobj(data, file)


def _replace(target: Path, data: IO[bytes]) -> None:
    """Replace a file atomically. It keeps its permissions, and its owner where the system allows that."""
    before = target.stat() if target.exists() else None
    if before and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = target.with_name(f".pmsim-{secrets.token_hex(6)}.tmp")
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=0o600 if before else 0o666)) as file:
            copyfileobj(data, file)
            file.flush()
            os.fsync(file.fileno())
        if before:
            if hasattr(os, "chown"):
                with suppress(OSError):
                    os.chown(temporary, before.st_uid, before.st_gid)
            # Some file systems have no permissions to set.
            with suppress(PermissionError):
                temporary.chmod(stat.S_IMODE(before.st_mode))
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.")


def picture_format(path: Path) -> str:
    """The image format that the file's extension asks for: png, svg or pdf."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: is not the name of a picture. End it in .png, .svg or .pdf.")
    return extension
