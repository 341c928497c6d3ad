"""The random streams of `core/random_streams.py`, for every lane. Keys and counters are ints or uint64 arrays."""

from typing import Any

import numpy as np
from numpy import ndarray

from pmsim.model.numerics.elementwise import Flag, Real
from pmsim.simulation.plan.stream_names import salt

GAMMA = 0x9E3779B97F4A7C15
_MASK = 2**64 - 1
_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_U = {n: np.array(n, dtype=np.uint64) for n in (12, 27, 30, 31, _FIRST, _SECOND, GAMMA)}
_BITS_OF_ONE = np.array(1.0).view(np.uint64)


def mix(z: Any) -> Any:
    """SplitMix64's output function."""
    if type(z) is not ndarray:
        z = (z ^ (z >> 30)) * _FIRST & _MASK
        z = (z ^ (z >> 27)) * _SECOND & _MASK
        return z ^ (z >> 31)
    out = z >> _U[30]
    out ^= z
    out *= _U[_FIRST]
    spare = out >> _U[27]
    out ^= spare
    out *= _U[_SECOND]
    out ^= np.right_shift(out, _U[31], out=spare)
    return out


def advance(counter: Any, steps: Any = 1) -> Any:
    """The counter `steps` draws further on."""
    if type(steps) is ndarray:
        return steps.astype(np.uint64) * _U[GAMMA] + counter
    stride = int(steps) * GAMMA & _MASK
    return counter + np.uint64(stride) if type(counter) is ndarray else (counter + stride) & _MASK


def to_uniform(counter: Any) -> Real:
    """The draw at a counter: one of 2⁵² evenly spaced numbers strictly between 0 and 1."""
    bits = mix(counter)
    if type(bits) is not ndarray:
        return ((bits >> 12) + 0.5) * 2.0**-52
    # Planting the bits in a float between 1 and 2 is quicker than converting them, and gives the same number.
    bits >>= _U[12]
    bits |= _BITS_OF_ONE
    draws = bits.view(np.float64)
    draws -= 1 - 2.0**-53
    return draws


def unit_key(seed: int, replication: Any, unit: Any) -> Any:
    """The key from which a unit's streams derive. Unit −1 stands for the replication as a whole."""
    return mix(advance(mix(advance(mix(advance(seed)), replication + 1)), unit + 2))


def stream_start(key: Any, stream: str) -> Any:
    """A stream's counter before its first draw. It depends on the name, which gives common random numbers."""
    return mix(key ^ salt(stream))


class UnitStreams:
    """A unit's random streams. Each stream's counter is an attribute with the stream's name."""

    def __init__(self, key: Any, names: tuple[str, ...]) -> None:
        for stream in names:
            setattr(self, stream, stream_start(key, stream))

    def uniform(self, stream: str, lanes: Flag = True) -> Real:
        """The stream's next draw. It is used up only in `lanes`, and the other lanes must ignore it."""
        counter = advance(getattr(self, stream), lanes)
        setattr(self, stream, counter)
        return to_uniform(counter)
