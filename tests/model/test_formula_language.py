"""Formulas: their values, what is refused, and the compiled copy of their arithmetic."""

import math
import operator
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

import pmsim
from pmsim.model.formulas.evaluation import evaluate, with_constants
from pmsim.model.formulas.syntax import FormulaError, parse
from pmsim.simulation.kernels.formulas import Scope, compile_term
from pmsim.studies.validate.exact import expected_value
from tests.helpers import every, scenario

VALUES = {"n": 3.0, "age": 1.75, "t": -0.5}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}
_OPERATORS |= {"<": operator.lt, ">=": operator.ge, "==": operator.eq, "**": math.pow, "//": operator.floordiv}
_OPERATORS |= {"and": lambda a, b: a and b, "or": lambda a, b: a or b}
_FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "floor", "ceil", "gamma")} | {"abs": abs}


def _value_or_nan(function, *arguments):
    try:
        return math.nan if any(map(math.isnan, arguments)) else float(function(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def _compound(parts):
    """Larger formulas, each as its text and the value that Python's own functions give it, or NaN for none."""
    binary = st.tuples(parts, st.sampled_from(sorted(_OPERATORS)), parts).map(
        lambda x: (f"({x[0][0]} {x[1]} {x[2][0]})", _value_or_nan(_OPERATORS[x[1]], x[0][1], x[2][1]))
    )
    call = st.tuples(st.sampled_from(sorted(_FUNCTIONS)), parts).map(
        lambda x: (f"{x[0]}({x[1][0]})", _value_or_nan(_FUNCTIONS[x[0]], x[1][1]))
    )
    choice = st.tuples(parts, parts, parts).map(
        lambda x: (
            f"(min({x[0][0]}, 2) if not {x[1][0]} else max(-{x[2][0]}, 0.5))",
            _value_or_nan(lambda a, b, c: min(a, 2) if not b else max(-c, 0.5), *(each[1] for each in x)),
        )
    )
    return binary | call | choice


formulas = st.recursive(
    st.sampled_from([*VALUES.items(), ("0", 0.0), ("2", 2.0), ("0.25", 0.25)]), _compound, max_leaves=6
)


def outcome(function):
    try:
        return function()
    except FormulaError as error:
        return str(error)


@settings(max_examples=600)
@given(formulas)
def test_a_formula_has_pythons_value_whether_it_is_interpreted_folded_or_compiled(formula):
    text, value = formula
    scope = Scope()
    for name, each in VALUES.items():
        scope.node_for(name).number = each
    interpreted = outcome(lambda: evaluate(parse(text), VALUES))
    if abs(value) < 1e6:
        assert interpreted == pytest.approx(value, abs=1e-9)
    same = pytest.approx(interpreted, nan_ok=True)
    assert outcome(compile_term(parse(text), scope).value) == same
    assert outcome(lambda: evaluate(with_constants(parse(text), {"n": 3.0}), VALUES)) == same


TOKENS = [
    *("n", "age", "x", "p", "1", "0", "1e999", "9" * 30, "2j", "'a'", "None", "True", "inf", "sum", "exp", "baseline"),
    *("__import__", "lambda", "for", "in", "if", "else", "not", "and", "**", "==", ":=", "...", "\0", "\n", "é", "²"),
    *"()[]{}+-*/%^&|~<>=.,:;#@ \\",
]


@settings(max_examples=500)
@given(
    st.one_of(
        st.lists(st.sampled_from(TOKENS), max_size=9).map(" ".join),
        st.text(max_size=20),
        formulas.map(operator.itemgetter(0)),
    )
)
def test_any_text_gives_a_result_or_a_plain_refusal(text):
    try:
        case = scenario(repair={"cost": text}, variables={"x": 2, "p": [1, 2]}, horizon=20)
        assert math.isfinite(pmsim.trace(case).length)
    except pmsim.InputError as error:
        assert str(error).startswith("failure.repair.cost")  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n^2", "Write ** for that"),
        ("2 * faliures", "Did you mean 'failures'? Here a formula may use x, p, n, t, now"),
        ("math.exp(n)", "a dot after a name"),
        ("n.__class__", "a dot after a name"),
        ("open(n)", "calls 'open', which is not a known function"),
        ("n ** 9 ** 9", "a power above 10,000"),
        ("9 ** 9 ** 9", "no larger than 1e100"),
        ("(" * 300 + "n" + ")" * 300, "nested over 50 deep"),
        ("-" * 1500 + "n", "nested over 50 deep"),
        ("n + " * 600 + "n", "over 2,000 characters"),
        ("1 / (x - 2)", "divides by zero"),
        ("1 - x", "gives -1, but must give at least 0, when x = 2"),
        ("2 * p", "uses the list 'p' as a number"),
        ("x[n]", "which is not a list"),
        ("integral(y, y, 0, n)", "only a formula under [expected] may"),
        ("level", "no failure mode has degradation"),
    ],
)
def test_a_bad_formula_is_refused_with_its_key_and_a_remedy(text, words):
    with pytest.raises(pmsim.InputError, match=r"^failure\.repair\.cost: ") as refusal:
        scenario(repair={"cost": text}, variables={"x": 2, "p": [1, 2]})
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"variables": {"age": 1}}, "variables.age: would hide the built-in name"),
        ({"variables": {"a": "b", "b": "a + 1"}}, "defined in a circle"),
        ({"variables": {"a": {"kind": "exponential", "mean": 1}}}, "variables.a.per: is missing"),
        ({"repair": {"set": {"spent": 1}}}, "failure.repair.set.spent: is not a variable"),
        ({"maintenance": {"when": every("age")}}, "reads 'age', which has no one value here"),
        ({"repair": {"cost": stats.expon().rvs}}, "another value each time|must name each value"),
        ({"repair": {"cost": lambda mean=2: stats.expon(scale=mean).rvs()}}, "another value each time"),
        ({"intensity": {"kind": "formula", "cumulative": "age if age < 10 else 3 * age"}}, "jumps from 10 to 30"),
        ({"costs": {"downtime_rate": "n"}}, "may use only constants"),
        ({"maintenance": {"when": every(1), "only_if": "n", "if_down": "preempt"}}, "cannot be used with if_down"),
        ({"replacement": [{"when": every(1)}, {"when": every(2)}]}, "Give each its own name"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(tables, words):
    with pytest.raises(pmsim.InputError, match=words):
        scenario(**tables)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("integral(exp(-cumulative(x)), x, 0, inf)", 5 * math.sqrt(math.pi)),
        ("integral(exp(-x / 1e7), x, 0, inf)", 1e7),
        ("integral(baseline(x), x, 0, T)", 0.16),
        ("integral(integral(x * y, y, 0, x), x, 0, 2)", 2),
        ("integral(1 / sqrt(x), x, 0, T)", 4),
        ("sum(k * exp(k * log(T) - T - gammaln(k + 1)), k, 0, inf)", 4),
        ("integral(floor(x), x, 0, 20.5)", 200),
        ("integral(ceil(x / 5) * 0.1 * exp(-0.1 * x), x, 0, inf)", 1 / (1 - math.exp(-0.5))),
        ("integral(x % 2 + (3 if 1 < x < 1.5 else 0), x, 0, 5)", 6),
        ("integral(exp(-(x - 5000)**2 / 200), x, 0, inf)", math.sqrt(200 * math.pi)),
        ("sum(p[k], k, 1, T)", 7),
        ("gammainc(1, T) + ndtr(0)", 1.5 - math.exp(-4)),
    ],
)
def test_an_expected_value_may_have_integrals_sums_and_special_functions(text, value):
    case = scenario(variables={"T": 4, "p": [1, 2]}, expected={"cost": text})
    assert expected_value(case, "cost") == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("text", ["integral(1 / x, x, 1, inf)", "sum(k, k, 0.5, 3)", "integral(log(-x), x, 0, 1)"])
def test_an_expected_value_that_does_not_exist_is_refused(text):
    with pytest.raises(pmsim.InputError, match=r"^expected\.cost: "):
        pmsim.validate(scenario(expected={"cost": text}))


def test_a_saved_scenario_keeps_its_formulas_and_they_follow_their_variables(tmp_path):
    variables = {"T": 4, "half": "T / 2", "noise": {"per": "job", "kind": "scipy", "distribution": "norm"}}
    pm = {"when": every("half"), "cost": [1, "T"], "only_if": "noise > 0"}
    case = scenario({"kind": "formula", "cumulative": "age**2 / T"}, variables=variables, maintenance=pm)
    pmsim.save(case, tmp_path / "saved.toml")
    assert pmsim.load(tmp_path / "saved.toml", {"name": case.name}) == case == pickle.loads(pickle.dumps(case))
    changed = pmsim.load(tmp_path / "saved.toml", {"variables.T": 10})
    assert changed.value_at("maintenance.pm.when.interval") == 5
    assert changed.failure.intensity.at(5.0) == pytest.approx(1)


def test_a_constructor_raises_pydantics_error_with_the_plain_message():
    with pytest.raises(ValidationError, match=r"cost\n  'n\^2' has \^, which is not a power"):
        pmsim.Repair(cost="n^2")
    with pytest.raises(ValidationError, match="can be as low as -inf, but must never be negative"):
        pmsim.Repair(duration=stats.norm(5, 1))
