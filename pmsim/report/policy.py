"""A policy in plain words."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from pmsim.errors import InputError, brief
from pmsim.model.formulas.formula import Written
from pmsim.model.policy.jobs import task_path
from pmsim.model.policy.triggers import (
    trigger_in_words,
)
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.spec import Spec
from pmsim.phrases import setting
from pmsim.report.document import Table
from pmsim.report.plain_names import plain_name, task_name

_MOST_IN_A_SENTENCE = 5
_IN_WORDS = re.compile(r"\.when(\.(interval|clock|first|count|times|age|level|n|task|inspection))?$")
"""The ends of the paths whose values `trigger_in_words` gives."""


def _tasks_in_words(scenario: Scenario) -> dict[str, str]:
    """Words that say when each task is done, by the task's path."""
    return {
        start + task_path(task): trigger_in_words(task.when, scenario.time_unit)
        + (f", only if {task.only_if.text}" if isinstance(task.only_if, Written) else "")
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
    """The changes between two policies in words, without the dropped tasks. It is empty if there are none."""
    old, new = _tasks_in_words(given), _tasks_in_words(advised)
    others = [f"{plain_name(path)} = {_value_text(value)}" for path, value in _other_changes(changes, new).items()]
    timings = [f"{task_name(path)} {words}" for path, words in new.items() if words != old.get(path)]
    if len(others) + len(timings) <= _MOST_IN_A_SENTENCE:
        return "; ".join([*timings, *others])
    named = others[: _MOST_IN_A_SENTENCE - 1]
    unnamed = len(others) + len(timings) - len(named)
    return "; ".join([*named, f"the {unnamed} {'other' if named else 'new'} settings in the plan"])
