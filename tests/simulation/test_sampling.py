"""Failure times have the right law for every intensity, by both samplers."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import pmsim
from tests.helpers import ENGINES, SIGMAS, assert_agrees, every, scenario

BATHTUB = [{"kind": "power_law", "shape": 0.4, "scale": 3}, {"kind": "power_law", "shape": 4, "scale": 7}]
LAWS = [
    ({"kind": "power_law", "shape": 2.5, "rate": 0.2}, lambda t: (t / 5) ** 2.5),
    ({"kind": "power_law", "shape": 0.3, "coefficient": 2}, lambda t: 2 * t**0.3),
    ({"kind": "constant", "rate": 0.4}, lambda t: 0.4 * t),
    ({"kind": "linear", "intercept": 1, "slope": -0.2}, lambda t: min(t, 5) - 0.1 * min(t, 5) ** 2),
    ({"kind": "log_linear", "intercept": 0.5, "slope": -0.7}, lambda t: math.exp(0.5) * -math.expm1(-0.7 * t) / 0.7),
    (
        {"kind": "piecewise", "times": [2, 4.99, 5, 8], "rates": [0.01, 0, 300, 0.5, 0]},
        lambda t: np.interp(t, [0, 2, 4.99, 5, 8], [0, 0.02, 0.02, 3.02, 4.52]),
    ),
    ({"kind": "sum", "parts": BATHTUB}, lambda t: (t / 3) ** 0.4 + (t / 7) ** 4),
    (
        {"kind": "hazard_of", "distribution": "lognorm", "s": 0.8, "scale": 2},
        lambda t: -stats.lognorm.logsf(t, 0.8, scale=2),
    ),
]


@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
@pytest.mark.parametrize(("intensity", "cumulative"), LAWS)
def test_counts_in_every_interval(intensity, cumulative, sampler):
    count = 4000
    curves = pmsim.run(scenario(intensity, 10, sampler=sampler), replications=count).curves
    seen = np.diff([point.mean for point in curves.failures][::5])
    expected = np.diff([cumulative(time) for time in curves.times[::5]])
    assert (abs(seen - expected) <= SIGMAS * np.sqrt(expected / count) + 1e-9).all()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
def test_an_intensity_with_a_finite_total_stops_failing(engine, sampler):
    case = scenario(
        {"kind": "log_linear", "intercept": 0, "slope": -0.5}, 1e9, sampler=sampler, repair={"duration": 0.1}
    )
    assert_agrees(pmsim.run(case, engine=engine, replications=500)["failures"], 2)


@pytest.mark.parametrize(
    ("intensity", "age", "horizon", "expected"),
    [
        ({"kind": "power_law", "shape": 2, "scale": 1}, 1e15, 5e-15, 10),
        ({"kind": "hazard_of", "distribution": "weibull_min", "c": 2}, 100, 0.02, 4.0004),
        ({"kind": "hazard_of", "distribution": "gamma", "a": 2}, 2000, 4, 4 - math.log(2005 / 2001)),
    ],
)
def test_a_very_old_unit(intensity, age, horizon, expected):
    case = scenario(intensity, horizon, repair={"effect": {"kind": "kijima2", "q": 1}}, fleet={"initial_age": age})
    # Where SciPy's survival function underflows, each failure takes a quadrature.
    count = 60 if intensity.get("distribution") == "weibull_min" else 400
    assert_agrees(pmsim.run(case, replications=count)["failures"], expected)


def test_a_very_small_shape_loses_no_failures_to_the_calendars_rounding():
    case = scenario(
        {"kind": "power_law", "shape": 0.05, "scale": 1},
        1e4,
        repair={"duration": 1e-30},
        maintenance=[{"when": every(1e3)}],
    )
    assert_agrees(pmsim.run(case, replications=20_000)["failures"], 10 * 1e3**0.05)


@pytest.mark.parametrize("sampler", ["inversion", "thinning"])
def test_a_reduced_intensity_never_goes_below_zero(sampler):
    """After the PM at 1, a bathtub curve less its own value there is zero until the curve has climbed back."""

    def rate(t):
        return 0.4 / 3 * (t / 3) ** -0.6 + 4 / 7 * (t / 7) ** 3

    pm = {"when": {"kind": "at_times", "times": [1]}, "effect": {"kind": "intensity_reduction", "rho": 1}}
    case = scenario({"kind": "sum", "parts": BATHTUB}, 9, sampler=sampler, maintenance=[pm])
    later = integrate.quad(lambda t: max(rate(t) - rate(1), 0), 1, 9, limit=200)[0]
    assert_agrees(pmsim.run(case, replications=5000, curves=False)["failures"], (1 / 3) ** 0.4 + 7.0**-4 + later)


def test_brown_proschan_is_a_renewal_process_of_stretched_lives():
    """With constant p, the time to a perfect repair has the hazard p·λ, and holds 1/p failures."""
    case = scenario(horizon=4000, repair={"effect": {"kind": "brown_proschan", "p": 0.25}})
    life, cv2 = 20 * math.gamma(1.5), 4 / math.pi - 1
    # Each failure is perfect with chance p, so by Wald's identity there are 1/p failures to each renewal.
    expected = 4 * (4000 / life + (cv2 - 1) / 2)
    assert_agrees(pmsim.run(case, replications=2000)["failures"], expected)


def test_a_prior_is_drawn_once_and_shared_by_the_units():
    prior = {"rate": {"kind": "empirical", "values": [1e-9, 50]}}
    case = scenario(
        {"kind": "constant", "rate": 1},
        1,
        prior=prior,
        major={"probability": 1, "then": "end", "cost": 1},
        fleet={"units": 5},
    )
    result = pmsim.run(case, replications=4000)
    assert_agrees(result["major_failures"], 2.5)
    assert (result.cost_quantiles[0.25].mean, result.cost_quantiles[0.75].mean) == (0, 5)
