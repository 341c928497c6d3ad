"""What a paper's formula leaves out of a scenario, which must be said beside the plan that it gives."""

from pmsim.analytic.job_means import takes_time
from pmsim.model.scenario import Scenario
from pmsim.phrases import listed


def left_out_by_formula(scenario: Scenario) -> list[str]:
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
