"""Which boxes a reliability block diagram shows, and how they stand in series and in parallel.

Each redundant unit has a box of its own. Where there are too many to draw, several are folded into one box that says
how many it holds. The members that cause the least downtime are folded first.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from pmsim.model.plant.block_diagram import Block, diagram_of
from pmsim.model.plant.equipment import Standby
from pmsim.model.scenario import Scenario
from pmsim.phrases import counted, unit_label

MOST_BOXES = 120
MOST_BRANCHES = 8
"""A parallel group with more members than this is folded."""
DEEPEST = 8
"""A group that is nested deeper than this is folded."""
_Member = tuple[bool, int]
"""Whether a member of a group is an equipment and not another group, and its number."""


@dataclass(frozen=True)
class Box:
    """One block of the diagram: a unit, or several units that are folded together."""

    title: str
    equipment: frozenset[str]
    """The names of the equipment whose units it holds."""
    share: float
    """The share of the system's downtime that all the units of that equipment cause."""
    detail: str = ""
    """How many units it holds, if that is more than one."""
    unit_number: int = 0
    """Counted from 1, where each of an equipment's several units has its own box. Otherwise 0."""
    starts_on_standby: bool = False


@dataclass(frozen=True)
class Series:
    """Members that must all be up."""

    name: str
    members: tuple[Node, ...]


@dataclass(frozen=True)
class Parallel:
    """A group that is up while `need` of its `size` members are. It has fewer branches than that if some are folded."""

    name: str
    branches: tuple[Node, ...]
    need: int
    size: int
    standby: Standby | None


Node = Box | Series | Parallel


def structure_of(scenario: Scenario, shares: Mapping[str, float]) -> Node:
    """The system of a plant. `shares` has the share of the system's downtime that each equipment causes."""
    return _Builder(scenario, shares).system()


class _Builder:
    """Turns the scenario's groups into nodes, within a budget of boxes."""

    def __init__(self, scenario: Scenario, shares: Mapping[str, float]) -> None:
        self._equipment, self._groups = scenario.equipment, diagram_of(scenario).blocks
        self._shares = [shares[each.name] for each in scenario.equipment]
        self._contents: list[set[int]] = []
        """By group, the equipment in it at any depth."""
        for group in self._groups:
            self._contents.append(set[int]().union(*map(self._equipment_in, group.order)))

    def system(self) -> Node:
        return self._group(len(self._groups) - 1, MOST_BOXES, 0)

    def _equipment_in(self, member: _Member) -> set[int]:
        is_equipment, number = member
        return {number} if is_equipment else self._contents[number]

    def _share_of(self, equipment: set[int]) -> float:
        return sum(self._shares[number] for number in sorted(equipment))

    def _fewest_boxes(self, member: _Member, group: Block) -> int:
        is_equipment, number = member
        return self._equipment[number].count if is_equipment and _shows_each_unit(group) else 1

    def _group(self, number: int, budget: int, depth: int) -> Node:
        """A group in at most `budget` boxes."""
        group = self._groups[number]
        least = sum(self._fewest_boxes(member, group) for member in group.order)
        # A small group is shown whole or as one box. A large one may show only its most critical members.
        if depth > DEEPEST or budget < min(least, MOST_BRANCHES):
            return self._folded(group.name, self._contents[number])
        if group.is_series or group.size == 1:
            members = self._members(group, budget, budget, depth)
            return members[0] if len(members) == 1 else Series(group.name, members)
        branches = self._members(group, MOST_BRANCHES, budget, depth)
        return Parallel(group.name, branches, group.need, group.size, group.standby)

    def _members(self, group: Block, most: int, budget: int, depth: int) -> tuple[Node, ...]:
        """The members in the order given. If there are more than `most`, the least critical share the last box."""
        ranked = sorted(group.order, key=lambda member: -self._share_of(self._equipment_in(member)))
        shown, folded = (ranked, []) if len(ranked) <= most else (ranked[: most - 1], ranked[most - 1 :])
        spare = budget - sum(self._fewest_boxes(member, group) for member in shown) - bool(folded)
        nodes: dict[_Member, list[Node]] = {}
        for member in shown:
            is_equipment, number = member
            if is_equipment:
                nodes[member] = self._units(number, group)
            else:
                inner = self._group(number, 1 + spare, depth + 1)
                nodes[member], spare = [inner], spare - (len(boxes_in(inner)) - 1)
        members = [node for member in group.order for node in nodes.get(member, ())]
        if folded:
            members.append(self._folded(f"{len(folded)} others", set[int]().union(*map(self._equipment_in, folded))))
        return tuple(members)

    def _units(self, number: int, group: Block) -> list[Node]:
        name, count, share = self._equipment[number].name, self._equipment[number].count, self._shares[number]
        names = frozenset([name])
        if count > 1 and not _shows_each_unit(group):
            return [Box(name, names, share, f"all {count:,}" if group.is_series else counted(count, "unit"))]
        # A standby group starts by running the units of the equipment that the scenario lists first.
        earlier = sum(self._equipment[other].count for other in group.equipment if other < number)
        return [
            Box(
                unit_label(name, unit, count),
                names,
                share,
                unit_number=unit + 1 if count > 1 else 0,
                starts_on_standby=group.standby is not None and earlier + unit >= group.running,
            )
            for unit in range(count)
        ]

    def _folded(self, title: str, equipment: set[int]) -> Box:
        held = [self._equipment[number] for number in equipment]
        units = counted(sum(each.count for each in held), "unit")
        return Box(title, frozenset(each.name for each in held), self._share_of(equipment), units)


def _shows_each_unit(group: Block) -> bool:
    return not group.is_series and group.size <= MOST_BRANCHES


def boxes_in(node: Node) -> list[Box]:
    if isinstance(node, Box):
        return [node]
    return [box for inner in (node.members if isinstance(node, Series) else node.branches) for box in boxes_in(inner)]
