"""What to do, what that saves and how sure it is, after a search."""

from pmsim.model.scenario import Scenario
from pmsim.report.document import AdviceText
from pmsim.report.plain_names import plain_name
from pmsim.report.policy import changes_text, plan_table, tasks_in_words
from pmsim.results.numbers import listed, mean_of, setting, some_of, with_interval
from pmsim.studies.optimize.conclusions import task_title
from pmsim.studies.optimize.result import Optimization
from pmsim.studies.shared.advice_text import gain_error, gain_text, is_more_than_noise, metric_words, see_warnings
from pmsim.studies.shared.settings import value_or_none

_AS_GIVEN = "Every failure rate, time and price is taken as given; a stress test shows what happens if they are wrong."


def advice(result: Optimization) -> AdviceText | None:
    """There is none from a search that was interrupted, or that found nothing feasible."""
    given = result.given
    if given is None or not (result.feasible or result.never_maintain):
        return None
    if result.ignores_safety:
        return AdviceText(
            "Do not act on this search. First say how often the system may fail on demand, and search again.",
            "Not known. Fewer tests always cost less, because nothing here counts the harm that they prevent.",
            " ".join(see_warnings(result.warnings)),
        )
    if result.never_maintain:
        return _never_maintain(result)
    new, old = _in_words(result.scenario.with_values(result.typed), result), _in_words(given, result)
    action, gain = _action_and_gain(result, changes_text(new, old))
    error = [gain_error(result.saving)] if result.saving and result.like_for_like and new != old else []
    return AdviceText(
        " ".join([action, *_needless(result)]),
        " ".join([gain, *_limits_met(result)]),
        " ".join([*error, _AS_GIVEN, *see_warnings(result.warnings)]),
        plan_table(new, old, "As given"),
    )


def _action_and_gain(result: Optimization, changes: str) -> tuple[str, str]:
    saving, current, change = result.saving, result.current, f"Change to {changes}."
    outcome = f"{metric_words(result.metric, result.scenario)} is {with_interval(result.objective)}"
    if not changes:
        return "Keep the policy as given.", f"Nothing: no setting that was tried does better. As it is, {outcome}."
    if not (saving and current and result.like_for_like):
        return change, f"It cannot be set against the policy as given. With it, {outcome}."
    is_clear = is_more_than_noise(saving, current)
    # A constraint may call for a change that costs more.
    if is_clear and (saving.mean > 0 or result.constraints):
        return change, f"It {gain_text(result.metric, result.scenario, saving, current, result.objective)}."
    gain = f"Nothing clear. With those settings, {outcome}, against {mean_of(current)} as given."
    if result.constraints:
        return change, gain
    return f"Keep the policy as given. The best in the ranges searched is not clearly better: {changes}.", gain


def _never_maintain(result: Optimization) -> AdviceText:
    assert result.no_maintenance, "never maintaining won a comparison"
    now = f", against {mean_of(result.current)} as given" if result.current else ""
    action = "Do no planned work: only repair what fails."
    if any(worth.pays for worth in result.tasks.values()):
        action = "Do less planned work. None at all does as well as this set of tasks, but some of them pay: see below."
    return AdviceText(
        action,
        f"With none, {metric_words(result.metric, result.scenario)} is {with_interval(result.no_maintenance)}{now}.",
        " ".join(["No setting that was tried is clearly better.", _AS_GIVEN, *see_warnings(result.warnings)]),
    )


def _in_words(scenario: Scenario, result: Optimization) -> dict[str, str]:
    """The tasks, and the other settings that were searched."""
    words = tasks_in_words(scenario)
    for path in result.best:
        if path.endswith((".when.interval", ".when.age", ".when.level", ".when.n", ".when.count", ".when.first")):
            continue
        value = value_or_none(scenario, path)
        words[plain_name(path)] = setting(value) if isinstance(value, int | float | None) else "as in the scenario"
    return words


def _needless(result: Optimization) -> list[str]:
    losing = [task_title(path, worth) for path, worth in result.tasks.items() if worth.pays is False]
    return [f"Then drop what does not pay: {some_of(losing)}."] if losing and not result.constraints else []


def _limits_met(result: Optimization) -> list[str]:
    limits = [
        text.replace("_", " ").replace(">=", " at least ").replace("<=", " at most ") for text in result.constraints
    ]
    return [f"It keeps {listed(limits)}."] if limits else []
