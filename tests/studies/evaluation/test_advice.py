"""The advice. Over 100 h, k stretches between PMs cost 4·100/k + (k − 1): 39 at best, for k = 20."""

import json
import shutil
from pathlib import Path

import pytest

import pmsim
from pmsim.results.estimates import Estimate
from pmsim.studies.evaluation.changes import difference
from pmsim.studies.stress.targets import targets_of
from pmsim.studies.wording.advice_text import gain_error, gain_text, metric_words
from tests.helpers import NEVER, WEIBULL, assert_agrees, every, scenario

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
    assert advice.action == "Change to the following: pm every 5 h."
    assert advice.saving == "It lowers the cost over 100 h by 64, or 62%, to 39."
    assert advice.sureness.startswith("The difference has no sampling error. Every failure rate")
    assert advice.plan.rows == [["pm", "every 5 h", "every 25 h"]]
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.index(advice.action) < page.index(advice.saving) < page.index("every 25 h") < page.index("<img")
    assert page.count(advice.action) == 1
    assert result.conclusion.startswith(f"{advice.action} {advice.saving}")
    data = result.to_dict()["advice"]
    assert (data["changes"], data["drops"]) == ({INTERVAL: 5}, [])
    assert [data[key]["mean"] for key in ("objective", "current", "saving")] == pytest.approx([39, 103, 64])


def test_a_search_that_finds_nothing_better_says_to_keep_the_policy():
    assert advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)})).action == "Keep the policy as given."
    result = pmsim.optimize(policy(5), {INTERVAL: (10, 50)})
    assert advice_of(result).saving == (
        "As it is, the cost over 100 h is 39. The best that was found (pm every 10 h) is worse, by 10."
    )
    assert (result.best, result.scenario.value_at(INTERVAL), result.advice.saving.mean) == ({INTERVAL: 10}, 5, 0)


def test_a_tie_keeps_the_policy_as_given():
    """k = 16 and k = 25 both cost 40."""
    tie, vary = policy(6.25), {INTERVAL: {"among": [4, 50]}}
    result = pmsim.optimize(tie, vary, replications=300)
    assert (result.best, result.advice.changes) == ({INTERVAL: 4}, {})
    assert "(pm every 4 h) is not clearly better" in result.conclusion
    assert pmsim.optimize(tie, vary, constraints=["failures<=9"], replications=300).advice.changes == {}
    assert pmsim.optimize(tie, vary, constraints=["failures<=5"], replications=300).advice.changes == {INTERVAL: 4}


def test_the_given_policy_is_kept_if_only_it_is_feasible():
    result = pmsim.optimize(policy(4), {INTERVAL: (5, 50)}, constraints=["failures<=4.01"])
    assert (result.feasible, result.scenario.value_at(INTERVAL)) == (False, 4)
    assert "(pm every 5 h) is not shown to meet the constraints" in result.conclusion


def test_a_comparison_runs_its_leader_again_on_fresh_random_numbers():
    result = pmsim.compare([policy(25, "a"), policy(10, "b"), policy(5, "c")], replications=300)
    assert (result.advice.scenario.name, result.advice.changes) == ("c", {INTERVAL: 5})
    assert result.advice.objective != result.ranking["c"]["cost"]
    assert_agrees(result.advice.objective, 39)
    assert_agrees(result.advice.saving, 64)


def test_a_comparison_that_is_interrupted_before_that_gives_its_ranking_and_no_advice(monkeypatch, tmp_path):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("pmsim.studies.evaluation.alternatives.run_pair", interrupt)
    with pytest.raises(pmsim.Interrupted) as stop:
        pmsim.compare([policy(25, "a"), policy(5, "c")], replications=50)
    partial = stop.value.partial
    assert (partial.best, partial.to_dict()["advice"]) == ("c", None)
    with pytest.raises(pmsim.InputError, match="has no advice"):
        partial.save(tmp_path / "advised.toml")


def test_the_changes_and_drops_turn_the_given_scenario_into_the_advised():
    tasks = [{"name": "oil", "when": every(3), "cost": 9}, {"when": every(25), "cost": 1, "duration": 0.1}]
    given = policy(25, "a", maintenance=tasks, replacement={"when": every(50), "cost": 99})
    tasks = [{"when": {"kind": "at_age", "age": 5}, "cost": 1}, {"name": "wash", "when": every(30)}]
    alternative = policy(25, "b", maintenance=tasks, **{"fleet.crews": 1, "run.seed": 7})
    changes, drops = difference(given, alternative)
    assert drops == ("maintenance.oil", "replacement")
    assert list(changes) == ["maintenance.pm.duration", "maintenance.pm.when", "maintenance.wash", "fleet.crews"]
    assert given.with_values(changes | dict.fromkeys(drops) | {"name": "b", "run.seed": 7}) == alternative


def test_the_order_of_the_tasks_is_a_change_if_it_is_the_only_one():
    """Listed last, the overhaul supersedes the PM at 50, which saves its cost."""
    tasks = [{"name": "overhaul", "when": every(50), "cost": 1}, {"when": every(25), "cost": 9, "effect": "minimal"}]
    given, alternative = (scenario(NEVER, maintenance=tasks[::way], name=str(way)) for way in (1, -1))
    advice = pmsim.compare([given, alternative], replications=30).advice
    assert (advice.saving.mean, given.with_values(advice.changes).tasks) == (9, alternative.tasks)


def test_a_saving_against_a_guess_is_called_so(tmp_path):
    guess, caution = policy(25, "fitted", **{"maintenance.pm.guessed": True}), "against a guess"
    plan = pmsim.optimize(guess, {INTERVAL: [1, 5, 25]}, replications=50)
    assert (plan.advice.changes, plan.to_dict()["advice"]["guessed"]) == ({INTERVAL: 5}, ["maintenance.pm"])
    assert not plan.scenario.maintenance[0].guessed
    plan.report(tmp_path / "plan.html")
    assert caution in (tmp_path / "plan.html").read_text()
    assert caution not in pmsim.compare([policy(25), plan.scenario], replications=50).conclusion
    for pair in ([guess, plan.scenario], [plan.scenario, guess]):
        assert pmsim.compare(pair, replications=50).conclusion.count(caution) == 1
        assert caution in advice_of(pmsim.stress(pair, regret=False, replications=50)).saving


def keys_of(data, start=""):
    if not isinstance(data, dict):
        return set()
    return {found for key, value in data.items() for found in (start + key, *keys_of(value, f"{start}{key}/"))}


def test_a_search_of_0_2_0_resumes_and_gives_what_it_gave(tmp_path):
    stored = Path(__file__).parents[2] / "stored/0.2.0"
    checkpoint = shutil.copy(stored / "search.checkpoint.json", tmp_path)
    options = {"method": "simulation", "replications": 50, "checkpoint": checkpoint}
    result = pmsim.optimize(stored / "search.toml", {INTERVAL: (3000, 9000)}, **options)
    then, now = json.loads((stored / "search.json").read_text()), result.to_dict()
    assert keys_of(then) <= keys_of(now)
    for key in ("best", "objective", "current", "saving", "no_maintenance"):
        assert now[key] == pytest.approx(then[key])
    assert pmsim.load(stored / "search.optimised.toml") == result.scenario


def test_what_a_constraint_costs_is_not_called_a_saving():
    advice = advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)}, constraints=["failures<=4.01"]))
    assert advice.action == "Change to the following: pm every 4 h."
    assert advice.saving == (
        "It raises the cost over 100 h by 1, or 2.6%, to 40. It keeps failures at most 4.01. The policy as given breaks"
        " the constraint of failures at most 4.01: it has 5."
    )


def test_a_search_gives_no_advice_if_nothing_is_feasible_and_no_saving_from_a_shorter_horizon():
    assert advice_of(pmsim.optimize(policy(5), {INTERVAL: (2, 50)}, constraints=["failures<=1"])) is None
    dear = pmsim.optimize(policy(5, **{"maintenance.pm.cost": 1000}), {INTERVAL: (2, 50)})
    assert advice_of(dear).action == "Do no planned work: only repair what fails."
    shorter = pmsim.optimize(policy(5), {"run.horizon": (50, 100)})
    assert advice_of(shorter).saving.startswith(
        "With it, the cost over 50 h is 19. No saving is stated, because the two differ"
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_stress_test_chooses_among_alternatives_whichever_comes_first(order):
    result = pmsim.stress([policy(5, "good"), policy(25, "bad")][::order], regret=False, replications=100)
    advice = advice_of(result)
    kept, changed = "Keep the policy as given, 'good'.", "Choose 'good'. Change to the following: pm every 5 h."
    assert (advice.action, result.advice.scenario.name) == (kept if order == 1 else changed, "good")
    assert advice.saving.endswith("t lowers the cost over 100 h by 64, or 62%" + ("." if order == 1 else ", to 39."))
    assert result.advice.saving.mean == pytest.approx(0 if order == 1 else 64)
    assert "best policy in over 8" in advice.sureness
    assert "assumption" not in advice.sureness
    assert result.to_dict()["preference"]["saving"]["mean"] == pytest.approx(64)


def test_a_stress_test_of_one_policy():
    assert advice_of(pmsim.stress(policy(10), replications=100)).action.startswith(
        "Change to the following: pm every 5 h."
    )
    assert advice_of(pmsim.stress(policy(5), replications=100)).action == "Keep the policy as given."
    all_uncertain = policy(10, **{"stress.only_listed": False})
    untried = advice_of(pmsim.stress(all_uncertain, regret=False, replications=50))
    assert "This test had no other policy to try" in untried.saving
    assert "pmsim's own assumption: ±20%" in untried.sureness


def test_a_stress_test_keeps_the_first_of_two_policies_that_cost_the_same():
    """k = 16 and k = 25 both cost 40, and either side of that repair cost another is the better."""
    advice = advice_of(pmsim.stress([policy(6.25, "a"), policy(4, "b")], regret=False, replications=400))
    assert advice.action == "Keep the policy as given, 'a'."
    assert "not clearly" in advice.saving


def test_a_stress_test_warns_if_its_advice_defers_a_renewal_past_the_horizon():
    late = policy(5, replacement={"when": every(104), "cost": 50})
    result = pmsim.stress(late, regret=False, replications=50)
    assert "puts replacement just past the horizon" in result.conclusion
    assert advice_of(result).sureness.endswith("read the warning under Findings.")


def test_a_gain_and_a_loss_in_words():
    gain, before, after = Estimate(0.05, 0.005, 0.04, 0.06), Estimate.exact(0.5), Estimate.exact(0.55)
    assert (
        gain_text("availability", policy(5), gain, before, after)
        == "raises the availability by 0.0500 ± 0.0100, or 10%, to 0.55"
    )
    assert gain_text("cost_rate", policy(5), gain.negated(), before, after).startswith(
        "raises the cost per h by 0.0500"
    )
    assert "0.0400 to 0.0600" in gain_error(gain.negated())


def test_the_input_to_check_is_the_one_that_most_affects_the_difference():
    """A second mode that no PM touches costs far more, but the same under both."""
    wear = {"name": "wear", "intensity": WEIBULL, "repair": {"cost": 4}}
    random = {"name": "random", "intensity": {"kind": "constant", "rate": 1}, "repair": {"cost": 10}}
    inputs = {"failure.wear.repair.cost": [3, 5], "failure.random.repair.cost": [5, 15]}
    changes = {"failure": [wear, random], "stress.inputs": inputs}
    result = pmsim.stress([policy(5, "a", **changes), policy(25, "b", **changes)], regret=False, replications=100)
    assert "The input that matters most is 'random: repair cost'" in result.conclusion
    assert "It is most worthwhile to check 'wear: repair cost'" in advice_of(result).sureness


def test_an_assumed_target_allows_a_fifth_more_downtime():
    targets = targets_of(policy(5), "cost", Estimate.exact(100), Estimate.exact(0.95))
    assert (targets.budget, targets.availability) == pytest.approx((120, 0.94))


def test_a_count_is_called_a_number():
    assert metric_words("failures", policy(5)) == "the number of failures over 100 h"


def test_the_worst_wrong_model_is_searched_as_widely_as_the_scenario_itself(monkeypatch):
    efforts = []

    def keep_the_policy(search, effort, hints):
        efforts.append(effort)
        return search.values(search.given_point())

    monkeypatch.setattr("pmsim.studies.stress.study.best_values", keep_the_policy)
    result = pmsim.stress(policy(5), replications=100)
    is_worst = [case.name == result.worst_model.name for case in result.wrong_models]
    assert [effort == "global" for effort in efforts] == [True, False, False, *is_worst]
