"""How `repair_time` finds the longest repair that may be ignored, from given errors."""

import math

import pytest

from pmsim import Estimate
from pmsim.studies.repair_time.study import _limit, _reach


def limit_of(*errors):
    """Each error is a mean and a half-width, at the mean repairs 5, 15 and so on."""
    estimates = [Estimate(mean, 0, mean - half, mean + half) for mean, half in errors]
    return _limit([10 * index + 5 for index in range(len(errors))], estimates, 0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_is_where_the_error_and_each_end_of_its_interval_cross(sign):
    limit = limit_of((0, 0), (sign * 0.04, 0.02), (sign * 0.08, 0.02))
    assert (limit.value, limit.low, limit.high) == pytest.approx((17.5, 5 + 10 * 5 / 6, 22.5))
    assert limit_of((0, 0), (0.05, 0)).value == math.inf
    assert [limit_of((0.1, 0), (last, 0)).value for last in (0.1, 0.2)] == [5, 5]


@pytest.mark.parametrize("first", [2e-6, 0.003, 0.7, 1.3, 11, 20])
def test_the_reach_is_a_few_times_the_first_factor_that_is_too_far(first):
    assert 2 <= _reach(lambda factor: factor > first, 1000) / first <= 4 * (1 + 1e-9)


def test_the_reach_ends_at_the_longest():
    assert (_reach(lambda _: False, 1000), _reach(lambda factor: factor > 600, 1000)) == (1000, 1000)
    assert _reach(lambda _: True, 1000) < 1000 * 1e-9
