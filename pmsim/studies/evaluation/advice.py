"""The advice of a study: one scenario, which has been run beside the given one on fresh random numbers.

A search or a ranking only proposes. `run_pair` runs the proposal, and `advise` accepts it or keeps what was given.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.studies.evaluation.changes import difference, tasks_by_path
from pmsim.studies.evaluation.comparability import covers_the_same
from pmsim.studies.evaluation.constraints import Constraint, meets
from pmsim.studies.evaluation.evaluator import Evaluator, Scores, independent_seed, raise_if_error
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, held_tasks
from pmsim.studies.evaluation.weakened_protection import harm_done

_ROUNDING = 1e-7


@dataclass(frozen=True)
class PairedRun:
    """A proposed scenario beside the given one, exactly or on common random numbers."""

    given: Scenario
    proposed: Scenario
    metric: str
    before: Scores
    """The metrics of the given scenario; none if it cannot be run."""
    after: Scores
    saving: Estimate | None
    """How much better `metric` is with the proposal."""
    warnings: dict[str, tuple[str, ...]]
    """By metric, of the events that were seen too seldom."""
    evaluator: Evaluator
    harm: str | None = None
    """How the proposal weakens the guard against an unpriced hidden failure, once `advise` has found that it does."""

    @property
    def shows_a_saving(self) -> bool:
        return self.saving is not None and is_clear_gain(self.saving, self.before[self.metric])


def is_clear_gain(gain: Estimate, whole: Estimate) -> bool:
    """Whether all of a gain's interval lies above zero, and above the rounding of the `whole`."""
    return gain.low > _ROUNDING * abs(whole.mean)


def on_fresh_numbers(evaluator: Evaluator) -> Evaluator:
    """The same judge, with random numbers on which no proposal was chosen."""
    return replace(evaluator, seed=independent_seed(evaluator.runner.seed, "final"))


def run_pairs(pairs: Sequence[tuple[Scenario, Scenario]], evaluator: Evaluator) -> list[PairedRun | None]:
    """Each given scenario beside its proposal; `None` if either cannot be run. The objective is the first metric."""
    metric = evaluator.metrics[0]
    runs: list[PairedRun | None] = []
    for (given, proposed), contrasts in zip(pairs, evaluator.contrasts(pairs), strict=True):
        if isinstance(contrasts, InputError):
            runs.append(None)
            continue
        before = {name: pair.first for name, pair in contrasts.items()}
        after = {name: pair.second for name, pair in contrasts.items()}
        change = contrasts[metric].difference
        saving = change.negated() if metric in HIGHER_IS_BETTER else change
        warnings = {name: pair.warnings for name, pair in contrasts.items()}
        runs.append(PairedRun(given, proposed, metric, before, after, saving, warnings, evaluator))
    return runs


def run_pair(given: Scenario, proposed: Scenario, evaluator: Evaluator) -> PairedRun:
    """If the given scenario cannot be run, the proposal runs alone."""
    (run,) = run_pairs([(given, proposed)], evaluator)
    if run:
        return run
    scores = raise_if_error(evaluator.scores([proposed])[0])
    return PairedRun(given, proposed, evaluator.metrics[0], {}, scores, None, {}, evaluator)


@dataclass(frozen=True)
class Advice:
    """The scenario to adopt, which may be the given one, and how the two compare."""

    given: Scenario
    scenario: Scenario
    metric: str
    metrics: Scores
    """Of the advised scenario: the objective, and whatever else the study measured."""
    given_metrics: Scores
    """The same of the given scenario; none if that cannot be run."""
    saving: Estimate | None
    """How much better the advised scenario is. Only a constraint makes it negative."""
    constraints: dict[Constraint, Estimate]
    """Each with its metric in the advised scenario."""
    broken: dict[Constraint, Estimate]
    """The constraints that the given scenario is not shown to meet, each with its metric there."""
    unpriced: tuple[UnpricedFailure, ...] = ()
    """The hidden failures whose tasks were left as they are."""
    rejected: PairedRun | None = None
    """The proposal, if it differs from the given scenario and was not accepted."""
    harm: str | None = None
    """As in a `PairedRun`. A proposal that does harm is advised only if the given scenario breaks a constraint."""

    @classmethod
    def to_keep(cls, given: Scenario, metric: str, scores: Scores, unpriced: tuple[UnpricedFailure, ...]) -> Advice:
        """For a study that has nothing to propose."""
        return cls(given, given, metric, scores, scores, Estimate.exact(0.0), {}, {}, unpriced)

    @property
    def objective(self) -> Estimate:
        """Of the advised scenario."""
        return self.metrics[self.metric]

    @property
    def current(self) -> Estimate | None:
        """The objective of the given scenario."""
        return self.given_metrics.get(self.metric)

    @property
    def changes(self) -> dict[str, Any]:
        """By path, each new value."""
        return difference(self.given, self.scenario)[0]

    @property
    def drops(self) -> tuple[str, ...]:
        """The paths of the tasks that are no longer done."""
        return difference(self.given, self.scenario)[1]

    @property
    def keeps_policy(self) -> bool:
        return not any(difference(self.given, self.scenario))

    @property
    def like_for_like(self) -> bool:
        """False if the objective covers another time, or other units, in the advised scenario than in the given."""
        return covers_the_same(self.given, self.scenario, self.metric)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "changes": self.changes,
            "drops": self.drops,
            "metric": self.metric,
            "objective": self.objective,
            "current": self.current,
            "saving": self.saving,
            "constraints": self.constraints,
            "broken": self.broken,
            "held": held_tasks(self.unpriced),
            "guessed": guessed_tasks(self.given),
        }


def advise(
    run: PairedRun, constraints: Sequence[Constraint] = (), unpriced: tuple[UnpricedFailure, ...] = ()
) -> Advice | None:
    """The proposal, if it shows a saving and does no harm, or if the given scenario breaks a constraint.

    Otherwise the advice is the given scenario. There is none if neither meets the constraints.
    """
    given, metric, current = run.given, run.metric, run.before.get(run.metric)
    given_will_do = current is not None and meets(constraints, run.before)
    if meets(constraints, run.after) and (run.shows_a_saving or not given_will_do):
        run = replace(run, harm=harm_done(given, run.proposed, constraints, run.evaluator))
        if not (run.harm and given_will_do):
            held_to = {limit: run.after[limit.metric] for limit in constraints}
            broken = {
                each: run.before[each.metric] for each in constraints if current and not meets([each], run.before)
            }
            advised = _without_stale_guesses(given, run.proposed)
            return Advice(
                given, advised, metric, run.after, run.before, run.saving, held_to, broken, unpriced, harm=run.harm
            )
    if not given_will_do:
        return None
    return replace(
        Advice.to_keep(given, metric, run.before, unpriced),
        constraints={limit: run.before[limit.metric] for limit in constraints},
        rejected=run if any(difference(given, run.proposed)) else None,
    )


def save_advice(advice: Advice | None, path: PathLike, comment: str) -> None:
    if not advice:
        raise InputError(f"{path}: was not written, since the study was interrupted and has no advice. Run it again.")
    save(advice.scenario, path, comment)


def guessed_tasks(scenario: Scenario) -> list[str]:
    """The paths of the tasks whose timing `fit` did not take from a log."""
    return [path for path, task in tasks_by_path(scenario).items() if task.guessed]


def _without_stale_guesses(given: Scenario, advised: Scenario) -> Scenario:
    """A task whose timing a study has chosen is no longer a guess."""
    before, after = tasks_by_path(given), tasks_by_path(advised)
    chosen = [path for path in guessed_tasks(advised) if path in before and before[path].when != after[path].when]
    return advised.with_values({f"{path}.guessed": None for path in chosen})
