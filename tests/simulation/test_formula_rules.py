"""The rules of formulas, variables, conditions and paces, on histories worked on paper and on exact values."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import pmsim
from tests.helpers import (
    ENGINES,
    NEVER,
    WEIBULL,
    assert_agrees,
    every,
    fails_once_at,
    logged,
    markov_part,
    part,
    plant,
    scenario,
    starts,
    totals,
)

pytestmark = pytest.mark.parametrize("engine", ENGINES)
EVERY_TWO = fails_once_at(2)
UNIFORM = {"kind": "uniform", "low": 0, "high": 1}


def costs(case, engine, name=None):
    return [round(event.cost, 6) for event in logged(case, engine) if name in (None, event.name)]


def run(case, engine, count=8000, **options):
    return pmsim.run(case, engine=engine, replications=count // (4 if engine == "simpy" else 1), jobs=1, **options)


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("n", [1, 2, 1]),
        ("failures", [1, 2, 1]),
        ("t", [2, 5, 2]),
        ("now", [2, 5, 9]),
        ("age", [2, 2, 2]),
        (lambda n: (7, 8)[n - 1], [7, 8, 7]),
        ([10, 20], [10, 20, 10]),
        (lambda n, t: 100 * n + t, [102, 205, 102]),
    ],
)
def test_what_a_job_reads(engine, formula, values):
    repair = {"effect": "perfect", "duration": 1, "cost": formula}
    case = scenario(EVERY_TWO, 10.5, repair=repair, replacement={"when": every(7)})
    assert costs(case, engine, "failure") == values


def test_a_list_of_intervals_counts_the_turns_and_its_last_value_repeats(engine):
    for clock in ("since_new", "since_last", "operating"):
        case = scenario(NEVER, 12, maintenance={"when": every([4, 3, 2], clock=clock)})
        assert starts(case, engine) == [4, 7, 9, 11]


def test_every_right_hand_side_of_a_set_reads_the_values_from_before_the_job(engine):
    pm = {"when": every(1), "cost": "a", "set": {"a": "b", "b": "a + b"}}
    case = scenario(NEVER, 8.5, variables={"a": 1, "b": 2}, maintenance=pm, replacement={"when": every(5.5)})
    assert costs(case, engine, "pm") == [1, 2, 3, 5, 8, 1, 2]


def test_a_set_follows_the_effect_and_reads_the_age_from_before_it(engine):
    pm = {"when": every(4), "effect": "perfect", "cost": "age", "set": {"age": "age / 2"}}
    assert costs(scenario(NEVER, 13, maintenance=pm), engine) == [4, 6, 7]


def test_an_intensity_changes_at_the_same_age(engine):
    pm = {"when": {"kind": "at_times", "times": [10]}, "effect": "minimal", "set": {"s": 5}}
    case = scenario(WEIBULL | {"scale": "s"}, 15, variables={"s": 10}, maintenance=pm)
    assert_agrees(run(case, engine)["failures"], 1 + (15**2 - 10**2) / 25)


def test_a_turn_that_passes_costs_nothing_and_supersedes_nothing(engine):
    tasks = [{"when": every(2), "cost": 1}, {"name": "big", "when": every(4), "cost": 10, "only_if": "t > 5"}]
    assert costs(scenario(NEVER, 9, maintenance=tasks), engine) == [1, 1, 1, 10]


def test_a_trigger_that_stays_due_is_asked_again_after_the_next_job(engine):
    replacement = {"when": {"kind": "at_age", "age": 1}, "only_if": "failures >= 2"}
    case = scenario(EVERY_TWO, 6, repair={"set": {"age": 1.5}}, replacement=replacement)
    assert starts(case, engine, "replacement") == [2.5, 5]


def test_of_the_replacements_due_together_the_first_whose_condition_holds_is_done(engine):
    first = {"name": "first", "when": every(3), "only_if": "now > 4", "cost": 1}
    case = scenario(NEVER, 7, replacement=[first, {"name": "second", "when": every(3), "cost": 2}])
    assert costs(case, engine) == [2, 1]


def test_the_condition_of_a_found_task_is_its_finding(engine):
    mend = {"when": {"kind": "found", "inspection": "inspection"}, "only_if": "reading >= 2", "set": {"reading": 0}}
    look = {"when": every(1), "set": {"reading": "reading + 1"}}
    assert starts(scenario(NEVER, 5, variables={"reading": 0}, inspection=look, maintenance=mend), engine, "pm") == [
        2,
        4,
    ]


@pytest.mark.parametrize(("per", "distinct"), [("replication", 1), ("unit", 4), ("job", 8)])
def test_how_often_a_variable_is_drawn(engine, per, distinct):
    tables = {
        "maintenance": {"when": every(1), "cost": "x"},
        "replacement": {"when": every(2.5)},
        "fleet": {"units": 2},
    }
    case = scenario(NEVER, 4.9, variables={"x": {"per": per, **UNIFORM}}, **tables)
    assert len(set(costs(case, engine, "pm"))) == distinct


def test_a_failure_has_one_draw_for_its_test_and_for_its_job(engine):
    major = {"probability": "quote > 0.6", "cost": "10 + quote"}
    case = scenario(horizon=200, variables={"quote": {"per": "job", **UNIFORM}}, repair={"cost": "quote"}, major=major)
    paid = np.array(costs(case, engine))
    assert min((paid <= 0.6).sum(), (paid > 10.6).sum()) > 5
    assert ((paid <= 0.6) | (paid > 10.6)).all()


def test_an_equipment_may_give_a_constant_its_own_value(engine):
    own = [part("a", EVERY_TWO, repair={"cost": "c"}), part("b", EVERY_TWO, repair={"cost": "c"}, variables={"c": 5})]
    assert totals(plant(own, 3, variables={"c": 1}), engine, 1)["cost"] == 6


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (
            {"repair": {"duration": "3 - n"}},
            r"failure.repair.duration: '3 - n' gives -1, but .* at least 0, when n = 4",
        ),
        ({"repair": {"cost": "1 / abs(2 - n)"}}, r"failure.repair.cost: .* divides by zero, when n = 2"),
        ({"maintenance": {"when": every("2 * 0.8**n")}}, r"maintenance.pm.when.interval: has shrunk .* dates pile up"),
        ({"major": {"probability": "0 if n < 3 else n"}}, r"major.probability: .* gives 3, but must give at most 1"),
        ({"repair": {"cost": {"kind": "exponential", "mean": "2 - n"}}}, r"failure.repair.cost.mean: '2 - n' gives 0"),
    ],
)
def test_an_impossible_value_stops_the_run_with_the_key_the_formula_and_the_values(engine, job, words):
    with pytest.raises(pmsim.InputError, match=words):
        run(scenario(**job), engine, 8)


def test_the_geometric_process(engine):
    """Lives shrink by 0.8 and repairs grow by 1.25, and the fourth failure brings a new unit."""
    repair = {
        "effect": "perfect",
        "duration": {"kind": "exponential", "mean": "1.25 ** (n - 1)"},
        "set": {"s": "0.8*s"},
    }
    replacement = {"when": {"kind": "at_failure", "n": 4}}
    life = {"kind": "lognormal", "mean": "s", "sigma": 0.5}
    result = run(scenario(life, "cycle", variables={"s": 10}, repair=repair, replacement=replacement), engine)
    up, down = sum(10 * 0.8**k for k in range(4)), sum(1.25**k for k in range(3))
    assert_agrees(result["length"], up + down)
    assert_agrees(result["availability"], up / (up + down))


@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
@pytest.mark.parametrize(
    ("keys", "failures"),
    [
        ({"rate": "0.02 * age + 0.5 / (1 + 2 * age)"}, 1.44 + math.log(25) / 4),
        ({"cumulative": "sqrt(age) + (age / 10)**3"}, math.sqrt(12) + 1.728),
        ({"rate": "1 if age % 4 < 1 else 0.1"}, 3.9),
    ],
)
def test_an_intensity_that_is_a_formula(engine, sampler, keys, failures):
    assert_agrees(run(scenario({"kind": "formula", **keys}, 12, sampler=sampler), engine)["failures"], failures)


def test_a_frozen_distribution_as_a_life_and_as_a_cost(engine):
    failure = pmsim.Failure(intensity=stats.lognorm(0.5, scale=10), repair=pmsim.Repair(cost=stats.invgauss(2)))
    case = pmsim.Scenario(failure=failure, run=pmsim.Run(horizon=20, seed=1))
    assert_agrees(run(case, engine)["cost"], -2 * stats.lognorm(0.5, scale=10).logsf(20))


def test_wiener_degradation_fails_at_its_first_passage_however_often_it_is_read(engine):
    wear = {"kind": "wiener", "drift": 1, "sigma": 2, "limit": 6}
    failure = {"degradation": wear, "major": {"probability": 1, "then": "end"}}
    look = {"when": every(0.7), "cost": "abs(level)"}
    case = pmsim.Scenario.from_dict({"failure": failure, "inspection": look, "run": {"horizon": 5, "seed": 1}})
    assert_agrees(run(case, engine)["mission_success"], stats.invgauss(6 / 9, scale=9).sf(5))


def test_an_equipment_that_runs_half_the_time_ages_half_as_fast(engine):
    assert starts(plant([part("fan", EVERY_TWO, 1, pace=0.5)], 10), engine) == [4, 9]


def test_load_sharing(engine):
    """The first of two fails at the rate 2·0.1, and the other then at 3·0.1. Repairs outlast the horizon."""
    pair = part("pump", {"kind": "constant", "rate": 0.1}, 1000, count=2)
    case = plant([pair], 6, system={"parallel": ["pump"], "pace": "3 if up == 1 else 1"})
    assert_agrees(run(case, engine)["system_reliability"], 3 * math.exp(-1.2) - 2 * math.exp(-1.8))


def test_the_sharper_estimators_allow_for_a_pace(engine):
    system = {"parallel": ["pump"], "pace": "4 / up if up else 1"}
    case = plant([markov_part("pump", 0.01, 5, count=2, pace=0.5)], 30, system=system, costs={"downtime_rate": 1})
    plain = run(case, engine, 20_000)["cost"]
    for estimator in ("control", "conditional"):
        result = run(case, engine, 4000, estimator=estimator, seed=2)
        assert_agrees(result["cost"], plain.mean, plain.se)
        assert "further apart than chance" not in " ".join(result.warnings)


def test_one_cycle_rate(engine):
    life, tables = stats.weibull_min(4, scale=10), {"replacement": {"when": every(8), "cost": 1}}
    case = scenario(WEIBULL | {"shape": 4}, "cycle", major={"probability": 1, "cost": 5}, **tables)
    result = run(case, engine)
    assert_agrees(result["one_cycle_rate"], integrate.quad(lambda x: 5 / x * life.pdf(x), 0, 8)[0] + life.sf(8) / 8)
    assert not result.notes
    endless = run(case.with_values({"failure.intensity.shape": 1}), engine)
    assert "its mean may be infinite" in " ".join(endless.notes)
