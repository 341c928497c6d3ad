"""Precedence: which task supersedes which, when they fall due together."""

from collections.abc import Mapping, Sequence

from pmsim.model.policy.equivalents import Effects, is_minimal
from pmsim.model.policy.jobs import Maintenance, Replacement, Task
from pmsim.model.policy.triggers import Found, Nth


def turns_taken(task: Task, tasks: Sequence[Task]) -> list[Task]:
    """The tasks behind an `nth` task: the one whose turn it takes, the one whose turn that takes, and so on."""
    by_name = {each.name: each for each in tasks}
    taken = []
    while isinstance(task.when, Nth):
        task = by_name[task.when.task]
        taken.append(task)
    return taken


def superseding(tasks: Sequence[Task], effects: Effects) -> dict[str, set[str]]:
    """By each task's name, the names of the tasks that it supersedes. The relation has no cycle.

    A task that states no `supersedes` supersedes each earlier one that does no more than it does. The tasks whose turn
    it takes are left out.
    """
    relation = {task.name: set(task.supersedes or ()) for task in tasks}
    taken = {task.name: {each.name for each in turns_taken(task, tasks)} for task in tasks}
    for place, task in enumerate(tasks):
        relation[task.name] -= taken[task.name]
        if isinstance(task, Replacement):
            # Of replacements that are due together, the first listed is done.
            later = {each.name for each in tasks[place + 1 :] if task.name not in taken[each.name]}
            relation[task.name] |= later - taken[task.name]
        if task.supersedes is not None:
            continue
        for earlier in tasks[:place]:
            shares_turns = earlier.name in taken[task.name] or task.name in taken[earlier.name]
            overruled = leads_to(relation, earlier.name, task.name)
            if not shares_turns and not overruled and _does_as_much(task, earlier, effects):
                relation[task.name].add(earlier.name)
    return relation


def _does_as_much(task: Task, other: Task, effects: Effects) -> bool:
    """Whether `task` does at least as much as `other`, so that `other` need not be done beside it."""
    if isinstance(task, Replacement):
        return not isinstance(other, Replacement)
    if not (isinstance(task, Maintenance) and isinstance(other, Maintenance)):
        return False
    if isinstance(task.when, Found) or isinstance(other.when, Found):
        return False
    modes = effects.modes_of(other)
    if is_minimal(task.effect) or not modes <= effects.modes_of(task):
        return False
    return effects.is_perfect(task.effect, modes) or not effects.is_perfect(other.effect, modes)


def leads_to(relation: Mapping[str, set[str]], start: str, goal: str) -> bool:
    """Whether `start` supersedes `goal`, directly or through others."""
    reached: set[str] = set()
    frontier = set(relation[start])
    while frontier:
        reached |= frontier
        frontier = {name for each in frontier for name in relation[each]} - reached
    return goal in reached
