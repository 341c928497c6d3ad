"""Deciding whether a claimed value and a simulation agree."""

import math
from dataclasses import dataclass
from typing import Literal

from pmsim.model.scenario import Scenario, unit_count
from pmsim.results.estimates import critical_value
from pmsim.results.metrics import METRICS
from pmsim.results.rare_events import RARE_BELOW
from pmsim.results.sample import Sample
from pmsim.results.scenario_estimates import ScenarioEstimates

Verdict = Literal["agrees", "differs", "inconclusive"]
_MISS = 0.1
"""The chance of missing an error as large as the one called detectable."""
FEW_FOR_A_TEST = 2000
"""A count below this is treated as rare, because its skewness still matters in the far tails that a test uses."""
_FEWEST_REPLICATIONS = 10


@dataclass(frozen=True)
class Check:
    """The comparison of one claimed value with the simulation, and its verdict."""

    scenario: str
    metric: str
    source: str
    """The closed form that gave `exact`, or "your value" or "your formula"."""
    exact: float
    mean: float
    se: float
    low: float
    high: float
    z: float
    """(mean − exact)/se; infinite if they differ and there is no spread."""
    detectable: float
    """The smallest relative error in `exact` that this run would catch nine times in ten."""
    verdict: Verdict
    replications: int
    seed: int
    replications_needed: float
    """About how many would catch an error of the tolerance; infinite if this run cannot tell."""

    @property
    def is_users(self) -> bool:
        """Whether the value is the user's, and not that of one of pmsim's closed forms."""
        return self.source.startswith("your")

    @property
    def relative_error(self) -> float:
        """How far `exact` is above the simulated mean, as a share of that mean."""
        return self.exact / self.mean - 1 if self.mean else math.inf if self.exact else 0.0


@dataclass(frozen=True)
class Claim:
    """A value that a closed form or the user gives for a metric, and that is to be checked."""

    metric: str
    value: float
    source: str
    accuracy: float = 1e-9
    """The relative error that the value may have without being wrong."""


def judge_claim(claim: Claim, scenario: Scenario, sample: Sample, seed: int, tail: float, tolerance: float) -> Check:
    """Test a claim against a sample.

    `tail` is the probability of a false alarm on each side. The check is inconclusive if it could miss a relative error
    of `tolerance`.
    """
    estimates, count = sample.estimates().with_plain_availability(), sample.count
    estimate = estimates.estimate(claim.metric)
    gap, slack = estimate.mean - claim.value, claim.accuracy * abs(claim.value)
    excess, size = max(abs(gap) - slack, 0.0), _event_size(claim.metric, scenario, estimates)
    z = math.copysign(math.inf, gap) if excess else 0.0
    if estimate.se:
        z = gap / estimate.se
    verdict: Verdict = "inconclusive"
    detectable = needed = math.inf
    if count >= _FEWEST_REPLICATIONS and size < math.inf:
        alarm = critical_value(count, tail)
        # A score test: were the claim true, the events that it implies and the run lacks would add to the variance.
        differs = excess > alarm * math.sqrt(estimate.se**2 + size * excess / count)
        reach = alarm + critical_value(count, _MISS)
        half = reach**2 * size / count / 2
        smallest = half + math.hypot(half, reach * estimate.se) + slack
        certain = not (estimate.se or excess or estimates.rare_events)
        if certain and METRICS[claim.metric].dimension != "probability":
            smallest = slack
        detectable = smallest / abs(claim.value) if claim.value else (math.inf if smallest else 0.0)
        allowed = tolerance * abs(claim.value) - slack
        if allowed > 0:
            needed = math.ceil(reach**2 * (count * estimate.se**2 + size * allowed) / allowed**2)
        if differs:
            verdict = "differs"
        elif detectable <= tolerance:
            verdict = "agrees"
    return Check(
        scenario.name,
        claim.metric,
        claim.source,
        claim.value,
        **estimate.to_dict(),
        z=z,
        detectable=detectable,
        verdict=verdict,
        replications=count,
        seed=seed,
        replications_needed=needed,
    )


def _event_size(metric: str, scenario: Scenario, estimates: ScenarioEstimates) -> float:
    """How far one more event could move a replication's value. It is 0 if events are many enough for a normal error."""
    definition, estimate, scale = METRICS[metric], estimates.estimate(metric), estimates.scale(metric)
    if estimates.jobs_behind(metric) < RARE_BELOW:
        return math.inf
    sizes = [0.0]
    if definition.dimension in ("count", "probability"):
        sizes.append(scale / unit_count(scenario) if metric == "mission_success" else scale)
    elif metric == "pfd_avg":
        sizes.append(scale if estimate.mean <= math.sqrt(RARE_BELOW) * estimate.se else 0.0)
    elif definition.dimension != "money" and metric != "length":
        # A wait or a system's outage can be rare though no failure is. At worst it would fill its replication.
        seen = min(estimate.mean, 1 - estimate.mean) if definition.dimension == "share" else estimate.mean
        if seen <= math.sqrt(RARE_BELOW) * estimate.se:
            units = 1 if definition.dimension == "share" else unit_count(scenario)
            sizes.append(scale * units * estimates.mean_length)
    for event in estimates.rare_events:
        own = math.sqrt(event.impact(definition.quantity).square)
        sizes.append(scale * (own + event.knock_on.get(definition.quantity, 0.0)))
    return max(sizes)
