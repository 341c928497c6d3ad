"""From an engine's raw tallies to the quantities that the metrics are means and ratios of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.engines.books import DOWNTIMES
from pmsim.engines.plan import Plan

Totals = dict[str, NDArray[Any]]
"""Arrays with one value per replication."""


def quantities(plan: Plan, raw: Totals) -> Totals:
    """Each replication's totals over its fleet. A quantity that the scenario cannot have is left out."""
    fleet, length = plan.fleet, raw["length"]
    zero = np.zeros(len(length))

    def count(*events: str) -> Any:
        return sum((raw[job.count_tally] for job in plan.jobs if job.event in events), zero)

    costs = {
        job.cost_tally: raw[job.cost_tally] if job.flat_cost is None else job.flat_cost * raw[job.count_tally]
        for job in plan.jobs
        if job.spec.cost != 0
    }
    for cause, applies in (
        ("cost/penalty", any(job.penalty for job in plan.jobs)),
        ("cost/downtime", plan.costs.downtime_rate),
        ("cost/holding", plan.spares and plan.spares.holding_rate),
    ):
        if applies:
            costs[cause] = raw[cause]
    downtime = sum((raw[name] for name in DOWNTIMES), zero) if plan.has_downtime else zero
    found = {
        "cost": sum(costs.values(), zero),
        "failures": count("failure", "major_failure"),
        "major_failures": count("major_failure"),
        "maintenances": count("maintenance"),
        "replacements": count("replacement"),
        "length": length,
        "discounted_length": plan.costs.discounted_length(0.0, length),
        "uptime": np.maximum(length - downtime / fleet.units, 0.0),
        "lost_share": raw["lost_units"] / fleet.units,
        **costs,
        **{job.count_tally: raw[job.count_tally] for job in plan.jobs},
    }
    if plan.contested:
        found |= {task.superseded_tally: raw[task.superseded_tally] for task in plan.tasks}
    if plan.has_downtime:
        found |= {"downtime": downtime} | {name: raw[name] for name in DOWNTIMES}
    if fleet.crews:
        found["crew_busy"] = (raw["downtime_work"] + raw["crew_held"]) / fleet.crews
        found["crew_jobs"] = sum((raw[job.count_tally] for job in plan.jobs if not job.ends_life), zero)
        found["downtime_crew"] = raw["downtime_crew"]
    if plan.spares:
        found |= {name: raw[name] for name in ("spare_demands", "stockouts")}
        found["any_stockout"] = 1.0 * (raw["stockouts"] > 0)
    if plan.estimator == "control":
        for number in range(len(plan.modes)):
            failures = sum(raw[job.count_tally] for job in plan.jobs if job.failed_mode == number)
            found[f"control/{number}"] = failures - raw[f"hazard/{number}"]
    if plan.estimator == "rare":
        found |= {"exposure": raw["exposure"], "first_exposure": raw["first_exposure"] / fleet.units}
    return found
