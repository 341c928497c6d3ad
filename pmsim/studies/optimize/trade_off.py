"""The trade-off between cost and availability: the Pareto front among the points that a search tried."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from pmsim.errors import InputError
from pmsim.studies.evaluation.comparability import main_availability
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.optimize.result import TradeOffPoint
from pmsim.studies.search.search import Point, Search

_MOST_OPTIONS = 24
_Item = TypeVar("_Item")


def traded_availability(search: Search) -> str:
    """The availability metric to trade. It is the system's, even in a fleet, if a constraint is on that."""
    return (
        "system_availability"
        if "system_availability" in search.evaluator.metrics
        else main_availability([search.scenario])
    )


def trade_off(search: Search, points: list[Point], evaluator: Evaluator) -> tuple[TradeOffPoint, ...]:
    """The points that no other beats in both cost and availability, the cheapest first."""
    availability, points = traded_availability(search), list(dict.fromkeys(points))
    evaluator = replace(evaluator, metrics=(search.objective, availability))
    outcomes = evaluator.scores([search.scenario_at(point) for point in points])
    options = [
        TradeOffPoint(scores[search.objective], scores[availability], search.values(point))
        for point, scores in zip(points, outcomes, strict=True)
        if not isinstance(scores, InputError)
    ]
    options.sort(key=lambda option: (option.cost.mean, -option.availability.mean))
    front = _running_maxima(options, lambda option: option.availability.mean)
    return tuple(front) if len(front) > 1 else ()


def trade_off_candidates(search: Search) -> list[Point]:
    """An even selection of the points tried that cost up to twice the least."""
    tried = {point: scores for point, scores in search.seen.items() if isinstance(scores, dict)}
    costs = {point: scores[search.objective].mean for point, scores in tried.items()}
    ranked = sorted(costs, key=costs.__getitem__)
    chosen = [point for point in ranked if costs[point] <= 2 * costs[ranked[0]]]
    availability = traded_availability(search)
    if availability in search.evaluator.metrics:
        chosen = _running_maxima(chosen, lambda point: tried[point][availability].mean)
    return chosen[:: -(-len(chosen) // _MOST_OPTIONS)]


def _running_maxima(items: Iterable[_Item], height: Callable[[_Item], float]) -> list[_Item]:
    """The items that are higher than all the items before them."""
    kept: list[_Item] = []
    for item in items:
        if not kept or height(item) > height(kept[-1]):
            kept.append(item)
    return kept
