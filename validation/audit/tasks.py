"""The tasks of a scenario: their settings, and which of them guard a hidden failure that has no price."""

from collections.abc import Mapping
from typing import Any

import pmsim
from validation.audit.draft import Table

Policy = Mapping[str, float | None]
"""By a task's path, its interval or age, or None to drop it."""


def _listed(section: Table, key: str) -> list[Table]:
    found: Any = section.get(key, [])
    return found if isinstance(found, list) else [found]


def _sections(tables: Table) -> dict[str, Table]:
    """By the start of its paths, each equipment, or else the scenario itself."""
    return {f"equipment.{each['name']}.": each for each in _listed(tables, "equipment")} or {"": tables}


def _tasks_of(start: str, section: Table) -> dict[str, Table]:
    named = {
        f"{start}{kind}.{task.get('name', default)}": task
        for kind, default in {"inspection": "inspection", "maintenance": "pm"}.items()
        for task in _listed(section, kind)
    }
    return named | {f"{start}replacement": task for task in _listed(section, "replacement")}


def tasks(tables: Table) -> dict[str, Table]:
    """Every task, by its path."""
    return {path: task for each in _sections(tables).items() for path, task in _tasks_of(*each).items()}


def setting_key(task: Table) -> str:
    return "age" if task["when"]["kind"] == "at_age" else "interval"


def setting(task: Table) -> float:
    return float(task["when"][setting_key(task)])


def with_policy(tables: Table, policy: Policy) -> Table:
    own = tasks(tables)
    values = {
        path if value is None else f"{path}.when.{setting_key(own[path])}": value for path, value in policy.items()
    }
    return pmsim.Scenario.from_dict(tables).with_values(values).to_dict()


def _in_system(tables: Table) -> set[str]:
    groups = [*_listed(tables, "system"), *_listed(tables, "group")]
    return {name for group in groups for name in group.get("series", group.get("parallel", []))}


def guards(tables: Table) -> list[str]:
    """The tasks that find or clear a hidden failure which costs nothing while it lies undetected."""
    costs, found = tables.get("costs", {}), []
    for start, section in _sections(tables).items():
        stops_system = section.get("name") in _in_system(tables)
        own_rate = section.get("downtime_rate", costs.get("downtime_rate"))
        if own_rate or (stops_system and costs.get("system_downtime_rate")):
            continue
        hidden = {mode["name"] for mode in _listed(section, "failure") if mode.get("hidden")}
        found += [path for path, task in _tasks_of(start, section).items() if hidden & set(task.get("modes", hidden))]
    return found


def loosened_guards(given: Table, advised: Table) -> list[str]:
    """What the advice does to each guard that it drops or does less often."""
    before, after, found = tasks(given), tasks(advised), []
    for path in guards(given):
        if path not in after:
            found.append(f"drops {path}")
        elif setting(after[path]) > setting(before[path]) * (1 + 1e-9):
            found.append(f"loosens {path} from {setting(before[path]):g} to {setting(after[path]):g}")
    return found


def describe(tables: Table) -> str:
    settings = [f"{path.removeprefix('equipment.')} {setting(task):.4g}" for path, task in tasks(tables).items()]
    return ", ".join(settings) or "no tasks"
