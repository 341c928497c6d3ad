"""Start-up, cores, time and memory, measured on the command itself."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from validation import markdown
from validation.benchmark.speed import HERE, workload


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float
    output: str


def measure(line: str, rounds: int = 2) -> Usage:
    """The best of some runs of a pmsim command, in which a workload may be named."""
    files = {path.stem: str(path) for path in (HERE / "workloads").iterdir()}
    command = [str(Path(sys.executable).with_name("pmsim")), *(files.get(word, word) for word in line.split())]
    return min((usage_of(command) for _ in range(rounds)), key=lambda usage: usage.wall)


def usage_of(command: list[str], folder: str | None = None) -> Usage:
    # A child's peak memory starts from its parent's, so the command is started by a bare interpreter.
    starter = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); subprocess.run(sys.argv[1:], check=True)"
    )
    starter += "; use = resource.getrusage(resource.RUSAGE_CHILDREN)"
    starter += (
        "; print(time.perf_counter() - began, use.ru_utime + use.ru_stime, use.ru_maxrss / 1024, file=sys.stderr)"
    )
    started = [sys.executable, "-c", starter, *command]
    done = subprocess.run(started, capture_output=True, text=True, check=True, cwd=folder)
    wall, cpu, megabytes = map(float, done.stderr.splitlines()[-1].split())
    return Usage(wall, cpu, megabytes, done.stdout)


def quick_and_parallel() -> str:
    one, two = (measure(f"run w2_kijima1 -n 1e7 --json --jobs {jobs}", 1).wall for jobs in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        halves = max(usage.wall for usage in pool.map(measure, ["run w2_kijima1 -n 5e6 --json --jobs 1"] * 2, [1, 1]))
    rows = [
        ["`pmsim --help`", f"{measure('--help', 7).wall:.2f} s", "under 0.3 s"],
        ["`pmsim run transformer -n 10000`", f"{measure('run transformer -n 10000', 7).wall:.2f} s", "under 1 s"],
        [f"Two cores against one, on a run of {one:.0f} s", f"{one / two:.2f}×", "at least 1.7×"],
        ["What the machine allows: two unconnected runs of half the size", f"{one / halves:.2f}×", ""],
    ]
    with tempfile.TemporaryDirectory() as folder:
        fitted = measure(f"fit {_large_log(Path(folder) / 'log.csv')} --json")
        export = _large_export(Path(folder) / "export.csv")
        ranked = measure(f"fit {export} --by Component --finish-column Finished --end 2026-01-01 --json")
    rows.append(["`pmsim fit` on a million rows", f"{fitted.wall:.1f} s, {fitted.megabytes:.0f} MB", "10 s, 1 GB"])
    what = "`--by` on a million work orders of 20 components, with ten columns, dates, repair times and costs"
    rows.append([what, f"{ranked.wall:.1f} s, {ranked.megabytes:.0f} MB", "20 s, 1 GB"])
    return markdown.table(["What", "Measured", "Target"], rows)


def _large_log(path: Path) -> Path:
    """50,000 units with 19 failures each."""
    times = np.sort(1000 * np.random.default_rng(1).random((50_000, 19)) ** 0.5)
    lines = (f"u{unit},{time:.4f},failure\n" for unit, row in enumerate(times.tolist()) for time in row)
    path.write_text("unit,time,event\n" + "".join(lines) + "".join(f"u{unit},1000,end\n" for unit in range(len(times))))
    return path


def _large_export(path: Path) -> Path:
    """20,000 units over ten years, in the order of the dates."""
    random, count = np.random.default_rng(1), 1_000_000
    units, parts = random.integers(20_000, size=count), random.integers(20, size=count)
    began = np.datetime64("2016-01-01T00:00") + np.sort(1 + 5_250_000 * random.random(count) ** 0.6).astype(int)
    finished = began + random.lognormal(6, 1, count).astype(int)
    columns = [units, began.astype(str), finished.astype(str), parts, random.lognormal(6, 1, count)]
    lines = (
        f"WO{order},Pump {unit},2016-01-01,{start},{end},Breakdown,part {part},{cost:.2f},Crew {order % 7},Note"
        f" {order}\n"
        for order, (unit, start, end, part, cost) in enumerate(zip(*(each.tolist() for each in columns), strict=True))
    )
    path.write_text("Order,Asset,Installed,Date,Finished,Type,Component,Cost,Crew,Text\n" + "".join(lines))
    return path


def growth() -> str:
    start = measure("run w3_periodic_replacement -n 10 --json", 3).cpu
    rows = []
    for name, count in (("w3_periodic_replacement", 200_000), ("fleet_20x5", 400)):
        base = measure(f"run {name} -n {count} --jobs 1 --json")
        for change, flags in (
            ("none", ""),
            ("10× the replications", f"-n {10 * count}"),
            ("10× the horizon", f"--set run.horizon={10 * workload(name).run.horizon}"),
        ):
            usage = measure(f"run {name} -n {count} --jobs 1 --json {flags}", 1) if flags else base
            rows.append(
                [
                    name,
                    change,
                    f"{usage.cpu - start:.1f}",
                    f"{(usage.cpu - start) / (base.cpu - start):.1f}×",
                    f"{usage.megabytes:.0f}",
                ]
            )
    return markdown.table(["Workload", "Change", "CPU seconds", "Ratio", "Peak MB"], rows)
