"""Each intensity, effect and distribution, checked against an independent value or its own invariants."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import pmsim
from tests.helpers import scenario
from tests.strategies import intensities

WEIBULL = pmsim.PowerLaw(shape=2, scale=10)
ages, hazards = st.sampled_from([0.0, 0.3, 2.0, 11.0]), st.floats(1e-3, 20)


@given(intensities, ages, hazards, st.sampled_from([1.0, 2.5]), st.sampled_from([0.0, 0.2, -0.15]))
def test_span_inverts_the_integral_of_the_intensity(table, age, hazard, multiplier, addition):
    wear = pmsim.Wear(scenario(table).failure.intensity, age, multiplier, addition)
    span = wear.span(hazard)
    reach = span if span < math.inf else 300
    kinks = [kink for kink in (2 - age, 5 - age, *np.geomspace(1e-3, 1e4, 15)) if 0 < kink < reach]
    integral = integrate.quad(wear.intensity, 0, reach, points=kinks or None, limit=300, full_output=True)[0]
    assert wear.hazard(reach) == pytest.approx(integral, rel=1e-4, abs=1e-6)
    assert wear.hazard(reach) == pytest.approx(hazard, rel=1e-7) if span < math.inf else integral < hazard * 1.0001
    assert np.max(wear.span(np.array([hazard, hazard]))) == pytest.approx(span, rel=1e-8)


@given(intensities, ages, st.floats(0.01, 30))
def test_extremes_bound_the_intensity(table, start, width):
    intensity = scenario(table).failure.intensity
    low, high = intensity.extremes(start, start + width)
    rates = intensity.at(np.linspace(start, start + width, 200))
    assert low * (1 - 1e-9) <= rates.min() <= rates.max() <= high * (1 + 1e-9)


@pytest.mark.parametrize(
    ("effect", "expected"),
    [
        (pmsim.Minimal(), (8, 2, 0.1, 4)),
        (pmsim.Perfect(), (0, 1, 0, 0)),
        (pmsim.Kijima1(q=0.25), (5, 2, 0.1, 0)),
        (pmsim.Kijima2(q=0.25), (2, 2, 0.1, 0)),
        (pmsim.AgeReduction(amount=9), (0, 2, 0.1, 0)),
        (pmsim.AgeReduction(amount=[1, 3, 5]), (5, 2, 0.1, 0)),
        (pmsim.Scaled(factor=1.5, q=0.5), (4, 3, 0.1, 0)),
        (pmsim.MatchedHazard(q=0.25, factor=1.25), (4, 2.5, 0.1, 0)),
        (pmsim.AddedIntensity(slope=0.01), (0, 2, 0.2, 0)),
        (pmsim.IntensityReduction(rho=0.5), (8, 2, 0.1 - 0.21, 0)),
        (pmsim.BrownProschan(p=0.4), (0, 1, 0, 0)),
        (pmsim.BrownProschan(p=0.2), (8, 2, 0.1, 4)),
    ],
)
def test_effects(effect, expected):
    after = effect.apply(pmsim.Wear(WEIBULL, 8.0, 2.0, 0.1, uptime=4.0, since_new=20.0, count=1, chance=0.3))
    assert (after.age, after.multiplier, after.addition, after.uptime) == pytest.approx(expected)


def test_matched_hazard_on_a_bathtub_stays_on_the_rising_side():
    bathtub = pmsim.Sum(parts=[pmsim.PowerLaw(shape=0.5, scale=50), pmsim.PowerLaw(shape=3, scale=10)])
    after = pmsim.MatchedHazard(q=1, factor=1.3).apply(pmsim.Wear(bathtub, 9.0))
    assert after.intensity() == pytest.approx(bathtub.at(9.0))
    assert 6 < after.age < 9


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (pmsim.Exponential(mean=2), stats.expon(scale=2)),
        (pmsim.Lognormal(mean=2, sigma=0.5), stats.lognorm(0.5, scale=2 * math.exp(-0.125))),
        (pmsim.Lognormal(mean=2, sd=2), stats.lognorm(math.sqrt(math.log(2)), scale=math.sqrt(2))),
        (pmsim.Gamma(shape=3, rate=2), stats.gamma(3, scale=0.5)),
        (pmsim.Gamma(shape=3, mean=6), stats.gamma(3, scale=2)),
        (pmsim.Weibull(shape=2, mean=math.gamma(1.5)), stats.weibull_min(2)),
        (pmsim.Uniform(low=1, high=3), stats.uniform(1, 2)),
        (pmsim.Triangular(low=1, mode=2, high=5), stats.triang(0.25, 1, 4)),
        (pmsim.Empirical(values=[4, 1], weights=[1, 3]), stats.rv_discrete(values=([1, 4], [0.75, 0.25]))),
    ],
)
def test_distributions_match_scipy(ours, theirs):
    shares = np.array([0.01, 0.2, 0.6, 0.99])
    assert ours.quantile(shares) == pytest.approx(theirs.ppf(shares))
    assert [ours.stretched(3).quantile(share) for share in shares.tolist()] == pytest.approx(3 * theirs.ppf(shares))
    assert (ours.average(), ours.survival(1.5), ours.survival(2.5)) == pytest.approx(
        (theirs.mean(), *theirs.sf([1.5, 2.5]))
    )


def test_discrete_beta_puts_each_cells_mass_at_its_midpoint():
    values, chances = pmsim.DiscreteBeta(low=1, high=3, c=2, d=1, points=2).atoms()
    assert (values, chances) == (pytest.approx([1.5, 2.5]), pytest.approx([0.25, 0.75]))


@pytest.mark.parametrize(("interpolation", "expected"), [("linear", [0.1, 0.2, 0.3]), ("step", [0.1, 0.1, 0.3])])
def test_a_probability_table(interpolation, expected):
    table = pmsim.ProbabilityTable(ages=[2, 4], probabilities=[0.1, 0.3], interpolation=interpolation)
    assert [table.at(age) for age in (0.0, 3.0, 9.0)] == pytest.approx(expected)
