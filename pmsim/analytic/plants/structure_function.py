"""The structure function: whether the system is up, and its output, from the states of its units.

Groups that share a member are independent only given its state, so the calculation conditions on each state in turn
(pivotal decomposition).
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

from pmsim.analytic.assumptions import require
from pmsim.analytic.plants.path_flows import flow_on_paths, shares_capacity
from pmsim.model.plant.block_diagram import Block, Diagram

_State = tuple[int, float]
"""How many members are up, and the share of the demand that they can meet."""
_Distribution = dict[_State, Any]
"""The chance of each state: a number, or an array over time."""
_Node = tuple[bool, int]
"""Whether it is an equipment, and its number."""
_MOST_PRODUCTS, _MOST_UNITS = 40_000, 300


def system_state(diagram: Diagram, down: Sequence[int], idle: Sequence[int] = ()) -> tuple[bool, float]:
    """Whether the system is up, and the share of the demand that it meets.

    `down` and `idle` have the number of each equipment's units that are down, and that stand by.
    """
    states: list[_State] = []
    idle = idle or [0] * len(down)
    for block in diagram.blocks:
        members = [_equipment_state(diagram, each, down[each], block, idle[each]) for each in block.equipment]
        members += [states[inner] for inner in block.blocks]
        shares = [share for _, share in members]
        is_up = sum(up for up, _ in members) >= block.need
        states.append((1, min(shares) if block.is_series else min(sum(shares), 1.0)) if is_up else (0, 0.0))
    if shares_capacity(diagram) and states[-1][0]:
        running = [count - down[each] - idle[each] for each, count in enumerate(diagram.counts)]
        return True, flow_on_paths(diagram, running, [bool(up) for up, _ in states])
    return (bool(states[-1][0]), states[-1][1]) if diagram.has_system else (True, 0.0)


def is_short(share: Any) -> Any:
    """Whether this share of the demand is less than all of it, but for rounding."""
    return share < 1 - 1e-10


def _equipment_state(diagram: Diagram, equipment: int, down: int, block: Block, idle: int = 0) -> _State:
    up, share = diagram.counts[equipment] - down, diagram.shares[equipment] if diagram.demand else 0.0
    return up, share * (not idle) if block.is_series else (up - idle) * share


class StructureFunction:
    """The system's unavailability and lost output, from the unavailabilities of independent units."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._state_of = cache(lambda down: system_state(diagram, down))
        in_system, blocks = diagram.in_system
        uses = Counter[_Node]()
        for block in (diagram.blocks[number] for number in blocks):
            uses.update(
                [*((True, equipment) for equipment in block.equipment), *((False, inner) for inner in block.blocks)]
            )
        self._shared = {node for node, count in uses.items() if count > 1}
        self._order = sorted(
            ((True, equipment) for equipment in in_system), key=lambda node: (node in self._shared, node)
        )
        self._order += [(False, number) for number in sorted(blocks)]
        require(len(self._shared) <= 14, "over 14 members stand in several groups")
        require(
            all(diagram.counts[equipment] <= _MOST_UNITS for equipment in in_system),
            f"an equipment has over {_MOST_UNITS} units",
        )
        self.products = 0
        """The number of multiplications in the last call, as a measure of its work."""

    def losses(self, down: Sequence[Any]) -> tuple[Any, Any, Any]:
        """The chance that the system is down, the mean share of the demand that is not met, and the chance of any.

        `down` has the chance that a unit of each equipment is down.
        """
        self.products = 0
        distribution = self._by_states(down) if shares_capacity(self._diagram) else self._from(0, {}, down)
        unmet = sum(chance * (1 - share) for (_, share), chance in distribution.items())
        short = sum((chance for (_, share), chance in distribution.items() if is_short(share)), 0 * down[0])
        return distribution.get((0, 0.0), 0 * down[0]), unmet, short

    def _by_states(self, down: Sequence[Any]) -> _Distribution:
        """The distribution of the system's state, from every state of its units in turn."""
        counts, numbers = self._diagram.counts, sorted(self._diagram.in_system[0])
        distribution: _Distribution = {}
        for combination in product(*(self._binomial(number, down[number]).items() for number in numbers)):
            up = {number: state[0] for number, (state, _) in zip(numbers, combination, strict=True)}
            is_up, share = self._state_of(tuple(count - up.get(number, count) for number, count in enumerate(counts)))
            self.products += len(numbers) - 1
            self._add(distribution, (int(is_up), share), math.prod(chance for _, chance in combination))
        return distribution

    def _from(self, start: int, known: dict[_Node, _Distribution], down: Sequence[Any]) -> _Distribution:
        """The distribution of the system's state, given those of the nodes before `start`."""
        for place in range(start, len(self._order)):
            node = is_equipment, number = self._order[place]
            distribution = self._binomial(number, down[number]) if is_equipment else self._of_block(number, known)
            if node in self._shared:
                total: _Distribution = {}
                for state, chance in distribution.items():
                    for outcome, given in self._from(place + 1, known | {node: {state: 1.0}}, down).items():
                        self._add(total, outcome, chance * given)
                return total
            known[node] = distribution
        return known[self._order[-1]]

    def _binomial(self, equipment: int, down: Any) -> _Distribution:
        """The distribution of the number of an equipment's units that are up."""
        count = self._diagram.counts[equipment]
        self.products += 3 * count
        return {
            (up, 0.0): float(math.comb(count, up)) * (1 - down) ** up * down ** (count - up) for up in range(count + 1)
        }

    def _of_block(self, number: int, known: dict[_Node, _Distribution]) -> _Distribution:
        diagram, block = self._diagram, self._diagram.blocks[number]
        members = [
            (
                diagram.counts[equipment],
                {
                    _equipment_state(diagram, equipment, diagram.counts[equipment] - up, block): chance
                    for (up, _), chance in known[True, equipment].items()
                },
            )
            for equipment in block.equipment
        ]
        members += [(1, known[False, inner]) for inner in block.blocks]
        so_far: _Distribution = {(1, 1.0) if block.is_series else (0, 0.0): 1.0}
        for size, member in members:
            joined: _Distribution = {}
            for state, chance in so_far.items():
                for other, other_chance in member.items():
                    self._add(joined, _joined(block, state, other, size), chance * other_chance)
            so_far = joined
        distribution: _Distribution = {}
        for (up, share), chance in so_far.items():
            self._add(distribution, (1, share) if up >= (1 if block.is_series else block.need) else (0, 0.0), chance)
        return distribution

    def _add(self, distribution: _Distribution, state: _State, chance: Any) -> None:
        self.products += 1
        require(self.products <= _MOST_PRODUCTS, "the structure has too many states to go through")
        distribution[state] = distribution.get(state, 0.0) + chance


def _joined(block: Block, state: _State, member: _State, size: int) -> _State:
    """A group's state with one more member. In series it counts 1 while all are up, and in parallel up to `need`."""
    if block.is_series:
        return (1, min(state[1], member[1])) if state[0] and member[0] == size else (0, 0.0)
    return min(state[0] + member[0], block.need), round(min(state[1] + member[1], 1.0), 12)
