"""The sentences that conclude a Bayesian update."""

from __future__ import annotations

import math

from pmsim.analytic.search import Optimum
from pmsim.results.numbers import number
from pmsim.studies.update.result import Posterior
from pmsim.studies.wording.formula_caveats import left_out_by_formula
from pmsim.studies.wording.log_tables import reading_warnings


def _policy(best: Optimum) -> str:
    if best.never_maintain:
        return "never to maintain"
    turn = f"replacement in place of PM number {best.count:g}" if best.count < math.inf else "no replacement"
    return f"a PM every {number(best.interval, 5)} and {turn}"


def conclusion(result: Posterior) -> list[str]:
    return [
        *reading_warnings(result.log),
        f"After this log, the best policy is {_policy(result.after)}, at a cost rate of"
        f" {number(result.after.cost, 5)}.",
        *left_out_by_formula(result.scenario),
        f"Under the prior it was {_policy(result.before)}.",
    ]
