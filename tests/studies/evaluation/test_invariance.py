"""A study's answer is the same in any unit of time, and for any equivalent form of a scenario."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.studies.evaluation.standard_form import same, standard_forms
from tests.helpers import every, scenario

INTERVAL = "maintenance.pm.when.interval"
UNITS = st.sampled_from([1000, 1 / 24, 8760, 1e-3])
"""How many of the old units make one of the new."""


def intensity_in(unit, family):
    """The intensity, and its prior, in a unit of time."""
    scale = 10 / unit
    match family:
        case "scale":
            return {"kind": "power_law", "shape": 2.5, "scale": scale}, None
        case "coefficient":
            return {"kind": "power_law", "shape": 2.5, "coefficient": scale**-2.5}, None
        case "prior":
            prior = {"coefficient": {"kind": "gamma", "shape": 20, "mean": scale**-2}}
            return {"kind": "power_law", "shape": 2, "coefficient": scale**-2}, prior
        case "log_linear":
            return {"kind": "log_linear", "intercept": math.log(1e-3 * unit), "slope": 0.6 * unit}, None


def case_in(unit, family, horizon=40, duration=0.2):
    intensity, prior = intensity_in(unit, family)
    return scenario(
        intensity,
        horizon / unit,
        prior=prior,
        repair={"cost": 5, "duration": duration / unit},
        maintenance=[{"when": every(8 / unit), "cost": 1}],
        costs={"downtime_rate": 2 * unit},
        stress={"samples": 32},
    )


def stress_answer(scenarios):
    result = pmsim.stress(scenarios, replications=60, regret=False)
    cases = [*(case for pair in result.tornado for case in pair), *result.wrong_models]
    figures = {f"{place} {case.name}": case.objective.mean for place, case in enumerate(cases)}
    for place, outlook in enumerate(result.uncertainty.outlooks.values()):
        figures |= {f"{place} {level}": estimate.mean for level, estimate in outlook.quantiles.items()}
        figures |= {f"{place} best": outlook.best_share.mean, f"{place} over": outlook.expected_over_budget.mean}
    return figures


@pytest.mark.parametrize("family", ["scale", "coefficient", "prior", "log_linear"])
@settings(max_examples=2)
@given(unit=UNITS)
def test_stress_in_another_unit(family, unit):
    answers = []
    for each in (1, unit):
        first = case_in(each, family)
        alternative = first.with_values({INTERVAL: 5 / each, "name": "alternative"})
        if family == "log_linear":
            alternative = alternative.with_values({"failure.intensity.intercept": math.log(2e-3 * each)})
        answers.append(stress_answer([first, alternative]))
    assert answers[1] == pytest.approx(answers[0], rel=1e-6)


@settings(max_examples=3)
@given(UNITS, st.sampled_from([0, 0.2]))
def test_optimize_and_repair_time_in_another_unit(unit, duration):
    def answer(each):
        case = case_in(each, "scale", duration=duration)
        best = pmsim.optimize(case, {INTERVAL: (2 / each, 20 / each)}, replications=200)
        limit = pmsim.repair_time(case, replications=200).limits["cost"].value
        return best.best[INTERVAL] * each, best.objective.mean, limit * each

    assert answer(unit) == pytest.approx(answer(1), rel=2e-5)


INTENSITIES = [
    {"kind": "power_law", "shape": 2, "scale": 10},
    {"kind": "power_law", "shape": 2, "rate": 0.1},
    {"kind": "power_law", "shape": 2, "coefficient": 0.01},
    {"kind": "linear", "slope": 0.02},
    {"kind": "hazard_of", "distribution": "weibull_min", "c": 2, "scale": 10},
    {"kind": "sum", "parts": [{"kind": "power_law", "shape": 2, "rate": 0.1}]},
]
PERFECT = [
    "perfect",
    {"kind": "kijima1", "q": 0},
    {"kind": "kijima2", "q": 0},
    {"kind": "scaled", "factor": 1},
    {"kind": "brown_proschan", "p": 1},
]
MINIMAL = ["minimal", {"kind": "brown_proschan", "p": 0}]
FORMS = st.tuples(*map(st.sampled_from, (INTENSITIES, PERFECT, MINIMAL, [5, {"fixed": 5}], [False, True])))


def rewritten(interval, intensity, perfect, minimal, cost, as_list):
    mode = {"intensity": intensity, "repair": {"cost": cost, "effect": minimal}}
    tasks = [{"when": every(interval), "effect": perfect, "cost": 1}]
    failure = [{"name": "wear", **mode}] if as_list else mode
    return scenario(horizon=40, failure=failure, maintenance=tasks, name=str(interval), stress={"samples": 32})


PLAINEST = (INTENSITIES[0], "perfect", "minimal", 5, False)


@pytest.fixture(scope="module")
def plain_answer():
    return stress_answer([rewritten(4, *PLAINEST), rewritten(8, *PLAINEST)])


@settings(max_examples=8)
@given(first=FORMS, second=FORMS)
def test_stress_in_an_equivalent_form(plain_answer, first, second):
    policies = [rewritten(4, *first), rewritten(8, *second)]
    answer = {name.replace(".wear", ""): value for name, value in stress_answer(policies).items()}
    assert answer == pytest.approx(plain_answer, rel=1e-6)


@settings(max_examples=15)
@given(FORMS, FORMS)
def test_equivalent_forms_are_like_for_like(first, second):
    assert pmsim.compare([rewritten(4, *first), rewritten(8, *second)], replications=200).warnings == ()


@pytest.mark.parametrize(
    ("intensity", "standard"),
    [
        ({"kind": "power_law", "shape": 1, "scale": 4}, pmsim.Constant(rate=0.25)),
        ({"kind": "linear", "intercept": 0.25, "slope": 0}, pmsim.Constant(rate=0.25)),
        ({"kind": "log_linear", "intercept": 0, "slope": 0}, pmsim.Constant(rate=1)),
        ({"kind": "piecewise", "times": [3], "rates": [2, 2]}, pmsim.Constant(rate=2)),
        ({"kind": "hazard_of", "distribution": "expon", "scale": 4}, pmsim.Constant(rate=0.25)),
        ({"kind": "hazard_of", "distribution": "weibull_min", "c": 3}, pmsim.PowerLaw(shape=3, scale=1)),
        ({"kind": "hazard_of", "distribution": "expon", "loc": 1}, None),
        ({"kind": "piecewise", "times": [3], "rates": [1, 2]}, None),
        ({"kind": "linear", "intercept": 1, "slope": 2}, None),
        ({"kind": "linear", "slope": -1}, None),
        ({"kind": "sum", "parts": [INTENSITIES[0]] * 2}, None),
    ],
)
def test_standard_intensities(intensity, standard):
    case = scenario(intensity)
    assert standard_forms([case])[0].failure.intensity == (standard or case.failure.intensity)


def test_what_is_named_or_drawn_keeps_its_form_and_an_alternative_follows():
    by_rate, other = scenario(INTENSITIES[1]), scenario({"kind": "power_law", "shape": 3, "scale": 5})
    first, second = standard_forms([by_rate, other], ["failure.intensity.rate"])
    assert (first, second.failure.intensity) == (by_rate, pmsim.PowerLaw(shape=3, rate=0.2))
    _, second = standard_forms([scenario(INTENSITIES[2]), other], ["failure.intensity.coefficient"])
    assert second.failure.intensity.coefficient == pytest.approx(1 / 125)
    drawn = scenario(INTENSITIES[2], prior={"shape": {"kind": "uniform", "low": 1, "high": 3}})
    assert standard_forms([drawn]) == [drawn]
    named = scenario(maintenance=[{"when": every(5), "effect": PERFECT[1]}])
    assert standard_forms([named], ["maintenance.pm.effect.q"]) == [named]


def test_an_effect_keeps_its_name_where_another_makes_it_differ():
    """After an imperfect repair Kijima I leaves some age, and after any repair but `minimal` it removes less."""
    tasks = [{"when": every(5), "effect": PERFECT[1]}]
    for effect in ({"kind": "kijima2", "q": 0.5}, {"kind": "kijima2", "q": 1}):
        case = scenario(repair={"effect": effect}, maintenance=tasks)
        assert standard_forms([case]) == [case]
    flat = scenario(major={"probability": {"ages": [0, 5], "probabilities": [0.1, 0.1]}})
    assert standard_forms([flat]) == [scenario(major={"probability": 0.1})]


def test_an_alternatives_single_mode_takes_the_first_ones_name_and_form():
    named = scenario(failure=[{"name": "wear", "intensity": INTENSITIES[0]}])
    assert standard_forms([named, scenario()])[1].failure == named.failure
    assert standard_forms([scenario(), named])[1].failure == scenario().failure
    pair = scenario(failure=[{"name": name, "intensity": INTENSITIES[0]} for name in "ab"])
    assert standard_forms([named, pair]) == [named, pair]
    assert standard_forms([pair, named]) == [pair, named]
    assert standard_forms([pair, pair]) == [pair, pair]


def test_a_prior_keeps_its_parameter_in_a_sum_and_in_an_alternative():
    prior = {"kind": "uniform", "low": 0.05, "high": 0.2}
    summed = scenario(INTENSITIES[5], prior={"parts.0.rate": prior})
    assert standard_forms([summed]) == [summed]
    assert standard_forms([scenario(INTENSITIES[5])], ["failure.intensity.parts.0.rate"]) == [scenario(INTENSITIES[5])]
    alternative = scenario(INTENSITIES[1], prior={"rate": prior})
    assert standard_forms([scenario(), alternative])[1] == alternative
    by_shape = scenario(INTENSITIES[1], prior={"shape": prior})
    assert standard_forms([by_shape])[0].failure.intensity == pmsim.PowerLaw(shape=2, scale=10)


def test_a_repair_that_changes_nothing_is_minimal():
    for effect in ({"kind": "age_reduction", "amount": [0, 0]}, {"kind": "kijima1", "q": 1}):
        assert standard_forms([scenario(repair={"effect": effect})]) == [scenario()]


@pytest.mark.parametrize(
    ("first", "second", "equal"),
    [
        ({"a": [1.0, "x"]}, {"a": (1.0000001, "x")}, True),
        ({"a": 1.0}, {"a": 1.00001}, False),
        ({"a": 1}, {"a": 1, "b": 1}, False),
        ({"a": 1, "b": 1}, {"a": 1}, False),
        ([1], [1, 2], False),
        ([1, 2], [1], False),
        (1.0, "cycle", False),
        ([1], None, False),
        ({}, None, False),
        (pmsim.Perfect(), None, False),
    ],
)
def test_equal_but_for_rounding(first, second, equal):
    assert same(first, second) == equal
