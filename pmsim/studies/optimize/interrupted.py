"""The partial result of a search that was interrupted."""

import math

from pmsim.results.estimates import Estimate
from pmsim.results.rounding import rounded_up
from pmsim.studies.optimize.result import Optimization
from pmsim.studies.search.search import Search

_UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)


def best_so_far(first: Search) -> Optimization | None:
    """The best point of the latest stage that has scored any. Each stage starts from the best of the one before."""
    for search in reversed(first.stages):
        scores = search.seen[search.best] if search.losses else None
        if not isinstance(scores, dict):
            continue
        best, tried = search.values(search.best), sum(len(stage.seen) for stage in first.stages)
        warning = f"Interrupted: this is only the best of the {tried:,} settings tried so far."
        if not search.exact:
            warning += " It was not run again on fresh random numbers, so its figure may be optimistic."
        return Optimization(
            scenario=search.scenario_at(search.best),
            best=best,
            metric=search.objective,
            objective=scores[search.objective],
            availability=_UNKNOWN,
            method="exact" if search.exact else "simulation",
            constraints={str(limit): scores[limit.metric] for limit in search.constraints},
            feasible=search.feasible(search.best),
            at_bound=(),
            no_maintenance=None,
            never_maintain=False,
            current=None,
            saving=None,
            profiles=(),
            evaluations=tried,
            seed=search.evaluator.runner.seed,
            replications=0 if search.exact else search.evaluator.replications,
            notes=(warning,),
            typed={path: value if isinstance(value, int) else rounded_up(value, 6) for path, value in best.items()},
            warnings=(warning,),
            partial=True,
        )
    return None
