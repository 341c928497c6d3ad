"""Running blocks on a Dask cluster, which itself runs again the blocks of a worker that dies."""

import logging
import threading
import time
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

from pmsim.errors import ClusterLost, InputError
from pmsim.runner.blocks import Block, run_block
from pmsim.runner.workers import Outcomes, in_order

_CONNECT_SECONDS = 5
_EMPTY_SECONDS = 20
"""How long a cluster may be without workers, or silent, in mid-run."""
_LOGGERS = ("distributed.client", "distributed.batched", "distributed.core", "distributed.comm", "tornado.application")


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler: needs Dask. Install pmsim with its 'cluster' extra.") from None
        self._address = address
        self._closing = threading.Event()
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
            self._threads = sum(self._client.nthreads().values())
        except OSError:
            self.close()
            raise InputError(self._no_workers()) from None
        self._answered = self._staffed = time.monotonic()
        threading.Thread(target=self._watch, daemon=True).start()

    def _no_workers(self) -> str:
        return f"scheduler: the cluster at '{self._address}' has no workers. Start some: dask worker {self._address}"

    def _watch(self) -> None:
        while not self._closing.wait(0.5):
            with suppress(Exception):
                threads = self._client.nthreads()
                self._answered = time.monotonic()
                if threads:
                    self._staffed = self._answered

    def run(self, blocks: Iterable[Block]) -> Outcomes:
        submit = partial(self._client.submit, run_block, pure=False)
        try:
            yield from in_order(blocks, submit, self._wait, 3 * max(self._threads, 1))
        except ClusterLost:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError):
                raise self._scheduler_gone() from None
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            raise ClusterLost(
                f"scheduler: the cluster at '{self._address}' failed ({reason}). Check that every worker has this"
                " version of pmsim."
            ) from error

    def _wait(self, future: Any) -> Any:
        """Dask would wait for ever for a worker to come back."""
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=0.5)
            if self._client.status != "running" or time.monotonic() - self._answered > _EMPTY_SECONDS:
                raise self._scheduler_gone()
            if self._answered - self._staffed > _EMPTY_SECONDS:
                raise ClusterLost(self._no_workers())

    def _scheduler_gone(self) -> ClusterLost:
        return ClusterLost(f"scheduler: the scheduler at '{self._address}' no longer answers. Start it again.")

    def close(self) -> None:
        self._closing.set()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)
        for name, level in self._levels.items():
            logging.getLogger(name).setLevel(level)
