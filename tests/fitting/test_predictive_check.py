"""A fit's scenario has the log's policy, and is simulated over the log's windows."""

import math

import numpy as np
import pytest

import pmsim
from pmsim.fitting.predictive_check import predictive_check
from pmsim.logs.reader import read_log
from tests.fitting.test_components import EXPORT, FORM
from tests.helpers import SIGMAS, assert_agrees, every, scenario

INTERVAL = "maintenance.pm.when.interval"


def log_with_pms(interval, shape=2.5, scale=30, units=40, end=100):
    """Minimal repairs between perfect PMs, drawn here by inversion."""
    random, rows = np.random.default_rng(1), []
    for unit in range(units):
        for start in np.arange(0, end, interval):
            ages = scale * random.exponential(size=200).cumsum() ** (1 / shape)
            rows += [(unit, start + age, "failure") for age in ages[ages < min(interval, end - start)]]
            rows.append((unit, start + interval, "pm") if start + interval < end else (unit, end, "end"))
    return [dict(zip(("unit", "time", "event"), row, strict=True)) for row in rows]


@pytest.mark.parametrize("interval", [25, 50, 100])
def test_the_scenario_has_as_many_failures_and_pms_as_the_log(interval):
    fitted = pmsim.fit(log_with_pms(interval))
    result = pmsim.run(fitted.scenario, replications=4000, seed=1)
    assert_agrees(result["failures"], fitted.log.count(0) / 40)
    assert result.jobs["maintenance.pm"].mean == 100 / interval - 1
    assert not fitted.predictive_check["failures"].has_gap
    assert fitted.conclusion.startswith("The fit gives")


def test_a_pm_that_the_log_lacks_is_never_due_but_can_be_varied_and_optimised():
    fitted = pmsim.fit(log_with_pms(100))
    shape, scale = (fitted.parameters[name].estimate for name in ("shape", "scale"))
    varied = pmsim.exact(fitted.scenario.with_values({INTERVAL: 25}))
    assert varied["failures"] == pytest.approx(4 * (25 / scale) ** shape)
    best = min(range(1, 60), key=lambda count: 10 * count * (100 / count / scale) ** shape + count - 1)
    advice = pmsim.optimize(fitted.scenario)
    assert advice.scenario.value_at(INTERVAL) == pytest.approx(100 / best, rel=1e-3)
    assert "guess" not in advice.conclusion


def test_a_pm_that_is_never_due_leaves_the_long_run_alone():
    fitted = pmsim.fit(log_with_pms(100), repair="perfect")
    shape, scale = (fitted.parameters[name].estimate for name in ("shape", "scale"))
    result = pmsim.run(fitted.scenario.with_values({"run.horizon": "long_run"}), replications=200, seed=1)
    assert_agrees(result["cost_rate"], 10 / (scale * math.gamma(1 + 1 / shape)))


def test_the_cost_of_a_pm_asks_for_the_best_one_and_the_notes_say_so():
    fitted = pmsim.fit(log_with_pms(50), repair_cost=10, pm_cost=1, resamples=40)
    assert fitted.scenario.value_at(INTERVAL) == fitted.decision.interval < 20
    assert "the PM that --pm-cost asked for" in str(fitted.notes)
    assert not fitted.predictive_check["failures"].has_gap


def test_the_simulated_totals_have_the_mean_and_spread_of_a_compound_poisson_sum():
    windows = [(0, 37.3), (20.1, 100), (55.5, 61)] + [(0.4 * unit, 50 + 0.3 * unit) for unit in range(100)]
    rows = [(unit, start, "start", None) for unit, (start, _) in enumerate(windows)]
    rows += [(unit, end, "end", None) for unit, (_, end) in enumerate(windows)] + [(0, 5, "failure", 7)]
    log = read_log([dict(zip(("unit", "time", "event", "cost"), row, strict=True)) for row in rows])
    check = predictive_check([(scenario(repair={"cost": {"kind": "exponential", "mean": 3}}), log)], 1)
    expected = sum((end / 10) ** 2 - (start / 10) ** 2 for start, end in windows)
    for name, logged, mean, square in (("failures", 1, 1, 1), ("cost", 7, 3, 18)):
        total = check[name]
        assert (total.logged, total.has_gap) == (logged, True)
        assert abs(total.simulated - mean * expected) < SIGMAS * total.se
        # The variance comes from about 1,000 histories.
        assert total.sd == pytest.approx(math.sqrt(square * expected), rel=SIGMAS / math.sqrt(2000))


@pytest.mark.parametrize("by", [None, "component"])
@pytest.mark.parametrize(
    ("repair", "policy", "times"),
    [
        ("minimal", {"maintenance": [{"when": every(8)}], "replacement": {"when": every(40)}}, [8, 40]),
        ("perfect", {"maintenance": [{"when": {"kind": "at_age", "age": 9}}]}, [9]),
    ],
)
def test_a_regular_policy_is_written_as_it_was(repair, policy, times, by):
    case = scenario(repair={"effect": repair}, fleet={"units": 30}, **policy)
    words = {"failure": "failure", "maintenance": "pm", "replacement": "replacement"}
    events = pmsim.trace(case, seed=1).events
    rows = [{"unit": each.unit, "time": each.time, "event": words[each.event], "component": "a"} for each in events]
    fitted = pmsim.fit(rows, repair=repair, by=by, form=pmsim.LogFormat(end=100))
    found = [getattr(task.when, "interval" if repair == "minimal" else "age") for task in fitted.scenario.tasks]
    assert (found, fitted.predictive_check["failures"].has_gap) == (times, False)


def test_a_gap_opens_the_conclusion():
    """Half the units have a PM every 10 and half have none, which no single interval reproduces."""
    others = [row | {"unit": f"b{row['unit']}"} for row in log_with_pms(100)]
    fitted = pmsim.fit(log_with_pms(10) + others)
    assert fitted.conclusion.startswith("The scenario does not reproduce the log")
    assert fitted.to_dict()["predictive_check"]["failures"]["has_gap"]


def test_a_life_table_expects_its_own_failures():
    lives = 100 * np.random.default_rng(1).weibull(3, 400)
    table = {"time": lives.clip(max=110), "failed": (lives < 110).astype(int)}
    total = pmsim.fit(table, form=pmsim.LogFormat(layout="life")).predictive_check["failures"]
    assert abs(total.simulated - (lives < 110).sum()) < SIGMAS * total.se


def test_components_are_checked_together_without_the_guessed_pm():
    form = pmsim.LogFormat(**FORM)
    plain, guessed = (pmsim.fit(EXPORT, by="Component", repair="best", form=form, pm_cost=cost) for cost in (None, 900))
    assert list(plain.predictive_check) == ["failures", "downtime", "cost"]
    for name, total in plain.predictive_check.items():
        assert (total.has_gap, total.simulated) == (False, guessed.predictive_check[name].simulated)
