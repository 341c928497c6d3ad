"""The `compare` study: its ranking, its paired differences and its warnings."""

import math

import pytest

import pmsim
from pmsim.analytic.forms import exact_values
from tests.helpers import NEVER, SIGMAS, assert_agrees, every, scenario, totals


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
    assert result.conclusion.startswith("Keep the policy as given, '6250'.")
    assert "It is too close to call" in result.conclusion


def test_the_intervals_hold_jointly():
    policies, runs = [policy(interval) for interval in (5000, 6250, 8000, 10_000)], 100
    costs = {each.name: exact_values(each).values["cost"] for each in policies}
    held = 0
    for seed in range(runs):
        pairs = pmsim.compare(policies, replications=200, seed=seed).differences
        held += all(p.difference.low <= costs[p.worse] - costs[p.better] <= p.difference.high for p in pairs)
    assert held / runs >= 0.95 - SIGMAS * math.sqrt(0.95 * 0.05 / runs)


def test_like_is_compared_with_like():
    longer = policy(6250).with_values({"run.horizon": 2e5})
    result = pmsim.compare([policy(6250), longer], replications=200)
    assert (result.metric, sorted(result.ranking)) == ("cost_rate", ["6250 (1)", "6250 (2)"])
    with pytest.raises(pmsim.InputError, match="time_unit"):
        pmsim.compare([policy(6250), policy(260).with_values({"time_unit": "d"})])


def test_policies_that_diverge_too_rarely_to_be_seen_get_an_honest_interval():
    (pair,) = pmsim.compare([policy(6250), policy(6250.5)], replications=200).differences
    gap = exact_values(policy(6250.5)).values["cost"] - exact_values(policy(6250)).values["cost"]
    assert pair.difference.mean == 0 < gap < pair.difference.high


def test_the_conclusion_gives_the_gap_and_its_share():
    """Nothing fails, so 9 PMs at 10 stand against 4."""
    often, seldom = (
        scenario(NEVER, maintenance=[{"when": every(interval), "cost": 10}], name=name)
        for interval, name in ((10, "often"), (20, "seldom"))
    )
    result = pmsim.compare([often, seldom], replications=30)
    assert result.conclusion == (
        "Choose 'seldom'. Change to the following: pm every 20. It lowers the cost over 100 by 50, or 56%, to 40."
        " 'seldom' ranks first, with cost 40. In the same run the next, 'often', differs by 50, or 120% of that."
    )
    assert (result.notes, result.differences[0].pairing_gain) == ((), 1)
    assert [(row["rank"], row["scenario"], row["mean"]) for row in result.rows()] == [
        (1, "seldom", 40),
        (2, "often", 90),
    ]
    assert result.to_dict()["differences"][0]["verdict"] == "clear"
    tie = pmsim.compare([often, often.with_values({"name": "twin"})], replications=29)
    assert tie.conclusion.endswith(
        "It is too close to call between 'often' and 'twin'. 'often' leads with cost 90, by 0."
        " They gave the same result."
    )
    assert tie.to_dict()["differences"][0]["verdict"] == "too close to call"
    assert "so few replications" in tie.notes[0]


def test_the_highest_availability_is_the_best():
    policies = [
        scenario(NEVER, maintenance=[{"when": every(10), "duration": hours}], name=str(hours)) for hours in (2, 1, 3)
    ]
    result = pmsim.compare(policies, metric="availability", replications=30)
    assert (list(result.ranking), result.best) == (["1", "2", "3"], "1")
    assert result.conclusion.endswith(
        "with availability 0.91. In the same run the next, '2', differs by 0.09, or 9.9% of that."
    )


def test_the_paired_error_is_that_of_each_replications_difference():
    policies, count = [policy(6250), policy(10_000)], 2000
    first, second = (totals(each, "batch", count)["cost"] for each in policies)
    errors = [values.std(ddof=1) / math.sqrt(count) for values in (first, second, second - first)]
    (pair,) = pmsim.compare(policies, replications=count).differences
    error = math.hypot(errors[2], 3 * errors[1] / math.sqrt(count))
    assert (pair.difference.mean, pair.difference.se) == pytest.approx(((second - first).mean(), error))
    assert pair.pairing_gain == pytest.approx((errors[0] ** 2 + errors[1] ** 2) / error**2)


@pytest.mark.parametrize(
    ("changes", "aspect"),
    [
        ({"costs.discount_rate": 1e-5}, "the discount rate"),
        ({"fleet.units": 4}, "the number of units"),
        ({"run.horizon": 2e5, "costs.downtime_rate": 1}, "the horizon and the price of downtime"),
        ({"fleet.initial_age": 100}, "the units' initial age"),
        ({"run.ignore_durations": True}, "whether durations are ignored"),
        ({"failure.intensity.scale": 25_000}, "how the units fail"),
        ({"failure.repair.cost": 16}, "what a failure costs or how long it takes"),
        ({"failure.repair.delay": 1}, "what a failure costs or how long it takes"),
    ],
)
def test_the_conclusion_says_what_is_not_like_for_like(changes, aspect):
    result = pmsim.compare([policy(6250), policy(5000).with_values(changes)], replications=100)
    assert result.conclusion.endswith(f"not like for like: the scenarios differ in {aspect}, and not only in policy.")


def test_a_total_over_cycles_of_different_lengths_is_not_like_for_like():
    cycles = [scenario(horizon="cycle", repair={"cost": 1}, replacement={"when": every(age)}) for age in (10, 20)]
    assert pmsim.compare(cycles, replications=100).warnings == ()
    assert pmsim.compare(cycles, replications=100, metric="length").warnings == ()
    assert "Beware: cost covers one cycle" in pmsim.compare(cycles, replications=100, metric="cost").conclusion
    spans = [scenario(horizon=horizon) for horizon in (10, 20)]
    assert "Beware: failures covers the horizon" in pmsim.compare(spans, replications=100).conclusion


@pytest.mark.parametrize("count", [1, 21])
def test_too_few_or_too_many_policies(count):
    with pytest.raises(pmsim.InputError, match=f"there are {count}, but a comparison takes from 2 to 20"):
        pmsim.compare([policy(6250)] * count)
