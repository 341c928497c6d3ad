"""Jobs per CPU second, beside those of earlier releases."""

import json
import math
import subprocess
import sys
from pathlib import Path

from validation import markdown
from validation.benchmark.speed import HERE, ROOT, python_with

COMMIT, LATEST = "b3c7ba9", "a9dc462"
"""The first release, and the latest."""
NO_SLOWER = 0.9
"""The ratio that stands for "no slower", since two timings of the same code differ by this much."""
_WORKLOADS = {
    "haul_trucks": (1000, 2, 5),
    "offshore_turbines": (1000, 5, 15),
    "fleet_20x5": (1000, 4, 9),
    "fleet_20x20": (200, 20, 60),
    "fleet_80x5": (100, 12, 40),
    "w1_minimal_repair": (1_000_000, NO_SLOWER, 1),
    "w2_kijima1": (1_000_000, NO_SLOWER, 1),
    "w3_periodic_replacement": (300_000, NO_SLOWER, 1),
}
"""The replications to time, and the ratios required and aimed for."""
_ROUNDS, _LONG_ROUND = 5, 8.0


def released_python(commit: str = COMMIT) -> Path:
    return python_with(
        "release" if commit == COMMIT else f"release-{commit}", [f"git+{ROOT.resolve().as_uri()}@{commit}"]
    )


def _timed(python: Path, name: str, replications: int) -> tuple[float, float]:
    files = (folder / f"{name}.toml" for folder in (HERE / "workloads", ROOT / "scenarios"))
    command = [python, "-I", HERE / "timed.py", next(file for file in files if file.exists()), str(replications)]
    run = json.loads(subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout)
    return run["seconds"], run["jobs"]


def against_release() -> tuple[str, bool]:
    """The table, and whether every required ratio holds with the same number of jobs."""
    released = released_python()
    rows, holds = [], True
    for name, (count, required, aim) in _WORKLOADS.items():
        before: list[tuple[float, float]] = []
        now: list[tuple[float, float]] = []
        while len(before) < (2 if before and before[0][0] > _LONG_ROUND else _ROUNDS):
            before.append(_timed(released, name, count))
            now.append(_timed(Path(sys.executable), name, count))
        (old_seconds, old_jobs), (seconds, jobs) = min(before), min(now)
        ratio, same = old_seconds / seconds, math.isclose(jobs, old_jobs, rel_tol=1e-6)
        holds &= ratio >= required and same
        speeds = [f"{jobs / each / 1e6:.3g}" for each in (old_seconds, seconds)]
        rows.append(
            [name, f"{count:,}", *speeds, f"**{ratio:.3g}×**", f"{required}×", f"{aim}×", "yes" if same else "no"]
        )
        print(*rows[-1], flush=True)
    titles = ["Workload", "Replications", "0.1.0, M/s", "Now, M/s", "Ratio", "Required", "Aim", "Same jobs"]
    return markdown.table(titles, rows), holds


def against_latest() -> tuple[str, bool]:
    """The table, and whether the scenarios that use no newer feature are no slower than in the latest release."""
    pythons, rows, holds = (released_python(LATEST), Path(sys.executable)), [], True
    for name, count in {"haul_trucks": 2000, "fleet_20x5": 2000, "plant_100": 400, "w2_kijima1": 1_000_000}.items():
        rounds = [[_timed(python, name, count) for python in pythons] for _ in range(_ROUNDS)]
        before, now = (jobs / seconds for seconds, jobs in map(min, zip(*rounds, strict=True)))
        holds &= now / before >= NO_SLOWER
        rows.append([name, f"{before / 1e6:.3g}", f"{now / 1e6:.3g}", f"**{now / before:.2f}×**", f"{NO_SLOWER}×"])
    return markdown.table(["Workload", "0.2.0, M/s", "Now, M/s", "Ratio", "Required"], rows), holds
