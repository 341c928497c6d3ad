"""What a page opens with. Over 100 h, k stretches between PMs cost 4·100/k + (k − 1): 39 at best, for k = 20."""

import pytest

import pmsim
from pmsim.results.estimates import Estimate
from pmsim.studies.shared.advice_text import gain_error, gain_text, metric_words
from pmsim.studies.stress.targets import targets_of
from tests.helpers import WEIBULL, every, scenario

INTERVAL = "maintenance.pm.when.interval"


def policy(interval, name="now", **changes):
    tables = {"maintenance": {"when": every(interval), "cost": 1}, "stress": {"samples": 32, "only_listed": True}}
    tables["stress"]["inputs"] = {"failure.repair.cost": [3, 5]}
    return scenario(repair={"cost": 4}, name=name, time_unit="h", **tables).with_values(changes)


def advice_of(result):
    return result._document().advice


def test_a_search_says_what_to_change_and_what_that_saves(tmp_path):
    result = pmsim.optimize(policy(25), {INTERVAL: (2, 50)})
    advice = advice_of(result)
    assert advice.action == "Change to pm every 5 h."
    assert advice.saving == "It lowers the cost over 100 h by 64, or 62%, to 39."
    assert advice.sureness.startswith("The difference has no sampling error. Every failure rate")
    assert advice.plan.rows == [["pm", "every 5 h", "every 25 h"]]
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.index(advice.action) < page.index(advice.saving) < page.index("pm.interval") < page.index("<img")


def test_a_search_that_finds_nothing_better_says_to_keep_the_policy():
    assert advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)})).action == "Keep the policy as given."
    advice = advice_of(pmsim.optimize(policy(5), {INTERVAL: (10, 50)}))
    assert advice.action.endswith("is not clearly better: pm every 10 h.")
    assert advice.saving == "Nothing clear. With those settings, the cost over 100 h is 49, against 39 as given."


def test_what_a_constraint_costs_is_not_called_a_saving():
    advice = advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)}, constraints=["failures<=4.01"]))
    assert advice.action == "Change to pm every 4 h."
    assert advice.saving == "It raises the cost over 100 h by 1, or 2.6%, to 40. It keeps failures at most 4.01."


def test_a_search_gives_no_advice_that_it_has_not_earned():
    assert advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)}, constraints=["failures<=1"])) is None
    dear = pmsim.optimize(policy(5, **{"maintenance.pm.cost": 1000}), {INTERVAL: (2, 50)})
    assert advice_of(dear).action == "Do no planned work: only repair what fails."
    shorter = pmsim.optimize(policy(5), {"run.horizon": (50, 100)})
    assert advice_of(shorter).saving.startswith("It cannot be set against the policy as given")


@pytest.mark.parametrize("order", [1, -1])
def test_a_stress_test_chooses_among_rivals_whichever_comes_first(order):
    result = pmsim.stress([policy(5, "good"), policy(25, "bad")][::order], regret=False, replications=100)
    advice = advice_of(result)
    assert advice.action == "Choose 'good': pm every 5 h."
    assert advice.saving == "Against 'bad' it lowers the cost over 100 h by 64, or 62%, to 39."
    assert "best policy in over 8" in advice.sureness
    assert "assumption" not in advice.sureness
    assert result.to_dict()["preference"]["saving"]["mean"] == pytest.approx(64)


def test_a_stress_test_of_one_policy():
    assert advice_of(pmsim.stress(policy(10), replications=100)).action.startswith("Change to pm every 5 h.")
    assert advice_of(pmsim.stress(policy(5), replications=100)).action == "Keep this policy."
    doubted = policy(10, **{"stress.only_listed": False})
    untried = advice_of(pmsim.stress(doubted, regret=False, replications=50))
    assert untried.action.startswith("This test does not say")
    assert "pmsim's own assumption: ±20%" in untried.sureness


def test_policies_that_cost_the_same_are_no_clear_choice():
    """k = 16 and k = 25 both cost 40, and either side of that repair cost another is the better."""
    advice = advice_of(pmsim.stress([policy(6.25, "a"), policy(4, "b")], regret=False, replications=400))
    assert advice.action.startswith("There is no clear choice")
    assert advice.saving.startswith("Nothing clear")


def test_a_stress_test_warns_if_its_advice_leans_on_the_horizon():
    late = policy(5, replacement={"when": every(104), "cost": 50})
    result = pmsim.stress(late, regret=False, replications=50)
    assert "puts replacement just past the horizon" in result.conclusion
    assert advice_of(result).sureness.endswith("read the warning under Findings.")


def test_a_gain_and_a_loss_in_words():
    gain, before, after = Estimate(0.05, 0.005, 0.04, 0.06), Estimate.exact(0.5), Estimate.exact(0.55)
    assert (
        gain_text("availability", policy(5), gain, before, after)
        == "raises the availability by 0.0500, or 10%, to 0.55"
    )
    assert gain_text("cost_rate", policy(5), gain.negated(), before, after).startswith(
        "raises the cost per h by 0.0500"
    )
    assert "0.0400 to 0.0600" in gain_error(gain.negated())


def test_the_input_to_check_is_the_one_that_divides_the_policies():
    """A second mode that no PM touches costs far more, but the same under both."""
    wear = {"name": "wear", "intensity": WEIBULL, "repair": {"cost": 4}}
    luck = {"name": "luck", "intensity": {"kind": "constant", "rate": 1}, "repair": {"cost": 10}}
    inputs = {"failure.wear.repair.cost": [3, 5], "failure.luck.repair.cost": [5, 15]}
    changes = {"failure": [wear, luck], "stress.inputs": inputs}
    result = pmsim.stress([policy(5, "a", **changes), policy(25, "b", **changes)], regret=False, replications=100)
    assert "The input that matters most is 'luck: repair cost'" in result.conclusion
    assert "Most worth checking: 'wear: repair cost'" in advice_of(result).sureness


def test_an_assumed_target_allows_a_fifth_more_downtime():
    targets = targets_of(policy(5), "cost", Estimate.exact(100), Estimate.exact(0.95))
    assert (targets.budget, targets.availability) == pytest.approx((120, 0.94))


def test_a_policy_that_is_best_in_most_cases_is_chosen_though_it_saves_nothing_as_given():
    """At a repair cost of 4 the two tie, and it is believed to be higher."""
    dearer = {"stress.inputs": {"failure.repair.cost": [5, 8]}}
    result = pmsim.stress([policy(6.25, "a", **dearer), policy(4, "b", **dearer)], regret=False, replications=400)
    assert advice_of(result).action == "Choose 'b': pm every 4 h."


@pytest.mark.parametrize(
    ("constraints", "price", "is_refused"), [([], 0, True), (["pfd_avg<=0.05"], 0, False), ([], 100, False)]
)
def test_a_safety_function_is_not_told_to_drop_its_tests_for_want_of_a_limit(constraints, price, is_refused):
    test = {"when": every(5), "cost": 1}
    case = scenario({"kind": "constant", "rate": 0.01}, inspection=test, costs={"downtime_rate": price})
    vary = {"inspection.inspection.when.interval": (2, 20)}
    result = pmsim.optimize(case.with_values({"failure.hidden": True}), vary, constraints=constraints, replications=200)
    assert advice_of(result).action.startswith("Do not act") is is_refused
    assert ("a hidden failure can disable this system" in result.conclusion) is is_refused


def test_a_count_is_called_a_number():
    assert metric_words("failures", policy(5)) == "the number of failures over 100 h"


def test_a_stress_test_does_not_choose_fewer_proof_tests_for_being_cheaper():
    hidden = {"failure.hidden": True, "maintenance": None, "inspection": {"when": every(5), "cost": 1}}
    often = policy(5, "often", **hidden)
    seldom = often.with_values({"inspection.inspection.when.interval": 50, "name": "seldom"})
    advice = advice_of(pmsim.stress([often, seldom], regret=False, replications=20))
    assert advice.action.startswith("Do not choose by this test alone. It prefers 'seldom' to 'often'")


def test_the_worst_wrong_model_is_searched_as_widely_as_the_scenario_itself(monkeypatch):
    efforts = []

    def keep_the_policy(search, effort, hints):
        efforts.append(effort)
        return search.values(search.own_setting())

    monkeypatch.setattr("pmsim.studies.stress.study.best_values", keep_the_policy)
    result = pmsim.stress(policy(5), replications=100)
    is_worst = [world.name == result.worst_model.name for world in result.wrong_models]
    assert [effort == "global" for effort in efforts] == [True, False, False, *is_worst]
