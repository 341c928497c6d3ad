"""Parsing the text of a formula into a tree of terms.

Python's own parser reads the text. Each node of its tree is then translated if the language has it, and refused if not,
so nothing that a user wrote is ever run as Python.
"""

import ast
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from pmsim.errors import brief, suggestion

MOST_CHARACTERS, MOST_DEPTH, MOST_EXPONENT = 2000, 50, 10_000
FUNCTIONS = {"min": None, "max": None, **dict.fromkeys(("abs", "exp", "log", "sqrt", "floor", "ceil", "gamma"), 1)}
"""The functions that any formula may call, each with its number of arguments. `None` means two or more."""
MODE_FUNCTIONS = {"baseline": 1, "cumulative": 1}
"""A failure mode's baseline intensity λ₀, and its integral Λ₀."""
RANGE_FUNCTIONS = {"integral": 4, "sum": 4}
SPECIAL_FUNCTIONS = {
    **dict.fromkeys(("gammaln", "digamma", "factorial", "erf", "erfc", "erfinv", "ndtr", "ndtri", "log_ndtr"), 1),
    **dict.fromkeys(("exp1", "expi", "expm1", "log1p", "i0", "i1", "lambertw"), 1),
    **dict.fromkeys(("gammainc", "gammaincc", "gammaincinv", "gammainccinv", "beta", "betaln", "binom", "comb"), 2),
    **dict.fromkeys(("pdtr", "pdtrc", "poch", "expn", "iv", "kv", "zeta", "xlogy"), 2),
    **dict.fromkeys(("betainc", "betaincinv", "hyp1f1"), 3),
    "hyp2f1": 4,
}
"""The functions of `scipy.special` that a formula under `[expected]` may call."""
_ARGUMENTS: dict[str, int | None] = FUNCTIONS | MODE_FUNCTIONS | RANGE_FUNCTIONS | SPECIAL_FUNCTIONS
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.Not: "not",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_REMEDIES: dict[type[ast.AST], str] = {
    ast.BitXor: "has ^, which is not a power. Write ** for that",
    ast.BitAnd: "has &. Write and",
    ast.BitOr: "has |. Write or",
    ast.Attribute: "has a dot after a name, which a formula may not have. Write exp(x), and not math.exp(x)",
    ast.Tuple: "has a comma outside a function's brackets. Write a decimal point, and no thousands separator",
}


class FormulaError(ValueError):
    """A formula cannot be read or worked out. The message goes after the formula, as in "divides by zero"."""


class Term(NamedTuple):
    """One node of a formula's tree: an operator, a function, "number", "name", "list", "index" or "python"."""

    operation: str
    arguments: tuple["Term", ...] = ()
    value: Any = None
    """The number, the name, the name that an integral or a sum runs over, or a user's function with its parameters."""


def number(value: float) -> Term:
    return Term("number", (), float(value))


def terms_in(term: Term) -> Iterator[Term]:
    """The term, and every term within it."""
    yield term
    for argument in term.arguments:
        yield from terms_in(argument)


def names_in(term: Term) -> frozenset[str]:
    """The names whose values the term needs, with `baseline` and `cumulative` if it calls them."""
    if term.operation == "name":
        return frozenset([term.value])
    names = [names_in(argument) for argument in term.arguments]
    if term.operation in RANGE_FUNCTIONS:
        names[0] -= {term.value}
    return frozenset([term.operation] if term.operation in MODE_FUNCTIONS else []).union(*names)


def without_comments(text: str) -> str:
    """The text on one line, without what follows a # on each."""
    return " ".join(" ".join(line.partition("#")[0] for line in text.splitlines()).split())


@lru_cache(4096)
def parse(text: str) -> Term:
    """The tree of a formula. Raises `FormulaError` for anything that is not in the language."""
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(f"has over {MOST_CHARACTERS:,} characters. Give parts of it names under [variables]")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(without_comments(text).replace("−", "-"), mode="eval")
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "nested" in str(error):
            raise _too_deep() from None
        raise FormulaError(
            "is neither a number nor a formula. Write a number with a decimal point and no unit. In a formula, write"
            " 2 * n for 2n, == for = and a if c else b for a choice, and close every bracket"
        ) from None
    return _translate(tree.body, 1)


def _too_deep() -> FormulaError:
    return FormulaError(f"has operations nested over {MOST_DEPTH} deep. Give parts of it names under [variables]")


def _translate(node: ast.AST, depth: int) -> Term:
    if depth > MOST_DEPTH:
        raise _too_deep()

    def inner(*nodes: ast.AST) -> tuple[Term, ...]:
        return tuple(_translate(each, depth + 1) for each in nodes)

    match node:
        case ast.Constant(value=int() | float() as value):
            if not abs(value) < 1e300:
                raise FormulaError("has a number above 1e300. Change the unit")
            return number(value)
        case ast.Name(id=name):
            return number(float("inf")) if name == "inf" else Term("name", (), name)
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(node.operand)[0]
        case ast.UnaryOp():
            return Term(_operator(node.op), inner(node.operand))
        case ast.BinOp():
            return Term(_operator(node.op), inner(node.left, node.right))
        case ast.BoolOp():
            return _chained(_operator(node.op), inner(*node.values), depth)
        case ast.Compare():
            sides = inner(node.left, *node.comparators)
            tests = (Term(_operator(each), sides[place : place + 2]) for place, each in enumerate(node.ops))
            return _chained("and", tuple(tests), depth)
        case ast.IfExp():
            return Term("if", inner(node.test, node.body, node.orelse))
        case ast.Subscript(value=ast.Name()):
            return Term("index", inner(node.value, node.slice))
        case ast.Subscript(value=ast.List(elts=[_, *_] as entries)):
            return Term("index", (Term("list", inner(*entries)), *inner(node.slice)))
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return _call(name, node.args, inner, depth)
        case ast.Call(func=ast.Attribute()):
            raise _not_allowed(node.func)
    raise _not_allowed(node)


def _operator(node: ast.AST) -> str:
    if type(node) not in _OPERATORS:
        raise _not_allowed(node)
    return _OPERATORS[type(node)]


def _not_allowed(node: ast.AST) -> FormulaError:
    what = brief(ast.unparse(node), 30) if isinstance(node, ast.expr) else "an operator"
    remedy = "Use numbers, names, + - * / // % **, comparisons, and, or, not, a if c else b, name[i] and functions"
    return FormulaError(_REMEDIES.get(type(node), f"has {what}, which a formula may not have. {remedy}"))


def _chained(operation: str, terms: tuple[Term, ...], depth: int) -> Term:
    """An operation on any number of terms, as nested operations on two."""
    if depth + len(terms) - 1 > MOST_DEPTH:
        raise _too_deep()
    return terms[0] if len(terms) == 1 else Term(operation, (terms[0], _chained(operation, terms[1:], depth)))


def _call(name: str, nodes: list[ast.expr], inner: Callable[..., tuple[Term, ...]], depth: int) -> Term:
    if name not in _ARGUMENTS:
        hint = "Write log for it." if name == "ln" else suggestion(name, _ARGUMENTS)
        hint = (
            hint if not hint.startswith("Use one") and name not in ("sin", "cos", "tan") else suggestion("", FUNCTIONS)
        )
        raise FormulaError(f"calls '{name}', which is not a known function. {hint.removesuffix('.')}")
    count = _ARGUMENTS[name]
    if len(nodes) < 2 if count is None else len(nodes) != count:
        usage = f", as in {name}(x**2, x, 1, 10)" if name in RANGE_FUNCTIONS else ""
        raise FormulaError(f"gives {name} {len(nodes)} arguments, but it takes {count or 'two or more'}{usage}")
    if name in RANGE_FUNCTIONS:
        if not isinstance(nodes[1], ast.Name):
            raise FormulaError(f"must give {name} a name as its second argument, as in {name}(x**2, x, 1, 10)")
        return Term(name, inner(nodes[0], *nodes[2:]), nodes[1].id)
    return Term(name, inner(*nodes)) if count else _chained(name, inner(*nodes), depth)
