"""What a scenario's structure says about its long run: whether it has one, and whether a renewal cycle gives it."""

from pmsim.model.formulas.places import varying_in
from pmsim.model.policy.triggers import Periodic
from pmsim.model.scenario import Scenario
from pmsim.model.variables import RandomVariable


def is_long_run(scenario: Scenario) -> bool:
    return scenario.run.horizon == "long_run"


def with_horizon(scenario: Scenario, horizon: float | str) -> Scenario:
    """A long-run scenario with this horizon in place of its long run. A residual value then plays no part."""
    residuals = {f"{path}.residual": None for path, mode in scenario.modes_by_path().items() if mode.residual}
    return scenario.with_values({"run.horizon": horizon, "run.warm_up": None, "run.window": None, **residuals})


def renewal_cycle(scenario: Scenario) -> Scenario | None:
    """The scenario as one cycle from new to new, if every new unit starts a history just like the last one's.

    The long-run rates are then the cycle's mean totals over its mean length, by the renewal-reward theorem.
    """
    is_one_unit = not (scenario.equipment or scenario.fleet.required_up) and scenario.fleet.units == 1
    if not (is_one_unit and (scenario.replacements or scenario.has_majors)) or _outlasts_a_unit(scenario):
        return None
    return with_horizon(scenario.with_values({"fleet.initial_age": None}), "cycle")


def _outlasts_a_unit(scenario: Scenario) -> bool:
    """Whether anything is carried from one unit to the next, such as a calendar, a stock or a draw from a prior."""
    renewing = [*scenario.replacements, *(mode.major for mode in scenario.modes if mode.major)]
    variables = scenario.variables.values()
    return any(
        [
            scenario.fleet.spares
            or scenario.part
            or any(crew.shift or crew.weather or crew.call_out for crew in scenario.crew),
            any(task.online and task.duration != 0 for task in scenario.tasks),
            any(task.when.outlives_replacement or not task.when.built_in() for task in scenario.tasks),
            any(isinstance(task.when, Periodic) and task.when.stagger for task in scenario.tasks),
            any(mode.prior for mode in scenario.modes),
            any(isinstance(each, RandomVariable) and each.per == "replication" for each in variables),
            any("now" in formula.names for _, formula in varying_in(scenario)),
            any(job.set for job in renewing),
        ]
    )
