"""Tasks that fall due together, on histories worked out on paper."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import ENGINES, NEVER, WEIBULL, every, logged, scenario, totals

pytestmark = pytest.mark.parametrize("engine", ENGINES)
HALF = {"kind": "kijima2", "q": 0.5}
TWO_MODES = [{"name": name, "intensity": NEVER} for name in "ab"]


def history(tasks, engine, horizon=3, **tables):
    case = scenario(horizon=horizon, failure=TWO_MODES, maintenance=tasks, **tables)
    return [(event.name, round(event.time, 7)) for event in logged(case, engine)]


def task(name, interval=2, **keys):
    return {"name": name, "when": every(interval), **keys}


def nth(name, n, **keys):
    return {"name": name, "when": {"kind": "nth", "task": "pm", "n": n}, **keys}


@pytest.mark.parametrize(
    ("first", "second", "done"),
    [
        ({}, {}, "y"),
        ({}, {"effect": "minimal"}, "xy"),
        ({"effect": "minimal"}, {"effect": "minimal"}, "xy"),
        ({"effect": "minimal"}, {"effect": HALF}, "y"),
        ({}, {"effect": HALF}, "xy"),
        ({"effect": HALF}, {"effect": HALF}, "y"),
        ({"modes": ["a"]}, {"modes": ["b"]}, "xy"),
        ({}, {"modes": ["b"]}, "xy"),
        ({"modes": ["a"]}, {}, "y"),
        ({}, {"supersedes": []}, "xy"),
        ({}, {"effect": "minimal", "supersedes": ["x"]}, "y"),
        ({"supersedes": ["y"]}, {}, "x"),
        ({"effect": HALF}, {"effect": {"kind": "kijima2", "q": 1}}, "xy"),
        ({"effect": {"kind": "kijima2", "q": 0}}, {"effect": HALF}, "xy"),
        ({}, {"effect": {"kind": "kijima1", "q": 0}}, "y"),
        ({"effect": {"kind": "kijima1", "q": 0}}, {"effect": HALF}, "y"),
    ],
)
def test_a_task_supersedes_an_earlier_one_only_if_it_does_as_much(first, second, done, engine):
    assert history([task("x", **first), task("y", **second)], engine) == [(name, 2) for name in done]


def test_the_others_follow_in_the_order_listed_even_if_they_would_skip_an_outage(engine):
    tasks = [task(name, when=every(4, count=2), duration=1, effect="minimal", if_down="skip") for name in "xyz"]
    assert history(tasks, engine, 9.5) == [("x", 4), ("y", 5), ("z", 6), ("x", 8), ("y", 9)]


def test_a_task_is_still_done_when_the_one_before_it_has_undone_its_trigger(engine):
    tasks = [task("x"), {"name": "y", "when": {"kind": "at_age", "age": 2}, "effect": HALF}]
    assert history(tasks, engine) == [("x", 2), ("y", 2)]


def test_a_task_that_is_always_due_does_not_shut_the_others_out(engine):
    tasks = [task("x", duration=3), task("y", effect="minimal")]
    assert history(tasks, engine, 11.5) == [("x", 2), ("y", 5), ("x", 5), ("x", 8), ("y", 11), ("x", 11)]


def test_two_tasks_can_take_the_same_turn(engine):
    tasks = [task("pm", 1), nth("x", 2, modes=["a"]), nth("y", 4, modes=["b"])]
    assert history(tasks, engine, 4.5) == [("pm", 1), ("x", 2), ("pm", 3), ("x", 4), ("y", 4)]


def test_a_task_whose_turn_is_taken_supersedes_nothing(engine):
    tasks = [task("x", 1), task("pm", 1), nth("y", 2, effect="minimal")]
    assert history(tasks, engine, 2.5) == [("pm", 1), ("x", 2), ("y", 2)]


def test_a_superseded_task_takes_those_that_it_supersedes_with_it(engine):
    assert history([task("x"), task("y", supersedes=["x"]), task("z", supersedes=["y"])], engine) == [("z", 2)]


def test_a_superseded_clock_restarts_when_its_stand_in_ends(engine):
    small = {"name": "x", "when": every(2, clock="since_last"), "modes": ["a"]}
    tasks = [small, task("y", 2, modes=["b"], duration=0.25), task("z", 2, modes=["a"], duration=0.5)]
    for each in tasks[1:]:
        each["when"]["count"] = 1
    assert history(tasks, engine, 5) == [("y", 2), ("z", 2.25), ("x", 4.75)]


def test_a_replacement_can_leave_a_task_its_turn(engine):
    assert history([task("x")], engine, replacement={"when": every(2), "supersedes": []}) == [
        ("x", 2),
        ("replacement", 2),
    ]


def test_an_annual_overhaul_is_not_lost_to_a_monthly_check(engine):
    """9 overhauls, 119 checks, and ten years of 0.876^2.5 failures each."""
    tasks = [task("overhaul", 8760, cost=3000), task("check", 730, cost=20, effect="minimal")]
    case = scenario({"kind": "power_law", "shape": 2.5, "scale": 1e4}, 87_600, repair={"cost": 5000}, maintenance=tasks)
    assert exact_values(case).values["cost"] == pytest.approx(9 * 3000 + 119 * 20 + 10 * 5000 * 0.876**2.5)
    assert list(totals(case, engine, 2)["maintenances"]) == [128, 128]


@st.composite
def schedules(draw):
    tasks = [task("pm", draw(st.sampled_from([1, 2])), cost=1)]
    for place, name in enumerate("xyz", 1):
        keys = {
            "effect": draw(st.sampled_from(["minimal", "perfect", HALF])),
            "modes": draw(st.sampled_from([["a"], ["b"], ["a", "b"]])),
            "supersedes": draw(st.sampled_from([None, None, [], ["pm"]])),
            "cost": 100**place,
        }
        tasks.append(draw(st.sampled_from([task, nth]))(name, draw(st.integers(2, 4)), **keys))
    return draw(st.permutations(tasks))


@settings(max_examples=40)
@given(schedules(), st.sampled_from([None, {"when": every(6), "cost": 1e8}]), st.sampled_from([0, 0.01]))
def test_the_closed_form_does_the_same_tasks(engine, tasks, replacement, discount):
    """The tasks' costs are powers of 100, so the total tells how often each was done."""
    modes = [{"name": name, "intensity": WEIBULL} for name in "ab"]
    case = scenario(
        horizon=13, failure=modes, maintenance=tasks, replacement=replacement, costs={"discount_rate": discount}
    )
    assert totals(case, engine, 1)["cost"][0] == pytest.approx(exact_values(case).values["cost"], rel=1e-12)


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([task("x", supersedes=["overhal"]), task("overhaul")], "Did you mean 'overhaul'"),
        ([task("x", supersedes=["y"]), task("y", supersedes=["x"])], "circle"),
        ([task("pm", supersedes=["x"]), nth("x", 2)], "takes this task's turn"),
    ],
)
def test_a_list_that_makes_no_sense_is_refused(tasks, message, engine):
    with pytest.raises(pmsim.InputError, match=rf"maintenance\.\w+\.supersedes.*{message}"):
        history(tasks, engine)
