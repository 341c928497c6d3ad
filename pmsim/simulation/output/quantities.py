"""The quantities of each replication, such as its cost and its uptime, made from an engine's statistics.

Every metric is the mean of one quantity, or the ratio of the means of two (`results/metrics.py`).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.results.metrics import METRICS, applies
from pmsim.results.moments import of_equipment
from pmsim.simulation.logistics.shifts import Shift
from pmsim.simulation.output.histories import Totals
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.logistics import CALL_OUT_STATISTICS, CREW_STATISTICS
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import downtimes_of

_HIGHEST_RATE = 1e70
"""The cap on one cycle's cost rate, which keeps the moments finite if a cycle has no length."""


def quantities(plan: Plan, raw: Totals) -> Totals:
    """Each replication's totals over all its units, from the statistics `raw`.

    A quantity that the scenario cannot have is left out.
    """
    length, crews = raw["length"], plan.scenario.fleet.crews
    zero = np.zeros(len(length))

    def total(name: str) -> Any:
        return sum((raw.get(equipment.prefix + name, zero) for equipment in plan.equipment), zero)

    costs = _costs_by_cause(plan, raw)
    downtimes = dict.fromkeys(name for equipment in plan.equipment for name in downtimes_of(equipment))
    downtime = sum(map(total, downtimes), zero) if plan.has_downtime else zero
    found = {
        "cost": sum(costs.values(), zero),
        **_job_counts(plan.jobs, raw),
        "length": length,
        "discounted_length": plan.costs.discounted_length(0.0, length),
        "uptime": np.maximum(length - downtime / plan.units, 0.0),
        "lost_share": total("lost_units") / plan.units,
        **costs,
        **{job.count_statistic: raw[job.count_statistic] for job in plan.jobs},
    }
    if plan.cycle:
        own_rate = np.minimum(found["cost"] / np.maximum(found["discounted_length"], 1e-200), _HIGHEST_RATE)
        found |= {"one_cycle_rate": own_rate, "square/one_cycle_rate": own_rate**2}
    for equipment in plan.equipment:
        found |= _superseded_counts(equipment, raw)
    found |= {
        name: values
        for name, values in raw.items()
        if name.startswith(("penalties/", "shocks/", "part.", "hidden/", "deferred/", "findings/"))
    }
    if plan.has_downtime:
        found |= {"downtime": downtime} | {name: total(name) for name in downtimes}
    if crews:
        busy = raw["fleet.crews/work"] if plan.has_logistics else total("downtime_work") + total("crew_held")
        found["crew_busy"] = busy / crews
    if crews or plan.scenario.crew:
        found |= _of_crews(plan, raw)
        found["crew_jobs"] = sum((raw[job.count_statistic] for job in plan.jobs if not job.ends_life), zero)
        found["downtime_crew"] = total("downtime_crew")
    if plan.has_hidden_failures:
        found["hidden_failures"] = sum((raw[job.occurrence_statistic] for job in plan.jobs if job.is_hidden), zero)
        found["time_hidden"] = total("time_hidden")
        found |= losses_of_function(plan, raw)
    if plan.has_spares:
        found |= {name: total(name) for name in ("spare_demands", "stockouts")}
        found["any_stockout"] = 1.0 * (found["stockouts"] > 0)
    if plan.diagram.has_system:
        found |= _of_system(plan, raw)
    if plan.estimator == "rare":
        found |= {"exposure": total("exposure"), "first_exposure": total("first_exposure") / plan.units}
    for equipment in plan.equipment if plan.scenario.equipment else ():
        found |= {
            of_equipment(equipment.prefix, name): values
            for name, values in _of_equipment_type(plan, equipment, raw).items()
        }
    return found


def drifts(plan: Plan, halves: Totals) -> Totals:
    """For the main quantities, the total in the second half of the window less that in the first."""
    found = quantities(plan, halves)
    main = (name for name in ("cost", "failures", "uptime", "system_uptime", "production") if name in found)
    return {f"drift/{name}": found[name][1::2] - found[name][::2] for name in main}


def own_values(plan: Plan, found: Totals) -> Totals:
    """Each replication's own value of every metric that is the mean of such values, from its quantities."""
    values = {}
    for name, metric in METRICS.items():
        is_mean = metric.per is None or (metric.per in ("length", "discounted_length", "unit_time") and not plan.cycle)
        # The totals of a cycle are all that can be given of it, even in the long run.
        if is_mean and metric.quantity in found and applies(name, "unit_time" in found and not plan.cycle):
            own = found[metric.quantity] / (found[metric.per] if metric.per else 1.0)
            values[name] = 1 - own if metric.complement else own
    return values


def _job_costs(equipment: EquipmentPlan, raw: Totals) -> Totals:
    return {
        job.cost_statistic: raw[job.cost_statistic]
        if job.flat_cost is None
        else job.flat_cost * raw[job.count_statistic]
        for job in equipment.jobs
        if job.spec.cost != 0
    }


def _other_costs(equipment: EquipmentPlan, raw: Totals) -> Totals:
    applies = {
        "cost/penalty": any(job.penalty for job in equipment.jobs),
        "cost/downtime": equipment.costs.downtime_rate,
        "cost/value_lost": equipment.has_residual,
        "cost/holding": equipment.spares and equipment.spares.holding_rate,
    }
    return {cause: raw[equipment.prefix + cause] for cause in applies if applies[cause]}


def _costs_by_cause(plan: Plan, raw: Totals) -> Totals:
    costs = {cause: values for equipment in plan.equipment for cause, values in _job_costs(equipment, raw).items()}
    for equipment in plan.equipment:
        for cause, values in _other_costs(equipment, raw).items():
            costs[cause] = costs.get(cause, 0.0) + values
    prices = plan.costs
    priced = {
        "system_downtime": prices.system_downtime_rate,
        "stop": prices.stop_cost,
        "shortfall": prices.shortfall_rate,
    }
    costs |= _logistic_costs(plan, raw)
    return costs | {f"cost/{cause}": raw[f"cost/{cause}"] for cause in priced if priced[cause]}


def _logistic_costs(plan: Plan, raw: Totals) -> Totals:
    start = raw.get("start", 0.0)
    costs, paid_time = {}, plan.costs.discounted_length(start, start + raw["length"])
    for crew in plan.scenario.crew:
        standing, calls = f"cost/crew.{crew.name}.standing", f"cost/crew.{crew.name}.call_out"
        if crew.standing_rate:
            costs[standing] = raw[standing] if crew.call_out else crew.count * crew.standing_rate * paid_time
        if crew.call_out and crew.call_out.cost != 0:
            costs[calls] = raw[calls]
    rates = {f"cost/crew.{crew.name}.work": crew.work_rate for crew in plan.scenario.crew}
    for part in plan.scenario.part:
        rates |= {f"cost/part.{part.name}.orders": part.order_cost, f"cost/part.{part.name}.holding": part.holding_rate}
    return costs | {cause: raw[cause] for cause, rate in rates.items() if rate}


def _of_crews(plan: Plan, raw: Totals) -> Totals:
    """The quantities of each named crew. Its `offered` time is the total for which its members were on duty."""
    found: Totals = {}
    length = raw["length"]
    for pool in plan.pools[1:]:
        found |= {f"{pool.path}/{name}": raw[f"{pool.path}/{name}"] for name in CREW_STATISTICS}
        if pool.call_out:
            found |= {f"{pool.path}/{name}": raw[f"{pool.path}/{name}"] for name in CALL_OUT_STATISTICS}
            continue
        on_shift = length
        if pool.shift:
            shift, start = Shift(pool.shift), raw.get("start", 0 * length)
            times, places = np.unique(np.concatenate([start, start + length]), return_inverse=True)
            so_far = np.array([shift.open_between(0.0, each) for each in times.tolist()])[places]
            on_shift = so_far[len(length) :] - so_far[: len(length)]
        found[f"{pool.path}/offered"] = (pool.count or 1) * on_shift
    return found


def _job_counts(jobs: list[JobPlan], raw: Totals) -> Totals:
    def count(*events: str) -> Any:
        return sum((raw[job.occurrence_statistic] for job in jobs if job.event in events), np.zeros(len(raw["length"])))

    inspections = {"inspections": count("inspection")} if any(job.event == "inspection" for job in jobs) else {}
    return {
        **inspections,
        "failures": count("failure", "major_failure")
        + sum(raw[job.count_statistic] for job in jobs if job.replaces_repair),
        "major_failures": count("major_failure"),
        "maintenances": count("maintenance"),
        "replacements": count("replacement"),
    }


def losses_of_function(plan: Plan, raw: Totals) -> Totals:
    """How often the system went down, noticed or not, and whether it did. Without a system, means over the units."""
    if "system_losses" in raw:
        return {"function_losses": raw["system_losses"], "any_loss": raw["system_has_loss"]}
    if "unit_losses" in raw:
        return {"function_losses": raw["unit_losses"] / plan.units, "any_loss": raw["units_with_loss"] / plan.units}
    return {}


def _of_system(plan: Plan, raw: Totals) -> Totals:
    found = {name: raw[name] for name in ("system_downtime", "system_stops", "first_stop")}
    found |= {name: values for name, values in raw.items() if name.startswith("outages/")}
    found["system_uptime"] = np.maximum(raw["length"] - raw["system_downtime"], 0.0)
    found["any_stop"] = 1.0 * (raw["system_stops"] > 0)
    if plan.diagram.demand:
        found["production"] = np.maximum(raw["length"] - raw["unmet_demand"], 0.0)
        found["shortfall_time"] = raw["shortfall_time"]
    return found


def _of_equipment_type(plan: Plan, equipment: EquipmentPlan, raw: Totals) -> Totals:
    """The quantities of one equipment of a plant. Those that it cannot have are left out."""
    counts, start, units = _job_counts(equipment.jobs, raw), equipment.prefix, equipment.fleet.units
    events = {job.event + "s" for job in equipment.jobs}
    found = {name: values for name, values in counts.items() if name in events}
    costs = _job_costs(equipment, raw) | _other_costs(equipment, raw)
    if any(job.pool.work_rate for job in equipment.jobs):
        costs["labour"] = raw[start + "cost/labour"]
    if costs:
        found["cost"] = np.sum(list(costs.values()), axis=0)
    if equipment.has_hidden_failures:
        found["time_hidden"] = raw[start + "time_hidden"]
    if equipment.spares:
        found["stockouts"] = raw[start + "stockouts"]
    if equipment.majors:
        found["lost_share"] = raw[start + "lost_units"] / units
    if equipment.has_downtime or plan.crews or plan.scenario.crew:
        found["downtime"] = np.sum([raw[start + name] for name in downtimes_of(equipment)], axis=0)
        found["uptime"] = np.maximum(raw["length"] - found["downtime"] / units, 0.0)
    if plan.diagram.has_system:
        found |= {name: raw[start + name] for name in ("began/stops", "began/downtime")}
    if plan.costs.prices_system:
        found["began/cost"] = raw[start + "began/cost"]
    return found


def _superseded_counts(equipment: EquipmentPlan, raw: Totals) -> Totals:
    """For each task, the number of times that it fell due and was superseded."""
    if equipment.tasks_may_clash:
        return {task.superseded_statistic: raw[task.superseded_statistic] for task in equipment.tasks}
    # The tasks form one chain of `nth` triggers, so each is superseded exactly when a later one is done.
    turns = {}
    for place, task in enumerate(equipment.tasks if len(equipment.tasks) > 1 else ()):
        turns[task.superseded_statistic] = sum(
            (raw[later.count_statistic] for later in equipment.tasks[place + 1 :]), 0 * raw["length"]
        )
    return turns


def curve_values(plan: Plan, times: NDArray[Any], counts: NDArray[Any], length: NDArray[Any]) -> Totals:
    """Each replication's curves, from an engine's counts, with a row for each replication and a column for each time.

    A cycle that has ended is no longer `running`. The curves named `_between` are means from each time to the next.
    """
    failures, down, lost = counts[:, :3, :-1].cumsum(axis=2).swapaxes(0, 1)
    ends, units = length[: len(counts), np.newaxis], plan.units
    running = times < ends * (1 - TOLERANCE) if plan.cycle else np.ones_like(down)
    down_between = down[:, :-1] + counts[:, 3, 1:-1]
    running_between = np.clip((ends - times[:-1]) / times[1], 0, 1) if plan.cycle else np.ones_like(down_between)
    return {
        "failures": failures,
        "up": (1 - down / units) * running,
        "running": 1.0 * running,
        "survival": 1 - lost / units,
        "up_between": np.maximum(running_between - down_between / units, 0.0),
        "running_between": running_between,
    }
