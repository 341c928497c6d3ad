"""Rounding an advised setting, such as an interval, to significant digits.

The cost jumps where a task crosses the horizon, so the nearest round number may be worse than the one on the other
side.
"""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_up(value: float, digits: int) -> float:
    return float(Context(digits, ROUND_CEILING).create_decimal(f"{value:.14g}"))


def rounded_down(value: float, digits: int) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(f"{value:.14g}"))


def roundings(value: float, fewest_digits: int) -> Iterator[float]:
    """Yield the value rounded both ways, the nearer first, with more and more digits. The value itself comes last."""
    for digits in range(fewest_digits, 13):
        yield from sorted({rounded_down(value, digits), rounded_up(value, digits)}, key=lambda each: abs(each - value))
    yield value
