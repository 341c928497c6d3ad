"""The event rules, on histories worked out on paper. Each runs on both engines."""

import math

import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, every, fails_once_at, logged, scenario, starts, totals

pytestmark = pytest.mark.parametrize("engine", ENGINES)


def one(case, engine):
    return {name: values[0] for name, values in totals(case, engine, 1).items()}


def failing_at_3(duration, task, horizon=14, **repair):
    """A unit that fails after 3 of operation, with an inspection that changes nothing."""
    repair = {"effect": "perfect", "duration": duration, **repair}
    return scenario(fails_once_at(3), horizon, repair=repair, maintenance=[{"effect": "minimal", **task}])


@pytest.mark.parametrize("unit", [0.1, 1, 1 / 3, 7e5, 1e-7])
@pytest.mark.parametrize("clock", ["since_new", "calendar", "since_last", "operating"])
def test_the_horizon_is_open_in_any_unit_of_time(engine, unit, clock):
    case = scenario(NEVER, 10 * unit, maintenance=[{"when": every(unit, clock=clock)}])
    assert one(case, engine)["maintenances"] == 9


def test_a_unit_does_not_age_while_down(engine):
    case = scenario(fails_once_at(3), 12, repair={"effect": "perfect", "delay": 0.5, "duration": 1.5})
    assert starts(case, engine) == [3, 8]
    assert [one(case, engine)[name] for name in ("downtime_delay", "downtime_work", "uptime")] == pytest.approx(
        [1, 3, 8]
    )


@pytest.mark.parametrize(
    ("clock", "expected"),
    [("since_new", [4, 8, 15]), ("calendar", [4, 8, 12, 16]), ("since_last", [4, 9, 15]), ("operating", [4, 9, 15])],
)
def test_clocks(engine, clock, expected):
    replacement = {"when": {"kind": "at_times", "times": [10.5]}, "duration": 0.5}
    case = scenario(NEVER, 18, maintenance=[{"when": every(4, clock=clock), "duration": 1}], replacement=replacement)
    assert starts(case, engine, "pm") == expected


def test_the_operating_clock_stops_under_repair(engine):
    assert starts(failing_at_3(2, {"when": every(4, clock="operating")}), engine, "pm") == [6, 12]


def test_first_and_count(engine):
    case = scenario(NEVER, 25, maintenance=[{"when": every(3, first=1, count=2)}], replacement={"when": every(10)})
    assert starts(case, engine, "pm") == [1, 4, 11, 14, 21, 24]


def test_a_calendar_count_starts_again_without_making_up_old_turns(engine):
    pm = {"when": every(3, count=1, clock="calendar")}
    assert starts(scenario(NEVER, 20, maintenance=[pm], replacement={"when": every(10)}), engine, "pm") == [3, 12]


def test_missed_turns_become_one_and_the_grid_holds(engine):
    assert starts(failing_at_3(4.5, {"when": every(2)}, 10.2), engine, "pm") == [2, 7.5, 8, 10]


def test_skip_drops_only_the_turns_inside_the_outage(engine):
    assert starts(failing_at_3(5, {"when": every(2), "if_down": "skip"}, 10.5), engine, "pm") == [2, 8, 10]


def test_preempt_ends_the_repair_and_starts_on_time(engine):
    case = failing_at_3(
        5, {"when": every(4), "if_down": "preempt", "duration": 0.5}, 7, penalty={"limit": 2, "cost": 9}
    )
    repair, task = logged(case, engine)
    assert (repair.end, repair.age_after, repair.penalty, task.time) == pytest.approx((4, 0, 0, 4))


def test_the_replacement_and_a_later_task_that_does_as_much_supersede(engine):
    tasks = [{"name": "small", "when": every(2)}, {"name": "large", "when": every(4)}]
    case = scenario(NEVER, 11, maintenance=tasks, replacement={"when": every(8)})
    assert [event.name for event in logged(case, engine)] == [
        "small",
        "large",
        "small",
        "replacement",
        "small",
    ]


def test_nth_takes_the_turn_wherever_it_is_listed(engine):
    tasks = [{"name": "overhaul", "when": {"kind": "nth", "task": "pm", "n": 2}}, {"name": "pm", "when": every(1)}]
    case = scenario(NEVER, 7.5, maintenance=tasks, replacement={"when": {"kind": "nth", "task": "overhaul", "n": 3}})
    names = [event.name for event in logged(case, engine)]
    assert names == ["pm", "overhaul", "pm", "overhaul", "pm", "replacement", "pm"]


def test_a_perfect_effect_restarts_no_counter(engine):
    case = scenario(fails_once_at(3), 20, repair={"effect": "perfect"}, replacement={"when": every(7)})
    assert starts(case, engine, "replacement") == [7, 14]


def test_a_major_failure_books_only_its_own_cost_and_restarts_the_clocks(engine):
    case = scenario(
        fails_once_at(3),
        7.5,
        repair={"cost": 100},
        major={"probability": 1, "cost": 7, "duration": 1},
        maintenance=[{"when": every(2), "effect": "minimal"}],
    )
    found = one(case, engine)
    assert (found["cost"], found["failures"], found["major_failures"], found["replacements"]) == (14, 2, 2, 0)
    assert starts(case, engine, "pm") == [2, 6]


def test_a_life_that_ends_stays_down(engine):
    case = scenario(
        fails_once_at(3),
        10,
        major={"probability": 1, "then": "end"},
        maintenance=[{"when": every(4)}],
        costs={"downtime_rate": 2},
    )
    found = one(case, engine)
    assert [found[name] for name in ("uptime", "cost", "maintenances", "length")] == pytest.approx([3, 14, 0, 10])
    assert one(case.with_values({"run.horizon": "cycle"}), engine)["length"] == pytest.approx(3)


def test_a_cycle_lasts_to_the_end_of_its_replacement(engine):
    case = scenario(NEVER, "cycle", replacement={"when": every(5), "delay": 1, "duration": 2, "cost": 4})
    result = pmsim.run(case, engine=engine, replications=2)
    assert [result[name].mean for name in ("length", "cost_rate", "availability")] == [8, 0.5, 5 / 8]


@pytest.mark.parametrize(("duration", "horizon", "penalty"), [(2.5, 5.5, 9), (2, 5.5, 0), (2.5, 4.9, 0)])
def test_the_penalty_is_booked_when_the_outage_passes_its_limit(engine, duration, horizon, penalty):
    repair = {"effect": "perfect", "duration": duration, "penalty": {"limit": 2, "cost": 9}}
    case = scenario(fails_once_at(3), horizon, repair=repair, costs={"discount_rate": 0.1})
    assert one(case, engine)["cost"] == pytest.approx(penalty * math.exp(-0.5))


def test_ignored_durations_pass_no_time_but_are_judged_and_priced(engine):
    repair = {
        "effect": "perfect",
        "delay": 1,
        "duration": 2,
        "cost": {"per_duration": 5},
        "penalty": {"limit": 2.5, "cost": 9},
    }
    found = one(scenario(fails_once_at(3), 10, repair=repair, run={"ignore_durations": True}), engine)
    assert (found["failures"], found["uptime"], found["cost"]) == (3, 10, 3 * 19)


def test_every_cost_term(engine):
    cost = {"fixed": 1, "per_age_removed": 10, "per_age": 100, "per_time": 1000, "per_duration": 10000}
    pm = {"when": every(4), "effect": {"kind": "kijima1", "q": 0.25}, "cost": cost, "duration": 1}
    events = pmsim.trace(scenario(NEVER, 9, maintenance=[pm]), engine=engine).events
    assert [event.cost for event in events] == [1 + 30 + 400 + 4000 + 10000, 1 + 22.5 + 400 + 8000 + 10000]


def test_discounting(engine):
    case = scenario(
        NEVER,
        5,
        maintenance=[{"when": every(3), "cost": 2, "duration": 4}],
        costs={"discount_rate": 0.1, "downtime_rate": 1},
    )
    cost = 2 * math.exp(-0.3) + 10 * (math.exp(-0.3) - math.exp(-0.5))
    assert pmsim.run(case, engine=engine, replications=2)["cost_rate"].mean == pytest.approx(
        cost / (10 * (1 - math.exp(-0.5)))
    )


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ({"kind": "at_age", "age": 4}, [4, 6, 8]),
        ({"kind": "at_intensity", "level": 0.08}, [4, 6, 8]),
        ({"kind": "at_reliability", "level": math.exp(-0.16)}, [4, round(2 + math.sqrt(20), 7)]),
    ],
)
def test_triggers_that_watch_the_unit(engine, when, expected):
    case = scenario(horizon=8.5, maintenance=[{"when": when, "effect": {"kind": "kijima2", "q": 0.5}}])
    assert starts(case, engine, "pm")[: len(expected)] == expected


def test_after_failures_waits_for_the_repair_unless_it_preempts(engine):
    task = {"when": {"kind": "after_failures", "n": 2}}
    assert starts(failing_at_3(1, task, 20), engine, "pm") == [8, 16]
    assert starts(failing_at_3(1, task | {"if_down": "preempt"}, 20), engine, "pm") == [7, 14]


def test_a_late_task(engine):
    assert starts(scenario(NEVER, 10, maintenance=[{"when": every(3), "late": 0.5}]), engine) == [3.5, 6.5, 9.5]


def test_one_modes_repair_leaves_the_other_modes_draws_alone(engine):
    def wear_failures(other_rate, sampler):
        modes = [
            {"name": "wear", "intensity": {"kind": "power_law", "shape": 2, "scale": 10}, "sampler": sampler},
            {"name": "shock", "intensity": {"kind": "constant", "rate": other_rate}, "repair": {"effect": "perfect"}},
        ]
        return starts(pmsim.Scenario.from_dict({"failure": modes, "run": {"horizon": 30, "seed": 1}}), engine, "wear")

    for sampler in ("inversion", "thinning"):
        assert len(wear_failures(0, sampler)) > 3
        assert wear_failures(2, sampler) == wear_failures(0, sampler)


def test_an_effect_can_be_limited_to_some_modes(engine):
    modes = [{"name": name, "intensity": fails_once_at(3), "repair": {"effect": "perfect"}} for name in "ab"]
    pm = {"when": every(2), "effect": {"kind": "perfect", "modes": ["a"]}}
    case = pmsim.Scenario.from_dict({"failure": modes, "maintenance": [pm], "run": {"horizon": 7}})
    assert (starts(case, engine, "a"), starts(case, engine, "b")) == ([], [3, 6])


def queueing(repair=None, **tables):
    """Three units that fail at 1, 2 and 2.5, with one crew."""
    fleet = {"units": 3, "crews": 1, "initial_age": [19, 17.5, 18], **tables.pop("fleet", {})}
    return scenario(
        fails_once_at(20), 12, repair={"effect": "perfect", "duration": 3, **(repair or {})}, fleet=fleet, **tables
    )


def test_crews_serve_in_order_of_asking(engine):
    case = queueing(fleet={"required_up": 2})
    assert [(e.unit, round(e.end, 7)) for e in logged(case, engine)] == [(0, 4), (2, 7), (1, 10)]
    result = pmsim.run(case, engine=engine, replications=2)
    found = [result[name].mean for name in ("crew_utilisation", "crew_wait", "downtime_crew", "system_availability")]
    assert found == pytest.approx([9 / 12, 6.5 / 3, 6.5, 7 / 12])


@pytest.mark.parametrize(("priority", "first_pm_ends"), [(-1, 4.5), (0, 10.5)])
def test_the_lowest_priority_number_goes_first(engine, priority, first_pm_ends):
    case = queueing(maintenance=[{"when": {"kind": "at_times", "times": [3]}, "duration": 0.5, "priority": priority}])
    assert next(e.end for e in logged(case, engine) if e.name == "pm") == pytest.approx(first_pm_ends)


@pytest.mark.parametrize(("waiting", "raised", "downtime"), [("down", [4, 4, 4], 6), ("running", [4, 5, 6], 3)])
def test_a_unit_may_run_while_its_job_waits(engine, waiting, raised, downtime):
    case = scenario(
        NEVER,
        7.5,
        maintenance=[{"when": every(4), "duration": 1}],
        fleet={"units": 3, "crews": 1, "while_waiting": waiting},
    )
    assert (starts(case, engine), one(case, engine)["downtime"]) == (raised, downtime)


def test_a_running_unit_can_fail_while_it_waits(engine):
    fleet = {"units": 2, "crews": 1, "while_waiting": "running"}
    case = scenario(
        fails_once_at(5),
        11,
        repair={"effect": "perfect", "duration": 1},
        maintenance=[{"when": every(4, count=1), "duration": 2}],
        fleet=fleet,
    )
    assert [(e.name, round(e.time, 7)) for e in logged(case, engine) if e.unit] == [
        ("failure", 5),
        ("pm", 7),
    ]


def test_a_preempting_task_keeps_the_repairs_crew(engine):
    case = queueing(replacement={"when": every(3, count=1), "if_down": "preempt", "duration": 10})
    assert [e.crew_wait for e in logged(case, engine) if e.name == "replacement"] == [0, 9, 9]


def test_spares_are_ordered_one_for_one(engine):
    spares = {"stock": 1, "lead_time": 4, "holding_rate": 10}
    case = queueing(major={"probability": 1}, fleet={"spares": spares})
    assert [event.spare_wait for event in logged(case, engine)] == pytest.approx([0, 3, 3.5])
    result = pmsim.run(case, engine=engine, replications=2)
    found = [result[name].mean for name in ("cost", "stockout_share", "stockout_probability", "downtime_spare")]
    assert found == pytest.approx([10 * (1 + 5.5), 2 / 3, 1, 6.5])


@pytest.mark.parametrize("memory", [1, 2, 3, 100])
def test_ara_gives_doyen_and_gaudoins_ages(engine, memory):
    """After job n the age is T(n) − ρ·Σ (1 − ρ)^j·T(n − j), over the last `memory` jobs since new."""
    effect = {"kind": "ara", "q": 0.3, "memory": memory}
    case = scenario(horizon=150, repair={"effect": effect}, replacement={"when": every(80)})
    times, born, longest = [], 0, 0
    for event in logged(case, engine):
        if event.event == "replacement":
            times, born = [], event.time
        else:
            times.insert(0, event.time - born)
            removed = 0.7 * sum(0.3**j * time for j, time in enumerate(times[:memory]))
            assert event.age_after == pytest.approx(times[0] - removed)
            longest = max(longest, len(times))
    assert longest > 4


def test_another_effect_ends_aras_memory(engine):
    tasks = [
        {
            "name": "ara",
            "when": {"kind": "at_times", "times": [4, 12]},
            "effect": {"kind": "ara", "q": 0.5, "memory": 3},
        },
        {"name": "other", "when": {"kind": "at_times", "times": [8]}, "effect": {"kind": "kijima2", "q": 0.5}},
    ]
    assert [event.age_after for event in logged(scenario(NEVER, 13, maintenance=tasks), engine)] == [2, 3, 5]
