"""Arithmetic on floats that gives inf or NaN where Python would raise."""

import math
import struct
from math import inf
from typing import Final

from mypy_extensions import i64

_SPLITTER: Final = 2.0**23 + 1
_LARGEST_EXPONENT: Final = 709.782
JUST_BEFORE: Final = 1 - 2.0**-40
JUST_AFTER: Final = 1 + 2.0**-40
"""The factors that put an event before or after all the others of the same instant."""


def instant(time: float) -> float:
    """A time rounded to 30 bits, about one part in 10⁹, so that a queue sees the same ties in any unit of time."""
    if time > 1e300:
        return time
    # Veltkamp's splitting: the product has no room for the last 23 bits, and the differences do not bring them back.
    scaled = time * _SPLITTER
    return scaled - (scaled - time)


def floor(x: float) -> float:
    """Round down a number that is not negative. Unlike `math.floor`, it accepts inf."""
    return float(i64(x)) if x < 2.0**62 else x


def divide(a: float, b: float) -> float:
    """a/b, which is infinite or NaN if b is zero."""
    if b == 0:
        return a * inf
    return a / b


def product(a: float, b: float) -> float:
    """a·b, where zero times infinity is zero."""
    if a == 0 or b == 0:
        return 0.0
    return a * b


def power(base: float, exponent: float) -> float:
    """A base that is not negative, to any power. Squares and square roots are common, and have faster paths."""
    if exponent == 0.5:
        return math.sqrt(base)
    if exponent == 2:
        return base * base
    if base > 0 and exponent != 0:
        # This is quicker than `math.pow`, and a few roundings less exact.
        return exp(exponent * math.log(base))
    if exponent == 0:
        return 1.0
    return 0.0 if exponent > 0 else inf


def exp(x: float) -> float:
    return inf if x > _LARGEST_EXPONENT else math.exp(x)


def expm1(x: float) -> float:
    """exp(x) − 1. `math.expm1` is not compiled, so a series serves where the plain form would lose digits."""
    if abs(x) < 0.01:
        return x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    return exp(x) - 1


def log1p(x: float) -> float:
    """log(1 + x), for x above −1."""
    return math.log1p(x) if abs(x) < 0.01 else math.log(1 + x)


def count_up_to(values: list[float], x: float) -> i64:
    """How many of the sorted `values` are at most `x`."""
    low: i64 = 0
    high: i64 = len(values)
    while low < high:
        middle = (low + high) >> 1
        if values[middle] <= x:
            low = middle + 1
        else:
            high = middle
    return low


def packed(values: list[float]) -> bytes:
    """The values as bytes for an array, which is several times quicker than the array's own `fromlist`."""
    return struct.pack(f"{len(values)}d", *values)
