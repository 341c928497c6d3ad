"""The `pmsim` command. Exit status: 0 done, 1 a validation failed, 2 bad input, 130 interrupted."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from typing import Any

from pmsim.cli.streams import guarded_streams, require_output, say
from pmsim.errors import InputError, Note

_INTERRUPTED = 130
_PATIENCE = 3.0
"""Seconds for which further Ctrl-Cs are ignored, while the first one stops the workers and prints what was finished."""


class _CtrlC:
    def __init__(self) -> None:
        self.pressed_at: float | None = None

    def __call__(self, *_: object) -> None:
        if self.pressed_at is None:
            self.pressed_at = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() - self.pressed_at > _PATIENCE:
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
            # As a program, all that is left is to exit.
            signal.signal(signal.SIGINT, signal.SIG_IGN if arguments is None else signal.default_int_handler)


def _run(arguments: list[str] | None) -> None:
    # pmsim's matrices are tiny, and idle BLAS threads would take time from the simulation.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, so the collector's usual pace only slows the start.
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
            say(f"pmsim: {line}")
        sys.exit(2)


def _print_notes() -> None:
    show_warning = warnings.showwarning

    def show(message: Warning | str, *details: Any, **keywords: Any) -> None:
        if isinstance(message, Note):
            say(f"Note: {message}")
        else:
            show_warning(message, *details, **keywords)

    warnings.simplefilter("default", Note)
    warnings.showwarning = show
