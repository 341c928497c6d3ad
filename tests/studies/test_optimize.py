import math

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import assert_agrees, every, scenario
from validation.papers.tsai import TRANSFORMER

INTERVAL, AGE = "maintenance.pm.when.interval", "replacement.when.interval"
AGE_REPLACEMENT = scenario(
    horizon="cycle",
    major={"probability": 1, "cost": 5, "duration": 1},
    replacement={"when": every(20), "cost": 1, "duration": 0.1},
)


@pytest.mark.parametrize("horizon", [1e4, 1e5, 1e6])
def test_it_finds_the_right_tooth_of_a_jagged_cost(horizon):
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


def test_the_winner_is_judged_on_fresh_random_numbers():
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
    assert found.conclusion.startswith("Never maintain")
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
