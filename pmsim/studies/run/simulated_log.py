"""A simulated failure log, in the format that `fit` reads."""

from collections import defaultdict
from typing import Any

from pmsim.io.output import csv_text
from pmsim.model.scenario import Scenario
from pmsim.results.events import Event
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.runner.long_run import simulated
from pmsim.simulation.variance_reduction.pilot import workload
from pmsim.studies.evaluation.replay import replay

_MOST_ROWS = 250_000
_WORDS = {"maintenance": "pm", "replacement": "replacement"}


def simulated_log(scenario: Scenario, seed: int, replications: int) -> tuple[str, int]:
    """The CSV text, and how many of the first replications fit in it. Times are running times, without outages."""
    scenario = simulated(scenario)
    plan = Plan(scenario)
    count = min(replications, max(int(_MOST_ROWS / (workload(plan, seed).events * plan.units)), 1))
    replayed = replay(scenario, seed, range(count), "auto")
    histories: dict[tuple[int, int], list[tuple[Event, float]]] = defaultdict(list)
    for event, details in replayed.log:
        histories[event.replication, event.unit].append((event, details.running))
    units = [(kind, age) for kind in plan.equipment for age in kind.fleet.initial_ages]
    rows: list[dict[str, Any]] = []
    for place, running in enumerate(replayed.operating_times):
        kind, age = units[place % plan.units]
        named = {"component": kind.scenario.name} if kind.prefix else {}
        entries = _entries(kind, age, histories[divmod(place, plan.units)], running)
        rows += [{"unit": place + 1, **named, "time": time, "event": word} for time, word in entries]
    return csv_text(rows), count


def _entries(
    kind: EquipmentPlan, age: float, history: list[tuple[Event, float]], end: float
) -> list[tuple[float, str]]:
    """The rows of one unit, from its jobs and its operating time at each job and at the horizon."""
    renewing = {job.name for job in kind.majors.values() if job.renews}
    entries = [(age, "start")] if age > 0 else []
    unfound: set[str] = set()
    for event, running in history:
        if event.event.endswith("failure") or event.event in _WORDS:
            entries.append((age + running, _WORDS.get(event.event, "failure")))
        if event.event == "hidden_major_failure":
            unfound.add(event.name)
        if event.name in renewing and (
            event.event == "major_failure" or (event.event == "repair" and event.name in unfound)
        ):
            entries.append((age + running, "replacement"))
            unfound.clear()
    return [*entries, (age + end, "end")]
