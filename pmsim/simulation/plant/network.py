"""A group of the block diagram within which several paths share a unit's capacity."""

import math

from mypy_extensions import i64

from pmsim.model.plant.block_diagram import Diagram
from pmsim.model.plant.flow import Network
from pmsim.simulation.plant.block_diagram import WHOLE_DEMAND, Group, Link, Node
from pmsim.simulation.plant.greatest_flow import Junction, greatest_flow

_MOST_REMEMBERED = 2_000_000
"""The limit on the numbers that a network keeps, over all the states whose flow it has worked out."""


class NetworkGroup(Group):
    """A group whose output is a greatest flow. A unit within it must call `update` after each change."""

    def __init__(self, members: list[Node], need: i64) -> None:
        super().__init__(members, need, False)
        self._carriers: list[Node] = []
        self._groups: list[Group] = []
        self._junctions: list[Junction] = []
        self._flows: dict[tuple[float, ...], float] = {}

    def connect(self, diagram: Diagram, network: Network, groups: list[Group], units: list[list[Node]]) -> None:
        """Lay out the network, given the diagram's groups so far and each equipment's units."""
        blocks = [diagram.blocks[number] for number in network.blocks]
        of_equipment, of_block = dict[int, range](), dict[int, int]()
        for equipment in sorted({number for block in blocks for number in block.equipment}):
            uses = {block.is_series for block in blocks if equipment in block.equipment}
            own = units[equipment]
            # Units that always stand together can be taken as one carrier.
            if len(own) > 1 and len(uses) == 1:
                own = [Group(own, 1, True in uses)]
            of_equipment[equipment] = range(len(self._carriers), len(self._carriers) + len(own))
            self._carriers += own
        for number in sorted({inner for block in blocks for inner in block.blocks}.difference(network.blocks)):
            of_block[number] = len(self._carriers)
            self._carriers.append(groups[number])
        for number, block in zip(network.blocks, blocks, strict=True):
            members = [place for equipment in block.equipment for place in of_equipment[equipment]]
            of_block[number] = len(self._carriers) + len(self._junctions)
            self._junctions.append(Junction(block.is_series, (*members, *[of_block[each] for each in block.blocks])))
            self._groups.append(groups[number])
            groups[number].is_within_network = groups[number] is not self

    def member_changed(self, link: Link, step: i64, gain: float, output: float) -> None:
        self.members_up += step
        if (self.members_up >= self.need) != self.is_up:
            self.set_state(not self.is_up, 0.0)

    def update(self) -> None:
        if not self.is_up:
            return
        state = tuple([each.output for each in self._carriers] + [float(each.is_up) for each in self._groups])
        flow = self._flows.get(state, -1.0)
        if flow < 0:
            if len(self._flows) * len(state) > _MOST_REMEMBERED:
                self._flows.clear()
            flow = self._flows[state] = self._flow()
        if flow != self.output:
            self.set_state(True, flow)

    def _flow(self) -> float:
        capacities = [each.output / WHOLE_DEMAND for each in self._carriers]
        share = greatest_flow(self._junctions, capacities, [each.is_up for each in self._groups])
        return min(float(math.ceil(share * WHOLE_DEMAND - 0.01)), WHOLE_DEMAND)
