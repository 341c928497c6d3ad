"""The tests of a fit raise false alarms as often as they say, and true ones when they should."""

import math

import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.fitting.checks import goodness_of_fit, heterogeneity
from pmsim.fitting.likelihood import Likelihood, Model
from pmsim.fitting.times_and_costs import fit_quantity
from pmsim.logs.log import Log
from tests.helpers import SIGMAS


def drawn_log(random, units, scale, *, renews=False, frailty=1.0):
    ends, histories = random.uniform(3, 10, units), []
    for end, factor in zip(ends, np.broadcast_to(frailty, units), strict=True):
        hazards = random.exponential(size=400) / factor
        times = (scale * hazards**0.5).cumsum() if renews else scale * hazards.cumsum() ** 0.5
        histories.append(times[times < end])
    owners = np.arange(units).repeat(list(map(len, histories)))
    return Log("", "", owners, np.concatenate(histories), np.zeros(len(owners), np.int8), np.zeros(units), ends, {})


@pytest.mark.parametrize(("units", "scale", "repair"), [(4, 1.2, "minimal"), (100, 8, "minimal"), (20, 1.5, "perfect")])
def test_false_alarms_come_as_often_as_the_p_value_says(units, scale, repair):
    random, count, found = np.random.default_rng(1), 400, []
    for _ in range(count):
        log = drawn_log(random, units, scale, renews=repair == "perfect")
        likelihood = Likelihood(log, Model("power_law", repair, "perfect"))
        found.append([goodness_of_fit(likelihood).p_value, heterogeneity(log, likelihood).p_value])
    for level in (0.05, 0.3):
        alarms = (np.array(found) < level).mean(axis=0)
        assert alarms == pytest.approx([level] * 2, abs=SIGMAS * math.sqrt(level * (1 - level) / count))


def test_units_that_differ_bring_a_warning_with_their_spread():
    random = np.random.default_rng(1)
    frailty = random.gamma(4, 1 / 4, 300)
    fitted = pmsim.fit(drawn_log(random, 300, 2, frailty=frailty))
    assert fitted.heterogeneity.spread == pytest.approx(0.5, abs=SIGMAS * 0.5 / math.sqrt(200))
    assert "The units differ more than chance allows (p < 1e-9)" in str(fitted.notes)


def test_with_equal_units_it_is_pearsons_test_of_their_counts():
    counts = [130, 100, 95, 75]
    columns = {"unit": np.repeat(list("abcd"), counts), "time": np.concatenate([np.linspace(1, 9, n) for n in counts])}
    test = pmsim.fit(columns, form=pmsim.LogFormat(end=10)).heterogeneity
    assert test.p_value == pytest.approx(stats.chisquare(counts).pvalue, rel=0.05)
    assert (test.worst_unit, test.seen, test.expected) == ("a", 130, pytest.approx(100))


def test_a_bathtub_does_not_pass_for_a_power_law():
    times = np.sort(100 * np.random.default_rng(1).beta(0.5, 0.5, 300))
    fitted = pmsim.fit({"time": times}, form=pmsim.LogFormat(end=100))
    test = fitted.goodness_of_fit
    assert (test.degrees_of_freedom, test.worst_band[1], test.expected) == (8, 100, pytest.approx(30, rel=1e-3))
    assert test.seen == (times > test.worst_band[0]).sum()
    assert "The model does not fit well (p < 1e-9)" in str(fitted.notes)


FAMILIES = {"lognormal": stats.lognorm, "weibull": stats.weibull_min, "gamma": stats.gamma, "exponential": stats.expon}


@pytest.mark.parametrize(("family", "shape"), [("lognormal", 0.8), ("weibull", 4), ("gamma", 0.3)])
@pytest.mark.parametrize("unit", [1, 1e-7])
def test_each_family_is_at_scipys_maximum_and_the_true_one_wins(family, shape, unit):
    values = FAMILIES[family].rvs(shape, scale=7, size=3000, random_state=1)
    quantity = fit_quantity(values * unit)
    for candidate in quantity.comparison:
        theirs = FAMILIES[candidate.distribution.kind]
        fitted = theirs(*theirs.fit(values, floc=0))
        assert candidate.log_likelihood + 3000 * math.log(unit) == pytest.approx(fitted.logpdf(values).sum(), abs=1e-3)
        assert candidate.distribution.quantile(0.9) == pytest.approx(fitted.ppf(0.9) * unit, rel=1e-3)
        assert candidate.aic + 2 * candidate.log_likelihood == pytest.approx(2 if theirs is stats.expon else 4)
    assert (quantity.family, quantity.distribution.average()) == (family, pytest.approx(values.mean() * unit))
    assert quantity.mean.se == pytest.approx(stats.sem(values) * unit)


def test_durations_or_costs_that_are_few_alike_or_not_above_zero():
    assert [fit_quantity(np.array(values)).distribution for values in ([2.0, 4], [3.0] * 9, [0.0] * 9, [-5.0, 1])] == [
        3,
        3,
        0,
        0,
    ]
    assert fit_quantity(np.array([3.0] * 9)).uncertainty is None
    assert fit_quantity(np.array([0.0, 0, -3, 1, 2, 3, 5, 8])).distribution.average() == pytest.approx(2)
