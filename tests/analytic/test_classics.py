import math

import pytest

import pmsim
from pmsim.analytic.classics import (
    AgeReplacement,
    BlockReplacement,
    PeriodicReplacement,
    alternating_availability,
    kijima1_failures,
    renewal_function,
)
from tests.helpers import assert_agrees

WIDE, NARROW = pmsim.PowerLaw(shape=2.5, scale=1000), pmsim.PowerLaw(shape=2, scale=10)
POLICIES = [AgeReplacement, BlockReplacement, PeriodicReplacement]


@pytest.mark.parametrize(
    ("policy", "interval", "cost"),
    [
        (AgeReplacement(intensity=WIDE, planned_cost=1, failure_cost=5), 493.047, 0.00346204),
        (AgeReplacement(intensity=NARROW, planned_cost=1, failure_cost=5, discount_rate=0.05), 5.334997, 0.3767997),
        (PeriodicReplacement(intensity=WIDE, planned_cost=5, failure_cost=1), 1618.645, 5 / 1618.645 * 2.5 / 1.5),
        (PeriodicReplacement(intensity=NARROW, planned_cost=5, failure_cost=1, discount_rate=0.05), 27.42394, 0.298479),
    ],
)
def test_optima_from_outside(policy, interval, cost):
    assert (policy.optimum().interval, policy.optimum().cost) == pytest.approx((interval, cost), rel=2e-6)


def test_renewal_function_kijima_and_availability():
    assert [renewal_function(NARROW, time) for time in (10, 50)] == pytest.approx([0.753691, 5.278516], abs=5e-7)
    assert [kijima1_failures(NARROW, 100, q) for q in (0.5, 1)] == pytest.approx([52.368, 100], rel=1e-5)
    life = 10 * math.gamma(1.5)
    assert alternating_availability(NARROW, pmsim.Exponential(mean=2)) == pytest.approx(life / (life + 2))


@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize("kind", POLICIES)
def test_an_optimum_beats_its_neighbours_and_matches_simulation(kind, rate):
    policy = kind(intensity=NARROW, planned_cost=1, failure_cost=5, discount_rate=rate)
    best = policy.optimum()
    assert all(policy.cost_rate(best.interval * factor) > best.cost for factor in (0.99, 1.01))
    assert_agrees(pmsim.run(policy.scenario(best.interval), replications=100_000, seed=1)["cost_rate"], best.cost)


@pytest.mark.parametrize("kind", POLICIES)
def test_without_wear_the_answer_is_never_maintain(kind):
    best = kind(intensity=pmsim.PowerLaw(shape=1, scale=10), planned_cost=1, failure_cost=5).optimum()
    assert (best.never_maintain, best.cost, str(best)) == (True, pytest.approx(0.5), "never maintain, at cost 0.5")


@pytest.mark.parametrize("kind", POLICIES[:2])
def test_when_a_failure_is_no_dearer_the_answer_is_never_maintain(kind):
    best = kind(intensity=NARROW, planned_cost=1, failure_cost=1).optimum()
    assert (best.never_maintain, best.cost) == (True, pytest.approx(1 / (10 * math.gamma(1.5))))
