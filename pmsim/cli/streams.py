"""Guarding standard output and error, so that a full, closed or abandoned stream cannot stop a command midway."""

import errno
import io
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pmsim.errors import InputError, printable


class _FailSafeStream(io.RawIOBase):
    """A stream that passes bytes on until a write fails. It then records the error and discards the rest."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return bool(self._stream and self._stream.isatty())

    def fileno(self) -> int:
        return int(self._stream.fileno()) if self._stream else super().fileno()

    def write(self, data: Any) -> int:
        if self._stream is None:
            self.failure = OSError(errno.EBADF, "it is closed")
        elif not self.failure:
            try:
                self._stream.buffer.write(data)
                self._stream.buffer.flush()
            except OSError as error:
                self.failure = error
                # What is left in the stream's buffer would fail again when Python exits.
                with suppress(OSError):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
        return len(data)


def _guarded(stream: Any) -> Any:
    if stream is not None and not hasattr(stream, "buffer"):
        return stream
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(_FailSafeStream(stream), encoding, "backslashreplace", write_through=True)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Replace `sys.stdout` and `sys.stderr` with streams whose writes never raise."""
    # The number of a closed stream would go to the next file that is opened, and messages into that file.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    originals = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = map(_guarded, originals)
    try:
        yield
    finally:
        # Libraries flush the streams at exit, which they cannot do to `None`.
        sys.stdout, sys.stderr = originals[0] or sys.stdout, originals[1] or sys.stderr


def output_failure() -> OSError | None:
    """The error that stopped standard output, if any. A reader that quits early, as `head` does, is not one."""
    failure: OSError | None = getattr(getattr(sys.stdout, "buffer", None), "failure", None)
    # On Windows, writing to a pipe that has been closed fails as an invalid argument.
    closed_on_windows = failure and failure.errno == errno.EINVAL and platform.system() == "Windows"
    return None if isinstance(failure, BrokenPipeError) or closed_on_windows else failure


def require_output() -> None:
    """Raise `InputError` if standard output could not be written."""
    if failure := output_failure():
        raise InputError(f"standard output: cannot be written ({failure.strerror}). Send it elsewhere.")


def print_message(text: str) -> None:
    """Print a line on standard error."""
    print(printable(text), file=sys.stderr)


def print_file(text: str) -> None:
    """Print the contents of a file as UTF-8, whatever the console's encoding."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)
