"""What a checkpoint of pmsim 0.1.0 needs in order to resume: its samples are stored under the sizes that it chose."""

from pmsim.model.scenario import Scenario
from pmsim.simulation.engines.vectorised.minimal_repairs import only_minimal_repairs
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.pilot import workload


def affordable(scenario: Scenario, seed: int, seconds: float) -> int:
    """How many replications 0.1.0 took for `seconds` of work. The figures and their rounding must stay as they are."""
    whole = Plan(scenario)
    (plan,) = whole.equipment
    load, units = workload(whole, seed), plan.fleet.units
    quick = only_minimal_repairs(plan) and not plan.shares_resources
    kinds = max(len(plan.jobs) - quick * len(plan.modes), 1)
    step = 120e-6 * kinds * (5 if plan.cycle and plan.majors else 1.3)
    event = 35e-9 * (1 if kinds == 1 else 1.5 * kinds) * (3 if any(mode.prior for mode in plan.modes) else 1)
    if whole.crews and _ran_ahead(plan):
        step, event = step + units * 50e-6, event / 2 + 80e-9
    elif plan.shares_resources:
        step, event = 1.5 * units * step, 4 * event
    steps = load.tasks if quick else load.events
    each = units * (steps * event + (load.events - steps) * 8e-9) + 2e-7
    return int(seconds / ((steps * step + each) - steps * step))


def _ran_ahead(plan: EquipmentPlan) -> bool:
    calendar = (
        plan.skipping_schedules
        or plan.preempting_schedules
        or any("calendar" in schedule.reads for schedule in plan.schedules)
    )
    if plan.spares or calendar or plan.detailed:
        return False
    return all(mode.sampler == "inversion" for mode in plan.modes) and all(
        job.has_fixed_cost
        and not (
            job.runs_while_waiting
            or job.ends_life
            or job.penalty
            or job.spec.delay != 0
            or "since_new" in job.effect.reads
        )
        and job.spec.priority == plan.jobs[0].spec.priority
        for job in plan.jobs
    )
