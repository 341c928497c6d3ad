"""The verdicts of `validate`, on samples of given numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from pmsim.results.rare_events import Impact, RareEvent
from pmsim.studies.validate.verdicts import Claim, judge_claim
from tests.helpers import scenario
from tests.studies.samples import RANDOM, sample_of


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
