"""A simulated failure log, in the format that `fit` reads."""

from collections import defaultdict
from typing import Any

from pmsim.engines.pilot import workload
from pmsim.io.output import csv_text
from pmsim.model.scenario import Scenario
from pmsim.plan.plan import Plan
from pmsim.results.events import Event
from pmsim.studies.shared.replay import replay

_MOST_ROWS = 250_000
_WORDS = {"failure": "failure", "major_failure": "failure", "maintenance": "pm", "replacement": "replacement"}


def simulated_log(scenario: Scenario, seed: int, replications: int) -> tuple[str, int]:
    """The CSV text, and how many of the first replications fit in it. Times are running times, without outages."""
    fleet, plan = scenario.fleet, Plan(scenario)
    count = min(replications, max(int(_MOST_ROWS / (workload(plan, seed).events * fleet.units)), 1))
    replayed = replay(scenario, seed, range(count), "auto")
    histories: dict[tuple[int, int], list[Event]] = defaultdict(list)
    for event, _ in replayed.log:
        histories[event.replication, event.unit].append(event)
    renewing = {job.name for job in plan.majors.values() if job.renews}
    rows: list[dict[str, Any]] = []
    for replication, length in enumerate(replayed.totals["length"].tolist()):
        for unit, age in enumerate(fleet.initial_ages):
            entries, back = [(age, "start")] if age > 0 else [], 0.0
            for event in histories[replication, unit]:
                age, back = age + max(event.time - back, 0.0), event.end
                entries.append((age, _WORDS[event.event]))
                if event.event == "major_failure" and event.name in renewing:
                    entries.append((age, "replacement"))
            entries.append((age + max(length - back, 0.0), "end"))
            rows += [
                {"unit": replication * fleet.units + unit + 1, "time": time, "event": word} for time, word in entries
            ]
    return csv_text(rows), count
