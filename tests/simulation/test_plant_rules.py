"""The rules of plants, on histories worked out on paper. Each runs on both engines."""

import math

import pytest

import pmsim
from tests.helpers import (
    ENGINES,
    NEVER,
    assert_agrees,
    every,
    fails_once_at,
    markov_part,
    part,
    plant,
    scenario,
    starts,
    totals,
)

pytestmark = pytest.mark.parametrize("engine", ENGINES)


def one(case, engine):
    return {name: values[0] for name, values in totals(case, engine, 1).items()}


def story(case, engine):
    """Each job's unit, name and time."""
    return [(event.unit, event.name, round(event.time, 6)) for event in pmsim.trace(case, engine=engine).events]


def stops(case, engine):
    return [(round(s["start"], 6), round(s["end"], 6), s["equipment"]) for s in pmsim.trace(case, engine=engine).stops]


def out(name, *times, duration=1, **keys):
    """An equipment that never fails, and is taken down at these times."""
    task = {"name": "out", "when": {"kind": "at_times", "times": times}, "duration": duration, "effect": "minimal"}
    return part(name, maintenance=[task], **keys)


def test_series_parallel_and_shared_members(engine):
    """a is down from 1 to 5, b from 2 to 3 and 8 to 9, c from 4 to 7. The system needs (a and b) or (b and c)."""
    groups = [{"name": "left", "series": ["a", "b"]}, {"name": "right", "series": ["b", "c"]}]
    equipment = [out("a", 1, duration=4), out("b", 2, 8), out("c", 4, duration=3)]
    costs = {"system_downtime_rate": 10, "stop_cost": 100}
    case = plant(equipment, 10, group=groups, system={"parallel": ["left", "right"]}, costs=costs)
    assert stops(case, engine) == [(2, 3, "b"), (4, 5, "c"), (8, 9, "b")]
    result = pmsim.run(case, engine=engine, replications=2)
    names = ("system_availability", "system_stops", "first_stop", "system_reliability", "cost")
    assert [result[name].mean for name in names] == pytest.approx([0.7, 3, 2, 0, 330])
    assert [result.equipment[name]["system_cost"].mean for name in "abc"] == pytest.approx([10, 215, 105])
    assert [result.criticality[name]["stops"].mean for name in "abc"] == pytest.approx([0, 2 / 3, 1 / 3])
    assert [result.equipment[name]["availability"].mean for name in "abc"] == pytest.approx([0.6, 0.8, 0.7])


def test_output_is_the_least_in_series_and_the_sum_in_parallel(engine):
    """The trains give 100 but for the inlet's 90; then 70 from 1, 30 from 2, and 60 from 3 to 5. At 8 all stops."""
    trains = [out("x", 1, duration=2, capacity=30), out("y", 2, duration=3, capacity=40), part("z", capacity=30)]
    tables = {"group": [{"name": "trains", "parallel": ["x", "y", "z"]}], "costs": {"shortfall_rate": 2}}
    case = plant(
        [out("inlet", 8, capacity=90), *trains], 10, system={"series": ["inlet", "trains"], "demand": 100}, **tables
    )
    unmet = 10 * 5 + 30 + 70 + 40 * 2 + 100
    found = one(case, engine)
    assert (found["production"], found["cost"]) == pytest.approx((10 - unmet / 100, 2 * unmet))
    assert [found[f"of/equipment.{name}.began/cost"] for name in ("inlet", "x", "y")] == pytest.approx([180, 100, 180])
    assert one(case.with_values({"group.trains.need": 2}), engine)["cost"] == pytest.approx(2 * (unmet + 30))


@pytest.mark.parametrize("order", [["fan", "kiln", "mill"], ["mill", "kiln", "fan"], ["kiln", "mill", "fan"]], ids=str)
@pytest.mark.parametrize("kiln_keys", [{}, {"opportunity_age": 0}], ids=["due", "due_and_an_opportunity"])
def test_criticality_does_not_depend_on_the_order_of_the_file(engine, order, kiln_keys):
    """The fan and the kiln stop the line at 5, for 1 and 9. The mill takes the opportunity for 3, and began no stop."""
    reline = {"when": {"kind": "at_times", "times": [5]}, "duration": 9, **kiln_keys}
    equipment = {
        "fan": out("fan", 5),
        "kiln": part("kiln", maintenance=[reline]),
        "mill": part("mill", maintenance=[renewal(every(99), 0, duration=3)]),
    }
    case = plant([equipment[name] for name in order], 20, system={"series": order}, costs={"stop_cost": 10})
    found = one(case, engine)
    caused = {what: [found[f"of/equipment.{name}.began/{what}"] for name in equipment] for what in ("downtime", "cost")}
    assert caused == {"downtime": pytest.approx([1 / 3, 1 / 3 + 1 + 6, 1 / 3 + 1]), "cost": pytest.approx([5, 5, 0])}


def test_three_thirds_meet_the_whole_demand(engine):
    case = plant(
        [part("a", count=3, capacity=1 / 3)], system={"parallel": ["a"], "demand": 1}, costs={"shortfall_rate": 1}
    )
    assert one(case, engine)["cost"] == 0


def test_a_stop_may_take_no_time_and_one_that_follows_at_once_continues_it(engine):
    equipment = [out("a", 1, 6), out("b", 2), out("c", 4, 10, duration=0)]
    case = plant(equipment, 10, system={"series": ["a", "b", "c"]}, costs={"stop_cost": 1, "discount_rate": 0.1})
    assert stops(case, engine) == [(1, 3, "a"), (4, 4, "c"), (6, 7, "a")]
    assert one(case, engine)["cost"] == pytest.approx(sum(math.exp(-0.1 * time) for time in (1, 4, 6)))


def test_within_an_instant_jobs_end_before_others_are_raised_and_all_are_raised_before_any_starts(engine):
    handover = plant([out("a", 2), out("b", 1)], 5, system={"parallel": ["a", "b"]})
    together = plant([out("a", 2, duration=0, count=2)], 5, system={"parallel": ["a"]})
    assert (stops(handover, engine), stops(together, engine)) == ([], [(2, 2, "a")])


def test_a_fleets_system_is_priced(engine):
    pm = {"when": every(4, clock="calendar"), "duration": 1}
    costs = {"system_downtime_rate": 10, "stop_cost": 100}
    case = scenario(NEVER, 10, maintenance=[pm], fleet={"units": 2, "required_up": 1}, costs=costs)
    assert one(case, engine)["cost"] == 220
    assert one(case.with_values({"maintenance.pm.when.stagger": True}), engine)["cost"] == 0


@pytest.mark.parametrize(
    ("ageing", "expected"),
    [
        (0, [(0, 4), (1, 8), (0, 12), (1, 16)]),
        # Unit 2 reaches 4 while idle, at 8. Unit 1 is 2 old when it starts at 4, and unit 0 is 0.5 old at 6.
        (0.5, [(0, 4), (1, 6), (2, 8), (0, 9.5), (1, 12.25)]),
    ],
)
def test_standby_starts_the_lowest_idle_unit_and_ages_at_its_pace(engine, ageing, expected):
    system = {"parallel": ["p"], "standby": {"ageing": ageing}}
    case = plant([part("p", fails_once_at(4), 1, count=3)], 17 if not ageing else 13, system=system)
    assert [(unit, time) for unit, _, time in story(case, engine)] == expected
    assert stops(case, engine) == []


def test_an_idle_unit_keeps_its_calendar_but_not_its_operating_clock(engine):
    tasks = [{"name": "yearly", "when": every(5), "effect": "minimal"}]
    tasks.append({"name": "hours", "when": every(3, clock="operating"), "effect": "minimal"})
    system = {"parallel": ["a", "b"], "standby": {}}
    case = plant([out("a", 6, duration=10), part("b", maintenance=tasks, capacity=5)], 9.5, system=system)
    assert story(case, engine) == [(1, "yearly", 5), (0, "out", 6), (1, "hours", 9)]
    idle = pmsim.trace(case, engine=engine).standby
    assert [(span["unit"], span["start"], span["end"]) for span in idle] == [(1, 0, 5), (1, 5, 6)]


def test_a_failure_to_start_is_a_failure_and_the_next_is_tried(engine):
    """At 1 both spares fail to start. Each tries again when it is repaired, until a is back, at 4, and fails too."""
    spares = part("s", NEVER, 2, count=2, repair={"cost": 1})
    first = out("a", 1, duration=3) | {"failure": {"intensity": NEVER, "repair": {"duration": 9}}}
    case = plant([first, spares], 4.5, system={"parallel": ["a", "s"], "standby": {"start_failure": 1}})
    failures = [(1, "failure", 1), (2, "failure", 1), (1, "failure", 3), (2, "failure", 3), (0, "failure", 4)]
    assert story(case, engine) == [(0, "out", 1), *failures]
    assert stops(case, engine) == [(1, 4.5, "a")]


def test_nothing_ages_while_the_plant_is_halted_but_the_calendar_runs(engine):
    """b is down from 1 to 3, 4 to 6 and 8 to 10, so a reaches the age 3.5 at 7.5 and the age 5 at 11."""
    task = {"name": "dated", "when": {"kind": "at_times", "times": [2]}, "effect": "minimal"}
    equipment = [part("a", fails_once_at(5), maintenance=[task]), out("b", 1, 4, 8, duration=2)]
    case = plant(equipment, 12, system={"series": ["a", "b"], "when_down": "stop"})
    assert [(name, time) for unit, name, time in story(case, engine) if unit == 0] == [("dated", 2), ("failure", 11)]
    assert starts(case.with_values({"system.when_down": "run"}), engine, "failure") == [5, 10]


def renewal(when, age, **keys):
    return {"name": "renew", "when": when, "opportunity_age": age, **keys}


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        (every(10, clock="calendar"), [6, 20]),
        (every(10), [6, 20]),
        (every(10, clock="since_last"), [6, 16]),
        (every(10, clock="operating"), [6, 16]),
        ({"kind": "at_age", "age": 10}, [6, 16]),
        ({"kind": "at_times", "times": [10, 15]}, [6, 15]),
        ({"kind": "at_times", "times": [0.5]}, [0.5]),
        ({"kind": "after_failures", "n": 1}, [6]),
    ],
)
def test_an_opportunity_is_the_next_turn_taken_early(engine, when, expected):
    """The stop at 3 finds it too young, and so does the one at 9."""
    case = plant([out("a", 3, 6, 9), part("b", maintenance=[renewal(when, 5)])], 21, system={"series": ["a", "b"]})
    assert starts(case, engine, "renew") == expected


@pytest.mark.parametrize(
    "when", [every(10, clock="calendar"), every(10), {"kind": "at_times", "times": [10, 20, 30]}], ids=str
)
def test_on_a_fixed_grid_only_the_coming_turn_is_taken_early(engine, when):
    """The stop at 2 takes the turn of 10, so those up to 10 take none. The one at 13 takes the turn of 20."""
    stopping = out("a", 2, 4, 6, 10, 13, 15, duration=0.5)
    case = plant([stopping, part("b", maintenance=[renewal(when, 1)])], 31, system={"series": ["a", "b"]})
    assert starts(case, engine, "renew") == [2, 13, 30]


def test_a_unit_takes_the_last_listed_opportunity_by_the_age_of_that_tasks_modes(engine):
    modes = [{"name": name, "intensity": NEVER} for name in ("seal", "shaft")]
    when = every(50, clock="since_last")
    tasks = [renewal(when, 1) | {"name": "first"}, renewal(when, 1, modes=["seal"]) | {"name": "second"}]
    tasks.append(renewal(when, 6, modes=["shaft"]) | {"name": "third"})
    case = plant(
        [out("a", 2, 4, 7, duration=0), {"name": "b", "failure": modes, "maintenance": tasks}],
        9,
        system={"series": ["a"]},
    )
    assert [(name, time) for unit, name, time in story(case, engine) if unit] == [
        ("second", 2),
        ("second", 4),
        ("third", 7),
    ]


def test_an_nth_task_takes_its_turn_early_too(engine):
    tasks = [renewal(every(50, clock="since_last"), 1)]
    tasks.append({"name": "big", "when": {"kind": "nth", "task": "renew", "n": 2}})
    case = plant([out("a", 2, 4, 6), part("b", maintenance=tasks)], 9, system={"series": ["a"]})
    assert [name for unit, name, _ in story(case, engine) if unit] == ["renew", "big", "renew"]


def test_an_opportunity_lengthens_the_stop_and_a_unit_that_waited_running_goes_down(engine):
    waiting = part("b", maintenance=[renewal(every(2, count=1), 1, duration=1, while_waiting="running")])
    equipment = [out("a", 3), waiting, out("c", 1, duration=4)]
    case = plant(equipment, 9, system={"series": ["a", "b"]}, fleet={"crews": 1})
    assert story(case, engine) == [(2, "out", 1), (0, "out", 3), (1, "renew", 3)]
    assert stops(case, engine) == [(3, 7, "a")]


@pytest.mark.parametrize("clock", ["calendar", "since_new", "since_last", "operating"])
def test_staggered_turns(engine, clock):
    case = scenario(NEVER, 11, maintenance=[{"when": every(6, clock=clock, stagger=True)}], fleet={"units": 3})
    assert [starts(case, engine, unit=unit) for unit in range(3)] == [[2, 8], [4, 10], [6]]


def test_only_a_units_first_replacement_is_staggered(engine):
    case = scenario(NEVER, 15, replacement={"when": every(6, stagger=True)}, fleet={"units": 3})
    assert starts(case, engine, unit=0) == [2, 8, 14]


def test_a_shock_fails_the_named_mode_of_each_unit_that_is_up_at_any_pace(engine):
    """Repairs take no time, so each of three units fails at 0.6 of the shocks; all three at once stop the system."""
    modes = [{"name": name, "intensity": NEVER, "repair": {"cost": cost}} for name, cost in (("body", 0), ("seal", 1))]
    shock = {"rate": 0.5, "strikes": ["p.seal", "gone"], "probability": 0.6}
    equipment = [{"name": "p", "count": 3, "failure": modes}, out("gone", 0, duration=99)]
    case = plant(equipment, 10, system={"parallel": ["p"], "standby": {}}, shock=shock)
    result = pmsim.run(case, engine=engine, replications=1000)
    assert_agrees(result["cost"], 5 * 3 * 0.6)
    assert_agrees(result["system_stops"], 5 * 0.6**3)
    assert result["failures"].mean == pytest.approx(result["cost"].mean)


def two_modes_struck(order, rate, **changes):
    modes = {
        name: {"name": name, "intensity": NEVER, "repair": {"cost": cost, "duration": duration}} | changes.get(name, {})
        for name, cost, duration in (("a", 1, 0.25), ("b", 100, 0.5))
    }
    shock = {"rate": rate, "strikes": [f"p.{name}" for name in order]}
    return plant([{"name": "p", "failure": [modes[name] for name in order]}], 40, system={"series": ["p"]}, shock=shock)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_the_modes_that_a_shock_fails_together_are_repaired_one_after_another(engine, order):
    case = two_modes_struck(order, 0.1)
    events = pmsim.trace(case, engine=engine).events
    assert len(events) >= 4
    assert [event.name for event in events] == ["a", "b"] * (len(events) // 2)
    assert [event.time for event in events[1::2]] == pytest.approx([event.time + 0.25 for event in events[::2]])
    assert [end - start for start, end, _ in stops(case, engine)] == pytest.approx([0.75] * (len(events) // 2))


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_shock_fails_a_hidden_mode_beside_an_evident_one_and_a_life_ends_last(engine, order):
    found = one(two_modes_struck(order, 1, b={"hidden": True}), engine)
    assert found["hidden_failures"] == 1
    assert found["failures"] > 10
    fatal = two_modes_struck(order, 1, a={"major": {"probability": 1, "then": "end", "cost": 7}})
    assert [one(fatal, engine)[name] for name in ("failures", "major_failures", "cost")] == [2, 1, 107]


def test_a_shock_leaves_the_units_own_failures_where_they_were(engine):
    own = part("p", {"kind": "power_law", "shape": 2, "scale": 5}, repair={"effect": "minimal"})
    calm, shaken = (plant([own], 20, shock={"rate": rate, "strikes": "p"}) for rate in (0, 1))
    assert set(starts(calm, engine)) < set(starts(shaken, engine))


def test_adding_equipment_changes_no_others_draws(engine):
    prior = {"prior": {"rate": {"kind": "uniform", "low": 0.1, "high": 0.3}}}
    pump = markov_part("pump", 0.2, 1, count=2)
    pump["failure"] |= prior
    twin = pump | {"name": "twin"}
    shock = {"rate": 0.2, "strikes": ["pump"], "probability": 0.5}
    alone = plant([pump], 30, shock=shock)
    joined = plant([twin, pump], 30, shock=shock | {"strikes": ["twin", "pump"]})
    assert starts(alone, engine, unit=1) == starts(joined, engine, unit=3) != starts(joined, engine, unit=1)


def test_each_equipment_has_its_own_spares_and_price_of_downtime(engine):
    def replaced(name, stock, **keys):
        spares = {"stock": stock, "lead_time": 3, "holding_rate": 1}
        return part(name, replacement={"when": every(4, clock="calendar")}, spares=spares, **keys)

    case = plant([replaced("a", 0, downtime_rate=10), replaced("b", 2), out("c", 1)], 7.5, costs={"downtime_rate": 100})
    found = one(case, engine)
    assert [found[f"of/equipment.{name}.cost"] for name in "abc"] == pytest.approx([30, 4 + 7.5 + 0.5, 100])


class ByAgeOrDate(pmsim.Trigger):
    date: float = math.inf

    def due(self, unit):
        return min(unit.now + 2 - unit.age, unit.last_ended + self.date)


@pytest.mark.parametrize(
    ("ageing", "date", "expected"), [(0.5, 99, [4, 7.25]), (0, 99, [8.5]), (0, 3, [3, 6, 8.5]), (0.5, 3, [3, 6, 8.25])]
)
def test_a_users_trigger_follows_the_pace(engine, ageing, date, expected):
    """b stands by until 6.5."""
    spare = part("b", maintenance=[{"when": ByAgeOrDate(date=date)}])
    case = plant([out("a", 6.5, duration=9), spare], 9, system={"parallel": ["a", "b"], "standby": {"ageing": ageing}})
    assert starts(case, engine, "pm") == expected
