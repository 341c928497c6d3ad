"""The forms for inspections against values worked out by hand, and the estimate of PFDavg against them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gammainc

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.pfd_estimator import biased_plan, weighted_run
from tests.helpers import SIGMAS, assert_agrees, every, plant, totals_on
from tests.strategies import plants, with_conditions, with_logistics

YEAR = 8760


def valves(rate, count=1, need=1, years=5, *, stagger=False, detection=1.0, common=0.0, repair=None):
    failure = {"hidden": True, "intensity": {"kind": "constant", "rate": rate}, "repair": repair or {}}
    test = {"when": every(YEAR, clock="calendar", stagger=stagger), "detection": detection, "online": True}
    valve = {"name": "valve", "count": count, "failure": failure, "inspection": test}
    shocks = [{"rate": common, "strikes": "valve"}] if common else []
    return plant([valve], years * YEAR, system={"parallel": "valve", "need": need}, shock=shocks)


def pfd(case):
    return exact_values(case).values["pfd_avg"]


def mean_over_a_year(chance):
    return quad(chance, 0, YEAR, epsabs=0)[0] / YEAR


@pytest.mark.parametrize("rate", [1e-4, 1e-9])
def test_k_of_n_with_tests_together(rate):
    def failed(time):
        return -math.expm1(-rate * time)

    two_of_three = mean_over_a_year(lambda time: failed(time) ** 2 * (3 - 2 * failed(time)))
    assert pfd(valves(rate)) == pytest.approx(mean_over_a_year(failed), rel=1e-8, abs=0)
    assert pfd(valves(rate, 3, 2)) == pytest.approx(two_of_three, rel=1e-8, abs=0)


def test_the_limits_of_rare_failures():
    """Staggering turns (λT)²/3 into 5(λT)²/24, and a test that sees a share d turns λT/2 into λT(1/d − 1/2)."""
    size = 1e-9 * YEAR
    assert pfd(valves(1e-9, 2, years=400, stagger=True)) == pytest.approx(5 * size**2 / 24, rel=3e-3, abs=0)
    assert pfd(valves(1e-9, years=400, detection=0.8)) == pytest.approx(size * 0.75, rel=3e-3)
    assert pfd(valves(0, 2, common=1e-9)) == pytest.approx(size / 2, rel=1e-4)


RARE = {
    "alone": valves(2.3e-9),
    "alone, with missed tests": valves(2e-9, detection=0.7),
    "1 of 2, staggered": valves(8e-7, 2, stagger=True),
    "1 of 3, for twenty years": valves(4e-6, 3, years=20),
    "2 of 3, staggered, with a common cause": valves(2e-7, 3, 2, stagger=True, common=2e-9),
    "1 of 2, with a common cause": valves(2e-7, 2, common=2e-9),
    "the example": pmsim.example("trip_system"),
}


@pytest.mark.parametrize("case", RARE.values(), ids=RARE)
def test_a_pfd_near_1e_5_is_sharp(case):
    result = pmsim.run(case, replications=10_000, jobs=1)
    assert 5e-6 < pfd(case) < 5e-5
    assert_agrees(result["pfd_avg"], pfd(case))
    assert result["pfd_avg"].relative_half_width < 0.05
    assert result["system_availability"].mean == 1 - result["pfd_avg"].mean
    assert not result.warnings


def test_its_interval_covers():
    case, runs = RARE["2 of 3, staggered, with a common cause"], 100
    exact = pfd(case)
    estimates = [pmsim.run(case, replications=200, seed=seed, curves=False)["pfd_avg"] for seed in range(runs)]
    assert sum(each.low <= exact <= each.high for each in estimates) >= 0.95 * runs - 3 * math.sqrt(0.0475 * runs)


def test_repairs_that_a_plain_run_would_not_see_are_counted():
    """Four of five years' failures are found, and their repair adds 2,190 to the mean 4,380."""
    result = pmsim.run(valves(2e-9, repair={"duration": 2190}), replications=10_000)
    assert_agrees(result["pfd_avg"], 2e-9 * (4380 + 0.8 * 2190))
    assert result["pfd_avg"].relative_half_width < 0.02


def with_test_outage(case, duration):
    key = "equipment.valve.inspection.inspection"
    return case.with_values({f"{key}.online": False, f"{key}.duration": duration})


@pytest.mark.parametrize("seed", range(3))
def test_a_planned_outage_is_counted_exactly(seed):
    """Both valves are out for the same hour at nine tests. Hidden failures add (λT)²/3."""
    result = pmsim.run(with_test_outage(valves(1e-7, 2, years=10), 1), replications=100, seed=seed)
    assert_agrees(result["pfd_avg"], 9 / (10 * YEAR) + (1e-7 * YEAR) ** 2 / 3, other_se=5e-10)
    assert result["pfd_avg"].relative_half_width < 1e-4


@pytest.mark.parametrize(("years", "width"), [(10, 0.005), (150, 0.02)], ids=["every test is sampled", "a third are"])
def test_a_short_test_of_one_channel_counts_the_chance_that_the_other_has_failed(years, width):
    """Each of 2·years − 1 tests leaves the other valve alone for an hour, half a year after its own test."""
    online = valves(1e-8, 2, years=years, stagger=True)
    result = pmsim.run(with_test_outage(online, 1), replications=100)
    assert_agrees(result["pfd_avg"], pfd(online) + (2 * years - 1) / (years * YEAR) * 1e-8 * YEAR / 2)
    assert result["pfd_avg"].relative_half_width < width


@pytest.mark.parametrize("detected_rate", [4.5e-7, 2e-5])
def test_the_usual_model_with_two_common_causes_is_sharp(detected_rate):
    """IEC 61508-6's 1oo2: undetected and detected failures, each with a common cause, and repairs of 8 hours."""
    undetected, common, common_detected = 4.9e-8, 1e-9, 4.5e-9
    case = valves(undetected, 2, years=10, repair={"duration": 8}).to_dict()
    (valve,) = case["equipment"]
    detected = {"name": "dd", "intensity": {"kind": "constant", "rate": detected_rate}, "repair": {"duration": 8}}
    valve["failure"] = [valves(undetected, repair={"duration": 8}).modes[0].to_dict() | {"name": "du"}, detected]
    case["shock"] = [
        {"name": "du", "rate": common, "strikes": "valve.du"},
        {"name": "dd", "rate": common_detected, "strikes": "valve.dd"},
    ]
    hidden, evident = undetected * YEAR, detected_rate * 8
    of_shocks = common * (YEAR / 2 + 0.9 * 8) + common_detected * 8
    result = pmsim.run(pmsim.Scenario.from_dict(case), replications=6000, jobs=1)
    assert_agrees(result["pfd_avg"], of_shocks + hidden**2 / 3 + hidden * evident + evident**2, other_se=1e-9)
    assert result["pfd_avg"].relative_half_width < 0.01


def test_two_hidden_common_causes_of_the_same_units_are_both_counted_by_their_chance():
    case = valves(0, 2)
    shocks = [{"name": name, "rate": rate, "strikes": "valve"} for name, rate in (("dirt", 1e-9), ("frost", 3e-9))]
    result = pmsim.run(pmsim.Scenario.from_dict(case.to_dict() | {"shock": shocks}), replications=500)
    assert_agrees(result["pfd_avg"], pfd(valves(0, 2, common=4e-9)))
    assert result["pfd_avg"].relative_half_width < 0.005


def test_a_partial_test_does_not_blunt_the_common_cause_of_a_mode_that_it_cannot_see():
    case = valves(0, 2, years=4).to_dict()
    (valve,) = case["equipment"]
    valve["failure"] = [valves(0).modes[0].to_dict() | {"name": name} for name in ("stuck", "leak")]
    stroke = {"name": "stroke", "modes": ["stuck"], "when": every(YEAR / 4, clock="calendar"), "online": True}
    valve["inspection"] = [*valve["inspection"], stroke]
    case["shock"] = [{"name": name, "rate": 1e-9, "strikes": f"valve.{name}"} for name in ("stuck", "leak")]
    result = pmsim.run(pmsim.Scenario.from_dict(case), replications=500)
    assert_agrees(result["pfd_avg"], 1e-9 * (YEAR / 8 + YEAR / 2))
    assert result["pfd_avg"].relative_half_width < 0.01


def test_a_rare_cause_that_cannot_be_made_common_is_named():
    worn = {"name": "worn", "hidden": True, "degradation": {"shape_rate": 1e-5, "rate": 1, "limit": 9}}
    case = valves(2e-9)
    case = case.with_values({"equipment.valve.failure": [case.modes[0], worn]})
    result = pmsim.run(case, replications=500)
    assert "Too few replications for pfd_avg: equipment.valve.failure.worn.repair is too rare" in result.conclusion


def test_the_curve_is_a_sawtooth():
    curve = pmsim.run(valves(2e-9), replications=4000).pfd_curve
    for time, point in zip(curve.times, curve.pfd, strict=True):
        assert abs(point.mean - 2e-9 * (time % YEAR)) <= SIGMAS * point.se
    assert len(curve.times) == 400


@settings(max_examples=20)
@given(st.one_of(with_conditions(plants()), with_logistics(with_conditions(plants()))))
def test_the_weighted_run_agrees_with_the_plain_one_on_any_plant(case):
    case = case.with_values({"system.demand": None, "costs.shortfall_rate": None} if case.system else {})
    plan, count = Plan(case), 400
    try:
        plain = totals_on("event_loop", case, count, seed=2)
    except pmsim.InputError:
        return
    seen = weighted_run(plan, simulate("event_loop", biased_plan(plan), 3, range(count)), plan.horizon)
    down = 1 - plain["system_uptime" if case.system else "uptime"] / plain["length"]
    weighted = seen.weights * (seen.pfd - down.mean())
    error = math.sqrt((down.var() + weighted.var()) / count)
    assert abs(weighted.mean()) <= SIGMAS * error + 3 / count
    np.testing.assert_allclose(
        weighted_run(plan, simulate("simpy", biased_plan(plan), 3, range(2)), plan.horizon).pfd, seen.pfd[:2], atol=1e-7
    )


def defects(delay, detection=1.0):
    tables = {
        "failure": {"intensity": {"kind": "constant", "rate": 0.2}, "defect": {"delay": delay, "many": True}},
        "inspection": {"when": every(10), "detection": detection, "cost": 1},
        "maintenance": {"when": {"kind": "found", "inspection": "inspection"}, "effect": "minimal", "cost": 3},
    }
    return pmsim.Scenario.from_dict(tables | {"fleet": {"units": 2}, "run": {"horizon": 60, "seed": 1}})


def test_christers_model_by_hand():
    """With a delay of 4, the defects of an interval's first 6 fail in it. Any of the rest that is missed fails."""
    assert exact_values(defects(4)).values["failures"] == pytest.approx(2 * 0.2 * 6 * 6)
    assert exact_values(defects(4, 0.75)).values["failures"] == pytest.approx(2 * 0.2 * (6 * 6 + 5 * 4 * 0.25))
    assert exact_values(defects({"kind": "uniform", "low": 0, "high": 20})).values["failures"] == pytest.approx(6)


def worn(horizon, **keys):
    failure = {"degradation": {"shape_rate": 0.3, "rate": 2, "limit": 1.5}, **keys}
    return pmsim.Scenario.from_dict({"failure": failure, "run": {"horizon": horizon, "seed": 1}})


def test_the_gamma_processs_mean_life():
    life = sum(gammainc(0.3 * time, 3) for time in np.arange(0.005, 200, 0.01)) / 100
    assert exact_values(worn("cycle", major={"probability": 1})).values["length"] == pytest.approx(life, rel=1e-6)


@pytest.mark.parametrize(
    ("form", "case"),
    [
        ("proof tests", valves(5e-5, 3, 2, stagger=True, detection=0.8, common=1e-5, repair={"cost": 5})),
        ("delay-time model", defects({"kind": "weibull", "shape": 2, "scale": 12}, 0.6)),
        ("time to a gamma process's limit", worn("cycle", major={"probability": 1, "duration": 2})),
        ("time to a gamma process's limit", worn(12, major={"probability": 1, "then": "end"})),
        ("renewals of a gamma process", worn(40, repair={"cost": 2, "duration": {"kind": "exponential", "mean": 1}})),
    ],
)
def test_each_form_agrees_with_simulation(form, case):
    checks = pmsim.validate(case, replications=50_000, jobs=1).checks
    assert {(check.source, check.verdict) for check in checks} == {(form, "agrees")}


def test_no_older_form_ignores_the_new_rules():
    case = pmsim.example("transformer")
    changes = [
        {"failure.hidden": True},
        {"failure.defect": {"delay": 5}},
        {"crew": {"name": "a", "standing_rate": 1}},
        {"part": {"name": "a", "stock": 0, "lead_time": 9}, "failure.repair.part": "a"},
    ]
    assert [exact_values(case.with_values(change)).values for change in changes] == [{}] * 4


def test_a_frequent_common_cause_with_repairs_is_counted_once():
    case = valves(2e-5, 3, 2, stagger=True, detection=0.8, common=1e-4, repair={"duration": 900})
    down = 1 - totals_on("event_loop", case, 20_000, seed=2)["system_uptime"] / (5 * YEAR)
    assert_agrees(pmsim.run(case, replications=5000)["pfd_avg"], down.mean(), down.std() / math.sqrt(len(down)))
