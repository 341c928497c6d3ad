"""Replications run through joblib, on the backend that the user has configured, and the results are the same on all."""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings

import joblib
import numpy as np
import pytest

import pmsim
from pmsim.simulation.runner import processes, workers
from pmsim.simulation.runner.blocks import run_block
from tests.helpers import assert_agrees, every, scenario
from tests.strategies import LOGNORMAL_HAZARD

CASE = scenario(horizon=30, repair={"cost": 2}, maintenance=[{"when": every(7), "cost": 1}])
THREE_BLOCKS = 40_000


def run_case(**options):
    return pmsim.run(CASE, replications=THREE_BLOCKS, **options).to_json()


@pytest.fixture
def calls(monkeypatch):
    """The number of workers of each call of `joblib.Parallel`."""
    made, call = [], joblib.Parallel.__call__
    monkeypatch.setattr(joblib.Parallel, "__call__", lambda self, tasks: made.append(self.n_jobs) or call(self, tasks))
    return made


class Immediate(joblib.ParallelBackendBase):
    """A backend of the user's own, which counts its tasks."""

    supports_retrieve_callback = True
    tasks = 0

    def effective_n_jobs(self, n_jobs):
        return n_jobs

    def submit(self, func, callback):
        self.tasks += 1
        callback(func())

    def retrieve_result_callback(self, out):
        return out


def test_the_configured_backend_gets_every_block():
    backend = Immediate()
    with joblib.parallel_config(backend, n_jobs=2):
        assert run_case() == run_case(jobs=1)
    assert backend.tasks == 3


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing", "sequential"])
def test_every_backend_gives_the_same_bits(backend, calls):
    with joblib.parallel_config(backend, n_jobs=2):
        assert run_case() == run_case(jobs=1)
    assert set(calls) == (set() if backend == "sequential" else {2})


@pytest.mark.parametrize(("jobs", "expected"), [(None, [3]), (2, [2]), (np.int64(2), [2]), (np.int64(1), [])])
def test_jobs_comes_before_the_configured_number(jobs, expected, calls):
    with joblib.parallel_config("threading", n_jobs=3):
        run_case(jobs=jobs)
    assert calls == expected


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (scenario(LOGNORMAL_HAZARD, repair={"effect": "perfect"}), {"replications": 40_000}),
        (pmsim.example("pumping_station"), {"replications": 3000}),
        (CASE, {"replications": 3000, "engine": "simpy"}),
    ],
    ids=["shared tables", "plant", "simpy"],
)
def test_threads_that_switch_often_give_the_same_bits(case, options, calls):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with joblib.parallel_config("threading", n_jobs=4):
            found = pmsim.run(case, **options)
    finally:
        sys.setswitchinterval(interval)
    assert calls
    assert found.to_json() == pmsim.run(case, jobs=1, **options).to_json()


def test_workers_do_not_run_far_ahead_of_a_slow_reader(monkeypatch):
    simulated, unread = [], []

    def read_slowly(_):
        time.sleep(0.02)
        unread.append(len(simulated) - len(unread))

    monkeypatch.setattr(workers, "run_block", lambda block: simulated.append(block) or run_block(block))
    monkeypatch.setattr(workers, "_MOST_AHEAD", 2)
    case, options = scenario(horizon=1), {"replications": 300_000}
    with joblib.parallel_config("threading", n_jobs=2):
        found = pmsim.run(case, progress=read_slowly, **options)
    assert max(unread) <= 4 < len(simulated) / 2
    assert found.to_json() == pmsim.run(case, jobs=1, **options).to_json()


def run_strictly(jobs):
    warnings.simplefilter("error", UserWarning)
    warnings.simplefilter("ignore", pmsim.errors.Note)
    return run_case(jobs=jobs)


def test_in_a_multiprocessing_pool_it_runs_serially_and_quietly():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(run_strictly, [2, None]) == [run_case(jobs=1)] * 2


class Faulty(pmsim.Effect):
    """It works only in the process that is its `home`."""

    home: int

    def apply(self, wear):
        if os.getpid() != self.home:
            raise ZeroDivisionError("on a worker")
        return wear


def test_an_error_in_a_users_class_is_raised_as_itself():
    with pytest.raises(ZeroDivisionError, match="on a worker"):
        pmsim.run(scenario(repair={"effect": Faulty(home=os.getpid())}), jobs=2)


def test_workers_that_keep_dying_leave_the_partial_result_and_the_checkpoint(tmp_path, monkeypatch):
    def die_from_the_fourth_block(block, sources):
        if block.replications.start >= 48_000:
            time.sleep(0.5)
            os.kill(os.getpid(), signal.SIGKILL)
        return run_block(block)

    options = {"replications": 160_000, "checkpoint": tmp_path / "state.json"}
    monkeypatch.setattr(workers, "_run_on_worker", die_from_the_fourth_block)
    monkeypatch.setattr("pmsim.simulation.runner.runner._RESTARTS", 1)
    with pytest.raises(pmsim.InputError, match="keep dying") as loss:
        pmsim.run(CASE, jobs=2, **options)
    assert (loss.value.partial.partial, loss.value.partial.replications) == (True, 48_000)
    shares = []
    resumed = pmsim.run(CASE, jobs=1, progress=shares.append, **options)
    assert shares[0] == pytest.approx(0.4)
    assert resumed.to_json() == pmsim.run(CASE, replications=160_000, jobs=1).to_json()


OWN_INTENSITY = """
import pmsim

class Steady(pmsim.Intensity):
    vectorised = True

    def at(self, age):
        return {rate} + 0 * age

    def cumulative(self, age):
        return {rate} * age
"""


def failures_before_and_after_an_edit(folder, monkeypatch, name, **options):
    """The failures in one unit of time at a rate of 1, and then at 2 once the user's module has been reloaded."""
    monkeypatch.syspath_prepend(folder)
    found = []
    for rate in ("1", "2.0"):
        (folder / f"{name}.py").write_text(OWN_INTENSITY.format(rate=rate))
        importlib.invalidate_caches()
        module = importlib.reload(importlib.import_module(name))
        found.append(pmsim.run(scenario(module.Steady(), 1), replications=100_000, **options)["failures"])
    return found


def test_a_reloaded_class_gives_the_new_codes_answer(tmp_path, monkeypatch):
    before, after = failures_before_and_after_an_edit(tmp_path, monkeypatch, "reloaded", jobs=2)
    assert_agrees(before, 1)
    assert_agrees(after, 2)


def test_only_the_managers_error_about_a_dropped_task_is_hidden(monkeypatch):
    reported = []
    monkeypatch.setattr(threading, "excepthook", lambda error: reported.append(error.thread.name))
    with processes.dropped_tasks_unreported():
        for name in ("ExecutorManagerThread", "another"):
            thread = threading.Thread(target={}.pop, args=[12], name=name)
            thread.start()
            thread.join()
    assert reported == ["another"]


def test_that_error_is_hidden_when_joblib_meets_the_interrupt_itself(monkeypatch):
    def interrupted(parallel, tasks):
        manager = threading.Thread(target={}.pop, args=[12], name="ExecutorManagerThread")
        manager.start()
        manager.join()
        raise KeyboardInterrupt

    reported = []
    monkeypatch.setattr(threading, "excepthook", reported.append)
    monkeypatch.setattr(joblib.Parallel, "__call__", interrupted)
    with joblib.parallel_config("threading"), pytest.raises(pmsim.Interrupted):
        pmsim.run(pmsim.example("transformer"), replications=100_000, jobs=2)
    assert reported == []
