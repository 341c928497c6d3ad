"""What a policy's planned work alone costs, by which a search skips settings that cannot win."""

from pmsim.model.distributions import average
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario, sections_of


def planned_cost_rate(scenario: Scenario) -> float:
    return sum(_planned_in_section(section, runs_on=not start) for start, section in sections_of(scenario).items())


def _planned_in_section(scenario: Scenario, *, runs_on: bool) -> float:
    """Roughly what the most expensive endless periodic task costs per unit of time."""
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
    takers = [average(task.cost_terms.fixed) for task in scenario.tasks]
    # A cheaper task may take most of its turns.
    return max(rates, default=0.0) * (min(takers) / max(takers) if any(takers) else 0.0) * scenario.fleet.units
