"""What each task is worth, and what more availability would cost."""

from dataclasses import replace

from pmsim.errors import InputError
from pmsim.model.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.results.estimates import Estimate
from pmsim.studies.optimize.result import Option, Worth
from pmsim.studies.shared.footing import main_availability
from pmsim.studies.shared.judge import Judge
from pmsim.studies.shared.search import Search, Setting

_MOST_OPTIONS = 24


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


def trade_off(search: Search, settings: list[Setting], judge: Judge) -> tuple[Option, ...]:
    """Those of the settings that no other beats in both cost and availability, the cheapest first."""
    availability, settings = main_availability([search.scenario]), list(dict.fromkeys(settings))
    judge = replace(judge, metrics=(search.objective, availability))
    outcomes = judge.scores([search.scenario_at(setting) for setting in settings])
    options = [
        Option(scores[search.objective], scores[availability], search.values(setting))
        for setting, scores in zip(settings, outcomes, strict=True)
        if not isinstance(scores, InputError)
    ]
    front: list[Option] = []
    for option in sorted(options, key=lambda option: (option.cost.mean, -option.availability.mean)):
        if not front or option.availability.mean > front[-1].availability.mean:
            front.append(option)
    return tuple(front) if len(front) > 1 else ()


def promising(search: Search) -> list[Setting]:
    """The cheapest settings that a search has tried, and some ever dearer, where the more available ones may be."""
    costs = {
        setting: scores[search.objective].mean for setting, scores in search.seen.items() if isinstance(scores, dict)
    }
    ranked = sorted(costs, key=costs.__getitem__)
    affordable = [setting for setting in ranked if costs[setting] <= 2 * costs[ranked[0]]]
    return affordable[:: -(-len(affordable) // _MOST_OPTIONS)]
