"""What an engine keeps of each replication."""

from dataclasses import dataclass
from functools import lru_cache

from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.logistics import CREW_STATISTICS, PART_STATISTICS
from pmsim.simulation.plan.plan import Plan

CURVE_POINTS, CURVE_ROWS = 51, 4
PFD_TIMES = 50
"""The fewest times in a replication at which the chance of being down is worked out, for PFDavg."""
HAS_JOB = 2.0
"""It stands in place of that chance for a unit that is known to be down."""
DOWNTIMES = ("downtime_delay", "downtime_spare", "downtime_crew", "downtime_work", "downtime_ended")
AMOUNTS = ("count", "first", "cost", "time", "time_cost")
"""What is booked of a conditioned event. `first` counts it only in a unit that has had no major failure."""
OUTAGE_EDGES = (*(4.0**-power for power in range(1, 10)), 0.0)
"""The system's outages are counted in classes, the longest first. These are their lower edges, over the horizon."""

SYSTEM_STATISTICS = (
    *(f"outages/{number}" for number in range(len(OUTAGE_EDGES))),
    "system_downtime",
    "system_stops",
    "first_stop",
    "unmet_demand",
    "cost/system_downtime",
    "cost/stop",
    "cost/shortfall",
)
"""`unmet_demand` is the time for which the whole demand would have had to go unmet."""
FINDINGS = ("hidden_failures", "defects", "tasks")
"""What an inspection saw for the first time, and the tasks that it raised."""
_BLAME = ("began/stops", "began/downtime", "began/cost")
_SHARED = ("crew_held", "spare_demands", "stockouts", "cost/penalty", "cost/downtime", "cost/holding")


def downtimes_of(equipment: EquipmentPlan) -> list[str]:
    """The parts into which its downtime is split."""
    names = list(DOWNTIMES)
    if equipment.has_hidden_failures:
        names.append("downtime_hidden")
    if equipment.scenario.part:
        names.append("downtime_part")
    if any(crew.shift for crew in equipment.scenario.crew):
        names.append("downtime_shift")
    return names


def equipment_statistics(equipment: EquipmentPlan) -> list[str]:
    names = [name for job in equipment.jobs for name in (job.count_statistic, job.cost_statistic)]
    names += [f"penalties/{job.penalty_path}" for job in equipment.repairs if job.penalty]
    names += [job.occurrence_statistic for job in equipment.jobs if job.is_hidden]
    names += [
        f"findings/{task.path}/{what}" for task in equipment.tasks if task.event == "inspection" for what in FINDINGS
    ]
    for path in equipment.conditioned:
        names += [f"actual/{path}/{amount}" for amount in AMOUNTS]
        names += [f"expected/{path}/{amount}" for amount in (*AMOUNTS, "cost_square", "time_square")]
    if equipment.tasks_may_clash:
        names += [task.superseded_statistic for task in equipment.tasks]
    own = [*downtimes_of(equipment), *_SHARED, "lost_units", *(_BLAME if equipment.prefix else ())]
    if equipment.has_hidden_failures:
        own.append("time_hidden")
    if equipment.has_residual:
        own.append("cost/value_lost")
    if equipment.has_logistics:
        own.append("cost/labour")
    if equipment.estimator != "plain":
        own += ["exposure", "first_exposure", *(f"hazard/{number}" for number in range(len(equipment.modes)))]
    return [*names, *(equipment.prefix + name for name in own)]


@lru_cache(4)
def statistic_names(plan: Plan) -> list[str]:
    names = [name for equipment in plan.equipment for name in equipment_statistics(equipment)]
    names += [f"shocks/{shock.name}" for shock in plan.scenario.shock]
    for pool in plan.pools if plan.has_logistics else ():
        names += [*(f"{pool.path}/{name}" for name in CREW_STATISTICS), f"cost/{pool.path}.work"]
    for part in plan.scenario.part:
        names += [f"part.{part.name}/{name}" for name in PART_STATISTICS]
        names += [f"cost/part.{part.name}.{cause}" for cause in ("orders", "holding")]
    if plan.has_hidden_failures and plan.diagram.has_system:
        names += ["system_losses", "system_has_loss"]
    elif all(equipment.has_hidden_failures for equipment in plan.equipment):
        names += ["unit_losses", "units_with_loss"]
    return [*names, *SYSTEM_STATISTICS] if plan.diagram.has_system else names


@dataclass(frozen=True)
class Recording:
    """What is kept beyond the tallies."""

    curve_replications: int = 0
    """The replications before this one are counted on a grid of times."""
    curve_step: float = 1.0
    log: bool = False
    """Every job is logged, which needs a detailed plan."""
