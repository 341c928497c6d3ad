"""The worked examples in docs/rules.md, by the number of their rule."""

import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, every, fails_once_at, logged, part, plant, scenario, starts, totals

pytestmark = pytest.mark.parametrize("engine", ENGINES)
SERVICE = {"name": "service", "when": every(10), "effect": {"kind": "kijima2", "q": 0.5}}
OVERHAUL = {"name": "overhaul", "when": every(10)}
CHECK = {"name": "check", "when": every(10), "effect": "minimal"}


def fails_at(age, horizon, repair=None, **tables):
    return scenario(fails_once_at(age), horizon, repair={"effect": "perfect", **(repair or {})}, **tables)


def mean(case, engine, metric):
    return pmsim.run(case, engine=engine, replications=2)[metric].mean


def stopped_at(name, time, duration):
    return part(name, maintenance=[{"when": {"kind": "at_times", "times": [time]}, "duration": duration}])


def test_2_and_3_the_steps_of_a_repair_and_its_penalty(engine):
    repair = {"delay": 2, "duration": 3, "penalty": {"limit": 4, "cost": 1}}
    assert mean(fails_at(10, 20, repair), engine, "downtime") == pytest.approx(5)
    assert [mean(fails_at(10, horizon, repair), engine, "cost") for horizon in (13, 13.9, 14.1)] == [0, 0, 1]


@pytest.mark.parametrize(("clock", "times"), [("since_new", [10, 20, 35, 45]), ("calendar", [10, 20, 30, 40])])
def test_5_a_replacement_restarts_the_clock(engine, clock, times):
    case = scenario(NEVER, 49, maintenance=[{"when": every(10, clock=clock)}], replacement={"when": every(25)})
    assert starts(case, engine, "pm") == times


@pytest.mark.parametrize(
    ("if_down", "times"), [("defer", [10, 33, 40]), ("skip", [10, 40]), ("preempt", [10, 20, 30, 40])]
)
def test_7_a_task_that_falls_due_in_an_outage(engine, if_down, times):
    case = fails_at(15, 45, {"duration": 18}, maintenance=[CHECK | {"if_down": if_down}])
    assert starts(case, engine, "check") == times


def test_9_an_nth_task(engine):
    overhaul = {"name": "overhaul", "when": {"kind": "nth", "task": "pm", "n": 3}}
    case = scenario(NEVER, 55, maintenance=[{"when": every(10)}, overhaul])
    assert (starts(case, engine, "pm"), starts(case, engine, "overhaul")) == ([10, 20, 40, 50], [30])


def test_10_a_threshold_that_is_still_passed(engine):
    task = {"when": {"kind": "at_age", "age": 100}, "effect": {"kind": "age_reduction", "amount": 30}}
    assert starts(scenario(NEVER, 11, maintenance=[task], fleet={"initial_age": 150}), engine) == [0, 0, 10]


@pytest.mark.parametrize(
    ("tasks", "done"),
    [
        ([SERVICE, OVERHAUL], ["overhaul"]),
        ([OVERHAUL, SERVICE], ["overhaul", "service"]),
        ([SERVICE, CHECK], ["service", "check"]),
        ([SERVICE, OVERHAUL, {"name": "rebuild", "when": every(10), "supersedes": ["overhaul"]}], ["rebuild"]),
    ],
)
def test_tasks_that_fall_due_together(engine, tasks, done):
    assert [event.name for event in logged(scenario(NEVER, 15, maintenance=tasks), engine)] == done


@pytest.mark.parametrize(("waiting", "times", "downtime"), [("down", [10, 20], 90), ("running", [10, 110], 0)])
def test_12_and_13_the_wait_for_a_spare(engine, waiting, times, downtime):
    fleet = {"spares": {"stock": 1, "lead_time": 100}, "while_waiting": waiting}
    case = scenario(NEVER, 115, replacement={"when": every(10)}, fleet=fleet)
    assert (starts(case, engine), mean(case, engine, "downtime")) == (times, downtime)


@pytest.mark.parametrize(("interval", "horizon"), [(0.1, 1), (100, 1000)])
def test_14_nothing_happens_at_the_horizon(engine, interval, horizon):
    assert len(starts(scenario(NEVER, horizon, maintenance=[{"when": every(interval)}]), engine)) == 9


@pytest.mark.parametrize(("down", "output"), [(1, 100), (2, 0)])
def test_19_the_output_of_a_parallel_group(engine, down, output):
    pumps = [(stopped_at(name, 0, 99) if i < down else part(name)) | {"capacity": 50} for i, name in enumerate("abc")]
    case = plant(pumps, 10, system={"parallel": list("abc"), "need": 2, "demand": 150})
    assert 150 * mean(case, engine, "production_availability") == pytest.approx(output)


def test_20_the_ageing_rate_on_standby(engine):
    pumps = part("pump", count=2, maintenance=[{"when": {"kind": "at_age", "age": 10}, "online": True}])
    case = plant([pumps], 45, system={"parallel": ["pump"], "standby": {"ageing": 0.25}})
    assert starts(case, engine, unit=1) == [40]


def test_22_a_stop_that_continues_another(engine):
    case = plant([stopped_at("a", 10, 2), stopped_at("b", 12, 3)], system={"series": ["a", "b"]})
    assert mean(case, engine, "system_stops") == 1


def test_23_opportunities_on_a_fixed_grid(engine):
    test = {"name": "test", "when": every(100, clock="calendar"), "opportunity_age": 20}
    equipment = [part("press", fails_once_at(40)), part("valve", maintenance=[test])]
    assert starts(plant(equipment, 210, system={"series": ["press", "valve"]}), engine, "test")[:2] == [40, 120]


def test_26_the_shares_of_a_stop(engine):
    case = plant([stopped_at("short", 10, 0.5), stopped_at("long", 10, 200)], 300, system={"series": ["short", "long"]})
    shares = pmsim.run(case, engine=engine, replications=2).criticality
    assert [shares[name]["stops"].mean for name in ("short", "long")] == [0.5, 0.5]
    assert [200 * shares[name]["downtime"].mean for name in ("short", "long")] == pytest.approx([0.25, 199.75])


@pytest.mark.parametrize(
    ("tasks", "cost"), [(["inspection"], 1), (["maintenance"], 0), (["inspection", "maintenance"], 1)]
)
def test_27_and_33_a_hidden_failure_is_found_or_cleared(engine, tasks, cost):
    valve = {"intensity": fails_once_at(30), "hidden": True, "repair": {"effect": "perfect", "cost": 1}}
    found = totals(scenario(horizon=110, failure=valve, **{key: [{"when": every(100)}] for key in tasks}), engine, 1)
    assert [found[name][0] for name in ("failures", "downtime", "cost")] == pytest.approx([1, 70, cost])


@pytest.mark.parametrize(("inspected", "failures"), [(29, 1), (31, 0), (79, 0), (81, 1)])
def test_29_a_defect(engine, inspected, failures):
    case = scenario(
        horizon=85,
        failure={"intensity": fails_once_at(30), "defect": {"delay": 50}, "repair": {"effect": "perfect"}},
        inspection=[{"when": {"kind": "at_times", "times": [inspected]}}],
        maintenance=[{"when": {"kind": "found", "inspection": "inspection"}}],
    )
    assert totals(case, engine, 1)["failures"][0] == failures


def test_35_a_repair_that_spans_two_shifts(engine):
    crew = {"name": "fitters", "shift": {"period": 24, "open": [[8, 16]]}}
    case = fails_at(14, 40, {"duration": 4, "crew": "fitters"}, crew=[crew])
    split = [mean(case, engine, name) for name in ("downtime", "downtime_work", "downtime_shift")]
    assert split == pytest.approx([20, 4, 16])


@pytest.mark.parametrize(("claims", "orders"), [(2, 0), (3, 1), (5, 1), (6, 2)])
def test_38_the_reorder_point(engine, claims, orders):
    kit = {"name": "kit", "stock": 4, "reorder_at": 1, "order_quantity": 3, "order_cost": 1}
    case = scenario(NEVER, claims + 0.5, maintenance=[{"when": every(1), "part": "kit"}], part=[kit])
    assert mean(case, engine, "cost") == orders
