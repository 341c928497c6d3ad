"""What a job costs on the event loop, as the fleet and its kinds change."""

import math
import time
from typing import Any

import pmsim
from validation import markdown
from validation.benchmark.speed import workload

_JOBS = 1_500_000


class _Halve(pmsim.Effect):
    def apply(self, wear: pmsim.Wear) -> pmsim.Wear:
        return wear.after(age=wear.age / 2)


def _fleet(units: int = 20, modes: int = 5, tasks: int = 1) -> pmsim.Scenario:
    """`fleet_20x5` with about the same failures and tasks to a unit, shared among other numbers of modes and tasks."""
    base = workload("fleet_20x5")
    mode, task = base.modes[2].to_dict(), base.maintenance[0].to_dict()
    intensity = {"kind": "power_law", "shape": 1.5, "scale": 1196 * math.sqrt(modes / 5)}
    schedule = {"kind": "periodic", "interval": 2190 * tasks, "clock": "calendar"}
    return base.with_values(
        {
            "failure": [mode | {"name": f"m{number}", "intensity": intensity} for number in range(modes)],
            "maintenance": [
                task | {"name": f"t{number}", "when": schedule | {"first": 2190 * (number + 1)}}
                for number in range(tasks)
            ],
            "fleet": {"units": units, "crews": max(units // 10, 1)},
        }
    )


class _Timer:
    """Times a run of about so many jobs, and one of two replications, whose difference is the jobs' own cost."""

    def __init__(self, scenario: pmsim.Scenario, jobs: float, options: dict[str, Any]) -> None:
        self._scenario, self._options = scenario, options
        self._jobs_each = sum(count.mean for count in pmsim.run(scenario, replications=2, jobs=1).jobs.values())
        self._replications = max(int(jobs / self._jobs_each), 4)
        self._long = self._short = math.inf

    def _seconds(self, replications: int) -> float:
        began = time.process_time()
        pmsim.run(self._scenario, replications=replications, jobs=1, **self._options)
        return time.process_time() - began

    def time(self) -> None:
        self._long = min(self._long, self._seconds(self._replications + 2))
        self._short = min(self._short, self._seconds(2))

    def microseconds(self) -> float:
        return 1e6 * (self._long - self._short) / (self._jobs_each * self._replications)


def microseconds_in_turn(scenarios: list[pmsim.Scenario], jobs: float, rounds: int, **options: Any) -> list[float]:
    """What a job costs in each, at best. They take turns, so that a slow spell of the machine falls on all."""
    timers = [_Timer(scenario, jobs, options) for scenario in scenarios]
    for _ in range(rounds):
        for timer in timers:
            timer.time()
    return [timer.microseconds() for timer in timers]


def cost_of_a_job() -> str:
    base = _fleet()

    def every_mode(key: str, value: Any) -> pmsim.Scenario:
        return base.with_values({f"failure.{mode.name}.{key}": value for mode in base.modes})

    bathtub = [{"kind": "power_law", "shape": shape, "scale": 2000} for shape in (0.6, 2.5)]
    lognormal = {"kind": "hazard_of", "distribution": "lognorm", "s": 0.8, "scale": 900}
    changes = {
        "none: 20 units, 5 modes, 1 task": base,
        "1 mode": _fleet(modes=1),
        "20 modes": _fleet(modes=20),
        "50 modes": _fleet(modes=50),
        "10 tasks": _fleet(tasks=10),
        "50 tasks": _fleet(tasks=50),
        "200 units": _fleet(units=200),
        "2,000 units": _fleet(units=2000),
        "`hazard_of` a lognormal": every_mode("intensity", lognormal),
        "a bathtub `sum`": every_mode("intensity", {"kind": "sum", "parts": bathtub}),
        "your own effect": every_mode("repair.effect", _Halve()),
    }
    costs = dict(zip(changes, microseconds_in_turn(list(changes.values()), _JOBS, 3), strict=True))
    (costs["SimPy"],) = microseconds_in_turn([base], _JOBS / 20, 3, engine="simpy")
    first = next(iter(costs.values()))
    rows = [[name, f"{cost:.2g}", f"{cost / first:.2g}×"] for name, cost in costs.items()]
    return markdown.table(["Change", "µs per job", "Ratio"], rows)


def cost_of_periods() -> tuple[str, bool]:
    """The table, and whether 60 periods take at most 2.5 times as long as a plain run of each fleet and plant."""
    cases = {"haul_trucks": 10_000, "slurry_pumps": 4000, "pumping_station": 20_000, "transformer": 100_000}
    rows, holds = [], True
    for name, count in cases.items():
        scenario, seconds = pmsim.example(name), {False: math.inf, True: math.inf}
        for has_periods in (False, True) * 3:
            began = time.process_time()
            pmsim.run(
                scenario, replications=count, jobs=1, period=float(scenario.run.horizon) / 60 if has_periods else None
            )
            seconds[has_periods] = min(seconds[has_periods], time.process_time() - began)
        ratio = seconds[True] / seconds[False]
        holds &= ratio <= 2.5
        rows.append([name, f"{count:,}", f"{seconds[False]:.2g}", f"{seconds[True]:.2g}", f"**{ratio:.2g}×**", "2.5×"])
    return markdown.table(["Scenario", "Replications", "Plain, s", "60 periods, s", "Ratio", "Required"], rows), holds
