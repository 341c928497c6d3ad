"""Hidden failures, defects and degradation, on histories worked out on paper. Each runs on both engines."""

import math

import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, assert_agrees, every, fails_once_at, part, plant, totals

pytestmark = pytest.mark.parametrize("engine", ENGINES)
FOUND = {"kind": "found", "inspection": "inspection"}


def unit(failure, horizon=100, **tables):
    return pmsim.Scenario.from_dict({"failure": failure, **tables, "run": {"horizon": horizon, "seed": 1}})


def hidden(age, **repair):
    return {"intensity": fails_once_at(age), "hidden": True, "repair": {"effect": "perfect", **repair}}


def defective(age, delay, **keys):
    return {"intensity": fails_once_at(age), "defect": {"delay": delay}, "repair": {"effect": "perfect"}, **keys}


def steady(speed, limit, **keys):
    """A gamma process with next to no spread."""
    return {"degradation": {"shape_rate": 1e18 * speed, "rate": 1e18, "limit": limit}, **keys}


def at(*times):
    return {"kind": "at_times", "times": times}


def one(case, engine):
    return {name: values[0] for name, values in totals(case, engine, 1).items()}


def story(case, engine, *, without="inspection"):
    events = pmsim.trace(case, engine=engine).events
    return [(event.event, round(event.time, 5)) for event in events if event.event != without]


def test_a_hidden_failure_is_down_until_its_repair_ends_and_is_paid_for_when_found(engine):
    test = {"when": every(40), "duration": 2, "cost": 1}
    case = unit(hidden(30, cost=10, duration=3), inspection=test, costs={"downtime_rate": 1})
    assert story(case, engine) == [("hidden_failure", 30), ("repair", 42), ("hidden_failure", 75), ("repair", 82)]
    found = one(case.with_values({"run.horizon": 79}), engine)
    assert (found["failures"], found["inspections"], found["maintenances"]) == (2, 1, 0)
    assert [found[name] for name in ("downtime_hidden", "downtime_work", "time_hidden")] == pytest.approx([14, 5, 16])
    assert found["cost"] == pytest.approx(1 + 10 + 19)


def test_the_failed_mode_stops_and_the_others_run_on(engine):
    modes = [{"name": "a", **hidden(20)}, {"name": "b", **hidden(35), "hidden": False}]
    events = pmsim.trace(unit(modes, 51, inspection={"when": every(50)}), engine=engine).events
    assert [(event.name, round(event.time, 6)) for event in events][:3] == [("a", 20), ("b", 35), ("inspection", 50)]
    assert next(event.age_before for event in events if event.event == "repair") == pytest.approx(20)


def test_a_task_by_age_does_not_know_of_the_failure_and_clears_it_for_nothing(engine):
    case = unit(hidden(30, cost=10), 80, maintenance={"when": {"kind": "at_age", "age": 45}, "cost": 1})
    assert story(case, engine) == [("hidden_failure", 30), ("maintenance", 45), ("hidden_failure", 75)]
    assert (one(case, engine)["cost"], one(case, engine)["downtime"]) == pytest.approx((1, 20))
    imperfect = case.with_values({"maintenance.pm.effect": {"kind": "kijima2", "q": 0.1}})
    assert one(imperfect, engine)["downtime"] == pytest.approx(50)


def test_an_inspection_sees_only_its_modes_and_raises_their_repairs_before_any_task(engine):
    modes = [{"name": name, **hidden(5, duration=1)} for name in "abc"]
    tables = {"inspection": {"when": every(10), "modes": ["a", "c"]}, "maintenance": {"when": every(10)}}
    events = pmsim.trace(unit(modes, 15, **tables), engine=engine).events
    assert [(event.name, event.time) for event in events[3:]] == [("inspection", 10), ("a", 10), ("c", 11), ("pm", 12)]


def test_only_a_replacement_or_supersedes_takes_an_inspections_turn(engine):
    case = unit({"intensity": NEVER}, inspection={"when": every(10)}, maintenance={"when": every(20)})
    assert one(case, engine)["inspections"] == 9
    assert one(case.with_values({"maintenance.pm.supersedes": ["inspection"]}), engine)["inspections"] == 5
    assert one(case.with_values({"replacement": {"when": every(50)}}), engine)["inspections"] == 8


def test_a_hidden_major_failure_is_counted_at_once_and_its_job_raised_when_found(engine):
    major = {"probability": 1, "then": "end", "cost": 7}
    found = one(unit(hidden(30) | {"major": major}, inspection={"when": every(40)}), engine)
    names = ("major_failures", "lost_share", "cost", "downtime_hidden", "downtime_ended")
    assert [found[name] for name in names] == pytest.approx([1, 1, 7, 10, 60])


def test_a_hidden_failure_takes_the_system_down_without_stopping_it(engine):
    other = part("other", maintenance=[{"when": every(500), "opportunity_age": 0}])
    valve = {"name": "valve", "failure": hidden(30, duration=2), "inspection": {"when": at(50), "online": True}}
    case = plant([other, valve], 70, system={"series": ["other", "valve"], "when_down": "stop"})
    assert story(case, engine) == [("hidden_failure", 30), ("maintenance", 50), ("repair", 50)]
    found = one(case, engine)
    names = ("system_downtime", "system_stops", "first_stop", "of/equipment.valve.began/downtime")
    assert [found[name] for name in names] == pytest.approx([22, 1, 50, 22])


def test_standby_starts_for_no_hidden_failure_and_a_start_shows_one(engine):
    main = {"name": "main", "failure": hidden(10, duration=5), "inspection": {"when": at(30), "online": True}}
    spare = {"name": "spare", "failure": hidden(12, duration=1)}
    case = plant([main, spare], 40, system={"parallel": ["main", "spare"], "standby": {"ageing": 0.5}})
    assert story(case, engine) == [("hidden_failure", 10), ("hidden_failure", 24), ("repair", 30), ("repair", 30)]
    assert one(case, engine)["system_downtime"] == pytest.approx(7)


def test_a_defect_fails_after_its_delay_of_running(engine):
    outage = {"when": at(12), "effect": "minimal", "duration": 4}
    assert story(unit(defective(10, 8), 45, maintenance=outage), engine, without="maintenance") == [
        ("failure", 22),
        ("failure", 40),
    ]


def test_a_finding_raises_each_task_of_its_mode(engine):
    modes = [defective(10, 8, name="a"), defective(60, 8, name="b")]
    tasks = [{"name": name, "when": FOUND, "modes": [name[0]]} for name in ("a1", "a2", "b")]
    case = unit(modes, 40, inspection={"when": at(9, 15, 39)}, maintenance=tasks)
    events = [(event.name, round(event.time, 6)) for event in pmsim.trace(case, engine=engine).events]
    assert [event for event in events if event[0] != "inspection"] == [("a1", 15), ("a2", 15), ("a", 33)]
    result = pmsim.run(case, replications=2, engine=engine)
    assert {name: each.mean for name, each in result.findings["inspection.inspection"].items()} == {
        "hidden_failures": 0,
        "defects": 1,
        "tasks": 2,
    }


def test_a_task_that_is_put_off_is_dropped_if_the_failure_renews_its_mode_first(engine):
    case = unit(defective(10, 8), 27, inspection={"when": at(12)}, maintenance={"when": FOUND, "late": 4})
    assert story(case, engine) == [("maintenance", 16)]
    assert story(case.with_values({"maintenance.pm.late": 7}), engine) == [("failure", 18)]


def test_a_task_by_the_age_at_an_inspection(engine):
    case = unit({"intensity": NEVER}, inspection={"when": every(10)}, maintenance={"when": FOUND | {"age": 30}})
    assert story(case, engine) == [("maintenance", 30), ("maintenance", 60), ("maintenance", 90)]


def test_a_defect_does_not_cost_a_waiting_task_its_place(engine):
    task = {"when": at(1), "duration": 10, "effect": "minimal", "while_waiting": "running"}
    case = unit(defective(20, 500), maintenance=task, fleet={"units": 3, "crews": 1, "initial_age": [0, 15, 0]})
    assert [event.unit for event in pmsim.trace(case, engine=engine).events] == [0, 1, 2]


def test_degradation_fails_at_its_limit_and_is_scaled_or_reset(engine):
    assert story(unit(steady(0.25, 10)), engine) == [("failure", 40), ("failure", 80)]
    halving = {"kind": "kijima2", "q": 0.5}
    assert story(unit(steady(0.25, 10, repair={"effect": halving}), 70), engine) == [("failure", 40), ("failure", 60)]
    task = {"when": FOUND | {"level": 5.5}, "effect": halving}
    case = unit(steady(0.25, 10), 55, inspection={"when": every(10)}, maintenance=task)
    assert story(case, engine) == [("maintenance", 30), ("maintenance", 40), ("maintenance", 50)]


def test_a_level_that_is_read_on_the_way_has_the_gamma_law(engine):
    """At 2 it is Gamma(1, 1), an exponential, and a task is raised if it lies between 0.7 and the limit of 3."""
    failure = {"degradation": {"shape_rate": 0.5, "rate": 1, "limit": 3}, "major": {"probability": 1, "then": "end"}}
    inspections = [{"name": "early", "when": at(0.3, 1.9)}, {"when": at(2), "detection": 0.8}]
    case = unit(failure, 2.001, inspection=inspections, maintenance={"when": FOUND | {"level": 0.7}})
    result = pmsim.run(case, engine=engine, replications=40_000 if engine == "batch" else 5000, jobs=1)
    assert_agrees(result["maintenances"], 0.8 * (math.exp(-0.7) - math.exp(-3)))


def test_one_defect_at_a_time_or_many(engine):
    """With one at a time a failure takes 1 + 3 on average. With many, every defect before 1997 fails."""
    failure = {"intensity": {"kind": "constant", "rate": 1}, "defect": {"delay": 3}}
    case = unit(failure, 2000)
    assert_agrees(pmsim.run(case, engine=engine, replications=10)["failures"], 2000 / 4 + (1 / 16 - 1) / 2)
    many = case.with_values({"failure.defect.many": True})
    assert_agrees(pmsim.run(many, engine=engine, replications=10)["failures"], 1997)


def test_a_found_task_goes_before_one_that_was_due_with_the_inspection(engine):
    tasks = [{"name": "routine", "when": at(12), "effect": "minimal"}, {"name": "mend", "when": FOUND}]
    case = unit(defective(10, 8), 15, inspection={"when": at(12)}, maintenance=tasks)
    assert [event.name for event in pmsim.trace(case, engine=engine).events] == ["inspection", "mend", "routine"]


def test_even_a_minimal_task_removes_the_defect_that_was_seen(engine):
    """The next defect comes at once, at 12, since the unit is as old as it was."""
    case = unit(defective(10, 8), 25, inspection={"when": at(12)}, maintenance={"when": FOUND, "effect": "minimal"})
    assert story(case, engine) == [("maintenance", 12), ("failure", 20)]


def test_an_imperfect_task_acts_on_the_age_at_which_a_hidden_mode_stopped(engine):
    halving = {"when": at(30), "effect": {"kind": "kijima2", "q": 0.5}}
    case = unit(hidden(20, effect="minimal"), 70, inspection={"when": at(50)}, maintenance=halving)
    assert story(case, engine)[-2:] == [("repair", 50), ("hidden_failure", 60)]


def test_a_hidden_modes_other_defects_wait_while_it_is_stopped(engine):
    """Defects come between 10 and 11. The second fails as long after the repair as it would have after the first."""
    burst = {"kind": "piecewise", "times": [10, 11], "rates": [0, 30, 0]}
    failure = {"intensity": burst, "defect": {"delay": 5, "many": True}, "hidden": True}
    first, _, second = story(unit(failure, 60, inspection={"when": at(50)}), engine)
    endless = pmsim.trace(unit(failure | {"hidden": False}, 60), engine=engine).events
    assert second[1] - 50 == pytest.approx(endless[1].time - endless[0].time, abs=1e-4)
    assert first[1] == pytest.approx(endless[0].time)
