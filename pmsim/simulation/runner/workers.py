"""Running blocks through joblib, on whichever backend is in force. Results come back in the order of the blocks.

joblib is imported only when it is needed, since a short run would spend longer importing it than simulating.
"""

import multiprocessing
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import chain
from numbers import Integral
from typing import Any

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.sample import Sample
from pmsim.simulation.runner import processes
from pmsim.simulation.runner.blocks import Block, run_block
from pmsim.simulation.runner.user_code import check_sources, own_classes, sources_of

Outcomes = Generator[Sample | InputError, None, None]

_COLD_START, _WARM_START = 1.5, 0.15
"""Workers are worth starting for more seconds of work than the first, and worth reusing for more than the second."""
_MOST_AHEAD = 16
"""For each worker, the most blocks that are handed out and not yet merged. It bounds the memory."""
_RECOUNT_SECONDS = 1.0


class WorkerLost(Exception):
    """A local worker died, and the blocks that had been handed out were lost."""


class _Cancelled(Exception):
    """The rest of the outcomes are not wanted."""


class Workers:
    """The workers of one study.

    The backend is the `cluster`, or else that of the user's `joblib.parallel_config`, or else joblib's default. Their
    number is `jobs`, or else the `n_jobs` of that configuration, or else all cores once the work is long enough.
    """

    def __init__(self, scenarios: Sequence[Scenario], jobs: int | None, cluster: Any = None) -> None:
        backend, n_jobs = _configuration()
        self._backend, self._jobs = cluster or backend, -1 if cluster else int(jobs or n_jobs or 0)
        self.remote = getattr(self._backend, "default_n_jobs", 1) == -1 and self._jobs != 1
        """Whether the backend is a cluster, which is given every block."""
        if not self.remote:
            is_nested = bool(getattr(backend, "nesting_level", 0))
            # A daemon, such as a worker of `multiprocessing.Pool`, may not start processes.
            if (is_nested and not self._jobs) or (backend is None and multiprocessing.current_process().daemon):
                self._jobs = 1
        self._cluster, self._warm = cluster, False
        self._sources = sources_of(own_classes(scenarios))

    def are_worthwhile(self, seconds: float) -> bool:
        """Whether this many seconds of work should go to the workers, and not be done in this process."""
        is_wanted = self._jobs != 1 if self._jobs else seconds > (_WARM_START if self._warm else _COLD_START)
        return is_wanted and self._count() > 1

    def run(self, blocks: Iterator[Block]) -> Outcomes:
        """Each block's outcome, in order. Local workers are kept for the next call, unless this one is cut short."""
        if self._sources and not self._warm:
            processes.replace_workers()
        try:
            while first := next(blocks, None):
                yield from self._call_joblib(chain([first], blocks))
        except BrokenExecutor as error:
            raise WorkerLost(" ".join(str(error).split())) from None

    def _count(self) -> int:
        import joblib

        return int((self._cluster or joblib).effective_n_jobs(self._jobs or -1))

    def _call_joblib(self, blocks: Iterator[Block]) -> Outcomes:
        """Run as many of the blocks as suit one call of `Parallel`.

        A call keeps the number of workers that it began with, and does not wait for its results to be read. So it is
        given no more blocks once a cluster has changed its size, or too many results are unread.
        """
        from joblib import Parallel, delayed

        count, counted_at = self._count(), time.monotonic()
        merged, resized = 0, False

        def tasks() -> Iterator[Any]:
            for handed_out, block in enumerate(blocks, 1):
                yield delayed(_run_on_worker)(block, self._sources)
                if resized or handed_out - merged >= _MOST_AHEAD * count:
                    return

        as_they_come = getattr(self._backend, "supports_return_generator", True)
        parallel = Parallel(
            n_jobs=count,
            backend=self._cluster,
            return_as="generator" if as_they_come else "list",
            batch_size=1,
            pre_dispatch="3 * n_jobs",
            max_nbytes=None,
            **processes.initializer(getattr(self._backend, "backend_kwargs", {})),
        )
        was_warm, self._warm = self._warm, True
        if not as_they_come:
            yield from parallel(tasks())
            return
        if not (was_warm or self.remote or getattr(self._backend, "uses_threads", False)):
            processes.start_resource_trackers(parallel)
        outcomes = None
        # If Ctrl-C arrives while joblib waits for a result, joblib stops the workers before this code sees it.
        with processes.dropped_tasks_unreported():
            try:
                with processes.ctrl_c_held():
                    outcomes = parallel(tasks())
                for outcome in outcomes:
                    merged += 1
                    yield outcome
                    if self.remote and time.monotonic() - counted_at > _RECOUNT_SECONDS:
                        resized, counted_at = self._count() != count, time.monotonic()
            except BaseException:
                with processes.ctrl_c_held():
                    # Closing the generator would stop the workers too, but with a warning about unused results.
                    with suppress(_Cancelled):
                        if outcomes is not None:
                            outcomes.throw(_Cancelled())
                    processes.wait_for_queues()
                raise


def _configuration() -> tuple[Any, int | None]:
    """The backend and the `n_jobs` that `joblib.parallel_config` has set in this thread, or `None` for each."""
    if "joblib" not in sys.modules:
        return None, None
    import joblib

    with joblib.parallel_config() as config:
        backend, n_jobs = config["backend"], config["n_jobs"]
    return (
        backend if isinstance(backend, joblib.ParallelBackendBase) else None,
        int(n_jobs) if isinstance(n_jobs, Integral) else None,
    )


def _run_on_worker(block: Block, sources: dict[str, str]) -> Sample | InputError:
    check_sources(own_classes([method.scenario for method in block.methods]), sources)
    return run_block(block)
