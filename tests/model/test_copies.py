"""A copy with changed fields uses those fields, whatever its original had cached."""

import math

import pytest

import pmsim
from pmsim.model.failure.lifetimes import LognormalLife, WeibullLife
from tests.helpers import assert_agrees, part, plant


@pytest.mark.parametrize(
    ("original", "update", "ask", "expected"),
    [
        (pmsim.PowerLaw(shape=2, scale=10), {"scale": 5}, lambda each: each.cumulative(10.0), 4),
        (WeibullLife(shape=2, scale=10), {"scale": 5}, lambda each: each.cumulative(10.0), 4),
        (LognormalLife(median=3, sigma=1), {"median": 7}, lambda each: each.cumulative(7.0), math.log(2)),
        (pmsim.Piecewise(times=[1], rates=[1, 2]), {"rates": (3, 4)}, lambda each: each.cumulative(2.0), 7),
        (pmsim.Lognormal(mean=2, sigma=1), {"mean": 4}, lambda each: each.quantile(0.5), 4 * math.exp(-0.5)),
    ],
)
@pytest.mark.parametrize("deep", [False, True])
def test_a_copy_of_an_intensity_or_a_distribution(original, update, ask, expected, deep):
    before = ask(original)
    assert ask(original.model_copy(update=update, deep=deep)) == pytest.approx(expected)
    assert ask(original) == before


def test_a_copy_of_a_plant():
    original = plant([part("pump", {"kind": "constant", "rate": 0.1})], horizon=10)
    assert_agrees(pmsim.run(original, replications=1000)["failures"], 1)
    longer = original.model_copy(update={"run": original.run.model_copy(update={"horizon": 50.0})})
    assert_agrees(pmsim.run(longer, replications=1000)["failures"], 5)
