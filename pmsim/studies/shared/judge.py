"""Scoring scenarios, by a closed form or on common random numbers, one at a time or in pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from pmsim.analytic.forms import exact_values
from pmsim.engines.streams import stream_start
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate, symmetric
from pmsim.results.sample import Sample
from pmsim.runner.blocks import Request
from pmsim.runner.effort import affordable
from pmsim.runner.runner import Runner

Method = Literal["auto", "exact", "simulation"]
Scores = dict[str, Estimate]
_Outcome = TypeVar("_Outcome")
_UNSEEN = 3.0
CVAR = "cvar"
"""As an objective, the mean of the worst 5% of costs."""


class NoClosedForm(Exception):
    """A judge that may use only closed forms met a scenario that has none. The message says why."""


@dataclass(frozen=True)
class Contrast:
    """A metric of two scenarios, and how the first differs from the second."""

    first: Estimate
    second: Estimate
    difference: Estimate
    relative: Estimate
    """first/second − 1."""


def contrast(sample: Sample, first: int, second: int, metric: str, tail: float = 0.025) -> Contrast:
    """Two scenarios that ran side by side. The errors of the differences allow for their common random numbers."""
    estimates = [_score(sample, position, metric) for position in (first, second)]
    if first == second:
        return Contrast(estimates[0], estimates[1], Estimate.exact(0.0), Estimate.exact(0.0))
    if metric == CVAR:
        # The histograms do not record the pairing, so this error is larger than it need be.
        return _unpaired(estimates[0], estimates[1], sample.count)
    (a, slope_a), (b, slope_b) = (sample.reading(position).linearised(metric) for position in (first, second))
    # Two policies may part so rarely that no replication shows it, so the error allows for a few that would.
    unseen = _UNSEEN * max(estimate.se for estimate in estimates) / math.sqrt(sample.count)
    difference = symmetric(
        a - b, math.hypot(sample.moments.standard_error(slope_a - slope_b), unseen), sample.count, tail
    )
    if not b:
        return Contrast(estimates[0], estimates[1], difference, Estimate.exact(math.inf if a else 0.0))
    relative_error = math.hypot(sample.moments.standard_error((slope_a - a / b * slope_b) / b), unseen / b)
    return Contrast(estimates[0], estimates[1], difference, symmetric(a / b - 1, relative_error, sample.count, tail))


def _unpaired(first: Estimate, second: Estimate, count: float) -> Contrast:
    difference = symmetric(first.mean - second.mean, math.hypot(first.se, second.se), count)
    base = second.mean or math.nan
    return Contrast(first, second, difference, symmetric(difference.mean / base, difference.se / abs(base), count))


def _score(sample: Sample, position: int, metric: str) -> Estimate:
    return sample.histograms[position].tail_mean(0.95) if metric == CVAR else sample.reading(position).estimate(metric)


def other_seed(seed: int, purpose: str) -> int:
    """A seed whose random numbers are independent of those of `seed`."""
    return int(stream_start(seed, purpose)) >> 1


def search_size(scenario: Scenario, runner: Runner, seconds: float) -> int:
    """The replications for each of many runs: as the user said, or else about `seconds` of work."""
    if runner.replications_given:
        return max(runner.replications, 2)
    return min(max(affordable(scenario, runner.seed, seconds), 300), 200_000)


@dataclass(frozen=True)
class Judge:
    """Gives some `metrics` of scenarios. With the method "auto", it simulates just those that have no closed form."""

    runner: Runner
    metrics: tuple[str, ...]
    method: Method
    replications: int
    seed: int

    def _exact(self, scenario: Scenario) -> Scores | None:
        if self.method == "simulation":
            return None
        found = exact_values(scenario)
        missing = [metric for metric in self.metrics if metric not in found.values]
        if missing and self.method == "exact":
            reasons = "; ".join(f"{form}: {reason}" for form, reason in found.reasons.items())
            raise NoClosedForm(f"no closed form gives {missing[0]}" + ("" if found.values else f" ({reasons})"))
        return None if missing else {metric: Estimate.exact(found.values[metric]) for metric in self.metrics}

    def _simulate(self, groups: Sequence[tuple[Scenario, ...]]) -> list[Sample | InputError]:
        if "system_availability" not in self.metrics:
            # It needs every outage to be kept and sorted.
            groups = [
                tuple(
                    each.with_values({"fleet.required_up": None}) if each.fleet.required_up else each for each in group
                )
                for group in groups
            ]
        requests = [Request(group, self.seed, self.replications, histograms=CVAR in self.metrics) for group in groups]
        return self.runner.attempt(requests) if requests else []

    def scores(self, scenarios: Sequence[Scenario]) -> list[Scores | InputError]:
        """The metrics of each scenario, or why it cannot be run."""
        known = [self._exact(scenario) for scenario in scenarios]
        samples = iter(self._simulate([(s,) for s, scores in zip(scenarios, known, strict=True) if not scores]))
        outcomes = [scores or next(samples) for scores in known]
        return [{m: _score(o, 0, m) for m in self.metrics} if isinstance(o, Sample) else o for o in outcomes]

    def contrasts(self, pairs: Sequence[tuple[Scenario, Scenario]]) -> list[dict[str, Contrast] | InputError]:
        """For each pair, the contrast in each metric, or why it cannot be run."""
        known: list[dict[str, Contrast] | None] = []
        for first, second in pairs:
            both = (a := self._exact(first)) and (b := self._exact(second))
            known.append({m: _unpaired(a[m], b[m], math.inf) for m in self.metrics} if both and a and b else None)
        samples = iter(
            self._simulate(
                [pair[: 1 + (pair[0] != pair[1])] for pair, found in zip(pairs, known, strict=True) if not found]
            )
        )
        outcomes = [found or next(samples) for found in known]
        return [
            {m: contrast(o, 0, int(first != second), m) for m in self.metrics} if isinstance(o, Sample) else o
            for o, (first, second) in zip(outcomes, pairs, strict=True)
        ]


def accepted(outcome: _Outcome | InputError) -> _Outcome:
    """An outcome that the study cannot do without."""
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
