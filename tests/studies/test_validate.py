import re

import pytest
from scipy import stats

import pmsim
from pmsim.analytic.finkelstein import LifeCycle
from pmsim.analytic.forms import exact_values
from pmsim.studies.validate.conclusions import leading_checks
from tests.helpers import every, scenario

TRANSFORMER = pmsim.example("transformer")


def yours(result):
    return [check.verdict for check in result.checks if check.source.startswith("your")]


def test_the_demo_agrees_with_its_closed_form():
    result = pmsim.validate(TRANSFORMER)
    assert {check.metric: check.verdict for check in result.checks} == dict.fromkeys(
        ["cost", "cost_rate", "failures", "maintenances"], "agrees"
    )
    assert result.checks[0].exact == pytest.approx(30.4426, abs=5e-5)
    assert re.search(r"The simulated cost is 30\.4\d+ \(.*\), against the exact 30\.4426\.", result.conclusion)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (1.01, "differs"), (0.99, "differs")])
def test_it_catches_a_formula_that_is_one_percent_off(factor, verdict):
    result = pmsim.validate(TRANSFORMER.with_values({"expected.cost": 30.4426 * factor}), replications=300_000)
    assert (yours(result), result.passed) == ([verdict], verdict == "agrees")


def test_it_catches_an_off_by_one_in_the_pm_count():
    result = pmsim.validate(TRANSFORMER, expected={"maintenances": 16, "cost": 31.4426}, replications=50_000)
    assert yours(result) == ["differs", "differs"]


def test_it_catches_equation_19_as_printed():
    life = LifeCycle(intensity=pmsim.Linear(slope=0.005), major_probability=0.05, repair_cost=10, pm_cost=100)
    right = life.cost_rate(41.6) * life.expected_life(41.6)
    verdicts = [
        yours(pmsim.validate(life.scenario(41.6), expected={"cost": value}, replications=100_000))
        for value in (life.printed_cost(41.6), right)
    ]
    assert verdicts == [["differs"], ["agrees"]]


def test_a_short_run_is_inconclusive_and_says_what_it_could_detect():
    result = pmsim.validate(TRANSFORMER, expected={"cost": 31}, replications=50)
    assert (yours(result), result.passed) == (["inconclusive"], True)
    assert result.checks[0].detectable > 0.2


def test_an_error_as_large_as_the_detectable_one_is_mostly_caught():
    detectable = pmsim.validate(TRANSFORMER, formula=lambda _: 30.4426, replications=3000).checks[0].detectable
    runs = [
        pmsim.validate(TRANSFORMER, formula=lambda _: 30.4426 * (1 + detectable), replications=3000, seed=n)
        for n in range(60)
    ]
    assert sum(not run.passed for run in runs) >= 0.9 * 60 - 4.5 * (60 * 0.09) ** 0.5


def test_the_false_alarm_rate_holds_over_many_files_and_rare_events():
    cases = [
        TRANSFORMER,
        scenario(horizon=5, major={"probability": 0.02, "then": "end", "cost": 1000}, repair={"cost": 1}),
    ]
    runs = [pmsim.validate(cases, replications=400, false_alarm=0.05, seed=seed) for seed in range(150)]
    assert sum(not run.passed for run in runs) <= 0.05 * 150 + 4.5 * (150 * 0.05 * 0.95) ** 0.5


def test_an_event_too_rare_to_be_seen_raises_no_alarm():
    result = pmsim.validate(
        scenario(horizon=5, major={"probability": 1e-7, "then": "end", "cost": 1e6}), replications=1000
    )
    assert result.passed
    assert {check.metric: check.verdict for check in result.checks}["major_failures"] == "inconclusive"


def test_a_formula_over_a_grid_is_caught_only_where_it_is_wrong():
    def failures(case):
        """Forgets the last stretch when the interval does not divide the horizon."""
        interval = case.value_at("maintenance.pm.when.interval")
        return 30 // interval * (interval / 10) ** 2

    case = scenario(horizon=30, maintenance=[{"when": every(5)}])
    result = pmsim.validate(
        case, formula=failures, vary={"maintenance.pm.when.interval": [5, 8, 10]}, replications=20_000
    )
    assert yours(result) == ["agrees", "differs", "agrees"]
    assert len({check.seed for check in result.checks}) == 3


def test_it_says_which_assumption_fails():
    result = pmsim.validate(scenario(repair={"effect": {"kind": "kijima2", "q": 0.5}}))
    assert not result.checks
    assert result.unchecked["scenario"]["minimal repair on a fixed schedule"] == "failure.repair.effect is not minimal"
    assert "No closed form applies" in result.conclusion


POISSON = scenario({"kind": "constant", "rate": 1}, 4, repair={"cost": 3})


def test_the_false_alarm_rate_is_shared_among_the_checks():
    """Of k checks, each is judged at 1/k of the rate: a gap of 2.5 errors is an alarm alone, but not among ten."""
    cost = pmsim.run(POISSON, replications=5000)["cost"]
    claim = {"cost": cost.mean + 2.5 * cost.se}
    others = dict.fromkeys(["major_failures", "maintenances", "replacements"], 0) | {"length": 4, "availability": 1}
    alone, among = (
        pmsim.validate(POISSON, formula=lambda _, each=each: each, false_alarm=0.05, replications=5000)
        for each in (claim, claim | others)
    )
    assert (yours(alone)[0], yours(among)[0]) == ("differs", "agrees")
    assert alone.checks[0].z == pytest.approx(-2.5)
    for result, count in ((alone, 1), (among, 6)):
        reach = stats.t.isf(0.025 / count, 4999) + stats.t.isf(0.1, 4999)
        assert result.checks[0].detectable == pytest.approx(reach * cost.se / claim["cost"] + 5e-6, rel=1e-5)


def test_the_replications_that_it_asks_for_are_enough_and_not_far_too_many():
    short = pmsim.validate(POISSON, metric="failures", tolerance=0.02, replications=1000)
    needed = short.checks[0].replications_needed
    assert needed == pytest.approx((3.2905 + 1.2816) ** 2 * (4 + 0.08) / 0.08**2, rel=0.15)
    asked = int(
        re.search(r"could miss an error of 2%; run about ([\d,]+) replications", short.conclusion)[1].replace(",", "")
    )
    verdicts = [
        pmsim.validate(POISSON, metric="failures", tolerance=0.02, replications=count).checks[0].verdict
        for count in (asked, asked * 2 // 3)
    ]
    assert verdicts == ["agrees", "inconclusive"]


@pytest.mark.parametrize(
    ("expected", "replications", "opening"),
    [
        (
            {"length": 4},
            20,
            "Verdict: the simulation agrees with the value, and would have caught an error of 0.0005%.",
        ),
        (
            {"length": 5, "availability": 1},
            200,
            "Verdict: 1 of 2 values differs from the simulation. The simulated length is 4, against your 5, which is"
            " 25% too high.",
        ),
        ({"length": 5, "cost": 50}, 200, "Verdict: 2 of 2 values differ from the simulation."),
        (
            {"length": 4, "cost": 12},
            200,
            "Verdict: inconclusive for 1 of 2 values (cost). The simulation agrees with the rest",
        ),
        ({"length": 5}, 9, "Verdict: inconclusive. The run is too short to tell."),
    ],
)
def test_the_verdict_in_words(expected, replications, opening):
    result = pmsim.validate(POISSON, formula=lambda _: expected, replications=replications)
    assert result.conclusion.startswith(opening)
    assert result.conclusion.endswith("The chance of any false alarm here is at most 0.1%.")


def test_several_scenarios_keep_their_own_seeds_sizes_and_names():
    covered = POISSON.with_values({"name": "covered", "run.seed": 7, "run.replications": 300, "expected.cost": 99})
    uncovered = scenario(repair={"effect": {"kind": "kijima2", "q": 0.5}}, name="uncovered")
    result = pmsim.validate([uncovered, covered])
    assert {(check.seed, check.replications) for check in result.checks} == {(7, 300)}
    assert "covered: simulated cost is" in result.conclusion
    assert "No closed form fully covers uncovered." in result.conclusion


@pytest.mark.parametrize("age", [40_000, 50_000, None])
def test_a_life_that_must_end_before_its_replacement(age):
    """A life uniform up to 40,000 lasts 20,000 and costs 200."""
    case = scenario(
        {"kind": "hazard_of", "distribution": "uniform", "scale": 40_000},
        "cycle",
        major={"probability": 1, "cost": 200},
        replacement=age and {"when": {"kind": "at_age", "age": age}, "cost": 100},
    )
    (check,) = pmsim.validate(case, metric="cost_rate", replications=20_000).checks
    assert (check.exact, check.verdict) == (pytest.approx(0.01, rel=1e-8), "agrees")
    reasons = exact_values(case.with_values({"failure.major": None, "replacement.when": every(5e4)})).reasons
    assert "infinite" in reasons["minimal repair on a fixed schedule"]
    assert "prior" not in str(reasons)


@pytest.mark.parametrize("discount", [0, 0.05])
def test_age_replacement_with_perfect_repairs_that_take_time(discount):
    slow = {"kind": "exponential", "mean": 2}
    case = scenario(
        horizon="cycle",
        repair={"effect": "perfect", "cost": 5, "duration": slow, "penalty": {"limit": 3, "cost": 9}},
        replacement={"when": {"kind": "at_age", "age": 9}, "cost": {"fixed": 1, "per_age": 0.2}, "delay": 1},
        costs={"downtime_rate": 2, "discount_rate": discount},
    )
    checks = pmsim.validate(case, replications=40_000).checks
    assert {(check.source, check.verdict) for check in checks} == {("age replacement", "agrees")}
    assert {check.metric for check in checks} > {"cost", "cost_rate", "failures", "length", "availability"}


@pytest.mark.parametrize(
    "options", [{"tolerance": 0}, {"tolerance": 1}, {"false_alarm": 1}, {"expected": {"cost": "nan"}}]
)
def test_bad_requests(options):
    with pytest.raises(pmsim.InputError, match="must"):
        pmsim.validate(POISSON, **options)


def test_each_runs_leading_check_is_its_own_and_the_users_before_the_main_metric():
    cases = [POISSON.with_values({"name": "a"}), POISSON.with_values({"name": "b", "expected.failures": 4})]
    for order in (
        cases,
        cases[::-1],
        [each.with_values({"name": name}) for each, name in zip(cases, "zb", strict=True)],
    ):
        leading = leading_checks(pmsim.validate(order, replications=20))
        assert [(check.scenario, check.metric) for check in leading] == [
            (case.name, "failures" if case.expected else "cost") for case in order
        ]


def test_a_value_typed_to_six_digits_is_not_wrong_in_its_seventh():
    case = scenario(horizon=1 / 3)
    verdicts = [
        yours(pmsim.validate(case, expected={"length": value}, replications=20)) for value in (0.333333, 0.33333)
    ]
    assert verdicts == [["agrees"], ["differs"]]
