"""Running blocks elsewhere, through joblib: on local processes or on a Dask cluster. Results come back in order."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import Any

from pmsim.errors import InputError
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Block, run_block

Outcomes = Generator[Sample | InputError, None, None]

_CONNECT_SECONDS = 5
_EMPTY_SECONDS = 20
"""How long a cluster may be without workers in mid-run."""


class WorkerLost(Exception):
    """A local worker died, and the blocks in hand with it."""


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_order(blocks: Iterable[Block], **options: Any) -> Outcomes:
    from joblib import Parallel, delayed

    outcomes = Parallel(return_as="generator", batch_size=1, **options)(delayed(run_block)(block) for block in blocks)
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close it outside the filter below)
            yield outcome
    finally:
        with warnings.catch_warnings():
            # joblib warns of blocks that were started and not used, which is what stopping early means.
            warnings.simplefilter("ignore")
            outcomes.close()


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def on_processes(blocks: Iterable[Block], jobs: int) -> Outcomes:
    from joblib.externals.loky import BrokenProcessPool

    try:
        yield from _in_order(blocks, n_jobs=jobs, initializer=_start_worker, initargs=(os.getpid(),), max_nbytes=None)
    except BrokenProcessPool as error:
        raise WorkerLost(str(error)) from None


class Cluster:
    """A connection to a Dask scheduler, which itself runs again the blocks of a worker that dies."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler: needs Dask. Install pmsim with its 'cluster' extra.") from None
        self._address = address
        self._closing, self._emptied = threading.Event(), False
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"scheduler: no Dask scheduler answers at '{address}' ({error}). Check the address, such as"
                " tcp://127.0.0.1:8786, and that the scheduler is running."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            self.close()
            raise self._no_workers() from None
        threading.Thread(target=self._watch, daemon=True).start()

    def _no_workers(self) -> InputError:
        return InputError(
            f"scheduler: the cluster at '{self._address}' has no workers. Start some: dask worker {self._address}"
        )

    def _watch(self) -> None:
        """Dask would wait for ever for a worker to come back."""
        seen = time.monotonic()
        while not self._closing.wait(1):
            with suppress(Exception):
                if self._client.nthreads():
                    seen = time.monotonic()
            if time.monotonic() - seen > _EMPTY_SECONDS:
                self._emptied = True
                self.close()

    def run(self, blocks: Iterable[Block]) -> Outcomes:
        from joblib import parallel_config
        from joblib.parallel import get_active_backend

        try:
            with parallel_config(backend="dask", client=self._client):
                # Told of a single thread, joblib would run the blocks here and leave the cluster idle.
                threads = max(2, sum(self._client.nthreads().values()))
                get_active_backend()[0].effective_n_jobs = lambda n_jobs: threads
                yield from _in_order(blocks, n_jobs=threads)
        except Exception as error:
            if self._emptied:
                raise self._no_workers() from None
            raise InputError(
                f"scheduler: the cluster at '{self._address}' failed ({type(error).__name__}: {error})."
                " Check that it is"
                " running, and that every worker has this version of pmsim."
            ) from error

    def close(self) -> None:
        self._closing.set()
        self._client.close()
