"""The objective along each variable, and the range in which it is nearly at its best."""

from collections.abc import Callable
from dataclasses import replace

from pmsim.results.estimates import Estimate, symmetric
from pmsim.results.rounding import rounded_down, rounded_up
from pmsim.studies.optimize.coordinate_search import Line, WideSearch, values_round
from pmsim.studies.optimize.result import Profile
from pmsim.studies.search.search import Search, Setting
from pmsim.studies.search.variables import Choice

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
    typed = (
        (low, high) if search.variables[axis].whole else _rounded_inward(low, high, is_near, 4 if search.exact else 3)
    )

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


def _rounded_inward(low: float, high: float, is_near: Callable[[float], bool], fewest: int) -> tuple[float, float]:
    for digits in range(fewest, 13):
        ends = rounded_up(low, digits), rounded_down(high, digits)
        if ends[0] <= ends[1] and all(map(is_near, ends)):
            return ends
    return low, high


def profiles_of_parts(wide: WideSearch, best: Setting) -> tuple[Profile, ...]:
    """On a grid. A part's setting is near its best while the part's own cost is, and all may be moved at once."""
    search, scores = wide.search, wide.search.scores_at(best)
    assert scores, "the winner has been scored"
    total, profiles, excesses = scores[search.objective], {}, {}
    scale = 1.0 if search.objective == "cost" else 1 / search.scenario.costs.discounted_length(0.0, _horizon(search))
    for turn in range(max((len(part.axes) for part in wide.parts), default=0)):
        lines = [wide.side_by_side(best, turn, points, width) for points, width in ((7, 1.0), (7, 0.3))]
        for axis in lines[0]:
            rises = _rises(lines[0][axis], best[axis]) | _rises(lines[1][axis], best[axis])
            estimates = {
                value: symmetric(total.mean + scale * rise, total.se + scale * error, search.evaluator.replications)
                for value, (rise, _, error) in rises.items()
            }
            excesses[axis] = {value: rise - NEAR * cost for value, (rise, cost, _) in rises.items()}
            profiles[axis] = _on_grid(search, best, axis, estimates | {best[axis]: total}, excesses[axis], set())
    lows, highs = (_together(search, best, {axis: each.near[end] for axis, each in profiles.items()}) for end in (0, 1))
    for axis, profile in profiles.items():
        ends = lows[axis], highs[axis]
        profiles[axis] = replace(profile, near=ends, typed_near=ends, gaps=_has_gaps(*ends, excesses[axis]))
    for axis in wide.shared:
        profiles[axis] = _profile_of_whole(search, best, axis)
    return tuple(profiles[axis] for axis in range(len(best)))


def _together(search: Search, best: Setting, ends: dict[int, float]) -> Setting:
    """The best moved towards all these ends at once, as far as the whole stays feasible and near its best.

    A part's own cost leaves out what it does to the others, which is much if the crews are busy.
    """
    scores = search.scores_at(best)
    assert scores, "the winner has been scored"
    total = scores[search.objective]
    for share in (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.08):
        moved = best
        for axis, end in ends.items():
            moved = search.moved(moved, axis, _part_way(best[axis], end, share))
        if search.try_all([moved])[0] <= (1 + NEAR) * total.mean + total.se:
            return moved
    return best


def _part_way(start: float, end: float, share: float) -> float:
    if share == 1:
        return end
    value = start * (end / start) ** share if min(start, end) > 0 else start + share * (end - start)
    return max(rounded_down(value, 3), start) if end > start else min(rounded_up(value, 3), start)


def _horizon(search: Search) -> float:
    assert not isinstance(search.scenario.run.horizon, str), "a cycle has no parts"
    return search.scenario.run.horizon


def _rises(line: Line, best: float) -> dict[float, tuple[float, float, float]]:
    """By value, how far the part's cost is above that at the best, that cost, and the two errors."""
    if best not in line:
        return {}
    return {
        value: (own.cost - line[best].cost, line[best].cost, own.error + line[best].error)
        for value, own in line.items()
    }


def _profile_of_whole(search: Search, best: Setting, axis: int) -> Profile:
    search.try_all(
        search.moved(best, axis, value) for value in values_round(search.variables[axis], best[axis], 7, 1.0)
    )
    line = [setting for setting in list(search.seen) if search.moved(best, axis, setting[axis]) == setting]
    estimates = {setting[axis]: scores[search.objective] for setting in line if (scores := search.scores_at(setting))}
    least = search.sign * estimates[best[axis]].mean
    excess = {setting[axis]: search.losses[setting] - least - NEAR * abs(least) for setting in line}
    refused = {setting[axis] for setting in line if not search.feasible(setting)}
    return _on_grid(search, best, axis, estimates, excess, refused)


def _on_grid(
    search: Search,
    best: Setting,
    axis: int,
    estimates: dict[float, Estimate],
    excess: dict[float, float],
    refused: set[float],
) -> Profile:
    """`excess` is by how much each value is worse than is near."""
    variable, values = search.variables[axis], sorted(estimates)
    near = {best[axis], *(value for value in excess if excess[value] <= 0)}
    low, high = min(near), max(near)
    gaps = _has_gaps(low, high, excess)
    if not (variable.whole or isinstance(variable, Choice)):
        below, above = [value for value in excess if value < low], [value for value in excess if value > high]
        low = min(rounded_up(_crossing(low, max(below, default=low), excess), 3), low)
        high = max(rounded_down(_crossing(high, min(above, default=high), excess), 3), high)
    feasible = tuple(value not in refused for value in values)
    points = tuple(estimates[value] for value in values)
    return Profile(variable, tuple(values), points, feasible, (low, high), gaps, (low, high))


def _has_gaps(low: float, high: float, excess: dict[float, float]) -> bool:
    return any(low < value < high and excess[value] > 0 for value in excess)


def _crossing(inside: float, outside: float, excess: dict[float, float]) -> float:
    """Where the straight line between two values has no excess. Round a smooth optimum that errs inward."""
    if inside == outside or excess.get(inside, 0.0) >= 0:
        return inside
    return inside + (outside - inside) * excess[inside] / (excess[inside] - excess[outside])
