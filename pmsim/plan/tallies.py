"""What an engine keeps of each replication."""

from dataclasses import dataclass

from pmsim.plan.plan import Plan

CURVE_POINTS = 51
DOWNTIMES = ("downtime_delay", "downtime_spare", "downtime_crew", "downtime_work", "downtime_ended")
AMOUNTS = ("count", "first", "cost", "time", "time_cost")
"""What is booked of a conditioned event. `first` counts it only in a unit that has had no major failure."""


def tally_names(plan: Plan) -> list[str]:
    names = [name for job in plan.jobs for name in (job.count_tally, job.cost_tally)]
    names += [f"penalties/{job.penalty_path}" for job in plan.repairs if job.penalty]
    for path in plan.conditioned:
        names += [f"actual/{path}/{amount}" for amount in AMOUNTS]
        names += [f"expected/{path}/{amount}" for amount in (*AMOUNTS, "cost_square", "time_square")]
    if plan.contested:
        names += [task.superseded_tally for task in plan.tasks]
    names += [*DOWNTIMES, "crew_held", "spare_demands", "stockouts", "cost/penalty", "cost/downtime", "cost/holding"]
    if plan.fleet.required_up:
        names.append("system_downtime")
    return [*names, "lost_units", "exposure", "first_exposure", *(f"hazard/{n}" for n in range(len(plan.modes)))]


@dataclass(frozen=True)
class Wanted:
    """What is kept beyond the tallies."""

    curved: int = 0
    """The replications before this one are counted on a grid of times."""
    curve_step: float = 1.0
    log: bool = False
    """Every job is logged, which needs a detailed plan."""
