"""Ranks policies on common random numbers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from pmsim.errors import ClusterLost, InputError
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenarios
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import CONFIDENCE
from pmsim.results.metrics import HIGHER_IS_BETTER, check_metric
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.runner import Options, Runner, Stopped
from pmsim.studies.compare.result import Comparison, Difference
from pmsim.studies.evaluation.advice import Advice
from pmsim.studies.evaluation.alternatives import advise_among, loosened_task_warnings
from pmsim.studies.evaluation.comparability import (
    MOST_POLICIES,
    common_metric,
    comparability_warning,
    unequal_horizon_warning,
)
from pmsim.studies.evaluation.evaluator import Evaluator, contrast
from pmsim.studies.evaluation.paired_error import unchanged_equipment
from pmsim.studies.evaluation.run_warnings import few_replications_warning, warnings_of

_INTERRUPTED = "Interrupted: this is a partial result."


def compare(
    scenarios: Sequence[Scenario | PathLike], *, metric: str | None = None, **options: Unpack[Options]
) -> Comparison:
    """Run the scenarios side by side, with the first one's seed and replications, and rank them by `metric`.

    The first is the policy as given. The result's `advice` is to keep it, unless another is clearly better in the
    ranking and again on fresh random numbers.
    """
    policies = tuple(as_scenarios(scenarios))
    if not 2 <= len(policies) <= MOST_POLICIES:
        raise InputError(f"scenarios: there are {len(policies)}, but a comparison takes from 2 to {MOST_POLICIES}.")
    fair = common_metric(policies)
    chosen = check_metric(metric or fair, "metric")
    with Runner(policies, options, "compare") as runner:
        evaluator = Evaluator(runner, (chosen,), "simulation", runner.replications, runner.seed).with_conditioning(
            policies
        )
        request = Request(policies, runner.seed, runner.replications, conditioned=evaluator.conditioned)
        runner.expect(1, len(policies) / (len(policies) + 2))
        try:
            (sample,) = runner.run([request])
        except Stopped as stop:
            (finished,) = stop.samples
            raise stop.with_result(finished and _ranked(request, chosen, finished, [_INTERRUPTED])) from None
        result = _ranked(request, chosen, sample, [])
        runner.expect(1, 1.0)
        try:
            advice = _advice(result, evaluator)
        except (KeyboardInterrupt, ClusterLost) as stop:
            raise Stopped.by(stop).with_result(replace(result, notes=(_INTERRUPTED, *result.notes))) from None
        return replace(result, advice=advice, notes=(*runner.notes, *result.notes))


def _advice(result: Comparison, evaluator: Evaluator) -> Advice:
    """The advice. Its candidates are the policies that rank clearly above the first scenario."""
    given, by_name = result.scenarios[0], {scenario.name: scenario for scenario in result.scenarios}
    better = [
        by_name[pair.better] for pair in result.differences if pair.worse == given.name and not pair.too_close_to_call
    ]
    return advise_among(given, result.ranking[given.name][result.metric], better, evaluator)


def _ranked(request: Request, metric: str, sample: Sample, notes: list[str]) -> Comparison:
    policies = request.scenarios
    estimates = [sample.estimates(position) for position in range(len(policies))]
    order = sorted(
        range(len(policies)), key=lambda n: estimates[n].estimate(metric).mean, reverse=metric in HIGHER_IS_BETTER
    )
    pairs = list(itertools.combinations(order, 2))
    gaps = []
    for better, worse in pairs:
        # Bonferroni's correction makes all the intervals hold together.
        tail, unchanged = (1 - CONFIDENCE) / 2 / len(pairs), unchanged_equipment(policies[worse], policies[better])
        paired = contrast(sample, worse, better, metric, tail, unchanged)
        apart, together = paired.first.se**2 + paired.second.se**2, paired.difference.se**2
        gain = apart / together if together else 1.0
        gaps.append(Difference(policies[better].name, policies[worse].name, paired.difference, gain))
    warnings = [*comparability_warning(policies), *unequal_horizon_warning(policies, metric)]
    warnings += loosened_task_warnings([policies[position] for position in order], metric)
    for position, policy in enumerate(policies):
        warnings += [f"{policy.name}: {warning}" for warning in warnings_of(policy, sample, position, [metric])]
    return Comparison(
        policies,
        metric,
        request.seed,
        sample.count,
        sample.engine,
        {policies[position].name: estimates[position].all() for position in order},
        tuple(gaps),
        (*notes, *few_replications_warning(sample), *warnings),
        request.conditioned,
        tuple(warnings),
    )
