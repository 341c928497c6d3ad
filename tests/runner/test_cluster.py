"""A real Dask cluster, bound to 127.0.0.1."""

import os
import signal
import socket

import pytest
from distributed import LocalCluster

import pmsim
from pmsim.runner import workers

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
        victims = [cluster.workers[0].pid]

        def kill_one(share):
            if share > 0.2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert pmsim.run(CASE, scheduler=cluster.scheduler_address, progress=kill_one).to_json() == expected
        assert not victims


def test_a_cluster_that_loses_every_worker(monkeypatch):
    monkeypatch.setattr(workers, "_EMPTY_SECONDS", 2)
    with cluster_of(1) as cluster, pytest.raises(pmsim.InputError, match="has no workers"):
        pmsim.run(CASE, replications=10**9, scheduler=cluster.scheduler_address, progress=lambda _: cluster.scale(0))


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 2)
    with cluster_of(0) as cluster, pytest.raises(pmsim.InputError, match="has no workers"):
        pmsim.run(CASE, scheduler=cluster.scheduler_address)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 1)
    # Holding the port without listening on it makes sure that nothing else answers there.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(pmsim.InputError, match="no Dask scheduler answers"):
            pmsim.run(CASE, scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")
