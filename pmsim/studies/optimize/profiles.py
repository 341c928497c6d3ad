"""The objective along each variable, and the range in which it is nearly at its best."""

from collections.abc import Callable

from pmsim.results.rounding import rounded_down, rounded_up
from pmsim.studies.optimize.result import Profile
from pmsim.studies.shared.search import Search, Setting

NEAR = 0.01
_RESOLUTION = 0.01
"""By simulation, the ends of the range are found to within this share."""


def profile_of(search: Search, best: Setting, axis: int) -> Profile:
    scores = search.scores_at(best)
    assert scores, "the winner has been scored"
    least = search.sign * scores[search.objective].mean

    def is_near(value: float) -> bool:
        setting = search.moved(best, axis, value)
        return setting == best or search.try_all([setting])[0] <= least + NEAR * abs(least)

    settings = sorted({best, *search.line(best, axis, 65 if search.exact else 13)})
    search.try_all(settings)
    values = [setting[axis] for setting in settings]
    near = [index for index, value in enumerate(values) if is_near(value)]
    resolution = 0.0 if search.exact or search.variables[axis].whole else _RESOLUTION
    low = _edge(values[near[0]], values[max(near[0] - 1, 0)], is_near, resolution)
    high = _edge(values[near[-1]], values[min(near[-1] + 1, len(values) - 1)], is_near, resolution)
    low, high = (search.variables[axis].clip(end) for end in (low, high))
    typed = (low, high) if search.variables[axis].whole else _rounded_inward(low, high, is_near)

    on_line = [setting for setting in sorted(search.seen) if search.moved(best, axis, setting[axis]) == setting]
    outcomes = {setting: search.scores_at(setting) for setting in on_line}
    scored = {setting: scores for setting, scores in outcomes.items() if scores}
    return Profile(
        search.variables[axis],
        tuple(setting[axis] for setting in scored),
        tuple(scores[search.objective] for scores in scored.values()),
        tuple(map(search.feasible, scored)),
        (low, high),
        any(low < setting[axis] < high and not is_near(setting[axis]) for setting in on_line),
        typed,
    )


def _edge(inside: float, outside: float, is_near: Callable[[float], bool], resolution: float) -> float:
    for _ in range(14):
        if abs(outside - inside) <= resolution * abs(inside):
            break
        middle = (inside + outside) / 2
        if is_near(middle):
            inside = middle
        else:
            outside = middle
    return inside


def _rounded_inward(low: float, high: float, is_near: Callable[[float], bool]) -> tuple[float, float]:
    for digits in range(4, 13):
        ends = rounded_up(low, digits), rounded_down(high, digits)
        if ends[0] <= ends[1] and all(map(is_near, ends)):
            return ends
    return low, high
