"""Screening: a short run that spares the full run of a candidate that clearly cannot win."""

from collections.abc import Sequence
from dataclasses import replace

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.simulation.runner.running_time import seconds_for
from pmsim.studies.evaluation.comparability import CVAR
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.evaluator import Evaluator, Scores

_SHARE, _FEWEST = 10, 30
"""A screening run has a tenth of the full run's replications, but at least 30."""
_NEGLIGIBLE_SECONDS = 0.1


def screening_evaluator(evaluator: Evaluator, scenario: Scenario) -> Evaluator | None:
    """The evaluator for screening runs, or `None` if they would save little.

    CVaR is never screened, because so few replications cannot show the tail of the cost.
    """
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


def within_budget(evaluator: Evaluator, scenario: Scenario, usual: Scenario) -> Evaluator:
    """The evaluator with its replications halved until `scenario` takes at most about twice the work of `usual`.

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
    """Whether a screening run's whole 95% interval breaks a constraint, or has a loss above `best`."""
    if not all(limit.may_hold(scores[limit.metric]) for limit in constraints):
        return True
    estimate = scores[objective]
    return min(sign * estimate.low, sign * estimate.high) > best
