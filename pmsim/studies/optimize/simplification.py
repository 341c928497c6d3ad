"""Simplifies the best settings into a proposal, by dropping tasks that do not pay and undoing needless changes.

Both are done one at a time, each against what is left. Two tasks that cover for each other would each seem needless.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from pmsim.errors import InputError
from pmsim.model.policy.jobs import Replacement, Task, task_path
from pmsim.model.scenario import Scenario, sections_of
from pmsim.studies.evaluation.advice import PairedRun, is_clear_gain, run_pairs
from pmsim.studies.evaluation.changes import tasks_by_path, without_tasks
from pmsim.studies.evaluation.constraints import Constraint, meets
from pmsim.studies.evaluation.end_of_horizon import renewals_past_horizon
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.evaluation.unpriced_failures import leader_of
from pmsim.studies.optimize.result import TaskBenefit
from pmsim.studies.search.screening import within_budget
from pmsim.studies.search.variables import path_with_names, value_or_none

_NEGLIGIBLE = 0.002
"""A gain below this share of the objective does not justify a change, unless the run clearly shows it."""
_ROUNDING = 1e-9


class Simplifier:
    """Simplifies a `scenario`, which starts as the given one with the best `values`."""

    def __init__(
        self,
        given: Scenario,
        values: Mapping[str, float],
        evaluator: Evaluator,
        constraints: Sequence[Constraint],
        held: Collection[str],
    ) -> None:
        self._given, self._evaluator, self._constraints, self._held = given, evaluator, constraints, held
        self._values = {
            path_with_names(given, path): value for path, value in values.items() if value != value_or_none(given, path)
        }
        self._dropped: list[str] = []
        self.scenario = given.with_values(self._values)
        self.benefits: dict[str, TaskBenefit] = {}
        """The benefit of each task, by path. That of a dropped task is from the moment when it was dropped."""

    def drop_tasks(self, *, is_feasible: bool) -> bool:
        """Drop the task that loses most, evaluate the rest again, and repeat. Returns whether the constraints hold."""
        while True:
            runs = self._runs_without(list(tasks_by_path(self.scenario)))
            self.benefits |= {path: self._benefit(path, run) for path, run in runs.items()}
            losing = [path for path, run in runs.items() if self._is_better_without(path, run, is_feasible)]
            if not losing:
                return is_feasible
            first, *others = sorted(losing, key=lambda path: (self.benefits[path].gain.mean, path))
            self._drop([first, *self.benefits[first].followers])
            is_feasible = True
            for path in others:
                run = self._runs_without([path]).get(path) if path not in self._dropped else None
                if run and self._is_better_without(path, run, is_feasible):
                    self.benefits[path] = self._benefit(path, run)
                    self._drop([path, *self.benefits[path].followers])

    def drop_all_tasks(self, *, is_feasible: bool) -> bool:
        """Drop all the tasks that are not held, if that is clearly better. Returns whether the constraints hold.

        Tasks that share a stop may each pay beside the others, although together they do not pay for the stop.
        """
        paths = [path for path in tasks_by_path(self.scenario) if path not in self._held]
        if len(paths) < 2:
            return is_feasible
        with suppress(InputError):
            bare = without_tasks(self.scenario, paths)
            (run,) = run_pairs([(bare, self.scenario)], within_budget(self._evaluator, bare, self.scenario))
            if run and meets(self._constraints, run.before) and (_is_clearly_worse(run) or not is_feasible):
                self._drop(paths)
                return True
        return is_feasible

    @property
    def dropped(self) -> tuple[str, ...]:
        return tuple(self._dropped)

    def adopt(self, values: Mapping[str, float]) -> bool:
        """Take other values for the tasks that are left, if they are clearly better. Returns whether they are."""
        (run,) = run_pairs([(self.scenario, self.scenario.with_values(values))], self._evaluator)
        if not (run and run.shows_a_saving):
            return False
        self.scenario = run.proposed
        merged = {**self._values, **values}
        self._values = {path: value for path, value in merged.items() if value != value_or_none(self._given, path)}
        return True

    def undo_needless_changes(self) -> None:
        """Restore each value whose change gains nothing, for as long as the restored changes together gain nothing."""
        dropped = tuple(f"{path}." for path in self._dropped)
        paths = [path for path in self._values if not path.startswith(dropped)]
        if len(paths) + bool(dropped) < 2:
            return
        best, runs = self.scenario, self._runs_undoing(paths, self.scenario)
        gains = {path: run.saving.mean for path, run in runs.items() if run.saving and self._gains_nothing(run)}
        for place, path in enumerate(sorted(gains, key=lambda path: (gains[path], path))):
            run = self._runs_undoing([path], best).get(path) if place else runs[path]
            if run and self._gains_nothing(run):
                del self._values[path]
                self.scenario = run.given

    def _drop(self, paths: Sequence[str]) -> None:
        self._dropped += paths
        self.scenario = without_tasks(self.scenario, paths)

    def _runs_without(self, paths: Sequence[str]) -> dict[str, PairedRun]:
        """For each task, a paired run of the scenario without it and its followers, and the scenario with them.

        A task that the scenario cannot do without, such as the replacement that ends a cycle, is left out.
        """
        others = {}
        for path in paths:
            with suppress(InputError):
                others[path] = without_tasks(self.scenario, [path, *_followers(self.scenario, path)])
        return self._runs(others, self.scenario)

    def _runs_undoing(self, paths: Sequence[str], best: Scenario) -> dict[str, PairedRun]:
        others = {}
        for path in paths:
            with suppress(InputError):
                values = {other: value for other, value in self._values.items() if other != path}
                others[path] = without_tasks(self._given.with_values(values), self._dropped)
        return self._runs(others, best)

    def _runs(self, others: Mapping[str, Scenario], scenario: Scenario) -> dict[str, PairedRun]:
        evaluators = {path: within_budget(self._evaluator, other, scenario) for path, other in others.items()}
        runs: dict[str, PairedRun | None] = {}
        for evaluator in dict.fromkeys(evaluators.values()):
            paths = [path for path in others if evaluators[path] == evaluator]
            runs |= zip(paths, run_pairs([(others[path], scenario) for path in paths], evaluator), strict=True)
        return {path: run for path in others if (run := runs[path])}

    def _benefit(self, path: str, run: PairedRun) -> TaskBenefit:
        assert run.saving, "both scenarios were run"
        gain, rounding = run.saving, _ROUNDING * abs(run.after[run.metric].mean)
        pays = True if gain.low > rounding else False if gain.high < -rounding or abs(gain.mean) <= rounding else None
        held = path in self._held
        return TaskBenefit(gain, None if held and not pays else pays, _followers(self.scenario, path), held)

    def _is_better_without(self, path: str, run: PairedRun, is_feasible: bool) -> bool:
        if path in self._held or not meets(self._constraints, run.before):
            return False
        if _is_clearly_worse(run) or not is_feasible:
            return True
        # A search defers a useless task until it hardly ever falls due. Dropping it is simpler advice.
        assert run.saving, "both scenarios were run"
        size = abs(run.after[run.metric].mean)
        changes_nothing = abs(run.saving.mean) <= _ROUNDING * size
        is_useless = changes_nothing or (run.saving.mean < 0 and run.saving.high <= _NEGLIGIBLE * size)
        was_moved = any(changed.startswith(f"{path}.when.") for changed in self._values)
        return is_useless and was_moved and not self._ends_the_plan(path)

    def _ends_the_plan(self, path: str) -> bool:
        """Whether a task is a replacement, among other tasks, that is not done only because the horizon comes first."""
        tasks = tasks_by_path(self.scenario)
        if not isinstance(tasks[path], Replacement) or len(tasks) == 1:
            return False
        return path in renewals_past_horizon(self.scenario, self._evaluator.runner)

    def _gains_nothing(self, run: PairedRun) -> bool:
        assert run.saving, "both scenarios were run"
        is_small = run.saving.mean <= _NEGLIGIBLE * abs(run.after[run.metric].mean)
        return is_small and not run.shows_a_saving and meets(self._constraints, run.before)


def _is_clearly_worse(run: PairedRun) -> bool:
    return run.saving is not None and is_clear_gain(run.saving.negated(), run.after[run.metric])


def _followers(scenario: Scenario, path: str) -> tuple[str, ...]:
    """The paths of the tasks that this one triggers, directly or through others."""
    for prefix, section in sections_of(scenario).items():
        for task in section.tasks:
            if prefix + task_path(task) == path:
                return tuple(prefix + task_path(each) for each in _following(task, section.tasks))
    raise KeyError(path)


def _following(task: Task, tasks: Sequence[Task]) -> list[Task]:
    direct = [other for other in tasks if leader_of(other) == task.name]
    return [*direct, *(further for other in direct for further in _following(other, tasks))]
