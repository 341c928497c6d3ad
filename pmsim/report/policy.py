"""A policy in plain words."""

from collections.abc import Mapping

from pmsim.model.jobs import task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.triggers import (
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
from pmsim.report.document import Table
from pmsim.report.plain_names import task_name
from pmsim.results.numbers import counted, listed, ordinal, setting

_MOST_IN_A_SENTENCE = 3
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


def tasks_in_words(scenario: Scenario) -> dict[str, str]:
    """By a task's plain name, when it is done."""
    return {
        task_name(start + task_path(task)): when_text(task.when, scenario.time_unit)
        for start, section in sections_of(scenario).items()
        for task in section.tasks
    }


def plan_table(new: Mapping[str, str], old: Mapping[str, str], old_title: str) -> Table | None:
    """Two policies in words, side by side."""
    rows = []
    for name in {**new, **old}:
        before = "the same" if old.get(name) == new.get(name) else old.get(name, "never")
        rows.append([name, new.get(name, "never"), before])
    return Table("The plan", ["", "Advised", old_title], rows, (0, 1, 2)) if rows else None


def changes_text(new: Mapping[str, str], old: Mapping[str, str]) -> str:
    """What is different, or if that is much, where to find it. Empty if nothing is."""
    changes = [f"{name} {new.get(name, 'never')}" for name in {**new, **old} if new.get(name) != old.get(name)]
    return (
        "; ".join(changes)
        if len(changes) <= _MOST_IN_A_SENTENCE
        else f"the plan below, with its {len(changes)} changes"
    )
