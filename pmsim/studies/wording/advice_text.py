"""Writes a study's advice as sentences, which the terminal and the page share."""

from collections.abc import Sequence

from pmsim.model.scenario import Scenario
from pmsim.phrases import listed, some_of
from pmsim.report.document import AdviceText, over
from pmsim.report.plain_names import mode_name, task_name
from pmsim.report.policy import changes_text, plan_table
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER, METRICS
from pmsim.results.numbers import interval_of, mean_of, percent, plus_minus, with_interval
from pmsim.studies.evaluation.advice import Advice, PairedRun, guessed_tasks, is_clear_gain
from pmsim.studies.evaluation.changes import difference
from pmsim.studies.evaluation.comparability import CVAR, is_total
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, held_tasks

INPUTS_AS_GIVEN = (
    "Every failure rate, time and price is taken as given; a stress test shows what happens if they are wrong."
)
_WORDS = {CVAR: "mean of the worst 5% of costs", "pfd_avg": "chance of failure on demand", "pfh": "PFH"}


def advice_text(
    advice: Advice, *, names_scenarios: bool = False, saving: Sequence[str] = (), sureness: Sequence[str] = ()
) -> AdviceText:
    """The advice in three parts: the action, its outcome, and how sure that is.

    With `names_scenarios`, the action names the scenario to choose. A study adds its own sentences in `saving` and
    `sureness`.
    """
    keeps = advice.keeps_policy
    error = [gain_error(advice.saving)] if advice.saving and advice.like_for_like and not keeps else []
    outcome = _outcome_if_kept(advice, names_scenarios) if keeps else _outcome_if_changed(advice)
    harm = [_harm_text(advice.harm)] if advice.harm else []
    return AdviceText(
        " ".join([*_action(advice, names_scenarios), *held_tasks_text(_untouched(advice))]),
        " ".join([*outcome, *_limits_met(advice), *_broken(advice), *harm, *saving]),
        " ".join([*error, *sureness]),
        None if keeps else plan_table(advice.given, advice.scenario, advice.changes),
    )


def _action(advice: Advice, names_scenarios: bool) -> list[str]:
    if advice.keeps_policy:
        return [f"Keep the policy as given, '{advice.given.name}'." if names_scenarios else "Keep the policy as given."]
    sentences = [f"Choose '{advice.scenario.name}'."] if names_scenarios else []
    if changes := changes_text(advice.given, advice.scenario, advice.changes):
        sentences.append(f"Change to the following: {changes}.")
    if advice.drops and not advice.scenario.tasks:
        sentences.append("Do no planned work: only repair what fails.")
    elif advice.drops:
        sentences.append(f"Drop {_tasks(advice.drops)}.")
    return sentences


def _tasks(paths: Sequence[str]) -> str:
    return some_of([task_name(path) for path in paths])


def _limit_text(limit: Constraint) -> str:
    return (
        str(limit).replace("pfd_avg", "PFDavg").replace("_", " ").replace(">=", " at least ").replace("<=", " at most ")
    )


def _broken(advice: Advice) -> list[str]:
    return [
        f"The policy as given {'is not shown to meet' if limit.may_hold(value) else 'breaks'} the constraint of"
        f" {_limit_text(limit)}: it has {with_interval(value)}."
        for limit, value in advice.broken.items()
    ]


def _limits_met(advice: Advice) -> list[str]:
    return [f"It keeps {listed([_limit_text(limit) for limit in advice.constraints])}."] if advice.constraints else []


def _untouched(advice: Advice) -> list[UnpricedFailure]:
    """The unpriced failures whose tasks the advice leaves unchanged. An advised alternative may tighten the others."""
    touched = [f"{path}." for path in (*advice.changes, *advice.drops)]
    return [
        failure
        for failure in advice.unpriced
        if not any(path.startswith(f"{task}.") for task in failure.tasks for path in touched)
    ]


def held_tasks_text(unpriced: Sequence[UnpricedFailure]) -> list[str]:
    """Sentences that say why some tasks were held as they are, and how to have them optimised too."""
    if not unpriced:
        return []
    tasks, first = held_tasks(unpriced), unpriced[0]
    they = "it finds or clears" if len(tasks) == 1 else "they find or clear"
    what = "a hidden failure" if len(unpriced) == 1 else "hidden failures"
    if names := [name for failure in unpriced if (name := mode_name(failure.mode))]:
        what += f" ({some_of(names)})"
    return [
        f"Leave {_tasks(tasks)} as given: {they} {what} on which this study puts no price and no limit.",
        f"To count that risk, minimise the cost with a price such as {first.price}, or optimize with a constraint such"
        f" as '{first.limit}'.",
    ]


def _outcome_if_changed(advice: Advice) -> list[str]:
    saving, current, after = advice.saving, advice.current, advice.objective
    outcome = f"{metric_words(advice.metric, advice.scenario)} is {with_interval(after)}"
    if not (saving and current and advice.like_for_like):
        scope = "the two differ in their horizon, their number of units or their discount rate"
        reason = scope if saving and current else "the policy as given cannot be evaluated"
        return [f"With it, {outcome}. No saving is stated, because {reason}."]
    if is_more_than_noise(saving, current):
        gain = f"It {gain_text(advice.metric, advice.scenario, saving, current, after)}."
    else:
        gain = f"With it, {outcome}, which is not clearly different from {mean_of(current)} as given."
    return [gain, *guessed_baseline_warning(advice.given)]


def _outcome_if_kept(advice: Advice, names_scenarios: bool) -> list[str]:
    outcome = f"As it is, {metric_words(advice.metric, advice.given)} is {with_interval(advice.objective)}."
    sentences = [outcome, *([_why_rejected(advice.rejected, advice, names_scenarios)] if advice.rejected else [])]
    if guesses := guessed_tasks(advice.given):
        sentences.append(f"That policy has {_tasks(guesses)}, which fit guessed and did not take from the log.")
    return sentences


def _why_rejected(run: PairedRun, advice: Advice, names_scenarios: bool) -> str:
    changes, drops = difference(run.given, run.proposed)
    steps = [changes_text(run.given, run.proposed, changes), f"without {_tasks(drops)}" if drops else ""]
    what = (
        f"'{run.proposed.name}'" if names_scenarios else f"The best that was found ({'; '.join(filter(None, steps))})"
    )
    if any(limit.shortfall(run.after[limit.metric]) for limit in advice.constraints):
        return f"{what} is not shown to meet the constraints."
    if run.harm:
        return f"{what} is not advised. {_harm_text(run.harm)} Give it a downtime_rate or a constraint."
    assert run.saving, "a proposal is accepted if the given scenario cannot be run"
    if run.saving.mean < 0 and is_more_than_noise(run.saving, advice.objective):
        return f"{what} is worse, by {plus_minus(run.saving.negated())}."
    fresh = " on fresh random numbers" if run.saving.se else ""
    return f"{what} is not clearly better: it saves {plus_minus(run.saving)}{fresh}."


def _harm_text(harm: str) -> str:
    return f"With it, {harm}, and this study puts no price and no limit on a hidden failure there."


def guessed_baseline_warning(baseline: Scenario) -> list[str]:
    """A warning to follow a saving that is measured against a task that `fit` guessed."""
    guesses = guessed_tasks(baseline)
    if not guesses:
        return []
    return [
        f"That difference is against a guess, not against today's practice: fit guessed {_tasks(guesses)} in"
        f" '{baseline.name}', and did not take that schedule from the log."
    ]


def metric_words(metric: str, scenario: Scenario) -> str:
    """A metric as a phrase, such as "the cost over 20,000 h"."""
    if metric == "cost_rate":
        return f"the cost per {scenario.time_unit or 'unit of time'}"
    words = _WORDS.get(metric, metric.replace("_", " "))
    if metric in METRICS and METRICS[metric].dimension == "count" and is_total(metric):
        words = f"number of {words}"
    return f"the {words} {over(scenario)}" if is_total(metric) else f"the {words}"


def is_more_than_noise(change: Estimate, whole: Estimate) -> bool:
    """Whether a change clearly differs from zero, in either direction."""
    return is_clear_gain(change, whole) or is_clear_gain(change.negated(), whole)


def gain_text(metric: str, scenario: Scenario, gain: Estimate, before: Estimate, after: Estimate) -> str:
    """A gain as a phrase, such as "lowers the cost by 5, or 10%, to 45". A negative `gain` is a loss."""
    verb = "raises" if (gain.mean > 0) == (metric in HIGHER_IS_BETTER) else "lowers"
    size = gain if gain.mean > 0 else gain.negated()
    share = f", or {percent(size.mean / abs(before.mean), 2)}," if before.mean else ""
    return f"{verb} {metric_words(metric, scenario)} by {plus_minus(size)}{share} to {with_interval(after)}"


def gain_error(gain: Estimate) -> str:
    """A sentence that gives the confidence interval of a gain or a loss."""
    if not gain.se:
        return "The difference has no sampling error."
    size = gain.negated() if gain.high < 0 else gain
    return f"On fresh random numbers the difference is {interval_of(size)}, with 95% confidence."


def see_warnings(warnings: Sequence[str]) -> list[str]:
    if not warnings:
        return []
    return [f"Before you act, read the {'warning' if len(warnings) == 1 else 'warnings'} under Findings."]
