"""The statistics over the sampled cases of a stress test, on samples of given numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from pmsim import Estimate
from pmsim.studies.stress.conclusions import share_of
from pmsim.studies.stress.uncertainty import _SampledCases, _variance_shares
from tests.studies.samples import RANDOM, sample_of


def table_of(means, spread=0.0):
    """Sampled cases in eight scrambles, each with the standard error `spread`."""
    samples = [sample_of([mean - spread, mean + spread]) for mean in means]
    return _SampledCases(np.arange(len(means)) % 8, samples, 1, "cost", "availability")


def test_the_error_of_a_mean_over_cases_is_that_of_the_scrambles_means():
    values = RANDOM[0]
    table, by_scramble = table_of(values), values.reshape(-1, 8).mean(axis=0)
    mean = table.estimate(lambda rows: values[rows].mean())
    assert (mean.low, mean.high) == pytest.approx(stats.t.interval(0.95, 7, values.mean(), stats.sem(by_scramble)))
    chance, shares = table._chance(values > 2), (values > 2).reshape(-1, 8).mean(axis=0)
    assert (chance.mean, chance.se) == pytest.approx((shares.mean(), stats.sem(shares)))
    assert chance.high - chance.low == pytest.approx(2 * 2.365 * stats.sem(shares), rel=0.06)


def test_a_quantile_over_cases_has_woodruffs_interval():
    values = RANDOM[0]
    half = 2.364624 * stats.sem((values <= np.median(values)).reshape(-1, 8).mean(axis=0))
    low, high = np.quantile(values, [0.5 - half, 0.5 + half])
    expected = (np.median(values), (high - low) / 4.729248, low, high)
    assert tuple(vars(table_of(values)._quantile(values, 0.5)).values()) == pytest.approx(expected)
    even = np.arange(16.0) // 8 + np.arange(16) / 100
    assert table_of(even)._quantile(even, 0.5).low == np.quantile(even, 0.5 - 1 / 16)
    assert (table_of(even)._quantile(even, 0.01).low, table_of(even)._quantile(even, 0.99).high) == (0, 1.15)


def test_the_shares_of_variance():
    levels = np.array([[x, y, 5.0] for x in (-1, 1) for y in (10, 30)] * 8)
    values = 3 * levels[:, 0] + 0.4 * levels[:, 1]
    assert _variance_shares(levels, values) == pytest.approx([0.36, 0.64, 0])
    assert _variance_shares(levels, np.ones(32)).tolist() == [0, 0, 0]
    noisy = table_of(values + 9, math.sqrt(values.var(ddof=1) / 2))
    assert [share.mean for share in noisy.drivers(levels)] == pytest.approx([0.72, 1.28, 0])
    assert table_of(values + 99, 50).drivers(levels)[0].mean == 0


def test_a_change_as_a_share():
    part = Estimate(-3, 0.5, -4, -2)
    assert [share_of(part, Estimate.exact(40), signed=True), share_of(part, Estimate.exact(0))] == [
        "-7.5 ± 2.5%",
        "-3.00 ± 1.00",
    ]
    assert share_of(Estimate.exact(-1e-9), Estimate.exact(1), signed=True) == "+0.0%"
