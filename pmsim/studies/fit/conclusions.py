"""The answer of `fit`, in words."""

from __future__ import annotations

import math

from pmsim.results.numbers import counted, number
from pmsim.studies.fit.result import Fit
from pmsim.studies.shared.log_tables import range_text


def conclusion(result: Fit) -> list[str]:
    found = [
        f"{name} {number(p.estimate, 4)}" + f" ({range_text(p.low, p.high, 3)})" * math.isfinite(p.low)
        for name, p in result.parameters.items()
    ]
    trend = result.trend
    verdict = (
        "shows no clear trend"
        if not trend.p_value < 0.05
        else f"finds that failures {'speed up' if trend.z > 0 else 'slow down'} with age"
    )
    sentences = [
        f"The fit gives {', '.join(found[:-1])} and {found[-1]}.",
        f"The Laplace test {verdict} (z = {number(trend.z, 3)}, p"
        f" {f'= {number(trend.p_value, 2)}' if not trend.p_value < 1e-9 else '< 1e-9'}).",
    ]
    if decision := result.decision:
        every = f"{number(decision.interval, 5)} {result.scenario.time_unit}".strip()
        plan = f"{counted(decision.count, 'PM')}, one every {every}" if decision.count else "no PM at all"
        sentences.append(f"At these costs the best plan is {plan}, for an expected {number(decision.cost)} per unit.")
    return sentences
