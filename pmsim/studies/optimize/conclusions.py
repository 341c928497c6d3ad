"""The answer of `optimize`, in words."""

from __future__ import annotations

import re

from pmsim.report.document import settings_text, short_path
from pmsim.report.plain_names import task_name
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.numbers import listed, number, percent, plus_minus, some_of, with_interval
from pmsim.studies.optimize.result import Optimization, Worth
from pmsim.studies.shared.advice_text import is_more_than_noise

_MOST_NAMED = 8
_CREWS = r"^(fleet\.crews|crew\..*\.count)$"


def conclusion(result: Optimization) -> list[str]:
    if result.partial:
        meets = "" if result.feasible else ", which does not meet the constraints"
        objective = f"{result.metric} {with_interval(result.objective)}"
        return [f"The best so far is {settings_text(result.typed)}, with {objective}{meets}.", *result.warnings]
    return [*_findings(result), *_idle_tasks(result), *result.warnings]


def task_title(path: str, worth: Worth) -> str:
    followers = [task_name(follower) for follower in worth.followers]
    return f"{task_name(path)}, with {listed(followers)}" if followers else task_name(path)


def _idle_tasks(result: Optimization) -> list[str]:
    if result.never_maintain:
        paying = [task_title(path, worth) for path, worth in result.tasks.items() if worth.pays]
        advice = f"Some tasks do pay beside the others: {some_of(paying)}. Remove the rest, and search again."
        return [advice] if paying else []
    losing = [task_title(path, worth) for path, worth in result.tasks.items() if worth.pays is False]
    unclear = {task_title(path, worth): worth.gain.high for path, worth in result.tasks.items() if worth.pays is None}
    sentences = []
    if losing and result.constraints:
        sentences.append(f"These do not pay, though the constraints may need them: {some_of(losing)}.")
    elif losing:
        sentences.append(f"Drop what does not pay, even at its best setting: {some_of(losing)}.")
    if unclear:
        sentences.append(
            f"Not shown to pay: {some_of(list(unclear))}. Any gain from one such task is too small for this run to"
            f" see, and under {number(max(unclear.values()), 2)}."
        )
    return sentences


def _findings(result: Optimization) -> list[str]:
    settings = settings_text(result.typed) if len(result.typed) <= _MOST_NAMED else "the one under Settings"
    best = f"{settings}, with {result.metric} {with_interval(result.objective)}"
    if result.never_maintain and result.no_maintenance:
        return [
            f"Never maintain: with no planned work, {result.metric} is {with_interval(result.no_maintenance)}.",
            "No setting in the range is clearly better. The"
            f" {'best' if result.feasible else 'nearest to feasible'} is {best}.",
        ]
    if not result.feasible:
        reached = ", ".join(
            f"{with_interval(estimate)} against {text}" for text, estimate in result.constraints.items()
        )
        verdict = "No setting in the range is feasible."
        if result.undecided:
            verdict = "No setting in the range is shown to be feasible, though more replications may show one."
        return [f"{verdict} The nearest comes to {reached}.", f"That is {best}."]
    sentences = [f"The best setting is {best}.", *_gain(result)]
    # There cannot be fewer than one crew.
    widenable = [path for path in result.at_bound if not (re.search(_CREWS, path) and result.best[path] == 1)]
    idle = tuple(f"{path}." for path, worth in result.tasks.items() if not worth.pays)
    widenable = [path for path in widenable if not path.startswith(idle)]
    if widenable:
        bounds = listed([short_path(path) for path in widenable[:_MOST_NAMED]])
        sentences.append(f"The best is at a bound of {bounds}: a wider range may hold a better one.")
    if result.availability.mean < 0.5 and result.metric not in HIGHER_IS_BETTER:
        sentences.append(
            f"Beware: its availability is only {number(result.availability.mean, 3)}, and a unit that stays broken"
            " is cheap. Give costs.downtime_rate, or a constraint such as availability>=0.9."
        )
    return sentences


def _gain(result: Optimization) -> list[str]:
    current, saving = result.current, result.saving
    if not (current and saving and current.mean and result.like_for_like):
        return []
    if not is_more_than_noise(saving, current):
        return [] if result.constraints else ["That is no clear gain over the scenario as given."]
    share = percent(abs(saving.mean / current.mean), 2)
    if saving.mean > 0:
        return [f"That is better than the scenario as given by {plus_minus(saving)}, or {share}."]
    reason = "the constraints or the range" if result.constraints else "the range"
    return [f"That is {share} worse than the scenario as given, which may lie outside {reason}."]
