"""Intensities that are given as life distributions, checked against SciPy."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import pmsim
from pmsim.analytic.forms import exact_values
from pmsim.model.remarks import minimal_by_default
from pmsim.simulation.kernels.intensities import intensity_kernel
from tests.helpers import ENGINES, SIGMAS, assert_agrees, scenario, starts, totals

LIVES = [
    ({"kind": "weibull", "shape": 2.5, "scale": 9}, stats.weibull_min(2.5, scale=9)),
    ({"kind": "weibull", "shape": 2, "mean": 9}, stats.weibull_min(2, scale=18 / math.sqrt(math.pi))),
    ({"kind": "exponential", "mtbf": 8}, stats.expon(scale=8)),
    ({"kind": "exponential", "rate": 0.2}, stats.expon(scale=5)),
    ({"kind": "gompertz", "rate": 0.02, "growth": 0.25}, stats.gompertz(0.08, scale=4)),
    ({"kind": "gamma", "shape": 3, "mean": 9}, stats.gamma(3, scale=3)),
    ({"kind": "gamma", "shape": 0.7, "rate": 0.1}, stats.gamma(0.7, scale=10)),
    ({"kind": "normal", "mean": 6, "sd": 4}, stats.truncnorm(-1.5, np.inf, 6, 4)),
    ({"kind": "lognormal", "median": 7, "sigma": 0.6}, stats.lognorm(0.6, scale=7)),
    ({"kind": "lognormal", "mean": 8, "sd": 6}, stats.lognorm(math.sqrt(math.log(1.5625)), scale=6.4)),
]
IDS = ["-".join(life)[5:] + "-" + life["kind"] for life, _ in LIVES]


@pytest.mark.parametrize(("life", "theirs"), LIVES, ids=IDS)
def test_the_hazard_and_its_kernel_are_those_of_the_distribution(life, theirs):
    intensity = pmsim.Failure(intensity=life).intensity
    for form in (intensity, intensity_kernel(intensity)):
        for age in (0.3, 4.0, 19.0):
            assert form.at(age) == pytest.approx(theirs.pdf(age) / theirs.sf(age), rel=1e-7)
            assert form.hazard(age, 2.0) == pytest.approx(theirs.logsf(age) - theirs.logsf(age + 2), rel=1e-7)
            assert form.span(age, 0.7) == pytest.approx(theirs.isf(theirs.sf(age) * math.exp(-0.7)) - age, rel=1e-7)
        assert form.span(0.0, math.log(2)) == pytest.approx(theirs.median())
        assert form.at(0.0) == pytest.approx(theirs.pdf(0.0))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("life", "theirs"), LIVES, ids=IDS)
def test_a_units_life_has_the_distributions_mean(life, theirs, engine):
    lengths = totals(scenario(life, "cycle", major={"probability": 1}), engine, 2000)["length"]
    assert lengths.mean() == pytest.approx(theirs.mean(), abs=SIGMAS * theirs.std() / math.sqrt(2000))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_fixed_life(engine):
    life, repair = {"kind": "fixed", "life": 4}, {"effect": "perfect", "duration": 1}
    assert starts(scenario(life, 15, repair=repair), engine) == [4, 9, 14]
    in_time = scenario(life, 15, repair=repair, maintenance={"when": {"kind": "at_age", "age": 4}})
    assert (starts(in_time, engine, "pm"), starts(in_time, engine, "failure")) == ([4, 8, 12], [])
    with pytest.raises(pmsim.InputError, match=r"failure.repair.effect: is minimal"):
        scenario(life)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("life", "name", "failures"),
    [
        ({"kind": "exponential", "mtbf": 4}, "mtbf", lambda value: 12 / value),
        (
            {"kind": "lognormal", "median": 4, "sigma": 0.5},
            "median",
            lambda value: -stats.lognorm.logsf(12, 0.5, scale=value),
        ),
    ],
)
def test_a_prior_draws_the_named_parameter(engine, life, name, failures):
    case = scenario(life, 12, prior={name: {"kind": "empirical", "values": [2, 8]}})
    found = totals(case, engine, 400)["failures"]
    assert found.mean() == pytest.approx((failures(2) + failures(8)) / 2, abs=SIGMAS * stats.sem(found))


def test_closed_forms_and_paths_accept_a_life_distribution():
    case = scenario({"kind": "exponential", "mtbf": 8}, repair={"duration": {"kind": "exponential", "mean": 2}})
    assert exact_values(case).values["availability"] == pytest.approx(0.8 + 0.2 * 1.6 / 100, rel=1e-5)
    assert case.with_values({"failure.intensity.rate": 0.5}).failure.intensity.to_dict() == {
        "kind": "exponential",
        "rate": 0.5,
    }
    with pytest.raises(pmsim.InputError, match="needs exactly one of mean, median"):
        scenario({"kind": "lognormal", "sigma": 1})


def test_a_normal_duration_is_cut_off_at_zero():
    ours, theirs = pmsim.Normal(mean=2, sd=3), stats.truncnorm(-2 / 3, np.inf, 2, 3)
    shares = np.array([1e-6, 0.2, 0.5, 0.9, 1 - 1e-9])
    assert ours.quantile(shares) == pytest.approx(theirs.ppf(shares))
    assert (ours.average(), ours.variance(), ours.survival(4)) == pytest.approx((*theirs.stats(), theirs.sf(4)))
    assert pmsim.Normal(mean=2, sd=1).average() == pytest.approx(2 * 1.028, rel=1e-3)
    case = scenario(horizon="cycle", major={"probability": 1, "duration": ours})
    assert_agrees(pmsim.run(case)["downtime"], theirs.mean())


BEARING = {"kind": "weibull", "shape": 3, "mean": 2000}


def test_a_life_whose_repair_is_minimal_by_default_gets_notes():
    """Over ten mean lives the renewal function is 10 + (cv² − 1)/2, with cv² = Γ(5/3)/Γ(4/3)² − 1."""
    default, if_perfect = pmsim.run(scenario(BEARING, 20_000), replications=500).notes
    assert default.startswith("failure.repair: is minimal by default")
    renewals, half_width = map(float, re.search(r"perfect repair.* be ([\d.]+) ± ([\d.]+) fail", if_perfect).groups())
    assert abs(renewals - (9 + math.gamma(5 / 3) / math.gamma(4 / 3) ** 2 / 2)) < 4.5 / 1.96 * half_width < 0.5


@pytest.mark.parametrize(
    ("life", "tables", "noted"),
    [
        ({"kind": "hazard_of", "distribution": "fisk", "c": 3}, {}, True),
        (BEARING, {"major": {"probability": 0.5}}, True),
        (BEARING, {"major": {"probability": 1}}, False),
        (BEARING, {"repair": {"effect": "minimal"}}, False),
        (BEARING | {"shape": 1}, {}, False),
        ({"kind": "exponential", "mean": 5}, {}, False),
        ({"kind": "power_law", "shape": 3, "scale": 5}, {}, False),
    ],
)
def test_which_repairs_are_noted_even_after_a_change_and_a_save(life, tables, noted, tmp_path):
    pmsim.save(scenario(life, **tables).with_values({"run.horizon": 5}), tmp_path / "saved.toml")
    assert minimal_by_default(pmsim.load(tmp_path / "saved.toml")) == ["failure.repair"] * noted


@pytest.mark.parametrize(
    "life", [pmsim.Weibull(shape=2, scale=10), stats.weibull_min(2, scale=10), lambda age: age / 50, "age / 50"]
)
def test_a_distribution_or_a_function_of_age_may_stand_for_an_intensity(life):
    assert pmsim.Failure(intensity=life).intensity.cumulative(20) == pytest.approx(4)
