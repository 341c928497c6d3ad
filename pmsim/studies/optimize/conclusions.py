"""Writes the sentences of an optimisation."""

from __future__ import annotations

import re

from pmsim.phrases import listed, some_of
from pmsim.report.document import AdviceText, settings_text, short_path
from pmsim.report.plain_names import task_name
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import number, with_interval
from pmsim.studies.evaluation.advice import Advice
from pmsim.studies.evaluation.comparability import main_availability
from pmsim.studies.optimize.result import Optimization, TaskBenefit
from pmsim.studies.search.variables import is_at_bound, path_with_names
from pmsim.studies.wording.advice_text import INPUTS_AS_GIVEN, advice_text, held_tasks_text, see_warnings

_MOST_NAMED = 8
_CREWS = r"^(fleet\.crews|crew\..*\.count)$"


def advice(result: Optimization) -> AdviceText | None:
    if not result.advice:
        return None
    return advice_text(result.advice, sureness=[INPUTS_AS_GIVEN, *see_warnings(result.warnings)])


def findings(result: Optimization) -> list[str]:
    """The sentences that follow the advice, or that replace it if there is none."""
    if result.partial:
        meets = "" if result.feasible else ", which does not meet the constraints"
        return [f"The best so far is {_best_text(result)}{meets}.", *result.warnings]
    if not result.advice:
        return [*_nothing_feasible(result), *result.warnings]
    sentences = [*_endless_cycle(result), *_dropped(result, result.advice), *_idle_tasks(result, result.advice)]
    if _searched_again(result):
        sentences.append(
            "The other settings were searched again without the dropped tasks, so follow the plan. The Settings table"
            " gives the best values with every task kept."
        )
    return [*sentences, *_at_bounds(result), *_stays_broken(result, result.advice), *result.warnings]


def task_title(path: str, benefit: TaskBenefit) -> str:
    followers = [task_name(follower) for follower in benefit.followers]
    return f"{task_name(path)}, with {listed(followers)}" if followers else task_name(path)


def _best_text(result: Optimization) -> str:
    settings = settings_text(result.typed) if len(result.typed) <= _MOST_NAMED else "the one under Settings"
    return f"{settings or 'the scenario as given'}, with {result.metric} {with_interval(result.objective)}"


def _nothing_feasible(result: Optimization) -> list[str]:
    reached = ", ".join(f"{with_interval(estimate)} against {text}" for text, estimate in result.constraints.items())
    verdict = "No setting in the range is feasible."
    if result.undecided:
        verdict = "No setting in the range is shown to be feasible, though more replications may show one."
    return [
        f"{verdict} The nearest comes to {reached}.",
        f"That is {_best_text(result)}.",
        *held_tasks_text(result.unpriced),
    ]


def _endless_cycle(result: Optimization) -> list[str]:
    if not (result.never_maintain and result.no_maintenance and result.scenario.tasks):
        return []
    return [
        f"Never maintaining does at least as well, with {result.metric} {with_interval(result.no_maintenance)}, but a"
        " cycle needs an end. To run that policy, remove the tasks and give run.horizon a time."
    ]


def _dropped(result: Optimization, advice: Advice) -> list[str]:
    """Sentences that say why tasks are dropped. Only a task whose timing was searched is known never to pay."""
    searched: list[str] = []
    unsearched: list[str] = []
    varied = [path_with_names(advice.given, profile.variable.path) for profile in result.profiles]
    for path in advice.drops:
        benefit = result.tasks.get(path)
        was_searched = any(each.startswith(f"{path}.when.") for each in varied)
        if benefit and (benefit.pays is False or (was_searched and not benefit.pays)):
            (searched if was_searched else unsearched).append(task_title(path, benefit))
    sentences = []
    if searched:
        sentences.append(f"These tasks are not worth doing, even at the best setting found: {some_of(searched)}.")
    if unsearched:
        sentences.append(
            f"These tasks are not worth doing as they are now set: {some_of(unsearched)}. No other timing was"
            " searched; --vary can try one."
        )
    return sentences


def _idle_tasks(result: Optimization, advice: Advice) -> list[str]:
    """Sentences about the tasks that are kept although they are not shown to pay."""
    drops = advice.drops
    kept = {path: benefit for path, benefit in result.tasks.items() if path not in drops and not benefit.held}
    losing = [task_title(path, each) for path, each in kept.items() if each.pays is False and each.gain.mean]
    unclear = {task_title(path, each): each.gain.high for path, each in kept.items() if each.pays is None}
    sentences = []
    if losing:
        reason = "the constraints may need them" if result.constraints else "dropping them shows no clear saving"
        sentences.append(f"These tasks are not shown to pay, but {reason}: {some_of(losing)}.")
    if unclear:
        sentences.append(
            f"These tasks are not shown to pay: {some_of(list(unclear))}. Any gain from one of them is too small for"
            f" this run to see, and under {number(max(unclear.values()), 2)}."
        )
    return sentences


def _searched_again(result: Optimization) -> dict[str, float]:
    """The advised values that differ from `best`, by path, because they were searched again after a drop."""
    if not (result.advice and result.advice.drops):
        return {}
    given, changes = result.advice.given, result.advice.changes
    advised = {path: changes.get(path_with_names(given, path)) for path in result.best}
    return {
        path: value for path, value in advised.items() if value not in (None, result.best[path], result.typed[path])
    }


def _at_bounds(result: Optimization) -> list[str]:
    again = _searched_again(result)
    at_bound, best = [path for path in result.at_bound if path not in again], result.best | again
    variables = [profile.variable for profile in result.profiles if profile.variable.path in again]
    at_bound += [each.path for each in variables if is_at_bound(each, again[each.path])]
    # There cannot be fewer than one crew.
    widenable = [path for path in at_bound if not (re.search(_CREWS, path) and best[path] == 1)]
    idle = [path for path, benefit in result.tasks.items() if not benefit.pays]
    idle += result.advice.drops if result.advice else ()
    widenable = [path for path in widenable if not path.startswith(tuple(f"{task}." for task in idle))]
    if not widenable or result.never_maintain:
        return []
    bounds = listed([short_path(path) for path in widenable[:_MOST_NAMED]])
    return [f"The best is at a bound of {bounds}: a wider range may hold a better one."]


def _stays_broken(result: Optimization, advice: Advice) -> list[str]:
    """A warning if the advice may be cheap only because the units are down most of the time."""
    availability = advice.metrics[main_availability([advice.given])].mean
    if not availability < 0.5 or result.metric in HIGHER_IS_BETTER:
        return []
    return [
        f"Beware: its availability is only {number(availability, 3)}, and a unit that stays broken is cheap. Put a"
        " full price on downtime (costs.downtime_rate), or give a constraint such as availability>=0.9."
    ]
