import math

import pytest

from pmsim import Estimate, phrases
from pmsim.results import numbers
from pmsim.results.rounding import roundings


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (None, 6, "n/a"),
        (math.nan, 6, "n/a"),
        (math.inf, 6, "∞"),
        (-math.inf, 6, "-∞"),
        (-0.0, 6, "0"),
        (1234.5678, 6, "1,234.57"),
        (12_345.678, 6, "12,345.7"),
        (1_234_567.8, 6, "1,234,568"),
        (1_234_567.8, 5, "1,234,600"),
        (1e6, 6, "1,000,000"),
        (100, 2, "100"),
        (-1234, 2, "-1,200"),
        (9.9e12, 6, "9,900,000,000,000"),
        (1e13, 6, "1e+13"),
        (1.2345e-5, 3, "1.23e-05"),
    ],
)
def test_a_number(value, digits, text):
    assert numbers.number(value, digits) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (30.44261, 0.0153, "30.443"),
        (5707254.3, 3359, "5,707,300"),
        (1.23456e-6, 2e-8, "1.235e-06"),
        (1e-4, 2e-6, "0.0001000"),
        (-0.0001, 0.5, "0.00"),
        (1.23456789, 0, "1.234568"),
        (1.23456789, math.inf, "1.23"),
        (math.inf, 1, "∞"),
        (1e13, 1e12, "1e+13"),
        (1.23456e14, 1e12, "1.235e+14"),
        (1 / 3, 1e-11, "0.333333333333"),
        (0.5, 1e-11, "0.500000000000"),
        (0.5, 1e-12, "0.5"),
        (1 / 3, 1e-15, "0.333333333333"),
        (0.0, 1e-15, "0"),
        (1.26e-6, 1, "1e-06"),
    ],
)
def test_numbers_have_the_digits_that_their_error_supports(value, error, text):
    assert numbers.to_error(value, error) == text


@pytest.mark.parametrize(
    ("estimate", "cells", "sentence", "short"),
    [
        ((5, 0.123, 4.5, 6), ["5.00", "0.12", "4.50 to 6.00"], "5.00 (95% interval 4.50 to 6.00)", "5.00 ± 0.75"),
        ((0, 0, 0, 3.9), ["0.00", "0", "0.00 to 3.90"], "0.00 (95% interval 0.00 to 3.90)", "0.00 ± 1.95"),
        ((2, 0, 2, 6), ["2.0", "0", "2.0 to 6.0"], "2.0 (95% interval 2.0 to 6.0)", "2.0 ± 2.0"),
        ((5, 0, 5, 5), ["5", "0", "no spread"], "5", "5"),
        ((5, math.nan, math.nan, math.nan), ["5", "n/a", "n/a"], "5", "5"),
        (
            (5, 1, 4, math.inf),
            ["5.0", "n/a", "too few replications"],
            "5.0 (too few replications for an interval)",
            "5.0 ± ∞",
        ),
    ],
)
def test_an_estimate_in_words(estimate, cells, sentence, short):
    estimate = Estimate(*estimate)
    assert (numbers.cells(estimate), numbers.with_interval(estimate), numbers.plus_minus(estimate)) == (
        cells,
        sentence,
        short,
    )


def test_shares():
    assert [numbers.percent(share) for share in (0.12345, None, math.inf)] == ["12.3%", "n/a", "n/a"]
    assert [numbers.percent(share, signed=True) for share in (0.5, 0, -0.5)] == ["+50%", "0%", "-50%"]


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (0, 0, 0.0284, "under 2.8%"),
        (0, 0, 0, "0%"),
        (1, 0.978, 1, "over 97%"),
        (1, 1, 1, "100%"),
        (0.995, 0.99, 1, "over 99%"),
        (0.994, 0.99, 1, "99%"),
        (0.0123, 0, 0.1, "1.2%"),
    ],
)
def test_a_chance_is_not_rounded_to_a_certainty(mean, low, high, text):
    assert numbers.chance(Estimate(mean, 0, low, high)) == text


def test_settings_lists_and_counts():
    assert list(map(phrases.setting, (33_333.4, 6250.0, -0.0, 3, None))) == ["33333.4", "6250", "0", "3", "none"]
    assert [phrases.listed(list("abc"[:count])) for count in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert [phrases.counted(count, "PM") for count in (0, 1, 2000)] == ["0 PMs", "1 PM", "2,000 PMs"]


def test_roundings_go_both_ways_and_end_with_the_value():
    values = list(roundings(2 / 3, 2))
    assert (values[:4], values[-2:]) == ([0.67, 0.66, 0.667, 0.666], [0.666666666666, 2 / 3])
    assert next(roundings(0.1 + 0.2, 3)) == 0.3
