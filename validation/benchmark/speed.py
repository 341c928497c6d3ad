"""Failures per CPU second, beside the peers and the bare loops."""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pmsim
from validation import markdown
from validation.benchmark import bare

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PEERS = ["surpyval==0.30.*", "repyability[fast]==0.15.*"]
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
WORKLOADS = {
    "w1_minimal_repair": (1_000_000, 10, 25),
    "w2_kijima1": (1_000_000, 10, 25),
    "w3_periodic_replacement": (500_000, 10, 25),
    "w4_fleet": (1600, 2.5, 5),
    "w5_fleet_kijima1": (1600, 30, 150),
}
"""The replications to time, and the ratios required and aimed for."""
_ROUNDS = 3


def workload(name: str, values: dict[str, Any] | None = None) -> pmsim.Scenario:
    return pmsim.load(HERE / "workloads" / f"{name}.toml", values)


def python_with(name: str, packages: list[str]) -> Path:
    """The interpreter of an environment that holds these packages, which is made if need be."""
    folder = ROOT / f".venv-{name}"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/python", "-m", "pip", "install", "--quiet", *packages], check=True)
        (folder / "ready").touch()
    return folder / "bin/python"


def rate(count_failures: Callable[[], float]) -> float:
    began = time.process_time()
    return count_failures() / (time.process_time() - began)


def _failures(scenario: pmsim.Scenario, replications: int, **options: Any) -> float:
    return pmsim.run(scenario, replications=replications, jobs=1, **options)["failures"].mean * replications


def against_peers() -> tuple[str, bool]:
    """The table, and whether every required ratio holds with answers that agree."""
    python, rows, holds = python_with("peers", PEERS), [], True
    for name, (count, required, aim) in WORKLOADS.items():
        for shape in (2.0, 2.3):
            scenario = workload(name, {"failure.intensity.shape": shape})
            check = pmsim.run(scenario, replications=count // 4, jobs=1)
            ours, theirs = [], []
            # Taking turns keeps a slow spell of the machine from falling on one side.
            for _ in range(_ROUNDS):
                done = subprocess.run(
                    [python, HERE / "peers.py", name, str(shape)], env=ONE_THREAD, capture_output=True, check=True
                )
                peer = json.loads(done.stdout)
                theirs.append(peer["speed"])
                # The peer has the better of two runs in each round, so pmsim has too.
                ours += [rate(partial(_failures, scenario, count)) for _ in range(2)]
            own = check["failures"]
            error = math.hypot(own.se, peer["se"] or own.se * math.sqrt(check.replications / peer["replications"]))
            z, ratio = (own.mean - peer["mean"]) / error, max(ours) / max(theirs)
            targets = [f"{required}×", f"{aim}×"] if shape == 2 else ["", ""]
            holds &= (ratio >= required or shape != 2) and abs(z) < 4
            speeds = [f"{max(each) / 1e6:.3g}" for each in (theirs, ours)]
            rows.append([name, f"{shape:g}", peer["peer"], *speeds, f"**{ratio:.3g}×**", *targets, f"{z:+.1f}"])
            print(*rows[-1], flush=True)
    return markdown.table(
        ["Workload", "Shape", "Peer", "Peer, M/s", "pmsim, M/s", "Ratio", "Required", "Aim", "Answers differ by, z"],
        rows,
    ), holds


def against_bare_loops() -> tuple[str, bool]:
    """The table, and whether SimPy is within three times of its bare loop."""
    rows, holds = [], True
    for shape in (2.0, 2.3):
        scenario = workload("w2_kijima1", {"failure.intensity.shape": shape})
        for engine, loop, count in (("batch", bare.numpy_loop, 2**19), ("simpy", bare.simpy_loop, 5000)):
            pairs = [
                (
                    rate(partial(loop, shape, count)),
                    rate(partial(_failures, scenario, count, engine=engine, curves=False)),
                )
                for _ in range(_ROUNDS)
            ]
            least, ours = map(max, zip(*pairs, strict=True))
            holds &= engine == "batch" or least / ours <= 3
            rows.append([engine, f"{shape:g}", f"{least / 1e6:.3g}", f"{ours / 1e6:.3g}", f"{least / ours:.2g}×"])
    return markdown.table(["Engine", "Shape", "Bare loop, M/s", "pmsim, M/s", "Slower by"], rows), holds


def with_every_time_worked_out() -> str:
    """Workload w1 with discounting, under which every failure needs its time."""
    scenario = workload("w1_minimal_repair", {"failure.intensity.shape": 2.3, "costs.discount_rate": 0.01})
    return f"{max(rate(partial(_failures, scenario, 200_000)) for _ in range(_ROUNDS)) / 1e6:.3g}"
