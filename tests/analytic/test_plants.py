"""The closed forms for plants, against values worked out another way and against simulation."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.integrate import quad

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.analytic.plants import markov_chain, time_grid
from tests.helpers import WEIBULL, every, markov_part, part, plant, scenario
from tests.strategies import markov_plants

LOGNORMAL = {"kind": "lognormal", "mean": 1.5, "sigma": 0.6}
PRICES = {"system_downtime_rate": 7, "stop_cost": 30, "downtime_rate": 1, "discount_rate": 0.02}
RATES = dict(zip("abcde", (0.01, 0.02, 0.015, 0.005, 0.03), strict=True))
PATHS = ("ac", "bd", "aed", "bec")
BRIDGE = plant(
    [markov_part(name, rate, 20) for name, rate in RATES.items()],
    1000,
    group=[{"name": path, "series": list(path)} for path in PATHS],
    system={"parallel": PATHS},
)


def down_at(time, rate, mean):
    return rate / (rate + 1 / mean) * -math.expm1(-(rate + 1 / mean) * time)


def test_a_bridge_by_going_through_all_its_states():
    def system_down(time):
        total = 0.0
        for states in product((True, False), repeat=5):
            down = dict(zip(RATES, states, strict=True))
            if all(any(down[name] for name in path) for path in PATHS):
                chances = [down_at(time, RATES[name], 20) for name in RATES]
                total += math.prod(q if is_down else 1 - q for q, is_down in zip(chances, states, strict=True))
        return total

    expected = 1 - quad(system_down, 0, 1000)[0] / 1000
    assert markov_chain.solve(BRIDGE).values["system_availability"] == pytest.approx(expected, rel=1e-9)
    assert time_grid.solve_independent(BRIDGE).values["system_availability"] == pytest.approx(expected, rel=1e-6)


def assert_within_accuracy(solution, reference):
    for name, value in solution.values.items():
        accuracy = solution.accuracies.get(name, solution.accuracy)
        assert accuracy < 1e-3
        assert value == pytest.approx(reference.values[name], rel=accuracy + 1e-8, abs=1e-9), name


def test_the_grid_agrees_with_the_chain_on_shared_groups_with_capacity():
    equipment = [markov_part("a", 0.1, 2, count=3, capacity=40), markov_part("b", 0.05, 1, capacity=70)]
    equipment.append(markov_part("c", 0.2, 1, count=2, capacity=55, repair={"cost": 5}))
    groups = [{"name": "g", "parallel": ["a"], "need": 2}, {"name": "x", "series": ["g", "b"]}]
    groups.append({"name": "y", "series": ["g", "c"]})
    tables = {"group": groups, "system": {"parallel": ["x", "y", "b"], "need": 2, "demand": 150}}
    case = plant(equipment, 40, costs=PRICES | {"shortfall_rate": 0.5}, **tables)
    assert_within_accuracy(time_grid.solve_independent(case), markov_chain.solve(case))


def test_a_line_that_halts_agrees_with_its_chain():
    equipment = [markov_part("a", 0.1, 2, count=2, downtime_rate=9), markov_part("b", 0.05, 1, capacity=70)]
    system = {"series": ["a", "b"], "when_down": "stop", "demand": 100}
    case = plant(equipment, 20, system=system, costs=PRICES | {"shortfall_rate": 0.5})
    assert_within_accuracy(time_grid.solve_line(case), markov_chain.solve(case))


def test_cold_standby_has_the_textbooks_mean_time_to_failure():
    """(2λ + μ)/λ², and with a start that fails with the chance p, (2λ + μ − pλ)/(λ(λ + pμ))."""
    system = {"parallel": ["p"], "standby": {}}
    case = plant([markov_part("p", 0.02, 10, count=2)], 1e5, system=system, fleet={"crews": 1})
    assert exact_values(case).values["first_stop"] == pytest.approx(0.14 / 0.02**2)
    unsure = exact_values(case.with_values({"system.standby.start_failure": 0.1}))
    assert unsure.values["first_stop"] == pytest.approx((0.14 - 0.002) / (0.02 * 0.03))


@settings(max_examples=25)
@given(markov_plants())
def test_any_small_markov_plant_is_simulated_as_its_chain_says(case):
    result = pmsim.validate(case, replications=4000, jobs=1, false_alarm=1e-5)
    assert [check for check in result.checks if check.verdict == "differs"] == []
    assert result.checks or "states" in str(result.unchecked)


AGED = {"when": {"kind": "at_age", "age": 7}, "duration": 0.8, "cost": 2}
GENERAL = {
    "independent units": [
        {"equipment": [part("a", WEIBULL, LOGNORMAL, count=2), part("b", WEIBULL, 1, repair={"effect": "minimal"})]},
        {
            "equipment": [
                part("a", WEIBULL, 2, count=2, maintenance=[AGED]),
                part("b", WEIBULL, LOGNORMAL, replacement=AGED),
            ],
            "costs": {"system_downtime_rate": 3},
        },
    ],
    "line that halts": [
        {
            "equipment": [
                part(name, {"kind": "constant", "rate": 0.1}, LOGNORMAL, repair={"delay": 1}) for name in "ab"
            ],
            "system": {"series": ["a", "b"], "when_down": "stop"},
            "fleet": {"crews": 1},
        }
    ],
}


@pytest.mark.parametrize(("form", "tables"), [(form, each) for form in GENERAL for each in GENERAL[form]])
def test_general_lives_and_repair_times_against_simulation(form, tables):
    case = plant(horizon=33, **{"system": {"parallel": ["a", "b"], "need": 2}, "costs": PRICES} | tables)
    checks = pmsim.validate(case, replications=60_000, jobs=1).checks
    verdicts = {check.metric: (check.source, check.verdict) for check in checks}
    assert verdicts["cost"] == verdicts["system_availability"] == verdicts["failures"] == (form, "agrees")
    assert "differs" not in [check.verdict for check in checks]


def test_equipment_that_does_not_interact_adds_up():
    pm = {"when": every(5), "cost": 2}
    case = plant(
        [
            part("a", WEIBULL, count=2, repair={"effect": "minimal", "cost": 3}, maintenance=[pm]),
            part("b", {"kind": "constant", "rate": 0.5}),
        ],
        20,
    )
    values = exact_values(case).values
    assert (values["failures"], values["cost"]) == pytest.approx((2 * 4 * 0.25 + 10, 2 * (3 + 6)))


def test_no_form_for_fleets_ignores_the_rules_of_plants():
    fleet = scenario(horizon=20, maintenance=[{"when": every(6), "cost": 1}], fleet={"units": 2, "required_up": 2})
    assert "cost" in exact_values(fleet).values
    for change in (
        {"maintenance.pm.when.stagger": True},
        {"maintenance.pm.opportunity_age": 1},
        {"costs.stop_cost": 1},
    ):
        assert exact_values(fleet.with_values(change)).values == {}


def test_a_task_that_can_fall_due_at_the_horizon_is_left_to_simulation():
    case = plant([part("a", WEIBULL, 1, maintenance=[AGED])], 14.8, system={"series": ["a"]})
    assert "just at the horizon" in exact_values(case).reasons["independent units"]


@pytest.mark.parametrize("replications", [300, 3000, 30_000])
def test_an_unavailability_near_1e_5_is_covered(replications):
    """The runs see about 0.4, 4 and 40 stops."""
    case = plant(
        [markov_part("p", 3.2e-3, 1, count=2)], 60, system={"parallel": ["p"]}, costs={"system_downtime_rate": 1e4}
    )
    down = quad(lambda time: down_at(time, 3.2e-3, 1) ** 2, 0, 60)[0]
    assert down / 60 == pytest.approx(1e-5, rel=0.02)
    seeds = range(60 if replications < 30_000 else 20)
    runs = [pmsim.run(case, replications=replications, seed=seed, jobs=1, curves=False) for seed in seeds]
    for metric, exact in (("system_availability", 1 - down / 60), ("cost", 1e4 * down)):
        misses = sum(not run[metric].low <= exact <= run[metric].high for run in runs)
        assert misses <= 0.05 * len(runs) + 2 * math.sqrt(0.05 * 0.95 * len(runs)), metric
    if replications == 30_000:
        assert np.median([run["cost"].relative_half_width for run in runs]) < 0.7
