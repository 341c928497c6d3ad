"""Offshore wind: the case of Dinwoodie et al. (2015) beside WOMBAT, and what a record of the weather costs."""

import json
import math
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import pmsim
from validation import markdown
from validation.benchmark.speed import HERE, ONE_THREAD, python_with
from validation.invented_weather import sea_states

WOMBAT = ["wombat==0.13.*"]
_YEARS, _THEIR_RUNS, _REPLICATIONS, _TRACES = 4, 4, 500, 30
_REQUIRED, _AIM, _MOST_FOR_WEATHER = 1000, 5000, 1.5
DIFFERENCES = """Nothing is tuned. These rules differ, as WOMBAT's event log shows.

- *Short jobs are down for longer in WOMBAT.* Its boats, once idle, look for work only at the start of the next shift,
  where pmsim's take a job as soon as there is one. That matters most for the resets, which are many. WOMBAT also
  transfers the technicians on each day of a long job, and pmsim travels once. The gap in availability lies in these.
- *A charter ends differently.* WOMBAT's vessel leaves when the charter is over, even with jobs waiting. pmsim's stays
  until they are done, and is paid for that. Four runs of WOMBAT are too few to show it in the costs by vessel.
- *The crew boats* have the same day rate. WOMBAT books it as it passes, and has not booked the last day at the end."""
_NAMES = {"CTV": "crew boats", "SCN": "field support vessel", "LCN": "heavy-lift vessel"}


def _crew(vessel: dict[str, Any], count: int, workday: list[int], weather: Path) -> dict[str, Any]:
    limits = {"waveheight": vessel["max_waveheight_repair"], "windspeed": vessel["max_windspeed_repair"]}
    hours = [vessel.get("workday_start", workday[0]), vessel.get("workday_end", workday[1])]
    crew = {
        "name": vessel["capability"],
        "count": count,
        "shift": {"period": 24, "open": [hours]},
        "travel": 2 * vessel["crew_transfer_time"],
        "standing_rate": vessel["equipment_rate"] / 24,
        "weather": {"file": weather, "step": 1, "at_most": limits},
    }
    if vessel["strategy"] == "requests":
        terms = {"lead_time": 24 * vessel["mobilization_days"], "stay": 24 * vessel["charter_days"]}
        crew["call_out"] = terms | {"after": vessel["strategy_threshold"], "cost": vessel["mobilization_cost"]}
    return crew


def dinwoodie(case: dict[str, Any], weather: Path) -> pmsim.Scenario:
    """The case as WOMBAT's files state it, with failures that stop a turbine. The gravest job is done first."""

    def job(spec: dict[str, Any]) -> dict[str, Any]:
        work = {"duration": spec["time"], "cost": spec["materials"]}
        return work | {"crew": spec["service_equipment"], "priority": -spec.get("level", 0)}

    (service,), counts = case["turbine"]["maintenance"], Counter(each["capability"] for each in case["vessels"])
    vessels = {each["capability"]: each for each in case["vessels"]}
    yearly = {"kind": "periodic", "interval": 24 * service["frequency"], "clock": "calendar"}
    failures = [
        {
            "name": each["description"],
            "intensity": {"kind": "exponential", "mean": 8760 * each["scale"]},
            "repair": job(each),
        }
        for each in case["turbine"]["failures"]
    ]
    return pmsim.Scenario.from_dict(
        {
            "failure": failures,
            "maintenance": job(service) | {"name": service["description"], "when": yearly, "effect": "minimal"},
            "crew": [_crew(vessels[name], count, case["workday"], weather) for name, count in counts.items()],
            "fleet": {"units": case["turbines"], "while_waiting": "running"},
            "run": {"horizon": case["hours"], "replications": _REPLICATIONS, "seed": 1},
        }
    )


def _seconds(scenario: pmsim.Scenario) -> tuple[float, pmsim.RunResult]:
    began = time.process_time()
    result = pmsim.run(scenario, jobs=1)
    return time.process_time() - began, result


def _row(name: str, theirs: list[float], ours: float, se: float, digits: int) -> list[str]:
    their_se = stdev(theirs) / math.sqrt(len(theirs))
    return [name, f"{fmean(theirs):,.{digits}f} ± {their_se:,.{digits}f}", f"{ours:,.{digits}f} ± {se:,.{digits}f}"]


def _comparison(scenario: pmsim.Scenario, result: pmsim.RunResult, peer: dict[str, Any]) -> str:
    runs, case = peer["runs"], peer["case"]
    share = result["availability"]
    rows = [_row("availability, %", [100 * run["availability"] for run in runs], 100 * share.mean, 100 * share.se, 2)]
    for crew in scenario.crew:
        names = [each["name"] for each in case["vessels"] if each["capability"] == crew.name]
        own = [cost for cause, cost in result.cost_by_cause.items() if cause.startswith(f"crew.{crew.name}.")]
        paid = [sum(run["costs"].get(name, 0.0) for name in names) / _YEARS / 1000 for run in runs]
        # The two costs of a charter rise and fall together, so their errors are added.
        mean, se = (sum(getattr(cost, key) for cost in own) / _YEARS / 1000 for key in ("mean", "se"))
        rows.append(_row(f"{_NAMES[crew.name]}, £000 a year", paid, mean, se, 0))
        if crew.call_out:
            calls, theirs = result.crews[crew.name]["calls"], [run["calls"].get(names[0], 0) / _YEARS for run in runs]
            rows.append(_row(f"{_NAMES[crew.name]}, calls a year", theirs, calls.mean / _YEARS, calls.se / _YEARS, 2))
    traces, per = [pmsim.trace(scenario, number).events for number in range(_TRACES)], _YEARS * case["turbines"]
    for name in [*(mode.name for mode in scenario.modes), scenario.maintenance[0].name]:
        ours = [sum(event.end - event.time for event in events if event.name == name) / per for events in traces]
        theirs = [run["downtime"].get(name, 0.0) / per for run in runs]
        rows.append(
            _row(f"{name}, hours down a turbine-year", theirs, fmean(ours), stdev(ours) / math.sqrt(_TRACES), 0)
        )
    for row in rows:
        print(*row, flush=True)
    return markdown.table(["± one standard error", "WOMBAT", "pmsim"], rows)


def against_wombat() -> tuple[str, str, bool]:
    """The table of speeds, that of the answers, and whether the required ratio holds."""
    with tempfile.TemporaryDirectory() as folder:
        command = [python_with("wombat", WOMBAT), HERE / "peer_wind.py", folder, _YEARS, _THEIR_RUNS]
        done = subprocess.run(list(map(str, command)), env=ONE_THREAD, capture_output=True, check=True)
        peer = json.loads(done.stdout.splitlines()[-1])
        scenario = dinwoodie(peer["case"], Path(folder) / "weather.csv")
    seconds, result = min((_seconds(scenario) for _ in range(3)), key=lambda each: each[0])
    theirs, ours = _YEARS / min(run["seconds"] for run in peer["runs"]), _YEARS * _REPLICATIONS / seconds
    row = [f"{theirs:.2g}", f"{ours:,.0f}", f"**{round(ours / theirs, -2):,.0f}×**", f"{_REQUIRED:,}×", f"{_AIM:,}×"]
    print("Dinwoodie", *row, flush=True)
    speeds = markdown.table(["WOMBAT, years/s", "pmsim, years/s", "Ratio", "Required", "Aim"], [row])
    return speeds, _comparison(scenario, result, peer), ours >= _REQUIRED * theirs


def cost_of_weather() -> tuple[str, bool]:
    """The table, and whether ten years of hourly weather take at most 1.5 times as long as a plain shift."""
    farm = pmsim.example("wind_farm").with_values({"run.horizon": 87_600, "run.replications": 1000})
    paths = [f"crew.{crew.name}.weather" for crew in farm.crew]
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "sea.tsv").write_text(sea_states(10, 1), encoding="utf-8")
        began = time.process_time()
        hourly = farm.with_values({f"{path}.{k}": v for path in paths for k, v in {"file": file, "step": 1}.items()})
        reading = time.process_time() - began
    rounds = [[_seconds(each)[0] for each in (farm.with_values(dict.fromkeys(paths)), hourly)] for _ in range(4)]
    plain, with_weather = map(min, zip(*rounds, strict=True))
    row = [f"{plain:.2f}", f"{with_weather:.2f}", f"**{with_weather / plain:.2f}×**", f"at most {_MOST_FOR_WEATHER}×"]
    print("weather", *row, reading, flush=True)
    titles = ["Plain shift, s", "Hourly weather, s", "Ratio", "Required", "Reading the file, s"]
    return markdown.table(titles, [[*row, f"{reading:.2f}"]]), with_weather <= _MOST_FOR_WEATHER * plain
