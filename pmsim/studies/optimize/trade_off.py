"""What more availability would cost."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from pmsim.errors import InputError
from pmsim.studies.evaluation.comparability import main_availability
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.optimize.result import Option
from pmsim.studies.search.search import Search, Setting

_MOST_OPTIONS = 24
_Item = TypeVar("_Item")


def traded_availability(search: Search) -> str:
    """The system's, if a constraint is on it, even in a fleet."""
    return (
        "system_availability"
        if "system_availability" in search.evaluator.metrics
        else main_availability([search.scenario])
    )


def trade_off(search: Search, settings: list[Setting], evaluator: Evaluator) -> tuple[Option, ...]:
    """Those of the settings that no other beats in both cost and availability, the cheapest first."""
    availability, settings = traded_availability(search), list(dict.fromkeys(settings))
    evaluator = replace(evaluator, metrics=(search.objective, availability))
    outcomes = evaluator.scores([search.scenario_at(setting) for setting in settings])
    options = [
        Option(scores[search.objective], scores[availability], search.values(setting))
        for setting, scores in zip(settings, outcomes, strict=True)
        if not isinstance(scores, InputError)
    ]
    options.sort(key=lambda option: (option.cost.mean, -option.availability.mean))
    front = _ever_higher(options, lambda option: option.availability.mean)
    return tuple(front) if len(front) > 1 else ()


def promising(search: Search) -> list[Setting]:
    """The cheapest settings that a search has tried, and some ever dearer, where the more available ones may be."""
    tried = {setting: scores for setting, scores in search.seen.items() if isinstance(scores, dict)}
    costs = {setting: scores[search.objective].mean for setting, scores in tried.items()}
    ranked = sorted(costs, key=costs.__getitem__)
    chosen = [setting for setting in ranked if costs[setting] <= 2 * costs[ranked[0]]]
    availability = traded_availability(search)
    if availability in search.evaluator.metrics:
        chosen = _ever_higher(chosen, lambda setting: tried[setting][availability].mean)
    return chosen[:: -(-len(chosen) // _MOST_OPTIONS)]


def _ever_higher(items: Iterable[_Item], height: Callable[[_Item], float]) -> list[_Item]:
    """Those that are higher than all before them."""
    kept: list[_Item] = []
    for item in items:
        if not kept or height(item) > height(kept[-1]):
            kept.append(item)
    return kept
