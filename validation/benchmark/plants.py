"""Plants: replications per CPU second beside RePyability's, and the cost of a job as a plant grows."""

import json
import math
import subprocess
import time
from typing import Any

import pmsim
from validation import markdown
from validation.benchmark.fleets import microseconds_in_turn
from validation.benchmark.speed import HERE, ONE_THREAD, PEERS, python_with, workload

_WORKLOADS = {
    "plant_100": ("numba", 600, 1000, 2.5, 4),
    "opportunity": ("python", 500, 10_000, 15, 40),
    "cold_standby": ("python", 6000, 150_000, 15, 40),
}
"""The peer's fastest engine for it, the peer's and pmsim's replications, and the ratios required and aimed for."""
_ROUNDS = 3


def against_peer() -> tuple[str, bool]:
    """The table, and whether every required ratio holds with answers that agree."""
    python, rows, holds = python_with("peers", PEERS), [], True
    for name, (engine, their_count, count, required, aim) in _WORKLOADS.items():
        scenario, theirs, ours = workload(name), [], []
        if name == "cold_standby":
            scenario = scenario.with_values({"costs.system_downtime_rate": 1})
        command = [python, HERE / "peer_plants.py", HERE / "workloads" / f"{name}.toml", engine, their_count]
        for _ in range(_ROUNDS):
            done = subprocess.run(list(map(str, command)), env=ONE_THREAD, capture_output=True, check=True)
            peer = json.loads(done.stdout)
            began = time.process_time()
            cost = pmsim.run(scenario, replications=count, jobs=1)["cost"]
            ours.append(count / (time.process_time() - began))
            theirs.append(peer["speed"])
        z, ratio = (cost.mean - peer["mean"]) / math.hypot(cost.se, peer["se"]), max(ours) / max(theirs)
        holds &= ratio >= required and abs(z) < 4
        speeds = [f"{max(each):,.0f}" for each in (theirs, ours)]
        rows.append([name, engine, *speeds, f"**{ratio:.3g}×**", f"{required}×", f"{aim}×", f"{z:+.1f}"])
        print(*rows[-1], flush=True)
    titles = ["Workload", "Peer's engine", "Peer", "pmsim", "Ratio", "Required", "Aim", "Costs differ by, z"]
    return markdown.table(titles, rows), holds


def different_units(count: int, **system: Any) -> pmsim.Scenario:
    """As `plant_100`, but every unit is an equipment of its own."""
    types = [each.to_dict() | {"count": 1} for each in workload("plant_100").equipment]
    equipment = [types[number % len(types)] | {"name": f"u{number}"} for number in range(count)]
    pairs = [{"name": f"pair{number}", "parallel": [f"u{number}", f"u{number + 1}"]} for number in range(0, count, 2)]
    tables = {"equipment": equipment, "group": pairs, "system": {"series": [pair["name"] for pair in pairs], **system}}
    return pmsim.Scenario.from_dict(tables | {"fleet": {"crews": count // 25}, "run": {"horizon": 43800, "seed": 1}})


def growth() -> str:
    """A table of the time per job among 100 units and among 1,000."""
    rows = []
    for name, system in {"runs on": {}, "halts": {"when_down": "stop"}}.items():
        small, large = microseconds_in_turn([different_units(count, **system) for count in (100, 1000)], 1e7, 4)
        rows.append([name, f"{small:.2g}", f"{large:.2g}", f"**{large / small:.3g}×**"])
        print(*rows[-1], flush=True)
    return markdown.table(["While it is down, the plant", "100 units, µs", "1,000 units, µs", "Ratio"], rows)


def standby_groups(size: int) -> pmsim.Scenario:
    """Three groups in series, each with one unit on cold standby. The plant halts while any group lacks two."""
    repair = {"effect": "perfect", "cost": 1, "duration": {"kind": "exponential", "mean": 10}}
    failure = {"intensity": {"kind": "power_law", "shape": 2, "scale": 1000}, "repair": repair}
    tables = {
        "equipment": [{"name": name, "count": size, "failure": failure} for name in "abc"],
        "group": [{"name": f"all {name}", "parallel": [name], "need": size - 1, "standby": {}} for name in "abc"],
        "system": {"series": [f"all {name}" for name in "abc"], "when_down": "stop"},
    }
    return pmsim.Scenario.from_dict(tables | {"run": {"horizon": 43800, "seed": 1}})


def halting_standby() -> tuple[str, bool]:
    """The table, and whether a job among groups of 1,000 takes at most four times as long as among groups of 100."""
    small, large = microseconds_in_turn([standby_groups(size) for size in (100, 1000)], 1e6, 3)
    row = [f"{small:.2g}", f"{large:.2g}", f"**{large / small:.2f}×**", "at most 4×", "2×"]
    print("standby", *row, flush=True)
    titles = ["Groups of 100, µs", "Groups of 1,000, µs", "Ratio", "Required", "Aim"]
    return markdown.table(titles, [row]), large <= 4 * small


def water_works() -> tuple[str, bool]:
    """The table, and whether a plant that uses everything does half as many jobs a second as a plain fleet."""
    costs = microseconds_in_turn([workload("fleet_20x5"), workload("water_works")], 2e6, 6)
    plain, everything = (1 / cost for cost in costs)
    row = [f"{plain:.3g}", f"{everything:.3g}", f"**{everything / plain:.2f}×**", "0.5×"]
    print("water_works", *row, flush=True)
    titles = ["`fleet_20x5`, M/s", "`water_works`, M/s", "Ratio", "Required"]
    return markdown.table(titles, [row]), everything >= plain / 2
