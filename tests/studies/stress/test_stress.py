"""The `stress` study, from its arguments to its conclusion."""

import math
import re

import numpy as np
import pytest

import pmsim
from pmsim.errors import ClusterLost
from pmsim.simulation.runner.runner import Stopped
from pmsim.studies.search.default_ranges import stress_variables
from pmsim.studies.stress.wrong_models import WRONG_MODELS
from tests.helpers import NEVER, SIGMAS, assert_agrees, every, scenario
from validation.papers.seo_bai import overhauls

COST, AGE = "failure.repair.cost", "replacement.when.interval"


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
    for each in pair:
        loss = each.regret.mean / (each.objective.mean - each.regret.mean)
        assert loss == pytest.approx(believed.replace(repair_cost=each.value).loss_from_misjudging(1), rel=1e-5)


def test_input_uncertainty_is_kept_apart_from_noise():
    """The rate is 0.2·c + 0.2 with c uniform, so its sd is 0.2/√12; 10 replications' noise is over half that."""
    result = pmsim.stress(periodic(20, "a", budget=0.45, samples=1024), replications=10, regret=False)
    outcome = result.uncertainty.outlooks["a"]
    assert outcome.noise_sd > outcome.input_sd.mean / 2
    assert_agrees(outcome.input_sd, 0.2 / math.sqrt(12))
    assert_agrees(outcome.mean, 0.4)
    assert_agrees(result.uncertainty.drivers[COST], 1)


def test_an_alternative_the_budget_and_break_even():
    result = pmsim.stress([periodic(20, "a", budget=0.45), periodic(24, "b")], replications=20_000, regret=False)
    (flip,), first = result.break_evens, result.uncertainty.outlooks["a"]
    assert flip.value.mean == pytest.approx(400 / 480, rel=1e-6)
    assert_agrees(first.expected_over_budget, 0.25)
    assert_agrees(first.best_share, 1.5 - 400 / 480)
    assert result.uncertainty.most_robust == "a"


def test_a_simulated_break_even_has_an_honest_error():
    slow = {"failure.repair.effect": {"kind": "kijima2", "q": 1 - 1e-12}}
    policies = [periodic(20, "a", samples=32).with_values(slow), periodic(24, "b").with_values(slow)]
    assert_agrees(pmsim.stress(policies, replications=20_000, regret=False).break_evens[0].value, 400 / 480)


def test_the_chance_that_the_actual_cost_exceeds_a_budget():
    table = {"only_listed": True, "inputs": {"failure.intensity.rate": [0.5, 1.5]}, "budget": 0.5}
    case = scenario({"kind": "constant", "rate": 1}, 1, repair={"cost": 1}, stress=table)
    assert_agrees(
        pmsim.stress(case, replications=500).uncertainty.outlooks["scenario"].over_budget,
        1 - math.exp(-0.5) + math.exp(-1.5),
    )


def test_the_default_inputs_and_wrong_models_of_a_fleet():
    case = pmsim.example("haul_trucks").with_values({"run.horizon": 3000, "stress.samples": 32})
    result = pmsim.stress(case, replications=100, regret=False)
    assert {"failure.intensity.shape", "failure.repair.duration", "costs.downtime_rate", "maintenance.pm.effect.q"} < {
        each.path for each in result.inputs
    }
    assert [each.name for each in result.wrong_models] == list(WRONG_MODELS)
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
    assert all(each.regret.mean >= -SIGMAS * each.regret.se for each in (*result.tornado[0], *result.wrong_models))
    low, high = result.tornado[0]
    assert low.regret.low > 0
    assert max(low.reoptimised.values()) < max(high.reoptimised.values())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"inputs": {"failure": {"repair": {"cots": [1, 2]}}}}, "Did you mean 'cost'"),
        ({"inputs": {COST: [2, 1]}}, "low below high"),
        ({"inputs": {COST: [-1, 1]}}, "at least 0"),
        ({"inputs": {"name": [1, 2]}}, "not a number"),
        ({"only_listed": True}, "no input to vary"),
        ({"joint": {"paths": [COST], "scales": ["log"], "covariance": [[-1]]}}, "positive definite"),
        ({"joint": [{"paths": [COST], "scales": ["log"], "covariance": [[1]]}] * 2}, "in two tables"),
    ],
)
def test_a_bad_table(table, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.stress(scenario(repair={"cost": 1}, stress=table))


def test_the_conclusion_from_figures_worked_on_paper():
    """At T = 10 the rate is 0.1·c + 0.4, where the best interval, 20/√c, gives 0.4·√c."""
    case = periodic(10, "a", budget=0.525, samples=64)
    result = pmsim.stress(case, replications=20_000)
    (pair,) = result.tornado
    assert [each.regret.mean for each in pair] == pytest.approx([0.45 - 0.4 * 0.5**0.5, 0.55 - 0.4 * 1.5**0.5])
    assert [each.reoptimised[AGE] for each in pair] == [28.2843, 16.3299]
    assert result.conclusion.startswith(
        "Change to the following: replacement every 20. It lowers the cost per unit of time by 0.1,"
    )
    sentences = result._document().findings
    low, high = map(float, re.findall(r"between (\S+) and (\S+)", sentences[0])[0])
    assert (low, high) == pytest.approx((0.455, 0.545), abs=0.003)
    assert re.fullmatch(r"The chance that the expected cost_rate exceeds 0.525 is 2\d%.", sentences[1])
    assert sentences[2:4] == [
        "The input that matters most is 'repair cost'.",
        "The greatest regret found is 37.1%, under 'repair cost' = 0.5.",
    ]
    assert re.fullmatch(
        r"The most robust policy is 're-optimised', which is best in over 9\d% of cases. 'a' and 're-optimised'"
        " change places at 'repair cost' = 2.",
        sentences[4],
    )
    assert not pmsim.stress(periodic(20, "b", samples=32), replications=30).can_be_bettered


def test_the_most_robust_policy_has_the_least_bad_case_and_not_the_most_wins():
    """Against T = 40, T = 20 loses 0.1 − 0.2·c: it wins seldom when c is mostly small, but then by far more."""
    uncertain = {COST: {"kind": "empirical", "values": [0.4, 3], "weights": [4, 1]}}
    policies = [periodic(40, "rare", inputs=uncertain, samples=64), periodic(20, "often")]
    spread = pmsim.stress(policies, replications=3000, regret=False).uncertainty
    rare, often = spread.outlooks.values()
    assert (spread.most_robust, rare.best_share.mean > often.best_share.mean) == ("often", True)
    assert (rare.worst_regret.mean, often.worst_regret.mean) == pytest.approx((0.5, 0.02), abs=0.015)


def test_the_quantiles_are_free_of_the_simulations_noise():
    """The rate is uniform on (0.3, 0.5), and the noise alone is as wide as that."""
    outcome = pmsim.stress(periodic(20, "a", samples=512), replications=3, regret=False).uncertainty.outlooks["a"]
    assert np.std(outcome.values, ddof=1) == pytest.approx(outcome.input_sd.mean)
    assert outcome.noise_sd == pytest.approx(math.sqrt(4 * (1 + 1 / 12) / 3) / 20, rel=0.1)
    assert outcome.quantiles[0.95].mean - outcome.quantiles[0.05].mean == pytest.approx(0.18, abs=0.025)


def test_the_actual_availability_and_the_expected_are_told_apart():
    """One repair of 1 in 10 misses 0.95; the expected availability, near 0.98, never does."""
    table = {"only_listed": True, "inputs": {COST: [1, 2]}, "availability": 0.95, "samples": 32}
    case = scenario({"kind": "constant", "rate": 0.02}, 10, repair={"cost": 1, "duration": 1}, stress=table)
    result = pmsim.stress(case, replications=2000)
    outcome = result.uncertainty.outlooks["scenario"]
    assert_agrees(outcome.below_availability, 1 - math.exp(-0.02 * 9.5))
    assert outcome.expected_below_availability.mean == 0
    assert "The chance of an availability under 0.95 is 17%." in result.conclusion
    strict = pmsim.stress(case.with_values({"stress.availability": 0.99}), replications=500)
    assert strict.uncertainty.outlooks["scenario"].expected_below_availability.mean == 1


def test_the_default_targets_allow_a_fifth_more():
    case = scenario(NEVER, 95, maintenance=[{"when": every(10), "cost": 5, "duration": 1}], stress={"samples": 32})
    spread = pmsim.stress(case, replications=2, regret=False).uncertainty
    assert (spread.budget, spread.availability) == (pytest.approx(54), 0.886)
    longer = case.with_values({"run.horizon": 200, "name": "longer"})
    assert pmsim.stress([case, longer], replications=2, regret=False).uncertainty.budget == pytest.approx(54)


def test_a_budget_is_over_the_first_horizon_whatever_the_alternatives():
    """One failure exceeds 0.5 in a time of 1. The alternative may spend 1 in a time of 2, so it needs two failures."""
    table = {"only_listed": True, "inputs": {COST: [0.9, 1]}, "budget": 0.5, "samples": 32}
    case = scenario({"kind": "constant", "rate": 1}, 1, repair={"cost": 1}, stress=table)
    result = pmsim.stress([case, case.with_values({"run.horizon": 2, "name": "long"})], replications=500)
    short, long = result.uncertainty.outlooks.values()
    assert_agrees(short.over_budget, 1 - math.exp(-1))
    assert_agrees(long.over_budget, 1 - 3 * math.exp(-2))
    assert "differ in the horizon" in result.conclusion
    doubled = pmsim.stress([case.with_values({"run.horizon": 2, "stress.budget": 1.5}), case], replications=500)
    spread = doubled.uncertainty
    assert (spread.budget, spread.budget_metric, spread.expected_limit) == (1.5, "cost", 0.75)
    assert [outcome.expected_over_budget.mean for outcome in spread.outlooks.values()] == [1, 1]


def test_a_prior_is_an_uncertain_input():
    """The rate is 0.02 + 20,000/scale², and the prior's 5% and 95% quantiles are 460 and 1,540."""
    case = scenario(
        {"kind": "power_law", "shape": 2, "scale": 1000},
        "cycle",
        prior={"scale": {"kind": "uniform", "low": 400, "high": 1600}},
        repair={"cost": 10},
        replacement={"when": every(2000), "cost": 40},
        stress={"change": 1e-6},
    )
    result = pmsim.stress(case, replications=2000, regret=False)
    ends = [0.02 + 2e4 / scale**2 for scale in (460, 1540)]
    assert [each.objective.mean for each in result.tornado[0]] == pytest.approx(ends)
    assert next(iter(result.uncertainty.drivers)) == result.tornado[0][0].name == "failure.intensity.scale"
    quantiles = result.uncertainty.outlooks["scenario"].quantiles
    assert [quantiles[0.95].mean, quantiles[0.05].mean] == pytest.approx(ends, rel=0.08)


def test_the_worst_wrong_model_is_named_and_those_that_change_nothing_are_left_out():
    """From ages 0, 2.5 and 3.125, three stretches of 10 hold 1 + 1.5 + 1.625 failures in place of 3."""
    case = scenario(horizon=30, repair={"cost": 1}, maintenance=[{"when": every(10)}], stress={"samples": 32})
    result = pmsim.stress(case, replications=2000, regret=False)
    assert (
        "The worst wrong model is 'PM a quarter less effective', which changes the result by +37.5%."
        in result.conclusion
    )
    assert len(result.wrong_models) == 3
    assert result.idle_models == ("heavier-tailed repair times", "another hazard shape", "a crew fewer")


def test_a_regret_is_evaluated_on_random_numbers_that_the_search_never_saw():
    """On its own random numbers a search always beats the true optimum, 20; on fresh ones it often loses."""
    renewing = {"failure.repair.effect": {"kind": "kijima2", "q": 1 - 1e-12}, "failure.intensity.shape": 2.0001}
    case = periodic(20, "a", samples=32).with_values(renewing)
    regrets = [pmsim.stress(case, replications=10, seed=seed).base.regret.mean for seed in range(4)]
    assert min(regrets) < 0


def test_the_default_decisions():
    tasks = [
        {"name": "a", "when": every(8, count=2)},
        {"name": "b", "when": {"kind": "at_reliability", "level": 0.5}},
        {"name": "c", "when": {"kind": "nth", "task": "a", "n": 3}},
    ]
    ranges = [(each.low, each.high) for each in stress_variables(scenario(maintenance=tasks))]
    assert ranges == [(2, 32), (0, 10), (2**-8, 2**-0.125), (1, 13)]


@pytest.mark.parametrize(
    ("path", "searched"),
    [
        (COST, (0.25, 4)),
        ("failure.intensity.shape", (1.25, 3.2)),
        ("failure.major.probability", (0.125, 1)),
    ],
)
def test_how_far_a_break_even_is_sought(path, searched):
    case = scenario(
        horizon=10,
        repair={"cost": 1},
        major={"probability": 0.5, "then": "end"},
        stress={"break_even": [path], "samples": 32},
    )
    dearer = case.with_values({"name": "dearer", "maintenance": [{"when": every(0.01, count=1), "cost": 99}]})
    (flip,) = pmsim.stress([case, dearer], replications=30, regret=False).break_evens
    assert (flip.value, flip.searched) == (None, pytest.approx(searched))


def test_the_input_that_matters_most_and_the_rows_of_the_table():
    """The rate 0.2·c + k/20 swings by 0.2 with the repair's cost c, and by 0.1 with the replacement's, k."""
    case = periodic(20, "a", samples=32, inputs={"replacement.cost": [3, 5], COST: [0.5, 1.5]})
    result = pmsim.stress(case, replications=2000, regret=False)
    assert "The input that matters most is 'repair cost'." in result.conclusion
    assert "With the listed inputs uncertain" in result.conclusion
    assert "assumption" not in result.conclusion
    rows = [
        (row["value"], row["objective"], row["change"], row["objective_se"], row["regret"]) for row in result.rows()
    ]
    expected = [(None, 0.4, 0), (0.5, 0.3, -0.1), (1.5, 0.5, 0.1), (3, 0.35, -0.05), (5, 0.45, 0.05)]
    assert rows == [pytest.approx((*row, 0, None)) for row in expected]
    assert list(result.uncertainty.drivers) == [COST, "replacement.cost"]
    data = result.to_dict()
    assert (data["scenario"], data["tornado"][1]["assumed"], data["uncertainty"]["most_robust"]) == ("a", 4, "a")
    assert (result.notes, result.rival, result.most_regretted, result.worst_model) == ((), None, None, None)


def test_break_evens_are_sought_for_the_inputs_that_most_affect_the_gap_between_the_first_two_policies():
    """The gap of the rates is 0.04·c − k/120, which a dear third policy and a common cost do not move."""
    inputs = {"replacement.cost": [3.9, 4.1], COST: [0.5, 1.5], "costs.downtime_rate": [0, 1]}
    policies = [periodic(20, "a", samples=32, inputs=inputs), periodic(24, "b"), periodic(2, "c")]
    result = pmsim.stress(policies, replications=20_000, regret=False)
    assert (result.rival, result.uncertainty.contested[0]) == ("b", COST)
    assert re.search(
        r"'a' and 'b' change places at 'repair cost' = 0.8333 or 'replacement: cost' = 4.8.$", result.conclusion
    )


def test_a_range_that_ends_at_the_assumed_value_keeps_its_row():
    ((low, high),) = pmsim.stress(
        periodic(20, "a", samples=32, inputs={COST: [1, 2]}), replications=2, regret=False
    ).tornado
    assert (low.value, low.change.mean, high.change.mean) == (1, 0, pytest.approx(0.2))


def test_cases_that_cannot_be_run():
    """A uniform duration's low end must stay under its high end, 2."""
    repair = {"cost": 1, "duration": {"kind": "uniform", "low": 0.5, "high": 2}}
    spread = {"failure.repair.duration.low": [0, 1.9], "failure.repair.duration.high": [1, 3]}
    case = scenario(horizon=9, repair=repair, stress={"only_listed": True, "inputs": spread, "samples": 64})
    result = pmsim.stress(case, replications=2, regret=False)
    left_out = result.uncertainty.left_out
    assert (left_out, result.uncertainty.worlds) == (pytest.approx(64 * 0.405 / 3.8, abs=3), 64 - left_out)
    assert result.notes == (f"{left_out} of the sampled cases cannot be run, and were left out.",)
    narrow = case.with_values({"stress.inputs": spread | {"failure.repair.duration.high": [0.6, 2]}})
    with pytest.raises(pmsim.InputError, match=r"\d+ of 64 cases cannot be run"):
        pmsim.stress(narrow, replications=2, regret=False)


def test_a_slow_scenario_gets_regrets_for_the_top_three_inputs_and_those_listed(monkeypatch):
    monkeypatch.setattr("pmsim.studies.stress.study.seconds_for", lambda *_: 1e3)
    table = {"samples": 32, "inputs": {"failure.repair.delay": [0, 1e-9]}}
    repair = {"cost": 1, "effect": {"kind": "kijima2", "q": 0.9}}
    case = scenario(horizon="cycle", repair=repair, replacement={"when": every(20), "cost": 4}, stress=table)
    result = pmsim.stress(case, replications=20)
    assert [low.regret is not None for low, _ in result.tornado] == [True, True, True, False, False, True]
    assert "only the 3 inputs that matter most" in result.notes[0]


def test_what_a_stress_test_notes_and_refuses():
    result = pmsim.stress(scenario({"kind": "linear", "slope": 1}, 2, stress={"samples": 32}), replications=20)
    assert result.notes == (
        "failure.intensity is varied as the power_law that it equals.",
        "The policy has no interval, level or count to re-optimise, so there are no regrets.",
    )
    assert "exceeds" not in result.conclusion
    assert "The range of each input is pmsim's own assumption: ±20%" in result.conclusion
    rows = [row[0] for table in result._document().tables for row in table.rows]
    assert "Chance that expected failures exceeds 2.4 (assumed)" in rows
    with pytest.raises(pmsim.InputError, match="at most 20"):
        pmsim.stress([scenario()] * 21)
    with pytest.raises(pmsim.InputError, match=r"Did you mean 'failure\.intensity\.scale'"):
        pmsim.stress(scenario(stress={"break_even": ["failure.intensity.scal"]}))


def test_in_a_cycle_the_availability_is_the_long_run_one():
    case = periodic(20, "a", samples=32, availability=0.9).with_values({"replacement.duration": 5})
    result = pmsim.stress(case, replications=20, regret=False)
    assert re.search(r"The chance of a long-run availability under 0.9 is over \d\d%", result.conclusion)
    assert result.uncertainty.outlooks["a"].over_budget is None


def test_an_input_at_which_the_scenario_runs_away_is_noted():
    uncertain = {"failure.intensity.scale": {"kind": "empirical", "values": [1e-6, 10, 11], "weights": [6, 47, 47]}}
    result = pmsim.stress(
        periodic(20, "a", samples=32, inputs=uncertain).with_values(
            {"failure.repair.effect": "perfect", "run.horizon": 30}
        ),
        replications=2,
        regret=False,
    )
    assert result.notes[0].startswith("failure.intensity.scale = 1e-06 cannot be run.")


def test_the_error_over_cases_comes_from_eight_scrambles_of_consecutive_cases():
    """Nothing is random but the input, so the cases' values are their means."""
    table = {"only_listed": True, "inputs": {"replacement.cost": [1, 3]}, "samples": 64}
    case = scenario(NEVER, "cycle", replacement={"when": every(1), "cost": 2}, stress=table)
    outcome = pmsim.stress(case, replications=2, regret=False).uncertainty.outlooks["scenario"]
    by_scramble = np.reshape(outcome.values, (8, 8))
    assert outcome.mean.se == pytest.approx(by_scramble.mean(axis=1).std(ddof=1) / math.sqrt(8))
    assert (np.sort((4 * (by_scramble - 1)).astype(int)) == np.arange(8)).all()


def test_an_input_that_only_an_alternative_has_or_that_moves_one_way_only():
    first = periodic(20, "a", samples=32, only_listed=False, inputs={COST: [0.5, 1]})
    alternative = first.with_values({"name": "b", "maintenance": [{"when": every(7), "cost": 1}]})
    result = pmsim.stress([first, alternative], replications=2, regret=False)
    ends = {low.name: (low.value, high.value) for low, high in result.tornado}
    assert (ends[COST], "maintenance.pm.cost" in ends) == ((0.5, 1), False)
    assert "maintenance.pm.cost" in result.uncertainty.drivers


def test_values_in_the_conclusion_have_four_digits():
    result = pmsim.stress(periodic(20, "a", samples=32, inputs={COST: [0.123456, 1.1]}), replications=2)
    assert "under 'repair cost' = 0.1235." in result.conclusion
    assert re.search(r"between 0\.2\d\d? and 0\.4\d\d? in 90%", result.conclusion)
    assert any("exceeds 0.48 (assumed)" in row[0] for table in result._document().tables for row in table.rows)


def test_the_reoptimised_policy_is_an_alternative_only_if_there_is_none_and_it_is_better():
    poor, good = periodic(10, "poor", samples=32), periodic(20, "good", samples=32)
    names = [list(pmsim.stress(given, replications=2).uncertainty.outlooks) for given in ([poor], [good], [poor, good])]
    assert names == [["poor", "re-optimised"], ["good"], ["poor", "good"]]


def test_the_notes_are_of_the_first_scenario_and_an_alternatives_warnings_carry_its_name():
    tasks = [{"name": name, "when": every(5)} for name in "ab"]
    first = scenario({"kind": "linear", "slope": 0.02}, 12, stress={"samples": 32})
    result = pmsim.stress([first, scenario(horizon=12, maintenance=tasks, name="other")], replications=20, regret=False)
    assert result.notes[0] == "failure.intensity is varied as the power_law that it equals."
    assert result.warnings[0].startswith("other: maintenance.a is superseded 100% of the times that it falls due")


def test_a_wrong_model_is_left_out_if_nothing_ever_happens():
    case = scenario(
        NEVER, 12, maintenance=[{"when": every(5)}], stress={"samples": 32, "inputs": {"failure.repair.delay": [0, 1]}}
    )
    assert pmsim.stress(case, replications=2, regret=False).wrong_models == ()


@pytest.mark.parametrize(("seconds", "effort"), [(0.01, "local"), (1, "frugal")])
def test_a_slow_scenario_is_reoptimised_frugally(seconds, effort, monkeypatch):
    efforts = []

    def own_values(search, effort, hints):
        efforts.append(effort)
        return search.values(search.given_point())

    monkeypatch.setattr("pmsim.studies.stress.study.seconds_for", lambda *_: seconds)
    monkeypatch.setattr("pmsim.studies.stress.study.best_values", own_values)
    pmsim.stress(periodic(20, "a", samples=32), replications=2)
    assert efforts == ["global", effort, effort]


def test_a_slow_scenario_spares_the_search_for_an_input_that_hardly_moves_the_cost(monkeypatch):
    searched = []

    def own_values(search, effort, hints):
        searched.append((search.scenario.value_at(COST), search.scenario.value_at("replacement.cost")))
        return search.values(search.given_point())

    monkeypatch.setattr("pmsim.studies.stress.study.seconds_for", lambda *_: 1)
    monkeypatch.setattr("pmsim.studies.stress.study.best_values", own_values)
    case = periodic(20, "a", samples=32, inputs={COST: [0.5, 1.5], "replacement.cost": [3.999, 4.001]})
    case = case.with_values({"run.horizon": 100, "failure.repair.effect": {"kind": "kijima2", "q": 0.5}})
    result = pmsim.stress(case, replications=100, seed=1)
    assert set(searched) == {(0.5, 4), (1, 4), (1.5, 4)}
    assert all(each.regret is not None for pair in result.tornado for each in pair)


def test_a_stress_test_that_is_stopped_keeps_the_cause(monkeypatch):
    def explore_until(stop):
        def explore(*_):
            raise stop

        monkeypatch.setattr("pmsim.studies.stress.study.explore", explore)
        pmsim.stress(periodic(20, "a"), replications=2, regret=False)

    with pytest.raises(ClusterLost, match="gone") as lost:
        explore_until(Stopped([], ClusterLost("gone")))
    with pytest.raises(pmsim.Interrupted) as pressed:
        explore_until(KeyboardInterrupt())
    for partial in (lost.value.partial, pressed.value.partial):
        assert (partial.partial, len(partial.tornado), partial.uncertainty) == (True, 1, None)


def test_a_kept_policy_is_given_one_cost():
    repair = {"cost": 4, "duration": {"kind": "lognormal", "mean": 1, "sigma": 0.5}}
    good = scenario(repair=repair, maintenance={"when": every(5), "cost": 1}, name="good", stress={"samples": 32})
    poor = good.with_values({"maintenance.0.when.interval": 40, "name": "poor"})
    result = pmsim.stress([good, poor], regret=False, replications=30)
    assert result.advice.objective == result.base.objective != result.preference.objectives[0]
    assert re.search(r"Against 'poor' it lowers the cost [^.]* by [\d.]+ ± [\d.]+, or \d+%\.", result.conclusion)
