"""The uncertain inputs of a stress test: their ranges, and how a scenario changes with them."""

import math

import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.studies.stress.inputs import inputs_at, inputs_of
from pmsim.studies.stress.perturbation import UncertainInput, with_inputs
from tests.helpers import SIGMAS, scenario

COST = "failure.repair.cost"


def test_the_ranges_of_inputs():
    joint = {
        "paths": [COST, "failure.major.probability"],
        "scales": ["linear", "share"],
        "covariance": [[4, 0], [0, 1]],
    }
    table = {"joint": joint, "inputs": {"failure.repair.delay": {"kind": "exponential", "mean": 2}}}
    case = scenario(
        {"kind": "log_linear", "intercept": -3, "slope": 1},
        repair={"cost": 10, "effect": {"kind": "kijima2", "q": 0.9}, "penalty": {"limit": 1, "cost": 5}},
        major={"probability": 0.5},
        fleet={"spares": {"stock": 1, "lead_time": 20}},
        stress=table,
    )
    inputs, reach = inputs_of([case]), 2 * stats.norm.ppf(0.95)
    assert {each.path: (each.low, each.high) for each in inputs} == {
        "failure.intensity.intercept": pytest.approx((-3 + math.log(0.8), -3 + math.log(1.2))),
        "failure.intensity.slope": (0.8, 1.2),
        COST: pytest.approx((10 - reach, 10 + reach)),
        "failure.repair.penalty.cost": (4, 6),
        "failure.repair.effect.q": (0.72, 1),
        "failure.major.probability": (0, 1),
        "fleet.spares.lead_time": (16, 24),
        "failure.repair.delay": pytest.approx((-2 * math.log(0.95), -2 * math.log(0.05))),
    }
    values = {each.path: level for each, level in inputs_at(inputs, case.stress.joints, [0.95] * 8).items()}
    assert (values[COST], values["fleet.spares.lead_time"]) == pytest.approx((10 + reach, 23.6))
    assert "failure.major.probability" not in [each.path for each in inputs_of([scenario(major={"probability": 1})])]


def test_joint_inputs_keep_their_covariance():
    joint = {
        "paths": ["failure.intensity.shape", "failure.intensity.scale"],
        "scales": ["log", "log"],
        "covariance": [[0.04, -0.012], [-0.012, 0.01]],
    }
    case = scenario(stress={"joint": joint, "only_listed": True})
    inputs = inputs_of([case])
    drawn = [
        with_inputs(case, inputs_at(inputs, case.stress.joints, row)).failure.intensity
        for row in np.random.default_rng(1).random((1500, 2))
    ]
    found = np.cov(np.log([[each.shape for each in drawn], [each.scale for each in drawn]]))
    assert found == pytest.approx(np.array(joint["covariance"]), rel=SIGMAS * math.sqrt(4 / 1500))


def input_at(cases, path):
    return next(each for each in inputs_of(cases) if each.path == path)


def test_an_alternatives_own_values_move_in_proportion():
    first, alternative = (scenario(repair={"cost": cost}, major={"probability": cost / 10}) for cost in (2, 8))
    cost, chance = (input_at([first, alternative], path) for path in (COST, "failure.major.probability"))
    assert (cost.low, cost.high, input_at([first], "failure.intensity.shape").high) == pytest.approx((1.6, 2.4, 2.2))
    moved = with_inputs(alternative, {cost: 3, chance: 0.3}).failure
    assert (moved.repair.cost, moved.major.probability) == (12, 1)


def test_a_value_that_is_not_one_number_is_scaled():
    case = scenario(
        {"kind": "piecewise", "times": [1], "rates": [1, 3]},
        repair={"cost": {"fixed": {"kind": "exponential", "mean": 4}, "per_age": 1}},
        major={"probability": {"ages": [0, 1], "probabilities": [0.2, 0.6]}},
    )
    moved = with_inputs(case, {each: 2 * each.value for each in inputs_of([case])}).failure
    assert (moved.intensity.rates, moved.major.probability.probabilities) == ((2, 6), pytest.approx((0.4, 1)))
    assert moved.repair.cost == pmsim.Cost(fixed=pmsim.Exponential(mean=8), per_age=1)


def test_each_policy_draws_from_its_own_prior():
    def with_prior(low, high):
        return scenario(prior={"scale": {"kind": "uniform", "low": low, "high": high}})

    first, wider, certain = with_prior(8, 12), with_prior(10, 30), scenario()
    scale = input_at([first], "failure.intensity.scale")
    assert [
        with_inputs(each, {scale: 11}).failure.intensity.scale for each in (first, wider, certain)
    ] == pytest.approx([11, 25, 11])
    assert with_inputs(wider, {scale: 40}).failure.intensity.scale == 80
    assert not with_inputs(wider, {scale: 11}).failure.prior
    stretched = with_inputs(wider, {input_at([certain], "failure.intensity.scale"): 12})
    assert stretched.failure.prior["scale"] == pmsim.Uniform(low=12, high=36)


def test_a_posteriors_coefficient_follows_its_shape():
    prior = {
        "shape": {"kind": "empirical", "values": [1, 2, 3]},
        "coefficient": {"given": "shape", "shape": 4, "rates": [10, 20, 80]},
    }
    case = scenario({"kind": "power_law", "shape": 2, "coefficient": 1}, prior=prior)
    shape, coefficient = (input_at([case], f"failure.intensity.{name}") for name in ("shape", "coefficient"))
    assert with_inputs(case, {shape: 3}).failure.prior == {"coefficient": pmsim.Gamma(shape=4, rate=80)}
    assert with_inputs(case, {shape: 3, coefficient: 0.4}).failure.intensity.coefficient == pytest.approx(0.1)


def test_a_shape_moves_at_a_fixed_scale_unless_the_coefficient_is_listed_with_it():
    shape, coefficient = "failure.intensity.shape", "failure.intensity.coefficient"
    for listed, expected in (([coefficient], 1e-3), ([coefficient, shape], 0.01)):
        table = {"inputs": {path: [0.02, 3] for path in listed}}
        case = scenario({"kind": "power_law", "shape": 2, "coefficient": 0.01}, stress=table)
        assert with_inputs(case, {input_at([case], shape): 3.0}).failure.intensity.coefficient == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    ("keys", "own", "moved"),
    [
        ({}, 2, 3),
        ({}, 1, 1.5),
        ({}, 8, 12),
        ({"value": 0}, 1, 4),
        ({"is_logarithm": True}, -5, -4),
        ({"path": "a.b.q"}, 0.5, 0.75),
        ({"path": "a.b.q"}, 0.8, 1),
    ],
)
def test_how_an_alternatives_own_value_follows_an_input(keys, own, moved):
    uncertain = UncertainInput(**{"path": "a.b.c", "value": 2, "low": 1, "high": 3, "distribution": None} | keys)
    assert uncertain.applied_to(own, 3) == moved


def test_a_listed_range_takes_the_place_of_a_prior_and_a_count_stays_whole():
    table = {"inputs": {"failure.intensity.scale": [5, 6], "fleet.units": [1, 4]}, "only_listed": True}
    case = scenario(prior={"scale": {"kind": "uniform", "low": 8, "high": 12}}, stress=table)
    moved = with_inputs(case, dict(zip(inputs_of([case]), (5.5, 2.7), strict=True)))
    assert (moved.failure.intensity.scale, moved.failure.prior, moved.fleet.units) == (5.5, {}, 3)
