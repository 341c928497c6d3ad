"""Lists the changes that turn one scenario into another, and removes tasks from a scenario."""

from collections.abc import Collection, Iterator
from typing import Any

from pmsim.model.formulas.formula import Written
from pmsim.model.formulas.places import formulas_in
from pmsim.model.policy.jobs import Task, task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.spec import Spec
from pmsim.model.stress import Joint

_NAMED_LISTS = frozenset(
    {"equipment", "group", "shock", "crew", "part", "failure", "inspection", "maintenance", "replacement"}
)
_NOT_POLICY = frozenset({"name", "time_unit", "expected", "stress", "run.seed", "run.replications", "run.max_events"})


def tasks_by_path(scenario: Scenario) -> dict[str, Task]:
    return {
        prefix + task_path(task): task for prefix, section in sections_of(scenario).items() for task in section.tasks
    }


def difference(given: Scenario, other: Scenario) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The new value at each path where `other` differs, and the paths of the tasks that `other` lacks."""
    kept = tasks_by_path(other)
    drops = tuple(path for path in tasks_by_path(given) if path not in kept)
    changes = {path: value for path, value in _in_tables("", given, other) if path not in drops}
    return changes if changes or drops else _reordered(given, other), drops


def _reordered(given: Scenario, other: Scenario) -> dict[str, Any]:
    """The lists of tasks whose order differs. The order decides which task supersedes which."""
    theirs = sections_of(other)
    return {
        prefix + key: _as_written(other_tasks)
        for prefix, section in sections_of(given).items()
        for key, tasks, other_tasks in (
            ("maintenance", section.maintenance, theirs[prefix].maintenance),
            ("replacement", section.replacements, theirs[prefix].replacements),
        )
        if [task.name for task in tasks] != [task.name for task in other_tasks]
    }


def _in_tables(prefix: str, old: Spec, new: Spec) -> Iterator[tuple[str, Any]]:
    for key in type(old).model_fields:
        before, after = getattr(old, key), getattr(new, key)
        if _is_unchanged(before, after) or prefix + key in _NOT_POLICY or key == "guessed":
            continue
        if key in _NAMED_LISTS and isinstance(before, tuple) and isinstance(after, tuple):
            yield from _in_lists(f"{prefix}{key}.", before, after)
        elif key == "variables":
            for name in (name for name in before | after if not _is_unchanged(before.get(name), after.get(name))):
                yield f"{prefix}variables.{name}", _as_written(after.get(name))
        else:
            yield from _in_values(prefix + key, before, after)


def _is_unchanged(old: Any, new: Any) -> bool:
    """A formula counts by its text. If only its value differs, the change is that of a variable."""
    return bool(old == new or (formulas_in((old, new)) and _as_written(old) == _as_written(new)))


def _in_lists(prefix: str, old: tuple[Any, ...], new: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    before, after = ({entry.name: entry for entry in entries} for entries in (old, new))
    for name in before | after:
        if name in before:
            yield from _in_values(prefix + name, before[name], after.get(name))
        else:
            yield prefix + name, {"name": name, **after[name].to_dict()}


def _in_values(path: str, old: Any, new: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(old, Spec) and type(old) is type(new):
        yield from _in_tables(f"{path}.", old, new)
    else:
        yield path, _as_written(new)


def _as_written(value: Any) -> Any:
    """A value in the plain form that a scenario file would give it."""
    if isinstance(value, Written):
        return value.as_data()
    if isinstance(value, dict):
        return {key: _as_written(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_as_written(item) for item in value]
    return value.to_dict() if isinstance(value, Spec) else value


def without_tasks(scenario: Scenario, paths: Collection[str]) -> Scenario:
    """The scenario without these tasks, and without any mention of them in other tasks or in `[stress]`."""
    values: dict[str, Any] = {}
    for prefix, section in sections_of(scenario).items():
        gone = {task.name for task in section.tasks if prefix + task_path(task) in paths}
        for task in section.tasks:
            if task.name not in gone and gone.intersection(task.supersedes or ()):
                kept = [name for name in task.supersedes or () if name not in gone]
                values[f"{prefix}{task_path(task)}.supersedes"] = kept
    inside, stress = tuple(f"{path}." for path in paths), scenario.stress
    joints = [kept_joint for joint in stress.joints if (kept_joint := _marginal(joint, inside))]
    values["stress"] = stress.replace(
        inputs={path: doubt for path, doubt in stress.inputs.items() if not path.startswith(inside)},
        decisions={path: bounds for path, bounds in stress.decisions.items() if not path.startswith(inside)},
        break_even=[path for path in stress.break_even if not path.startswith(inside)],
        joint=stress.joint if tuple(joints) == stress.joints else joints or None,
    )
    return scenario.with_values(values | dict.fromkeys(paths))


def _marginal(joint: Joint, left_out: tuple[str, ...]) -> Joint | None:
    """The joint distribution without the inputs whose paths start with a prefix in `left_out`."""
    kept = [place for place, path in enumerate(joint.paths) if not path.startswith(left_out)]
    if not kept:
        return None
    return Joint(
        paths=tuple(joint.paths[place] for place in kept),
        scales=tuple(joint.scales[place] for place in kept),
        covariance=tuple(tuple(joint.covariance[row][column] for column in kept) for row in kept),
    )
