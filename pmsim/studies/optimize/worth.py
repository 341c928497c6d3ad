"""What each task is worth, and what more availability would cost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from pmsim.errors import InputError
from pmsim.model.jobs import Task, task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.triggers import Found, Nth
from pmsim.results.estimates import Estimate
from pmsim.studies.optimize.result import Option, Worth
from pmsim.studies.shared.footing import main_availability
from pmsim.studies.shared.judge import Judge
from pmsim.studies.shared.search import Search, Setting

_MOST_OPTIONS = 24
_Item = TypeVar("_Item")


def worth_of_tasks(winner: Scenario, judge: Judge, sign: int) -> dict[str, Worth]:
    """By path, against the same policy without the task and its followers. One that ends a cycle is left out."""
    without, followers = {}, {}
    for start, section in sections_of(winner).items():
        for task in section.tasks:
            path = start + task_path(task)
            followers[path] = tuple(start + task_path(each) for each in _followers(task, section.tasks))
            try:
                without[path] = winner.with_values(dict.fromkeys([path, *followers[path]]))
            except InputError:
                continue
    worth = {}
    for path, contrasts in zip(without, judge.contrasts([(bare, winner) for bare in without.values()]), strict=True):
        if not isinstance(contrasts, InputError):
            pair = contrasts[judge.metrics[0]]
            gain = pair.difference if sign > 0 else pair.difference.negated()
            worth[path] = Worth(gain, _pays(gain, abs(pair.second.mean)), followers[path])
    return worth


def _followers(task: Task, tasks: Sequence[Task]) -> list[Task]:
    """Those that have no turns without it: they take some of its own, or act on what it finds."""
    direct = [
        other
        for other in tasks
        if (isinstance(other.when, Nth) and other.when.task == task.name)
        or (isinstance(other.when, Found) and other.when.inspection == task.name)
    ]
    return [*direct, *(further for other in direct for further in _followers(other, tasks))]


def _pays(gain: Estimate, size: float) -> bool | None:
    rounding = 1e-9 * size
    if gain.low > rounding:
        return True
    return False if gain.high < -rounding or abs(gain.mean) <= rounding else None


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
