"""Running blocks on local processes. Results come back in order."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pmsim.errors import InputError
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Block, run_block

Outcomes = Generator[Sample | InputError, None, None]

_IDLE_SECONDS = 300
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLost(Exception):
    """A local worker died, and the blocks in hand with it."""


def cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def in_order(
    blocks: Iterable[Block], submit: Callable[[Block], Any], wait: Callable[[Any], Any], ahead: int
) -> Outcomes:
    """The outcome of each block in turn, with up to `ahead` of them handed out."""
    futures: deque[Any] = deque()
    for block in blocks:
        futures.append(submit(block))
        if len(futures) >= ahead:
            yield wait(futures.popleft())
    while futures:
        yield wait(futures.popleft())


def on_processes(blocks: Iterable[Block], jobs: int) -> Outcomes:
    """The workers stay for the next call, unless this one is broken off."""
    import loky

    executor = None

    def submit(block: Block) -> Any:
        assert executor
        with _ctrl_c_held():
            return executor.submit(run_block, block)

    try:
        with _ctrl_c_held():
            executor = loky.get_reusable_executor(
                jobs, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            if os.name == "posix":
                # A worker's start would otherwise launch this, which lets Ctrl-C through again.
                from multiprocessing import resource_tracker

                resource_tracker.ensure_running()
        yield from in_order(blocks, submit, lambda future: future.result(), 3 * jobs)
    except loky.BrokenProcessPool as error:
        raise WorkerLost(str(error)) from None
    except BaseException:
        if executor:
            with _ctrl_c_held():
                _kill(executor)
        raise


def _kill(executor: Any) -> None:
    executor.shutdown(kill_workers=True)
    # The queue's thread frees a semaphore as it ends. If Python exits first, that is reported as a leak.
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(0.2)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Put Ctrl-C off until the end. A process that is started meanwhile is born deaf to it."""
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


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        wait_until_gone(parent)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def wait_until_gone(pid: int) -> None:
    """The process itself is watched, since on Windows `os.getppid` does not change when a parent dies."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
