"""What an engine keeps of each replication."""

from dataclasses import dataclass
from functools import lru_cache

from pmsim.simulation.plan.equipment import KindPlan
from pmsim.simulation.plan.logistics import PART_TALLIES, POOL_TALLIES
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

SYSTEM_TALLIES = (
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


def downtimes_of(kind: KindPlan) -> list[str]:
    """The parts into which its downtime is split."""
    names = list(DOWNTIMES)
    if kind.hides:
        names.append("downtime_hidden")
    if kind.scenario.part:
        names.append("downtime_part")
    if any(crew.shift for crew in kind.scenario.crew):
        names.append("downtime_shift")
    return names


def kind_tallies(kind: KindPlan) -> list[str]:
    names = [name for job in kind.jobs for name in (job.count_tally, job.cost_tally)]
    names += [f"penalties/{job.penalty_path}" for job in kind.repairs if job.penalty]
    names += [job.occurrence_tally for job in kind.jobs if job.is_hidden]
    names += [f"findings/{task.path}/{what}" for task in kind.tasks if task.event == "inspection" for what in FINDINGS]
    for path in kind.conditioned:
        names += [f"actual/{path}/{amount}" for amount in AMOUNTS]
        names += [f"expected/{path}/{amount}" for amount in (*AMOUNTS, "cost_square", "time_square")]
    if kind.contested:
        names += [task.superseded_tally for task in kind.tasks]
    own = [*downtimes_of(kind), *_SHARED, "lost_units", *(_BLAME if kind.prefix else ())]
    if kind.hides:
        own.append("time_hidden")
    if kind.has_residual:
        own.append("cost/value_lost")
    if kind.has_logistics:
        own.append("cost/labour")
    if kind.estimator != "plain":
        own += ["exposure", "first_exposure", *(f"hazard/{number}" for number in range(len(kind.modes)))]
    return [*names, *(kind.prefix + name for name in own)]


@lru_cache(4)
def tally_names(plan: Plan) -> list[str]:
    names = [name for kind in plan.kinds for name in kind_tallies(kind)]
    names += [f"shocks/{shock.name}" for shock in plan.scenario.shock]
    for pool in plan.pools if plan.has_logistics else ():
        names += [*(f"{pool.path}/{name}" for name in POOL_TALLIES), f"cost/{pool.path}.work"]
    for part in plan.scenario.part:
        names += [f"part.{part.name}/{name}" for name in PART_TALLIES]
        names += [f"cost/part.{part.name}.{cause}" for cause in ("orders", "holding")]
    if plan.hides and plan.diagram.has_system:
        names += ["system_losses", "system_has_loss"]
    elif all(kind.hides for kind in plan.kinds):
        names += ["unit_losses", "units_with_loss"]
    return [*names, *SYSTEM_TALLIES] if plan.diagram.has_system else names


@dataclass(frozen=True)
class Wanted:
    """What is kept beyond the tallies."""

    curved: int = 0
    """The replications before this one are counted on a grid of times."""
    curve_step: float = 1.0
    log: bool = False
    """Every job is logged, which needs a detailed plan."""
