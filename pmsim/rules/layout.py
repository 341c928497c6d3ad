"""Building a plant's groups and shocks round its units."""

from pmsim.plan.limits import check_shock
from pmsim.plan.plan import Plan
from pmsim.rules.books import Ledger
from pmsim.rules.members import Member, StandbyGroup
from pmsim.rules.shocks import Shock, Target
from pmsim.rules.structure import Group, Node, parts_of
from pmsim.rules.unit import Unit


class Layout:
    def __init__(self, plan: Plan, ledger: Ledger, units: list[Unit]) -> None:
        diagram = plan.diagram
        self.members = [
            Member(unit, parts_of(diagram.shares[unit.kind.number]) if diagram.demand else 0.0) for unit in units
        ]
        self._by_kind: list[list[Member]] = [[] for _ in plan.kinds]
        for member in self.members:
            self._by_kind[member.unit.kind.number].append(member)
        self.standby_groups: list[StandbyGroup] = []
        self.top = self._build_groups(plan)
        self.shocks = [self._shock(plan, ledger, number) for number in range(len(plan.strikes))]
        kinds = [members[0].unit.kind for members in self._by_kind]
        self.needs_every_halt = (
            bool(plan.conditioned)
            or any(job.waits_running for kind in kinds for job in kind.jobs)
            or any(schedule.is_called for kind in kinds for schedule in kind.policy.schedules)
        )
        """Expectations, tasks that wait while their units run, and users' triggers cannot catch up afterwards."""

    def _build_groups(self, plan: Plan) -> Node:
        """Returns the system, or else something that is always up."""
        groups: list[Node] = []
        for block in plan.diagram.blocks:
            units = [member for kind in sorted(block.kinds) for member in self._by_kind[kind]]
            members: list[Node] = [groups[number] for number in block.blocks]
            members += units
            groups.append(Group(members, block.need, block.is_series and plan.diagram.demand is not None))
            if block.standby:
                standby = StandbyGroup(block.standby, block.need, units)
                self.standby_groups.append(standby)
                for member in units:
                    member.standby = standby
        if plan.diagram.has_system:
            return groups[-1]
        always_up = Node()
        always_up.become(True, 0.0)
        return always_up

    def _shock(self, plan: Plan, ledger: Ledger, number: int) -> Shock:
        spec = plan.scenario.shock[number]
        check_shock(spec, plan.kinds[0])
        targets = [Target(spec, member, mode) for kind, mode in plan.strikes[number] for member in self._by_kind[kind]]
        return Shock(spec, targets, ledger.total(f"shocks/{spec.name}"), plan.horizon)
