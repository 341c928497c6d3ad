"""Bracketed root finding on floats or arrays, for the formulas that have no closed inverse.

SciPy's elementwise solvers take about a millisecond per call, too slow for one call per simulated event.
"""

from collections.abc import Callable

from pmsim.model.numerics.elementwise import INF, Flag, Real, divide, minimum, negate, some, sqrt, where

_PRECISION = 1e-13
_FAR, _FAR_CROSSING = 1e18, 1e12
"""A search gives up, and answers "never", this many typical times away."""


def solve_rising(
    value: Callable[[Real], Real], slope: Callable[[Real], Real], target: Real, guess: Real, high: Real = INF
) -> Real:
    """The s in (0, `high`) at which the non-decreasing `value` reaches `target`; inf if it never does.

    This is Newton's method, with a bisection whenever a step leaves the bracket or is over half the previous one.
    """
    low: Real = 0.0
    s = where(guess < high, guess, high / 2)
    stride: Real = INF
    active: Flag = target > 0
    for _ in range(400):
        excess = value(s) - target
        short = excess < 0
        low, high = where(short, s, low), where(short, high, s)
        step = divide(excess, slope(s))
        newton = s - step
        settled = (abs(step) <= _PRECISION * s) & (abs(excess) <= 1e-6 * target)
        trusted = (newton > low) & (newton < minimum(high, 64 * s)) & (abs(step) <= stride / 2)
        middle = where(high == INF, 64 * s, where(low > 0, sqrt(low) * sqrt(high), high / 64))
        following = where(trusted | settled, newton, middle)
        stride = abs(following - s)
        s = where(active, following, s)
        active = active & negate(settled) & (stride > _PRECISION * s) & (s < _FAR * guess)
        if not some(active):
            break
    return where(target > 0, where(s < _FAR * guess, s, INF), 0.0)


def first_crossing(
    extremes: Callable[[Real, Real], tuple[Real, Real]], level: Real, typical: Real, *, upward: bool, limit: Real = INF
) -> Real:
    """The least s in [0, `limit`] at which a function is at least `level` (or, if not `upward`, below it); else inf.

    `extremes(a, b)` bounds the function on [a, b], so no crossing can be stepped over.
    """

    def clear(start: Real, end: Real) -> Flag:
        low, high = extremes(start, end)
        return high < level if upward else low >= level

    limit = minimum(limit, _FAR_CROSSING * typical)
    active = clear(0.0, 0.0)
    found = where(active, INF, 0.0)
    active = active & negate(clear(0.0, limit))
    s: Real = 0.0
    width, streak = typical, True
    for _ in range(5000):
        if not some(active):
            break
        end = minimum(s + width, limit)
        passed = clear(s, end)
        arrived = active & negate(passed) & (width <= _PRECISION * (s + 1e-3 * typical))
        found = where(arrived, end, found)
        s = where(active & passed, end, s)
        active = active & negate(arrived) & (s < limit)
        # This is bisection, except that the width doubles after two clear steps in a row: the crossing is further off.
        width, streak = where(active, where(passed & streak, 2 * width, width / 2), width), passed
    # If a search has not ended by now, the function is creeping along the level itself, which counts as a crossing.
    return where(active, s, found)
