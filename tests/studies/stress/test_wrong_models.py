"""What each wrong model of a stress test changes in a scenario."""

import math

import pytest

import pmsim
from pmsim.model.distributions import average
from pmsim.studies.stress.wrong_models import WRONG_MODELS
from tests.helpers import assert_agrees, every, scenario


def test_wrong_models_change_only_what_they_say():
    case = pmsim.example("leased_equipment")
    heavier = case.with_values(WRONG_MODELS["heavier-tailed repair times"](case)).failure.repair.duration
    assert (average(heavier), heavier.quantile(0.999) > 2 * case.failure.repair.duration.quantile(0.999)) == (10, True)
    transformer = pmsim.example("transformer")
    other = transformer.with_values(WRONG_MODELS["another hazard shape"](transformer)).failure.intensity
    assert (other.kind, other.cumulative(6250.0)) == (
        "log_linear",
        pytest.approx(transformer.failure.intensity.cumulative(6250.0)),
    )
    skipped = transformer.with_values(WRONG_MODELS["one PM in ten skipped"](transformer))
    assert_agrees(pmsim.run(skipped, replications=20_000)["maintenances"], 0.9 * 15)


@pytest.mark.parametrize(
    ("effect", "weaker"),
    [
        ("perfect", pmsim.Kijima2(q=0.25)),
        ({"kind": "kijima1", "q": 0.5}, pmsim.Kijima1(q=0.625)),
        ({"kind": "age_reduction", "amount": 8}, pmsim.AgeReduction(amount=6)),
        ({"kind": "age_reduction", "amount": [8, 4]}, pmsim.AgeReduction(amount=[6, 3])),
        ({"kind": "added_intensity", "slope": 3}, pmsim.AddedIntensity(slope=4)),
        ({"kind": "brown_proschan", "p": 0.5}, pmsim.BrownProschan(p=0.375)),
        ({"kind": "intensity_reduction", "rho": 1}, pmsim.IntensityReduction(rho=0.75)),
    ],
)
def test_a_weaker_pm_removes_a_quarter_less(effect, weaker):
    case = scenario(maintenance=[{"when": every(5), "effect": effect}])
    assert WRONG_MODELS["PM a quarter less effective"](case) == {"maintenance.pm.effect": weaker}


@pytest.mark.parametrize(
    ("when", "effect", "mean"),
    [
        (every(10), "perfect", 3),
        ({"kind": "at_times", "times": [1, 2, 15]}, "perfect", 2),
        ({"kind": "at_age", "age": 20}, "perfect", 5),
        ({"kind": "at_age", "age": 20}, {"kind": "kijima2", "q": 0.5}, None),
    ],
)
def test_a_late_pm_is_later_by_a_fifth_of_its_spacing(when, effect, mean):
    case = scenario(maintenance=[{"when": when, "effect": effect, "late": 1}])
    changes = WRONG_MODELS["PM late by a fifth of its interval"](case)
    assert changes == ({"maintenance.pm.late": pmsim.Exponential(mean=mean)} if mean else {})


def test_the_other_wrong_models():
    wild = scenario(repair={"duration": {"kind": "lognormal", "mean": 2, "sigma": 2}}, fleet={"units": 3, "crews": 2})
    assert WRONG_MODELS["heavier-tailed repair times"](wild)["failure.repair.duration"].sigma == pytest.approx(3)
    assert [WRONG_MODELS["a crew fewer"](wild.with_values({"fleet.crews": n})) for n in (2, 1)] == [
        {"fleet.crews": 1},
        {},
    ]
    for intensity, shape in (
        ({"kind": "constant", "rate": 2}, 1.5),
        ({"kind": "log_linear", "intercept": 0, "slope": 0.2}, math.log2(math.e + 1)),
    ):
        case = scenario(intensity, 10)
        other = WRONG_MODELS["another hazard shape"](case)["failure.intensity"]
        assert (other.shape, other.cumulative(10.0)) == pytest.approx((shape, case.failure.intensity.cumulative(10.0)))
    other = WRONG_MODELS["another hazard shape"](scenario(horizon=20))["failure.intensity"]
    assert (other.cumulative(10.0), other.cumulative(20.0)) == pytest.approx((1, 4))


@pytest.mark.parametrize("name", ["park_jun", "tsai_warranty"])
def test_no_pm_is_said_to_be_skipped_where_their_number_is_fixed(name):
    assert WRONG_MODELS["one PM in ten skipped"](pmsim.example(name)) == {}
