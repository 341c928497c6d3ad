"""Events counted at their expectation: unbiased whatever else goes on, and the same on every path."""

import math

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import stats

import pmsim
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import AMOUNTS
from pmsim.simulation.variance_reduction.pilot import possible_events
from tests.helpers import ENGINES, NEVER, SIGMAS, assert_agrees, backends_for, every, plant, scenario, totals_on
from tests.strategies import plants, scenarios

SLOW = {"kind": "exponential", "mean": 1}
BUSY_FLEET = scenario(
    horizon=25,
    repair={
        "cost": {"fixed": SLOW, "per_age": 0.2, "per_time": 0.1, "per_duration": 2, "per_age_removed": 1},
        "delay": {"kind": "uniform", "low": 0, "high": 1},
        "duration": SLOW,
        "effect": {"kind": "kijima1", "q": 0.6},
        "penalty": {"limit": 2.5, "cost": SLOW},
    },
    major={"probability": {"ages": [0, 12], "probabilities": [0, 0.4]}, "cost": 9, "duration": SLOW},
    maintenance=[{"when": every(9), "if_down": "preempt", "duration": 0.5}],
    fleet={"units": 4, "crews": 1},
    costs={"downtime_rate": 3, "discount_rate": 0.05},
)


def statistics_on(case, path, count, seed=1):
    plan = Plan(case, conditioned=Plan(case).intensity_events)
    return plan, simulate(path, plan, seed, range(count)).totals


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"failure.major.then": "end"},
        {"run.ignore_durations": True},
        {"fleet": None, "run.horizon": "cycle"},
        {"maintenance.pm.if_down": "defer", "fleet.while_waiting": "running"},
    ],
)
def test_what_happens_is_on_average_what_was_expected(changes):
    plan, raw = statistics_on(BUSY_FLEET.with_values(changes), "event_loop", 4000)
    assert len(plan.conditioned) == 3
    for path in plan.conditioned:
        assert raw[f"actual/{path}/count"].sum() > 300
        for amount in AMOUNTS:
            excess = raw[f"actual/{path}/{amount}"] - raw[f"expected/{path}/{amount}"]
            assert abs(excess.mean()) <= SIGMAS * stats.sem(excess), (path, amount)


def test_expectations_stay_unbiased_on_standby_through_halts_and_among_shocks():
    pump = {"name": "pump", "count": 3, "failure": BUSY_FLEET.failure, "maintenance": BUSY_FLEET.maintenance}
    system = {"parallel": ["pump"], "need": 2, "standby": {"ageing": 0.4, "start_failure": 0.2}, "when_down": "stop"}
    shock = {"rate": 0.05, "strikes": ["pump"], "probability": 0.5}
    case = plant([pump], 25, system=system, shock=shock, fleet={"crews": 1}, costs=BUSY_FLEET.costs)
    whole, raw = statistics_on(case, "event_loop", 6000)
    for path in whole.conditioned:
        assert raw[f"actual/{path}/count"].sum() > 300
        for amount in AMOUNTS:
            excess = raw[f"actual/{path}/{amount}"] - raw[f"expected/{path}/{amount}"]
            assert abs(excess.mean()) <= SIGMAS * stats.sem(excess), (path, amount)
    control = totals_on("event_loop", case, 6000, estimator="control")["control/0"]
    assert abs(control.mean()) <= SIGMAS * stats.sem(control)
    rare = totals_on("event_loop", case, 6000, estimator="rare")
    excess = rare["major_failures"] - rare["exposure"]
    assert abs(excess.mean()) <= SIGMAS * stats.sem(excess)


@settings(max_examples=45)
@given(st.one_of(scenarios(), scenarios(sharing=True), plants()), st.integers(0, 2**32))
def test_all_paths_expect_the_same(case, seed):
    try:
        *others, simpy = (statistics_on(case, path, 2, seed)[1] for path in backends_for(case))
    except pmsim.InputError:
        reject()
    for other in others:
        for name, values in simpy.items():
            np.testing.assert_allclose(other[name], values, rtol=1e-5, atol=1e-5, err_msg=name)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_discounted_outage_that_is_never_seen(engine):
    """At the rate r, a life that ends at t loses ∫ₜᵀ e^(−δs) ds, which comes to r·(1 − (1 + δT)·e^(−δT))/δ²."""
    case = scenario(
        {"kind": "constant", "rate": 1e-9},
        10,
        major={"probability": 1, "then": "end"},
        costs={"downtime_rate": 1e9, "discount_rate": 0.1},
    )
    result = pmsim.run(case, estimator="conditional", engine=engine, replications=2000)
    assert result.jobs["failure.major"].mean == 0
    assert_agrees(result["cost"], 100 * (1 - 2 / math.e))
    assert_agrees(result["downtime"], 5e-8)
    assert 1 - result["mission_success"].mean == pytest.approx(1e-8, rel=1e-6)


def test_the_chance_of_a_long_outage_keeps_its_digits_far_into_the_tail():
    first, second = pmsim.Exponential(mean=2), pmsim.Exponential(mean=3)
    assert chance_sum_above(first, second, 60) == pytest.approx(3 * math.exp(-20) - 2 * math.exp(-30), rel=1e-5)
    assert chance_sum_above(4.0, second, 64) == chance_sum_above(second, 4.0, 64) == pytest.approx(math.exp(-20))
    listed = pmsim.Empirical(values=[0, 3], weights=[3, 1])
    assert chance_sum_above(second, listed, 9) == pytest.approx(0.75 * math.exp(-3) + 0.25 * math.exp(-2))
    assert (chance_sum_above(listed, 1.0, 3), chance_sum_above(listed, 1.0, 4)) == (0.25, 0)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (pmsim.Exponential(mean=3), 9),
        (pmsim.Lognormal(mean=3, sd=2), 4),
        (pmsim.Gamma(shape=4, scale=3), 36),
        (pmsim.Weibull(shape=2, scale=3), 9 * (1 - math.pi / 4)),
        (pmsim.Uniform(low=1, high=7), 3),
        (pmsim.Triangular(low=1, mode=2, high=7), stats.triang.var(1 / 6, scale=6)),
        (pmsim.Empirical(values=[0, 4], weights=[3, 1]), 3),
    ],
)
def test_variances(distribution, expected):
    assert distribution.variance() == pytest.approx(expected)


def test_what_is_out_of_reach():
    late_danger = {"probability": {"ages": [8, 9], "probabilities": [0, 1]}}
    tasks = [{"when": every(5)}, {"name": "worn", "when": {"kind": "after_failures", "n": 50}}]
    case = scenario(horizon=30, major=late_danger, maintenance=tasks, replacement={"when": every(30)})
    assert possible_events(case, 1) == {"failure.repair", "maintenance.pm", "maintenance.worn"}
    assert possible_events(case.with_values({"failure.intensity": NEVER}), 1) == {"maintenance.pm"}
    longer = case.with_values({"maintenance.pm.when.interval": 20, "run.horizon": 31})
    assert {"failure.major", "replacement"} < possible_events(longer, 1)


def test_a_replacement_past_the_horizon_is_out_of_reach_among_very_many_tasks():
    case = scenario(
        horizon=6000, maintenance=[{"when": every(1)}], replacement={"when": {"kind": "nth", "task": "pm", "n": 6000}}
    )
    assert ["replacement" in possible_events(case.with_values({"run.horizon": end}), 1) for end in (6000, 6001)] == [
        False,
        True,
    ]
