"""Crews, shifts, parts and online work, on histories worked out on paper. Each runs on both engines."""

import math

import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, assert_agrees, every, fails_once_at, scenario, starts, totals

pytestmark = pytest.mark.parametrize("engine", ENGINES)
DAYS = {"name": "day", "shift": {"period": 24, "open": [8, 16]}, "work_rate": 10, "standing_rate": 1}


def one(case, engine):
    return {name: values[0] for name, values in totals(case, engine, 1).items()}


def at(*times, **keys):
    return {"when": {"kind": "at_times", "times": times}, "effect": "minimal", **keys}


def ends(case, engine):
    return [round(event.end, 7) for event in pmsim.trace(case, engine=engine).events]


@pytest.mark.parametrize(
    ("raised", "duration", "ended"),
    [(2, 3, 11), (8, 8, 16), (14, 5, 35), (16, 1, 33), (15, 18, 81), (16, 0, 32), (9, 0, 9), (23, 8, 40)],
)
def test_work_is_done_only_while_the_shift_is_open(engine, raised, duration, ended):
    case = scenario(NEVER, maintenance=[at(raised, duration=duration, crew="day")], crew=DAYS)
    found = one(case, engine)
    assert ends(case, engine) == [ended]
    split = [found[f"downtime_{name}"] for name in ("work", "shift", "crew")]
    assert split == pytest.approx([duration, ended - raised - duration, 0])
    assert found["cost"] == pytest.approx(100 + 10 * duration)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, 7e-5])
def test_a_shifts_edges_do_not_depend_on_the_unit_of_time(engine, unit):
    crew = {"name": "day", "shift": {"period": 24 * unit, "open": [8 * unit, 16 * unit]}}
    task = {"when": every(8 * unit, first=16 * unit), "duration": 8 * unit, "crew": "day", "if_down": "skip"}
    events = pmsim.trace(scenario(NEVER, 1000 * unit, maintenance=[task], crew=crew), engine=engine).events
    assert [event.end / unit for event in events] == pytest.approx([*range(40, 1001, 24)])


def test_the_crew_keeps_its_job_overnight_and_then_goes_by_priority(engine):
    tasks = [at(14, duration=4, crew="day", name="long"), at(34, duration=1, crew="day", name="urgent", priority=-1)]
    case = scenario(NEVER, maintenance=tasks, crew=DAYS, fleet={"units": 2})
    assert ends(case, engine) == [34, 39, 35, 40]
    result = pmsim.run(case, replications=2, engine=engine)
    assert [result[name].mean for name in ("downtime_crew", "downtime_shift")] == [5, 32]
    crew = {name: estimate.mean for name, estimate in result.crews["day"].items()}
    assert crew == pytest.approx({"jobs": 4, "work": 10, "utilisation": 10 / 32, "wait": 21 / 4})


def test_each_job_waits_only_for_its_own_trade(engine):
    tasks = [at(10, duration=2, crew="a", name="first"), at(20, duration=3, crew="b", name="second")]
    crews = [{"name": "a"}, {"name": "b", "count": 2}]
    case = scenario(NEVER, maintenance=[*tasks, at(30, duration=1)], crew=crews, fleet={"units": 3, "crews": 1})
    assert ends(case, engine) == [12, 14, 16, 23, 23, 26, 31, 32, 33]
    assert one(case, engine)["crew_busy"] == 3


def test_work_is_discounted_as_it_is_done(engine):
    case = scenario(NEVER, maintenance=[at(14, duration=21, crew="day")], crew=DAYS, costs={"discount_rate": 0.02})
    spans = [(14, 16), (32, 40), (56, 64), (80, 83)]
    worth = sum(math.exp(-0.02 * start) - math.exp(-0.02 * end) for start, end in spans) / 0.02
    found = one(case, engine)
    assert found["cost/crew.day.work"] == pytest.approx(10 * worth)
    assert found["cost/crew.day.standing"] == pytest.approx(-math.expm1(-2) / 0.02)


def test_ignored_durations_ignore_shifts_and_lead_times_but_are_paid(engine):
    part = {"name": "kit", "stock": 0, "lead_time": 50}
    task = at(2, duration=3, crew="day", part="kit")
    found = one(scenario(NEVER, maintenance=[task], crew=DAYS, part=part, run={"ignore_durations": True}), engine)
    assert (found["uptime"], found["cost"]) == (100, 130)


def test_parts_are_ordered_in_lots_and_claims_met_in_order(engine):
    """Two are in stock. The second claim, at 20, orders three for 45; the fifth, at 50, three more for 75."""
    part = {"name": "kit", "stock": 2, "reorder_at": 0, "order_quantity": 3, "lead_time": 25}
    task = at(9, 19, 29, 46, 49, 59, delay=1, part="kit")
    case = scenario(NEVER, maintenance=[task], part=part | {"order_cost": 100, "holding_rate": 1})
    assert ends(case, engine) == [10, 20, 45, 47, 50, 75]
    result = pmsim.run(case, replications=2, engine=engine)
    kit = {name: estimate.mean for name, estimate in result.parts["kit"].items()}
    shelved = 10 + 20 + 2 + 5 + 2 * 25
    expected = {"used": 6, "orders": 2, "on_hand": shelved / 100, "stockouts": 2, "stockout_share": 1 / 3, "wait": 5}
    assert kit == pytest.approx(expected)
    assert (result["cost"].mean, result["downtime_part"].mean) == (200 + shelved, 30)


def test_a_stock_that_starts_low_is_ordered_at_once(engine):
    part = {"name": "kit", "stock": 0, "reorder_at": 2, "order_quantity": 2, "lead_time": 7, "order_cost": 1}
    case = scenario(NEVER, maintenance=[at(3, part="kit")], part=part)
    assert (ends(case, engine), one(case, engine)["cost"]) == ([7], 2)


def test_a_spare_and_a_part_are_claimed_together_and_the_crew_asked_for_last(engine):
    replacement = {"when": every(10, count=1, clock="calendar"), "part": "kit", "crew": "day", "duration": 1}
    tables = {"part": {"name": "kit", "stock": 0, "lead_time": 7}, "fleet": {"spares": {"stock": 0, "lead_time": 4}}}
    found = one(scenario(NEVER, 19.5, replacement=replacement, crew=DAYS, **tables), engine)
    assert [found[f"downtime_{name}"] for name in ("spare", "part", "shift", "work")] == [4, 3, 2.5, 0]


def test_a_repair_that_is_cut_short_keeps_its_claim(engine):
    repair = {"effect": "perfect", "part": "kit", "duration": 1}
    part = {"name": "kit", "stock": 0, "lead_time": 12}
    case = scenario(fails_once_at(10), 30, repair=repair, maintenance=[at(15, if_down="preempt")], part=part)
    assert ends(case, engine) == [15, 15, 26]
    found = one(case, engine)
    assert (found["downtime_part"], found["part.kit/orders"]) == pytest.approx((5, 1))


def test_online_work_is_done_as_the_crew_starts_and_keeps_the_crew_busy(engine):
    task = {"when": {"kind": "at_times", "times": [5]}, "online": True, "duration": 6, "crew": "day"}
    tables = {"fleet": {"units": 3, "required_up": 3}, "crew": DAYS}
    case = scenario(fails_once_at(50), 60, repair={"effect": "perfect"}, maintenance=[task], **tables)
    assert starts(case, engine, "pm") == [8, 14, 36]
    assert starts(case, engine, "failure") == [58]
    found = one(case, engine)
    assert (found["uptime"], found["system_stops"], found["crew.day/work"]) == (60, 1, 18)


def test_one_units_online_jobs_can_queue_for_the_fleets_crew(engine):
    tasks = [at(5, online=True, duration=4, name="a"), at(6, online=True, duration=4, name="b")]
    assert starts(scenario(NEVER, maintenance=tasks, fleet={"crews": 1}), engine) == [5, 9]
    assert starts(scenario(NEVER, maintenance=tasks), engine) == [5, 6]


def test_one_for_one_parts_follow_erlangs_loss_formula(engine):
    """A lone unit waits while three are on order: 2³/3! of 1 + 2 + 2²/2! + 2³/3!, whatever the lead time's shape."""
    part = {"name": "kit", "stock": 2, "lead_time": {"kind": "lognormal", "mean": 2, "sigma": 0.5}}
    case = scenario({"kind": "constant", "rate": 1}, 3000, repair={"part": "kit"}, part=part)
    assert_agrees(pmsim.run(case, engine=engine, replications=12)["availability"], 15 / 19)
