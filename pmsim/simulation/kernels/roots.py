"""Root finding along an intensity, for failure times and due times that have no closed form."""

import math
from math import inf
from typing import Final

from pmsim.simulation.core.arithmetic import divide

_PRECISION: Final = 1e-13
_FAR: Final = 1e18
_FAR_CROSSING: Final = 1e12


class IntensityCurve:
    """An intensity from some moment on. Every argument is an operating time from that moment."""

    def intensity(self, span: float) -> float:
        raise NotImplementedError

    def hazard(self, span: float) -> float:
        """The integral of the intensity."""
        raise NotImplementedError

    def extremes(self, start: float, end: float) -> tuple[float, float]:
        """A lower and an upper bound of the intensity."""
        raise NotImplementedError


def time_to_hazard(curve: IntensityCurve, target: float, guess: float, high: float) -> float:
    """The time below `high` at which the hazard reaches `target`; inf if it never does.

    Newton's method, which bisects whenever a step leaves the bracket or fails to halve the previous one.
    """
    if not target > 0:
        return 0.0
    low, stride = 0.0, inf
    time = guess if guess < high else high / 2
    for _ in range(400):
        excess = curve.hazard(time) - target
        if excess < 0:
            low = time
        else:
            high = time
        step = divide(excess, curve.intensity(time))
        following = time - step
        settled = abs(step) <= _PRECISION * time and abs(excess) <= 1e-6 * target
        trusted = low < following < min(high, 64 * time) and abs(step) <= stride / 2
        if not (settled or trusted):
            following = _middle(low, high)
        time, stride = following, abs(following - time)
        if settled or not stride > _PRECISION * time or time >= _FAR * guess:
            break
    return time if time < _FAR * guess else inf


def _middle(low: float, high: float) -> float:
    if high == inf:
        return 64 * low
    return math.sqrt(low) * math.sqrt(high) if low > 0 else high / 64


def first_crossing(curve: IntensityCurve, level: float, typical: float, upward: bool, limit: float) -> float:
    """The least time up to `limit` at which the intensity is at least `level` (or below it, if not `upward`); else inf.

    It steps only over what `extremes` shows to be clear, so no crossing can be missed.
    """
    limit = min(limit, _FAR_CROSSING * typical)
    if not _is_clear(curve, 0.0, 0.0, level, upward):
        return 0.0
    if _is_clear(curve, 0.0, limit, level, upward):
        return inf
    time, width, was_clear = 0.0, typical, True
    for _ in range(5000):
        end = min(time + width, limit)
        clear = _is_clear(curve, time, end, level, upward)
        if clear:
            time = end
        elif width <= _PRECISION * (time + 1e-3 * typical):
            return end
        if time >= limit:
            return inf
        # This is bisection, except that two clear steps running show the bound to have been loose, or the way long.
        width = 2 * width if clear and was_clear else width / 2
        was_clear = clear
    # A search still going is creeping along the level itself, so it has as good as arrived.
    return time


def _is_clear(curve: IntensityCurve, start: float, end: float, level: float, upward: bool) -> bool:
    low, high = curve.extremes(start, end)
    return high < level if upward else low >= level
