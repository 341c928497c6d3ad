"""Each compiled kernel gives what its class in the model does. The triggers' kernels are held by whole histories."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.model.numerics.polynomials import Approximation
from pmsim.simulation.kernels.distributions import amount_kernel
from pmsim.simulation.kernels.effects import effect_kernel
from pmsim.simulation.kernels.intensities import intensity_kernel
from pmsim.simulation.kernels.interpolation import InterpolationTable
from pmsim.simulation.kernels.severity import Severity
from pmsim.simulation.kernels.wear import Wear
from tests.strategies import distributions, effects, quick_intensities

intensities = quick_intensities.map(lambda table: pmsim.Failure(intensity=table).intensity)
ages = st.one_of(st.sampled_from([0.0, 2.0, 5.0]), st.floats(1e-3, 40))
spans = st.floats(1e-3, 10)
levels = st.floats(0.011, 3).map(lambda level: level * 1.000001)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-10)


@settings(max_examples=300)
@given(intensities, ages, spans, levels)
def test_intensities(intensity, age, span, level):
    kernel = intensity_kernel(intensity)
    assert kernel.at(age) == close(intensity.at(age))
    assert kernel.hazard(age, span) == close(intensity.hazard(age, span))
    assert kernel.span(age, level) == close(intensity.span(age, level))
    assert kernel.extremes(age, age + span) == close(intensity.extremes(age, age + span))
    assert kernel.age_with(level, age) == close(intensity.age_with(level, age))
    for upward in (True, False):
        assert kernel.crossing(age, level, upward) == close(intensity.crossing(age, level, upward=upward))


@pytest.mark.parametrize("shape", [0.7, 2, 2.3])
def test_a_very_old_unit_keeps_its_digits(shape):
    intensity = pmsim.PowerLaw(shape=shape, scale=3)
    kernel, rate = intensity_kernel(intensity), intensity.at(1e15)
    assert kernel.span(1e15, 1.0) == pytest.approx(1 / rate, rel=1e-9)
    assert kernel.hazard(1e15, 1 / rate) == pytest.approx(1, rel=1e-9)


@st.composite
def wears(draw):
    age = draw(ages)
    fields = {"age": age, "multiplier": draw(st.sampled_from([1.0, 1.3])), "uptime": age * draw(st.floats(0, 1))}
    fields |= {"addition": draw(st.sampled_from([0.0, 0.2, -0.25])), "since_new": draw(ages)}
    fields |= {"count": draw(st.integers(0, 3)), "chance": draw(st.floats(0, 1))}
    wear = pmsim.Wear(draw(intensities), **fields)
    kernel = Wear(intensity_kernel(wear.baseline))
    for name, value in fields.items():
        setattr(kernel, name, value)
    return wear, kernel


@settings(max_examples=200)
@given(wears(), spans, levels)
def test_wear(pair, span, level):
    wear, kernel = pair
    assert kernel.intensity(span) == close(wear.intensity(span))
    assert kernel.hazard(span) == close(wear.hazard(span))
    assert kernel.span(level) == close(wear.span(level))
    assert kernel.extremes(0.0, span) == close(wear.extremes(0.0, span))
    assert kernel.time_to_intensity(level) == close(wear.time_to_intensity(level))


@settings(max_examples=300)
@given(wears(), effects)
def test_effects(pair, table):
    wear, kernel = pair
    effect = pmsim.Repair(effect=table).effect
    effect_kernel(effect, "failure.repair").apply(kernel)
    after = effect.apply(wear)
    for name in ("age", "multiplier", "addition", "uptime"):
        assert getattr(kernel, name) == close(getattr(after, name)), name


EXTREME = [
    {"kind": "lognormal", "mean": 5, "sigma": 10},
    {"kind": "lognormal", "mean": 5, "sd": 0.01},
    {"kind": "gamma", "shape": 0.01, "mean": 3},
    {"kind": "gamma", "shape": 4000, "scale": 3},
    {"kind": "discrete_beta", "low": 1, "high": 2, "c": 2, "d": 3, "points": 7},
]


@settings(max_examples=60)
@given(distributions | st.sampled_from(EXTREME), st.integers(0, 2**32))
def test_amounts(table, seed):
    distribution = pmsim.Repair(duration=table).duration
    tails = 2.0 ** -np.arange(2, 53)
    shares = np.concatenate([np.random.default_rng(seed).random(300), tails, 1 - tails])
    kernel = amount_kernel(distribution)
    found = [kernel.quantile(share) for share in shares.tolist()]
    np.testing.assert_allclose(found, distribution.quantile(shares), rtol=1e-11, atol=1e-300)


@given(ages, st.sampled_from(["linear", "step"]))
def test_severity(age, interpolation):
    table = {"ages": [2, 5, 20], "probabilities": [0.1, 0.7, 0.4], "interpolation": interpolation}
    major = pmsim.Major(probability=table)
    assert Severity(major.probability).at(age) == close(major.probability_at(age))


LIVES = [
    ("lognorm", {"s": 0.7, "scale": 7}),
    ("weibull_min", {"c": 0.6, "scale": 7000, "loc": 500}),
    ("norm", {"loc": 1000, "scale": 15}),
    ("norm", {"loc": 3, "scale": 4}),
    ("gamma", {"a": 3, "scale": 1e-4}),
    ("gompertz", {"c": 0.01, "scale": 5}),
    ("uniform", {"loc": 2, "scale": 6}),
    ("triang", {"c": 0.3, "scale": 10}),
]


@pytest.mark.parametrize(("name", "parameters"), LIVES)
def test_the_tables_of_a_scipy_hazard_keep_their_error_and_spare_scipy(name, parameters, monkeypatch):
    intensity = pmsim.HazardOf(distribution=name, parameters=parameters)
    kernel, hazards = intensity_kernel(intensity), -np.log(np.random.default_rng(1).random(2000))
    lives = intensity.span(0.0, hazards)

    def ask():
        found = [
            (kernel.span(0.0, h), kernel.hazard(0.0, t), kernel.at(t)) for h, t in zip(hazards, lives, strict=True)
        ]
        return np.array(found).T

    np.testing.assert_allclose(ask(), [lives, intensity.cumulative(lives), intensity.at(lives)], rtol=1e-11, atol=2e-15)
    age = float(np.median(lives))
    for hazard in (0.3, 20.0):
        assert kernel.span(age, hazard) == close(intensity.span(age, hazard))
    assert kernel.extremes(0.0, 1.1 * age) == close(intensity.extremes(0.0, 1.1 * age))
    calls, call = [], pmsim.HazardOf._call
    monkeypatch.setattr(pmsim.HazardOf, "_call", lambda *arguments: calls.append(1) or call(*arguments))
    ask()
    assert len(calls) < 60


def test_a_table_gives_up_only_at_a_kink_and_does_not_depend_on_the_order_of_questions():
    def table():
        return InterpolationTable(Approximation(lambda x: np.exp(abs(x - 0.3))), 0.0, 1.0, 2)

    points, first, second = [0.9, 0.3001, 0.29999, 0.0], table(), table()
    found = [first.at(x) for x in points]
    assert found == [second.at(x) for x in reversed(points)][::-1]
    assert found == pytest.approx([math.exp(abs(x - 0.3)) for x in points], rel=1e-11)
    assert all(math.isnan(first.at(x)) for x in (0.3, -0.1, 1.0))


def test_a_table_of_a_noisy_function_stops_growing():
    fits = []
    table = InterpolationTable(Approximation(lambda x: fits.append(1) or 1 + 1e-6 * np.sin(1e12 * x)), 0.0, 1.0, 1)
    assert all(math.isnan(table.at(x)) for x in np.random.default_rng(1).random(3000))
    assert len(fits) == 1 + 64
