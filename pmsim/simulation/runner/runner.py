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
from pmsim.model.long_run import with_horizon
from pmsim.model.remarks import remarks_on
from pmsim.model.scenario import Scenario, run_with
from pmsim.results.moments import Moments
from pmsim.results.sample import Sample
from pmsim.simulation.runner import running_time
from pmsim.simulation.runner.blocks import Block, Engine, Request, run_block
from pmsim.simulation.runner.checkpoint import Checkpoint, fingerprint, key_of
from pmsim.simulation.runner.long_run import method_for
from pmsim.simulation.runner.older_releases import affordable_in_first_release
from pmsim.simulation.runner.request_state import RequestState
from pmsim.simulation.runner.workers import WorkerLost, Workers
from pmsim.simulation.variance_reduction.rare_events.forecast import Forecast

_RESTARTS = 3
_PROBES_KEPT = 50
_LONG_RUN_SECONDS = 4.0
"""The work for a long-run scenario that gives no number of replications, since its window may be very long."""


class Options(TypedDict, total=False):
    """The keyword arguments that every study takes. `None` means the default."""

    seed: int | None
    """The seed. The default is the scenario's, or else a random one, which the result reports."""
    replications: int | None
    """The number of replications. The default is the scenario's, or one that the study chooses."""
    engine: Engine
    """"batch" (the same as the default, "auto") or "simpy"."""
    jobs: int | None
    """The number of workers. The default is joblib's configured `n_jobs`, or all cores if the work is long enough."""
    scheduler: str | None
    """The address of a Dask scheduler, to run on a cluster."""
    checkpoint: PathLike | None
    """A file in which to save progress, and from which to resume."""
    progress: Callable[[float], None] | None
    """A function that is called from time to time with the share of the work that is done."""


class Stopped(KeyboardInterrupt):
    """Ctrl-C, or the loss of the workers, stopped some requests. `samples` has what each had finished, or `None`."""

    def __init__(self, samples: list[Sample | None], loss: ClusterLost | None = None) -> None:
        super().__init__()
        self.samples, self._loss = samples, loss

    @classmethod
    def by(cls, cause: BaseException) -> "Stopped":
        """The `Stopped` for any interruption, whether it came during a request or between two."""
        return cause if isinstance(cause, Stopped) else cls([], cause if isinstance(cause, ClusterLost) else None)

    def with_result(self, partial: object) -> BaseException:
        """The exception that the study raises, which carries its partial result."""
        return ClusterLost(str(self._loss), partial) if self._loss else Interrupted(partial)


class Runner:
    """Runs the requests of one study, with one seed, engine, set of workers and checkpoint.

    `study` is plain data that describes the study, so that a checkpoint of another one can be refused.
    """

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
        is_default = not (self.replications_given or "replications" in scenarios[0].run.model_fields_set)
        if is_default and method_for(scenarios[0]).window:
            self.replications = min(max(self.affordable(scenarios[0], _LONG_RUN_SECONDS), 100), self.replications)

    def __enter__(self) -> Self:
        if address := self._options.get("scheduler"):
            from pmsim.simulation.runner.cluster import Cluster

            self._workers = Workers(self._scenarios, None, self._connections.enter_context(closing(Cluster(address))))
        return self

    def __exit__(self, error_type: object, error: BaseException | None, traceback: object) -> None:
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
        """Whether the checkpoint is from 0.1.0. A study must then ask for the same runs as that release did."""
        return bool(self._checkpoint and self._checkpoint.of_first_release)

    def affordable(self, scenario: Scenario, seconds: float) -> int:
        """The number of replications that take about `seconds`."""
        if self.resumes_first_release:
            return affordable_in_first_release(scenario, self.seed, seconds)
        return running_time.affordable(scenario, self.seed, seconds)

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
        states: list[RequestState] = []
        try:
            for request in requests:
                states.append(RequestState(request, self.engine, self._checkpoint, self.forecast))
                if stop_at_error and states[-1].error:
                    return [states[-1].error]
            self._work_through(states, stop_at_error)
        except (KeyboardInterrupt, ClusterLost) as stop:
            samples = [state.sample() for state in states] + [None] * (len(requests) - len(states))
            raise Stopped(samples, stop if isinstance(stop, ClusterLost) else None) from None
        self._notes |= dict.fromkeys(note for state in states for note in state.notes)
        outcomes = [state.error or state.sample() for state in states]
        return [outcome for outcome in outcomes if outcome]

    def forecast(self, scenario: Scenario, seed: int, replications: int) -> Forecast:
        """The forecast of the rare events in a run of this size."""

        def probe(count: int, conditioned: tuple[str, ...]) -> Moments:
            return self._probe(Request((scenario,), seed, count, conditioned=conditioned, rough=True, pfd=False))

        method = method_for(scenario)
        counted = with_horizon(scenario, method.window.length) if method.window else method.scenario
        return Forecast(counted, seed, replications, probe)

    def _probe(self, request: Request) -> Moments:
        """Run a small request in this process, because the workers may have been stopped."""
        key = key_of(request)
        if key not in self._probes:
            state = RequestState(replace(request, rare_below=0), self.engine, self._checkpoint, self.forecast)
            for _, block in _pending([state]):
                state.add(run_block(block))
            sample = state.sample()
            if state.error or not sample:
                raise state.error or AssertionError("a request has at least one replication")
            self._probes = {key: sample.moments} | dict(islice(self._probes.items(), _PROBES_KEPT))
        return self._probes[key]

    def remember(self, question: Any, work_out: Callable[[], Any]) -> Any:
        """Call `work_out`, or take its answer from the checkpoint. The answer must be plain data."""
        if not self._checkpoint:
            return work_out()
        answers, key = self._checkpoint.answers, fingerprint(question)
        if key not in answers:
            answers[key] = work_out()
            self._checkpoint.save_if_due()
        return answers[key]

    def _work_through(self, states: list[RequestState], stop_at_error: bool) -> None:
        progress = self._options.get("progress")
        total = sum(state.request.replications for state in states)
        done = sum(state.done for state in states)
        before, part = self._progress, (self._goal - self._progress) / max(self._calls, 1)
        self._progress, self._calls = before + part, self._calls - 1 if self._calls > 4 else 4
        with closing(self._outcomes(states)) as outcomes:  # type: ignore[type-var]
            for state, outcome in outcomes:
                if state.finished:
                    continue
                state.add(outcome)
                done += outcome.count if isinstance(outcome, Sample) else 0
                if progress:
                    progress(before + part * done / total)
                if (state.error and stop_at_error) or (
                    state.done < state.request.replications and all(each.finished for each in states)
                ):
                    return

    def _outcomes(self, states: list[RequestState]) -> Iterator[tuple[RequestState, Sample | InputError]]:
        """The outcome of each block. Blocks run in this process until the work that is left repays using workers."""
        expected, spent = 0.0, 0.0
        left = sum(state.seconds_left() for state in states)
        for state, block in _pending(states):
            seconds = len(block.replications) * state.partition.seconds_each
            # Nothing tells how soon a run to a precision will stop, except that it has not stopped yet.
            ahead = min(left, spent) if state.request.stop_when else left * (spent / expected if expected else 1)
            if self._workers.remote or (left > 1.001 * seconds and self._workers.are_worthwhile(ahead)):
                yield from self._on_workers(states)
                return
            began = time.perf_counter()
            outcome = run_block(block)
            expected, spent, left = expected + seconds, spent + time.perf_counter() - began, left - seconds
            yield state, outcome

    def _on_workers(self, states: list[RequestState]) -> Iterator[tuple[RequestState, Sample | InputError]]:
        """The outcomes of the remaining blocks, run on workers. If a worker dies, its blocks are run again."""
        losses = 0
        while True:
            owners: deque[RequestState] = deque()

            def blocks(owners: deque[RequestState] = owners) -> Iterator[Block]:
                for state, block in _pending(states):
                    owners.append(state)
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


def _pending(states: list[RequestState]) -> Iterator[tuple[RequestState, Block]]:
    for state in states:
        for block in () if state.finished else state.partition.blocks(state.done):
            if state.finished:
                break
            yield state, block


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
