"""The answer of `optimize`, in words."""

from __future__ import annotations

from pmsim.report.document import settings_text, short_path
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import number, percent, plus_minus, with_interval
from pmsim.studies.optimize.result import Optimization


def conclusion(result: Optimization) -> list[str]:
    found = f"{settings_text(result.best)}, with {result.metric} {with_interval(result.objective)}"
    if result.never_maintain and result.no_maintenance:
        return [
            f"Never maintain: with no planned work, {result.metric} is {with_interval(result.no_maintenance)}.",
            "No setting in the range is clearly better. The"
            f" {'best' if result.feasible else 'nearest to feasible'} is {found}.",
        ]
    if not result.feasible:
        reached = ", ".join(f"{text} ({plus_minus(estimate)})" for text, estimate in result.constraints.items())
        return [f"No setting in the range is feasible. The nearest comes to {reached}.", f"That is {found}."]
    sentences = [f"The best setting is {found}."]
    if result.current and result.saving and result.current.mean:
        if result.saving.low > 1e-7 * abs(result.current.mean):
            share = percent(result.saving.mean / abs(result.current.mean), 2)
            sentences.append(f"That is better than the scenario as given by {plus_minus(result.saving)}, or {share}.")
        elif not result.constraints:
            sentences.append("That is no clear gain over the scenario as given.")
    if result.at_bound:
        sentences.append(
            f"The best is at a bound of {' and '.join(map(short_path, result.at_bound))}: a wider range may hold"
            " a better one."
        )
    if result.availability.mean < 0.5 and result.metric not in HIGHER_IS_BETTER:
        sentences.append(
            f"Beware: its availability is only {number(result.availability.mean, 3)}, and a unit that stays broken"
            " is cheap. Give"
            " costs.downtime_rate, or a constraint such as availability>=0.9."
        )
    return sentences
