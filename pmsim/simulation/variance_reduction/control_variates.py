"""What an event does to the quantities, and the quantities without the luck of the conditioned events."""

from collections.abc import Mapping

import numpy as np

from pmsim.model.distributions import variance
from pmsim.model.numerics.elementwise import Real
from pmsim.results.moments import of_equipment
from pmsim.simulation.output.histories import Totals
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import AMOUNTS


def with_control_variates(plan: Plan, raw: Totals, plain: Totals) -> Totals:
    """The quantities, with each conditioned event counted at its expectation.

    What was expected is kept as well, and so are the quantities as they were drawn, under `plain/`, for the referee.
    """
    if not plan.conditioned:
        return plain
    found = plain | {name: values for name, values in raw.items() if name.startswith("expected/")}
    if any(job.event == "major_failure" for job in plan.conditioned.values()):
        found |= {"exposure": plain["major_failures"], "first_exposure": plain["lost_share"]}
    for path, job in plan.conditioned.items():
        luck = {amount: raw[f"actual/{path}/{amount}"] - raw[f"expected/{path}/{amount}"] for amount in AMOUNTS}
        for quantity, amount in moved_by(plan, path, job, luck).items():
            if quantity in found:
                found[quantity] = found[quantity] - amount
    changed = ["length", *(name for name, values in plain.items() if found[name] is not values)]
    return found | {f"plain/{name}": plain[name] for name in changed} | _luck_variances(plan, raw)


def _luck_variances(plan: Plan, raw: Totals) -> Totals:
    """The variance that the conditioned events are expected to add to the plain totals. The cost's errs high."""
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
            cost = cost + moved_by_stop(plan, np.sqrt(count), np.sqrt(time_square))["cost"]
            added["system_uptime"] = time_square
        variances |= {name: variances[name] + more for name, more in (added | {"cost": cost**2}).items()}
    return {f"luck_variance/{name}": np.minimum(values, 1e140) for name, values in variances.items()}


def moved_by(plan: Plan, path: str, job: JobPlan, amounts: Mapping[str, Real]) -> dict[str, Real]:
    """How far an event with these `AMOUNTS` moves each quantity, apart from what it does to later events."""
    equipment = plan.equipment_of(job)
    if path == job.penalty_path:
        moves = {"cost": amounts["cost"], "cost/penalty": amounts["cost"]}
    else:
        moves = _moved_by_job(plan, job, amounts)
    if equipment.prefix:
        moves |= {
            of_equipment(equipment.prefix, name): moves[name]
            for name in ("cost", "failures", "downtime")
            if name in moves
        }
        moves[of_equipment(equipment.prefix, "uptime")] = -moves.get("downtime", 0.0) / equipment.fleet.units
    if path == job.path and plan.stops_system(job) and not (plan.cycle and job.renews):
        stop = moved_by_stop(plan, amounts["count"], amounts["time"])
        moves |= stop | {"cost": moves["cost"] + stop["cost"]}
    return moves


def _moved_by_job(plan: Plan, job: JobPlan, amounts: Mapping[str, Real]) -> dict[str, Real]:
    cost, time = amounts["cost"], amounts["time"]
    moves = {"cost": cost + amounts["time_cost"], job.cost_statistic: cost, "cost/downtime": amounts["time_cost"]}
    moves["downtime"] = time
    if job.failed_mode is not None:
        moves["failures"] = amounts["count"]
    if job.event == "major_failure":
        moves |= {"exposure": amounts["count"], "first_exposure": amounts["first"] / plan.units}
    if plan.cycle and job.renews:
        # The last job of a cycle adds to its length.
        moves["length"] = time
    else:
        moves["uptime"] = -time / plan.units
    if plan.cycle and job.renews and not plan.costs.discount_rate:
        moves["discounted_length"] = time
    return moves


def moved_by_stop(plan: Plan, count: Real, time: Real) -> dict[str, Real]:
    """How far `count` stops of the system that last `time` in all move each quantity, undiscounted."""
    prices = plan.costs
    costs = {
        "cost/stop": prices.stop_cost * count,
        "cost/system_downtime": prices.system_downtime_rate * time,
        "cost/shortfall": prices.shortfall_rate * (plan.diagram.demand or 0.0) * time,
    }
    return costs | {"cost": sum(costs.values()), "system_uptime": -time, "production": -time}
