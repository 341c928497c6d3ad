"""The joblib backend for `--scheduler`: a Dask cluster, which itself runs again the blocks of a worker that dies.

joblib's own Dask backend waits for ever when the workers are gone or a task has killed several of them, and it leaves
a cluster of one thread idle. This one ends the run with a message, so that the finished work is kept.
"""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from joblib import ParallelBackendBase

from pmsim.errors import ClusterLost, InputError
from pmsim.simulation.runner.blocks import run_block

_CONNECT_SECONDS = 5
_EMPTY_SECONDS = 20
"""How long a cluster may be without workers, or silent, in mid-run."""
_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "distributed.comm", "tornado.application")


class Cluster(ParallelBackendBase):  # type: ignore[misc]
    """A connection to a Dask scheduler, as a joblib backend."""

    default_n_jobs = -1
    supports_retrieve_callback = True

    def __init__(self, address: str) -> None:
        super().__init__(nesting_level=0)
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler: needs Dask. Install pmsim with its 'cluster' extra.") from None
        self._address = address
        self._closing, self._aborted = threading.Event(), threading.Event()
        self._collector = ThreadPoolExecutor(1)
        try:
            client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"scheduler: no Dask scheduler answers at '{address}' ({error}). Check the address, such as"
                " tcp://127.0.0.1:8786, and that the scheduler is running."
            ) from None
        self._client = client
        # Dask logs a traceback for each call that fails, where the user needs one line.
        self._levels = {name: logging.getLogger(name).level for name in _LOGGERS}
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            self._threads: int = sum(self._client.nthreads().values())
        except OSError:
            self.close()
            raise InputError(self._no_workers()) from None
        self._answered = self._staffed = time.monotonic()
        threading.Thread(target=self._watch, daemon=True).start()

    def effective_n_jobs(self, n_jobs: int) -> int:
        """The cluster's threads, but at least 2: for 1, joblib would run the tasks in this process."""
        return max(self._threads, 2)

    def submit(self, func: Callable[[], Any], callback: Callable[[Future[Any]], None]) -> Future[Any]:
        try:
            task = self._client.submit(func, pure=False)
        except Exception as error:
            # joblib may be calling from another thread, so it must get the error as a result.
            task = Future()
            task.set_exception(error)
        collected = self._collector.submit(self._collect, task, self._aborted)
        collected.add_done_callback(callback)
        return collected

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        """Give up the tasks in hand. Dask cancels a task once nothing refers to it."""
        self._aborted.set()
        self._aborted = threading.Event()

    def close(self) -> None:
        self._closing.set()
        self._aborted.set()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)
        self._collector.shutdown(wait=False)
        for name, level in self._levels.items():
            logging.getLogger(name).setLevel(level)

    def _watch(self) -> None:
        while not self._closing.wait(0.5):
            with suppress(Exception):
                self._threads = sum(self._client.nthreads().values())
                self._answered = time.monotonic()
                if self._threads:
                    self._staffed = self._answered

    def _collect(self, task: Any, aborted: threading.Event) -> Any:
        """Wait for a task's result, for as long as the cluster may still give it."""
        while not aborted.is_set():
            try:
                return task.result(timeout=0.5)
            except Exception as error:
                if isinstance(error, ClusterLost) or _raised_by_simulation(error):
                    raise
                if self._client.status != "running" or isinstance(error, CancelledError):
                    raise self._scheduler_gone() from None
                if not isinstance(error, TimeoutError):
                    # A call in progress fails before the client learns that the scheduler is gone.
                    raise (self._failed(error) if self._scheduler_answers() else self._scheduler_gone()) from error
            if time.monotonic() - self._answered > _EMPTY_SECONDS:
                raise self._scheduler_gone()
            if self._answered - self._staffed > _EMPTY_SECONDS:
                raise ClusterLost(self._no_workers())
        return None

    def _scheduler_answers(self) -> bool:
        try:
            self._client.nthreads(callback_timeout=_EMPTY_SECONDS)
        except Exception:
            return False
        return True

    def _no_workers(self) -> str:
        return f"scheduler: the cluster at '{self._address}' has no workers. Start some: dask worker {self._address}"

    def _scheduler_gone(self) -> ClusterLost:
        return ClusterLost(f"scheduler: the scheduler at '{self._address}' no longer answers. Start it again.")

    def _failed(self, error: Exception) -> ClusterLost:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return ClusterLost(
                f"scheduler: the workers at '{self._address}' keep dying, perhaps for want of memory. See their logs."
            )
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return ClusterLost(
            f"scheduler: the cluster at '{self._address}' failed ({reason}). Check that the scheduler and every worker"
            " have this version of pmsim, and the modules of any classes of your own."
        )


def _raised_by_simulation(error: Exception) -> bool:
    """Whether the error, such as one in a user's own class, would have come without a cluster too."""
    return any(frame.f_code.co_name == run_block.__name__ for frame, _ in traceback.walk_tb(error.__traceback__))
