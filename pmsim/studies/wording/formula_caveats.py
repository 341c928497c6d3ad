"""Says which features of a scenario a paper's formula ignores, to go beside the plan that the formula gives."""

from pmsim.analytic.job_means import takes_time
from pmsim.model.scenario import Scenario
from pmsim.phrases import listed


def left_out_by_formula(scenario: Scenario) -> list[str]:
    """A sentence that lists the features that the formula ignores, if the scenario has any."""
    left_out = []
    if any(takes_time(scenario, job) for job in scenario.jobs().values()):
        left_out.append("the running time that jobs take from a unit")
    if any(task.late != 0 for task in scenario.tasks):
        left_out.append("tasks that are late")
    if scenario.fleet.spares:
        left_out.append("the spares")
    if not left_out:
        return []
    return [f"That figure leaves out {listed(left_out)}; 'pmsim optimize' on the written scenario counts everything."]
