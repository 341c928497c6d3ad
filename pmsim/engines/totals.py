"""From an engine's raw tallies to the quantities that the metrics are means and ratios of."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.engines.histories import Totals
from pmsim.model.elementwise import TOLERANCE, Real
from pmsim.plan.jobs import JobPlan
from pmsim.plan.plan import Plan
from pmsim.plan.tallies import AMOUNTS, DOWNTIMES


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
    found |= _superseded_turns(plan, raw)
    found |= {name: values for name, values in raw.items() if name.startswith("penalties/")}
    if plan.has_downtime:
        found |= {"downtime": downtime} | {name: raw[name] for name in DOWNTIMES}
    if fleet.crews:
        found["crew_busy"] = (raw["downtime_work"] + raw["crew_held"]) / fleet.crews
        found["crew_jobs"] = sum((raw[job.count_tally] for job in plan.jobs if not job.ends_life), zero)
        found["downtime_crew"] = raw["downtime_crew"]
    if plan.spares:
        found |= {name: raw[name] for name in ("spare_demands", "stockouts")}
        found["any_stockout"] = 1.0 * (raw["stockouts"] > 0)
    if fleet.required_up:
        found["system_uptime"] = np.maximum(length - raw["system_downtime"], 0.0)
    if plan.estimator == "control":
        for number in range(len(plan.modes)):
            failures = sum(raw[job.count_tally] for job in plan.jobs if job.failed_mode == number)
            found[f"control/{number}"] = failures - raw[f"hazard/{number}"]
    if plan.estimator == "rare":
        found |= {"exposure": raw["exposure"], "first_exposure": raw["first_exposure"] / fleet.units}
    return found


def _superseded_turns(plan: Plan, raw: Totals) -> Totals:
    if plan.contested:
        return {task.superseded_tally: raw[task.superseded_tally] for task in plan.tasks}
    # In one line of nth tasks, each loses just the turns on which a later one is done.
    turns = {}
    for place, task in enumerate(plan.tasks if len(plan.tasks) > 1 else ()):
        turns[task.superseded_tally] = sum(
            (raw[later.count_tally] for later in plan.tasks[place + 1 :]), 0 * raw["length"]
        )
    return turns


def curve_values(plan: Plan, times: NDArray[Any], counts: NDArray[Any], length: NDArray[Any]) -> Totals:
    """Arrays of replications by times, from an engine's counts. A cycle that has ended is no longer `running`."""
    failures, down, lost = counts.cumsum(axis=2)[:, :, :-1].swapaxes(0, 1)
    running = times < length[: len(counts), np.newaxis] * (1 - TOLERANCE) if plan.cycle else np.ones_like(down)
    units = plan.fleet.units
    return {
        "failures": failures,
        "up": (1 - down / units) * running,
        "running": 1.0 * running,
        "survival": 1 - lost / units,
    }


def without_luck(plan: Plan, raw: Totals, plain: Totals) -> Totals:
    """The quantities, with each conditioned event counted at its expectation. What was expected is kept as well."""
    found = plain | {name: values for name, values in raw.items() if name.startswith("expected/")}
    if any(job.event == "major_failure" for job in plan.conditioned.values()):
        found |= {"exposure": plain["major_failures"], "first_exposure": plain["lost_share"]}
    for path, job in plan.conditioned.items():
        luck = {amount: raw[f"actual/{path}/{amount}"] - raw[f"expected/{path}/{amount}"] for amount in AMOUNTS}
        for quantity, amount in moved_by(plan, path, job, luck).items():
            if quantity in found:
                found[quantity] = found[quantity] - amount
    return found


def moved_by(plan: Plan, path: str, job: JobPlan, amounts: Mapping[str, Real]) -> dict[str, Real]:
    """How far an event with these `AMOUNTS` moves each quantity, apart from what it does to later events."""
    cost, time, units = amounts["cost"], amounts["time"], plan.fleet.units
    if path == job.penalty_path:
        return {"cost": cost, "cost/penalty": cost}
    moves = {"cost": cost + amounts["time_cost"], job.cost_tally: cost, "cost/downtime": amounts["time_cost"]}
    moves["downtime"] = time
    if job.failed_mode is not None:
        moves["failures"] = amounts["count"]
    if job.event == "major_failure":
        moves |= {"exposure": amounts["count"], "first_exposure": amounts["first"] / units}
    if plan.cycle and job.renews:
        # The last job of a cycle adds to its length.
        moves["length"] = time
    else:
        moves["uptime"] = -time / units
        if plan.fleet.required_up == units:
            moves["system_uptime"] = -time
    if plan.cycle and job.renews and not plan.costs.discount_rate:
        moves["discounted_length"] = time
    return moves
