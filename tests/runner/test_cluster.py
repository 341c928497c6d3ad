"""A real Dask cluster, bound to 127.0.0.1."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster

import pmsim
from pmsim.runner import cluster as connection
from tests.helpers import PMSIM, assert_agrees, wait_for

CASE = pmsim.example("transformer")


def cluster_of(count):
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def test_a_cluster_gives_identical_results_even_if_a_worker_is_killed():
    expected = pmsim.run(CASE, jobs=1).to_json()
    with cluster_of(2) as cluster:
        assert pmsim.run(CASE, scheduler=cluster.scheduler_address).to_json() == expected
        station = pmsim.example("pumping_station")
        assert pmsim.run(station, scheduler=cluster.scheduler_address).to_json() == pmsim.run(station, jobs=1).to_json()
        victims = [cluster.workers[0].pid]

        def kill_one(share):
            if share > 0.2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert pmsim.run(CASE, scheduler=cluster.scheduler_address, progress=kill_one).to_json() == expected
        assert not victims


def test_a_cluster_that_loses_every_worker_gives_what_was_finished(monkeypatch):
    monkeypatch.setattr(connection, "_EMPTY_SECONDS", 2)
    with cluster_of(1) as cluster, pytest.raises(pmsim.InputError, match="has no workers") as loss:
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
