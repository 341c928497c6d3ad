import pytest

import pmsim
from pmsim.analytic.finkelstein import LifeCycle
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
