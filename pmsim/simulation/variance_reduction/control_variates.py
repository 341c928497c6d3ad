"""The control variates of the `control` estimator. `results/moments.py` regresses the quantities on them."""

from pmsim.simulation.output.histories import Totals
from pmsim.simulation.plan.plan import Plan

_MOST_CONTROLS = 50


def control_variates(plan: Plan, raw: Totals) -> Totals:
    """Each mode's number of failures less its cumulative intensity, which has a mean of zero.

    Each control costs a degree of freedom, so the modes of a large plant are pooled into `_MOST_CONTROLS` sums.
    """
    controls: Totals = {}
    modes = [
        (equipment, number)
        for equipment in plan.equipment
        for number, mode in enumerate(equipment.modes)
        if not mode.has_condition
    ]
    for place, (equipment, number) in enumerate(modes):
        failures = sum(raw[job.count_statistic] for job in equipment.jobs if job.failed_mode == number)
        name = f"control/{place % _MOST_CONTROLS}"
        controls[name] = controls.get(name, 0.0) + (failures - raw[f"{equipment.prefix}hazard/{number}"])
    return controls
