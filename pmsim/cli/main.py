"""The entry point of `pmsim`. It exits with 0 if done, 1 if a validation fails, 2 on bad input, 130 on Ctrl-C."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from typing import Any

from pmsim.cli.streams import guarded_streams, print_message, require_output
from pmsim.errors import InputError, Note

_INTERRUPTED = 130
_GRACE_SECONDS = 3.0
"""The time for which further Ctrl-Cs are ignored, while the first stops the workers and prints the finished work."""


class _CtrlC:
    """A SIGINT handler. The first Ctrl-C raises `KeyboardInterrupt`, and one after the grace period exits at once."""

    def __init__(self) -> None:
        self.pressed_at: float | None = None

    def __call__(self, *_: object) -> None:
        if self.pressed_at is None:
            self.pressed_at = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() - self.pressed_at > _GRACE_SECONDS:
            os._exit(_INTERRUPTED)


def main(arguments: list[str] | None = None) -> None:
    ctrl_c = _CtrlC()
    # A shell's background job inherits Ctrl-C as ignored, and keeps it so.
    handling = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    handling = handling and threading.current_thread() is threading.main_thread()
    try:
        if handling:
            signal.signal(signal.SIGINT, ctrl_c)
        with guarded_streams(), warnings.catch_warnings():
            _run(arguments)
    except BaseException:
        # In the middle of an import or a library, an interrupt can come out as any error.
        if ctrl_c.pressed_at is None:
            raise
        sys.exit(_INTERRUPTED)
    finally:
        if handling:
            # Run as a program, pmsim has only to exit, so a late Ctrl-C is ignored.
            signal.signal(signal.SIGINT, signal.SIG_IGN if arguments is None else signal.default_int_handler)


def _run(arguments: list[str] | None) -> None:
    # pmsim's matrices are tiny, and idle BLAS threads would take time from the simulation.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, so frequent garbage collection only slows the start.
    gc.set_threshold(50_000)
    _print_notes()
    from pmsim.cli.app import app

    try:
        try:
            app(arguments, prog_name="pmsim")
        except SystemExit:
            require_output()
            raise
    except InputError as error:
        for line in str(error).split("\n"):
            # A command that is offered for pasting stands alone.
            print_message(line if line == getattr(error, "command", None) else f"pmsim: {line}")
        sys.exit(2)


def _print_notes() -> None:
    """Make each `Note` warning print as a plain line on standard error."""
    show_warning = warnings.showwarning

    def show(message: Warning | str, *details: Any, **keywords: Any) -> None:
        if isinstance(message, Note):
            print_message(f"Note: {message}")
        else:
            show_warning(message, *details, **keywords)

    warnings.simplefilter("default", Note)
    warnings.showwarning = show
