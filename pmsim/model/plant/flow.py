"""Finding the parts of a block diagram in which a unit's capacity is shared among several paths.

Elsewhere a series delivers the least of its members' outputs, and a parallel group their sum. A *module* is a group
whose units reach the top only through it, so that the rest of the diagram can take it as one member.
"""

from dataclasses import dataclass

from pmsim.model.plant.block_diagram import Diagram


@dataclass(frozen=True)
class Network:
    """A module within which some capacity is shared, so that its output is a greatest flow."""

    blocks: tuple[int, ...]
    """The numbers of its blocks that are not modules, each after its members, and last its own."""


def networks_of(diagram: Diagram) -> list[Network]:
    """The networks of a diagram, each after those within it. There are none without a demand."""
    # A unit that meets the whole demand limits no path, so any number of groups may count on it.
    shared = diagram.shared_equipment if diagram.demand else set()
    limiting = {number for number in shared if diagram.least_shares[number] < 1}
    if not limiting:
        return []
    is_module = _modules(diagram, limiting)
    networks = []
    for number in (number for number, is_one in is_module.items() if is_one):
        inner, waiting = {number}, [number]
        while waiting:
            found = {each for each in diagram.blocks[waiting.pop()].blocks if not is_module[each]} - inner
            inner |= found
            waiting += found
        if len(inner) > 1:
            networks.append(Network(tuple(sorted(inner))))
    return networks


def _modules(diagram: Diagram, limiting: set[int]) -> dict[int, bool]:
    """For each block of the system, whether only it and the blocks within it name what limits its output."""
    numbers = sorted(diagram.in_system[1])
    # A set of blocks is held as the bits of a whole number.
    naming_equipment, naming_block = dict.fromkeys(limiting, 0), dict.fromkeys(numbers, 0)
    for number in numbers:
        for equipment in limiting.intersection(diagram.blocks[number].equipment):
            naming_equipment[equipment] |= 1 << number
        for inner in diagram.blocks[number].blocks:
            naming_block[inner] |= 1 << number
    within, naming = dict[int, int](), dict[int, int]()
    for number in numbers:
        block, within[number], naming[number] = diagram.blocks[number], 1 << number, 0
        for equipment in limiting.intersection(block.equipment):
            naming[number] |= naming_equipment[equipment]
        for inner in block.blocks:
            within[number] |= within[inner]
            naming[number] |= naming[inner] | naming_block[inner] if naming[inner] else 0
    return {number: not naming[number] & ~within[number] for number in numbers}
