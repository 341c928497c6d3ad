"""Building a plant's groups and shocks round its units."""

from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.limits import check_shock
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.block_diagram import Group, Node, parts_of
from pmsim.simulation.plant.criticality import Criticality, EquipmentState
from pmsim.simulation.plant.members import Member, StandbyGroup
from pmsim.simulation.plant.shocks import Shock, Target
from pmsim.simulation.unit.unit import Unit


class Layout:
    def __init__(self, plan: Plan, all_statistics: Statistics, units: list[Unit]) -> None:
        diagram = plan.diagram
        self.members = [
            Member(unit, parts_of(diagram.shares[unit.type.number]) if diagram.demand else 0.0) for unit in units
        ]
        self._by_kind: list[list[Member]] = [[] for _ in plan.equipment]
        for member in self.members:
            self._by_kind[member.unit.type.number].append(member)
        self.standby_groups = self._build_standby(plan)
        self.top = self.actual_top = _build_groups(plan, [list(members) for members in self._by_kind])
        if plan.has_hidden_failures:
            self.actual_top = _build_groups(
                plan, [[_actual_node(each) for each in members] for members in self._by_kind]
            )
        self.criticality = self._build_criticality(plan) if plan.scenario.equipment and diagram.has_system else None
        self.shocks = [self._shock(plan, all_statistics, number) for number in range(len(plan.shock_targets))]
        kinds = [members[0].unit.type for members in self._by_kind]
        self.needs_every_halt = (
            bool(plan.conditioned)
            or plan.bias_factors is not None
            or any(job.may_wait_running for kind in kinds for job in kind.jobs)
            or any(schedule.is_called for kind in kinds for schedule in kind.policy.schedules)
        )
        """Expectations, tasks that wait while their units run, and users' triggers cannot catch up afterwards."""

    def _build_criticality(self, plan: Plan) -> Criticality:
        down: list[EquipmentState] = []
        for members in self._by_kind:
            first = members[0]
            equipment = EquipmentState(first.unit.type.statistics, down, first, first.actual or first)
            for member in members:
                member.equipment = equipment
        return Criticality(plan, self.top, self.actual_top, down)

    def _build_standby(self, plan: Plan) -> list[StandbyGroup]:
        groups = []
        for block in plan.diagram.blocks:
            if block.standby:
                units = [member for kind in sorted(block.equipment) for member in self._by_kind[kind]]
                groups.append(StandbyGroup(block.standby, block.need, units))
                for member in units:
                    member.standby = groups[-1]
        return groups

    def _shock(self, plan: Plan, all_statistics: Statistics, number: int) -> Shock:
        spec = plan.scenario.shock[number]
        check_shock(spec, plan.equipment[0])
        modes: dict[int, list[int]] = {}
        for kind, mode in plan.shock_targets[number]:
            modes.setdefault(kind, []).append(mode)
        targets = [Target(spec, member, modes[kind]) for kind in modes for member in self._by_kind[kind]]
        bias_factor = (plan.bias_factors or {}).get(f"shock.{spec.name}", 1.0)
        return Shock(
            spec, number, targets, all_statistics.accumulator(f"shocks/{spec.name}"), plan.horizon, bias_factor
        )


def _actual_node(member: Member) -> Node:
    node = member.actual = Node(member.full_output)
    return node


def _build_groups(plan: Plan, by_kind: list[list[Node]]) -> Node:
    """Returns the top one."""
    groups: list[Node] = []
    for block in plan.diagram.blocks if plan.diagram.has_system else ():
        members = [groups[number] for number in block.blocks]
        members += [node for kind in block.equipment for node in by_kind[kind]]
        groups.append(Group(members, block.need, block.is_series and plan.diagram.demand is not None))
    if groups:
        return groups[-1]
    always_up = Node()
    always_up.become(True, 0.0)
    return always_up
