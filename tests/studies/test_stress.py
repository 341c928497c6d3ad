import math

import numpy as np
import pytest

import pmsim
from pmsim.model.distributions import average
from pmsim.studies.stress.inputs import in_world, inputs_of, world_at
from pmsim.studies.stress.wrong_models import WRONG_MODELS
from tests.helpers import SIGMAS, assert_agrees, every, scenario
from validation.papers.seo_bai import overhauls

COST = "failure.repair.cost"


def periodic(interval, name, **stress):
    """Its cost rate is c·T/100 + 4/T for a repair cost c."""
    table = {"only_listed": True, "inputs": {COST: [0.5, 1.5]}, **stress}
    return scenario(
        horizon="cycle", repair={"cost": 1}, replacement={"when": every(interval), "cost": 4}, stress=table, name=name
    )


def test_the_regret_is_seo_and_bais_loss_from_a_misjudged_repair_cost():
    believed = overhauls()
    best = believed.optimum()
    case = believed.scenario(best.count, best.interval).with_values(
        {"stress": {"only_listed": True, "inputs": {COST: [0.6, 2]}, "samples": 32}}
    )
    (pair,) = pmsim.stress(case, replications=300, seed=1).tornado
    for world in pair:
        loss = world.regret.mean / (world.objective.mean - world.regret.mean)
        assert loss == pytest.approx(believed.replace(repair_cost=world.value).loss_from_misjudging(1), rel=1e-5)


def test_input_uncertainty_is_kept_apart_from_noise():
    """The rate is 0.2·c + 0.2 with c uniform, so its sd is 0.2/√12; 10 replications' noise is over half that."""
    result = pmsim.stress(periodic(20, "a", budget=0.45, samples=1024), replications=10, regret=False)
    outlook = result.uncertainty.outlooks["a"]
    assert outlook.noise_sd > outlook.input_sd.mean / 2
    assert_agrees(outlook.input_sd, 0.2 / math.sqrt(12))
    assert_agrees(outlook.mean, 0.4)
    assert_agrees(result.uncertainty.drivers[COST], 1)


def test_rivals_the_budget_and_break_even():
    result = pmsim.stress([periodic(20, "a", budget=0.45), periodic(24, "b")], replications=20_000, regret=False)
    (flip,), first = result.break_evens, result.uncertainty.outlooks["a"]
    assert flip.value.mean == pytest.approx(400 / 480, rel=1e-6)
    assert_agrees(first.expected_over_budget, 0.25)
    assert_agrees(first.best_share, 1.5 - 400 / 480)
    assert result.uncertainty.most_robust == "a"


def test_a_simulated_break_even_has_an_honest_error():
    slow = {"failure.repair.effect": {"kind": "kijima2", "q": 1 - 1e-12}}
    rivals = [periodic(20, "a", samples=32).with_values(slow), periodic(24, "b").with_values(slow)]
    assert_agrees(pmsim.stress(rivals, replications=20_000, regret=False).break_evens[0].value, 400 / 480)


def test_the_chance_that_the_actual_cost_passes_a_budget():
    table = {"only_listed": True, "inputs": {"failure.intensity.rate": [0.5, 1.5]}, "budget": 0.5}
    case = scenario({"kind": "constant", "rate": 1}, 1, repair={"cost": 1}, stress=table)
    assert_agrees(
        pmsim.stress(case, replications=500).uncertainty.outlooks["scenario"].over_budget,
        1 - math.exp(-0.5) + math.exp(-1.5),
    )


def test_the_automatic_plan_on_a_fleet():
    case = pmsim.example("haul_trucks").with_values({"run.horizon": 3000, "stress.samples": 32})
    result = pmsim.stress(case, replications=100, regret=False)
    assert {"failure.intensity.shape", "failure.repair.duration", "costs.downtime_rate", "maintenance.pm.effect.q"} < {
        each.path for each in result.inputs
    }
    assert [world.name for world in result.wrong_models] == list(WRONG_MODELS)
    swings = [abs(high.objective.mean - low.objective.mean) for low, high in result.tornado]
    assert swings == sorted(swings, reverse=True)
    assert all(result.wrong_models[index].change.low > 0 for index in (0, -1))
    assert 0 < result.uncertainty.outlooks[case.name].below_availability.mean < 1


def test_a_frugal_search_finds_a_regret_that_is_never_clearly_negative():
    table = {"only_listed": True, "inputs": {"failure.intensity.scale": [500, 1500]}, "samples": 32}
    table["decisions"] = {"maintenance.pm.when.interval": [200, 3000]}
    result = pmsim.stress(
        pmsim.example("haul_trucks").with_values({"run.horizon": 3000, "stress": table}), replications=100
    )
    assert all(world.regret.mean >= -SIGMAS * world.regret.se for world in (*result.tornado[0], *result.wrong_models))
    low, high = result.tornado[0]
    assert low.regret.low > 0
    assert max(low.reoptimised.values()) < max(high.reoptimised.values())


def test_wrong_models_change_only_what_they_say():
    case = pmsim.example("leased_equipment")
    heavier = case.with_values(WRONG_MODELS["heavier-tailed repair times"](case)).failure.repair.duration
    assert (average(heavier), heavier.quantile(0.999) > 2 * case.failure.repair.duration.quantile(0.999)) == (10, True)
    transformer = pmsim.example("transformer")
    other = transformer.with_values(WRONG_MODELS["another hazard shape"](transformer)).failure.intensity
    assert (other.kind, other.cumulative(6250.0)) == (
        "log_linear",
        pytest.approx(transformer.failure.intensity.cumulative(6250.0)),
    )
    skipped = transformer.with_values(WRONG_MODELS["one PM in ten skipped"](transformer))
    assert_agrees(pmsim.run(skipped, replications=20_000)["maintenances"], 0.9 * 15)


def test_joint_inputs_keep_their_covariance():
    joint = {
        "paths": ["failure.intensity.shape", "failure.intensity.scale"],
        "scales": ["log", "log"],
        "covariance": [[0.04, -0.012], [-0.012, 0.01]],
    }
    case = scenario(stress={"joint": joint, "only_listed": True})
    inputs = inputs_of([case])
    drawn = [
        in_world(case, world_at(inputs, case.stress.joint, row)).failure.intensity
        for row in np.random.default_rng(1).random((1500, 2))
    ]
    found = np.cov(np.log([[each.shape for each in drawn], [each.scale for each in drawn]]))
    assert found == pytest.approx(np.array(joint["covariance"]), rel=SIGMAS * math.sqrt(4 / 1500))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"inputs": {"failure": {"repair": {"cots": [1, 2]}}}}, "Did you mean 'cost'"),
        ({"inputs": {COST: [2, 1]}}, "low below high"),
        ({"inputs": {COST: [-1, 1]}}, "at least 0"),
        ({"inputs": {"name": [1, 2]}}, "not a number"),
        ({"only_listed": True}, "nothing to doubt"),
        ({"joint": {"paths": [COST], "scales": ["log"], "covariance": [[-1]]}}, "positive definite"),
    ],
)
def test_a_bad_table(table, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.stress(scenario(repair={"cost": 1}, stress=table))
