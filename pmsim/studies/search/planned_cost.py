"""A quick, low estimate of the cost of a policy's planned work, by which a search skips hopeless points."""

from pmsim.model.distributions import average
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario, sections_of, uses_formulas


def planned_cost_rate(scenario: Scenario) -> float:
    """The approximate cost of the periodic tasks per unit of time, summed over the equipment types."""
    return sum(_planned_in_section(section, runs_on=not prefix) for prefix, section in sections_of(scenario).items())


def _planned_in_section(scenario: Scenario, *, runs_on: bool) -> float:
    """The approximate cost per unit of time of the most expensive periodic task that repeats without end.

    `runs_on` says that the units are never idle, so that an operating clock keeps pace with the calendar.
    """
    if uses_formulas(scenario):
        return 0.0
    rates = [
        average(task.cost_terms.fixed)
        / (task.when.interval + sum(map(average, (task.delay, task.duration, task.late))))
        for task in scenario.tasks
        if isinstance(task.when, Periodic)
        and task.when.count is None
        and task.when.first is None
        # In a plant a unit may stand idle.
        and (task.when.clock != "operating" or runs_on)
    ]
    costs = [average(task.cost_terms.fixed) for task in scenario.tasks]
    # A cheaper task may supersede it most of the time.
    return max(rates, default=0.0) * (min(costs) / max(costs) if any(costs) else 0.0) * scenario.fleet.units
