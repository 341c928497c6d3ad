"""The `optimize` study, from its arguments to its conclusion."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.studies.evaluation.constraints import Constraint
from pmsim.studies.optimize.no_maintenance import _endless_cost_rate
from tests.helpers import NEVER, SIGMAS, assert_agrees, every, scenario
from validation.papers.tsai import TRANSFORMER

INTERVAL, AGE = "maintenance.pm.when.interval", "replacement.when.interval"
AGE_REPLACEMENT = scenario(
    horizon="cycle",
    major={"probability": 1, "cost": 5, "duration": 1},
    replacement={"when": every(20), "cost": 1, "duration": 0.1},
)


@pytest.mark.parametrize("horizon", [1e4, 1e5, 1e6])
def test_it_finds_the_global_minimum_of_a_sawtooth_cost(horizon):
    case = pmsim.example("transformer").with_values({"run.horizon": horizon, INTERVAL: 20_000})
    found, truth = pmsim.optimize(case, {INTERVAL: (500, 50_000)}), TRANSFORMER.replace(length=horizon).optimum()
    assert (found.method, found.best[INTERVAL], found.objective.mean) == (
        "exact",
        pytest.approx(truth.interval, rel=1e-6),
        pytest.approx(truth.cost),
    )


@pytest.mark.parametrize(
    ("name", "vary", "expected"),
    [
        ("seo_bai", {"maintenance.overhaul.when.interval": (5, 80), "replacement.when.n": (1, 10)}, [22.684612, 3]),
        ("park_jun", {INTERVAL: (0.3, 6), "replacement.when.n": (1, 12)}, [1.5561496, 5]),
        ("tsai_warranty", {INTERVAL: (1000, 30_000), "maintenance.pm.when.count": (0, 10)}, [5821.436, 4]),
        ("finkelstein_life", {INTERVAL: (10, 400)}, [103.87387]),
    ],
)
def test_the_closed_form_gives_the_decision_to_four_digits(name, vary, expected):
    poor = pmsim.example(name).with_values({path: high for path, (_, high) in vary.items()})
    found = pmsim.optimize(poor, vary)
    assert list(found.best.values()) == pytest.approx(expected, rel=1e-4)
    assert (found.at_bound, found.never_maintain) == ((), False)


def test_several_real_variables():
    """With perfect PMs at chosen times, even spacing is best."""
    case = scenario(horizon=40, repair={"cost": 1}, maintenance=[{"when": {"kind": "at_times", "times": [2, 16, 38]}}])
    vary = {f"maintenance.pm.when.times.{n}": bounds for n, bounds in enumerate([(1, 14), (15, 24), (25, 39)])}
    assert list(pmsim.optimize(case, vary).best.values()) == pytest.approx([10, 20, 30], rel=1e-4)


def test_the_range_within_one_percent():
    case = scenario(horizon="cycle", repair={"cost": 1}, replacement={"when": every(3), "cost": 4})
    (profile,) = pmsim.optimize(case, {AGE: (1, 100)}).profiles
    reach = math.sqrt(1.01**2 - 1)
    assert profile.near == pytest.approx((20 * (1.01 - reach), 20 * (1.01 + reach)), rel=1e-4)


def test_the_best_point_is_evaluated_on_fresh_random_numbers():
    found = pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}, method="simulation", replications=20_000)
    assert found.objective != pmsim.run(found.scenario, replications=20_000)["cost_rate"]
    assert_agrees(found.objective, exact_values(found.scenario).values["cost_rate"])
    assert (
        exact_values(found.scenario).values["cost_rate"]
        < 1.01 * pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}).objective.mean
    )


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_a_constraint_binds(method):
    found = pmsim.optimize(
        AGE_REPLACEMENT, {AGE: (1, 30)}, constraints=["mission_success>=0.9"], method=method, replications=20_000
    )
    limit = 10 * math.sqrt(-math.log(0.9))
    assert found.feasible
    assert found.best[AGE] == pytest.approx(limit, rel=1e-4 if method == "exact" else 0.08)


def test_availability_is_maximised_and_cvar_minimised():
    most = pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}, metric="availability")
    nearby = [
        exact_values(AGE_REPLACEMENT.with_values({AGE: most.best[AGE] * k})).values["availability"]
        for k in (0.98, 1.02)
    ]
    assert most.objective.mean > max(nearby)
    cautious = pmsim.optimize(
        pmsim.example("transformer"), {INTERVAL: (2000, 20_000)}, metric="cvar", replications=4000
    )
    assert (cautious.method, cautious.best[INTERVAL] < 5500) == ("simulation", True)


def test_it_says_when_the_best_is_at_a_bound_or_nothing_is_feasible(tmp_path):
    bounded = pmsim.optimize(AGE_REPLACEMENT, {AGE: (8, 30)})
    assert (bounded.at_bound, "at a bound" in bounded.conclusion) == ((AGE,), True)
    impossible = pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}, constraints=["availability>=99.9%"])
    assert (impossible.feasible, "No setting" in impossible.conclusion) == (False, True)
    with pytest.raises(pmsim.InputError, match="no setting is feasible"):
        impossible.save(tmp_path / "best.toml")


@pytest.mark.parametrize("method", ["exact", "simulation"])
@pytest.mark.parametrize("horizon", [100, "cycle"])
def test_it_says_never_maintain(method, horizon):
    case = scenario(
        {"kind": "constant", "rate": 0.1}, horizon, repair={"cost": 5}, replacement={"when": every(10), "cost": 1}
    )
    found = pmsim.optimize(case, {AGE: (2, 60)}, method=method, replications=3000)
    assert found.never_maintain
    assert ("Do no planned work" if horizon == 100 else "Never maintaining does at least as well") in found.conclusion
    assert_agrees(found.no_maintenance, 50 if horizon == 100 else 0.5)


def test_it_warns_of_a_policy_that_wins_by_staying_broken():
    replacement = {"when": every(20), "cost": 50, "duration": 2, "if_down": "preempt"}
    case = scenario(horizon="cycle", repair={"cost": 1, "duration": 2}, replacement=replacement)
    assert "stays broken" in pmsim.optimize(case, {AGE: (10, 2000)}).conclusion


def test_a_fleets_crews_by_simulation(tmp_path):
    case = pmsim.example("haul_trucks").with_values({"run.horizon": 3000})
    found = pmsim.optimize(
        case, {"fleet.crews": (1, 4)}, metric="availability", constraints=["crew_utilisation>=0.18"], replications=300
    )
    assert found.best == {"fleet.crews": 2}
    found.save(tmp_path / "best.toml")
    assert pmsim.load(tmp_path / "best.toml") == found.scenario


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({AGE: (5, 1)}, {}, "low below high"),
        ({AGE: (0, 5)}, {}, "must be above 0"),
        ({AGE: (1, 5)}, {"constraints": ["availability"]}, "cannot be read"),
        ({AGE: (1, 5)}, {"constraints": ["availabilty>=0.9"]}, "Did you mean 'availability'"),
        ({AGE: (1, 5)}, {"metric": "cvar", "method": "exact"}, "no closed form gives cvar"),
    ],
)
def test_bad_requests(vary, options, message):
    with pytest.raises(pmsim.InputError, match=message):
        pmsim.optimize(AGE_REPLACEMENT, vary, **options)


def typed_numbers(text):
    return [float(word) for word in re.findall(r"\d+\.?\d*", text)]


@settings(max_examples=5)
@given(st.sampled_from([30, 1, 7, 14, 3]), st.sampled_from([1e5, 87_601, 7e4]))
def test_every_printed_setting_gives_its_cost_when_typed_back_in(pm_cost, horizon):
    case = pmsim.example("transformer").with_values({"maintenance.pm.cost": pm_cost, "run.horizon": horizon})
    result = pmsim.optimize(case, {INTERVAL: (1000, 50_000)})

    def cost(interval):
        count = math.ceil(horizon / interval * (1 - 1e-9)) - 1
        failures = count * (interval / 24_844) ** 1.988 + ((horizon - count * interval) / 24_844) ** 1.988
        return count * pm_cost + 15 * failures

    settings, outcome = result._document().tables[:2]
    interval, stated = float(settings.rows[0][1]), float(outcome.rows[0][1].replace(",", ""))
    assert result.scenario.value_at(INTERVAL) == interval
    assert cost(interval) == pytest.approx(stated, rel=1e-6)
    assert len(f"{interval:.12g}") <= 8
    _, _, near, _ = result._document().tables[0].rows[0]
    assert all(cost(end) <= 1.01 * cost(interval) for end in typed_numbers(near))


def test_the_range_has_gaps_where_a_jump_breaks_it():
    """With 15 PMs the cost is least at 6,250, and just below that there are 16."""
    (jagged,) = pmsim.optimize(pmsim.example("transformer"), {INTERVAL: (4000, 9000)}).profiles
    (smooth,) = pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}).profiles
    assert (jagged.gaps, smooth.gaps) == (True, False)


def test_the_conclusion_and_the_table():
    """The rate is T/100 + 4/T: 0.4 at 20, and 0.5 at 10."""
    case = scenario(horizon="cycle", repair={"cost": 1}, replacement={"when": every(10), "cost": 4})
    result = pmsim.optimize(case, {AGE: (1, 100)})
    assert (
        result.conclusion
        == "Change to the following: replacement every 20. It lowers the cost per unit of time by 0.1, or 20%, to 0.4."
    )
    assert result.profiles[0].typed_near == (17.37, 23.03)
    assert (result.replications, result.notes, result.scenario.name) == (0, (), "scenario, optimised")
    for row in result.rows():
        assert (row["mean"], row["feasible"]) == (pytest.approx(row["value"] / 100 + 4 / row["value"]), True)
    assert (
        pmsim.optimize(result.scenario, {AGE: (1, 100)}).conclusion
        == "Keep the policy as given. As it is, the cost per unit of time is 0.4."
    )
    assert pmsim.optimize(result.scenario, {AGE: (1, 10)}).conclusion.endswith(
        "The best that was found (replacement every 10) is worse, by 0.1. The best is at a bound of"
        " replacement.interval: a wider range may hold a better one."
    )


def test_a_gain_in_availability_is_a_rise():
    case = scenario(NEVER, "cycle", replacement={"when": every(3), "duration": 1})
    result = pmsim.optimize(case, {AGE: (1, 9)}, metric="availability", replications=30)
    assert (result.current.mean, result.saving.low, result.saving.high) == pytest.approx((0.75, 0.15, 0.15))
    assert "raises the availability by 0.15, or 20%" in result.conclusion


@pytest.mark.parametrize("metric", ["cost", "cvar"])
def test_a_shorter_cycle_is_no_saving(metric):
    result = pmsim.optimize(AGE_REPLACEMENT, {AGE: (1, 30)}, metric=metric, replications=300)
    assert f"Beware: {metric} covers one cycle" in result.conclusion
    assert "It lowers" not in result.conclusion


def test_age_replacement_written_as_a_perfect_repair_is_solved_exactly():
    case = scenario(
        {"kind": "power_law", "shape": 6, "scale": 1e4},
        "cycle",
        repair={"effect": "perfect", "cost": 5000},
        replacement={"when": {"kind": "at_age", "age": 5000}, "cost": 30},
    )
    result = pmsim.optimize(case, {"replacement.when.age": (100, 30_000)})
    assert (result.method, result.typed["replacement.when.age"]) == ("exact", 3263.16)
    assert result.profiles[0].typed_near == (3055, 3467)
    assert result.no_maintenance.mean == pytest.approx(5000 / (1e4 * math.gamma(7 / 6)))


@pytest.mark.parametrize(
    ("text", "shortfall", "may_hold"),
    [
        ("availability>=0.8", 0, True),
        ("availability>=0.9", 1 / 9, True),
        ("availability>=100%", 0.2, False),
        ("cost<=0.95", 0, True),
        ("cost<=0.9", 1 / 18, True),
        ("cost<=0", 0.95, False),
    ],
)
def test_a_constraint_is_checked_at_the_less_favourable_end_of_the_interval(text, shortfall, may_hold):
    limit, estimate = Constraint.parse(text), pmsim.Estimate(0.9, 0.04, 0.8, 0.95)
    assert (limit.shortfall(estimate), limit.may_hold(estimate)) == (pytest.approx(shortfall), may_hold)


def test_a_limit_is_printed_as_it_was_given():
    texts = ["mission_success>=0.9999995", "cost<=6e+06"]
    assert [str(Constraint.parse(text)) for text in texts] == texts


def test_by_simulation_a_feasible_answer_meets_its_constraint_with_its_whole_interval():
    """Success is e^−(T/10)², so 0.45 needs T ≤ 8.94, while the cost falls with T."""
    case = AGE_REPLACEMENT.with_values({"replacement.cost": 4.5})
    for seed in range(12):
        options = {"constraints": ["mission_success>=0.45"], "replications": 2000, "seed": seed}
        result = pmsim.optimize(case, {AGE: (4, 12)}, method="simulation", **options)
        (success,) = result.constraints.values()
        assert (result.feasible, success.low >= 0.45) == (True, True)
        assert 8 < result.best[AGE] < 8.94 * (1 + SIGMAS * success.se)


def test_a_constraint_that_the_run_cannot_settle_is_not_called_impossible():
    case = scenario({"kind": "constant", "rate": 1}, 5, repair={"cost": 1})
    options = {"method": "simulation", "replications": 100}
    close = pmsim.optimize(case, {"failure.repair.cost": (1, 2)}, constraints=["failures<=5"], **options)
    far = pmsim.optimize(case, {"failure.repair.cost": (1, 2)}, constraints=["failures<=2"], **options)
    assert (close.feasible, close.undecided, far.feasible, far.undecided) == (False, True, False, False)
    assert close.conclusion.startswith("No setting in the range is shown to be feasible")
    assert far.conclusion.startswith("No setting in the range is feasible. The nearest comes to")


def test_never_maintaining_must_meet_the_constraints_too(tmp_path):
    """Without PM there are 100 failures at no cost; k stretches have 100/k."""
    case = scenario(maintenance=[{"when": every(10), "cost": 1}])
    free, bound = (pmsim.optimize(case, {INTERVAL: (5, 60)}, constraints=each) for each in ([], ["failures<=26"]))
    assert (free.never_maintain, free.scenario.tasks) == (True, ())
    assert (bound.never_maintain, bound.objective.mean) == (False, 3)


@pytest.mark.parametrize(
    ("changes", "rate"),
    [
        ({}, 1.5),
        (
            {
                "failure.a.repair.penalty": {"limit": 1, "cost": 10},
                "failure.a.repair.delay": 2,
                "run.ignore_durations": True,
            },
            2.5,
        ),
        ({"failure.a.repair.duration": 1}, None),
        ({"failure.a.repair.modes": ["a", "b"]}, None),
        ({"failure.a.repair.cost": {"per_age": 1}}, None),
        ({"failure.a.repair.effect": {"kind": "kijima2", "q": 0.5}}, None),
        ({"failure.a.prior.rate": {"kind": "exponential", "mean": 1}}, None),
    ],
)
def test_the_rate_of_a_unit_that_is_never_replaced(changes, rate):
    """One mode fails at the rate 0.1 and costs 5; the other is renewed every 4 on average, for 4."""
    modes = [
        {"name": "a", "intensity": {"kind": "constant", "rate": 0.1}, "repair": {"cost": 5}},
        {"name": "b", "intensity": {"kind": "constant", "rate": 0.25}, "repair": {"cost": 4, "effect": "perfect"}},
    ]
    case = scenario(horizon="cycle", failure=modes, replacement={"when": every(10)}).with_values(changes)
    assert _endless_cost_rate(case) == pytest.approx(rate)


def test_never_maintaining_in_words_and_in_a_file(tmp_path):
    case = scenario({"kind": "constant", "rate": 0.1}, repair={"cost": 5}, replacement={"when": every(10), "cost": 1})
    result = pmsim.optimize(case, {AGE: (20, 50)})
    assert result.conclusion == (
        "Do no planned work: only repair what fails. It lowers the cost over 100 by 9, or 15%, to 50. These tasks are"
        " not worth doing, even at the best setting found: 'replacement'."
    )
    result.save(tmp_path / "best.toml")
    assert pmsim.load(tmp_path / "best.toml").tasks == ()
    assert not pmsim.optimize(case.with_values({"replacement.cost": 0}), {AGE: (20, 50)}).never_maintain
    forbidden = pmsim.optimize(case, {AGE: (20, 50)}, constraints="replacements<=0")
    assert (forbidden.feasible, forbidden.advice.drops) == (False, ("replacement",))
    pmsim.optimize(case.with_values({"run.horizon": "cycle"}), {AGE: (20, 50)}).save(tmp_path / "cycle.toml")
    assert pmsim.load(tmp_path / "cycle.toml").value_at(AGE) == 50


def test_settings_that_cannot_be_run_are_counted():
    case = scenario(
        horizon=9, repair={"cost": 1, "delay": {"kind": "uniform", "low": 1, "high": 5}}, run={"ignore_durations": True}
    )
    result = pmsim.optimize(case, {"failure.repair.delay.low": (0, 4), "failure.repair.delay.high": (2, 6)})
    assert re.match(
        r"\d+ of the settings tried cannot be run, and were left out. For example: failure", result.notes[0]
    )
    assert (result.no_maintenance, result.warnings) == (None, ())
    assert result.to_dict()["within_1_percent"]["failure.repair.delay.low"] | {"high": 0} == {
        "low": 0,
        "high": 0,
        "gaps": False,
    }


def test_a_smaller_fleet_is_no_saving():
    result = pmsim.optimize(scenario(repair={"cost": 1}, fleet={"units": 4}), {"fleet.units": (1, 4)})
    assert ("differ in the number of units" in result.conclusion, "It lowers" in result.conclusion) == (True, False)
    assert "It lowers" in pmsim.optimize(scenario(repair={"cost": 2}), {"failure.repair.cost": (1, 4)}).conclusion


def test_a_simulated_search_gives_three_digits_and_dearer_settings_that_are_more_available():
    """A cheap PM that takes long makes the cheapest policy far from the most available."""
    task = {"when": {"kind": "at_age", "age": 5}, "cost": 1, "duration": 2}
    case = scenario(horizon=300, repair={"cost": 10, "duration": 0.1, "effect": "perfect"}, maintenance=task)
    result = pmsim.optimize(case, {"maintenance.pm.when.age": (1, 30)}, replications=200)
    (age,) = result.best.values()
    assert age == float(f"{age:.3g}")
    ages = [option.settings["maintenance.pm.when.age"] for option in result.trade_off]
    assert ages == sorted(ages)
    # The curve goes on to about twice the least cost.
    assert result.trade_off[-1].cost.mean / result.objective.mean == pytest.approx(1.75, abs=0.3)


@pytest.mark.parametrize(("limit", "intervals"), [(1e-5, (2, 12)), (1e-30, [2, 10, 40])])
def test_the_nearest_setting_is_found_however_far_the_limit(limit, intervals):
    """PFDavg is about half the rate times the interval, so the shortest interval comes nearest."""
    hidden = {"hidden": True, "intensity": {"kind": "constant", "rate": 0.01}}
    case = scenario(failure=hidden, inspection={"name": "proof", "when": every(10), "cost": 1})
    vary = {"inspection.proof.when.interval": intervals}
    result = pmsim.optimize(case, vary, constraints=[f"pfd_avg<={limit}"], replications=100)
    assert not result.feasible
    assert list(result.best.values()) == [pytest.approx(2)]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("availability>=95", "Write availability>=0.95 or availability>=95%"),
        ("stockout_probability<5", "Write stockout_probability<=0.05 or"),
        ("mission_success>=150%", "from 0 to 1"),
        ("pfd_avg<=-1", "from 0 to 1"),
    ],
)
def test_a_limit_on_a_share_lies_between_0_and_1(text, remedy):
    with pytest.raises(pmsim.InputError, match=remedy):
        Constraint.parse(text)


@pytest.mark.parametrize(
    ("path", "aspect"),
    [("costs.downtime_rate", "the price of downtime"), ("failure.repair.cost", "what a failure costs")],
)
def test_a_saving_from_a_lower_price_is_not_like_for_like(path, aspect):
    case = scenario(repair={"cost": 9, "duration": 1}, costs={"downtime_rate": 9})
    result = pmsim.optimize(case, {path: [1, 5, 9]}, replications=30)
    assert not result.like_for_like
    assert f"not like for like: the scenarios differ in {aspect}" in result.conclusion
