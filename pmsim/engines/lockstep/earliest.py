"""A priority queue in every replication at once."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.engines.lockstep.instants import SPARE_BITS, instant_bits
from pmsim.engines.lockstep.lanes import Index

Keys = NDArray[np.int64]
SLOT = (1 << SPARE_BITS) - 1
NEVER = int(np.array(math.inf).view(np.int64))


def time_of(keys: Keys) -> Keys:
    """Keys without their slots, so that they compare as instants."""
    return keys & ~SLOT


class Earliest:
    """A time in each of `width` slots of each replication, and the means to find the earliest.

    A key is the instant's bits with the slot number in those that rounding clears, so one `min` finds both and breaks
    ties by slot. Beyond 64 slots the keys are kept in groups, so that a step costs about √width.
    """

    def __init__(self, replications: int, width: int) -> None:
        self._count = replications
        self._shift = 0 if width <= 64 else max(3, (width // 4).bit_length() // 2)
        self._groups = -(-width >> self._shift)
        self._best = np.full((self._groups, replications), NEVER)
        self._flat = self._best.ravel()
        if self._shift:
            self._keys = np.full((self._groups * replications, 1 << self._shift), NEVER)

    def first(self) -> Keys:
        """The least key of each replication; `NEVER` or more if it has none."""
        keys: Keys = np.minimum.reduce(self._best, 0)
        return keys

    def put(self, rows: Index, slots: Any, times: Any) -> None:
        """Set the time in the given slot of each given replication; inf empties the slot."""
        keys = instant_bits(times if type(times) is np.ndarray else np.array([times])) | slots
        if not self._shift:
            self._flat[slots * self._count + rows] = keys
            return
        groups = (slots >> self._shift) * self._count + rows
        self._keys.ravel()[(groups << self._shift) + (slots & ((1 << self._shift) - 1))] = keys
        members = self._keys.take(groups, axis=0)
        self._flat[groups] = members.ravel()[members.argmin(axis=1) + (np.arange(len(groups)) << self._shift)]
