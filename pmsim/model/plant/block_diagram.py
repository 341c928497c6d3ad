"""A scenario's reliability block diagram, with numbers in place of names.

A fleet with `required_up` is one parallel block.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from pmsim.errors import InputError
from pmsim.model.formulas.formula import sentence, value_of, varies
from pmsim.model.formulas.syntax import FormulaError
from pmsim.model.plant.checks import in_order
from pmsim.model.plant.equipment import Equipment, Group, Standby, System
from pmsim.model.scenario import Scenario, sections_of, unit_count

_MOST_SAFETY_UNITS = 100


@dataclass(frozen=True)
class Block:
    """One group of the diagram, or the system. It is up while at least `need` of its `size` members are."""

    name: str
    equipment: tuple[int, ...]
    """The numbers of the equipment whose units are members."""
    blocks: tuple[int, ...]
    """The numbers of the blocks that are members."""
    size: int
    """The number of members. Each unit counts as one, and so does each block."""
    need: int
    is_series: bool = False
    standby: Standby | None = None
    order: tuple[tuple[bool, int], ...] = ()
    """The members as they were listed: whether each is an equipment, and its number."""
    paces: tuple[float, ...] = ()
    """If it shares a load, the pace of its running units for each number of members that are up, from 0."""

    @property
    def running(self) -> int:
        """How many of its members run when all are up."""
        return self.standby.running or self.need if self.standby else self.size


@dataclass(frozen=True)
class Diagram:
    """The reliability block diagram of a scenario. Equipment is numbered in the order in which it is listed."""

    counts: tuple[int, ...]
    """The number of units of each equipment."""
    blocks: tuple[Block, ...] = ()
    """The blocks, each after its members. If there is a system, it is the last."""
    has_system: bool = False
    halts: bool = False
    """Whether the units stop ageing while the system is down."""
    demand: float | None = None
    shares: tuple[float, ...] = ()
    """If there is a demand, the share of it that one unit of each equipment can meet."""
    least_shares: tuple[float, ...] = ()
    """The same for a unit that is up with as little capacity left as it can have."""

    @cached_property
    def standby(self) -> dict[int, Standby]:
        """The standby settings, by the number of each equipment that is in a standby group."""
        return {number: block.standby for block in self.blocks if block.standby for number in block.equipment}

    @cached_property
    def in_system(self) -> tuple[set[int], set[int]]:
        """The numbers of the equipment, and those of the blocks, on which the system depends."""
        equipment, blocks = set[int](), {len(self.blocks) - 1} if self.has_system else set()
        for number in reversed(range(len(self.blocks))):
            if number in blocks:
                equipment.update(self.blocks[number].equipment)
                blocks.update(self.blocks[number].blocks)
        return equipment, blocks

    @cached_property
    def shared_equipment(self) -> set[int]:
        """The numbers of the equipment that reaches the top by more than one path."""
        equipment_paths, paths = Counter[int](), Counter({len(self.blocks) - 1: 1} if self.has_system else {})
        for number in reversed(range(len(self.blocks))):
            equipment_paths.update(dict.fromkeys(self.blocks[number].equipment, paths[number]))
            paths.update(dict.fromkeys(self.blocks[number].blocks, paths[number]))
        return {number for number, count in equipment_paths.items() if count > 1}

    def equipment_within(self, block: Block) -> set[int]:
        """The numbers of the equipment in a block, and in the blocks within it."""
        equipment, inner = set(block.equipment), set(block.blocks)
        for number in reversed(range(len(self.blocks))):
            if number in inner:
                equipment.update(self.blocks[number].equipment)
                inner.update(self.blocks[number].blocks)
        return equipment

    def stops_alone(self, equipment: int) -> bool:
        """Whether the system is down when just one unit of this equipment is."""
        down: set[int] = set()
        for number, block in enumerate(self.blocks):
            if block.size - (equipment in block.equipment) - len(down.intersection(block.blocks)) < block.need:
                down.add(number)
        return self.has_system and len(self.blocks) - 1 in down


def _paces(name: str, table: Group | System, size: int) -> tuple[float, ...]:
    """A group's pace for each number of members that are up. With none up, no load is shared."""
    if not varies(table.pace):
        return () if table.pace == 1 else (float(table.pace),) * (size + 1)
    paces = [1.0]
    for up in range(1, size + 1):
        try:
            paces.append(value_of(table.pace, {"up": up}))
        except FormulaError as error:
            path = "system" if isinstance(table, System) else f"group.{name}"
            raise InputError(
                f"{path}.pace: {sentence(table.pace.text, error, {'up': up})} Correct the formula."
            ) from None
    return tuple(paces)


def diagram_of(scenario: Scenario) -> Diagram:
    fleet, system = scenario.fleet, scenario.system
    if not scenario.equipment:
        top = (Block("system", (0,), (), fleet.units, fleet.required_up),) if fleet.required_up else ()
        return Diagram((fleet.units,), top, has_system=bool(top))
    counts, groups = tuple(each.count for each in scenario.equipment), in_order(scenario.group)
    equipment_numbers = {each.name: number for number, each in enumerate(scenario.equipment)}
    block_numbers = {group.name: number for number, group in enumerate(groups)}
    numbers = equipment_numbers | block_numbers

    def resolved(name: str, table: Group | System) -> Block:
        equipment = tuple(equipment_numbers[member] for member in table.members if member in equipment_numbers)
        inner = tuple(block_numbers[member] for member in table.members if member in block_numbers)
        size = sum(counts[number] for number in equipment) + len(inner)
        order = tuple((member in equipment_numbers, numbers[member]) for member in table.members)
        need = size if table.series else table.need or 1
        return Block(
            name, equipment, inner, size, need, bool(table.series), table.standby, order, _paces(name, table, size)
        )

    named = tuple(resolved(group.name, group) for group in groups)
    if not system:
        return Diagram(counts, named)
    demand = system.demand
    shares = tuple(_share_of_demand(each, demand) for each in scenario.equipment) if demand else ()
    least = tuple(_share_of_demand(each, demand, _least_left(each)) for each in scenario.equipment) if demand else ()
    blocks = (*named, resolved("system", system))
    return Diagram(counts, blocks, True, system.when_down == "stop", demand, shares, least)


def _least_left(equipment: Equipment) -> float:
    return min((mode.capacity_left for mode in equipment.modes if mode.capacity_left is not None), default=1.0)


def _share_of_demand(equipment: Equipment, demand: float, left: float = 1.0) -> float:
    """The share of the demand that one unit can meet, with this share of its capacity left."""
    return 1.0 if equipment.capacity is None else min(left * equipment.capacity / demand, 1.0)


def is_safety_function(scenario: Scenario) -> bool:
    """Whether the scenario is a safety function, for which PFDavg is estimated.

    It must have a hidden failure that matters to the system, at most 100 units, a fixed horizon, and no demand for
    output.
    """
    if not any(mode.hidden for mode in scenario.modes) or unit_count(scenario) > _MOST_SAFETY_UNITS:
        return False
    diagram, sections = diagram_of(scenario), list(sections_of(scenario).values())
    equipment = diagram.in_system[0] if diagram.has_system else range(len(sections))
    hides = any(mode.hidden for number in equipment for mode in sections[number].modes)
    return hides and scenario.run.horizon != "cycle" and not diagram.demand
