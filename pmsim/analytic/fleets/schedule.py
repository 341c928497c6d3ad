"""When a unit's tasks are done, if they take no time, failures do not move them and no major failure occurs.

The due times are worked out without the triggers' own `due`, so that they are a check on the simulator's scheduling.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from pmsim.analytic.assumptions import DoesNotApply, require
from pmsim.analytic.job_means import mean_cost
from pmsim.model.failure.intensities import Intensity
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import TOLERANCE, Real, maximum
from pmsim.model.policy.effects import Perfect
from pmsim.model.policy.jobs import Maintenance, Task
from pmsim.model.policy.precedence import leads_to, superseding
from pmsim.model.policy.triggers import AtAge, AtIntensity, AtReliability, AtTimes, Nth, Periodic
from pmsim.model.scenario import Scenario, effects_of

MOST_INTERVALS = 200_000


@dataclass(frozen=True)
class OperatingInterval:
    """The time from one task to the next. `task` is the one that ends it, and is `None` at the horizon."""

    start: float
    length: float
    since_new: float
    """The time since the unit was new, at the start."""
    wears: Sequence[Wear]
    """The wear of each failure mode at the start."""
    task: Task | None
    task_cost: Real


def require_fixed_schedule(scenario: Scenario, *, by_the_clock: bool) -> None:
    """The tasks must be predictable; `by_the_clock` also rules out triggers that watch the unit's condition."""
    triggers = (Periodic, AtTimes, Nth, *(() if by_the_clock else (AtAge, AtIntensity, AtReliability)))
    for path, task in scenario.jobs().items():
        if isinstance(task, Task):
            require(type(task.when) in triggers, f"{path}.when does not give a schedule that is fixed in advance")
            require(task.late == 0, f"{path} is done late")
        if isinstance(task, Maintenance):
            require("chance" not in task.effect.reads, f"{path}.effect is random, or Python code that may be")


class FixedSchedule:
    """Iterates over a unit's operating intervals, up to the horizon or to the end of the cycle."""

    def __init__(self, scenario: Scenario, baselines: Sequence[Intensity], initial_age: float) -> None:
        self._scenario, self._tasks = scenario, {task.name: task for task in scenario.tasks}
        self._roots = {task.name: task for task in scenario.tasks if not isinstance(task.when, Nth)}
        """The tasks that have a trigger of their own. An `nth` task takes turns from one of these."""
        self._wears = [Wear(baseline, initial_age) for baseline in baselines]
        self._now = self._new_since = 0.0
        self._turns: Counter[str] = Counter()
        self._done: Counter[str] = Counter()
        self._calendar: Counter[str] = Counter()
        self._hazard = dict.fromkeys(self._tasks, 0.0)
        self._supersedes = superseding(scenario.tasks, effects_of(scenario))
        self._waiting: list[Task] = []
        """The tasks that fell due at this instant, and are neither done nor superseded yet."""

    def __iter__(self) -> Iterator[OperatingInterval]:
        horizon = math.inf if isinstance(self._scenario.run.horizon, str) else self._scenario.run.horizon
        for _ in range(MOST_INTERVALS):
            begun = {self._chain(task)[-1].name for task in self._waiting}
            dues = {name: max(self._due(root), self._now) for name, root in self._roots.items() if name not in begun}
            start, wears = self._now, self._wears
            end = start if begun else min(dues.values(), default=math.inf)
            if end >= horizon * (1 - TOLERANCE):
                yield OperatingInterval(start, horizon - start, start - self._new_since, wears, None, 0.0)
                return
            due_roots = [self._roots[name] for name, due in dues.items() if due <= end * (1 + TOLERANCE)]
            task = self._choose([task for root in due_roots for task in self._tasks_taking_turn(root)])
            since_new = start - self._new_since
            yield OperatingInterval(start, end - start, since_new, wears, task, self._do(task, due_roots, end))
            if horizon == math.inf and not isinstance(task, Maintenance):
                return
        raise DoesNotApply(f"the schedule has over {MOST_INTERVALS:,} tasks, or never advances")

    def _chain(self, task: Task) -> list[Task]:
        """The task, the one whose turns it counts if it is an `nth` task, and so on down to a root."""
        return [task, *self._chain(self._tasks[task.when.task])] if isinstance(task.when, Nth) else [task]

    def _choose(self, arriving: list[Task]) -> Task:
        """The task to do now. Those that it supersedes are dropped, and the rest wait."""
        listed = list(self._tasks)
        due = [*self._waiting, *arriving]
        superseded = {name for task in due for name in self._supersedes[task.name]}
        waiting = {task.name for task in self._waiting}
        chosen = min(
            (task for task in due if task.name not in superseded),
            key=lambda task: (task.name not in waiting, listed.index(task.name)),
        )
        among_due = {task.name: self._supersedes[task.name] & {each.name for each in due} for task in due}
        self._waiting = [task for task in due if task is not chosen and not leads_to(among_due, chosen.name, task.name)]
        return chosen

    def _tasks_taking_turn(self, root: Task) -> list[Task]:
        """The tasks that are due at the next turn of `root`. An `nth` task displaces those whose turns it counts."""
        claims = []
        for chain in map(self._chain, self._tasks.values()):
            period = math.prod(link.when.n for link in chain if isinstance(link.when, Nth))
            if chain[-1] is root and (self._turns[root.name] + 1) % period == 0:
                claims.append(chain)
        displaced = {link.name for chain in claims for link in chain[1:]}
        return [chain[0] for chain in claims if chain[0].name not in displaced]

    def _mode_numbers(self, names: tuple[str, ...] | None) -> list[int]:
        return [index for index, mode in enumerate(self._scenario.modes) if names is None or mode.name in names]

    def _due(self, task: Task) -> float:
        when, turns = task.when, self._turns[task.name]
        if isinstance(when, Periodic):
            if when.count is not None and turns >= when.count:
                return math.inf
            first = when.interval if when.first is None else when.first
            if when.clock == "calendar":
                return first + self._calendar[task.name] * when.interval
            return self._new_since + first + turns * when.interval
        if isinstance(when, AtTimes):
            return self._new_since + when.times[turns] if turns < len(when.times) else math.inf
        assert isinstance(when, AtAge | AtIntensity | AtReliability)
        own = getattr(task, "modes", None) if isinstance(when, AtAge) else None
        wears = [self._wears[index] for index in self._mode_numbers(when.modes or own)]
        if isinstance(when, AtAge):
            return float(self._now + when.age - max(wear.age for wear in wears))
        if isinstance(when, AtIntensity):
            require(len(wears) == 1, "an at_intensity trigger watches several modes")
            return float(self._now + wears[0].time_to_intensity(when.level))
        left = -math.log(when.level) - self._hazard[task.name]
        bound = min(wear.span(left) for wear in wears)
        if len(wears) > 1:
            require(bound < math.inf, "an at_reliability trigger watches several modes that each stop failing")
            bound = brentq(lambda s: sum(wear.hazard(s) for wear in wears) - left, 0, bound * 1.001, xtol=1e-14 * bound)
        return float(self._now + bound)

    def _do(self, task: Task, due_roots: list[Task], time: float) -> Real:
        """Run on to `time`, do the task, and return its cost."""
        length, self._now = time - self._now, time
        for root in self._roots.values():
            if isinstance(root.when, AtReliability):
                self._hazard[root.name] += sum(
                    self._wears[i].hazard(length) for i in self._mode_numbers(root.when.modes)
                )
        for root in due_roots:
            self._turns[root.name] += 1
            self._calendar[root.name] += 1
            self._hazard[root.name] = 0.0
        since_new, count = time - self._new_since, self._done[task.name]
        self._wears = [
            Wear(w.baseline, w.age + length, w.multiplier, w.addition, w.uptime + length, since_new, count)
            for w in self._wears
        ]
        effect, names = (task.effect, task.modes) if isinstance(task, Maintenance) else (Perfect(), None)
        age = removed = 0.0
        for index in self._mode_numbers(names):
            before, self._wears[index] = self._wears[index], effect.apply(self._wears[index])
            age, removed = maximum(age, before.age), maximum(removed, before.age - self._wears[index].age)
        self._done[task.name] += 1
        if not isinstance(task, Maintenance):
            self._renew()
        return mean_cost(task, age=age, age_removed=removed, since_new=since_new)

    def _renew(self) -> None:
        """Restart the schedules for a new unit. Those by the calendar keep their dates."""
        for root in self._roots.values():
            if isinstance(when := root.when, Periodic) and self._due(root) == math.inf:
                first = when.interval if when.first is None else when.first
                upcoming = math.ceil((self._now * (1 - TOLERANCE) - first) / when.interval)
                self._calendar[root.name] = max(self._calendar[root.name], upcoming)
        self._waiting = [task for task in self._waiting if self._chain(task)[-1].when.outlives_replacement]
        self._new_since, self._turns, self._done = self._now, Counter(), Counter()
        self._hazard = dict.fromkeys(self._tasks, 0.0)
