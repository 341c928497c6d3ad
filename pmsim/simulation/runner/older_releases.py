"""The scenarios whose results a later release corrected, so that a checkpoint's replications are run again."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from pmsim.model.policy.triggers import trigger_traits
from pmsim.model.scenario import Scenario
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan, plan_of


class Correction(NamedTuple):
    rules: int
    """The edition of the event rules that brought it: 2 in pmsim 0.2.0, and 3 in 0.3.0."""
    applies: Callable[[Plan], bool]
    fault: str
    """What the earlier replications did."""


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
)


def corrections_of(scenarios: tuple[Scenario, ...]) -> list[Correction]:
    """Those that change the results of any of these scenarios, the earliest first."""
    plans = [plan_of(scenario) for scenario in scenarios]
    return [each for each in CORRECTIONS if any(map(each.applies, plans))]
