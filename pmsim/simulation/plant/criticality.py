"""Which equipment causes the system's stops, downtime and shortfall (rule 26).

Equipment *holds the system down* if one of its units is down, and so is every group on some path from it to the top of
the block diagram. Each moment of downtime is shared equally among such equipment. A stop is shared among those of them
whose own jobs were raised at the instant at which it began. So no share depends on the order of the file.
"""

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.block_diagram import WHOLE_DEMAND, Group, Node


class EquipmentState:
    """How many of one equipment's units are down, noticed or not."""

    def __init__(
        self, statistics: EquipmentStatistics, down: list["EquipmentState"], known: Node, actual: Node
    ) -> None:
        """`known` and `actual` are one of its units in each diagram. All its units stand in the same groups."""
        self.statistics: Final = statistics
        self.known: Final = known
        self.actual: Final = actual
        self._down: Final = down
        """The list of the equipment that may have a unit down. It adds itself, and is removed only by a search."""
        self.units_down: i64 = 0
        self.units_derated: i64 = 0
        self.is_listed = False
        self.last_raised = -1.0
        """The instant at which it last had a job that was not an opportunity."""
        self.began_stop = False

    def lose_unit(self) -> None:
        self.units_down += 1
        self._list()

    def derate(self, change: i64) -> None:
        """Change the number of its units that have only a part of their capacity."""
        self.units_derated += change
        self._list()

    def _list(self) -> None:
        if not self.is_listed:
            self.is_listed = True
            self._down.append(self)

    def regain_unit(self) -> None:
        self.units_down -= 1


class Criticality:
    """Accumulates each equipment's share of the system's losses."""

    def __init__(self, plan: Plan, top: Group, actual_top: Group, down: list[EquipmentState]) -> None:
        costs = plan.costs
        self._top: Final = top
        self._actual_top: Final = actual_top
        self._down: Final = down
        self._downtime_rate, self._stop_cost = costs.system_downtime_rate, costs.stop_cost
        self._shortfall_rate = costs.shortfall_rate * (plan.diagram.demand or 0.0)
        self._causes: Final[list[EquipmentState]] = []
        """The equipment that has held the system down, or its output low, since `_since`."""
        self._since, self._is_down, self._cost_rate = 0.0, False, 0.0
        self._stop_causes: Final[list[EquipmentState]] = []
        """The equipment that began the last stop, which is recorded once no more can join them."""
        self._stop_began = self._stop_instant = -1.0
        self._search: i64 = 0

    def start(self) -> None:
        self._since, self._stop_instant = 0.0, -1.0

    def begin_stop(self, time: float) -> None:
        self._record_stop()
        self._stop_began, self._stop_instant = time, instant(time)

    def update(self, time: float) -> None:
        """Record the time that has passed, and find the causes anew. Call it after every change of the diagram."""
        if self._causes:
            self._record_until(time)
        top = self._actual_top
        if not top.is_up or (self._shortfall_rate > 0 and top.output < top.full_output):
            self._find_causes(time)
        if not self._top.is_up and instant(time) == self._stop_instant:
            self._find_stop_causes()

    def close(self, length: float) -> None:
        self._record_until(length)
        self._record_stop()

    def _find_causes(self, time: float) -> None:
        top = self._actual_top
        self._since, self._is_down = max(time, self._since), not top.is_up
        # What the plant lacks with every unit up is no unit's doing.
        self._cost_rate = self._shortfall_rate * max(top.full_output - top.output, 0.0) / WHOLE_DEMAND
        self._cost_rate += self._downtime_rate if self._is_down else 0.0
        self._search += 1
        kept: i64 = 0
        for equipment in self._down:
            equipment.is_listed = equipment.units_down + equipment.units_derated > 0
            if equipment.is_listed:
                self._down[kept] = equipment
                kept += 1
                is_cause = equipment.units_down > 0 or not self._is_down
                if is_cause and self._impairs(equipment.actual, top, self._is_down):
                    self._causes.append(equipment)
        while len(self._down) > kept:
            self._down.pop()

    def _find_stop_causes(self) -> None:
        self._search += 1
        for equipment in self._down:
            is_new = equipment.last_raised == self._stop_instant and not equipment.began_stop
            if is_new and equipment.units_down > 0 and self._impairs(equipment.known, self._top, True):
                equipment.began_stop = True
                self._stop_causes.append(equipment)

    def _impairs(self, node: Node, top: Node, must_be_down: bool) -> bool:
        """Whether some path leads from a node to the top through groups that are all down, or else short of output."""
        link = node.first_link
        while link is not None:
            group = link.group
            if group.last_search != self._search:
                is_short = group.output < group.full_output or group.is_within_network
                is_impaired = not group.is_up if must_be_down else is_short
                group.last_search = self._search
                group.impairs_top = is_impaired and (group is top or self._impairs(group, top, must_be_down))
            if group.impairs_top:
                return True
            link = link.next_link
        return False

    def _record_until(self, time: float) -> None:
        start, end = self._since, max(time, self._since)
        for equipment in self._causes:
            share, statistics = 1 / float(len(self._causes)), equipment.statistics
            cost = share * statistics.cost_over(self._cost_rate, start, end)
            statistics.cost_caused.add_over(cost, start, end, statistics.discounted)
            if self._is_down:
                statistics.downtime_caused.add_over(share * (end - start), start, end, EVENLY)
        self._since = end
        self._causes.clear()

    def _record_stop(self) -> None:
        for equipment in self._stop_causes:
            share, statistics = 1 / float(len(self._stop_causes)), equipment.statistics
            statistics.stops_caused.add_at(share, self._stop_began)
            cost = share * statistics.present_value(self._stop_cost, self._stop_began)
            statistics.cost_caused.add_at(cost, self._stop_began)
            equipment.began_stop = False
        self._stop_causes.clear()
