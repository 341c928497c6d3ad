"""Profiles of the objective along each decision variable, with the range that is within 1% of the best."""

from collections.abc import Callable
from dataclasses import replace

from pmsim.results.estimates import Estimate, symmetric
from pmsim.results.rounding import rounded_down, rounded_up
from pmsim.studies.optimize.coordinate_search import CoordinateSearch, Line, values_around
from pmsim.studies.optimize.result import Profile
from pmsim.studies.search.search import Point, Search
from pmsim.studies.search.variables import Choice

NEAR = 0.01
_RESOLUTION = 0.01
"""In a simulated search, the ends of that range are found to within this share."""


def profile_of(search: Search, best: Point, axis: int) -> Profile:
    """The profile along one axis, with the other variables at their best."""
    scores = search.scores_at(best)
    assert scores, "the winner has been scored"
    least = search.sign * scores[search.objective].mean

    def is_near(value: float) -> bool:
        point = search.moved(best, axis, value)
        return point == best or search.try_all([point])[0] <= least + NEAR * abs(least)

    points = sorted({best, *search.line(best, axis, 65 if search.exact else 13)})
    search.try_all(points)
    values = [point[axis] for point in points]
    near = [index for index, value in enumerate(values) if is_near(value)]
    resolution = 0.0 if search.exact or search.variables[axis].whole else _RESOLUTION
    low = _edge(values[near[0]], values[max(near[0] - 1, 0)], is_near, resolution)
    high = _edge(values[near[-1]], values[min(near[-1] + 1, len(values) - 1)], is_near, resolution)
    low, high = (search.variables[axis].clip(end) for end in (low, high))
    typed = (
        (low, high) if search.variables[axis].whole else _rounded_inward(low, high, is_near, 4 if search.exact else 3)
    )

    on_line = [point for point in sorted(search.seen) if search.moved(best, axis, point[axis]) == point]
    outcomes = {point: search.scores_at(point) for point in on_line}
    scored = {point: scores for point, scores in outcomes.items() if scores}
    return Profile(
        search.variables[axis],
        tuple(point[axis] for point in scored),
        tuple(scores[search.objective] for scores in scored.values()),
        tuple(map(search.feasible, scored)),
        (low, high),
        any(low < point[axis] < high and not is_near(point[axis]) for point in on_line),
        typed,
    )


def _edge(inside: float, outside: float, is_near: Callable[[float], bool], resolution: float) -> float:
    """Find by bisection the last value between `inside` and `outside` that is near the best."""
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


def subsystem_profiles(descent: CoordinateSearch, best: Point) -> tuple[Profile, ...]:
    """The profiles after a coordinate search, from a grid of values.

    A subsystem's variable is near its best while the subsystem's own cost is. The ranges are then narrowed until all
    the variables can be moved to their low ends, or their high ends, at once.
    """
    search, scores = descent.search, descent.search.scores_at(best)
    assert scores, "the winner has been scored"
    total, profiles, excesses = scores[search.objective], {}, {}
    scale = 1.0 if search.objective == "cost" else 1 / search.scenario.costs.discounted_length(0.0, _horizon(search))
    for position in range(max((len(subsystem.axes) for subsystem in descent.subsystems), default=0)):
        lines = [
            descent.scan_in_parallel(best, position, point_count, width) for point_count, width in ((7, 1.0), (7, 0.3))
        ]
        for axis in lines[0]:
            rises = _rises(lines[0][axis], best[axis]) | _rises(lines[1][axis], best[axis])
            estimates = {
                value: symmetric(total.mean + scale * rise, total.se + scale * error, search.evaluator.replications)
                for value, (rise, _, error) in rises.items()
            }
            excesses[axis] = {value: rise - NEAR * cost for value, (rise, cost, _) in rises.items()}
            profiles[axis] = _on_grid(search, best, axis, estimates | {best[axis]: total}, excesses[axis], set())
    lows, highs = (
        _narrowed_jointly(search, best, {axis: each.near[end] for axis, each in profiles.items()}) for end in (0, 1)
    )
    for axis, profile in profiles.items():
        ends = lows[axis], highs[axis]
        profiles[axis] = replace(profile, near=ends, typed_near=ends, gaps=_has_gaps(*ends, excesses[axis]))
    for axis in descent.shared:
        profiles[axis] = _shared_variable_profile(search, best, axis)
    return tuple(profiles[axis] for axis in range(len(best)))


def _narrowed_jointly(search: Search, best: Point, ends: dict[int, float]) -> Point:
    """The best point moved towards all these ends at once, as far as it stays feasible and near the best.

    A subsystem's own cost leaves out its effect on the others, which is large if the crews are busy.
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
    """The time that the subsystems' costs cover. In the long run they are rates."""
    return 1.0 if isinstance(search.scenario.run.horizon, str) else search.scenario.run.horizon


def _rises(line: Line, best: float) -> dict[float, tuple[float, float, float]]:
    """For each value: the rise in the subsystem's cost from the best, the best cost, and the sum of their errors."""
    if best not in line:
        return {}
    return {
        value: (own.cost - line[best].cost, line[best].cost, own.error + line[best].error)
        for value, own in line.items()
    }


def _shared_variable_profile(search: Search, best: Point, axis: int) -> Profile:
    search.try_all(
        search.moved(best, axis, value) for value in values_around(search.variables[axis], best[axis], 7, 1.0)
    )
    line = [point for point in list(search.seen) if search.moved(best, axis, point[axis]) == point]
    estimates = {point[axis]: scores[search.objective] for point in line if (scores := search.scores_at(point))}
    least = search.sign * estimates[best[axis]].mean
    excess = {point[axis]: search.losses[point] - least - NEAR * abs(least) for point in line}
    refused = {point[axis] for point in line if not search.feasible(point)}
    return _on_grid(search, best, axis, estimates, excess, refused)


def _on_grid(
    search: Search,
    best: Point,
    axis: int,
    estimates: dict[float, Estimate],
    excess: dict[float, float],
    refused: set[float],
) -> Profile:
    """A profile from a grid of values. `excess` says by how much each value's loss exceeds the 1% allowance."""
    variable, values = search.variables[axis], sorted(estimates)
    near = {best[axis], *(value for value in excess if excess[value] <= 0)}
    low, high = min(near), max(near)
    gaps = _has_gaps(low, high, excess)
    if not (variable.whole or isinstance(variable, Choice)):
        below, above = [value for value in excess if value < low], [value for value in excess if value > high]
        low = min(rounded_up(_crossing(low, max(below, default=low), excess), 3), low)
        high = max(rounded_down(_crossing(high, min(above, default=high), excess), 3), high)
    feasible = tuple(value not in refused for value in values)
    objectives = tuple(estimates[value] for value in values)
    return Profile(variable, tuple(values), objectives, feasible, (low, high), gaps, (low, high))


def _has_gaps(low: float, high: float, excess: dict[float, float]) -> bool:
    return any(low < value < high and excess[value] > 0 for value in excess)


def _crossing(inside: float, outside: float, excess: dict[float, float]) -> float:
    """The value between two others at which the excess is zero, by linear interpolation.

    Around a smooth optimum this errs inward.
    """
    if inside == outside or excess.get(inside, 0.0) >= 0:
        return inside
    return inside + (outside - inside) * excess[inside] / (excess[inside] - excess[outside])
