"""All the inputs uncertain at once, over scrambled Sobol' points.

The points come in eight independent scrambles, and each world has its own random numbers. So the simulation's noise can
be subtracted from the spread between worlds, and leaving out one scramble at a time gives every figure an error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import qmc

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate, probability, symmetric
from pmsim.results.metrics import HIGHER_IS_BETTER
from pmsim.results.moments import Vector
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.studies.shared.judge import Judge, other_seed
from pmsim.studies.stress.inputs import Input, in_world, world_at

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
    best_share: Estimate
    worst_regret: Estimate
    """The 95% quantile of its loss against the best of the policies in each world."""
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
    """The inputs, by how much they move the difference between the first two policies."""
    left_out: int
    """Worlds that could not be run."""

    @property
    def most_robust(self) -> str:
        return min(
            self.outlooks,
            key=lambda name: (self.outlooks[name].worst_regret.mean, -self.outlooks[name].best_share.mean),
        )


def explore(
    policies: Sequence[Scenario], inputs: Sequence[Input], judge: Judge, budget: float, availability: float | None
) -> Uncertainty:
    settings, metric = policies[0].stress, judge.metrics[0]
    power = math.ceil(math.log2(max(settings.samples, 4 * len(inputs)) / _SCRAMBLES))
    seeds = [other_seed(judge.seed, f"scramble {n}") for n in range(_SCRAMBLES)]
    shares = np.concatenate([qmc.Sobol(len(inputs), seed=seed).random_base2(power) for seed in seeds]).clip(
        1e-9, 1 - 1e-9
    )
    worlds = [world_at(inputs, settings.joint, row) for row in shares]
    requests, refusal = {}, None
    for index, world in enumerate(worlds):
        try:
            scenarios = tuple(in_world(policy, world) for policy in policies)
            requests[index] = Request(
                scenarios, other_seed(judge.seed, f"world {index}"), judge.replications, histograms=metric == "cost"
            )
        except InputError as error:
            refusal = error
    outcomes = dict(zip(requests, judge.runner.attempt(list(requests.values())), strict=True))
    samples = {index: outcome for index, outcome in outcomes.items() if isinstance(outcome, Sample)}
    if len(samples) < 0.8 * len(worlds):
        reason = refusal or next(outcome for outcome in outcomes.values() if isinstance(outcome, InputError))
        raise InputError(
            f"stress.inputs: {len(worlds) - len(samples)} of {len(worlds)} worlds cannot be run. Narrow the ranges. For"
            f" one: {reason}"
        )

    table = _Table(np.array(list(samples)) >> power, list(samples.values()), len(policies), metric)
    outlooks = {policy.name: table.outlook(n, budget, availability) for n, policy in enumerate(policies)}
    levels = np.array([[worlds[index][each] for each in inputs] for index in samples])
    drivers = {each.path: table.estimate(partial(table.share, levels, n)) for n, each in enumerate(inputs)}
    sway = _variance_shares(levels, table.means[0] - table.means[min(1, len(policies) - 1)])
    return Uncertainty(
        len(samples),
        judge.replications,
        budget,
        availability,
        outlooks,
        dict(sorted(drivers.items(), key=lambda item: -item[1].mean)),
        tuple(inputs[n].path for n in np.argsort(-sway, kind="stable")),
        len(worlds) - len(samples),
    )


def _variance_shares(levels: Vector, values: Vector) -> Vector:
    """Pratt's (1987) split of R², which also serves correlated inputs: standardised slope times correlation."""
    if not values.std():
        return np.zeros(levels.shape[1])
    x = (levels - levels.mean(axis=0)) / np.where(levels.std(axis=0) > 0, levels.std(axis=0), 1)
    y = (values - values.mean()) / values.std()
    return np.asarray(np.linalg.lstsq(x, y, rcond=None)[0] * (x.T @ y) / len(y))


class _Table:
    """The simulated worlds: each policy's mean and error in each."""

    def __init__(self, scrambles: Any, samples: list[Sample], policies: int, metric: str) -> None:
        self._scrambles, self._samples, self._metric = scrambles, samples, metric
        self._sign = -1 if metric in HIGHER_IS_BETTER else 1
        self.means, self._errors = np.array([self._read(n, metric) for n in range(policies)]).transpose(1, 0, 2)

    def _read(self, position: int, metric: str) -> Vector:
        estimates = [sample.reading(position).estimate(metric) for sample in self._samples]
        return np.array([[estimate.mean for estimate in estimates], [estimate.se for estimate in estimates]])

    def estimate(self, statistic: Callable[[Any], Any]) -> Estimate:
        """A statistic of some rows, with its jackknife error."""
        others = [statistic(self._scrambles != left_out) for left_out in range(_SCRAMBLES)]
        return symmetric(
            float(statistic(self._scrambles >= 0)), float(np.std(others)) * math.sqrt(_SCRAMBLES - 1), _SCRAMBLES
        )

    def _chance(self, values: Any) -> Estimate:
        found = self.estimate(lambda rows: values[rows].mean())
        # The error rests on eight scrambles, so the interval is as wide as Student's t makes it.
        widened = probability(found.mean, (found.high - found.low) / 3.92, len(values))
        return Estimate(found.mean, found.se, widened.low, widened.high)

    def _quantile(self, values: Vector, level: float) -> Estimate:
        """The jackknife fails for quantiles, so this is Woodruff's (1952) interval, from that of a share."""
        value = float(np.quantile(values, level))
        half = max(
            (share := self.estimate(lambda rows: (values[rows] <= value).mean())).high - share.mean, 1 / len(values)
        )
        low, high = np.quantile(values, [max(level - half, 0), min(level + half, 1)]).tolist()
        return Estimate(value, (high - low) / 4.73, low, high)

    def share(self, levels: Vector, column: int, rows: Any) -> float:
        means = self.means[0, rows]
        real = _input_variance(means, self._errors[0, rows])
        return float(_variance_shares(levels[rows], means)[column] * means.var(ddof=1) / real) if real else 0.0

    def outlook(self, position: int, budget: float, availability: float | None) -> Outlook:
        means, errors = self.means[position], self._errors[position]
        values = _without_noise(means, errors)
        regrets = self._sign * means - (self._sign * self.means).min(axis=0)
        actual = [sample.histograms[position].share_above(budget) for sample in self._samples if sample.histograms]
        return Outlook(
            mean=self.estimate(lambda rows: means[rows].mean()),
            quantiles={level: self._quantile(values, level) for level in (0.05, 0.5, 0.95)},
            input_sd=self.estimate(lambda rows: math.sqrt(_input_variance(means[rows], errors[rows]))),
            noise_sd=float(np.sqrt(np.mean(errors**2))),
            expected_over_budget=self._chance(1.0 * (values > budget)),
            over_budget=self._chance(np.array(actual)) if actual else None,
            below_availability=None
            if availability is None
            else self._chance(1.0 * (_without_noise(*self._read(position, "availability")) < availability)),
            best_share=self._chance(1.0 * (regrets == 0)),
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
