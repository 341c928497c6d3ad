"""Times one peer on one workload, and prints the result as JSON.

It runs in the peers' own environment, which has no pmsim: python peers.py WORKLOAD SHAPE
"""

import json
import math
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import surpyval
from repyability import RepairableRBD
from surpyval.recurrent import CrowAMSAA, GeneralizedRenewal

Simulator = Callable[[int], tuple[float, float | None]]
"""From a number of replications to their mean failures, and its standard error if the peer's output gives one."""


def _surpyval(model: Any, horizon: float, cycles: int = 1) -> Simulator:
    def simulate(count: int) -> tuple[float, float | None]:
        data = model.time_terminated_simulation_data(horizon, count * cycles, random_state=1)
        events = np.diff(np.flatnonzero(data.c == 1), prepend=-1) - 1
        return float(events.mean()) * cycles, float(events.std()) * math.sqrt(cycles / count)

    return simulate


def _repyability(shape: float, engine: str, **extra: Any) -> Simulator:
    def lognormal(mean: float) -> Any:
        return surpyval.LogNormal.from_params([math.log(mean) - 0.5**2 / 2, 0.5])

    unit = {
        "reliability": surpyval.Weibull.from_params([10, shape]),
        "repairability": lognormal(0.5),
        "repair_cost": 5,
        "preventive": {"interval": 8, "duration": lognormal(0.25), "cost": 1},
        **extra,
    }
    edges = [edge for n in range(20) for edge in (("in", n), (n, "out"))]
    fleet = RepairableRBD(edges, {n: dict(unit) for n in range(20)}, repair_crews=2)

    def simulate(count: int) -> tuple[float, float | None]:
        costs = fleet.cost(1000, mc_samples=count, seed=1, engine=engine)
        return costs.by_category["repair"] / 5, None

    return simulate


def simulator(workload: str, shape: float) -> tuple[str, Simulator, list[int]]:
    """The peer's name, its simulator, and the sizes of run to try; it is credited with its best."""
    if workload.startswith("w1"):
        return "SurPyval", _surpyval(CrowAMSAA.from_params([10, shape]), 100), [2000, 10_000]
    if workload.startswith("w2"):
        return "SurPyval", _surpyval(GeneralizedRenewal.from_params([10, shape], q=0.5), 100), [4000, 20_000]
    if workload.startswith("w3"):
        return "SurPyval", _surpyval(CrowAMSAA.from_params([10, shape]), 20, cycles=50), [1000, 5000]
    if workload.startswith("w4"):
        return "RePyability (numba)", _repyability(shape, "numba"), [400, 1600]
    return "RePyability (Python)", _repyability(shape, "python", repair={"model": "kijima1", "q": 0.5}), [60]


def main(workload: str, shape: float) -> None:
    name, simulate, sizes = simulator(workload, shape)
    simulate(sizes[0] // 10)
    speeds = []
    for count in sizes:
        began = time.process_time()
        mean, se = simulate(count)
        speeds.append(mean * count / (time.process_time() - began))
    print(json.dumps({"peer": name, "speed": max(speeds), "mean": mean, "se": se, "replications": count}))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
