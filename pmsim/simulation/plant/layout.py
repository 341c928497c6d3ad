"""Building a plant's groups and shocks from its plan and its units."""

from pmsim.model.plant.flow import Network
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.limits import check_shock
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.block_diagram import Group, Node, parts_of
from pmsim.simulation.plant.criticality import Criticality, EquipmentState
from pmsim.simulation.plant.load_sharing import SharedLoad
from pmsim.simulation.plant.members import Member
from pmsim.simulation.plant.network import NetworkGroup
from pmsim.simulation.plant.shocks import Shock, Target
from pmsim.simulation.plant.standby import IdleLog, StandbyGroup, StandbyUnit
from pmsim.simulation.unit.unit import Unit

_SMALL_PLANT = 64


class Layout:
    """The members, block diagrams, standby groups and shocks of a plant, built once for all its replications."""

    def __init__(self, plan: Plan, all_statistics: Statistics, units: list[Unit], idle_log: IdleLog | None) -> None:
        diagram = plan.diagram
        self.members = [_member_for(plan, unit) for unit in units]
        self._by_equipment: list[list[Member]] = [[] for _ in plan.equipment]
        for member in self.members:
            self._by_equipment[member.unit.type.number].append(member)
        self._build_standby(plan, idle_log)
        known: list[list[Node]] = [list(members) for members in self._by_equipment]
        actual = known
        if plan.has_hidden_failures:
            actual = [[_actual_node(each) for each in members] for members in self._by_equipment]
        self.actual_groups = _build_groups(plan, actual, plan.networks)
        self.top = self.actual_top = _top_of(self.actual_groups, diagram.has_system)
        if plan.has_hidden_failures:
            self.top = _top_of(_build_groups(plan, known, []), diagram.has_system)
        for network in plan.networks:
            group = self.actual_groups[network.blocks[-1]]
            assert isinstance(group, NetworkGroup)
            for number in diagram.equipment_within(diagram.blocks[network.blocks[-1]]):
                for member in self._by_equipment[number]:
                    member.networks += (group,)
        self.shared_loads = self._share_loads(plan, self.actual_groups)
        self.criticality = self._build_criticality(plan) if plan.scenario.equipment and diagram.has_system else None
        self.shocks = [self._shock(plan, all_statistics, number) for number in range(len(plan.shock_targets))]
        types = [members[0].unit.type for members in self._by_equipment]
        self.needs_every_halt = (
            bool(plan.conditioned)
            or plan.bias_factors is not None
            or any(job.may_wait_running for job in plan.jobs)
            or any(schedule.is_interpreted for each in types for schedule in each.schedules)
        )
        """Whether units must be told of each halt as it happens, and cannot catch up afterwards.

        That is so for observers, for tasks that wait while their units run, and for users' triggers.
        """
        for member in self.members:
            member.always_sleeps_on = diagram.halts and len(units) > _SMALL_PLANT and not self.needs_every_halt

    def _build_criticality(self, plan: Plan) -> Criticality:
        down: list[EquipmentState] = []
        for members in self._by_equipment:
            first = members[0]
            equipment = EquipmentState(first.unit.type.statistics, down, first, first.actual or first)
            for member in members:
                member.equipment = equipment
        return Criticality(plan, self.top, self.actual_top, down)

    def _share_loads(self, plan: Plan, groups: list[Group]) -> list[SharedLoad]:
        loads = []
        for block, group in zip(plan.diagram.blocks, groups, strict=False):
            if block.paces:
                within = sorted(plan.diagram.equipment_within(block))
                members = [member for number in within for member in self._by_equipment[number]]
                loads.append(SharedLoad(group, block.paces, [member.number for member in members]))
                for member in members:
                    member.shared_loads += (loads[-1],)
        return loads

    def _build_standby(self, plan: Plan, idle_log: IdleLog | None) -> None:
        for block in plan.diagram.blocks:
            if block.standby:
                members = [member for number in sorted(block.equipment) for member in self._by_equipment[number]]
                group = StandbyGroup(block.standby, block.running, [member.unit for member in members], idle_log)
                for place, member in enumerate(members):
                    member.standby = StandbyUnit(group, place, member.unit, member.forced_failures)

    def _shock(self, plan: Plan, all_statistics: Statistics, number: int) -> Shock:
        spec = plan.scenario.shock[number]
        check_shock(spec, plan.equipment[0])
        modes: dict[int, list[int]] = {}
        for equipment, mode in plan.shock_targets[number]:
            modes.setdefault(equipment, []).append(mode)
        targets = [
            Target(spec, member, modes[equipment]) for equipment in modes for member in self._by_equipment[equipment]
        ]
        bias_factor = (plan.bias_factors or {}).get(f"shock.{spec.name}", 1.0)
        return Shock(
            spec, number, targets, all_statistics.accumulator(f"shocks/{spec.name}"), plan.horizon, bias_factor
        )


def _member_for(plan: Plan, unit: Unit) -> Member:
    demand, number = plan.diagram.demand, unit.type.number
    if not demand:
        return Member(unit, 0.0, 0.0)
    return Member(unit, parts_of(plan.diagram.shares[number]), (plan.scenario.equipment[number].capacity or 0) / demand)


def _actual_node(member: Member) -> Node:
    node = member.actual = Node()
    return node


def _build_groups(plan: Plan, by_equipment: list[list[Node]], networks: list[Network]) -> list[Group]:
    """Build the diagram's groups over these nodes. Without a system they are needed only to share loads."""
    groups: list[Group] = []
    by_block = {network.blocks[-1]: network for network in networks}
    for block in plan.diagram.blocks if plan.diagram.has_system or plan.has_pace else ():
        members: list[Node] = [groups[number] for number in block.blocks]
        members += [node for equipment in block.equipment for node in by_equipment[equipment]]
        network = by_block.get(len(groups))
        if network is None:
            groups.append(Group(members, block.need, block.is_series and plan.diagram.demand is not None))
        else:
            group = NetworkGroup(members, block.need)
            groups.append(group)
            group.connect(plan.diagram, network, groups, by_equipment)
    return groups


def _top_of(groups: list[Group], has_system: bool) -> Group:
    if has_system:
        return groups[-1]
    always_up = Group([], 0, False)
    always_up.set_state(True, 0.0)
    return always_up
