"""A policy in plain words."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pmsim.errors import InputError, brief
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import (
    AfterFailures,
    AtAge,
    AtFailure,
    AtIntensity,
    AtReliability,
    AtTimes,
    Found,
    Nth,
    Periodic,
    Trigger,
)
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.spec import Spec
from pmsim.report.document import Table
from pmsim.report.plain_names import plain_name, task_name
from pmsim.results.numbers import counted, listed, ordinal, setting

_MOST_IN_A_SENTENCE = 5
_IN_WORDS = re.compile(r"\.when(\.(interval|clock|first|count|times|age|level|n|task|inspection))?$")
"""The ends of the paths whose values `when_text` gives."""
_CLOCKS = {"since_new": "", "calendar": " by the calendar", "since_last": " after the last", "operating": " of running"}


def _time(value: float, unit: str) -> str:
    """With all its digits, since cost may jump close by."""
    return f"{value:,} {unit}".replace(".0 ", " ").strip()


def when_text(trigger: Trigger, unit: str) -> str:
    """Such as "every 540 h of running". `unit` is that of time."""
    match trigger if trigger.built_in() else None:
        case Periodic(interval=interval, clock=clock, first=first, count=count):
            start = "" if first is None else f", first at {_time(first, unit)}"
            most = "" if count is None else f", at most {counted(count, 'time')}"
            return f"every {_time(interval, unit)}{_CLOCKS[clock]}{start}{most}"
        case AtTimes(times=times):
            return f"at {listed([_time(time, unit) for time in times])}" if times else "never"
        case AtAge(age=age):
            return f"at an age of {_time(age, unit)}"
        case AtIntensity(level=level):
            return f"when the failure rate reaches {setting(level)}"
        case AtReliability(level=level):
            return f"when reliability since the last falls to {setting(level)}"
        case AfterFailures(n=n):
            return f"after {_every(n)} failure"
        case AtFailure(n=n):
            return f"in place of the repair of the {ordinal(n)} failure"
        case Nth(task=task, n=n):
            return f"in place of {_every(n)} {task}"
        case Found(inspection=inspection, level=level, age=age):
            findings = [f"wear of {setting(level)}"] if level else []
            findings += [f"an age of {_time(age, unit)}"] if age else []
            return f"when {inspection} finds {' or '.join(findings) or 'a defect'}"
    return f"as {type(trigger).__name__} decides"


def _every(n: int) -> str:
    return "every" if n == 1 else f"every {ordinal(n)}"


def _tasks_in_words(scenario: Scenario) -> dict[str, str]:
    """By a task's path, when it is done."""
    return {
        start + task_path(task): when_text(task.when, scenario.time_unit)
        for start, section in sections_of(scenario).items()
        for task in section.tasks
    }


def _other_changes(changes: Mapping[str, Any], tasks: Collection[str]) -> dict[str, Any]:
    """The changes that the words for these tasks do not show."""
    return {path: value for path, value in changes.items() if _IN_WORDS.sub("", path) not in tasks}


def _value_text(value: object) -> str:
    if isinstance(value, Spec):
        value = value.to_dict()
    return setting(value) if isinstance(value, int | float | None) and not isinstance(value, bool) else brief(value)


def _value_at(scenario: Scenario, path: str) -> object:
    try:
        return scenario.value_at(path)
    except InputError:
        return None


def plan_table(given: Scenario, advised: Scenario, changes: Mapping[str, Any]) -> Table:
    """Two policies in words, side by side. `changes` has, by path, the values in which they differ."""
    old, new = _tasks_in_words(given), _tasks_in_words(advised)
    rows = [
        [
            task_name(path),
            new.get(path, "never"),
            "the same" if old.get(path) == new.get(path) else old.get(path, "never"),
        ]
        for path in old | new
    ]
    rows += [
        [plain_name(path), _value_text(value), _value_text(_value_at(given, path))]
        for path, value in _other_changes(changes, new).items()
    ]
    return Table("The plan", ["", "Advised", "As given"], rows, (0, 1, 2))


def changes_text(given: Scenario, advised: Scenario, changes: Mapping[str, Any]) -> str:
    """What is different, but for the tasks that are dropped. Empty if nothing is."""
    old, new = _tasks_in_words(given), _tasks_in_words(advised)
    others = [f"{plain_name(path)} = {_value_text(value)}" for path, value in _other_changes(changes, new).items()]
    timings = [f"{task_name(path)} {words}" for path, words in new.items() if words != old.get(path)]
    if len(others) + len(timings) <= _MOST_IN_A_SENTENCE:
        return "; ".join([*timings, *others])
    named = others[: _MOST_IN_A_SENTENCE - 1]
    unnamed = len(others) + len(timings) - len(named)
    return "; ".join([*named, f"the {unnamed} {'other' if named else 'new'} settings in the plan"])
