"""A formula as it stands in a scenario, in place of a number.

A formula of constants is that number, and remembers how it was written. Any other is NaN, so that code which takes it
for a number gives no answer rather than a wrong one.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any, TypeGuard

from pmsim.errors import brief
from pmsim.model.formulas.evaluation import Constants, evaluate, with_constants
from pmsim.model.formulas.syntax import (
    MOST_EXPONENT,
    FormulaError,
    Term,
    names_in,
    number,
    parse,
    terms_in,
    without_comments,
)

Source = str | tuple[float | str, ...] | Callable[..., Any]
"""A formula as the user gave it: text, a list that stands for `list[n]`, or a Python function."""
LARGEST = 1e100


@dataclass(frozen=True)
class Limits:
    """The values that a key may take. The names are pydantic's: greater than, greater or equal, and so on."""

    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    whole: bool = False

    @property
    def lowest(self) -> float:
        return math.nextafter(self.gt, math.inf) if self.gt is not None else -LARGEST if self.ge is None else self.ge

    @property
    def highest(self) -> float:
        return math.nextafter(self.lt, -math.inf) if self.lt is not None else LARGEST if self.le is None else self.le

    def allow(self, value: float) -> bool:
        return self.lowest <= value <= self.highest and not (self.whole and value % 1)

    def requirement(self, value: float) -> str:
        """What a value that is not allowed must be instead, such as "at least 0"."""
        if not abs(value) <= LARGEST:
            return "a number no larger than 1e100"
        if value < self.lowest:
            return f"at least {self.ge:g}" if self.gt is None else f"above {self.gt:g}"
        if value > self.highest:
            return f"at most {self.le:g}" if self.lt is None else f"below {self.lt:g}"
        return "a whole number"


class Written:
    """A value that was written as a formula."""

    source: Source
    term: Term
    """The formula's tree, with the scenario's constants put in."""
    limits: Limits

    @property
    def names(self) -> frozenset[str]:
        """The names that it still needs."""
        return names_in(self.term)

    @property
    def text(self) -> str:
        """The formula as a message quotes it."""
        if callable(self.source):
            return f"the function of ({', '.join(inspect.signature(self.source).parameters)})"
        return brief(list(self.source) if isinstance(self.source, tuple) else self.source, 80)

    def as_data(self) -> Any:
        """The formula as a file holds it."""
        return list(self.source) if isinstance(self.source, tuple) else self.source

    def __reduce__(self) -> tuple[Any, ...]:
        return formula_of, (self.source, self.term, self.limits)


class Formula(Written, float):
    """A formula in place of a real number."""

    def __eq__(self, other: object) -> bool:
        if varies(self) and varies(other):
            return _comparable(self.term) == _comparable(other.term)
        return float.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.names) if varies(self) else float.__hash__(self)

    def __repr__(self) -> str:
        return self.text if varies(self) else float.__repr__(self)

    def __format__(self, style: str) -> str:
        return self.text if varies(self) else format(float(self), style)


class WholeFormula(Written, int):
    """A formula of constants in place of a whole number."""


def _comparable(term: Term) -> object:
    """A tree in which a Python function is its code and the values that it holds, so that two made alike are equal."""
    function = term.value[0] if term.operation == "python" else None
    if not isinstance(function, FunctionType):
        return term
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    is_plain = all(isinstance(each, int | float | str) for each in (*held, *(function.__defaults__ or ())))
    return (function.__code__, held, function.__defaults__, term.arguments) if is_plain else term


def varies(value: object) -> TypeGuard[Formula]:
    """Whether a value is a formula that is not one of constants alone."""
    return isinstance(value, Formula) and value.term.operation != "number"


def formula_of(source: Source, term: Term, limits: Limits) -> Written:
    """The formula with this tree. It is the tree's number if the tree is one, and else NaN."""
    value = term.value if term.operation == "number" else math.nan
    is_whole = limits.whole and abs(value) < 2**62 and math.isclose(value, round(value), rel_tol=1e-9)
    formula = WholeFormula(round(value)) if is_whole else Formula(value)
    formula.source, formula.term, formula.limits = source, term, limits
    return formula


def read(source: Source, limits: Limits, constants: Constants, known: Callable[[str], bool] = bool) -> Written:
    """Parse a formula and put the constants in. A function's optional parameter is filled only if it is `known`."""
    term = with_constants(term_of(source, known), constants)
    for power in (each for each in terms_in(term) if each.operation == "**"):
        if power.arguments[1].operation == "number" and abs(power.arguments[1].value) > MOST_EXPONENT:
            raise FormulaError(f"has a power above {MOST_EXPONENT:,}, which is the limit. Write it with exp and log")
    return formula_of(source, term, limits)


def term_of(source: Source, known: Callable[[str], bool] = bool) -> Term:
    """A formula's tree as it was written, with no constant put in."""
    if isinstance(source, str):
        return parse(source)
    if isinstance(source, tuple):
        entries = tuple(parse(entry) if isinstance(entry, str) else number(entry) for entry in source)
        return Term("index", (Term("list", entries), Term("name", (), "n")))
    names = tuple(
        name
        for name, parameter in _parameters_of(source).items()
        if parameter.default is parameter.empty or known(name)
    )
    return Term("python", tuple(Term("name", (), name) for name in names), (source, names))


def _parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        parameters = {}  # type: ignore[assignment]
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    if not parameters or any(parameter.kind not in by_name for parameter in parameters.values()):
        raise FormulaError(
            "must name each value that it reads as an argument, as in lambda n: 2 * n. For a random number, use a"
            " distribution or a variable with per"
        )
    return parameters


def value_of(formula: Written, values: Mapping[str, Any]) -> float:
    """The formula's value, given that of each name. Raises `FormulaError` if it has none within its limits."""
    value = evaluate(formula.term, values)
    if not formula.limits.allow(value):
        raise out_of_limits(value, formula.limits)
    return value


def out_of_limits(value: float, limits: Limits) -> FormulaError:
    return FormulaError(
        f"gives {'no number' if math.isnan(value) else f'{value:.6g}'}, but must give {limits.requirement(value)}"
    )


def sentence(formula: str, error: FormulaError, values: Mapping[str, float] | None = None) -> str:
    """What is wrong with a formula, and the values that it read. It goes after the formula's key."""
    read_values = ", ".join(f"{name} = {value:.6g}" for name, value in (values or {}).items())
    text = f"{formula} {error}" + (f", when {read_values}" if read_values else "")
    return text if text.endswith(("?", ".")) else f"{text}."


class _Scaled:
    """What `times` makes of a user's function. It has the function's own parameters."""

    def __init__(self, function: Callable[..., Any], factor: float, plus: float, at_most: float) -> None:
        self._function, self.__signature__ = function, inspect.signature(function)
        self._factor, self._plus, self._at_most = factor, plus, at_most

    def __call__(self, **arguments: Any) -> Any:
        return min(self._plus + self._factor * self._function(**arguments), self._at_most)


def times(value: Any, factor: float, plus: float = 0.0, at_most: float = math.inf) -> Any:
    """min(plus + factor·value, at_most) for a number or a formula, in a form that a scenario accepts."""

    def scaled(entry: float | str) -> float | str:
        if not isinstance(entry, str):
            return min(plus + factor * entry, at_most)
        text = (f"{float(plus)!r} + " if plus else "") + f"{float(factor)!r} * ({without_comments(entry)})"
        return text if at_most == math.inf else f"min({text}, {at_most!r})"

    source = value.source if isinstance(value, Written) else value
    if callable(source):
        return _Scaled(source, factor, plus, at_most)
    return [scaled(entry) for entry in source] if isinstance(source, tuple) else scaled(source)
