"""The search for a break-even, on differences that are given by a formula."""

import math
from dataclasses import dataclass

import pytest

from pmsim import Estimate
from pmsim.studies.evaluation.evaluator import Contrast
from pmsim.studies.stress.break_even import break_even
from pmsim.studies.stress.inputs import inputs_of
from tests.helpers import scenario

COST = "failure.repair.cost"


@dataclass
class Gap:
    """A stand-in evaluator for which the first policy is dearer by a function of the repair's cost."""

    gap: object
    se: float
    metrics: tuple = ("cost",)
    replications: int = 10**6
    calls: int = 0
    runs: int = 0

    def contrasts(self, pairs):
        self.calls, self.runs = self.calls + 1, self.runs + len(pairs)
        gaps = [Estimate(self.gap(first.value_at(COST)), self.se, 0, 0) for first, _ in pairs]
        return [{"cost": Contrast(gap, gap, gap, gap)} for gap in gaps]


def flip(evaluator, path=COST, case=None, screening=None):
    case = case or scenario(repair={"cost": 10})
    (uncertain,) = (each for each in inputs_of([case]) if each.path == path)
    return break_even(case, case, uncertain, evaluator, screening=screening)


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


def test_screening_spares_full_runs_but_the_break_even_rests_on_full_ones():
    """The screening runs are three times as noisy, and their zero is at 17.3 where the true one is at 17."""
    alone, full = Gap(lambda cost: 3 * (cost - 17), 0.1), Gap(lambda cost: 3 * (cost - 17), 0.1)
    screened = flip(full, screening=Gap(lambda cost: 3 * (cost - 17.3), 0.3)).value
    assert (screened.mean, screened.se) == pytest.approx((flip(alone).value.mean, 0.1 / 3), rel=0.01)
    assert screened.mean == pytest.approx(17)
    assert full.runs < alone.runs / 2
