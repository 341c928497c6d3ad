"""Times RePyability on one plant, and prints the result as JSON.

It runs in the peers' own environment, which has no pmsim: python peer_plants.py FILE ENGINE REPLICATIONS
"""

import json
import math
import sys
import time
import tomllib
from itertools import pairwise
from pathlib import Path
from typing import Any

import surpyval
from repyability import RepairableRBD


def _time(table: dict[str, Any]) -> Any:
    if table["kind"] == "lognormal":
        return surpyval.LogNormal.from_params([math.log(table["mean"]) - table["sigma"] ** 2 / 2, table["sigma"]])
    if table["kind"] in ("constant", "exponential"):
        return surpyval.Exponential.from_params([table.get("rate") or 1 / table["mean"]])
    return surpyval.Weibull.from_params([table["scale"], table["shape"]])


def _component(equipment: dict[str, Any]) -> dict[str, Any]:
    failure = equipment["failure"][0] if isinstance(equipment["failure"], list) else equipment["failure"]
    repair = failure["repair"]
    component = {"reliability": _time(failure["intensity"]), "repairability": _time(repair["duration"])}
    component["repair_cost"] = repair.get("cost", 0)
    for task in equipment.get("maintenance", ()):
        plan = {"interval": task["when"]["age"], "duration": _time(task["duration"]), "cost": task["cost"]}
        if "opportunity_age" in task:
            plan["opportunity"], component["group"] = task["opportunity_age"], "line"
        component["preventive"] = plan
    return component


def diagram(plant: dict[str, Any]) -> RepairableRBD:
    """Each of these plants is a series of its equipment, whose units are in parallel or on cold standby."""
    components: dict[str, Any] = {}
    stages = [["in"]]
    for equipment in plant["equipment"]:
        name, count = equipment["name"], equipment.get("count", 1)
        if "standby" in plant["system"]:
            stage = {name: _component(equipment) | {"standby": {"units": count}}}
        else:
            stage = {f"{name} {place}": _component(equipment) for place in range(count)}
        components |= stage
        stages.append(list(stage))
    edges = [(start, end) for before, after in pairwise([*stages, ["out"]]) for start in before for end in after]
    # A plant with no prices is compared on its downtime.
    costs = plant.get("costs", {"system_downtime_rate": float("standby" in plant["system"])})
    return RepairableRBD(
        edges,
        components,
        downtime_cost_rate=costs["system_downtime_rate"],
        repair_crews=plant.get("fleet", {}).get("crews"),
        maintenance_groups={"line": {"setup_cost": costs["stop_cost"]}} if "stop_cost" in costs else None,
    )


def main(file: str, engine: str, count: int) -> None:
    plant = tomllib.loads(Path(file).read_text())
    system, horizon = diagram(plant), plant["run"]["horizon"]
    system.cost(horizon, mc_samples=count // 10, seed=1, engine=engine)
    began = time.process_time()
    costs = system.cost(horizon, mc_samples=count, seed=1, engine=engine).samples
    speed = count / (time.process_time() - began)
    print(json.dumps({"speed": speed, "mean": float(costs.mean()), "se": float(costs.std()) / math.sqrt(count)}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
