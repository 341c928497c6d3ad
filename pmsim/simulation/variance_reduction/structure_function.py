"""The probability that a block diagram is down, given the probabilities that its independent units are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.model.plant.block_diagram import Diagram

Chances = NDArray[Any]
_LARGEST_EXACT = 100
"""In a parallel group larger than this, every member is given the mean probability, which errs high in the tail."""


def chance_down(diagram: Diagram, by_equipment: Sequence[Chances]) -> Chances:
    """The probability that the last block of the diagram, which is the system, is down.

    `by_equipment` has an array for each equipment, with a row for each of its units or one row for them all. A unit
    that stands in several groups must have a probability of 0 or 1.
    """
    blocks: list[Chances] = []
    for block in diagram.blocks:
        members = [
            (row, diagram.counts[equipment] // len(by_equipment[equipment]))
            for equipment in block.equipment
            for row in by_equipment[equipment]
        ]
        members += [(blocks[inner], 1) for inner in block.blocks]
        blocks.append(_at_least(block.size - block.need + 1, members))
    return blocks[-1]


def _at_least(count: int, members: list[tuple[Chances, int]]) -> Chances:
    """The probability that at least `count` members are down. `members` pairs a probability with how many have it.

    No formula here subtracts one probability from a nearly equal one, so a tiny result keeps its digits.
    """
    size = sum(number for _, number in members)
    if count == 1:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(sum(number * np.log1p(-chance) for chance, number in members)))
    if size > _LARGEST_EXACT:
        from scipy.special import betainc

        mean = sum(number * chance for chance, number in members) / size
        return np.asarray(betainc(count, size - count + 1, np.minimum(mean, 1.0)))
    exactly = np.zeros((count + 1, *np.broadcast_shapes(*(chance.shape for chance, _ in members))))
    exactly[0] = 1.0
    for chance, number in members:
        for _ in range(number):
            one_more = exactly[:-1] * chance
            exactly[:-1] *= 1 - chance
            exactly[1:] += one_more
    return np.asarray(np.minimum(exactly[count], 1.0))
