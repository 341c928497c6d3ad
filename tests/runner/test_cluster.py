"""A real Dask cluster, bound to 127.0.0.1."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import joblib
import pytest
from distributed import Client, LocalCluster
from distributed.comm import CommClosedError

import pmsim
from pmsim.simulation.runner import cluster as connection
from pmsim.simulation.runner.blocks import run_block
from tests.helpers import PMSIM, assert_agrees, scenario, wait_for
from tests.runner.test_workers import Faulty, failures_before_and_after_an_edit

CASE = pmsim.example("transformer")


def cluster_of(count, **options):
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )


@pytest.fixture(scope="module")
def two_workers():
    with cluster_of(2) as cluster:
        yield cluster


def tasks_done(cluster):
    return sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values())


def test_joblibs_own_dask_backend_is_used_and_gives_identical_results(two_workers):
    before = tasks_done(two_workers)
    with Client(two_workers, set_as_default=False) as client, joblib.parallel_config("dask", client=client):
        found = pmsim.run(CASE, replications=40_000)
    assert tasks_done(two_workers) == before + 3
    assert found.to_json() == pmsim.run(CASE, replications=40_000, jobs=1).to_json()


def test_an_error_in_a_users_class_is_raised_as_itself(two_workers):
    with pytest.raises(ZeroDivisionError, match="on a worker"):
        pmsim.run(scenario(repair={"effect": Faulty(home=os.getpid())}), scheduler=two_workers.scheduler_address)


def test_workers_with_an_older_version_of_a_users_module_are_refused(two_workers, tmp_path, monkeypatch):
    with Client(two_workers, set_as_default=False) as client:
        client.run(lambda: sys.path.append(str(tmp_path)))
    with pytest.raises(pmsim.InputError, match=r"another version of the module 'edited'.*restart the workers"):
        failures_before_and_after_an_edit(tmp_path, monkeypatch, "edited", scheduler=two_workers.scheduler_address)


def test_a_cluster_gives_identical_results_even_if_a_worker_is_killed(two_workers):
    address, station = two_workers.scheduler_address, pmsim.example("pumping_station")
    expected = pmsim.run(station, replications=300, jobs=1).to_json()
    assert pmsim.run(station, replications=300, scheduler=address).to_json() == expected
    victims = [two_workers.workers[0].pid]

    def kill_one(share):
        if share > 0.2 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    assert pmsim.run(CASE, scheduler=address, progress=kill_one).to_json() == pmsim.run(CASE, jobs=1).to_json()
    assert not victims


def test_a_cluster_that_grows_from_one_worker_to_eight_has_all_eight_at_work(monkeypatch):
    running, most = [], [0]

    def slowly(block):
        running.append(block)
        most[0] = max(most[0], len(running))
        time.sleep(0.3)
        running.pop()
        return run_block(block)

    def grow(_):
        cluster.scale(8)
        assert most[0], "even a cluster of one thread is given the work"
        if most[0] == 8:
            raise KeyboardInterrupt

    monkeypatch.setattr("pmsim.simulation.runner.workers.run_block", slowly)
    with cluster_of(1, processes=False, protocol="tcp") as cluster, pytest.raises(pmsim.Interrupted):
        pmsim.run(scenario(horizon=1), replications=5_000_000, scheduler=cluster.scheduler_address, progress=grow)


def test_a_cluster_that_loses_every_worker_gives_what_was_finished(monkeypatch):
    monkeypatch.setattr(connection, "_EMPTY_SECONDS", 2)
    with (
        cluster_of(1, processes=False, protocol="tcp") as cluster,
        pytest.raises(pmsim.InputError, match="has no workers") as loss,
    ):
        pmsim.run(CASE, replications=10**9, scheduler=cluster.scheduler_address, progress=lambda _: cluster.scale(0))
    assert loss.value.partial.partial
    assert_agrees(loss.value.partial["cost"], 30.4426)


def test_a_killed_scheduler_ends_the_command_with_one_line_and_the_partial_result(launch, tmp_path):
    file, state = tmp_path / "scheduler.json", tmp_path / "state.json"
    dask, silent = (sys.executable, "-m", "dask"), {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = launch(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", file, **silent)
    address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
    launch(*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny", **silent)
    with Client(address) as client:
        client.wait_for_workers(1)
    process = launch(*PMSIM, "run", "transformer", "-n", "1e9", "--json", "--scheduler", address, "--checkpoint", state)
    wait_for(state.exists)
    scheduler.kill()
    output, errors = process.communicate(timeout=100)
    assert (process.returncode, json.loads(output)["partial"], state.exists()) == (2, True, True)
    assert errors.splitlines()[1:] == [
        f"pmsim: scheduler: the scheduler at '{address}' no longer answers. Start it again."
    ]


@pytest.mark.parametrize(("alive", "message"), [(False, "no longer answers"), (True, r"failed \(CommClosedError")])
def test_a_broken_call_is_blamed_on_the_scheduler_only_if_it_does_not_answer(two_workers, monkeypatch, alive, message):
    def closed(*_, **__):
        raise CommClosedError("Stream is closed")

    with closing(connection.Cluster(two_workers.scheduler_address)) as cluster:
        # The client still believes that it is connected, as it does just after the scheduler is killed.
        monkeypatch.setattr(cluster._client, "submit", lambda *_, **__: SimpleNamespace(result=closed))
        if not alive:
            monkeypatch.setattr(cluster._client, "nthreads", closed)
        with pytest.raises(pmsim.InputError, match=message):
            cluster.submit(int, callback=lambda _: None).result(timeout=60)


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 2)
    with cluster_of(0) as cluster, pytest.raises(pmsim.InputError, match="has no workers"):
        pmsim.run(CASE, scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 1)
    # Holding the port without listening on it makes sure that nothing else answers there.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(pmsim.InputError, match="no Dask scheduler answers"):
            pmsim.run(CASE, scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")
