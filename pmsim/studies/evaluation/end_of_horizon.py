"""Detects the end-of-horizon effect: a policy that is cheap only because a renewal falls just past the horizon."""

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
"""The share by which the horizon is extended to look for such a renewal."""
_PILOT_REPLICATIONS = 40
_MOST_RENEWALS = 3
"""A perfect PM that a unit has more often than this is routine, so one more of them hardly matters."""


def deferred_renewal_warning(scenario: Scenario, runner: Runner) -> list[str]:
    """A warning if a renewal falls just past the horizon."""
    deferred = [task_name(path) for path in renewals_past_horizon(scenario, runner)]
    if not deferred:
        return []
    return [
        f"Beware: this policy puts {listed(deferred[:5])} just past the horizon: most units would have it within"
        f" {percent(_FURTHER)} more time. That is right only if they are worth nothing afterwards. Optimise with"
        " horizon = 'long_run', give the failure a residual value, or lengthen the horizon."
    ]


def uncalled_crew_warning(given: Scenario, advised: Scenario) -> list[str]:
    """A warning if a call-out's threshold is raised over a fixed horizon, which spares the last jobs a charter."""
    before = {crew.name: crew.call_out.after for crew in given.crew if crew.call_out}
    raised = [crew.name for crew in advised.crew if crew.call_out and crew.call_out.after > before.get(crew.name, 1)]
    if not raised or isinstance(advised.run.horizon, str):
        return []
    return [
        f"Beware: jobs that still wait for {listed(raised)} at the horizon have cost no call-out, which flatters a"
        " higher threshold. Confirm it with horizon = 'long_run'."
    ]


def renewals_past_horizon(scenario: Scenario, runner: Runner) -> list[str]:
    """The paths of the replacements and perfect PMs that most units would have just after the horizon.

    A short run compares each task's count with its count over a longer horizon. The count must rise by more than half a
    job per unit, and at more than twice its earlier rate.
    """
    horizon = scenario.run.horizon
    renewals = {
        prefix + task_path(task): (section.fleet.units, isinstance(task, Replacement))
        for prefix, section in sections_of(scenario).items()
        for task in section.tasks
        if not has_residual(section) and task.cost != 0 and (isinstance(task, Replacement) or _is_perfect(task))
    }
    if isinstance(horizon, str) or not renewals:
        return []
    try:
        longer = scenario.with_values({"run.horizon": horizon * (1 + _FURTHER)})
    except InputError:
        return []
    (sample,) = runner.attempt([Request((scenario, longer), runner.seed, _PILOT_REPLICATIONS, rare_below=0, pfd=False)])
    if not isinstance(sample, Sample):
        return []
    deferred = []
    for path, (units, is_replacement) in renewals.items():
        before, after = (sample.moments.mean(f"{position}/count/{path}") / units for position in (0, 1))
        if after - before > max(0.5, 2 * _FURTHER * before) and (is_replacement or before <= _MOST_RENEWALS):
            deferred.append(path)
    return deferred


def _is_perfect(task: object) -> bool:
    return isinstance(task, Maintenance) and type(task.effect) is Perfect
