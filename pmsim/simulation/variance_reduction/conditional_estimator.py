"""The conditional estimator, which replaces each conditioned event in the totals by its expectation.

An event's actual amount less its expected amount has a mean of zero. It is subtracted as a control variate with a
coefficient of 1. `conditional_expectation.py` accumulates both amounts.
"""

from collections.abc import Mapping

import numpy as np

from pmsim.model.distributions import variance
from pmsim.model.numerics.elementwise import Real
from pmsim.results.moments import of_equipment
from pmsim.simulation.output.histories import Totals
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import AMOUNTS


def with_expectations(plan: Plan, raw: Totals, plain: Totals) -> Totals:
    """The quantities `plain`, with each conditioned event counted at its expectation. `raw` has the statistics.

    The expected amounts are kept too. So are the unchanged quantities, under `plain/`, for the check against the plain
    estimate.
    """
    if not plan.conditioned:
        return plain
    found = plain | {name: values for name, values in raw.items() if name.startswith("expected/")}
    if any(job.event == "major_failure" for job in plan.conditioned.values()):
        found |= {"exposure": plain["major_failures"], "first_exposure": plain["lost_share"]}
    for path, job in plan.conditioned.items():
        excess = {amount: raw[f"actual/{path}/{amount}"] - raw[f"expected/{path}/{amount}"] for amount in AMOUNTS}
        for quantity, amount in changes_by_event(plan, path, job, excess).items():
            if quantity in found:
                found[quantity] = found[quantity] - amount
    changed = ["length", *(name for name, values in plain.items() if found[name] is not values)]
    return found | {f"plain/{name}": plain[name] for name in changed} | _conditioned_variances(plan, raw)


def _conditioned_variances(plan: Plan, raw: Totals) -> Totals:
    """The variance that the conditioned events are expected to add to each plain total. That of the cost errs high.

    Checkpoints store these under the names `luck_variance/QUANTITY`.
    """
    variances = dict.fromkeys(("cost", "failures", "uptime", "system_uptime"), np.zeros(len(raw["length"])))
    for path, job in plan.conditioned.items():
        count, cost_square, time_square = (
            np.abs(raw[f"expected/{path}/{name}"]) for name in ("count", "cost_square", "time_square")
        )
        is_penalty = job.penalty is not None and path == job.penalty_path
        price = job.penalty.cost if job.penalty and is_penalty else job.cost.fixed
        cost = np.sqrt(cost_square + count * variance(price))
        added = {"failures": count, "uptime": time_square / plan.units**2}
        if plan.stops_system(job) and not is_penalty:
            cost = cost + changes_by_stops(plan, np.sqrt(count), np.sqrt(time_square))["cost"]
            added["system_uptime"] = time_square
        variances |= {name: variances[name] + more for name, more in (added | {"cost": cost**2}).items()}
    return {f"luck_variance/{name}": np.minimum(values, 1e140) for name, values in variances.items()}


def changes_by_event(plan: Plan, path: str, job: JobPlan, amounts: Mapping[str, Real]) -> dict[str, Real]:
    """The direct change in each quantity from an event with these `AMOUNTS`, without its effects on later events."""
    equipment = plan.equipment_of(job)
    if path == job.penalty_path:
        changes = {"cost": amounts["cost"], "cost/penalty": amounts["cost"]}
    else:
        changes = _changes_by_job(plan, job, amounts)
    if equipment.prefix:
        changes |= {
            of_equipment(equipment.prefix, name): changes[name]
            for name in ("cost", "failures", "downtime")
            if name in changes
        }
        changes[of_equipment(equipment.prefix, "uptime")] = -changes.get("downtime", 0.0) / equipment.fleet.units
    if path == job.path and plan.stops_system(job) and not (plan.cycle and job.renews):
        stop = changes_by_stops(plan, amounts["count"], amounts["time"])
        changes |= stop | {"cost": changes["cost"] + stop["cost"]}
    return changes


def _changes_by_job(plan: Plan, job: JobPlan, amounts: Mapping[str, Real]) -> dict[str, Real]:
    cost, time = amounts["cost"], amounts["time"]
    changes = {"cost": cost + amounts["time_cost"], job.cost_statistic: cost, "cost/downtime": amounts["time_cost"]}
    changes["downtime"] = time
    if job.failed_mode is not None:
        changes["failures"] = amounts["count"]
    if job.event == "major_failure":
        changes |= {"exposure": amounts["count"], "first_exposure": amounts["first"] / plan.units}
    if plan.cycle and job.renews:
        # The last job of a cycle adds to its length.
        changes["length"] = time
    else:
        changes["uptime"] = -time / plan.units
    if plan.cycle and job.renews and not plan.costs.discount_rate:
        changes["discounted_length"] = time
    return changes


def changes_by_stops(plan: Plan, count: Real, time: Real) -> dict[str, Real]:
    """The change in each quantity from `count` stops of the system that last `time` in all. Costs are undiscounted."""
    prices = plan.costs
    costs = {
        "cost/stop": prices.stop_cost * count,
        "cost/system_downtime": prices.system_downtime_rate * time,
        "cost/shortfall": prices.shortfall_rate * (plan.diagram.demand or 0.0) * time,
    }
    return costs | {"cost": sum(costs.values()), "system_uptime": -time, "production": -time, "shortfall_time": time}
