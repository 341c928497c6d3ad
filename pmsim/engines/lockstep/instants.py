"""Times rounded to about one part in 10⁹, so that a queue sees the same ties whatever the unit of time."""

import math

import numpy as np
from numpy.typing import NDArray

SPARE_BITS = 23
"""The low bits of a float's 53 that the rounding clears."""
_KEPT = 53 - SPARE_BITS


def instant(time: float) -> float:
    if time == math.inf:
        return time
    fraction, exponent = math.frexp(time)
    return math.ldexp(math.floor(fraction * 2**_KEPT + 0.5), exponent - _KEPT)


def instant_bits(times: NDArray[np.float64]) -> NDArray[np.int64]:
    """The bits of `instant` of each time. For times that are not negative they sort as the times do."""
    bits = times.view(np.int64) + (1 << (SPARE_BITS - 1))
    bits &= -(1 << SPARE_BITS)
    return bits
