"""Runs WOMBAT on its Dinwoodie case, and prints the case's data and the results as JSON.

It runs in an environment of its own, which has no pmsim: python peer_wind.py FOLDER YEARS RUNS
The weather of those years is written to FOLDER/weather.csv.
"""

import json
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import polars
from wombat import Simulation
from wombat.core.library import DINWOODIE, load_yaml


def _run(library: Path, config: dict[str, Any], seed: int) -> dict[str, Any]:
    simulation = Simulation(library_path=library, config=dict(config), random_seed=seed)
    began = time.process_time()
    simulation.run(create_metrics=False, save_metrics_inputs=False)
    seconds = time.process_time() - began
    simulation.initialize_metrics()
    metrics = simulation.metrics
    times = metrics.process_times().droplevel(0)
    return {
        "seconds": seconds,
        "availability": float(metrics.time_based_availability("project", "windfarm").iloc[0, 0]),
        "costs": metrics.equipment_costs("project", by_equipment=True).iloc[0].astype(float).to_dict(),
        "calls": metrics.dispatch_summary("project")["N Mobilizations"].astype(float).to_dict(),
        "downtime": times["downtime"].astype(float).to_dict(),
    }


def main(folder: Path, years: int, runs: int) -> None:
    library = Path(shutil.copytree(DINWOODIE, folder / "dinwoodie"))
    config = load_yaml(library / "project/config", "base_100pct_reduction.yaml")
    config = {key: value for key, value in config.items() if key != "library"}
    config["end_year"] = config["start_year"] + years - 1
    weather = polars.read_parquet(library / "weather" / config["weather"])
    in_run = polars.col("datetime").dt.year().is_between(config["start_year"], config["end_year"])
    weather = weather.filter(in_run).select("datetime", "windspeed", "waveheight")
    weather.write_csv(folder / "weather.csv", datetime_format="%Y-%m-%d %H:%M")
    layout = polars.read_csv(library / "project/plant" / config["layout"])["subassembly"].to_list()
    turbine = max(layout, key=layout.count)
    case = {
        "hours": len(weather),
        "workday": [config["workday_start"], config["workday_end"]],
        "turbines": layout.count(turbine),
        "turbine": load_yaml(library / "turbines", turbine)["turbine"],
        "vessels": [load_yaml(library / "vessels", name) for name in config["service_equipment"]],
    }
    print(json.dumps({"case": case, "runs": [_run(library, config, seed) for seed in range(1, runs + 1)]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
