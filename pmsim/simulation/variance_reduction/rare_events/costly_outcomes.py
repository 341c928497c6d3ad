"""Rare, costly outcomes of a common job: a branch of its cost's formula, or the top of its empirical costs."""

import math

from pmsim.model.distributions import Empirical
from pmsim.model.formulas.formula import varies
from pmsim.model.formulas.syntax import Term
from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.plan import Plan

_FAR_ABOVE = 10
"""An outcome is costly if it is this many times the job's mean cost in the run."""


def costly_outcomes(plan: Plan, moments: Moments, prefix: str) -> list[RareEvent]:
    """An event for each job that can cost far more than it usually did.

    The run does not count such outcomes, but each adds its square to the sum of squares of the job's cost.
    """
    events = []
    for job in (job for job in plan.jobs if prefix + job.cost_statistic in moments):
        cost, jobs = job.cost.fixed, moments.mean(prefix + job.count_statistic)
        chance, top = None, _greatest_stated(cost.term) if varies(cost) else 0.0
        if isinstance(cost, Empirical) and not any(map(varies, (*cost.values, *(cost.weights or ())))):
            top, chance = (column[-1] for column in cost.atoms())
        if jobs and _FAR_ABOVE * moments.mean(prefix + job.cost_statistic) / jobs < top < math.inf:
            squares = (moments.count - 1) * moments.variance(prefix + job.cost_statistic)
            expected = None if chance is None else chance * jobs * moments.count
            impacts = {name: Impact(top, top**2) for name in ("cost", job.cost_statistic)}
            events.append(RareEvent(f"{job.path}.cost", round(squares / top**2), expected, moments.count, impacts))
    return events


def _greatest_stated(term: Term) -> float:
    """The greatest value that a formula's numbers state in any of its branches. Every name is taken as 1."""
    if term.operation == "number":
        return float(term.value)
    sizes = [_greatest_stated(argument) for argument in term.arguments]
    if term.operation in ("if", "list", "max", "or"):
        return max(sizes[term.operation == "if" :])
    if term.operation in ("index", "and"):
        return sizes[term.operation == "and"]
    if term.operation in ("+", "*") and _has_branch(term):
        return sum(sizes) if term.operation == "+" else math.prod(sizes)
    return 1.0


def _has_branch(term: Term) -> bool:
    is_branch = term.operation in ("if", "index", "and", "or", "not", "<", "<=", ">", ">=", "==", "!=")
    return is_branch or any(map(_has_branch, term.arguments))
