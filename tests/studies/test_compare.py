import math

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import SIGMAS, assert_agrees


def policy(interval):
    return pmsim.example("transformer").with_values({"maintenance.pm.when.interval": interval, "name": str(interval)})


def test_a_clear_ranking_with_paired_differences():
    result = pmsim.compare([policy(12_500), policy(6250), policy(4000)], replications=100_000)
    assert (list(result.ranking), result.best) == (["6250", "4000", "12500"], "6250")
    costs = {name: exact_values(policy(int(name))).values["cost"] for name in result.ranking}
    for pair in result.differences:
        assert_agrees(pair.difference, costs[pair.worse] - costs[pair.better])
        assert (pair.difference.high - pair.difference.mean) / pair.difference.se == pytest.approx(2.394, abs=1e-3)
    assert result.differences[0].pairing_gain > 3


def test_too_close_to_call():
    result = pmsim.compare([policy(6250), policy(6251), policy(50_000)], replications=300)
    assert (result.best, sorted(result.contenders)) == (None, ["6250", "6251"])
    assert result.conclusion.startswith("Too close to call")


def test_the_intervals_hold_together():
    policies, runs = [policy(interval) for interval in (5000, 6250, 8000, 10_000)], 100
    costs = {each.name: exact_values(each).values["cost"] for each in policies}
    held = 0
    for seed in range(runs):
        pairs = pmsim.compare(policies, replications=500, seed=seed).differences
        held += all(p.difference.low <= costs[p.worse] - costs[p.better] <= p.difference.high for p in pairs)
    assert held / runs >= 0.95 - SIGMAS * math.sqrt(0.95 * 0.05 / runs)


def test_like_is_compared_with_like():
    longer = policy(6250).with_values({"run.horizon": 2e5})
    result = pmsim.compare([policy(6250), longer], replications=200)
    assert (result.metric, sorted(result.ranking)) == ("cost_rate", ["6250 (1)", "6250 (2)"])
    with pytest.raises(pmsim.InputError, match="time_unit"):
        pmsim.compare([policy(6250), policy(260).with_values({"time_unit": "d"})])


def test_policies_that_part_too_rarely_to_be_seen_get_an_honest_interval():
    (pair,) = pmsim.compare([policy(6250), policy(6250.5)], replications=200).differences
    gap = exact_values(policy(6250.5)).values["cost"] - exact_values(policy(6250)).values["cost"]
    assert pair.difference.mean == 0 < gap < pair.difference.high
