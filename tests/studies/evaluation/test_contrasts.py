"""The statistics behind the studies' findings, on samples made by hand."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from pmsim import Estimate
from pmsim.results.histogram import Histogram
from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.results.sample import Sample
from pmsim.studies.evaluation.evaluator import Contrast, contrast
from pmsim.studies.repair_time.study import _limit, _reach
from pmsim.studies.stress.break_even import break_even
from pmsim.studies.stress.conclusions import share_of
from pmsim.studies.stress.inputs import inputs_at, inputs_of
from pmsim.studies.stress.uncertainty import _SampledCases, _variance_shares
from pmsim.studies.validate.verdicts import Claim, judge_claim
from tests.helpers import scenario

COST = "failure.repair.cost"
RANDOM = np.random.default_rng(1).uniform(1, 3, (2, 400))


def sample_of(*costs, rare_events=(), **others):
    columns = {f"{position}/cost": np.array(values, dtype=float) for position, values in enumerate(costs)}
    columns |= {f"0/{name}": np.array(values, dtype=float) for name, values in others.items()}
    return Sample(
        "batch",
        Moments.of(columns),
        tuple(Histogram.of(np.array(each, dtype=float)) for each in costs),
        rare_events=rare_events,
    )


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


def verdict(metric, value, sample, tolerance=0.05, units=1):
    return judge_claim(Claim(metric, value, "test", 0), scenario(fleet={"units": units}), sample, 1, 0.001, tolerance)


ALARM, REACH = stats.t.isf(0.001, 99), stats.t.isf(0.001, 99) + stats.t.isf(0.1, 99)
NONE = [0] * 100


@pytest.mark.parametrize(("share", "word"), [(0.99, "inconclusive"), (1.01, "differs")])
def test_a_count_that_was_never_seen_differs_once_enough_were_due(share, word):
    """If m events are due, none is √m errors short."""
    check = verdict("failures", share * ALARM**2 / 100, sample_of(NONE, failures=NONE))
    assert (check.verdict, check.z) == (word, -math.inf)
    assert check.detectable == pytest.approx(REACH**2 / 100 / check.exact)
    lost = sample_of(NONE, lost_share=NONE)
    assert (verdict("mission_success", 1 - share * ALARM**2 / 400, lost, units=4).verdict == "differs") == (
        word == "differs"
    )


@pytest.mark.parametrize(("share", "differs"), [(0.99, False), (1.01, True)])
def test_a_rare_event_and_its_knock_on_set_how_far_a_claim_may_be(share, differs):
    event = RareEvent("x", 1, 1, 100, {"cost": Impact(3, 9)}, {"cost": 5})
    sample = sample_of([10] * 100, rare_events=((event,),), discounted_length=[2] * 100)
    assert (verdict("cost_rate", 5 + share * ALARM**2 * 4 / 100, sample).verdict == "differs") == differs


def test_a_value_without_spread():
    sample = sample_of([10] * 100, maintenances=[3] * 100, stockouts=NONE, spare_demands=[1] * 100)
    assert [
        (check.verdict, check.z, check.detectable)
        for check in (verdict("maintenances", 3, sample), verdict("cost", 9, sample))
    ] == [
        ("agrees", 0, 0),
        ("differs", math.inf, 0),
    ]
    assert verdict("cost", 0, sample_of(NONE)).verdict == "agrees"
    assert verdict("cost", 0, sample_of(RANDOM[0])).detectable == math.inf
    assert [verdict("cost", 9, sample_of([10] * count)).verdict for count in (9, 10)] == ["inconclusive", "differs"]


def test_a_check_agrees_once_it_has_the_replications_that_it_needs():
    counts = np.round(RANDOM[0][:100])
    check = verdict("failures", 2, sample_of(NONE, failures=counts), tolerance=0.1)
    assert check.replications_needed == math.ceil(REACH**2 * (counts.var(ddof=1) + 0.2) / 0.2**2)
    smallest = 2 * check.detectable
    assert smallest == pytest.approx(REACH * math.sqrt(check.se**2 + smallest / 100))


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


@dataclass
class Gap:
    """A stand-in evaluator for which the first policy is dearer by a function of the repair's cost."""

    gap: object
    se: float
    metrics: tuple = ("cost",)
    replications: int = 10**6
    calls: int = 0

    def contrasts(self, pairs):
        self.calls += 1
        gaps = [Estimate(self.gap(first.value_at(COST)), self.se, 0, 0) for first, _ in pairs]
        return [{"cost": Contrast(gap, gap, gap, gap)} for gap in gaps]


def flip(evaluator, path=COST, case=None):
    case = case or scenario(repair={"cost": 10})
    (uncertain,) = (each for each in inputs_of([case]) if each.path == path)
    return break_even(case, case, uncertain, evaluator)


def test_the_break_even_nearest_the_assumed_value():
    assert flip(Gap(lambda cost: (cost - 4) * (cost - 11.3), 0)).value.mean == pytest.approx(11.3, rel=1e-7)
    assert flip(Gap(lambda cost: math.log(cost / 27), 0)).value.mean == pytest.approx(27, rel=1e-7)


def test_a_break_evens_error_is_the_noise_over_the_slope():
    quiet, loud = Gap(lambda cost: 3 * (cost - 17), 1e-9), Gap(lambda cost: 3 * (cost - 17), 30)
    assert [(flip(evaluator).value.mean, flip(evaluator).value.se) for evaluator in (quiet, loud)] == [
        pytest.approx((17, 1e-9 / 3)),
        pytest.approx((17, 10)),
    ]
    # One call finds the bracket. Then noise allows at most four steps, and loud noise none.
    assert quiet.calls <= 2 * 5
    assert loud.calls == 2 * 1


@pytest.mark.parametrize(
    ("key", "intensity", "table", "searched"),
    [
        ("intercept", {"kind": "log_linear", "intercept": 0, "slope": 1}, {}, (-math.log(4), math.log(4))),
        ("slope", {"kind": "log_linear", "intercept": 0, "slope": -1}, {}, (-1.8, -0.2)),
        ("slope", {"kind": "log_linear", "intercept": 0, "slope": -0.01}, {}, (-0.018, -0.002)),
        ("rate", {"kind": "constant", "rate": 2}, {"inputs": {"failure.intensity.rate": [0, 3]}}, (0, 6)),
        ("rate", {"kind": "constant", "rate": 2}, {"inputs": {"failure.intensity.rate": [0.1, 30]}}, (0.1, 30)),
    ],
)
def test_how_far_the_search_for_a_break_even_goes(key, intensity, table, searched):
    result = flip(Gap(lambda _: 1, 0), f"failure.intensity.{key}", scenario(intensity, stress=table))
    assert (result.value, result.searched) == (None, pytest.approx(searched))


def test_the_ranges_of_inputs():
    joint = {
        "paths": [COST, "failure.major.probability"],
        "scales": ["linear", "share"],
        "covariance": [[4, 0], [0, 1]],
    }
    table = {"joint": joint, "inputs": {"failure.repair.delay": {"kind": "exponential", "mean": 2}}}
    case = scenario(
        {"kind": "log_linear", "intercept": -3, "slope": 1},
        repair={"cost": 10, "effect": {"kind": "kijima2", "q": 0.9}, "penalty": {"limit": 1, "cost": 5}},
        major={"probability": 0.5},
        fleet={"spares": {"stock": 1, "lead_time": 20}},
        stress=table,
    )
    inputs, reach = inputs_of([case]), 2 * stats.norm.ppf(0.95)
    assert {each.path: (each.low, each.high) for each in inputs} == {
        "failure.intensity.intercept": pytest.approx((-3 + math.log(0.8), -3 + math.log(1.2))),
        "failure.intensity.slope": (0.8, 1.2),
        COST: pytest.approx((10 - reach, 10 + reach)),
        "failure.repair.penalty.cost": (4, 6),
        "failure.repair.effect.q": (0.72, 1),
        "failure.major.probability": (0, 1),
        "fleet.spares.lead_time": (16, 24),
        "failure.repair.delay": pytest.approx((-2 * math.log(0.95), -2 * math.log(0.05))),
    }
    values = {each.path: level for each, level in inputs_at(inputs, case.stress.joints, [0.95] * 8).items()}
    assert (values[COST], values["fleet.spares.lead_time"]) == pytest.approx((10 + reach, 23.6))
    assert "failure.major.probability" not in [each.path for each in inputs_of([scenario(major={"probability": 1})])]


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


@pytest.mark.parametrize(("share", "differs"), [(0.99, False), (1.01, True)])
def test_a_wait_that_was_never_seen_could_fill_a_replication(share, differs):
    sample = sample_of(NONE, length=[5] * 100, downtime_crew=NONE, system_uptime=[5] * 100, downtime=NONE)
    wait = verdict("downtime_crew", share * ALARM**2 * 15 / 100, sample, units=3)
    system = verdict("system_availability", 1 - share * ALARM**2 / 100, sample, units=3)
    assert (wait.verdict == "differs", system.verdict == "differs") == (differs, differs)


@pytest.mark.parametrize(("mean", "thin"), [(9.9, True), (10.1, False)])
def test_a_time_that_is_ten_errors_from_zero_is_not_rare(mean, thin):
    waits = mean + math.sqrt(99) * np.resize([1, -1], 100)
    check = verdict("downtime_crew", 15, sample_of(NONE, length=[99] * 100, downtime_crew=waits))
    assert (check.se, check.verdict) == (pytest.approx(1), "inconclusive" if thin else "differs")


@pytest.mark.parametrize(("noise", "slope"), [(132, 38), (134, 52)])
def test_the_slope_is_that_of_the_last_bracket_which_rises_by_four_errors(noise, slope):
    """c² − 400 rises by 1,456 from 12 to 40, by 532 from 12 to their middle, 26, and by less after that."""
    assert flip(Gap(lambda cost: cost**2 - 400, noise)).value.se == pytest.approx(noise / slope)


@pytest.mark.parametrize(("noise", "calls"), [(20, 2), (22, 1)])
def test_the_search_for_a_break_even_stops_once_its_bracket_is_within_four_errors(noise, calls):
    """The first bracket, from 12 to 40, rises by 84."""
    evaluator = Gap(lambda cost: 3 * (cost - 17), noise)
    flip(evaluator)
    assert evaluator.calls == calls
