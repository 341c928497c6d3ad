"""Runs requests block by block, here or on workers, and merges the blocks in order.

Neither the blocks nor their order depend on where they ran, so neither does the result.
"""

import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any, Self, TypedDict, get_args

from pmsim import compiled
from pmsim.errors import ClusterLost, InputError, Interrupted, Note, brief, suggestion
from pmsim.io.output import PathLike
from pmsim.model.remarks import remarks_on
from pmsim.model.scenario import Scenario, run_with
from pmsim.results.moments import Moments
from pmsim.results.sample import Sample
from pmsim.simulation.runner import first_release
from pmsim.simulation.runner import running_time as effort
from pmsim.simulation.runner.blocks import Block, Engine, Request, run_block
from pmsim.simulation.runner.checkpoint import Checkpoint, fingerprint, key_of
from pmsim.simulation.runner.request_state import Job
from pmsim.simulation.runner.workers import WorkerLost, Workers
from pmsim.simulation.variance_reduction.rare_events.forecast import Forecast

_RESTARTS = 3
_PROBES_KEPT = 50


class Options(TypedDict, total=False):
    """The keyword arguments that every study takes. `None` means the default."""

    seed: int | None
    replications: int | None
    engine: Engine
    jobs: int | None
    """Workers: by default the `n_jobs` of `joblib.parallel_config`, or else all cores once the work is long enough."""
    scheduler: str | None
    checkpoint: PathLike | None
    progress: Callable[[float], None] | None
    """Called now and then with the share of the work that is done."""


class Stopped(KeyboardInterrupt):
    """Ctrl-C, or the loss of the workers, stopped some requests. `samples` has what each had finished, or `None`."""

    def __init__(self, samples: list[Sample | None], loss: ClusterLost | None = None) -> None:
        super().__init__()
        self.samples, self._loss = samples, loss

    @classmethod
    def by(cls, cause: BaseException) -> "Stopped":
        """For a study that was stopped at any moment, within a request or between two."""
        return cause if isinstance(cause, Stopped) else cls([], cause if isinstance(cause, ClusterLost) else None)

    def with_result(self, partial: object) -> BaseException:
        """What the study raises, given its result so far."""
        return ClusterLost(str(self._loss), partial) if self._loss else Interrupted(partial)


class Runner:
    """The seed, engine, workers and checkpoint of one study, which `study` describes for the checkpoint."""

    def __init__(self, scenarios: Sequence[Scenario], options: Options, study: Any) -> None:
        _check(options)
        _say_if_slow()
        settings = {f"run.{key}": value for key in ("seed", "replications") if (value := options.get(key)) is not None}
        run = run_with(scenarios[0].run, settings)
        self.engine: Engine = options.get("engine") or "auto"
        self.replications = run.replications
        self._options, self._scenarios = options, scenarios
        self._workers = Workers(scenarios, options.get("jobs"))
        self._notes = dict.fromkeys(remark for scenario in scenarios for remark in remarks_on(scenario))
        self._progress, self._goal, self._calls = 0.0, 1.0, 1
        self._connections = ExitStack()
        self._probes: dict[str, Moments] = {}
        path = options.get("checkpoint")
        self._checkpoint = Checkpoint(path, [study, list(scenarios), settings, self.engine]) if path else None
        known = (run.seed, self._checkpoint.seed if self._checkpoint else None, secrets.randbelow(10**9))
        self.seed = next(seed for seed in known if seed is not None)
        if self._checkpoint:
            self._checkpoint.seed = self.seed

    def __enter__(self) -> Self:
        if address := self._options.get("scheduler"):
            from pmsim.simulation.runner.cluster import Cluster

            self._workers = Workers(self._scenarios, None, self._connections.enter_context(closing(Cluster(address))))
        return self

    def __exit__(self, equipment: object, error: BaseException | None, traceback: object) -> None:
        if self._checkpoint:
            if isinstance(error, InputError) and not isinstance(error, ClusterLost):
                self._checkpoint.discard()
            else:
                self._checkpoint.save()
        self._connections.close()
        if isinstance(error, Stopped):
            raise error.with_result(None) from None

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the work was done."""
        of_checkpoint = self._checkpoint.notes if self._checkpoint else []
        return [note for note in (*self._notes, *of_checkpoint) if note]

    @property
    def resumes_first_release(self) -> bool:
        """If so, a study must ask for the runs that 0.1.0 did, or the stored ones are of no use."""
        return bool(self._checkpoint and self._checkpoint.of_first_release)

    def affordable(self, scenario: Scenario, seconds: float) -> int:
        """How many replications are about `seconds` of work."""
        if self.resumes_first_release:
            return first_release.affordable(scenario, self.seed, seconds)
        return effort.affordable(scenario, self.seed, seconds)

    @property
    def replications_given(self) -> bool:
        return self._options.get("replications") is not None

    def expect(self, calls: int, share: float) -> None:
        """For the progress bar: about this many further calls will bring the study to `share` of its work."""
        self._calls, self._goal = calls, max(share, self._progress)

    def run(self, requests: Sequence[Request]) -> list[Sample]:
        """A sample for each request. Ctrl-C raises `Stopped`."""
        samples = []
        for outcome in self.attempt(requests, stop_at_error=True):
            if isinstance(outcome, InputError):
                raise outcome
            samples.append(outcome)
        return samples

    def attempt(self, requests: Sequence[Request], *, stop_at_error: bool = False) -> list[Sample | InputError]:
        """A sample for each request, or the reason why it was refused."""
        jobs: list[Job] = []
        try:
            for request in requests:
                jobs.append(Job(request, self.engine, self._checkpoint, self.forecast))
                if stop_at_error and jobs[-1].error:
                    return [jobs[-1].error]
            self._work_through(jobs, stop_at_error)
        except (KeyboardInterrupt, ClusterLost) as stop:
            samples = [job.sample() for job in jobs] + [None] * (len(requests) - len(jobs))
            raise Stopped(samples, stop if isinstance(stop, ClusterLost) else None) from None
        self._notes |= dict.fromkeys(note for job in jobs for note in job.notes)
        outcomes = [job.error or job.sample() for job in jobs]
        return [outcome for outcome in outcomes if outcome]

    def forecast(self, scenario: Scenario, seed: int, replications: int) -> Forecast:
        """What a run of this size is expected to hold."""

        def probe(count: int, conditioned: tuple[str, ...]) -> Moments:
            return self._probe(Request((scenario,), seed, count, conditioned=conditioned, rough=True, pfd=False))

        return Forecast(scenario, seed, replications, probe)

    def _probe(self, request: Request) -> Moments:
        """Run a small request here, without the workers, which may be gone."""
        key = key_of(request)
        if key not in self._probes:
            job = Job(replace(request, rare_below=0), self.engine, self._checkpoint, self.forecast)
            for _, block in _pending([job]):
                job.add(run_block(block))
            sample = job.sample()
            if job.error or not sample:
                raise job.error or AssertionError("a request has at least one replication")
            self._probes = {key: sample.moments} | dict(islice(self._probes.items(), _PROBES_KEPT))
        return self._probes[key]

    def remember(self, question: Any, work_out: Callable[[], Any]) -> Any:
        """An answer that is plain data, kept in the checkpoint so that a repeated study need not work it out again."""
        if not self._checkpoint:
            return work_out()
        answers, key = self._checkpoint.answers, fingerprint(question)
        if key not in answers:
            answers[key] = work_out()
            self._checkpoint.save_if_due()
        return answers[key]

    def _work_through(self, jobs: list[Job], stop_at_error: bool) -> None:
        progress = self._options.get("progress")
        total = sum(job.request.replications for job in jobs)
        done = sum(job.done for job in jobs)
        before, part = self._progress, (self._goal - self._progress) / max(self._calls, 1)
        self._progress, self._calls = before + part, self._calls - 1 if self._calls > 4 else 4
        with closing(self._outcomes(jobs)) as outcomes:  # type: ignore[type-var]
            for job, outcome in outcomes:
                if job.finished:
                    continue
                job.add(outcome)
                done += outcome.count if isinstance(outcome, Sample) else 0
                if progress:
                    progress(before + part * done / total)
                if (job.error and stop_at_error) or (
                    job.done < job.request.replications and all(j.finished for j in jobs)
                ):
                    return

    def _outcomes(self, jobs: list[Job]) -> Iterator[tuple[Job, Sample | InputError]]:
        """Work here for as long as workers would not pay, and there after that."""
        expected, spent = 0.0, 0.0
        left = sum(job.seconds_left() for job in jobs)
        for job, block in _pending(jobs):
            seconds = len(block.replications) * job.split.seconds_each
            # Nothing tells how soon a run to a precision will stop, except that it has not stopped yet.
            ahead = min(left, spent) if job.request.stop_when else left * (spent / expected if expected else 1)
            if self._workers.remote or (left > 1.001 * seconds and self._workers.pay(ahead)):
                yield from self._elsewhere(jobs)
                return
            began = time.perf_counter()
            outcome = run_block(block)
            expected, spent, left = expected + seconds, spent + time.perf_counter() - began, left - seconds
            yield job, outcome

    def _elsewhere(self, jobs: list[Job]) -> Iterator[tuple[Job, Sample | InputError]]:
        losses = 0
        while True:
            owners: deque[Job] = deque()

            def blocks(owners: deque[Job] = owners) -> Iterator[Block]:
                for job, block in _pending(jobs):
                    owners.append(job)
                    yield block

            try:
                with closing(self._workers.run(blocks())) as run:
                    for outcome in run:
                        losses = 0
                        yield owners.popleft(), outcome
                return
            except WorkerLost as error:
                self._notes["A worker process died, and its replications were run again."] = None
                if (losses := losses + 1) > _RESTARTS:
                    raise ClusterLost(
                        f"jobs: the workers keep dying, perhaps for want of memory. Try 1. {error}"
                    ) from None


@cache
def _say_if_slow() -> None:
    if reason := compiled.why_not():
        message = f"pmsim is not compiled, so fleets run 40 to 80 times slower, with the same results: {reason}."
        warnings.warn(Note(message), stacklevel=2)


def _pending(jobs: list[Job]) -> Iterator[tuple[Job, Block]]:
    for job in jobs:
        for block in () if job.finished else job.split.blocks(job.done):
            if job.finished:
                break
            yield job, block


def _check(options: Options) -> None:
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"'{name}' is not an argument. {suggestion(name, Options.__annotations__)}")
    if (engine := options.get("engine")) not in (None, *get_args(Engine)):
        raise InputError(f"engine: {brief(engine)} is not an engine. {suggestion(engine, get_args(Engine))}")
    jobs = options.get("jobs")
    if jobs is not None and not (isinstance(jobs, Integral) and (jobs == -1 or 1 <= int(jobs) <= 1024)):
        raise InputError(
            f"jobs: is {brief(jobs)}, but must be a whole number from 1 to 1024. Leave it out to use all cores."
        )
