"""The long run: its estimates against values worked out on paper, its closed forms, and what it refuses."""

import math

import numpy as np
import pytest
from scipy import integrate, special

import pmsim
from pmsim.simulation.runner.long_run import method_for
from tests.helpers import ENGINES, NEVER, WEIBULL, assert_agrees, every, markov_part, part, plant, scenario

RENEWED = {"effect": "perfect", "cost": 5}
MEAN_LIFE = 5 * math.sqrt(math.pi)
STEADY = {"kind": "constant", "rate": 0.1}


def long_run(intensity=WEIBULL, **tables):
    return scenario(intensity, "long_run", **tables)


def renewals(time, steps=4000):
    """The renewal function of `WEIBULL`, by the midpoint rule for its integral equation."""
    grid = np.linspace(0, time, steps + 1)
    failed, counts = -np.expm1(-((grid / 10) ** 2)), np.zeros(steps + 1)
    for k in range(1, steps + 1):
        chances = np.diff(failed[: k + 1])
        rest = chances[0] * counts[k - 1] + chances[1:] @ (counts[1:k] + counts[: k - 1])[::-1]
        counts[k] = (failed[k] + rest / 2) / (1 - chances[0] / 2)
    return counts[-1]


UP_TO_SIX = integrate.quad(lambda x: math.exp(-((x / 10) ** 2)), 0, 6)[0]
AGE_REPLACEMENT = (5 - 4 * math.exp(-0.36)) / UP_TO_SIX
HIDDEN = {"failure": {"hidden": True, "intensity": STEADY | {"rate": 1e-4}}, "inspection": {"when": every(10)}}
SLOW = {"name": "slow", "intensity": {"kind": "weibull", "shape": 6, "scale": 5000}, "repair": RENEWED | {"cost": 900}}
FAST = {"name": "fast", "intensity": STEADY, "repair": {"cost": 1}}
RUN = {"run": {"horizon": "long_run", "seed": 1}}
CASES = {
    "age replacement": (
        long_run(repair=RENEWED, replacement={"when": {"kind": "at_age", "age": 6}, "cost": 1}),
        {"cost_rate": AGE_REPLACEMENT, "replacement_rate": math.exp(-0.36) / UP_TO_SIX},
    ),
    "age replacement as a PM, in a fleet": (
        long_run(repair=RENEWED, maintenance={"when": {"kind": "at_age", "age": 6}, "cost": 1}, fleet={"units": 3}),
        {"cost_rate": 3 * AGE_REPLACEMENT, "maintenance_rate": 3 * math.exp(-0.36) / UP_TO_SIX},
    ),
    "block replacement": (
        long_run(repair=RENEWED, maintenance={"when": every(7.3, clock="calendar"), "cost": 1}),
        {"cost_rate": (1 + 5 * renewals(7.3)) / 7.3, "maintenance_rate": 1 / 7.3},
    ),
    "periodic replacement": (
        long_run(repair={"cost": 2}, replacement={"when": every(12), "cost": 5}),
        {"cost_rate": (5 + 2 * 1.44) / 12, "failure_rate": 0.12},
    ),
    "a weak PM": (
        long_run(maintenance={"when": every(1), "effect": {"kind": "kijima2", "q": 0.95}}),
        {"failure_rate": (20**2 - 19**2) / 100},
    ),
    "a PM that works by chance": (
        long_run(maintenance={"when": every(5), "effect": {"kind": "brown_proschan", "p": 0.5}}),
        {"failure_rate": 0.25 * (2 * 1 + 1) / 5},
    ),
    "alternating renewal": (
        long_run(repair=RENEWED | {"duration": 2}, costs={"downtime_rate": 3}),
        {"availability": MEAN_LIFE / (MEAN_LIFE + 2), "cost_rate": 11 / (MEAN_LIFE + 2)},
    ),
    "a slow mode beside a fast one": (
        pmsim.Scenario.from_dict({"failure": [FAST, SLOW], **RUN}),
        {"cost_rate": 0.1 + 900 / (5000 * special.gamma(7 / 6))},
    ),
    "two machines and one crew": (
        long_run(
            repair=RENEWED | {"duration": {"kind": "exponential", "mean": MEAN_LIFE}}, fleet={"units": 2, "crews": 1}
        ),
        {"availability": (2 + 2) / 5 / 2, "crew_utilisation": 4 / 5},
    ),
    "independent units": (
        plant([part("pump", WEIBULL, MEAN_LIFE / 4, count=2)], "long_run", system={"parallel": ["pump"]}),
        {"system_availability": 1 - 0.2**2},
    ),
    "a cold standby": (
        plant([markov_part("pump", 0.5, 1, count=2)], "long_run", system={"parallel": ["pump"], "standby": {}}),
        {"system_availability": 1.5 / 1.625, "system_stop_rate": 0.25 / 1.625},
    ),
    "proof tests": (pmsim.Scenario.from_dict(HIDDEN | RUN), {"pfd_avg": 1 + math.expm1(-1e-3) / 1e-3}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_estimate_and_the_closed_form_both_give_the_value_on_paper(name):
    case, values = CASES[name]
    result = pmsim.run(case, replications=20_000 if method_for(case).window is None else 600, jobs=1)
    assert not [warning for warning in result.warnings if "settled" in warning]
    for metric, value in values.items():
        assert_agrees(result[metric], value)
        assert pmsim.exact(case)[metric] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("name", ["block replacement", "a cold standby", "proof tests"])
def test_both_engines_give_one_answer(name):
    batch, simpy = (pmsim.run(CASES[name][0], replications=6, engine=engine).metrics for engine in ENGINES)
    assert {key: each.mean for key, each in batch.items()} == pytest.approx({k: e.mean for k, e in simpy.items()})


def test_it_has_no_totals_and_says_what_it_chose():
    result = pmsim.run(CASES["a weak PM"][0], replications=50)
    assert not {"cost", "failures", "length", "mission_success"} & result.metrics.keys()
    assert result.jobs["maintenance.pm"].mean == pytest.approx(1)
    assert result.to_dict()["long_run"]["time_scale"] == pytest.approx(20, rel=0.1)
    assert "The slowest time scale is about 21: that of the virtual age of [failure]" in result.to_dict()["conclusion"]
    assert pmsim.run(CASES["periodic replacement"][0], replications=50).to_dict()["long_run"] == {"method": "cycle"}
    with pytest.raises(pmsim.InputError, match=r"'cost' is a total, and the long run has none\. Use cost_rate"):
        pmsim.optimize(CASES["block replacement"][0], metric="cost", method="simulation")


def test_a_rhythm_that_no_calendar_states_leaves_no_bias():
    """With a fixed life and a fixed repair, a window that always opened at one phase would be biased."""
    case = long_run({"kind": "fixed", "life": 7.3}, repair=RENEWED | {"duration": 1.9})
    result = pmsim.run(case, replications=4000)
    assert_agrees(result["failure_rate"], 1 / 9.2)
    assert_agrees(result["availability"], 7.3 / 9.2)


def test_a_prior_is_averaged_over_the_replications_and_not_over_the_cycles():
    """Each replication has a life of 2 or of 8. The mean of their rates is not one over their mean life."""
    variables = {"life": {"per": "replication", "kind": "empirical", "values": [2, 8]}}
    case = long_run({"kind": "exponential", "mean": "life"}, variables=variables, major={"probability": 1})
    assert_agrees(pmsim.run(case, replications=2000)["failure_rate"], (1 / 2 + 1 / 8) / 2)


@pytest.mark.parametrize(
    ("intensity", "cost", "rate"),
    [
        ({"kind": "piecewise", "times": [100_000], "rates": [0.3, 0.1]}, 1, 0.1),
        ({"kind": "formula", "rate": "1 if age % 12 < 3 else 0.2"}, 1, 0.4),
        ({"kind": "constant", "rate": 0.1}, "1 if t < 5000 else 3", 0.3),
        ({"kind": "constant", "rate": 0.1}, "1 if n < 600 else 3", 0.3),
        ({"kind": "constant", "rate": 0.1}, "1 + n % 2", 0.15),
        ({"kind": "constant", "rate": "own_rate"}, 1, 0.1),
    ],
)
def test_the_window_opens_after_the_last_change(intensity, cost, rate):
    variables = {"own_rate": {"per": "unit", "kind": "uniform", "low": 0.05, "high": 0.15}}
    case = long_run(intensity, repair={"cost": cost}, variables=variables if "own_rate" in intensity.values() else {})
    assert_agrees(pmsim.run(case, replications=100)["cost_rate"], rate)


def test_a_heavy_tail_has_a_warm_up_to_match():
    """A lognormal life spends a thousandth of its time beyond about 36,000, which is 3,600 mean lives."""
    case = long_run({"kind": "lognormal", "mean": 10, "sigma": 2}, repair=RENEWED)
    assert 10_000 < method_for(case).window.warm_up < 50_000
    assert_agrees(pmsim.run(case, replications=400)["failure_rate"], 0.1)


def test_a_sweep_passes_on_that_a_run_has_not_settled():
    case = CASES["a weak PM"][0].with_values({"run.warm_up": 10, "run.window": 200})
    result = pmsim.sweep(case, {"failure.repair.cost": [1, 2]}, metric="failure_rate", replications=4000)
    assert any("has not settled" in warning for warning in result.warnings)


def test_a_large_opening_stock_is_used_up_before_the_window():
    kit = {"name": "kit", "stock": 2000, "reorder_at": -1, "lead_time": 10}
    result = pmsim.run(long_run(STEADY, repair={"part": "kit"}, part=kit), replications=30)
    assert_agrees(result["availability"], 0.5)


@pytest.mark.parametrize("estimator", ["control", "conditional"])
def test_the_sharper_estimators_hold_in_a_window(estimator):
    rare = {"name": "rare", "intensity": STEADY | {"rate": 2e-6}, "repair": {"cost": 1e4}}
    case = pmsim.Scenario.from_dict({"failure": [FAST, rare] if estimator == "conditional" else [FAST], **RUN})
    result = pmsim.run(case, replications=300, estimator=estimator)
    assert_agrees(result["cost_rate"], 0.12 if estimator == "conditional" else 0.1)
    assert result["cost_rate"].se < 1e-5


def test_a_warm_up_that_is_too_short_is_seen_and_allowed_for():
    case, values = CASES["a weak PM"]
    result = pmsim.run(case.with_values({"run.warm_up": 10, "run.window": 200}), replications=4000)
    assert result.to_dict()["long_run"] == {
        "method": "window",
        "warm_up": 10,
        "spread": 0,
        "window": 200,
        "time_scale": None,
    }
    assert "The run has not settled: failure_rate is" in result.warnings[0]
    assert result["failure_rate"].low < values["failure_rate"] < result["failure_rate"].high
    assert "has a time scale of about 21" in pmsim.run(case.with_values({"run.warm_up": 10}), replications=40).notes[0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "failure.intensity rises without end, and nothing renews it"),
        ({"intensity": WEIBULL | {"shape": 0.7}}, "falls towards zero"),
        ({"repair": {"effect": {"kind": "kijima1", "q": 0.1}}}, "virtual age of .failure. is still changing"),
        ({"repair": {"effect": {"kind": "kijima1", "q": 1e-5}}}, "virtual age of .failure. is still changing"),
        ({"intensity": STEADY, "repair": {"cost": "1.0001**now"}}, "failure.repair.cost keeps changing"),
        ({"maintenance": {"when": every(5), "effect": {"kind": "scaled", "factor": 1.01}}}, "is still changing"),
        ({"intensity": STEADY, "repair": {"cost": "n"}}, "cost or duration of .failure.repair. is still changing"),
        ({"major": {"probability": 0.1, "then": "end"}}, "failure.major.then: is 'end'"),
        ({"repair": RENEWED, "costs": {"discount_rate": 0.1}}, "discounting gives the long run no weight"),
    ],
)
def test_a_scenario_with_no_long_run_is_refused_with_the_cause(tables, words):
    with pytest.raises(pmsim.InputError, match=words):
        pmsim.run(long_run(**tables), replications=10)


def test_a_window_needs_the_long_run():
    with pytest.raises(pmsim.InputError, match=r"run\.window: belongs to the long run"):
        scenario(NEVER, run={"window": 5})


def test_every_study_runs_in_the_long_run(tmp_path):
    task = {"when": every(3), "cost": 1, "duration": 0.2}
    case = long_run(repair={"cost": 4, "duration": 0.3}, maintenance=task, stress={"samples": 32})
    options = {"replications": 40, "jobs": 1}
    best = pmsim.optimize(case, **options)
    # With instant jobs, (1 + 4·(T/10)²)/T is least at T = 5, and is flat there.
    assert 3.5 < best.advice.changes["maintenance.pm.when.interval"] < 7
    results = [
        best,
        pmsim.run(case, samples=True, **options),
        pmsim.trace(case),
        pmsim.validate(CASES["block replacement"][0], **options),
        pmsim.sweep(case, {"maintenance.pm.when.interval": [3, 5]}, **options),
        pmsim.compare([case, best.advice.scenario.with_values({"name": "best"})], **options),
        pmsim.repair_time(case, **options),
        pmsim.stress(case, regret=False, **options),
    ]
    for result in results:
        assert "nan" not in str(result).lower().replace("maintenance", "").split()
    results[1].report(tmp_path / "run.html")
    assert results[1].samples["cost_rate"].mean() == pytest.approx(results[1]["cost_rate"].mean)


@pytest.mark.parametrize("name", ["pumping_station", "trip_system"])
def test_a_plant_has_its_page_in_the_long_run(name, tmp_path):
    case = pmsim.example(name).with_values({"run.horizon": "long_run", "costs.discount_rate": None})
    result = pmsim.run(case, replications=8)
    result.report(tmp_path / "run.html")
    assert sum(each.mean for each in result.cost_by_cause.values()) == pytest.approx(result["cost_rate"].mean)
