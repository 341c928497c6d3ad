"""A run by period."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import stats

import pmsim
from pmsim.results.periods import LEVELS
from tests.helpers import ENGINES, NEVER, assert_agrees, every, scenario
from tests.strategies import everything, scenarios

AGEING = scenario(horizon=50, repair={"cost": 3}, replacement={"when": every(40), "cost": 7})
"""Its mean failures by age t are t²/100: 4, 12 and 1 in the periods of 20."""


def test_counts_costs_and_quantiles_follow_the_poisson_law():
    periods = pmsim.run(AGEING, period=20, replications=20_000).periods
    assert [(period.start, period.end) for period in periods] == [(0, 20), (20, 40), (40, 50)]
    for period, mean, replaced in zip(periods, (4, 12, 1), (0, 0, 1), strict=True):
        failures = period.metrics["failures"]
        assert_agrees(failures, mean)
        assert failures.se == pytest.approx((mean / 20_000) ** 0.5, rel=0.04)
        assert_agrees(period.metrics["cost"], 3 * mean + 7 * replaced)
        assert period.metrics["cost.replacement"].high == 7 * replaced
        for level in LEVELS:
            assert failures.quantiles[level].low <= stats.poisson.ppf(level, mean) <= failures.quantiles[level].high


@pytest.mark.parametrize("engine", ENGINES)
def test_an_outage_is_shared_between_the_periods_that_it_spans(engine):
    """It is down from 8 to 13, and from 21 to the end."""
    task = {"when": {"kind": "at_age", "age": 8}, "duration": 5, "cost": 1}
    case = scenario(NEVER, 25, replacement=task, costs={"downtime_rate": 10}, fleet={"crews": 1})
    periods = pmsim.run(case, period=10, replications=3, engine=engine).periods
    expected = {"availability": [0.8, 0.7, 0.2], "cost": [21, 30, 41], "crew_time": [2, 3, 4]}
    for name, values in expected.items():
        assert [period.metrics[name].mean for period in periods] == pytest.approx(values)


def test_the_range_of_availability_is_the_right_way_round():
    """One unit in five is lost within the period, at a nearly even rate."""
    case = scenario({"kind": "constant", "rate": -np.log(0.8)}, 1, major={"probability": 1, "then": "end"})
    quantiles = pmsim.run(case, period=1, replications=20_000).periods[0].metrics["availability"].quantiles
    assert_agrees(quantiles[0.05], np.log(0.95) / np.log(0.8))
    assert quantiles[0.95].mean == 1


def test_a_failure_that_was_never_seen_is_not_ruled_out():
    case = scenario({"kind": "constant", "rate": 1e-7}, 10, repair={"cost": 50})
    metrics = pmsim.run(case, period=5, replications=100).periods[0].metrics
    assert (metrics["failures"].mean, metrics["cost"].mean) == (0, 0)
    assert metrics["failures"].high > 5e-7
    assert metrics["cost"].high > 50 * 5e-7


def test_a_period_that_saw_no_failure_allows_for_one_like_those_in_others():
    case = scenario({"kind": "piecewise", "times": [5], "rates": [1e-4, 1]}, 10)
    quiet = pmsim.run(case, period=5, replications=20).periods[0].metrics["failures"]
    assert quiet.mean == 0
    assert quiet.high >= -np.log(0.025) / 20


def test_value_lost_by_ageing_is_no_payment():
    case = AGEING.with_values({"failure.intensity": NEVER, "failure.residual": {"value": 100, "life": 80}})
    result = pmsim.run(case, period=20, replications=2)
    assert [period.metrics["cost"].mean for period in result.periods] == [0, 0, 7]
    assert result["cost"].mean == pytest.approx(7 + 100 * 10 / 80)
    assert "leave out the value lost" in " ".join(str(result).split())


def assert_the_periods_add_up(case, count):
    """A total that fell from one period's end to the next would be cut off at zero, and spoil the sum."""
    result = pmsim.run(case, period=case.run.horizon / 7, replications=count, seed=1)
    assert len(result.periods) == 7
    total = {name: sum(period.metrics[name].mean for period in result.periods) for name in result.periods[0].metrics}
    causes = {f"cost.{name}": cost.mean for name, cost in result.cost_by_cause.items() if name != "value_lost"}
    parts = {f"part.{name}.used": own["used"].mean for name, own in result.parts.items()}
    expected = causes | parts | {"failures": result["failures"].mean, "cost": sum(causes.values())}
    assert {name: total[name] for name in expected} == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("name", ["haul_trucks", "offshore_turbines", "pumping_station", "slurry_pumps", "trip_system"])
def test_the_periods_of_an_example_add_up(name):
    assert_the_periods_add_up(pmsim.example(name), 3)


@settings(max_examples=40)
@given(st.one_of(scenarios(), everything()).filter(lambda case: case.run.horizon != "cycle"))
def test_the_periods_of_any_scenario_add_up(case):
    case = case.with_values({f"{path}.sampler": "inversion" for path in case.modes_by_path()})
    try:
        pmsim.run(case, replications=2, seed=1)
    except pmsim.InputError:
        reject()
    assert_the_periods_add_up(case, 2)


def test_json_csv_page_and_checkpoint(tmp_path):
    options = {"period": 20, "replications": 40_000, "checkpoint": tmp_path / "saved.json"}
    result, resumed = pmsim.run(AGEING, **options), pmsim.run(AGEING, **options)
    assert resumed.periods == result.periods
    assert result.to_dict()["periods"][1]["metrics"]["failures"]["quantiles"]["0.95"]["mean"] == 18
    (row,) = [row for row in result.rows() if (row["start"], row["metric"]) == (20, "failures")]
    assert (row["end"], row["q05"], row["q95"]) == (40, 7, 18)
    result.report(tmp_path / "page.html")
    assert "Cost by period" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("period", [0, -1, 0.4, float("nan"), float("inf")])
def test_a_bad_period(period):
    with pytest.raises(pmsim.InputError, match="at most 120 periods" if period == 0.4 else "must be a time above 0"):
        pmsim.run(AGEING, period=period)


@pytest.mark.parametrize(("most_figures", "refused", "periods"), [(20_000, 1, 120), (100, 1, 16), (100, 20, 16)])
def test_the_period_that_is_suggested_is_accepted(most_figures, refused, periods, monkeypatch):
    """A period has 6 figures here: the cost, its one cause, three counts and the availability."""
    monkeypatch.setattr("pmsim.simulation.runner.periods._MOST_VALUES", most_figures)
    case = scenario({"kind": "constant", "rate": 0.001}, 1000, repair={"cost": 1})
    with pytest.raises(pmsim.InputError, match="or more") as refusal:
        pmsim.run(case, period=refused, replications=2)
    suggested = float(str(refusal.value).split()[-3])
    assert len(pmsim.run(case, period=suggested, replications=2).periods) == periods


def test_thinning_has_periods_too():
    periods = pmsim.run(AGEING.with_values({"failure.sampler": "thinning"}), period=20, replications=2000).periods
    for period, mean in zip(periods, (4, 12, 1), strict=True):
        assert_agrees(period.metrics["failures"], mean)


def test_what_cannot_be_cut_into_periods():
    with pytest.raises(pmsim.InputError, match="fixed length"):
        pmsim.run(AGEING.with_values({"run.horizon": "cycle"}), period=5)


def test_rounding_makes_no_sliver_of_a_last_period():
    assert 2.1 / 0.3 > 7
    assert len(pmsim.run(scenario(horizon=2.1), period=0.3, replications=2).periods) == 7
