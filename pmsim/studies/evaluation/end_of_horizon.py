"""Whether a policy is cheap only because a renewal falls just past the horizon."""

from pmsim.errors import InputError
from pmsim.model.policy.effects import Perfect
from pmsim.model.policy.jobs import Maintenance, Replacement, task_path
from pmsim.model.scenario import Scenario, has_residual, sections_of
from pmsim.phrases import listed
from pmsim.report.plain_names import task_name
from pmsim.results.numbers import percent
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Runner

_FURTHER = 0.1
_GLANCE = 40
_MOST_RENEWALS = 3
"""A perfect PM that a unit has more often than this is routine, and one more hardly matters."""


def renewals_put_off(scenario: Scenario, runner: Runner) -> list[str]:
    """A warning if a renewal falls just past the horizon."""
    put_off = [task_name(path) for path in just_past_the_horizon(scenario, runner)]
    if not put_off:
        return []
    return [
        f"Beware: this policy puts {listed(put_off[:5])} just past the horizon: most units would have it within"
        f" {percent(_FURTHER)} more time. That is right only if they are worth nothing afterwards. Give the failure a"
        " residual value, or lengthen the horizon."
    ]


def just_past_the_horizon(scenario: Scenario, runner: Runner) -> list[str]:
    """The paths of the renewals that most units would have in a little more time, far more often than until then."""
    horizon = scenario.run.horizon
    renewals = {
        start + task_path(task): (section.fleet.units, isinstance(task, Replacement))
        for start, section in sections_of(scenario).items()
        for task in section.tasks
        if not has_residual(section) and task.cost != 0 and (isinstance(task, Replacement) or _is_perfect(task))
    }
    if isinstance(horizon, str) or not renewals:
        return []
    try:
        longer = scenario.with_values({"run.horizon": horizon * (1 + _FURTHER)})
    except InputError:
        return []
    (sample,) = runner.attempt([Request((scenario, longer), runner.seed, _GLANCE, rare_below=0, pfd=False)])
    if not isinstance(sample, Sample):
        return []
    put_off = []
    for path, (units, is_replacement) in renewals.items():
        before, after = (sample.moments.mean(f"{position}/count/{path}") / units for position in (0, 1))
        if after - before > max(0.5, 2 * _FURTHER * before) and (is_replacement or before <= _MOST_RENEWALS):
            put_off.append(path)
    return put_off


def _is_perfect(task: object) -> bool:
    return isinstance(task, Maintenance) and type(task.effect) is Perfect
