"""A real run with workers ends quietly, and leaves none behind, however it is stopped."""

import json
import os
import signal
import sys
import threading
import time

import psutil
import pytest

import pmsim
from pmsim.simulation.engines.event_loop.loop import EventLoop
from pmsim.simulation.engines.event_loop.simple_loop import SimpleLoop
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording
from pmsim.simulation.runner.processes import wait_until_gone
from tests.helpers import PMSIM, wait_for

RUN = (*PMSIM, "run", "transformer", "--json", "--jobs", 2)


def workers_of(process):
    return [child for child in psutil.Process(process.pid).children() if "popen_loky" in " ".join(child.cmdline())]


@pytest.fixture
def start(launch, tmp_path):
    """A run on two workers, once it has saved some replications."""

    def started(count, **options):
        state = tmp_path / "state.json"
        command = (*RUN, "-n", count, "--checkpoint", state)
        process = launch(*command, **options)
        wait_for(state.exists)
        return process, command, workers_of(process)

    return started


def gone(workers):
    def alive(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(map(alive, workers)))


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_prints_a_partial_result_and_leaves_no_workers(start, presses):
    process, _, workers = start("1e9", env=os.environ | {"PATH": ""})
    for _ in range(presses):
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(0.03)
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, len(workers), json.loads(output)["partial"]) == (130, 2, True)
    assert [line[:17] for line in errors.splitlines()] == ["Note: Interrupted"]
    assert gone(workers)


@pytest.mark.parametrize("priority", [0, 1], ids=["short cut", "full loop"])
def test_a_signal_reaches_a_compiled_loop_in_the_middle_of_a_history(priority):
    changes = {"run.horizon": 3e6, "maintenance.pm.priority": priority}
    site = Site(Plan(pmsim.load("validation/benchmark/workloads/w4_fleet.toml", changes)), 1, Recording())
    loop, times = SimpleLoop(site) if site.plan.is_simple else EventLoop(site), []

    def note_the_time(*_):
        times.append(site.units[0].clock.now)

    previous = signal.signal(signal.SIGVTALRM, note_the_time)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    try:
        loop.run(0)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    # The checks of each unit's number of events call Python too, but none of them falls in this stretch.
    assert any(2.2e6 < time < 2.9e6 for time in times)


@pytest.mark.parametrize("pause", [0, 0.05, 0.2])
def test_ctrl_c_as_the_workers_start(launch, pause):
    process = launch(*RUN, "-n", "1e9")
    workers = wait_for(lambda: workers_of(process))
    time.sleep(pause)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, len(errors.splitlines()), "Interrupted" in errors) == (130, 1, True)
    assert gone(workers)


def test_a_run_that_stops_early_needs_no_other_program(launch):
    process = launch(*RUN, "--precision", "0.3%", env=os.environ | {"PATH": ""})
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, errors, json.loads(output)["replications"] < 10**6) == (0, "", True)


@pytest.fixture(scope="module")
def undisturbed():
    return pmsim.run(pmsim.example("transformer"), replications=1_000_000, jobs=1).to_dict()["metrics"]


def test_a_killed_workers_blocks_are_run_again(start, undisturbed):
    process, _, workers = start("1e6")
    workers[0].kill()
    output, errors = process.communicate(timeout=120)
    assert "run again" in errors
    assert json.loads(output)["metrics"] == undisturbed


def test_a_killed_run_leaves_no_workers_and_resumes(start, launch, undisturbed):
    process, command, workers = start("1e6")
    process.kill()
    assert gone(workers)
    assert process.communicate(timeout=60)[0] == ""
    assert json.loads(launch(*command).communicate()[0])["metrics"] == undisturbed


def test_the_watch_for_orphans_follows_the_process_and_not_getppid(launch):
    parent = launch(sys.executable, "-c", "import time; time.sleep(100)")
    watch = threading.Thread(target=wait_until_gone, args=(parent.pid,), daemon=True)
    watch.start()
    watch.join(0.7)
    assert watch.is_alive()
    parent.kill()
    watch.join(60)
    assert not watch.is_alive()
