"""What all the forms for inspections assume: no job stops a unit, so every inspection comes at a known time."""

import math

from pmsim.analytic.assumptions import DoesNotApply, constant_rate, require
from pmsim.analytic.job_means import takes_time
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.policy.jobs import Inspection, Task
from pmsim.model.policy.triggers import AtTimes, Periodic
from pmsim.model.scenario import Scenario, spares_by_path

MOST_INSPECTIONS = 5000


def require_instant_work(scenario: Scenario) -> None:
    require(not (scenario.crew or scenario.part or spares_by_path(scenario)), "there are named crews, parts or spares")
    for path, job in scenario.jobs().items():
        is_free_running = isinstance(job, Task) and job.online and not scenario.fleet.crews
        require(is_free_running or not takes_time(scenario, job), f"{path} takes time")
        require(not isinstance(job, Task) or (job.late == 0 and not job.supersedes), f"{path} is late or supersedes")
        require(getattr(job, "opportunity_age", None) is None, f"{path} takes opportunities")
    for path, mode in scenario.modes_by_path().items():
        require(not (mode.has_majors or mode.prior), f"{path} has major failures or a prior")
        require(constant_rate(mode) is not None and not mode.degradation, f"the rate of {path} is not constant")
        require(mode.repair.modes in (None, (mode.name,)), f"the repair of {path} acts on other modes")


def inspection_times(inspection: Inspection, horizon: float, stagger: float) -> list[float]:
    """When a unit is inspected. If the inspections are staggered, its first is at `stagger` times the interval."""
    when, end = inspection.when, horizon * (1 - TOLERANCE)
    if type(when) is AtTimes:
        return [time for time in when.times if time < end]
    if type(when) is not Periodic:
        raise DoesNotApply(f"'{inspection.name}' is neither periodic nor at given times")
    first = when.interval * stagger if when.stagger else when.interval if when.first is None else when.first
    count = min(math.ceil((end - first) / when.interval), math.inf if when.count is None else when.count)
    require(count <= MOST_INSPECTIONS, f"'{inspection.name}' is due over {MOST_INSPECTIONS:,} times")
    return [first + turn * when.interval for turn in range(int(count))]
