"""What is needed to resume the checkpoints of older releases, and to discard replications that they got wrong."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario
from pmsim.results.sample import Sample
from pmsim.simulation.engines.vectorised.minimal_repairs import only_minimal_repairs
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan, plan_of
from pmsim.simulation.variance_reduction.pilot import workload


class Correction(NamedTuple):
    """A change to the event rules that alters the results of some scenarios."""

    rules: int
    """The edition of the event rules that made the change: 2 is pmsim 0.2.0, and 3 is 0.3.0."""
    applies: Callable[[Plan], bool]
    fault: str
    """What the earlier replications did wrong, in words that follow "The checkpoint's replications"."""


def _has_tasks_due_together(plan: Plan) -> bool:
    if plan.scenario.equipment:
        return False
    (equipment,) = plan.equipment
    return any(
        equipment.precedence.to_do(one.bit | later.bit) != later.bit for one, later in combinations(equipment.tasks, 2)
    )


def _has_opportunity_on_grid(equipment: EquipmentPlan) -> bool:
    for schedule in equipment.schedules:
        when = schedule.trigger
        has_grid = trigger_traits(when).has_fixed_dates or not when.built_in()
        if has_grid and any(task.opportunity_age is not None for task in schedule.tasks):
            return True
    return False


def _has_shock_on_several_modes(plan: Plan) -> bool:
    return any(len(targets) > len({equipment for equipment, _ in targets}) for targets in plan.shock_targets)


def _misses_idle_output(plan: Plan) -> bool:
    """Whether the output of idle units could matter. It cannot if any units that run meet the whole demand."""
    diagram = plan.diagram
    for block in (block for block in diagram.blocks if diagram.demand and block.running < block.size):
        shares = sorted(diagram.shares[number] for number in block.equipment for _ in range(diagram.counts[number]))
        is_elsewhere = any(
            set(other.equipment) & set(block.equipment) for other in diagram.blocks if other is not block
        )
        if is_elsewhere or sum(shares[: block.running]) < 1 - 1e-9:
            return True
    return False


CORRECTIONS = (
    Correction(2, _has_tasks_due_together, "dropped tasks that fell due together"),
    Correction(
        3, lambda plan: any(map(_has_opportunity_on_grid, plan.equipment)), "let stops use up the turns of later years"
    ),
    Correction(3, _has_shock_on_several_modes, "failed only one of the modes that a shock strikes"),
    Correction(
        3,
        lambda plan: any(mode.hidden and mode.residual for mode in plan.scenario.modes),
        "gave a residual value to parts with a hidden failure",
    ),
    Correction(
        3,
        lambda plan: plan.is_safety_function and any(task.takes_time for task in plan.tasks),
        "could miss planned outages in PFDavg",
    ),
    Correction(3, lambda plan: bool(plan.networks), "counted a unit's capacity once for each group that names it"),
    Correction(3, _misses_idle_output, "let idle units deliver"),
)


def corrections_of(scenarios: tuple[Scenario, ...]) -> list[Correction]:
    """The corrections that change the results of any of these scenarios, earliest first."""
    plans = [plan_of(scenario) for scenario in scenarios]
    return [each for each in CORRECTIONS if any(map(each.applies, plans))]


def notes_on_stored(sample: Sample, scenario: Scenario) -> list[str]:
    """A note if a resumed sample has the criticality of 0.2.0. That release kept no classes of outages."""
    is_old = "0/system_stops" in sample.moments and "0/outages/0" not in sample.moments
    if not is_old or len(scenario.equipment) <= 1:
        return []
    return [
        "The checkpoint's replications are from pmsim 0.2.0, which laid each stop wholly to the first job raised."
        " Delete it for a criticality that is shared among all the causes."
    ]


def affordable_in_first_release(scenario: Scenario, seed: int, seconds: float) -> int:
    """The number of replications that 0.1.0 chose for `seconds` of work.

    Its checkpoints store their samples under those numbers, so the figures and their rounding must stay as they are.
    """
    whole = Plan(scenario)
    (plan,) = whole.equipment
    load, units = workload(whole, seed), plan.fleet.units
    quick = only_minimal_repairs(plan) and not plan.shares_resources
    job_types = max(len(plan.jobs) - quick * len(plan.modes), 1)
    step = 120e-6 * job_types * (5 if plan.cycle and plan.majors else 1.3)
    event = 35e-9 * (1 if job_types == 1 else 1.5 * job_types) * (3 if any(mode.prior for mode in plan.modes) else 1)
    if whole.crews and _ran_ahead(plan):
        step, event = step + units * 50e-6, event / 2 + 80e-9
    elif plan.shares_resources:
        step, event = 1.5 * units * step, 4 * event
    steps = load.tasks if quick else load.events
    each = units * (steps * event + (load.events - steps) * 8e-9) + 2e-7
    return int(seconds / ((steps * step + each) - steps * step))


def _ran_ahead(plan: EquipmentPlan) -> bool:
    """Whether 0.1.0 used its faster method for this fleet with shared crews."""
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
