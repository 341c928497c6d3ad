"""Arithmetic that treats a float and an array alike, so that each formula is written once.

On floats these functions avoid NumPy's call overhead, and give inf where Python would raise.
"""

import math
from bisect import bisect_right
from typing import Any, Final, TypeAlias

import numpy as np
from numpy import ndarray

# A union would make every arithmetic expression a type error in one of its branches.
Real: TypeAlias = Any
"""A float, or an array with one value per lane."""
Flag: TypeAlias = Any
"""A bool, or an array with one value per lane."""

INF = math.inf
TOLERANCE: Final = 1e-9
"""Instants closer than this, relatively, are the same instant."""


def where(condition: Flag, yes: Real, no: Real) -> Real:
    if type(condition) is ndarray:
        return np.where(condition, yes, no)
    return yes if condition else no


def minimum(a: Real, b: Real) -> Real:
    if type(a) is ndarray or type(b) is ndarray:
        return np.minimum(a, b)
    return a if a < b else b


def maximum(a: Real, b: Real) -> Real:
    if type(a) is ndarray or type(b) is ndarray:
        return np.maximum(a, b)
    return a if a > b else b


def negate(flag: Flag) -> Flag:
    return ~flag if type(flag) is ndarray else not flag


def some(flag: Flag) -> bool:
    return bool(np.count_nonzero(flag)) if type(flag) is ndarray else bool(flag)


def every(flag: Flag) -> bool:
    return bool(np.count_nonzero(flag) == flag.size) if type(flag) is ndarray else bool(flag)


def largest(value: Real) -> float:
    return float(value.max(initial=-INF) if type(value) is ndarray else value)


def is_just(value: Real, constant: float) -> bool:
    """Whether `value` is this one number rather than an array, so that work on it can be left out."""
    return type(value) is not ndarray and value == constant


def plain(value: Any) -> Real:
    """What NumPy or SciPy returned, with a scalar turned back into a float."""
    return value if type(value) is ndarray and value.ndim else float(value)


def floor(x: Real) -> Real:
    if type(x) is ndarray:
        return np.floor(x)
    return float(math.floor(x)) if -INF < x < INF else x


def product(a: Real, b: Real) -> Real:
    """a·b, where zero times infinity is zero."""
    if type(a) is ndarray or type(b) is ndarray:
        with np.errstate(all="ignore"):
            return np.where((a == 0) | (b == 0), 0.0, a * b)
    return a * b if a and b else 0.0


def divide(a: Real, b: Real) -> Real:
    if type(a) is ndarray or type(b) is ndarray or b == 0:
        with np.errstate(all="ignore"):
            return plain(np.divide(a, b))
    return a / b


def power(base: Real, exponent: Real) -> Real:
    if type(base) is ndarray or type(exponent) is ndarray or base <= 0:
        with np.errstate(all="ignore"):
            return plain(np.power(base, exponent))
    try:
        return base**exponent
    except OverflowError:
        return INF


def _extended(scalar: Any, ufunc: np.ufunc) -> Any:
    def function(x: Real) -> Real:
        if type(x) is not ndarray:
            try:
                return scalar(x)
            except (OverflowError, ValueError):
                pass
        with np.errstate(all="ignore"):
            return plain(ufunc(x))

    return function


exp = _extended(math.exp, np.exp)
expm1 = _extended(math.expm1, np.expm1)
log = _extended(math.log, np.log)
log1p = _extended(math.log1p, np.log1p)
sqrt = _extended(math.sqrt, np.sqrt)


def pick(values: tuple[float, ...], index: Real) -> Real:
    """`values[index]`, and the last value for any index beyond."""
    if type(index) is ndarray:
        return np.asarray(values).take(index.astype(np.intp), mode="clip")
    return values[min(int(index), len(values) - 1)]


def count_up_to(values: tuple[float, ...], x: Real) -> Real:
    """How many of the sorted `values` are at most `x`."""
    return np.searchsorted(values, x, side="right") if type(x) is ndarray else bisect_right(values, x)
