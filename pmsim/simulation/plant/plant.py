"""The rules by which one unit's job changes what the others do: standby, stops, halts, opportunities and shocks.

They act on the other units at once. Each that they change is marked as disturbed, for the engine to look at again.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.event_calendar import earliest_of
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.halts import Halts
from pmsim.simulation.plant.layout import Layout
from pmsim.simulation.plant.members import Member, StandbyGroup
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.plant.system import System
from pmsim.simulation.unit.condition.mode_condition import OTHER_CAUSE
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit


class Plant:
    def __init__(self, plan: Plan, all_statistics: Statistics, units: list[Unit], keeps_log: bool) -> None:
        layout = Layout(plan, all_statistics, units)
        takers = [member for member in layout.members if member.opportunities]
        self.members: Final = tuple(layout.members)
        self._top: Final = layout.top
        self._actual_top: Final = layout.actual_top
        """It differs from `_top` by the hidden failures."""
        self._standby_groups, self.shocks = layout.standby_groups, layout.shocks
        self.system: Final = System(plan, all_statistics, units[0].type.statistics, keeps_log)
        self._criticality: Final = layout.criticality
        self._first_opportunity: Final = earliest_of([member.earliest_opportunity for member in takers])
        self._first_candidate: Final = earliest_of([member.turn_for_opportunity for member in takers])
        self._halts: Final = Halts()
        self._stops_wear = plan.diagram.halts
        self._tells_of_halts = layout.needs_every_halt
        self._last_disturbed: Member | None = None
        self.is_disturbed = False
        self._keeps_log = keeps_log
        self.idle_log: list[tuple[i64, float, float]] = []
        """A unit's number, and the start and end of a time on standby."""

    def start(self, key: i64) -> None:
        self._halts.start()
        for member in self.members:
            member.come_up()
            member.idle_since, member.halts_seen, member.halted_then = inf, 0, 0.0
            if member.equipment is not None:
                member.equipment.last_raised = -1.0
        for group in self._standby_groups:
            group.running = group.need
            for place, member in enumerate(group.members):
                member.starts.start(member.unit.stream_key())
                member.turn_to_start.reschedule(inf)
                if place >= group.need:
                    self._make_idle(member)
        for member in self.members:
            self._resume(member)
        for shock in self.shocks:
            shock.start(key)
        self.system.start(self._top.output)
        if self._criticality is not None:
            self._criticality.start()

    def unit_went_down(self, unit: Unit) -> None:
        """A job has been raised on a unit."""
        member = self.members[unit.clock.unit_number]
        self._take_out(member)
        self._note_cause(member, unit.clock.now)
        self._respond(member, unit.clock.now)

    def unit_came_up(self, unit: Unit) -> None:
        """A unit's job has ended. It stays down if a shock has left it another failure to repair."""
        if unit.shock_repairs and unit.clock.now < unit.clock.horizon * (1 - TOLERANCE):
            unit.raise_job(unit.next_shock_repair(), True)
            return
        member = self.members[unit.clock.unit_number]
        member.come_up()
        if member.standby is not None:
            self._make_idle(member)
        self._resume(member)
        self._respond(member, unit.clock.now)

    def unit_changed(self, unit: Unit) -> None:
        """A unit has changed without going down."""
        member = self.members[unit.clock.unit_number]
        self._resume(member)
        if member.actual is not None:
            member.come_up()
            self._review(member, unit.clock.now)

    def strike(self, shock: Shock) -> None:
        """All that it hits fail together, before any standby has its chance."""
        time, struck = shock.time, list[Member]()
        cause: Member | None = None
        targets = shock.come()
        number = shock.number if all(target.member.is_free() for target in targets) else OTHER_CAUSE
        for target in targets:
            member = target.member
            if member.is_free():
                self._halts.catch_up(member, time)
                self._hit(member, member.unit.suffer_shock(target.modes, number), time)
                struck.append(member)
                if cause is None and not self._actual_top.is_up:
                    cause = member
        for member in struck:
            if member.standby is not None:
                self._start_idle_units(member.standby, time)
        if struck:
            self._review(struck[0] if cause is None else cause, time)

    def _hit(self, member: Member, job: UnitJob | None, time: float) -> None:
        if job is None:
            member.come_up()
            self._disturb(member)
        else:
            self._force(member, job)
            self._note_cause(member, time)

    def catch_up(self, unit: Unit) -> bool:
        """A unit has woken. Returns whether a halt has held it up, so that it must look ahead again."""
        if not self._stops_wear:
            return False
        member = self.members[unit.clock.unit_number]
        if member.halts_seen == self._halts.changes:
            return False
        self._halts.catch_up(member, unit.next_time)
        return True

    def take_disturbed(self) -> i64:
        """The number of one such unit."""
        member = self._last_disturbed
        assert member is not None
        self._last_disturbed, member.is_disturbed = member.disturbed_before, False
        self.is_disturbed = self._last_disturbed is not None
        return member.number

    def close(self, length: float) -> None:
        self.system.close(length)
        if self._criticality is not None:
            self._criticality.close(length)
        if self._keeps_log:
            for member in self.members:
                self._end_idleness(member, length)

    def _disturb(self, member: Member) -> None:
        if not member.is_disturbed:
            member.is_disturbed = self.is_disturbed = True
            member.disturbed_before, self._last_disturbed = self._last_disturbed, member

    def _force(self, member: Member, job: UnitJob) -> None:
        member.unit.raise_job(job, True)
        self._take_out(member)
        self._disturb(member)

    def _note_cause(self, member: Member, time: float) -> None:
        """The job that has just been raised shares in any stop that begins at this instant."""
        if member.equipment is not None:
            member.equipment.last_raised = instant(time)

    def _take_out(self, member: Member) -> None:
        member.go_down()
        if member.opportunities:
            member.earliest_opportunity.reschedule(inf)
        if member.standby is not None and member.idle_since == inf:
            member.standby.running -= 1
        elif member.standby is not None:
            self._end_idleness(member, member.unit.clock.now)

    def _resume(self, member: Member) -> None:
        """A unit that is up to date runs on, perhaps at a new pace."""
        if self._stops_wear or member.standby is not None:
            self._halts.set_pace(member)
        if member.opportunities:
            member.expect_opportunity()

    def _make_idle(self, member: Member) -> None:
        member.idle_since = member.unit.clock.now
        member.turn_to_start.reschedule(0.0)

    def _end_idleness(self, member: Member, time: float) -> None:
        if self._keeps_log and member.idle_since < time:
            self.idle_log.append((member.unit.clock.unit_number, member.idle_since, time))
        member.idle_since = inf
        member.turn_to_start.reschedule(inf)

    def _respond(self, cause: Member, time: float) -> None:
        if cause.standby is not None:
            self._start_idle_units(cause.standby, time)
        self._review(cause, time)

    def _start_idle_units(self, group: StandbyGroup, time: float) -> None:
        while group.has_unit_to_start():
            member = self.members[group.first_idle.number]
            if max(time, member.unit.clock.now) >= member.unit.clock.horizon * (1 - TOLERANCE):
                return
            self._halts.catch_up(member, time)
            job = member.unit.reveal_hidden_failures()
            if job is None and group.start_failure > 0 and member.starts.uniform() < group.start_failure:
                job = member.unit.fail_to_start()
            if job is not None:
                self._force(member, job)
                self._note_cause(member, time)
            else:
                self._end_idleness(member, time)
                group.running += 1
                self._resume(member)
                self._disturb(member)

    def _review(self, cause: Member, time: float) -> None:
        """Bring the system up to date with its diagram."""
        if self._actual_top.is_up != self.system.is_up or self._actual_top.output != self.system.output:
            self.system.change(time, self._actual_top.is_up, self._actual_top.output, cause.unit.has_failed())
        if self._top.is_up != self.system.is_running:
            self._stop_or_restart(cause, time)
        if self._criticality is not None:
            self._criticality.update(time)

    def _stop_or_restart(self, cause: Member, time: float) -> None:
        has_stopped = False
        if self._top.is_up:
            self.system.restart(time)
        else:
            has_stopped = self.system.stop(time, cause.unit.type.number, cause.unit.clock.horizon)
        if self._stops_wear:
            self._halt_or_restart(time)
        if has_stopped:
            if self._criticality is not None:
                self._criticality.begin_stop(time)
            self._take_opportunities(time)

    def _halt_or_restart(self, time: float) -> None:
        self._halts.switch(time)
        paused = self._halts.take_paused()
        for member in list(self.members) if self._tells_of_halts else paused:
            if member.is_free():
                self._halts.catch_up(member, time)
                self._disturb(member)

    def _take_opportunities(self, time: float) -> None:
        """In the order of the units' numbers."""
        while self._first_opportunity.time <= time * (1 + TOLERANCE):
            member = self.members[self._first_opportunity.number]
            member.earliest_opportunity.reschedule(inf)
            member.turn_for_opportunity.reschedule(0.0)
        while self._first_candidate.time == 0:
            member = self.members[self._first_candidate.number]
            member.turn_for_opportunity.reschedule(inf)
            if member.is_free():
                self._take_opportunity(member, time)

    def _take_opportunity(self, member: Member, time: float) -> None:
        self._halts.catch_up(member, time)
        task = member.opportunity()
        if task is None:
            member.expect_opportunity()
            self._disturb(member)
            return
        if member.unit.timetable.next_time() <= time * (1 + TOLERANCE):
            # It would have gone down now in any case.
            self._note_cause(member, time)
        self._force(member, member.unit.take_early(task))
        if member.standby is not None:
            self._start_idle_units(member.standby, time)
