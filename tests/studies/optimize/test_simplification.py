"""Which tasks the advice drops, and which changes it leaves out."""

import pytest

import pmsim
from pmsim.studies.evaluation.changes import without_tasks
from tests.helpers import WEIBULL, assert_agrees, every, plant, scenario

INTERVAL = "maintenance.pm.when.interval"
WEAR = {"name": "wear", "intensity": WEIBULL, "repair": {"cost": 4}}


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_tests_that_cover_for_each_other_only_the_dearer_is_dropped(order):
    hidden = {"name": "stuck", "hidden": True, "intensity": {"kind": "constant", "rate": 0.02}}
    tests = [
        {"name": name, "when": every(5), "cost": cost, "online": True} for name, cost in (("own", 1), ("hired", 2))
    ]
    pm = {"when": every(25), "cost": 1, "modes": ["wear"]}
    case = scenario(failure=[hidden, WEAR], inspection=tests[::order], maintenance=pm, costs={"downtime_rate": 5})
    result = pmsim.optimize(case, {INTERVAL: [1, 5, 25]}, replications=100)
    assert (result.advice.changes, result.advice.drops) == ({INTERVAL: 5}, ("inspection.hired",))
    assert [task.name for task in result.scenario.tasks] == ["own", "pm"]
    assert (result.tasks["inspection.own"].pays, result.tasks["inspection.hired"].pays) == (True, False)
    assert "not worth doing as they are now set: 'hired'" in result.conclusion
    assert "best setting" not in result.conclusion


def test_the_advice_lists_the_changes_as_well_as_the_dropped_task():
    """Each of two units is down for 1/11 of the time if it has a crew to itself, which costs 2·100·(50/11 + 0.01)."""
    repair = {"duration": {"kind": "exponential", "mean": 0.1}, "crew": "fitters"}
    case = scenario(
        {"kind": "constant", "rate": 1},
        repair=repair,
        maintenance={"when": every(10), "cost": 5},
        crew={"name": "fitters", "count": 1, "standing_rate": 0.01},
        fleet={"units": 2},
        costs={"downtime_rate": 50},
    )
    result = pmsim.optimize(case, {INTERVAL: [5, 10, 20], "crew.fitters.count": [1, 2, 9]}, replications=100)
    assert (result.advice.changes, result.advice.drops) == ({"crew.fitters.count": 2}, ("maintenance.pm",))
    assert result.conclusion.startswith("Change to the following: fitters: number of crews = 2. Do no planned work")
    assert_agrees(result.advice.objective, 200 * (50 / 11 + 0.01))


def test_a_change_that_gains_nothing_is_undone_while_one_that_gains_is_kept():
    """For b, 16 stretches and 25 both cost 40."""
    equipment = [
        {"name": name, "failure": WEAR, "maintenance": {"when": every(interval), "cost": 1}}
        for name, interval in (("a", 25), ("b", 6.25))
    ]
    # A dear mode that no PM touches makes b's tie negligible beside the whole cost.
    equipment.append({"name": "c", "failure": {"intensity": {"kind": "constant", "rate": 0.2}, "repair": {"cost": 99}}})
    vary = {f"equipment.a.{INTERVAL}": [1, 5, 25], f"equipment.b.{INTERVAL}": {"among": [4, 50]}}
    result = pmsim.optimize(plant(equipment), vary, replications=200)
    assert list(result.best.values()) == [5, 4]
    assert result.advice.changes == {f"equipment.a.{INTERVAL}": 5}


def test_tasks_that_together_do_not_pay_for_their_stop_all_go():
    """Each PM at 50 halves 4 failures that cost 5 + 45 with their stops, less 1; but their long stop costs 545."""
    failure = {"intensity": {"kind": "power_law", "shape": 2, "scale": 50}, "repair": {"cost": 5}}
    pm = {"when": every(50, clock="calendar"), "cost": 1, "duration": 0.1}
    equipment = [{"name": name, "failure": failure, "maintenance": pm} for name in "ab"]
    case = plant(equipment, system={"series": ["a", "b"]}, costs={"stop_cost": 45, "system_downtime_rate": 5000})
    result = pmsim.optimize(case, {"equipment.a.maintenance.pm.cost": [1, 2, 3]}, replications=400)
    assert (result.never_maintain, result.advice.changes) == (True, {})
    assert_agrees(result.advice.objective, 2 * 4 * 50)


@pytest.mark.parametrize(("latest", "drops"), [(21, ()), (60, ("replacement",))])
def test_a_replacement_just_past_the_horizon_stays_with_its_warning(latest, drops):
    replacement = {"when": {"kind": "nth", "task": "pm", "n": 5}, "cost": 50}
    case = scenario(failure=WEAR, maintenance={"when": every(5), "cost": 1}, replacement=replacement)
    result = pmsim.optimize(case, {"replacement.when.n": [2, 5, latest]}, replications=50)
    assert (result.advice.drops, "just past the horizon" in result.conclusion) == (drops, not drops)


def test_a_dropped_task_leaves_nothing_behind_that_names_it():
    joint = {"paths": ["failure.intensity.scale", "maintenance.pm.cost"], "scales": ["log"] * 2}
    stress = {"joint": joint | {"covariance": [[2, 1], [1, 3]]}, "decisions": {INTERVAL: [1, 9]}}
    stress["inputs"] = {"maintenance.pm.duration": [0, 1], "failure.repair.cost": [1, 2]}
    tasks = [{"when": every(5), "cost": 1}, {"name": "big", "when": every(10), "supersedes": ["pm"]}]
    left = without_tasks(scenario(maintenance=tasks, stress=stress), ["maintenance.pm"])
    assert ([task.supersedes for task in left.tasks], left.stress.joints[0].covariance) == ([()], ((2,),))
    assert (list(left.stress.inputs), left.stress.decisions) == (["failure.repair.cost"], {})


def two_tests(order, **costs):
    hidden = {"hidden": True, "intensity": {"kind": "constant", "rate": 0.002}}
    tests = [{"name": name, "when": every(5, clock="calendar"), "cost": cost} for name, cost in costs.items()]
    return scenario(failure=hidden, inspection=tests[::order], costs={"downtime_rate": 10})


def test_what_is_left_is_searched_again_after_a_drop():
    """Beside the dear test, the cheap one is best put off. Alone, its best interval is about √(2·1/(0.002·10))."""
    vary = {"inspection.cheap.when.interval": [2, 10, 40]}
    result = pmsim.optimize(two_tests(1, cheap=1, dear=3), vary, replications=2000)
    assert result.advice.drops == ("inspection.dear",)
    assert result.best["inspection.cheap.when.interval"] == 40
    assert result.advice.changes == {"inspection.cheap.when.interval": 10}
    assert "searched again without the dropped tasks" in result.conclusion


def test_which_of_two_identical_tests_goes_does_not_depend_on_their_order():
    cases = [two_tests(order, a=1, b=1) for order in (1, -1)]
    varies = [{f"inspection.{task.name}.when.interval": [5, 10, 100] for task in case.tasks} for case in cases]
    first, second = (pmsim.optimize(*each, replications=100).advice for each in zip(cases, varies, strict=True))
    assert len(first.drops) == 1
    assert (first.drops, first.changes) == (second.drops, second.changes)
