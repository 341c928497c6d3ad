"""How often a function is lost, noticed or not."""

import math

import pytest

import pmsim
from tests.helpers import ENGINES, NEVER, assert_agrees, every, fails_once_at, part, plant, scenario, totals

YEAR = 8760


def channels(rate, count, *, shock=0.0, **test):
    failure = {"hidden": True, "intensity": {"kind": "constant", "rate": rate}}
    inspection = {"when": every(YEAR, clock="calendar"), "online": True} | test
    valve = {"name": "valve", "count": count, "failure": failure, "inspection": inspection}
    return plant([valve], 10 * YEAR, system={"parallel": ["valve"]}, shock={"rate": shock, "strikes": "valve"})


@pytest.mark.parametrize(("rate", "count", "shock"), [(5e-5, 2, 0), (1e-10, 1, 0), (1e-6, 2, 0), (5e-8, 2, 1e-9)])
def test_it_is_lost_at_most_once_between_two_tests(rate, count, shock):
    chance = 1 - math.exp(-shock * YEAR) * (1 - (-math.expm1(-rate * YEAR)) ** count)
    result = pmsim.run(channels(rate, count, shock=shock), replications=30_000 if rate == 1e-6 else 4000, curves=False)
    assert_agrees(result["function_losses"], 10 * chance)
    assert_agrees(result["pfh"], chance / YEAR)
    never = result["function_reliability"]
    assert_agrees(pmsim.Estimate(1 - never.mean, never.se, 0, 1), 1 - (1 - chance) ** 10)
    assert "system_reliability count something else: they leave out hidden failures" in result.conclusion


def test_the_interval_allows_for_overlaps_that_even_the_weighted_run_lacks():
    """Evident failures of both channels at once are most of this PFD and PFH: (λ·MTTR)², and 2λ²·MTTR."""
    evident = {"name": "dd", "intensity": {"kind": "constant", "rate": 1e-6}, "repair": {"duration": 8}}
    case = channels(1e-12, 2, shock=1e-14)
    result = pmsim.run(case.with_values({"equipment.valve.failure": [case.modes[0], evident]}), replications=1000)
    assert result["pfd_avg"].low < 6.4e-11 + 1e-14 * YEAR / 2 < result["pfd_avg"].high < 1e-9
    assert result["pfh"].low < 1.6e-11 + 1e-14 < result["pfh"].high < 1e-9
    assert "Too few replications for pfd_avg: a loss by several units being down at once" in result.conclusion


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("has_system", [True, False])
@pytest.mark.parametrize(("duration", "losses"), [(0, 2), (1, 4)])
def test_losses_on_paper(engine, has_system, duration, losses):
    """Tests come at 10, 20 and 30. The second finds the failure of age 14, and continues its outage.

    The other mode fails at the age 24, and is repaired in no time.
    """
    modes = [
        {"name": "stuck", "hidden": True, "intensity": fails_once_at(14), "repair": {"effect": "perfect"}},
        {"name": "trip", "intensity": fails_once_at(24), "repair": {"effect": "perfect"}},
    ]
    valve = {"name": "valve", "failure": modes, "inspection": {"when": every(10), "duration": duration}}
    found = totals(plant([valve], 32, **({"system": {"series": ["valve"]}} if has_system else {})), engine, 2)
    assert (list(found["function_losses"]), list(found["any_loss"])) == ([losses] * 2, [1, 1])


def test_without_a_system_they_are_means_over_the_units():
    case = scenario({"kind": "constant", "rate": 0.01}, fleet={"units": 3}).with_values({"failure.hidden": True})
    result = pmsim.run(case, replications=1000)
    assert_agrees(result["function_losses"], 1 - math.exp(-1))
    assert_agrees(result["function_reliability"], math.exp(-1))


def test_a_plant_with_no_hidden_mode_has_only_its_stops():
    assert "pfh" not in pmsim.run(plant([part("a", NEVER)], system={"series": ["a"]}), replications=2).metrics


def test_a_test_that_takes_no_time_adds_no_doubt_about_the_losses():
    online, offline = (pmsim.run(channels(1e-7, 2, online=each), replications=500)["pfh"] for each in (True, False))
    assert vars(offline) == pytest.approx(vars(online))


@pytest.mark.parametrize("estimator", ["plain", "conditional"])
def test_pfd_allows_for_a_fatal_failure_that_is_rare_though_its_mode_is_not(estimator):
    """The life ends at the rate 2e-8, and the valve is then down for the rest of the ten years."""
    major = {"probability": 0.001, "then": "end"}
    evident = {"name": "burst", "intensity": {"kind": "constant", "rate": 2e-5}, "major": major}
    case = channels(1e-8, 1)
    case = case.with_values({"equipment.valve.failure": [case.modes[0], evident]})
    pfd = pmsim.run(case, replications=100, estimator=estimator)["pfd_avg"]
    assert pfd.low < 1e-8 * YEAR / 2 + 2e-8 * 5 * YEAR < pfd.high


def test_a_pfd_that_is_all_but_certain_keeps_an_interval():
    pfd = pmsim.run(channels(1e-8, 3, online=False, duration=2), replications=300)["pfd_avg"]
    assert pfd.low < 9 * 2 / (10 * YEAR) + (1e-8 * YEAR) ** 3 / 4 < pfd.high


@pytest.mark.parametrize(("count", "hidden"), [(2, 5e-9), (3, 5e-8)])
def test_losses_that_take_two_evident_failures_are_not_hidden_by_those_that_take_one(count, hidden):
    """The mean over the year of q(t)ⁿ and of its rate of rise, where q(t) = λt + λ_DD·MTTR."""
    evident = {"name": "dd", "intensity": {"kind": "constant", "rate": 5e-6}, "repair": {"duration": 8}}
    case = channels(hidden, count)
    result = pmsim.run(case.with_values({"equipment.valve.failure": [case.modes[0], evident]}), replications=4000)
    start, end = 4e-5, 4e-5 + hidden * YEAR
    pfd = (end ** (count + 1) - start ** (count + 1)) / (count + 1) / (end - start)
    pfh = (hidden + 5e-6) * (end**count - start**count) / (end - start)
    assert result["pfd_avg"].low < pfd < result["pfd_avg"].high < 3 * pfd
    assert result["pfh"].low < pfh < result["pfh"].high
