"""Precedence: which of the tasks that are due together are done.

A set of tasks is a whole number with one bit for each task. The first listed task has the lowest bit.
"""

from functools import cache

from pmsim.model.policy.precedence import superseding, turns_taken
from pmsim.model.scenario import Scenario, effects_of


class Precedence:
    """The precedence among one equipment's tasks. `to_do` and `settled_by` are cached forms of the private methods."""

    def __init__(self, scenario: Scenario) -> None:
        tasks = scenario.tasks
        self.bits = {task.name: 1 << place for place, task in enumerate(tasks)}
        relation = superseding(tasks, effects_of(scenario))
        self._supersedes = {self.bits[name]: sum(map(self.bits.__getitem__, relation[name])) for name in relation}
        self._takes_turn_of = {
            self.bits[task.name]: sum(self.bits[each.name] for each in turns_taken(task, tasks)) for task in tasks
        }
        self._if_down = {self.bits[task.name]: task.if_down for task in tasks}
        self.to_do = cache(self._to_do)
        self.settled_by = cache(self._settled_by)

    def _to_do(self, due: int) -> int:
        """The tasks in `due` that no other supersedes."""
        candidates = due & ~_union(self._takes_turn_of, due)
        return candidates & ~_union(self._supersedes, candidates)

    def _settled_by(self, task: int, due: int) -> int:
        """The tasks whose turn is over once `task` is raised.

        They are `task`, the due tasks that it supersedes directly or through others, and those whose turn any of these
        takes.
        """
        candidates = due & ~_union(self._takes_turn_of, due)
        settled = task
        while more := _union(self._supersedes, settled) & candidates & ~settled:
            settled |= more
        return settled | (_union(self._takes_turn_of, settled) & due)

    def if_down(self, turn: int) -> str:
        """The `if_down` of a turn with these tasks: it preempts if any task to be done does, and skips if all do."""
        rules = {rule for bit, rule in self._if_down.items() if bit & self.to_do(turn)}
        if "preempt" in rules:
            return "preempt"
        return "skip" if rules == {"skip"} else "defer"


def _union(sets: dict[int, int], tasks: int) -> int:
    """The union of the `sets` of each task in `tasks`."""
    total = 0
    for bit, members in sets.items():
        if tasks & bit:
            total |= members
    return total
