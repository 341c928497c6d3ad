"""All the inputs uncertain at once, over scrambled Sobol' points.

The points come in eight independent scrambles, and each world has its own random numbers. So the simulation's noise can
be subtracted from the spread between worlds, and leaving out one scramble at a time gives every figure an error.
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
from pmsim.studies.stress.inputs import world_at
from pmsim.studies.stress.perturbation import Input, World, in_world
from pmsim.studies.stress.targets import Targets

_SCRAMBLES = 8


@dataclass(frozen=True)
class Outlook:
    """One policy over all the worlds."""

    mean: Estimate
    quantiles: dict[float, Estimate]
    """Of the expected value, over worlds, with the simulation's noise taken out."""
    input_sd: Estimate
    noise_sd: float
    """The standard error of one world's simulation."""
    expected_over_budget: Estimate
    """The chance of a world in which the expected value passes the budget."""
    over_budget: Estimate | None
    """The chance that the actual cost does, through wrong inputs and bad luck together."""
    below_availability: Estimate | None
    """The chance that the actual availability misses its target. In a cycle, which is no span of time, the expected."""
    expected_below_availability: Estimate | None
    best_share: Estimate
    worst_regret: Estimate
    """The 95% quantile of its loss against the best of the policies in each world, barred ones aside."""
    values: tuple[float, ...]


@dataclass(frozen=True)
class Uncertainty:
    worlds: int
    replications: int
    budget: float
    availability: float | None
    outlooks: dict[str, Outlook]
    drivers: dict[str, Estimate]
    """Each input's share of the first policy's variance between worlds, by linear regression."""
    contested: tuple[str, ...]
    """The inputs, by how much they move the difference between the first two policies that are not barred."""
    left_out: int
    """Worlds that could not be run."""
    budget_metric: str
    """What the budget is of. The policies may be ranked by `cost_rate` though the budget is a `cost`."""
    expected_limit: float
    """The budget in the metric by which they are ranked."""
    barred: tuple[str, ...] = ()
    """The rivals that cannot be advised. Each has an outlook, but is not ranked and is best in no world."""

    @property
    def by_robustness(self) -> list[str]:
        outlooks = {name: outlook for name, outlook in self.outlooks.items() if name not in self.barred}
        return sorted(outlooks, key=lambda name: (outlooks[name].worst_regret.mean, -outlooks[name].best_share.mean))

    @property
    def most_robust(self) -> str:
        return self.by_robustness[0]


def explore(
    policies: Sequence[Scenario],
    inputs: Sequence[Input],
    evaluator: Evaluator,
    targets: Targets,
    barred: Collection[str] = (),
) -> Uncertainty:
    settings = policies[0].stress
    power = math.ceil(math.log2(max(settings.samples, 4 * len(inputs)) / _SCRAMBLES))
    seeds = [independent_seed(evaluator.seed, f"scramble {n}") for n in range(_SCRAMBLES)]
    shares = np.concatenate([qmc.Sobol(len(inputs), seed=seed).random_base2(power) for seed in seeds])
    worlds = [world_at(inputs, settings.joints, row) for row in shares.clip(1e-9, 1 - 1e-9)]
    samples = _simulate(policies, worlds, evaluator, targets)

    table = _Table(np.array(list(samples)) >> power, list(samples.values()), len(policies), *evaluator.metrics)
    levels = np.array([[worlds[index][each] for each in inputs] for index in samples])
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
        len(worlds) - len(samples),
        targets.budget_metric,
        targets.expected_limit,
        tuple(barred),
    )


def _simulate(
    policies: Sequence[Scenario], worlds: Sequence[World], evaluator: Evaluator, targets: Targets
) -> dict[int, Sample]:
    """The sample of each world that can be run, by its position."""
    requests, refusals = {}, []
    if not evaluator.runner.resumes_first_release:
        policies = [evaluator.lightened(policy) for policy in policies]
    for index, world in enumerate(worlds):
        try:
            scenarios = tuple(in_world(policy, world) for policy in policies)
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
    if len(refusals) > 0.2 * len(worlds):
        raise InputError(
            f"stress.inputs: {len(refusals)} of {len(worlds)} worlds cannot be run. Narrow the ranges. For one:"
            f" {refusals[0]}"
        )
    return {index: outcome for index, outcome in outcomes.items() if isinstance(outcome, Sample)}


def _variance_shares(levels: Vector, values: Vector) -> Vector:
    """Pratt's (1987) split of R², which also serves correlated inputs: standardised slope times correlation."""
    if not values.std():
        return np.zeros(levels.shape[1])
    x = (levels - levels.mean(axis=0)) / np.where(levels.std(axis=0) > 0, levels.std(axis=0), 1)
    y = (values - values.mean()) / values.std()
    return np.asarray(np.linalg.lstsq(x, y, rcond=None)[0] * (x.T @ y) / len(y))


class _Table:
    """The simulated worlds: each policy's mean and error in each."""

    def __init__(self, scrambles: Any, samples: list[Sample], policies: int, metric: str, availability: str) -> None:
        self._scrambles, self._samples, self._metric, self._availability = scrambles, samples, metric, availability
        self.means, self._errors = np.array([self._read(n, metric) for n in range(policies)]).transpose(1, 0, 2)

    def _read(self, position: int, metric: str) -> Vector:
        estimates = [sample.estimates(position).estimate(metric) for sample in self._samples]
        return np.array([[estimate.mean for estimate in estimates], [estimate.se for estimate in estimates]])

    def estimate(self, statistic: Callable[[Any], Any]) -> Estimate:
        """A statistic of some rows, with its jackknife error."""
        return self._estimates(lambda rows: [statistic(rows)])[0]

    def _estimates(self, statistics: Callable[[Any], Any]) -> list[Estimate]:
        others = [statistics(self._scrambles != left_out) for left_out in range(_SCRAMBLES)]
        errors = np.std(others, axis=0) * math.sqrt(_SCRAMBLES - 1)
        values = statistics(self._scrambles >= 0)
        return [symmetric(float(value), float(se), _SCRAMBLES) for value, se in zip(values, errors, strict=True)]

    def _chance(self, by_world: Any) -> Estimate:
        values = np.array(by_world, dtype=float)
        found = self.estimate(lambda rows: values[rows].mean())
        # The error rests on eight scrambles, so the interval is as wide as Student's t makes it.
        widened = probability(found.mean, (found.high - found.low) / 3.92, len(values))
        return Estimate(found.mean, found.se, widened.low, widened.high)

    def _quantile(self, values: Vector, level: float) -> Estimate:
        """The jackknife fails for quantiles, so this is Woodruff's (1952) interval, from that of a share."""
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

    def outlook(self, position: int, policy: Scenario, targets: Targets, ranked: list[int]) -> Outlook:
        """`ranked` has the positions of the policies that compete to be the best."""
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
            if policy.run.horizon != "cycle":
                below = self._chance([sample.moments.mean(f"{position}/below_target") for sample in self._samples])
        return Outlook(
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
    """The worlds' means, drawn in until their variance is that due to the inputs alone."""
    total = means.var(ddof=1)
    return (
        np.asarray(means.mean() + (means - means.mean()) * math.sqrt(_input_variance(means, errors) / total))
        if total
        else means
    )
