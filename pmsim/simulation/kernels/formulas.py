"""The compiled form of a formula: a tree of nodes that read a `Scope`.

The arithmetic is that of `model/formulas/evaluation.py`.
"""

import math
from collections.abc import Callable, Sequence
from math import inf
from typing import Any, Final

from mypy_extensions import i64

from pmsim.errors import InputError
from pmsim.model.failure.intensities import Constant
from pmsim.model.formulas import evaluation
from pmsim.model.formulas.formula import Limits, Written, out_of_limits, sentence
from pmsim.model.formulas.syntax import FormulaError, Term, names_in, number
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import exp
from pmsim.simulation.kernels.baseline import Baseline


class Node:
    """One operation of a formula."""

    def value(self) -> float:
        raise NotImplementedError


class Slot(Node):
    """A number: a constant, or the present value of a name."""

    def __init__(self, number: float = 0.0) -> None:
        self.number = number

    def value(self) -> float:
        return self.number


class Scope:
    """The values that formulas read. An equipment's units share one, which each fills in before it reads a formula."""

    def __init__(self, variables: Sequence[str] = ()) -> None:
        self.t: Final = Slot()
        self.now: Final = Slot()
        self.n: Final = Slot()
        self.failures: Final = Slot()
        self.failed: Final = Slot()
        self.age: Final = Slot()
        self.multiplier: Final = Slot()
        self.addition: Final = Slot()
        self.level: Final = Slot()
        self.baseline = Baseline(Constant(rate=0))
        self.variables: tuple[Slot, ...] = tuple(Slot() for _ in variables)
        self._places = {name: place for place, name in enumerate(variables)}

    def node_for(self, name: str) -> Node:
        if name in self._places:
            return _Variable(self, self._places[name])
        of_unit = {"t": self.t, "now": self.now, "n": self.n, "failures": self.failures, "failed": self.failed}
        of_mode = {"age": self.age, "multiplier": self.multiplier, "addition": self.addition, "level": self.level}
        return (of_unit | of_mode)[name]

    def baseline_at(self, age: float) -> float:
        return self.baseline.at(_checked_age("baseline", age))

    def cumulative_at(self, age: float) -> float:
        return self.baseline.hazard(0.0, _checked_age("cumulative", age))


def _checked_age(function: str, age: float) -> float:
    if not age >= 0:
        raise evaluation.negative_age(function, age)
    return age


class _Variable(Node):
    def __init__(self, scope: Scope, place: i64) -> None:
        self._scope: Final = scope
        self._place = place

    def value(self) -> float:
        return self._scope.variables[self._place].number


class _Binary(Node):
    def __init__(self, left: Node, right: Node) -> None:
        self.left: Final = left
        self.right: Final = right


class _Sum(_Binary):
    def value(self) -> float:
        return self.left.value() + self.right.value()


class _Difference(_Binary):
    def value(self) -> float:
        return self.left.value() - self.right.value()


class _Product(_Binary):
    def value(self) -> float:
        return self.left.value() * self.right.value()


class _Quotient(_Binary):
    def value(self) -> float:
        return _divide(self.left.value(), self.right.value())


class _WholeQuotient(_Binary):
    def value(self) -> float:
        return _floor(_divide(self.left.value(), self.right.value()))


class _Remainder(_Binary):
    def value(self) -> float:
        a, b = self.left.value(), self.right.value()
        whole = b * _floor(_divide(a, b))
        return 0.0 if _are_equal(a, whole) else a - whole


class _Power(_Binary):
    def value(self) -> float:
        base, exponent = self.left.value(), self.right.value()
        if exponent == 2:
            return base * base
        if 1e-6 < base < 1e6 and abs(exponent) < 50:
            return math.pow(base, exponent)
        return evaluation.power(base, exponent)


class _Least(_Binary):
    def value(self) -> float:
        a, b = self.left.value(), self.right.value()
        return a if a <= b or math.isnan(a) else b


class _Greatest(_Binary):
    def value(self) -> float:
        a, b = self.left.value(), self.right.value()
        return a if a >= b or math.isnan(a) else b


class _And(_Binary):
    def value(self) -> float:
        first = self.left.value()
        return self.right.value() if first != 0 else first


class _Or(_Binary):
    def value(self) -> float:
        first = self.left.value()
        return first if first != 0 else self.right.value()


class _Comparison(_Binary):
    def __init__(self, left: Node, right: Node, sign: str) -> None:
        super().__init__(left, right)
        self._if_less = float(sign in ("<", "<=", "!="))
        self._if_equal = float(sign in ("==", "<=", ">="))
        self._if_greater = float(sign in (">", ">=", "!="))
        self._if_no_number = float(sign == "!=")

    def value(self) -> float:
        a, b = self.left.value(), self.right.value()
        if _are_equal(a, b):
            return self._if_equal
        return self._if_less if a < b else self._if_greater if a > b else self._if_no_number


class _Choice(Node):
    def __init__(self, condition: Node, if_true: Node, if_false: Node) -> None:
        self._condition: Final = condition
        self._if_true: Final = if_true
        self._if_false: Final = if_false

    def value(self) -> float:
        return self._if_true.value() if self._condition.value() != 0 else self._if_false.value()


class _Entry(Node):
    def __init__(self, entries: tuple[Node, ...], index: Node) -> None:
        self._entries: Final = entries
        self._index: Final = index

    def value(self) -> float:
        index, count = self._index.value(), len(self._entries)
        if 1 <= index < 1e15 and float(i64(index)) == index:
            return self._entries[min(i64(index), count) - 1].value()
        return self._entries[evaluation.place_in_list(index, count)].value()


_FUNCTIONS: Final = ("exp", "log", "sqrt", "abs", "negative", "not", "floor", "ceil", "baseline", "cumulative", "gamma")


class _Function(Node):
    def __init__(self, name: str, argument: Node, scope: Scope) -> None:
        self._which: i64 = _FUNCTIONS.index(name)
        self._argument: Final = argument
        self._scope: Final = scope

    def value(self) -> float:
        x, which = self._argument.value(), self._which
        if which == 0:
            return exp(x)
        if which == 1:
            return math.log(x) if x > 0 else evaluation.log(x)
        if which == 2:
            return math.sqrt(x) if x >= 0 else evaluation.sqrt(x)
        if which <= 5:
            return abs(x) if which == 3 else -x if which == 4 else float(x == 0)
        if which <= 7:
            return _floor(x) if which == 6 else -_floor(-x)
        if which <= 9:
            return self._scope.baseline_at(x) if which == 8 else self._scope.cumulative_at(x)
        return evaluation.gamma(x)


class _PythonFunction(Node):
    """A user's function, which is called with its arguments by name."""

    def __init__(self, term: Term, scope: Scope) -> None:
        self._function: Callable[..., Any] = term.value[0]
        self._fixed: dict[str, Any] = {}
        self._nodes: dict[str, Node] = {}
        functions = {"baseline": scope.baseline_at, "cumulative": scope.cumulative_at}
        for name, argument in zip(term.value[1], term.arguments, strict=True):
            if argument.operation == "list":
                self._fixed[name] = tuple(entry.value for entry in argument.arguments)
            elif name in functions:
                self._fixed[name] = functions[name]
            else:
                self._nodes[name] = compile_term(argument, scope)

    def value(self) -> float:
        return evaluation.call_function(
            self._function, self._fixed | {name: node.value() for name, node in self._nodes.items()}
        )


def _are_equal(a: float, b: float) -> bool:
    return a == b or abs(a - b) <= TOLERANCE * min(abs(a), abs(b))


def _divide(a: float, b: float) -> float:
    if b == 0:
        raise FormulaError(evaluation.DIVIDES_BY_ZERO)
    return a / b


def _floor(x: float) -> float:
    if not abs(x) < 2.0**52:
        return x
    below = float(i64(x))
    if below > x:
        below -= 1
    return below + 1 if abs(x) < 0.1 / TOLERANCE and _are_equal(x, below + 1) else below


_BINARY: Final[dict[str, Callable[[Node, Node], Node]]] = {
    "+": _Sum,
    "-": _Difference,
    "*": _Product,
    "/": _Quotient,
    "//": _WholeQuotient,
    "%": _Remainder,
    "**": _Power,
    "min": _Least,
    "max": _Greatest,
    "and": _And,
    "or": _Or,
}


def compile_term(term: Term, scope: Scope) -> Node:
    """The nodes for a term in which the constants have been put."""
    operation, arguments = term.operation, term.arguments
    if operation == "number":
        return Slot(term.value)
    if operation == "name":
        return scope.node_for(term.value)
    if operation == "python":
        return _PythonFunction(term, scope)
    if operation == "index":
        entries = tuple([compile_term(entry, scope) for entry in arguments[0].arguments])
        return _Entry(entries, compile_term(arguments[1], scope))
    nodes = [compile_term(argument, scope) for argument in arguments]
    if operation == "if":
        return _Choice(nodes[0], nodes[1], nodes[2])
    if operation in _FUNCTIONS:
        return _Function(operation, nodes[0], scope)
    if operation in _BINARY:
        return _BINARY[operation](nodes[0], nodes[1])
    return _Comparison(nodes[0], nodes[1], operation)


def written_at(table: object, key: str) -> Any:
    """The value of a table's key, with its formula. Compiled code that reads it as a float keeps only the number."""
    return table[key] if isinstance(table, dict) else getattr(table, key, None)


class CompiledFormula:
    """The value of one key, which is a number or a formula. A value that the key cannot take stops the run."""

    def __init__(self, written: Any, path: str, scope: Scope) -> None:
        is_formula = isinstance(written, Written)
        self._term: Term = written.term if is_formula else number(written)
        self._limits: Limits = written.limits if is_formula else Limits()
        self._text: str = written.text if is_formula else repr(written)
        self._root: Final = compile_term(self._term, scope)
        self._lowest, self._highest = float(self._limits.lowest), float(self._limits.highest)
        self._is_whole = self._limits.whole
        self._path, self._scope = path, scope

    def refuse_negatives(self) -> None:
        self._limits, self._lowest = Limits(ge=0), 0.0

    def value(self) -> float:
        try:
            value = self._root.value()
        except FormulaError as error:
            raise self._refusal(error) from error.__cause__
        if self._lowest <= value <= self._highest and not self._is_whole:
            return value
        return self._rounded(value)

    def _rounded(self, value: float) -> float:
        """A value that only rounding has put out of range, or kept from being whole. Any other is refused."""
        if self._is_whole and _are_equal(value, _floor(value)):
            value = _floor(value)
        if self._highest < value < inf and _are_equal(value, self._highest) and self._limits.lt is None:
            return self._highest
        if self._lowest == 0 and -1e-12 < value < 0:
            return 0.0
        if not self._limits.allow(value):
            raise self._refusal(out_of_limits(value, self._limits))
        return value

    def _refusal(self, error: FormulaError) -> InputError:
        names = sorted(names_in(self._term) - {"baseline", "cumulative"})
        values = {name: self._scope.node_for(name).value() for name in names}
        remedy = "Correct the formula, or bound it with min, max or if."
        return InputError(f"{self._path}: {sentence(self._text, error, values)} {remedy}")
