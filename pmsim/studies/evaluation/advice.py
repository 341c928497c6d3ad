"""The advice of a study: one scenario, which has been run beside the given one on fresh random numbers.

A search or a ranking only proposes a scenario. `run_pair` evaluates the proposal beside the given scenario, and
`advise` then accepts the proposal or keeps the given scenario.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pmsim.errors import InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import save
from pmsim.model.policy.triggers import is_never_due
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.studies.evaluation.changes import difference, tasks_by_path
from pmsim.studies.evaluation.comparability import is_comparable
from pmsim.studies.evaluation.constraints import Constraint, meets
from pmsim.studies.evaluation.evaluator import Evaluator, Scores, independent_seed, raise_if_error
from pmsim.studies.evaluation.unpriced_failures import UnpricedFailure, held_tasks
from pmsim.studies.evaluation.weakened_protection import weakened_protection

_ROUNDING = 1e-7


@dataclass(frozen=True)
class PairedRun:
    """The evaluation of a proposed scenario beside the given one, by closed form or on common random numbers."""

    given: Scenario
    proposed: Scenario
    metric: str
    before: Scores
    """The metrics of the given scenario. It is empty if that scenario cannot be run."""
    after: Scores
    """The metrics of the proposed scenario."""
    saving: Estimate | None
    """How much better `metric` is with the proposal."""
    warnings: dict[str, tuple[str, ...]]
    """For each metric, the warnings about events that the run saw too seldom."""
    evaluator: Evaluator
    harm: str | None = None
    """A clause on how the proposal weakens the protection against an unpriced hidden failure. `advise` sets it."""

    @property
    def shows_a_saving(self) -> bool:
        return self.saving is not None and is_clear_gain(self.saving, self.before[self.metric])


def is_clear_gain(gain: Estimate, whole: Estimate) -> bool:
    """Whether a gain's whole interval lies above zero, by more than the rounding error in the `whole`."""
    return gain.low > _ROUNDING * abs(whole.mean)


def with_fresh_seed(evaluator: Evaluator) -> Evaluator:
    """The same evaluator with an independent seed. The random numbers that chose a proposal would flatter it."""
    return replace(evaluator, seed=independent_seed(evaluator.runner.seed, "final"))


def run_pairs(pairs: Sequence[tuple[Scenario, Scenario]], evaluator: Evaluator) -> list[PairedRun | None]:
    """Evaluate each pair of a given and a proposed scenario. A pair gives `None` if either cannot be run.

    The objective is the evaluator's first metric.
    """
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
    """Evaluate a proposal beside the given scenario, or alone if the given scenario cannot be run."""
    (run,) = run_pairs([(given, proposed)], evaluator)
    if run:
        return run
    scores = raise_if_error(evaluator.scores([proposed])[0])
    return PairedRun(given, proposed, evaluator.metrics[0], {}, scores, None, {}, evaluator)


@dataclass(frozen=True)
class Advice:
    """The scenario to adopt, which may be the given one, and how it compares with the given one."""

    given: Scenario
    scenario: Scenario
    metric: str
    metrics: Scores
    """The metrics of the advised scenario: the objective, and whatever else the study measured."""
    given_metrics: Scores
    """The metrics of the given scenario. It is empty if that scenario cannot be run."""
    saving: Estimate | None
    """How much better the advised scenario is. It is negative only if a constraint forced the change."""
    constraints: dict[Constraint, Estimate]
    """Each constraint, with the estimate of its metric in the advised scenario."""
    broken: dict[Constraint, Estimate]
    """Each constraint that the given scenario is not shown to meet, with the estimate of its metric there."""
    unpriced: tuple[UnpricedFailure, ...] = ()
    """The hidden failures whose tasks were left as they are."""
    rejected: PairedRun | None = None
    """The proposal, if it differs from the given scenario and was not accepted."""
    harm: str | None = None
    """Words that say how the advice weakens the protection against an unpriced hidden failure.

    Such a scenario is advised only if the given one breaks a constraint or cannot be run.
    """

    @classmethod
    def to_keep(cls, given: Scenario, metric: str, scores: Scores, unpriced: tuple[UnpricedFailure, ...]) -> Advice:
        """The advice to keep the given scenario."""
        return cls(given, given, metric, scores, scores, Estimate.exact(0.0), {}, {}, unpriced)

    @property
    def objective(self) -> Estimate:
        """The objective of the advised scenario."""
        return self.metrics[self.metric]

    @property
    def current(self) -> Estimate | None:
        """The objective of the given scenario."""
        return self.given_metrics.get(self.metric)

    @property
    def changes(self) -> dict[str, Any]:
        """The new value at each path that differs from the given scenario."""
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
        """Whether the objective covers the same time, number of units and discount rate in both scenarios."""
        return is_comparable(self.given, self.scenario, self.metric)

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
    """Accept a proposal, or keep the given scenario. Returns `None` if neither meets the constraints.

    A proposal that meets the constraints is accepted if it shows a saving and weakens no protection against an unpriced
    hidden failure. It is also accepted if the given scenario breaks a constraint or cannot be run.
    """
    given, metric, current = run.given, run.metric, run.before.get(run.metric)
    given_will_do = current is not None and meets(constraints, run.before)
    if meets(constraints, run.after) and (run.shows_a_saving or not given_will_do):
        run = replace(run, harm=weakened_protection(given, run.proposed, constraints, run.evaluator))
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
    """The paths of the tasks whose timing `fit` guessed, and did not take from a log, unless they are never due."""
    return [path for path, task in tasks_by_path(scenario).items() if task.guessed and not is_never_due(task.when)]


def _without_stale_guesses(given: Scenario, advised: Scenario) -> Scenario:
    """Clear the `guessed` flag of each task whose timing the study has changed."""
    before, after = tasks_by_path(given), tasks_by_path(advised)
    chosen = [path for path in guessed_tasks(advised) if path in before and before[path].when != after[path].when]
    return advised.with_values({f"{path}.guessed": None for path in chosen})
