"""The chance that the system is down, and its output, from the chances of its independent units.

Where a member stands in several groups, they are independent only given its state, so each state is taken in turn.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pmsim.analytic.assumptions import require
from pmsim.model.plant.block_diagram import Block, Diagram

_State = tuple[int, float]
"""How many members are up, and the share of the demand that they can meet."""
_Spread = dict[_State, Any]
"""The chance of each state: a number, or an array over time."""
_Node = tuple[bool, int]
"""Whether it is an equipment, and its number."""
_MOST_PRODUCTS, _MOST_UNITS = 40_000, 300


def settled(diagram: Diagram, down: Sequence[int]) -> tuple[bool, float]:
    """Whether the system is up with so many units of each kind down, and the share of the demand that it meets."""
    states: list[_State] = []
    for block in diagram.blocks:
        members = [_of_kind(diagram, kind, down[kind], block) for kind in block.equipment]
        members += [states[inner] for inner in block.blocks]
        shares = [share for _, share in members]
        is_up = sum(up for up, _ in members) >= block.need
        states.append((1, min(shares) if block.is_series else min(sum(shares), 1.0)) if is_up else (0, 0.0))
    return (bool(states[-1][0]), states[-1][1]) if diagram.has_system else (True, 0.0)


def _of_kind(diagram: Diagram, kind: int, down: int, block: Block) -> _State:
    up, share = diagram.counts[kind] - down, diagram.shares[kind] if diagram.demand else 0.0
    return up, share if block.is_series else up * share


class Structure:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        kinds, blocks = diagram.in_system
        uses = Counter[_Node]()
        for block in (diagram.blocks[number] for number in blocks):
            uses.update([*((True, kind) for kind in block.equipment), *((False, inner) for inner in block.blocks)])
        self._shared = {node for node, count in uses.items() if count > 1}
        self._order = sorted(((True, kind) for kind in kinds), key=lambda node: (node in self._shared, node))
        self._order += [(False, number) for number in sorted(blocks)]
        require(len(self._shared) <= 14, "over 14 members stand in several groups")
        require(all(diagram.counts[kind] <= _MOST_UNITS for kind in kinds), f"a kind has over {_MOST_UNITS} units")
        self.products = 0
        """How many the last call took."""

    def losses(self, down: Sequence[Any]) -> tuple[Any, Any]:
        """From the chance that a unit of each kind is down: that the system is, and the mean share of demand unmet."""
        self.products = 0
        spread = self._from(0, {}, down)
        unmet = sum(chance * (1 - share) for (_, share), chance in spread.items())
        return spread.get((0, 0.0), 0 * down[0]), unmet

    def _from(self, start: int, known: dict[_Node, _Spread], down: Sequence[Any]) -> _Spread:
        """The system's spread, given those of the nodes before `start`."""
        for place in range(start, len(self._order)):
            node = is_kind, number = self._order[place]
            spread = self._binomial(number, down[number]) if is_kind else self._of_block(number, known)
            if node in self._shared:
                total: _Spread = {}
                for state, chance in spread.items():
                    for outcome, given in self._from(place + 1, known | {node: {state: 1.0}}, down).items():
                        self._add(total, outcome, chance * given)
                return total
            known[node] = spread
        return known[self._order[-1]]

    def _binomial(self, kind: int, down: Any) -> _Spread:
        """By the number of units up."""
        count = self._diagram.counts[kind]
        self.products += 3 * count
        return {
            (up, 0.0): float(math.comb(count, up)) * (1 - down) ** up * down ** (count - up) for up in range(count + 1)
        }

    def _of_block(self, number: int, known: dict[_Node, _Spread]) -> _Spread:
        diagram, block = self._diagram, self._diagram.blocks[number]
        members = [
            (
                diagram.counts[kind],
                {
                    _of_kind(diagram, kind, diagram.counts[kind] - up, block): chance
                    for (up, _), chance in known[True, kind].items()
                },
            )
            for kind in block.equipment
        ]
        members += [(1, known[False, inner]) for inner in block.blocks]
        so_far: _Spread = {(1, 1.0) if block.is_series else (0, 0.0): 1.0}
        for size, member in members:
            joined: _Spread = {}
            for state, chance in so_far.items():
                for other, other_chance in member.items():
                    self._add(joined, _joined(block, state, other, size), chance * other_chance)
            so_far = joined
        spread: _Spread = {}
        for (up, share), chance in so_far.items():
            self._add(spread, (1, share) if up >= (1 if block.is_series else block.need) else (0, 0.0), chance)
        return spread

    def _add(self, spread: _Spread, state: _State, chance: Any) -> None:
        self.products += 1
        require(self.products <= _MOST_PRODUCTS, "the structure has too many states to go through")
        spread[state] = spread.get(state, 0.0) + chance


def _joined(block: Block, state: _State, member: _State, size: int) -> _State:
    """In a series the count is 1 while all are up; in parallel it stops at what is needed."""
    if block.is_series:
        return (1, min(state[1], member[1])) if state[0] and member[0] == size else (0, 0.0)
    return min(state[0] + member[0], block.need), round(min(state[1] + member[1], 1.0), 12)
