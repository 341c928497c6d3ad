"""Estimates the metrics of scenarios, singly or in pairs, by closed form or by simulation on common random numbers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from pmsim.analytic.forms import exact_values
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate, symmetric
from pmsim.results.metrics import BY_WEIGHTED_RUN, OF_SYSTEM
from pmsim.results.rare_events import RARE_BELOW
from pmsim.results.sample import Sample
from pmsim.simulation.engines.vectorised.random_streams import stream_start
from pmsim.simulation.runner.blocks import Request
from pmsim.simulation.runner.long_run import fewest_replications
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.comparability import CVAR
from pmsim.studies.evaluation.paired_error import unchanged_equipment, unseen_in_difference
from pmsim.studies.evaluation.run_warnings import superseded_task_warnings, undersampling_warnings, warnings_of
from pmsim.version import VERSION

Method = Literal["auto", "exact", "simulation"]
Scores = dict[str, Estimate]
"""The estimate of each metric for one scenario."""
_Outcome = TypeVar("_Outcome")
_UNSEEN_DIVERGENCES = 3.0
"""The error of a difference allows for this many replications in which two policies diverge unobserved."""
_PILOT_REPLICATIONS = 20


class NoClosedForm(Exception):
    """Raised when an evaluator that may use only closed forms meets a scenario that has none for a metric."""

    def __init__(self, scenario: Scenario, metric: str) -> None:
        self._scenario, self._metric = scenario, metric

    def __str__(self) -> str:
        exact = exact_values(self._scenario)
        reasons = "; ".join(f"{form}: {reason}" for form, reason in exact.reasons.items())
        return f"no closed form gives {self._metric}" + ("" if exact.values else f" ({reasons})")


@dataclass(frozen=True)
class Contrast:
    """One metric in two scenarios, with the difference of the first from the second."""

    first: Estimate
    second: Estimate
    difference: Estimate
    relative: Estimate
    """The relative difference, first/second − 1."""
    warnings: tuple[str, ...] = ()
    """Warnings about events that either scenario saw too seldom."""


def contrast(
    sample: Sample, first: int, second: int, metric: str, tail: float = 0.025, unchanged: tuple[str, ...] = ()
) -> Contrast:
    """Compare the scenarios at two positions of a sample. The errors allow for their common random numbers.

    `tail` is the probability beyond each end of a difference's interval. `unchanged` holds the path prefixes of the
    equipment that is the same in both scenarios.
    """
    one, other = (_score(sample, position, metric) for position in (first, second))
    both = sample.estimates(first), sample.estimates(second)
    warnings = tuple(undersampling_warnings(both[1], [metric]) or undersampling_warnings(both[0], [metric]))
    if first == second:
        return Contrast(one, other, Estimate.exact(0.0), Estimate.exact(0.0), warnings)
    if metric == CVAR:
        # The histograms do not record the pairing, so this error is larger than it need be.
        return replace(_unpaired(one, other, sample.count), warnings=warnings)
    (a, slope_a), (b, slope_b) = (estimates.linearised(metric) for estimates in both)
    # Two policies may diverge so rarely that no replication shows it, so the error allows for a few that do.
    divergence = (
        _UNSEEN_DIVERGENCES * max(map(sample.moments.standard_error, (slope_a, slope_b))) / math.sqrt(sample.count)
    )
    unseen = math.sqrt(divergence**2 + unseen_in_difference(*both, metric, unchanged))
    error = math.hypot(sample.moments.standard_error(slope_a - slope_b), unseen)
    difference = symmetric(a - b, error, sample.count, tail)
    if not b:
        return Contrast(one, other, difference, Estimate.exact(math.inf if a else 0.0), warnings)
    relative_error = math.hypot(sample.moments.standard_error(slope_a - a / b * slope_b), unseen) / b
    return Contrast(one, other, difference, symmetric(a / b - 1, relative_error, sample.count, tail), warnings)


def _unpaired(first: Estimate, second: Estimate, count: float) -> Contrast:
    """Compare two estimates as if they were independent."""
    difference = symmetric(first.mean - second.mean, math.hypot(first.se, second.se), count)
    base = second.mean or math.nan
    return Contrast(first, second, difference, symmetric(difference.mean / base, difference.se / abs(base), count))


def _score(sample: Sample, position: int, metric: str) -> Estimate:
    if metric == CVAR and sample.estimates(position).is_long_run:
        raise InputError("metric: 'cvar' is of a total, and the long run has none. Give run.horizon a time.")
    return sample.tail_mean(0.95, position) if metric == CVAR else sample.estimates(position).estimate(metric)


def independent_seed(seed: int, purpose: str) -> int:
    """A seed whose random numbers are independent of those of `seed`."""
    return int(stream_start(seed, purpose)) >> 1


def search_replications(scenario: Scenario, runner: Runner, seconds: float) -> int:
    """The replications for each run of a search: the number that the user gave, or else about `seconds` of work."""
    if runner.replications_given:
        return max(runner.replications, 2)
    return min(max(runner.affordable(scenario, seconds), fewest_replications(scenario, 300)), 200_000)


def exact_metrics(scenario: Scenario, runner: Runner) -> dict[str, float]:
    """The metrics that have a closed form for this scenario. A checkpoint stores them."""
    values: dict[str, float] = runner.remember(["exact", VERSION, scenario], lambda: exact_values(scenario).values)
    return values


@dataclass(frozen=True)
class Evaluator:
    """Estimates some `metrics` of scenarios. The first metric is the objective.

    All its simulations use one seed, and so common random numbers. With the method "auto", it simulates only the
    scenarios that have no closed form.
    """

    runner: Runner
    metrics: tuple[str, ...]
    method: Method
    replications: int
    seed: int
    conditioned: tuple[str, ...] = ()
    """The paths of the rare events that are counted at their conditional expectation."""
    rare_below: int = RARE_BELOW
    """The errors allow for events that were seen less often than this. A search sets it to 0, to save that work."""

    @property
    def needs_pfd(self) -> bool:
        """Whether any of the metrics comes from PFD sampling if the scenario is a safety function."""
        return bool({*BY_WEIGHTED_RUN, "availability", "system_availability"}.intersection(self.metrics))

    def with_conditioning(self, scenarios: Sequence[Scenario]) -> "Evaluator":
        """A copy that counts rare events at their expectation wherever that helps one of these scenarios."""
        paths = list(self.conditioned)
        metrics = [metric for metric in self.metrics if metric != CVAR]
        for scenario in scenarios:
            # A scenario that cannot be run is refused when it is scored.
            with suppress(InputError):
                paths += self.runner.forecast(scenario, self.seed, self.replications).worth_conditioning(metrics)
        return replace(self, conditioned=tuple(dict.fromkeys(paths)))

    def _exact(self, scenario: Scenario) -> Scores | None:
        if self.method == "simulation":
            return None
        values = exact_metrics(scenario, self.runner)
        missing = [metric for metric in self.metrics if metric not in values]
        if not missing:
            return {metric: Estimate.exact(values[metric]) for metric in self.metrics}
        if self.method == "exact":
            raise NoClosedForm(scenario, missing[0])
        return None

    def _simulate(self, groups: Sequence[tuple[Scenario, ...]]) -> list[Sample | InputError]:
        requests = [
            Request(
                tuple(map(self.without_unused_system, group)),
                self.seed,
                self.replications,
                histograms=CVAR in self.metrics,
                conditioned=self.conditioned,
                rare_below=self.rare_below,
                pfd=self.needs_pfd,
            )
            for group in groups
        ]
        return self.runner.attempt(requests) if requests else []

    def without_unused_system(self, scenario: Scenario) -> Scenario:
        """The scenario without `fleet.required_up` if nothing depends on it, since a fleet then runs faster."""
        opportunities = any(task.opportunity_age is not None for task in scenario.tasks)
        matters = OF_SYSTEM.intersection(self.metrics) or scenario.costs.prices_system or opportunities
        if scenario.fleet.required_up and not matters:
            return scenario.with_values({"fleet.required_up": None})
        return scenario

    def samples(self, scenarios: Sequence[Scenario]) -> list[Sample | InputError]:
        """Simulate each scenario, even if it has a closed form."""
        return self._simulate([(scenario,) for scenario in scenarios])

    def scores_of(self, sample: Sample) -> Scores:
        return {metric: _score(sample, 0, metric) for metric in self.metrics}

    def scores(self, scenarios: Sequence[Scenario]) -> list[Scores | InputError]:
        """The metrics of each scenario, or the error that says why it cannot be run."""
        known = [self._exact(scenario) for scenario in scenarios]
        samples = iter(self._simulate([(s,) for s, scores in zip(scenarios, known, strict=True) if not scores]))
        outcomes = [scores or next(samples) for scores in known]
        return [self.scores_of(outcome) if isinstance(outcome, Sample) else outcome for outcome in outcomes]

    def assess(self, scenario: Scenario, relied_on: Sequence[str]) -> tuple[Scores, list[str]]:
        """The metrics of a scenario, and the warnings that concern the metrics in `relied_on`."""
        scores = self._exact(scenario)
        if scores:
            return scores, self.superseded_task_warnings(scenario)
        sample = raise_if_error(self._simulate([(scenario,)])[0])
        return self.scores_of(sample), warnings_of(scenario, sample, 0, relied_on)

    def superseded_task_warnings(self, scenario: Scenario) -> list[str]:
        """A warning for each task that is superseded more often than it is done, in a short pilot run."""
        if len(scenario.tasks) < 2:
            return []
        (outcome,) = self.runner.attempt(
            [Request((scenario,), self.seed, _PILOT_REPLICATIONS, rare_below=0, pfd=False)]
        )
        return superseded_task_warnings(scenario, outcome.estimates()) if isinstance(outcome, Sample) else []

    def contrasts(self, pairs: Sequence[tuple[Scenario, Scenario]]) -> list[dict[str, Contrast] | InputError]:
        """For each pair of scenarios, the contrast in each metric, or the error that says why it cannot be run."""
        # Many pairs have the same second scenario, whose closed form may be slow.
        seconds = {id(second): second for _, second in pairs}
        exact_seconds = {key: self._exact(second) for key, second in seconds.items()}
        known = [self._exact_contrasts(first, exact_seconds[id(second)]) for first, second in pairs]
        groups = [(first,) if first == second else (first, second) for first, second in pairs]
        samples = iter(self._simulate([group for group, exact in zip(groups, known, strict=True) if not exact]))
        outcomes: list[dict[str, Contrast] | InputError] = []
        for group, exact in zip(groups, known, strict=True):
            outcome = exact or next(samples)
            outcomes.append(self._contrasts_in(outcome, group) if isinstance(outcome, Sample) else outcome)
        return outcomes

    def _contrasts_in(self, sample: Sample, group: tuple[Scenario, ...]) -> dict[str, Contrast] | InputError:
        """The contrasts in a sample, or an error if one scenario lacks a metric, as one without tasks may."""
        unchanged = unchanged_equipment(group[0], group[-1])
        try:
            return {name: contrast(sample, 0, len(group) - 1, name, unchanged=unchanged) for name in self.metrics}
        except InputError as error:
            return error

    def _exact_contrasts(self, first: Scenario, other: Scores | None) -> dict[str, Contrast] | None:
        one = self._exact(first) if other else None
        if not (one and other):
            return None
        return {metric: _unpaired(one[metric], other[metric], math.inf) for metric in self.metrics}


def raise_if_error(outcome: _Outcome | InputError) -> _Outcome:
    """Return the outcome of an evaluation that the study cannot do without, or raise it if it is an error."""
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
