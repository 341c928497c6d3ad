"""Results do not depend on where they ran, and survive a kill, a full disk and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import pytest

import pmsim
from pmsim.runner import checkpoint
from tests.helpers import every, scenario

CASE = scenario(
    horizon=30, repair={"cost": {"kind": "exponential", "mean": 2}}, maintenance=[{"when": every(7), "cost": 1}]
)
LONG = [sys.executable, "-m", "pmsim", "run", "transformer", "--json"]


def test_the_library_honours_the_seed_and_reports_one_it_draws():
    unseeded = CASE.with_values({"run.seed": None})
    first, second = (pmsim.run(unseeded, replications=100) for _ in range(2))
    assert first.seed != second.seed
    assert pmsim.run(unseeded, replications=100, seed=first.seed).to_dict() == first.to_dict()
    assert pmsim.run(CASE, replications=100, seed=2)["cost"] != pmsim.run(CASE, replications=100)["cost"]


@pytest.mark.parametrize(
    "options", [{"replications": 70_000}, {"replications": 1500, "engine": "simpy"}, {"precision": 0.003}]
)
def test_any_number_of_jobs_gives_the_same_bits(options):
    assert pmsim.run(CASE, jobs=1, **options).to_json() == pmsim.run(CASE, jobs=2, **options).to_json()


def test_memory_does_not_grow_with_the_replications():
    def peak(count):
        tracemalloc.start()
        pmsim.run(CASE.with_values({"run.horizon": 8}), replications=count, jobs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(1_600_000) < 1.2 * peak(160_000)


def test_auto_picks_simpy_only_for_a_few_long_histories():
    long = scenario(horizon=1e5, repair={"effect": "perfect"})
    assert [pmsim.run(case, replications=2).engine for case in (long, CASE)] == ["simpy", "batch"]


def stop_at(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


def test_an_interrupt_keeps_the_finished_replications():
    with pytest.raises(pmsim.Interrupted) as stop:
        pmsim.run(CASE, replications=160_000, jobs=1, progress=stop_at(0.3))
    partial = stop.value.partial
    assert (partial.partial, partial.replications) == (True, 48_000)
    assert partial["cost"].mean == pytest.approx(pmsim.run(CASE, replications=48_000)["cost"].mean, rel=1e-12)


STUDIES = {
    "run": lambda **options: pmsim.run(CASE.with_values({"run.seed": None}), replications=100_000, **options),
    "sweep": lambda **options: pmsim.sweep(
        CASE, {"maintenance.pm.when.interval": [3, 5, 9]}, replications=40_000, **options
    ),
    "stress": lambda **options: pmsim.stress(
        CASE.with_values({"stress.samples": 32}), replications=300, regret=False, **options
    ),
}


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_a_checkpoint_resumes_to_the_identical_answer(study, tmp_path):
    path = tmp_path / "state.json"
    with pytest.raises(pmsim.Interrupted):
        study(checkpoint=path, jobs=1, progress=stop_at(0.5))
    shares = []
    resumed = study(checkpoint=path, jobs=1, progress=shares.append)
    assert min(shares) > 0.5
    assert resumed.to_json() == study(seed=resumed.seed, jobs=1).to_json()


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "state.json"
    pmsim.run(CASE, replications=100, checkpoint=path)
    whole = path.read_text()
    assert json.loads(whole)["format"] == 1
    for text, case, reason in (
        (whole, CASE.with_values({"run.horizon": 31}), "another scenario"),
        (whole[:-40], CASE, "damaged"),
        (whole.replace('"count": 100', '"count": 101'), CASE, "checksum"),
        (whole.replace('"format": 1', '"format": 2'), CASE, "format 2"),
        ("my notes", CASE, "not a pmsim checkpoint"),
    ):
        path.write_text(text)
        with pytest.raises(pmsim.InputError, match=reason):
            pmsim.run(case, replications=100, checkpoint=path)
        assert path.read_text() == text


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    path = tmp_path / "state.json"
    path.write_bytes((stored / "checkpoint_format_1.json").read_bytes())
    shares = []
    result = pmsim.run(stored / "scenario_format_1.toml", checkpoint=path, jobs=1, progress=shares.append)
    assert min(shares) > 0.5
    assert result["cost"].mean == pytest.approx(
        json.loads((stored / "result_format_1.json").read_text())["metrics"]["cost"]["mean"]
    )


def test_a_checkpoint_that_cannot_be_saved_does_not_stop_the_run(tmp_path, monkeypatch):
    def full(path, content):
        raise pmsim.InputError("No space left on device")

    monkeypatch.setattr(checkpoint, "write_file", full)
    result = pmsim.run(CASE, replications=100, checkpoint=tmp_path / "state.json")
    assert "was not saved" in result.notes[0]


def children(process):
    import psutil

    return [child for child in psutil.Process(process.pid).children() if "popen_loky" in " ".join(child.cmdline())]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def start(tmp_path, count):
    """A run on two workers, once it has saved some replications."""
    state = tmp_path / "state.json"
    command = [*LONG, "-n", count, "--jobs", "2", "--checkpoint", str(state)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0)
    wait_for(state.exists)
    return process, command, children(process)


def gone(workers):
    import psutil

    def alive(worker):
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(map(alive, workers)))


def test_ctrl_c_prints_a_partial_result_and_leaves_no_workers(tmp_path):
    process, _, workers = start(tmp_path, "1e9")
    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate(timeout=60)
    assert (process.returncode, len(workers)) == (130, 2)
    assert json.loads(output)["partial"]
    assert "Traceback" not in errors
    assert gone(workers)


@pytest.fixture(scope="module")
def undisturbed():
    return pmsim.run(pmsim.example("transformer"), replications=4_000_000, jobs=1).to_dict()["metrics"]


def test_a_killed_workers_blocks_are_run_again(tmp_path, undisturbed):
    process, _, workers = start(tmp_path, "4e6")
    workers[0].kill()
    output, errors = process.communicate(timeout=120)
    assert "run again" in errors
    assert json.loads(output)["metrics"] == undisturbed


def test_a_killed_run_leaves_no_workers_and_resumes(tmp_path, undisturbed):
    process, command, workers = start(tmp_path, "4e6")
    process.kill()
    assert gone(workers)
    assert process.communicate(timeout=60)[0] == ""
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["metrics"] == undisturbed
