"""Each interval, against SciPy or against figures worked out on paper."""

import math

import numpy as np
import pytest
from scipy import stats

from pmsim import Estimate, InputError
from pmsim.results import estimates
from pmsim.results.curves import CurveSums
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.results.sample import Sample
from pmsim.results.scenario_estimates import ScenarioEstimates

Z = stats.norm.ppf(0.975)


def ends(estimate):
    return estimate.low, estimate.high


def moments_of(**columns):
    return Moments.of({name.replace("__", "/"): np.array(values, dtype=float) for name, values in columns.items()})


def test_an_estimate():
    assert (Estimate(-4, 1, -7, -2).relative_half_width, float(Estimate(-4.0, 1, -7, -2))) == (0.625, -4)
    assert [Estimate(0, 0, 0, high).relative_half_width for high in (0, 1)] == [0, math.inf]
    assert str(Estimate(4, 0.1, 3.8, 4.2)) == "4.00 (95% interval 3.80 to 4.20)"


@pytest.mark.parametrize("count", [3, 1000, 1001, 5000])
@pytest.mark.parametrize("tail", [0.025, 1e-4])
def test_a_symmetric_interval_is_students(count, tail):
    expected = stats.t.interval(1 - 2 * tail, count - 1, 5, 2)
    assert ends(estimates.symmetric(5, 2, count, tail)) == pytest.approx(expected, abs=3e-4)


def test_a_mean_of_few_events_has_the_gamma_interval():
    """25 events of size 2, in 100 replications."""
    expected = stats.gamma.ppf([0.025, 0.975], [25, 26], scale=0.02)
    assert ends(estimates.non_negative(0.5, 0.1, 100)) == pytest.approx(expected, rel=1e-3)
    assert estimates.non_negative(0.5, 0.1, 99).low == pytest.approx(0.5 - 0.1 * stats.t.ppf(0.975, 98))
    assert ends(estimates.non_negative(0.5, 0.1, 2)) == pytest.approx((0, 0.5 + 1.27062), rel=1e-5)
    assert estimates.non_negative(1e-3, 1, 1000).low == 0
    assert estimates.non_negative(math.sqrt(199.5), 1, 500).high > math.sqrt(199.5) + 2.05
    assert estimates.non_negative(math.sqrt(200.5), 1, 500) == estimates.symmetric(math.sqrt(200.5), 1, 500)
    assert estimates.non_negative(0, 1, 500).high == pytest.approx(stats.t.ppf(0.975, 499))
    assert estimates.non_negative(3, 0, 500) == Estimate.exact(3)


def test_a_quantity_that_was_always_zero():
    assert estimates.non_negative(0, 0, 50) == Estimate.exact(0)
    assert tuple(vars(estimates.non_negative(0, 0, 50, unseen=4)).values()) == pytest.approx(
        (0, 0, 0, 4 * math.log(40) / 50)
    )


def test_a_share_is_skewed_away_from_its_nearer_end():
    near_zero, near_one = estimates.share(0.25, 0.05, 100), estimates.share(0.75, 0.05, 100)
    assert near_zero == estimates.non_negative(0.25, 0.05, 100)
    assert ends(near_one) == pytest.approx((1 - near_zero.high, 1 - near_zero.low))
    assert (estimates.share(0.5, 0.4, 100).high, estimates.share(0.6, 0.4, 100).low) == (1, 0)
    assert estimates.share(1, 0, 100) == Estimate.exact(1)


@pytest.mark.parametrize("hits", [0, 1, 7, 20])
def test_a_probability_has_clopper_and_pearsons_interval(hits):
    draws = np.arange(20) < hits
    expected = stats.binomtest(hits, 20).proportion_ci()
    assert ends(estimates.probability(draws.mean(), stats.sem(draws), 20)) == pytest.approx(tuple(expected))


def test_a_probability_without_spread_or_past_its_ends():
    assert estimates.probability(0.3, 0, 20) == Estimate.exact(0.3)
    assert [estimates.probability(mean, 0, 20).mean for mean in (-1e-9, 1 + 1e-9)] == [0, 1]
    assert estimates.probability(1, 0.01, 20).low == pytest.approx(0.025 ** (1 / 20))


def test_unseen_variance_widens_the_side_that_it_lies_on():
    narrow = Estimate(20, 3, 13, 27)
    assert tuple(vars(estimates.widened(narrow, 16, 0)).values()) == pytest.approx((20, 5, 13, 20 + 5 * Z))
    assert tuple(vars(estimates.widened(narrow, 0, 16)).values()) == pytest.approx((20, 5, 20 - 5 * Z, 27))
    assert ends(estimates.widened(narrow, 1e4, 1e4, top=30)) == (0, 30)


def test_a_quantile_lies_between_two_order_statistics():
    """Of 1 to 100, the median's ranks are 50 ± 1.96·5, and one more above."""
    histogram = Histogram.of(np.arange(100.0, 0, -1))
    assert tuple(vars(histogram.quantile(0.5)).values()) == pytest.approx((50, 21 / (2 * Z), 40, 61))
    assert ends(histogram.quantile(0.06)) == (1, 12)
    assert ends(histogram.quantile(0.94)) == (89, 100)
    assert [ends(histogram.quantile(level)) for level in (0.05, 0.95)] == [(-math.inf, 11), (90, math.inf)]
    assert [histogram.quantile(level).mean for level in (0, 0.07, 0.071, 1)] == [1, 7, 8, 100]
    assert [histogram.share_above(value) for value in (0, 30, 30.5, 100)] == [1, 0.7, 0.7, 0]


def test_a_wide_bin_is_taken_to_be_evenly_filled():
    histogram = Histogram(0, *np.array([[5.0, 5], [10, 100], [0, 10], [4, 30]]))
    assert [histogram.quantile(level).mean for level in (0.1, 0.2, 0.6, 0.7, 1)] == [0, 1, 10, 15, 30]
    assert histogram.share_above(15) == 0.375


def test_the_tail_mean():
    values = np.arange(1.0, 1001)
    for level, mean, thin in ((0.9, 950.5, False), (0.98, 990.5, True)):
        excess = np.maximum(values - 1000 * level, 0) / (1 - level)
        tail, start = Histogram.of(values).tail_mean(level), Histogram.of(values).quantile(level)
        beyond = estimates.non_negative(excess.mean(), stats.sem(excess), 1000)
        origin = ends(start) if thin else (start.mean, start.mean)
        assert (tail.mean, tail.se, *ends(tail)) == pytest.approx((mean, beyond.se, *np.add(ends(beyond), origin)))
    assert math.isnan(Histogram.of(np.ones(1)).tail_mean(0.9).se)
    assert ends(Histogram.of(np.array([1.0, 2])).tail_mean(0.5)) == (0, math.inf)


def test_a_histogram_is_exact_up_to_its_number_of_bins():
    first, second = (Histogram.of(np.arange(start, 8192.0, 2)) for start in (0, 1))
    whole = first + second
    assert (whole.shift, whole.lows.tolist()) == (0, list(range(8192)))
    coarser = whole + Histogram.of(np.array([0.5]))
    assert (coarser.shift > 0, coarser.count, coarser.sums.sum()) == (True, 8193, sum(range(8192)) + 0.5)
    assert len(coarser.counts) > 4000
    assert Histogram.from_dict(coarser.to_dict()).quantile(0.5) == coarser.quantile(0.5)


def test_moments():
    moments = moments_of(x=[1, 2, 6], y=[5, 5, 5])
    assert (moments.variance("x"), moments.variance("y"), moments_of(x=[1, 3]).variance("x")) == (7, 0, 2)
    assert moments_of(x=[1, 3]).standard_error(np.array([2.0])) == 2
    assert moments_of(x=[1]).variance("x") == 0
    merged = moments + moments_of(z=[0], x=[7])
    assert (merged.names, merged.mean("x"), merged.variance("x")) == (("x",), 4, pytest.approx(26 / 3))


def test_a_control_variate_is_a_regression():
    control, noise = np.random.default_rng(1).normal(size=(2, 50))
    fit, values = stats.linregress(control, 3 * control + noise), 3 * control + noise
    controlled = moments_of(y=values, c=control, exact=2 * control).controlled(["c"])
    residuals = values - fit.intercept - fit.slope * control
    assert (controlled.mean("y"), controlled.variance("y")) == pytest.approx(
        (fit.intercept, residuals @ residuals / 48)
    )
    assert 0 < controlled.variance("exact") < 1e-13


@pytest.mark.parametrize(("count", "spread", "used"), [(100, 1.01, True), (98, 2, False), (198, 0.7, False)])
def test_a_control_needs_a_hundred_failures_and_replications(count, spread, used):
    """A control's sum of squares is about the number of failures."""
    control = np.resize([spread, -spread], count) + 0.1
    moments = moments_of(cost=control + 5, control__0=control)
    assert (ScenarioEstimates(moments).estimate("cost").mean == pytest.approx(5)) == used


def test_a_ratio_has_the_delta_methods_error():
    cost, length = np.random.default_rng(1).uniform(1, 3, (2, 500))
    reading = ScenarioEstimates(
        moments_of(cost=cost, discounted_length=length, lost_share=cost / 4, count__failure__major=cost)
    )
    rate = cost.sum() / length.sum()
    expected = estimates.symmetric(rate, stats.sem(cost - rate * length) / length.mean(), 500)
    assert vars(reading.estimate("cost_rate")) == pytest.approx(vars(expected))
    assert reading.scale("cost_rate") == pytest.approx(1 / length.mean())
    value, gradient = reading.linearised("mission_success")
    assert (value, list(gradient)) == (pytest.approx(1 - cost.mean() / 4), [0, 0, -1, 0])
    with pytest.raises(InputError, match="has no 'crew_wait'"):
        reading.estimate("crew_wait")


def test_what_cannot_happen_is_exact_and_what_can_has_a_bound():
    zeros = dict.fromkeys(("maintenances", "replacements", "downtime_crew", "crew_jobs", "count__replacement"), (0, 0))
    reading = ScenarioEstimates(moments_of(**zeros, uptime=[1, 1], length=[1, 1]))
    assert [reading.estimate(name).high for name in ("maintenances", "crew_wait")] == [0, 0]
    assert reading.estimate("replacements").high == pytest.approx(math.log(40) / 2)
    assert reading.estimate("availability").low == 1
    timed = ScenarioEstimates(moments_of(uptime=[1] * 100, length=[1] * 100, downtime=[0] * 100))
    assert timed.estimate("availability").low == pytest.approx(1 - math.log(40) / 100)
    assert reading.scale("crew_wait") == 0
    other_jobs = ScenarioEstimates(moments_of(maintenances=[0, 0], count__mine=[0, 0], major_failures=[0, 0]))
    assert (other_jobs.estimate("maintenances").high, other_jobs.estimate("major_failures").high) == (0, 0)


def test_an_exposure_allows_for_a_major_failure_that_would_have_changed_it():
    reading = ScenarioEstimates(
        moments_of(major_failures=[0] * 100, exposure=[0.01] * 100, **{"count/failure.major": [0] * 100})
    )
    assert ends(reading.estimate("major_failures")) == pytest.approx((0.01 * 0.963, 0.01 * 1.037))
    assert ends(ScenarioEstimates(moments_of(major_failures=[0, 0], exposure=[1, 1])).estimate("major_failures")) == (
        0,
        2,
    )


def test_an_expectation_without_spread_keeps_an_interval():
    reading = ScenarioEstimates(moments_of(cost=[8, 8], uptime=[0.9, 0.9], length=[1, 1], expected__x=[1, 1]))
    assert ends(reading.estimate("cost")) == pytest.approx((8 - 8e-6, 8 + 8e-6), abs=1e-12)
    assert ends(reading.estimate("availability")) == pytest.approx((0.9 - 1e-7, 0.9 + 1e-7), abs=1e-12)
    assert reading.estimate("length") == Estimate.exact(1)


def test_a_rare_events_variances():
    event = RareEvent("x", 2, 6, 10, {"cost": Impact(3, 20), "downtime": Impact(3, 20)}, {"cost": 5}, 50)
    assert (event.own_variance("cost"), event.own_variance("failures"), event.replications_needed) == (1.2, 0, 50)
    assert (event.unseen_variance("cost"), event.unseen_variance("downtime")) == pytest.approx((0.7, 1.02))
    assert (event.knock_on_variance("cost"), event.knock_on_variance("downtime")) == (1, 0)
    assert event.in_first(5) == RareEvent("x", 1, 3, 5, event.impacts, event.knock_on)
    lucky = RareEvent("x", 6, 2, 10, {"cost": Impact(3, 9)}, {"cost": 5}, 99)
    assert (lucky.own_variance("cost"), lucky.unseen_variance("cost"), lucky.knock_on_variance("cost")) == (0.54, 0, 0)
    assert (RareEvent("x", 3, None, 10).assumed_count, RareEvent("x", 3, None, 10).replications_needed) == (7, 100)


def steady(*events):
    """100 replications without spread, each 4 long, of which 3 are up."""
    columns = {"cost": 1000, "discounted_length": 4, "uptime": 3, "length": 4, "downtime": 1, "failures": 2}
    return ScenarioEstimates(moments_of(**{name: [value] * 100 for name, value in columns.items()}), rare_events=events)


def test_an_unseen_event_widens_each_metric_its_own_way():
    impacts = {"cost": Impact(300, 9e4), "uptime": Impact(-2, 4), "failures": Impact(1, 1)}
    reading = steady(RareEvent("x", 0, 4, 100, impacts, {"cost": 400, "failures": 2}))
    assert ends(reading.estimate("cost")) == pytest.approx((1000 - 8 * Z, 1000 + 10 * Z))
    assert ends(reading.estimate("cost_rate")) == pytest.approx((250 - 2 * Z, 250 + 2.5 * Z))
    assert ends(reading.estimate("availability")) == pytest.approx((0.75 - 0.01 * Z, 0.75))
    assert (reading.estimate("failures").se, reading.unseen_variance("cost")) == pytest.approx((20**0.5 / 100, 100))
    assert steady(RareEvent("x", 0, 4, 100, {"cost": Impact(0.5, 0.25)})).estimate("cost").low == 1000
    assert steady(RareEvent("x", 0, 4, 100, knock_on={"uptime": 1e3})).estimate("availability").high == 1


@pytest.mark.parametrize(
    ("seen", "expected", "widens"), [(99, 120, True), (100, 120, False), (120, 99, True), (101, 100, False)]
)
def test_a_hundred_events_need_no_allowance(seen, expected, widens):
    assert (steady(RareEvent("x", seen, expected, 100, {"cost": Impact(1, 2)})).estimate("cost").se > 0) == widens


@pytest.mark.parametrize(
    ("metric", "seen", "expected", "size", "named"),
    [
        ("cost", 0, 1, 501, True),
        ("cost", 0, 1, 499, False),
        ("cost", 29, 40, 500, True),
        ("cost", 30, 40, 500, False),
        ("cost", 40, 29, 500, True),
        ("cost_rate", 0, 1, 501, True),
        ("cost_rate", 0, 1, 499, False),
        ("availability", 0, 1, 0.501, True),
        ("availability", 0, 1, 0.499, False),
    ],
)
def test_an_event_is_named_if_it_is_few_and_matters(metric, seen, expected, size, named):
    event = RareEvent("x", seen, expected, 100, {"cost": Impact(size, size**2), "uptime": Impact(-size, size**2)})
    assert steady(event).undersampled(metric) == ([event] if named else [])


@pytest.mark.parametrize(("size", "named"), [(3600, True), (3500, False)])
def test_an_event_is_not_named_beside_a_far_greater_one(size, named):
    small, large = (RareEvent("x", 0, 1, 100, knock_on={"cost": each}) for each in (size, 1e4))
    assert steady(small, large).undersampled("cost") == ([large, small] if named else [large])


def test_curves_are_means_over_the_replications_that_still_run():
    running = np.array([[1.0, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]])
    failures = np.array([[0.0, 1, 0.1, 7], [0, 2, 0.1, 7], [0, 6, 0.1, 7]])
    values = {
        "failures": failures,
        "running": running,
        "up": running * [[1], [0], [1]],
        "survival": 1.0 * (failures < 2),
        "up_between": np.array([[0.9, 1, 0.5], [0.6, 0.3, 0], [0.3, 0, 0]]),
        "running_between": np.array([[1, 1, 0.5], [1, 0.5, 0], [0.4, 0, 0]]),
    }
    parts = [
        CurveSums.of(np.arange(4.0), {name: rows[part] for name, rows in values.items()})
        for part in (slice(1), slice(1, 3))
    ]
    sums = CurveSums.from_dict((parts[0] + parts[1]).to_dict())
    curves = sums.curves(has_downtime=True, has_majors=True)
    assert vars(curves.failures[1]) == pytest.approx(vars(estimates.non_negative(3, math.sqrt(7 / 3), 3)))
    assert (curves.failures[2].se, curves.replications) == (0, 3)
    assert ends(curves.availability[1]) == pytest.approx(tuple(stats.binomtest(1, 2).proportion_ci()))
    assert ends(curves.survival[1]) == pytest.approx(tuple(stats.binomtest(1, 3).proportion_ci()))
    np.testing.assert_equal(curves.to_dict()["availability"]["mean"], [2 / 3, 0.5, 1, math.nan])
    assert math.isnan(curves.availability[2].se)
    first, _, last = curves.availability_between
    # The residuals from 1.8/2.4 are 0.15, −0.15 and 0.
    assert (first.mean, first.se) == pytest.approx((0.75, math.sqrt(0.045 * 3 / 2) / 2.4))
    assert (last.mean, math.isnan(last.se)) == (1, True)
    stored = {key: value for key, value in parts[0].to_dict().items() if key != "between"}
    resumed = CurveSums.from_dict(stored) + parts[1]
    assert resumed.curves(has_downtime=True, has_majors=True).availability_between == ()
    certain = sums.curves(has_downtime=False, has_majors=False)
    assert (certain.availability[1], certain.survival[0]) == (Estimate.exact(0.5), Estimate.exact(1))


def test_the_trail_of_a_run_keeps_ever_longer_beginnings():
    block = moments_of(x=[1] * 10)
    total = sum([Sample("batch", block)] * 9, Sample("batch", block, convergence=(block,)))
    assert [moments.count for moments in total.convergence] == [10, 20, 30, 50, 70, 100]


def test_a_mean_over_few_jobs_has_their_degrees_of_freedom():
    def wait(*waits):
        idle = [0] * (1000 - len(waits))
        moments = moments_of(downtime_spare=[*waits, *idle], spare_demands=[1] * len(waits) + idle)
        return ScenarioEstimates(moments).estimate("spare_wait")

    assert (wait(3).mean, *ends(wait(3))) == (pytest.approx(3), 0, math.inf)
    assert ends(wait(30, 31)) == pytest.approx(stats.t.interval(0.95, 1, 30.5, 0.5), rel=1e-3)


def test_an_expectation_stays_within_what_is_possible():
    reading = ScenarioEstimates(
        moments_of(lost_share=[1, 1], exposure=[1, 1], first_exposure=[1.5, 1.7], cost=[-2, -1])
    )
    assert (reading.estimate("mission_success").mean, reading.estimate("mission_success").low) == (0, 0)
    assert (reading.estimate("cost").mean, reading.estimate("cost").low) == (0, 0)
