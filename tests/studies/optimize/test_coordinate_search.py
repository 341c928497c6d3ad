"""Coordinate search over many variables, checked against the optimum of each subsystem alone."""

import numpy as np
import pytest
from scipy import integrate, optimize

import pmsim
from pmsim.cli import flags
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.optimize.decomposition import subsystems_of
from pmsim.studies.optimize.sensitivity import _part_way
from pmsim.studies.optimize.study import _needs_coordinate_search
from pmsim.studies.search.default_ranges import default_ranges
from pmsim.studies.search.search import Search
from pmsim.studies.search.strategy import variables_of
from tests.helpers import SIGMAS, every, part, plant, scenario

HORIZON = 300
EQUIPMENT = [(1.8 + 0.3 * number, 8 + number, 6 + 2 * (number % 4)) for number in range(9)]
"""The shape, the scale and the cost of a failure, where a PM costs 1."""
AGES = "equipment.*.maintenance.pm.when.age"


def weibull(shape, scale):
    return {"kind": "power_law", "shape": shape, "scale": scale}


def aged(name, shape, scale, cost, repair_time=0, pm_time=0):
    task = {"when": {"kind": "at_age", "age": scale}, "cost": 1, "duration": pm_time}
    return part(name, weibull(shape, scale), repair_time, repair={"cost": cost}, maintenance=task)


def long_run(age, shape, scale, cost, repair_time=0, pm_time=0):
    """The cost rate and the unavailability of age replacement."""
    survives = np.exp(-((age / scale) ** shape))
    down = pm_time * survives + repair_time * (1 - survives)
    length = down + integrate.quad(lambda time: np.exp(-((time / scale) ** shape)), 0, age)[0]
    return np.array([survives + cost * (1 - survives), down]) / length


def least(figures, price=0):
    age = optimize.minimize_scalar(lambda age: long_run(age, *figures) @ [1, price], bounds=(0.3, 40)).x
    return long_run(age, *figures)


def rates_of(result, equipment_types):
    return sum(long_run(age, *figures) for age, figures in zip(result.best.values(), equipment_types, strict=False))


@pytest.fixture(scope="module")
def nine():
    equipment = [aged(f"e{number}", *figures) for number, figures in enumerate(EQUIPMENT)]
    return pmsim.optimize(plant([*equipment, aged("random", 1, 10, 5)], HORIZON), replications=150)


def test_with_no_settings_named_every_task_comes_near_its_optimum(nine):
    assert rates_of(nine, EQUIPMENT)[0] == pytest.approx(sum(map(least, EQUIPMENT))[0], rel=0.015)
    assert nine.evaluations < 120
    assert nine.to_dict()["searched"]["equipment.e0.maintenance.pm.when.age"] == {"low": 0.68, "high": 32}
    assert "pmsim chose these and their ranges" in nine.notes[0]


def test_it_says_which_tasks_pay(nine):
    assert [benefit.pays for benefit in nine.tasks.values()] == [True] * 9 + [None]
    assert nine.advice.drops == ("equipment.random.maintenance.pm",)
    assert "bound" not in nine.conclusion
    equipment = nine.scenario.equipment[8]
    alone, bare = (pmsim.run(plant([each], HORIZON))["cost"] for each in (equipment, equipment.replace(maintenance=[])))
    gain = nine.tasks["equipment.e8.maintenance.pm"].gain
    assert gain.mean == pytest.approx(bare.mean - alone.mean, abs=SIGMAS * np.hypot(gain.se, bare.se))


@pytest.mark.parametrize("price", [2, 50])
def test_a_task_that_only_costs(price):
    """It leaves a constant rate as it is, so at its longest interval of 100 it loses its price twice."""
    task = {"when": every(20), "cost": price, "effect": {"kind": "minimal"}}
    case = plant([aged("worn", *EQUIPMENT[8]), part("idle", weibull(1, 10), 0, maintenance=task)], HORIZON)
    result = pmsim.optimize(
        case, {"equipment.idle.maintenance.pm.when.interval": {"among": [20, 100]}}, replications=200
    )
    benefit = result.tasks["equipment.idle.maintenance.pm"]
    assert benefit.gain.mean == pytest.approx(-2 * price, abs=SIGMAS * benefit.gain.se + 1e-9)
    assert result.conclusion.startswith("Drop 'idle pm'.")
    assert result.conclusion.endswith("These tasks are not worth doing, even at the best setting found: 'idle pm'.")


def test_a_subsystems_profile_follows_its_own_cost(nine):
    profile, figures = nine.profiles[3], EQUIPMENT[3]
    best = long_run(nine.best[profile.variable.path], *figures)[0]
    centre = profile.objective[profile.values.index(nine.best[profile.variable.path])].mean
    for value, estimate in zip(profile.values, profile.objective, strict=True):
        rise = HORIZON * (long_run(value, *figures)[0] - best)
        # The horizon cuts off the last life, which spares about half a failure.
        assert estimate.mean - centre == pytest.approx(rise, abs=SIGMAS * estimate.se + figures[2] / 2)
    assert all(long_run(end, *figures)[0] < 1.05 * best for end in profile.near)
    assert "Whether each task pays" in str(nine)


TIMED = [(*figures[:2], 2, 1.5, 0.05) for figures in EQUIPMENT[:4]]


@pytest.fixture(scope="module")
def timed():
    return plant([aged(f"e{number}", *figures) for number, figures in enumerate(TIMED)], HORIZON)


def test_the_trade_off_lies_on_the_true_front(timed, tmp_path):
    result = pmsim.optimize(timed, {AGES: (0.5, 30)}, replications=200)
    front = np.array([sum(least(figures, price) for figures in TIMED) for price in np.geomspace(1e4, 0.01, 60)])
    for option in result.trade_off:
        cost, down = sum(long_run(age, *figures) for age, figures in zip(option.settings.values(), TIMED, strict=True))
        assert option.availability.mean == pytest.approx(1 - down / 4, abs=SIGMAS * option.availability.se + 0.003)
        assert cost < 1.05 * np.interp(down / 1.03, front[:, 1], front[:, 0])
    assert result.trade_off[-1].availability.mean > result.trade_off[0].availability.mean + 0.03
    result.report(tmp_path / "page.html")
    assert "From the cheapest to the most available" in (tmp_path / "page.html").read_text()


def test_a_constraint_is_met_at_nearly_the_least_cost(timed):
    result = pmsim.optimize(timed, {AGES: (0.5, 30)}, constraints=["availability>=0.93"], replications=300)
    price = optimize.brentq(lambda price: sum(least(figures, price) for figures in TIMED)[1] - 4 * 0.07, 0, 100)
    assert result.feasible
    assert rates_of(result, TIMED)[0] == pytest.approx(sum(least(figures, price) for figures in TIMED)[0], rel=0.04)


def test_any_other_objective_is_searched_one_variable_at_a_time(timed):
    result = pmsim.optimize(timed, {AGES: (0.5, 30)}, metric="availability", replications=60)
    assert rates_of(result, TIMED)[1] == pytest.approx(sum(least(figures, 1e6) for figures in TIMED)[1], rel=0.03)


def test_allowed_values_and_a_setting_that_all_share():
    """Under minimal repair an interval T brings 24/T − 1 PMs and 24·T/scale² failures."""
    equipment = [
        {
            "name": name,
            "failure": {"intensity": weibull(2, scale), "repair": {"cost": 4}},
            "maintenance": {"when": every(3), "cost": 1},
        }
        for name, scale in (("a", 4), ("b", 8), ("c", 24))
    ]
    vary = flags.settings(
        [
            "equipment.*.maintenance.*.when.interval=2,4,12",
            "equipment.c.maintenance.pm.when.interval=1,6",
            "costs.discount_rate=0,0.001",
        ]
    )
    result = pmsim.optimize(plant(equipment, 24), vary, replications=400)
    assert (list(result.best.values()), result.at_bound) == ([2, 4, 6, 0.001], ())
    assert "2, 4, 12" in str(result)


def test_the_search_allows_for_a_tasks_effect_on_others_through_the_crew():
    """Alone, a's PM is best every 2. But each holds the one crew for 1, which costs b about 100/e."""

    def worn(name, scale, duration):
        failure = {"intensity": weibull(2, scale), "repair": {"cost": 4}}
        return {"name": name, "failure": failure, "maintenance": {"when": every(2), "cost": 1, "duration": duration}}

    waiting = part("b", {"kind": "constant", "rate": 1}, 0.001, downtime_rate=100)
    case = plant([worn("a", 4, 1), worn("c", 8, 0), waiting], 24, fleet={"crews": 1})
    result = pmsim.optimize(case, {"equipment.*.maintenance.pm.when.interval": {2, 4, 12}}, replications=1000)
    assert list(result.best.values()) == [12, 4]


def test_the_modes_of_one_unit_are_separate_subsystems_until_a_job_joins_them():
    modes = [
        {"name": name, "intensity": weibull(2, 9), "repair": {"cost": 5, "duration": time}}
        for name, time in zip("abc", (1, 2, 3), strict=True)
    ]
    tasks = [{"name": name, "when": every(4), "modes": [name], "cost": 1} for name in "abc"]
    case = scenario(failure=modes, maintenance=tasks, costs={"downtime_rate": 7})
    variables = variables_of(case, default_ranges(case))
    subsystems = subsystems_of(case, variables)
    assert [each.axes for each in subsystems] == [(0,), (1,), (2,)]
    result = pmsim.run(case, replications=50)
    costs = [each.cost_in(result._sample.moments) for each in subsystems]
    assert sum(each.cost for each in costs) == pytest.approx(result["cost"].mean)
    jobs = result.jobs
    repairs = {name: jobs[f"failure.{name}.repair"].mean for name in "abc"}
    share = 3 * repairs["c"] / (repairs["a"] + 2 * repairs["b"] + 3 * repairs["c"])
    expected = 5 * repairs["c"] + jobs["maintenance.c"].mean + share * 7 * result["downtime"].mean
    assert costs[2].cost == pytest.approx(expected)
    joined = case.with_values({"maintenance.c.modes": ["a", "c"]})
    assert sorted(each.axes for each in subsystems_of(joined, variables)) == [(0, 2), (1,)]


@pytest.mark.parametrize("calls", [1, 4])
def test_ctrl_c_gives_the_best_so_far(timed, monkeypatch, calls):
    attempt, made = Runner.attempt, []

    def interrupted(*arguments, **options):
        made.append(1)
        if len(made) == calls:
            raise KeyboardInterrupt
        return attempt(*arguments, **options)

    monkeypatch.setattr(Runner, "attempt", interrupted)
    with pytest.raises(pmsim.Interrupted) as stop:
        pmsim.optimize(
            timed.with_values({"equipment.e0.maintenance.pm.when.age": 0.5}), {AGES: (0.5, 30)}, replications=50
        )
    partial = stop.value.partial
    if calls == 1:
        assert partial is None
        return
    assert partial.objective.mean == pytest.approx(pmsim.run(partial.scenario, replications=50)["cost"].mean)
    assert partial.best["equipment.e0.maintenance.pm.when.age"] > 3
    assert (partial.to_dict()["partial"], "Interrupted: this is only the best" in str(partial)) == (True, True)


def test_the_range_near_the_best_reaches_between_the_values_tried(nine):
    ranges = [profile.near for profile in nine.profiles[:9]]
    assert all(low < high for low, high in ranges)
    excess = [
        long_run(end, *figures)[0] / least(figures)[0] - 1
        for ends, figures in zip(ranges, EQUIPMENT, strict=True)
        for end in ends
    ]
    assert np.mean(excess) == pytest.approx(0.01, abs=0.005)


def test_a_set_of_two_numbers_is_a_range():
    case = scenario(maintenance={"when": every(5)})
    (variable,) = variables_of(case, {"maintenance.pm.when.interval": {1, 4}}, allows_many=True)
    assert variable.clip(2.5) == 2.5


def test_a_task_is_valued_together_with_those_that_follow_from_it():
    """With a PM every 5 the failures cost 20, and the jobs 10 + 9·3. With no task at all the failures cost 400."""
    tasks = [{"when": every(5), "cost": 1}, {"name": "big", "when": {"kind": "nth", "task": "pm", "n": 2}, "cost": 3}]
    case = scenario(repair={"cost": 4}, maintenance=tasks)
    # The constraint keeps the dear task from being dropped.
    result = pmsim.optimize(case, {"maintenance.pm.cost": (1, 2)}, constraints=["cost>=50"])
    assert result.tasks["maintenance.pm"].gain.mean == pytest.approx(400 - 4 * 20 * 0.25 - 37)
    assert result.tasks["maintenance.big"].gain.mean == pytest.approx(-18)
    assert "pm, with big" in str(result)


def test_with_a_busy_crew_the_ranges_still_hold_for_the_whole():
    equipment = [
        aged(f"e{number}", *figures, 2.5, 0.8) | {"downtime_rate": 5} for number, figures in enumerate(EQUIPMENT[:6])
    ]
    case = plant(equipment, HORIZON, fleet={"crews": 1})
    result = pmsim.optimize(case, replications=300)
    for end in (0, 1):
        moved = case.with_values({profile.variable.path: profile.near[end] for profile in result.profiles})
        cost = pmsim.run(moved, replications=2000)["cost"]
        assert cost.mean <= 1.01 * result.objective.mean + SIGMAS * np.hypot(cost.se, result.objective.se)


@pytest.mark.parametrize(("start", "end", "value"), [(100, 400, 200), (400, 100, 200), (0, 10, 5), (100, 200, 141)])
def test_half_way_is_by_ratios_and_rounded_inward(start, end, value):
    assert _part_way(start, end, 0.5) == value


def test_the_near_optimal_ranges_reach_beyond_the_best(nine):
    assert sum(profile.near[0] < nine.best[profile.variable.path] for profile in nine.profiles[:9]) >= 7
    assert sum(profile.near[1] > nine.best[profile.variable.path] for profile in nine.profiles[:9]) >= 7


def test_a_task_that_counts_failures_joins_all_its_units_modes():
    modes = [{"name": name, "intensity": weibull(2, 10)} for name in "ab"]
    tasks = [{"name": name, "modes": [name], "when": {"kind": "after_failures", "n": 3}} for name in "ab"]
    case = scenario().with_values({"failure": modes, "maintenance": tasks})
    assert len(subsystems_of(case, variables_of(case, default_ranges(case)))) == 1


@pytest.mark.parametrize(("equipment_types", "is_needed"), [(3, False), (4, True)])
def test_more_than_three_equipment_types_need_a_coordinate_search(equipment_types, is_needed):
    case = plant([aged(f"e{number}", *figures) for number, figures in enumerate(EQUIPMENT[:equipment_types])], HORIZON)
    evaluator = Evaluator(Runner([case], {}, None), ("cost",), "auto", 2, 1)
    assert _needs_coordinate_search(Search(case, variables_of(case, default_ranges(case)), evaluator)) is is_needed
