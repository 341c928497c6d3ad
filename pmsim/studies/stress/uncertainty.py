"""Uncertainty analysis: all the inputs vary at once, over scrambled Sobol' points.

Each point gives one case, which is simulated on its own random numbers. So the simulation's noise can be subtracted
from the variance between cases. The points come in eight independent scrambles, and leaving out one scramble at a time
(the jackknife) gives every figure a standard error.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import qmc

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate, critical_value, probability, symmetric
from pmsim.results.moments import Vector
from pmsim.results.sample import Sample
from pmsim.simulation.runner.blocks import Request
from pmsim.studies.evaluation.evaluator import Evaluator, independent_seed
from pmsim.studies.stress.inputs import inputs_at
from pmsim.studies.stress.perturbation import InputValues, UncertainInput, with_inputs
from pmsim.studies.stress.targets import Targets

_SCRAMBLES = 8


@dataclass(frozen=True)
class PolicyOutcome:
    """The distribution of one policy's objective over the sampled cases."""

    mean: Estimate
    quantiles: dict[float, Estimate]
    """The quantiles of the expected value over the cases, with the simulation's noise taken out."""
    input_sd: Estimate
    """The standard deviation of the expected value that is due to the inputs."""
    noise_sd: float
    """The standard error of one case's simulation."""
    expected_over_budget: Estimate
    """The chance that the inputs put the expected value above the budget."""
    over_budget: Estimate | None
    """The chance that the actual cost exceeds the budget, through wrong inputs and random variation together."""
    below_availability: Estimate | None
    """The chance that the actual availability misses its target. In a cycle, the expected availability is used."""
    expected_below_availability: Estimate | None
    best_share: Estimate
    """The share of the cases in which this policy is the best."""
    worst_regret: Estimate
    """The 95% quantile of its loss against the best policy in each case. Barred policies do not compete."""
    values: tuple[float, ...]
    """The expected value in each case, with the simulation's noise taken out."""


@dataclass(frozen=True)
class Uncertainty:
    """The outcome of every policy when all the inputs vary at once."""

    worlds: int
    """The number of sampled cases that were simulated."""
    replications: int
    budget: float
    availability: float | None
    outlooks: dict[str, PolicyOutcome]
    """The outcome of each policy, by name."""
    drivers: dict[str, Estimate]
    """Each input's share of the first policy's variance between cases, by linear regression."""
    contested: tuple[str, ...]
    """The inputs, in order of their effect on the difference between the first two policies that are not barred."""
    left_out: int
    """The number of sampled cases that could not be run."""
    budget_metric: str
    """The metric of the budget. The policies may be ranked by `cost_rate` although the budget is a `cost`."""
    expected_limit: float
    """The budget in the metric by which the policies are ranked."""
    barred: tuple[str, ...] = ()
    """The alternatives that cannot be advised. Each has an outcome, but is not ranked and is best in no case."""

    @property
    def by_robustness(self) -> list[str]:
        """The names of the policies that are not barred, the one with the least `worst_regret` first."""
        outlooks = {name: outlook for name, outlook in self.outlooks.items() if name not in self.barred}
        return sorted(outlooks, key=lambda name: (outlooks[name].worst_regret.mean, -outlooks[name].best_share.mean))

    @property
    def most_robust(self) -> str:
        return self.by_robustness[0]


def explore(
    policies: Sequence[Scenario],
    inputs: Sequence[UncertainInput],
    evaluator: Evaluator,
    targets: Targets,
    barred: Collection[str] = (),
) -> Uncertainty:
    """Sample the inputs, simulate every policy in each case, and summarise the results."""
    settings = policies[0].stress
    power = math.ceil(math.log2(max(settings.samples, 4 * len(inputs)) / _SCRAMBLES))
    seeds = [independent_seed(evaluator.seed, f"scramble {n}") for n in range(_SCRAMBLES)]
    shares = np.concatenate([qmc.Sobol(len(inputs), seed=seed).random_base2(power) for seed in seeds])
    cases = [inputs_at(inputs, settings.joints, row) for row in shares.clip(1e-9, 1 - 1e-9)]
    samples = _simulate(policies, cases, evaluator, targets)

    table = _SampledCases(np.array(list(samples)) >> power, list(samples.values()), len(policies), *evaluator.metrics)
    levels = np.array([[cases[index][each] for each in inputs] for index in samples])
    drivers = dict(zip((each.path for each in inputs), table.drivers(levels), strict=True))
    ranked = [position for position, policy in enumerate(policies) if policy.name not in barred]
    sway = _variance_shares(levels, table.means[0] - table.means[ranked[:2][-1]])
    return Uncertainty(
        len(samples),
        evaluator.replications,
        targets.budget,
        targets.availability,
        {policy.name: table.outlook(position, policy, targets, ranked) for position, policy in enumerate(policies)},
        dict(sorted(drivers.items(), key=lambda item: -item[1].mean)),
        tuple(inputs[n].path for n in np.argsort(-sway.round(9), kind="stable")),
        len(cases) - len(samples),
        targets.budget_metric,
        targets.expected_limit,
        tuple(barred),
    )


def _simulate(
    policies: Sequence[Scenario], cases: Sequence[InputValues], evaluator: Evaluator, targets: Targets
) -> dict[int, Sample]:
    """Simulate each case that can be run, and return the samples by the case's position."""
    requests, refusals = {}, []
    if not evaluator.runner.resumes_first_release:
        policies = [evaluator.without_unused_system(policy) for policy in policies]
    for index, values in enumerate(cases):
        try:
            scenarios = tuple(with_inputs(policy, values) for policy in policies)
        except InputError as error:
            refusals.append(error)
            continue
        requests[index] = Request(
            scenarios,
            independent_seed(evaluator.seed, f"world {index}"),
            evaluator.replications,
            histograms=any(targets.cost_limit(policy, evaluator.metrics[0]) is not None for policy in policies),
            conditioned=evaluator.conditioned,
            availability_target=targets.availability,
            rare_below=0,
            pfd=evaluator.needs_pfd,
        )
    outcomes = dict(zip(requests, evaluator.runner.attempt(list(requests.values())), strict=True))
    refusals += [outcome for outcome in outcomes.values() if isinstance(outcome, InputError)]
    if len(refusals) > 0.2 * len(cases):
        raise InputError(
            f"stress.inputs: {len(refusals)} of {len(cases)} cases cannot be run. Narrow the ranges. For example:"
            f" {refusals[0]}"
        )
    return {index: outcome for index, outcome in outcomes.items() if isinstance(outcome, Sample)}


def _variance_shares(levels: Vector, values: Vector) -> Vector:
    """Each input's share of R² (Pratt, 1987): its standardised slope times its correlation with the values.

    This also holds for correlated inputs.
    """
    if not values.std():
        return np.zeros(levels.shape[1])
    x = (levels - levels.mean(axis=0)) / np.where(levels.std(axis=0) > 0, levels.std(axis=0), 1)
    y = (values - values.mean()) / values.std()
    return np.asarray(np.linalg.lstsq(x, y, rcond=None)[0] * (x.T @ y) / len(y))


class _SampledCases:
    """Each policy's mean and standard error in each simulated case, and the statistics over the cases."""

    def __init__(self, scrambles: Any, samples: list[Sample], policies: int, metric: str, availability: str) -> None:
        self._scrambles, self._samples, self._metric, self._availability = scrambles, samples, metric, availability
        self.means, self._errors = np.array([self._read(n, metric) for n in range(policies)]).transpose(1, 0, 2)

    def _read(self, position: int, metric: str) -> Vector:
        estimates = [sample.estimates(position).estimate(metric) for sample in self._samples]
        return np.array([[estimate.mean for estimate in estimates], [estimate.se for estimate in estimates]])

    def estimate(self, statistic: Callable[[Any], Any]) -> Estimate:
        """Estimate a statistic, which is a function of a mask of cases, with its jackknife standard error."""
        return self._estimates(lambda rows: [statistic(rows)])[0]

    def _estimates(self, statistics: Callable[[Any], Any]) -> list[Estimate]:
        others = [statistics(self._scrambles != left_out) for left_out in range(_SCRAMBLES)]
        errors = np.std(others, axis=0) * math.sqrt(_SCRAMBLES - 1)
        values = statistics(self._scrambles >= 0)
        return [symmetric(float(value), float(se), _SCRAMBLES) for value, se in zip(values, errors, strict=True)]

    def _chance(self, by_case: Any) -> Estimate:
        values = np.array(by_case, dtype=float)
        found = self.estimate(lambda rows: values[rows].mean())
        # The error rests on eight scrambles, so the interval is as wide as Student's t makes it.
        widened = probability(found.mean, (found.high - found.low) / 3.92, len(values))
        return Estimate(found.mean, found.se, widened.low, widened.high)

    def _quantile(self, values: Vector, level: float) -> Estimate:
        """A quantile with Woodruff's (1952) interval, since the jackknife fails for quantiles."""
        value = float(np.quantile(values, level))
        share = self.estimate(lambda rows: (values[rows] <= value).mean())
        half = max(share.high - share.mean, 1 / len(values))
        low, high = np.quantile(values, [max(level - half, 0), min(level + half, 1)]).tolist()
        return Estimate(value, (high - low) / (2 * critical_value(_SCRAMBLES)), low, high)

    def drivers(self, levels: Vector) -> list[Estimate]:
        """Each input's share of the variance that the inputs cause in the first policy."""

        def shares(rows: Any) -> Vector:
            means = self.means[0, rows]
            real = _input_variance(means, self._errors[0, rows])
            return _variance_shares(levels[rows], means) * (means.var(ddof=1) / real if real else 0.0)

        return self._estimates(shares)

    def outlook(self, position: int, policy: Scenario, targets: Targets, ranked: list[int]) -> PolicyOutcome:
        """Summarise one policy. `ranked` holds the positions of the policies that compete to be the best."""
        means, errors = self.means[position], self._errors[position]
        values = _without_noise(means, errors)
        regrets = means - self.means[ranked].min(axis=0)
        over_budget = below = expected_below = None
        limit = targets.cost_limit(policy, self._metric)
        if limit is not None:
            over_budget = self._chance([sample.histograms[position].share_above(limit) for sample in self._samples])
        if targets.availability is not None:
            expected = _without_noise(*self._read(position, self._availability))
            below = expected_below = self._chance(expected < targets.availability)
            if not isinstance(policy.run.horizon, str):
                below = self._chance([sample.moments.mean(f"{position}/below_target") for sample in self._samples])
        return PolicyOutcome(
            mean=self.estimate(lambda rows: means[rows].mean()),
            quantiles={level: self._quantile(values, level) for level in (0.05, 0.5, 0.95)},
            input_sd=self.estimate(lambda rows: math.sqrt(_input_variance(means[rows], errors[rows]))),
            noise_sd=float(np.sqrt(np.mean(errors**2))),
            expected_over_budget=self._chance(values > targets.expected_limit),
            over_budget=over_budget,
            below_availability=below,
            expected_below_availability=expected_below,
            best_share=self._chance(regrets == 0) if position in ranked else Estimate.exact(0.0),
            worst_regret=self._quantile(regrets, 0.95),
            values=tuple(values.tolist()),
        )


def _input_variance(means: Vector, errors: Vector) -> float:
    return max(float(means.var(ddof=1) - np.mean(errors**2)), 0.0)


def _without_noise(means: Vector, errors: Vector) -> Vector:
    """The cases' means, shrunk towards their average until their variance is that due to the inputs alone."""
    total = means.var(ddof=1)
    return (
        np.asarray(means.mean() + (means - means.mean()) * math.sqrt(_input_variance(means, errors) / total))
        if total
        else means
    )
