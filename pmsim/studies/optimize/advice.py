"""What to do, what that saves and how sure it is, after a search."""

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.report.document import Advice
from pmsim.report.plain_names import plain_name
from pmsim.report.policy import changes_text, plan_table, tasks_in_words
from pmsim.results.numbers import listed, mean_of, setting, some_of, with_interval
from pmsim.studies.optimize.conclusions import task_title
from pmsim.studies.optimize.result import Optimization
from pmsim.studies.shared.advice import gain_error, gain_text, metric_words, see_warnings

_AS_GIVEN = "Every failure rate, time and price is taken as given; a stress test shows what happens if they are wrong."


def advice(result: Optimization) -> Advice | None:
    """There is none from a search that was interrupted, or that found nothing feasible."""
    given = result.given
    if given is None or not (result.feasible or result.never_maintain):
        return None
    if result.never_maintain:
        return _never_maintain(result)
    new, old = _in_words(result.scenario.with_values(result.typed), result), _in_words(given, result)
    changes, saving, current = changes_text(new, old), result.saving, result.current
    outcome = f"{metric_words(result.metric, given)} is {with_interval(result.objective)}"
    sureness = [_AS_GIVEN, *see_warnings(result.warnings)]
    if not changes:
        action, gain = (
            "Keep the present policy.",
            f"Nothing: no setting that was tried does better. As it is, {outcome}.",
        )
    elif not (saving and current and result.like_for_like):
        action, gain = f"Change to {changes}.", f"It cannot be set against the present policy. With it, {outcome}."
    elif saving.low <= 1e-7 * abs(current.mean) and not result.constraints:
        action = (
            f"Keep the present policy, unless you must stay within the ranges searched. The best there is {changes}."
        )
        gain = f"Nothing clear. With those settings, {outcome}, against {mean_of(current)} now."
    else:
        action = f"Change to {changes}."
        gain = f"It {gain_text(result.metric, given, saving, current, result.objective)}."
        sureness.insert(0, gain_error(saving))
    return Advice(
        " ".join([action, *_needless(result)]),
        " ".join([gain, *_limits_met(result)]),
        " ".join(sureness),
        plan_table(new, old, "At present"),
    )


def _never_maintain(result: Optimization) -> Advice:
    assert result.no_maintenance, "never maintaining won a comparison"
    now = f", against {mean_of(result.current)} now" if result.current else ""
    action = "Do no planned work: only repair what fails."
    if any(worth.pays for worth in result.tasks.values()):
        action = "Do less planned work. None at all does as well as this set of tasks, but some of them pay: see below."
    return Advice(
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
        try:
            value = scenario.value_at(path)
        except InputError:
            value = None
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
