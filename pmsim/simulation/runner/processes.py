"""Starting and stopping local worker processes. They leave Ctrl-C to their parent, and do not outlive it."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

_generation = 0


def replace_workers() -> None:
    """Have the next call start new workers. joblib keeps its workers only while their initializer is the same."""
    global _generation
    _generation += 1


def initializer(configured: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `joblib.Parallel` that start a worker, and then call any initializer `configured` by a user."""
    return {
        "initializer": _start_worker,
        "initargs": (_generation, configured.get("initializer"), configured.get("initargs", ())),
    }


def _start_worker(generation: int, users_initializer: Callable[..., object] | None, arguments: tuple[Any, ...]) -> None:
    if parent := multiprocessing.parent_process():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        threading.Thread(target=_exit_with, args=(parent.pid,), daemon=True).start()
    if users_initializer:
        users_initializer(*arguments)


def _exit_with(parent: int) -> None:
    wait_until_gone(parent)
    os._exit(1)


def wait_until_gone(pid: int) -> None:
    """Wait for a process to end. On Windows `os.getppid` does not change when a parent dies, so it cannot tell."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)


def start_resource_trackers(parallel: Callable[[Any], Any]) -> None:
    """Start the helper processes of joblib and of multiprocessing, by a call of `parallel` that has no tasks.

    Starting one unblocks Ctrl-C. So that must be over before the workers start, which are to inherit it as blocked.
    """
    if os.name == "posix":
        from multiprocessing import resource_tracker

        with ctrl_c_held():
            list(parallel(()))
            resource_tracker.ensure_running()


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """Delay any Ctrl-C until the block ends. A process that is started meanwhile inherits the signal as blocked."""
    handler = signal.getsignal(signal.SIGINT)
    deferring = callable(handler) and threading.current_thread() is threading.main_thread()
    pressed = []
    if deferring:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if os.name == "posix" else None
    try:
        yield
    finally:
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if deferring:
            signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def dropped_tasks_unreported() -> Iterator[None]:
    """Hide the KeyError that joblib's manager thread can raise, as the workers stop, for a task that it has dropped.

    That is a race in joblib 1.6. It comes after the workers are gone, and harms nothing.
    """
    report = threading.excepthook

    def report_others(error: threading.ExceptHookArgs) -> None:
        if not (error.exc_type is KeyError and error.thread and error.thread.name == "ExecutorManagerThread"):
            report(error)

    threading.excepthook = report_others
    try:
        yield
    finally:
        threading.excepthook = report


def wait_for_queues() -> None:
    """Let the queues of stopped workers free their semaphores. If Python exits first, those are reported as leaks."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(0.2)
