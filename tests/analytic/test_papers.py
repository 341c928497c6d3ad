"""What the papers' tables, which tests/validation checks cell by cell, do not reach."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import pmsim
from pmsim.analytic.finkelstein import LifeCycle, Mission
from pmsim.analytic.forms import exact_values
from pmsim.analytic.park_jun import Belief, IncompletePM, Period
from pmsim.analytic.seo_bai import Overhauls
from pmsim.analytic.tsai import Warranty
from pmsim.analytic.yeh import Lease
from tests.helpers import assert_agrees

LINEAR = pmsim.Linear(slope=0.005)
LEASE = Lease(
    shape=2,
    scale=1,
    length=5,
    repair_cost=100,
    repair_time=pmsim.Exponential(mean=2),
    penalty=200,
    time_limit=2,
    pm_cost=100,
)
OVERHAULS = Overhauls(
    intensity=pmsim.PowerLaw(shape=2, coefficient=0.01),
    q=0.2,
    factor=1 / 0.81,
    repair_cost=1,
    overhaul_cost=3,
    replacement_cost=10,
)
PRIOR = Belief.independent(
    coefficient=pmsim.Gamma(shape=2.1, rate=3), shape=pmsim.DiscreteBeta(low=1, high=3, c=2, d=2, points=20)
)
COSTS = IncompletePM(factor=1.2, repair_cost=1, pm_cost=1.5, replacement_cost=8)


@pytest.mark.parametrize("q", [0, 0.3, 0.9])
@pytest.mark.parametrize("shape", [0.8, 1.1, 2, 4])
def test_tsais_search_finds_the_best_count_from_zero(shape, q):
    warranty = Warranty(
        shape=shape, scale=10, length=40, repair_cost=5, pm_cost=1, q=q, per_time=0.01, per_age_removed=0.02
    )
    assert warranty.optimum() == min(map(warranty.best_with, range(120)), key=lambda plan: plan.cost)
    assert warranty.optimum().never_maintain == (
        shape < 1 or (shape == 1.1 and warranty.best_with(1).cost > warranty.cost(0, 0))
    )


def test_yehs_cost_of_any_schedule():
    assert LEASE.replace(per_age_removed=50).cost([1, 2, 3, 4], [0.9] * 4) == pytest.approx(1795.031218)
    assert exact_values(LEASE.scenario([0.5, 3], [2, 1])).values["cost"] == pytest.approx(LEASE.cost([0.5, 3], [2, 1]))


def test_yehs_general_search_finds_the_linear_optimum():
    general, linear = (
        LEASE.replace(pm_cost=lambda x: 100 + 50 * x).optimum(),
        LEASE.replace(per_age_removed=50).optimum(),
    )
    assert (general.cost, general.degrees) == (pytest.approx(linear.cost), pytest.approx(linear.degrees, rel=1e-4))


def test_yehs_degrees_need_not_be_equal():
    """With a cheap small PM and a dearer large one, the best plan for this length has one of each."""
    lease = LEASE.replace(length=0.7, pm_cost=lambda x: 10 if x <= 0.1 else 18.5 if x <= 0.25 else 1000)
    best = lease.optimum()
    plans = [(n, x) for n in range(1, 7) for x in np.arange(1, 140) / 200 if n * x < 0.699]
    assert best.cost < min(lease.cost(x * np.arange(1, n + 1), [x] * n) for n, x in plans)
    assert sorted(best.degrees) == pytest.approx([0.1, 0.25], abs=1e-3)
    assert exact_values(lease.scenario(best.times, best.degrees)).values["cost"] == pytest.approx(best.cost)


def test_park_and_juns_posterior_is_bayes_rule_worked_numerically():
    periods = [Period(1, 2, [0.9, 1.7]), Period(2, 1.5, [1.2])]

    def weight(shape, prior):
        def joint(a):
            rates = [a * 1.2 ** (k - 1) * shape * t ** (shape - 1) for k, _, ages, _ in periods for t in ages]
            return (
                stats.gamma.pdf(a, 2.1, scale=1 / 3) * math.prod(rates) * math.exp(-a * (2**shape + 1.2 * 1.5**shape))
            )

        return prior * integrate.quad(joint, 0, 30)[0]

    weights = np.array(list(map(weight, PRIOR.shapes, PRIOR.weights)))
    assert PRIOR.updated(periods, 1.2).weights == pytest.approx(weights / weights.sum())
    assert PRIOR.updated(periods[:1], 1.2).updated(periods[1:], 1.2).weights == pytest.approx(weights / weights.sum())


def test_park_and_jun_at_the_edges():
    assert COSTS.cost_rate(Belief.certain(coefficient=0.7, shape=2), 2, 2) == pytest.approx((0.7 * 4 * 2.2 + 9.5) / 4)
    perfect = COSTS.replace(factor=1).optimum(Belief.certain(coefficient=1, shape=2))
    assert (perfect.count, perfect.interval) == (math.inf, pytest.approx(math.sqrt(1.5)))
    assert COSTS.optimum(Belief.certain(coefficient=1, shape=0.9)).never_maintain
    assert PRIOR.updated([Period(1, 1e3, np.linspace(1, 1e3, 50_000))], 1.2).mean_shape == pytest.approx(1.05)


def test_seo_and_bai_with_a_general_hazard():
    same = OVERHAULS.replace(intensity=pmsim.Linear(slope=0.02)).optimum()
    assert vars(same) == pytest.approx(vars(OVERHAULS.optimum()), rel=1e-6)
    other = OVERHAULS.replace(intensity=pmsim.LogLinear(intercept=-3, slope=0.1), q=0.5)
    assert exact_values(other.scenario(4, 12)).values["cost_rate"] == pytest.approx(other.cost_rate(4, 12))
    assert OVERHAULS.replace(intensity=pmsim.Constant(rate=0.1)).optimum().never_maintain


def test_underestimating_the_repair_cost_loses_more():
    assert OVERHAULS.loss_from_misjudging(0.5) == pytest.approx((math.sqrt(2) + math.sqrt(0.5)) / 2 - 1)
    assert (
        OVERHAULS.loss_from_misjudging(0.5)
        > OVERHAULS.loss_from_misjudging(1.5)
        > OVERHAULS.loss_from_misjudging(1)
        == 0
    )


def test_jobs_that_take_time_are_exact_when_no_age_is_carried():
    model = OVERHAULS.replace(q=0)
    exact, result = model.with_job_time(3, 20, 1), pmsim.run(model.scenario(3, 20, 1), seed=1)
    assert_agrees(result["cost_rate"], exact.cost)
    assert_agrees(result["availability"], exact.availability)


def test_staying_broken_is_named_and_can_be_ruled_out():
    dear = OVERHAULS.replace(replacement_cost=50)
    assert "never replace, stay broken" in str(dear.optimum_with_job_time(2, most_periods=3))
    assert dear.optimum_with_job_time(2, least_availability=0.6, most_periods=3).availability == pytest.approx(
        0.6, abs=1e-5
    )
    assert not dear.optimum_with_job_time(2, downtime_rate=5, most_periods=3).stays_broken


def test_the_fewest_pms_for_a_mission():
    mission = Mission(intensity=LINEAR, length=10, added=0.0018)
    assert [mission.fewest_pms(target) for target in (0.7, 0.8, 0.9, 0.92)] == [0, 1, 10, None]
    assert mission.best_possible() == pytest.approx(math.exp(-0.09))
    assert Mission(intensity=pmsim.Linear(intercept=0.01, slope=0.005), length=10).fewest_pms(0.91) is None


def test_the_best_times_need_not_be_even():
    mission = Mission(intensity=pmsim.PowerLaw(shape=3, scale=10), length=10, added=lambda time: 0.0005 * time**2)
    best = np.array(mission.best_times(2))
    nearby = [best + step for step in ([0.05, 0], [-0.05, 0], [0, 0.05], [0, -0.05])]
    assert all(mission.success(times) < mission.success(best) for times in [*nearby, [10 / 3, 20 / 3]])


def test_a_life_with_age_dependent_chance_and_cost():
    table = pmsim.ProbabilityTable(ages=[0, 100], probabilities=[0.01, 0.2])
    life = LifeCycle(
        intensity=LINEAR, major_probability=table, repair_cost=pmsim.Cost(fixed=10, per_age=0.1), pm_cost=100
    )
    assert_agrees(pmsim.run(life.scenario(50), replications=50_000, seed=1)["cost_rate"], life.cost_rate(50))
    functions = life.replace(major_probability=lambda age: 0.01 + 0.0019 * age, repair_cost=lambda age: 10 + 0.1 * age)
    assert functions.cost_rate(50) == pytest.approx(life.cost_rate(50))
    assert life.replace(pm_cost=1e5).optimum().never_maintain
