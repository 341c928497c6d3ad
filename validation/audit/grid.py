"""A brute-force search for the cheapest policy, which shares nothing with `pmsim optimize`."""

from itertools import product

from validation.audit import tasks
from validation.audit.costs import Costs
from validation.audit.draft import Table

MOST_SETTINGS = 3
_REACH = 4
"""The grid runs from a quarter of each given value to four times it."""
_STRETCHES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96)
"""Into how many equal parts a periodic task may cut the horizon. Cost is least just before one more task fits in."""
_COARSE = {1: 2, 2: 3, 3: 4}
"""By the number of settings, the step through each one's values for the full grid."""
_FINALISTS = 3
_Point = tuple[float | None, ...]


def _values(task: Table, horizon: float | str) -> dict[int, float]:
    """A task's values by their place in a scale that all periodic tasks share, so that those can fall due together."""
    given = tasks.setting(task)
    if isinstance(horizon, str) or tasks.setting_key(task) == "age":
        return {step: given * _REACH ** (step / 6) for step in range(-6, 7)}
    intervals = enumerate((horizon / parts for parts in _STRETCHES), -1)
    return {place: interval for place, interval in intervals if given / _REACH <= interval <= given * _REACH}


def cheapest(tables: Table, paths: list[str], costs: Costs) -> Table:
    """The best policy that sets or drops the tasks at these paths.

    It tries a full grid, and every interval that the periodic tasks could share. Then it tries the finer values next
    to the best point until none is better. The best few points are run again with more replications.
    """
    own = [tasks.tasks(tables)[path] for path in paths]
    scales = [_values(task, tables["run"]["horizon"]) for task in own]
    drops: list[list[None]] = [[] if path == "replacement" else [None] for path in paths]
    fine = [[*sorted(scale.values()), *drop] for scale, drop in zip(scales, drops, strict=True)]
    coarse = [
        [*(value for place, value in scale.items() if place % _COARSE[len(paths)] == 0), *drop]
        for scale, drop in zip(scales, drops, strict=True)
    ]
    tried: dict[_Point, float] = {}

    def policy(point: _Point) -> Table:
        return tasks.with_policy(tables, dict(zip(paths, point, strict=True)))

    def best_after(points: list[_Point]) -> _Point:
        for point in points:
            if point not in tried:
                tried[point] = costs.of(policy(point), "grid", costs.replications // 2)
        return min(tried, key=tried.__getitem__)

    best = best_after(list(product(*coarse)))
    best = best_after(_shared_intervals(best, fine))
    while (better := best_after(_neighbours(best, fine))) != best:
        best = better
    finalists = map(policy, sorted(tried, key=tried.__getitem__)[:_FINALISTS])
    return min(finalists, key=lambda each: costs.of(each, "finalists", 2 * costs.replications))


def _shared_intervals(point: _Point, axes: list[list[float | None]]) -> list[_Point]:
    """The point with each value given to all the tasks that can take it, where several can."""
    shared = {value for axis in axes for value in axis if value and sum(value in other for other in axes) > 1}
    return [
        tuple(value if value in axis else old for old, axis in zip(point, axes, strict=True))
        for value in sorted(shared)
    ]


def _neighbours(point: _Point, axes: list[list[float | None]]) -> list[_Point]:
    """The point with one setting moved one step."""
    return [
        (*point[:index], axis[place], *point[index + 1 :])
        for index, axis in enumerate(axes)
        for place in (axis.index(point[index]) - 1, axis.index(point[index]) + 1)
        if 0 <= place < len(axis)
    ]
