"""What each task is worth, and what more availability would cost."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from pmsim.errors import InputError
from pmsim.model.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.results.estimates import Estimate
from pmsim.studies.optimize.result import Option, Worth
from pmsim.studies.shared.footing import main_availability
from pmsim.studies.shared.judge import Judge
from pmsim.studies.shared.search import Search, Setting

_MOST_OPTIONS = 24
_Item = TypeVar("_Item")


def worth_of_tasks(winner: Scenario, judge: Judge, sign: int) -> dict[str, Worth]:
    """By path, against the same policy without the task. One that another needs, or that ends a cycle, is left out."""
    without = {}
    for start, section in sections_of(winner).items():
        for task in section.tasks:
            try:
                without[start + task_path(task)] = winner.with_values({start + task_path(task): None})
            except InputError:
                continue
    worth = {}
    for path, contrasts in zip(without, judge.contrasts([(bare, winner) for bare in without.values()]), strict=True):
        if not isinstance(contrasts, InputError):
            pair = contrasts[judge.metrics[0]]
            worth[path] = _judged(pair.difference if sign > 0 else pair.difference.negated(), abs(pair.second.mean))
    return worth


def _judged(gain: Estimate, size: float) -> Worth:
    rounding = 1e-9 * size
    if gain.low > rounding:
        return Worth(gain, True)
    return Worth(gain, False if gain.high < -rounding or abs(gain.mean) <= rounding else None)


def traded_availability(search: Search) -> str:
    """The system's, if a constraint is on it, even in a fleet."""
    return (
        "system_availability" if "system_availability" in search.judge.metrics else main_availability([search.scenario])
    )


def trade_off(search: Search, settings: list[Setting], judge: Judge) -> tuple[Option, ...]:
    """Those of the settings that no other beats in both cost and availability, the cheapest first."""
    availability, settings = traded_availability(search), list(dict.fromkeys(settings))
    judge = replace(judge, metrics=(search.objective, availability))
    outcomes = judge.scores([search.scenario_at(setting) for setting in settings])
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
    if availability in search.judge.metrics:
        chosen = _ever_higher(chosen, lambda setting: tried[setting][availability].mean)
    return chosen[:: -(-len(chosen) // _MOST_OPTIONS)]


def _ever_higher(items: Iterable[_Item], height: Callable[[_Item], float]) -> list[_Item]:
    """Those that are higher than all before them."""
    kept: list[_Item] = []
    for item in items:
        if not kept or height(item) > height(kept[-1]):
            kept.append(item)
    return kept
