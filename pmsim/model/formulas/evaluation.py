"""Working out the value of a formula, and replacing its constants by their values.

`simulation/kernels/formulas.py` has a compiled copy of the arithmetic, for the formulas that a run reads at every job.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from pmsim.errors import brief
from pmsim.model.formulas import calculus
from pmsim.model.formulas.syntax import (
    MODE_FUNCTIONS,
    RANGE_FUNCTIONS,
    SPECIAL_FUNCTIONS,
    FormulaError,
    Term,
    names_in,
    number,
)
from pmsim.model.numerics.elementwise import TOLERANCE

Values = Mapping[str, Any]
"""By name, a number or a tuple of numbers. `baseline` and `cumulative` are functions."""
Constants = Mapping[str, float | tuple[float, ...]]
_COUNTS = ("n", "failures", "failed", "up")
DIVIDES_BY_ZERO = "divides by zero"


def _are_equal(a: float, b: float) -> bool:
    """Values within a relative 1e-9 are equal, as instants are. So `t >= 0.3` holds after three steps of 0.1."""
    return a == b or abs(a - b) <= TOLERANCE * min(abs(a), abs(b))


def _floor(x: float) -> float:
    if not abs(x) < 1 / TOLERANCE / 10:
        return float(math.floor(x)) if abs(x) < 2.0**52 else x
    below = float(math.floor(x))
    return below + 1 if _are_equal(x, below + 1) else below


def _divide(a: float, b: float) -> float:
    if b == 0:
        raise FormulaError(DIVIDES_BY_ZERO)
    return a / b


def _remainder(a: float, b: float) -> float:
    whole = b * _floor(_divide(a, b))
    return 0.0 if _are_equal(a, whole) else a - whole


def power(base: float, exponent: float) -> float:
    """A power. One that overflows is infinite, as a product that overflows is."""
    if base == 0 and exponent < 0:
        raise FormulaError(DIVIDES_BY_ZERO)
    if base < 0 and not float(exponent).is_integer():
        raise FormulaError("raises a negative number to a power that is not a whole number")
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 else math.inf


def log(x: float) -> float:
    if x <= 0:
        raise FormulaError("takes the logarithm of a number that is not above 0")
    return math.log(x)


def sqrt(x: float) -> float:
    if x < 0:
        raise FormulaError("takes the square root of a negative number")
    return math.sqrt(x)


def gamma(x: float) -> float:
    """The gamma function, which is infinite where it overflows."""
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        raise FormulaError("takes gamma of zero or a negative whole number") from None


def _or_nan(choose: Callable[[float, float], float]) -> Callable[[float, float], float]:
    return lambda a, b: math.nan if math.isnan(a) or math.isnan(b) else choose(a, b)


_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "//": lambda a, b: _floor(_divide(a, b)),
    "%": _remainder,
    "**": power,
    "negative": operator.neg,
    "not": lambda a: float(a == 0),
    "==": lambda a, b: float(_are_equal(a, b)),
    "!=": lambda a, b: float(not _are_equal(a, b)),
    "<": lambda a, b: float(a < b and not _are_equal(a, b)),
    "<=": lambda a, b: float(a < b or _are_equal(a, b)),
    ">": lambda a, b: float(a > b and not _are_equal(a, b)),
    ">=": lambda a, b: float(a > b or _are_equal(a, b)),
    "min": _or_nan(min),
    "max": _or_nan(max),
    "abs": abs,
    "exp": lambda x: math.inf if x > 709.782 else math.exp(x),
    "log": log,
    "sqrt": sqrt,
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "gamma": gamma,
}


def place_in_list(index: float, length: int) -> int:
    """The position, from 0, that `name[index]` reads. Indices count from 1, and the last entry repeats."""
    whole = _floor(index)
    if not (whole >= 1 and _are_equal(index, whole)):
        raise FormulaError(f"reads entry {index:g} of a list, but the entries are counted 1, 2, 3 and so on")
    return int(min(whole, length)) - 1


def call_function(function: Callable[..., Any], arguments: Mapping[str, Any]) -> float:
    """Call a user's Python function, and refuse a result that is not a number."""
    try:
        value = function(**{name: int(each) if name in _COUNTS else each for name, each in arguments.items()})
    except (ArithmeticError, ValueError, IndexError, TypeError) as error:
        raise FormulaError(f"raises {type(error).__name__} ({error})") from error
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(value, Real):
        raise FormulaError(f"returns {brief(value)}, but must return a number")
    return float(value)


def evaluate(term: Term, values: Values) -> float:
    """The value of a term, given that of every name in it. Raises `FormulaError` if it has none."""
    operation, arguments = term.operation, term.arguments
    if operation == "number":
        return float(term.value)
    if operation == "name":
        return float(values[term.value])
    if operation in _OPERATIONS:
        return _OPERATIONS[operation](*[evaluate(argument, values) for argument in arguments])
    if operation == "if":
        return evaluate(arguments[1 if evaluate(arguments[0], values) else 2], values)
    if operation in ("and", "or"):
        first = evaluate(arguments[0], values)
        return evaluate(arguments[1], values) if bool(first) == (operation == "and") else first
    if operation == "index":
        entries = arguments[0].arguments
        return evaluate(entries[place_in_list(evaluate(arguments[1], values), len(entries))], values)
    if operation == "python":
        function, names = term.value
        given = {name: _argument(each, values) for name, each in zip(names, arguments, strict=True)}
        value = call_function(function, given)
        if not values and call_function(function, given) != value and not math.isnan(value):
            raise FormulaError(
                "gives another value each time that it is called. For a random number, use a distribution, or a"
                " variable with per"
            )
        return value
    return _call(term, values)


def _argument(term: Term, values: Values) -> Any:
    if term.operation == "list":
        return tuple(evaluate(entry, values) for entry in term.arguments)
    return values[term.value] if term.operation == "name" else evaluate(term, values)


def negative_age(function: str, age: float) -> FormulaError:
    return FormulaError(f"takes {function} of the negative age {age:g}")


def _call(term: Term, values: Values) -> float:
    """The value of a call of a mode's function, an integral, a sum, or a function of `scipy.special`."""
    if term.operation in RANGE_FUNCTIONS:
        body, start, end = term.arguments

        def at(x: float) -> float:
            return evaluate(body, {**values, term.value: x})

        if term.operation == "sum":
            return calculus.series(at, evaluate(start, values), evaluate(end, values))
        steps = list(_steps_in(body, term.value))

        def branch(x: float) -> object:
            with suppress(FormulaError):
                return [evaluate(step, {**values, term.value: x}) for step in steps]
            return None

        return calculus.integral(at, evaluate(start, values), evaluate(end, values), branch if steps else None)
    arguments = [evaluate(argument, values) for argument in term.arguments]
    if term.operation in MODE_FUNCTIONS:
        if not arguments[0] >= 0:
            raise negative_age(term.operation, arguments[0])
        return float(values[term.operation](arguments[0]))
    assert term.operation in SPECIAL_FUNCTIONS
    from scipy import special

    value = complex(getattr(special, term.operation)(*arguments))
    return math.nan if value.imag else value.real


def _steps_in(term: Term, name: str) -> Iterator[Term]:
    """The parts of a term that change in steps as `name` changes. Between those steps the term is smooth."""
    if name not in names_in(term) or term.operation in RANGE_FUNCTIONS:
        return
    if term.operation in ("floor", "ceil", "//", "%", "<", "<=", ">", ">="):
        yield term._replace(operation="//") if term.operation == "%" else term
    for argument in term.arguments:
        yield from _steps_in(argument, name)


def with_constants(term: Term, constants: Constants) -> Term:
    """The term with these constants put in, and with every part that then needs no name worked out.

    A part that has no value, such as 1/0, is left as it is, because it may lie in a branch that is never taken.
    """
    if term.operation == "name" and term.value in constants:
        value = constants[term.value]
        return Term("list", tuple(map(number, value))) if isinstance(value, tuple) else number(value)
    if term.operation in RANGE_FUNCTIONS:
        body, *limits = term.arguments
        inside = {name: value for name, value in constants.items() if name != term.value}
        return term._replace(arguments=(with_constants(body, inside), *(with_constants(x, constants) for x in limits)))
    term = term._replace(arguments=tuple(with_constants(argument, constants) for argument in term.arguments))
    return _simplified(term) if term.arguments and term.operation != "list" else term


def _simplified(term: Term) -> Term:
    first = term.arguments[0]
    if term.operation == "if" and first.operation == "number":
        return term.arguments[1 if first.value else 2]
    if term.operation == "index":
        if first.operation == "list" and len(set(first.arguments)) == 1:
            return first.arguments[0]
        is_known = first.operation == "list" and not names_in(term)
    else:
        allowed = ("number", "list") if term.operation == "python" else ("number",)
        is_known = term.operation not in MODE_FUNCTIONS and all(each.operation in allowed for each in term.arguments)
    if is_known and term.operation not in SPECIAL_FUNCTIONS:
        with suppress(FormulaError):
            return number(evaluate(term, {}))
    return term
