"""A first, short run of a setting, which spares the whole run of one that clearly cannot win."""

from collections.abc import Sequence
from dataclasses import replace

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.runner.effort import seconds_for
from pmsim.studies.shared.cautions import CVAR
from pmsim.studies.shared.constraints import Constraint
from pmsim.studies.shared.judge import Judge, Scores

_SHARE, _FEWEST = 10, 30
"""The short run is a tenth of the whole, but has at least this many replications."""


def screening_judge(judge: Judge, scenario: Scenario) -> Judge | None:
    """The judge of the short runs, if they would save much. So few replications cannot show a cost's tail."""
    if judge.method != "simulation" or CVAR in judge.metrics:
        return None
    count = max(judge.replications // _SHARE, _FEWEST)
    try:
        short, whole = (seconds_for(scenario, judge.seed, each) for each in (count, judge.replications))
    except InputError:
        return None
    if short > whole / 4 or judge.runner.resumes_first_release:
        return None
    return replace(judge, replications=count)


def cannot_win(scores: Scores, objective: str, sign: int, best: float, constraints: Sequence[Constraint]) -> bool:
    """Whether, over its whole 95% interval, a short run breaks a constraint or has a loss above `best`."""
    if not all(limit.may_hold(scores[limit.metric]) for limit in constraints):
        return True
    estimate = scores[objective]
    return min(sign * estimate.low, sign * estimate.high) > best
