"""Intervals cover what they claim, and merging loses nothing."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.results import estimates
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from tests.helpers import SIGMAS, assert_agrees, every, scenario

RUNS = 300
SLACK = SIGMAS * math.sqrt(0.95 * 0.05 / RUNS)
AGE_REPLACEMENT = scenario(
    horizon="cycle", major={"probability": 1, "cost": 5, "duration": 2}, replacement={"when": every(8), "cost": 1}
)


def coverage(intervals, exact):
    return np.mean([each.low <= exact <= each.high for each in intervals])


def assert_honest(found, exact):
    """The intervals cover, and are no wider than the spread of the estimates calls for."""
    assert coverage(found, exact) >= 0.95 - SLACK
    spread = np.std([each.mean for each in found], ddof=1)
    assert np.mean([each.high - each.low for each in found]) / 3.92 == pytest.approx(
        spread, rel=SIGMAS / math.sqrt(2 * len(found))
    )


def test_95_percent_intervals_cover_95_percent_of_the_time():
    runs = [pmsim.run(AGE_REPLACEMENT, replications=500, seed=seed, curves=False) for seed in range(RUNS)]
    exact = exact_values(AGE_REPLACEMENT).values
    for metric in ("cost", "cost_rate", "failures", "length", "availability", "mission_success"):
        assert_honest([run[metric] for run in runs], exact[metric])


def test_control_variates_cover_and_pay():
    case = scenario(horizon=30, repair={"effect": {"kind": "kijima1", "q": 0.5}, "cost": 2})
    runs = [
        pmsim.run(case, replications=300, seed=seed, curves=False, estimator="control")["cost"] for seed in range(RUNS)
    ]
    assert_honest(runs, exact_values(case).values["cost"])
    assert runs[0].se < pmsim.run(case, replications=300, seed=0)["cost"].se / 2


def test_the_rare_estimator_covers_a_chance_near_one_in_a_million():
    major = {"probability": {"ages": [0, 20], "probabilities": [0, 1e-6]}, "then": "end"}
    case = scenario(horizon=40, major=major, maintenance=[{"when": every(12), "effect": {"kind": "kijima2", "q": 0.3}}])
    exact = exact_values(case).values
    assert 1e-6 < exact["major_failures"] < 1e-5
    runs = [pmsim.run(case, replications=1000, seed=seed, curves=False, estimator="rare") for seed in range(RUNS)]
    for metric in ("major_failures", "mission_success"):
        assert coverage([run[metric] for run in runs], exact[metric]) >= 0.95 - SLACK
    assert max(run["major_failures"].relative_half_width for run in runs) < 0.05


@pytest.mark.parametrize("then", ["replace", "end"])
def test_the_rare_estimator_is_right_when_nothing_is_rare(then):
    case = scenario(
        horizon=30,
        repair={"duration": 1, "effect": {"kind": "kijima2", "q": 0.5}},
        major={"probability": 0.2, "then": then},
        fleet={"units": 3, "crews": 1},
    )
    plain, rare = (pmsim.run(case, estimator=estimator, seed=seed) for seed, estimator in enumerate(("plain", "rare")))
    for metric in ("major_failures", "mission_success"):
        assert_agrees(rare[metric], plain[metric].mean, plain[metric].se)


@pytest.mark.parametrize("chance", [1e-4, 0.001, 0.004, 0.02, 0.5, 0.999])
def test_a_probabilitys_interval_covers_even_near_0_or_1(chance):
    def interval(hits):
        return estimates.probability(hits / 1000, math.sqrt(hits * (1000 - hits) / 999) / 1000, 1000)

    covering = [hits for hits in range(1001) if 0 <= interval(hits).low <= chance <= interval(hits).high <= 1]
    assert stats.binom.pmf(covering, 1000, chance).sum() >= 0.95


@pytest.mark.parametrize("expected", [0.3, 1, 3, 8, 40, 150])
def test_a_rare_counts_interval_covers(expected):
    intervals = {
        seen: estimates.non_negative(seen / 1e5, math.sqrt(seen) / 1e5, 100_000, unseen=1) for seen in range(400)
    }
    covering = [seen for seen, each in intervals.items() if each.low <= expected / 1e5 <= each.high]
    assert stats.poisson.pmf(covering, expected).sum() >= 0.95


def test_an_event_never_seen_is_not_called_impossible():
    result = pmsim.run(scenario(horizon=1, major={"probability": 1e-6}), replications=1000)
    assert result["major_failures"].high == pytest.approx(3.69e-3, rel=1e-3)
    assert result["mission_success"].low == pytest.approx(0.025 ** (1 / 1000))
    assert "seen 0 times" in result.notes[0]
    assert pmsim.run(scenario(), replications=1000)["mission_success"] == pmsim.Estimate(1, 0, 1, 1)


@pytest.mark.parametrize("count", [2, 30, 1001, 10**6])
def test_the_critical_value_is_students(count):
    assert estimates.critical_value(count) == pytest.approx(stats.t.ppf(0.975, count - 1), rel=1e-5)


@given(st.lists(st.tuples(st.floats(0, 1e6), st.floats(0, 1)), min_size=4, max_size=40), st.integers(1, 3))
def test_merged_moments_are_those_of_the_whole(rows, cut):
    x, y = np.array(rows).T
    merged = Moments.of({"x": x[:cut], "y": y[:cut]}) + Moments.of({"x": x[cut:], "y": y[cut:]})
    assert merged.means == pytest.approx([x.mean(), y.mean()], abs=1e-9)
    assert merged.products == pytest.approx(np.cov(x, y) * (len(x) - 1), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_histogram_stays_small_and_sharp(offset):
    values = offset + np.random.default_rng(1).exponential(size=200_000)
    parts = [Histogram.of(part) for part in values.reshape(20, -1)]
    histogram = sum(parts[1:], parts[0])
    assert len(histogram.counts) <= 8192
    for level in (0.05, 0.5, 0.99):
        found = histogram.quantile(level)
        assert abs(found.mean - np.quantile(values, level)) < found.se / 2
    tail = histogram.tail_mean(0.95)
    assert abs(tail.mean - np.sort(values)[-10_000:].mean()) < tail.se / 10


def test_quantiles_and_the_tail_mean_cover():
    histograms = [Histogram.of(row) for row in np.random.default_rng(1).exponential(size=(RUNS, 2000))]
    assert coverage([each.quantile(0.95) for each in histograms], math.log(20)) >= 0.95 - SLACK
    assert_honest([each.tail_mean(0.95) for each in histograms], math.log(20) + 1)
