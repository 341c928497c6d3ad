"""The difference between two scenarios and its error, on samples of given numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from pmsim.results.rare_events import Impact, RareEvent
from pmsim.studies.evaluation.evaluator import contrast
from tests.studies.samples import RANDOM, sample_of


def test_a_relative_difference_has_the_delta_methods_error():
    first, second = RANDOM[0] + RANDOM[1], RANDOM[1]
    pair, ratio = contrast(sample_of(first, second), 0, 1, "cost"), first.mean() / second.mean()
    error = math.hypot(stats.sem(first - ratio * second), 3 * stats.sem(first) / 20) / second.mean()
    assert (pair.relative.mean, pair.relative.se) == pytest.approx((ratio - 1, error))
    zero = np.zeros(400)
    assert [contrast(sample_of(top, zero), 0, 1, "cost").relative.mean for top in (first, zero)] == [math.inf, 0]


def test_tail_means_are_compared_without_pairing():
    sample = sample_of(*RANDOM)
    first, second = (histogram.tail_mean(0.95) for histogram in sample.histograms)
    pair, error = contrast(sample, 0, 1, "cvar"), math.hypot(first.se, second.se)
    assert (pair.difference.mean, pair.difference.se) == pytest.approx((first.mean - second.mean, error))
    assert (pair.relative.mean, pair.relative.se) == pytest.approx((first.mean / second.mean - 1, error / second.mean))


def unseen(path, expected, size):
    return (RareEvent(path, 0, expected, 100, {"cost": Impact(size, size**2)}),)


@pytest.mark.parametrize(
    ("first", "second", "unchanged", "variance"),
    [
        (unseen("x", 1, 300), unseen("y", 1, 400), (), 3**2 + 4**2),
        (unseen("x", 1, 300), unseen("x", 1, 400), (), (4 - 3) ** 2),
        (unseen("x", 1, 400), unseen("x", 1, 400), (), 0),
        (unseen("x", 0.25, 400), unseen("x", 1, 400), (), 0.75 * 4**2),
        (unseen("a.x", None, 200), unseen("a.x", None, 200), (), 2 * 4 * 2**2),
        (unseen("a.x", None, 200), unseen("a.x", None, 200), ("a.",), 0),
    ],
)
def test_a_difference_allows_for_the_unseen_events_that_the_two_do_not_share(first, second, unchanged, variance):
    """The difference in a Poisson count between two nested processes has the difference of their means as variance."""
    pair = contrast(sample_of([5] * 100, [5] * 100, rare_events=(first, second)), 0, 1, "cost", unchanged=unchanged)
    assert pair.difference.se**2 == pytest.approx(variance)
