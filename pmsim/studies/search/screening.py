"""Short runs, which spare the whole run of a setting or a scenario that clearly cannot win."""

from collections.abc import Sequence
from dataclasses import replace

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.simulation.runner.running_time import seconds_for
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator, Scores
from pmsim.studies.evaluation.run_warnings import CVAR

_SHARE, _FEWEST = 10, 30
"""The short run is a tenth of the whole, but has at least this many replications."""
_NEGLIGIBLE_SECONDS = 0.1


def screening_evaluator(evaluator: Evaluator, scenario: Scenario) -> Evaluator | None:
    """The judge of the short runs, if they would save much. So few replications cannot show a cost's tail."""
    if evaluator.method != "simulation" or CVAR in evaluator.metrics:
        return None
    count = max(evaluator.replications // _SHARE, _FEWEST)
    try:
        short, whole = (seconds_for(scenario, evaluator.seed, each) for each in (count, evaluator.replications))
    except InputError:
        return None
    if short > whole / 4 or evaluator.runner.resumes_first_release:
        return None
    return replace(evaluator, replications=count)


def sized_for(evaluator: Evaluator, scenario: Scenario, usual: Scenario) -> Evaluator:
    """The judge with its replications halved until `scenario` is at most about twice the work of the `usual` one.

    Without its PM a unit may fail a hundred times as often, and a few replications then show that the PM pays.
    """
    count = evaluator.replications
    try:
        budget = max(2 * seconds_for(usual, evaluator.seed, count), _NEGLIGIBLE_SECONDS)
        while count >= 2 * _FEWEST and seconds_for(scenario, evaluator.seed, count) > budget:
            count //= 2
    except InputError:
        return evaluator
    return replace(evaluator, replications=count)


def cannot_win(scores: Scores, objective: str, sign: int, best: float, constraints: Sequence[Constraint]) -> bool:
    """Whether, over its whole 95% interval, a short run breaks a constraint or has a loss above `best`."""
    if not all(limit.may_hold(scores[limit.metric]) for limit in constraints):
        return True
    estimate = scores[objective]
    return min(sign * estimate.low, sign * estimate.high) > best
