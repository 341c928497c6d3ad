"""Deciding whether a claimed value and a simulation agree."""

import math
from dataclasses import dataclass
from typing import Literal

from pmsim.analytic.assumptions import mean_cost, mean_penalty
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import critical_value
from pmsim.results.metrics import METRICS
from pmsim.results.sample import Sample

Verdict = Literal["agrees", "differs", "inconclusive"]
_MISS = 0.1
"""The chance of missing an error as large as the one called detectable."""
_FEW = 100
_FEWEST_REPLICATIONS = 10


@dataclass(frozen=True)
class Check:
    """One value set against simulation."""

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


@dataclass(frozen=True)
class Claim:
    metric: str
    value: float
    source: str
    accuracy: float = 1e-9
    """The relative error that the value may have without being wrong."""


def judge_claim(claim: Claim, scenario: Scenario, sample: Sample, seed: int, tail: float, tolerance: float) -> Check:
    """`tail` is the chance of a false alarm on each side; a run that cannot detect `tolerance` is inconclusive."""
    estimate, count = sample.reading().estimate(claim.metric), sample.count
    gap, slack = estimate.mean - claim.value, claim.accuracy * abs(claim.value)
    excess, size = max(abs(gap) - slack, 0.0), _event_size(claim.metric, scenario, sample)
    z = gap / estimate.se if estimate.se else math.copysign(math.inf, gap) if excess else 0.0
    verdict: Verdict = "inconclusive"
    detectable = math.inf
    if count >= _FEWEST_REPLICATIONS:
        alarm = critical_value(count, tail)
        # A score test: were the claim true, the events that it implies and the run lacks would add to the variance.
        differs = excess > alarm * math.sqrt(estimate.se**2 + size * excess / count)
        reach = alarm + critical_value(count, _MISS)
        half = reach**2 * size / count / 2
        smallest = half + math.hypot(half, reach * estimate.se) + slack
        certain = not estimate.se and not excess and sample.moments.mean("0/failures") * count >= _FEW
        if certain and METRICS[claim.metric].kind != "probability":
            smallest = slack
        detectable = smallest / abs(claim.value) if claim.value else (math.inf if smallest else 0.0)
        verdict = "differs" if differs else "agrees" if detectable <= tolerance else "inconclusive"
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
    )


def _event_size(metric: str, scenario: Scenario, sample: Sample) -> float:
    """How far one more event could move a replication's value, where events are too few for a normal error; else 0."""
    kind, moments = METRICS[metric].kind, sample.moments
    if kind in ("count", "probability"):
        return 1 / scenario.fleet.units if metric == "mission_success" else 1.0 if not METRICS[metric].per else 0.0
    few_majors = scenario.has_majors and moments.mean("0/major_failures") * sample.count < _FEW
    if not few_majors and moments.mean("0/failures") * sample.count >= _FEW:
        return 0.0
    if kind != "money":
        return moments.mean("0/length") if kind == "time" else 1.0
    dearest = max(mean_cost(job) + mean_penalty(job) for job in scenario.jobs().values())
    size = dearest + few_majors * moments.mean("0/cost") + scenario.costs.downtime_rate * moments.mean("0/length")
    return size / moments.mean("0/discounted_length") if metric == "cost_rate" else size
