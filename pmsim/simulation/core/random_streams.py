"""Random streams. Each draw is a pure function of the seed, the replication, the unit, the stream's name and its index.

The generator is SplitMix64 (Steele, Lea and Flood 2014): draw i of a stream is a hash of key + i·γ. Each key is
itself a chain of such hashes, so neighbouring seeds, replications, units and names share nothing.

Compiled, an `i64` wraps round; not compiled, it grows. The masks keep higher bits from reaching the lowest 64, so
both give the same numbers.
"""

import math
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.stream_names import salt

_GAMMA: Final = 0x9E3779B97F4A7C15 - 2**64
_FIRST: Final = 0xBF58476D1CE4E5B9 - 2**64
_SECOND: Final = 0x94D049BB133111EB - 2**64
WHOLE_REPLICATION: Final = -1
"""In place of a unit's number, for what is drawn once for all units."""


def _mix(z: i64) -> i64:
    z = (z ^ ((z >> 30) & (2**34 - 1))) * _FIRST
    z = (z ^ ((z >> 27) & (2**37 - 1))) * _SECOND
    return z ^ ((z >> 31) & (2**33 - 1))


def signed(bits: int) -> i64:
    """The `i64` with these 64 bits."""
    return bits - 2**64 if bits >= 2**63 else bits


def seed_for(prefix: str, seed: int) -> i64:
    """The seed of one equipment. It depends on that equipment's name alone, so others do not change its draws."""
    return signed(seed ^ salt(prefix) if prefix else seed)


def unit_key(seed: i64, replication: i64, unit: i64) -> i64:
    """The key that seeds one unit's streams in one replication."""
    key = _mix(seed + _GAMMA)
    key = _mix(key + (replication + 1) * _GAMMA)
    return _mix(key + (unit + 2) * _GAMMA)


class RandomStream:
    """The random numbers for one use, such as a mode's failures or a task's durations.

    Two policies draw the same numbers from streams of the same name, which gives common random numbers.
    """

    def __init__(self, name: str) -> None:
        self._salt = signed(salt(name))
        self._counter: i64 = 0

    def start(self, key: i64) -> None:
        self._counter = _mix(key ^ self._salt)

    def uniform(self) -> float:
        """Draw one of 2⁵² evenly spaced numbers strictly between 0 and 1."""
        self._counter += _GAMMA
        return (float((_mix(self._counter) >> 12) & (2**52 - 1)) + 0.5) * 2.0**-52

    def key(self) -> i64:
        """Draw a key with which to seed another stream."""
        self._counter += _GAMMA
        return _mix(self._counter)

    def exponential(self) -> float:
        """Draw from the exponential distribution with mean 1."""
        return -math.log(self.uniform())

    def is_untouched(self) -> bool:
        """Whether it has never been seeded or drawn from."""
        return self._counter == 0


class UnitStreams:
    """All the random streams of one unit, by the names that `plan/stream_names.py` declares."""

    def __init__(self, plan: EquipmentPlan) -> None:
        self._known = plan.known_streams
        self._by_name = {name: RandomStream(name) for name in plan.stream_names}
        self._streams = list(self._by_name.values())
        self._switched_off: Final = RandomStream("")

    def named(self, name: str) -> RandomStream:
        """The stream with this name. An undeclared name is an error."""
        if name not in self._known:
            raise KeyError(f"{name} is not a random stream of this plan. Declare it in plan/stream_names.py.")
        return self._by_name.get(name, self._switched_off)

    def start(self, key: i64) -> None:
        for stream in self._streams:
            stream.start(key)

    def close(self) -> None:
        """Check, once in each replication and so at no cost to a draw, that only seeded streams were drawn from."""
        if not self._switched_off.is_untouched():
            raise AssertionError("A random stream that plan/stream_names.py switches off was drawn from.")
