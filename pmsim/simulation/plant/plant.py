"""The plant as a whole: it passes each unit's change on to the block diagram, the system, and the other units.

The plant acts on the other units at once, as when it starts a standby unit or raises an opportunistic task. It marks
each unit that it changes, and the engine then interrupts that unit's process.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.statistics import Statistics
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plant.halts import Halts
from pmsim.simulation.plant.layout import Layout
from pmsim.simulation.plant.members import Member
from pmsim.simulation.plant.opportunities import NO_UNIT, OpportunisticTasks, OpportunityQueue
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.plant.standby import IdleLog, StandbyGroup
from pmsim.simulation.plant.system import System
from pmsim.simulation.unit.condition.mode_condition import OTHER_CAUSE
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit

ALARM: Final = -1


class Plant:
    """Coordinates units that depend on each other through a block diagram or through shocks."""

    def __init__(self, plan: Plan, statistics: Statistics, units: list[Unit], keeps_log: bool) -> None:
        self.idle_log: IdleLog = []
        layout = Layout(plan, statistics, units, self.idle_log if keeps_log else None)
        self.members: Final = layout.members
        self._top: Final = layout.top
        """The top of the diagram as the operators know it, which decides when the system stops."""
        self._actual_top: Final = layout.actual_top
        """The top of the diagram with hidden failures included, which decides the system's downtime."""
        self.shocks = layout.shocks
        self.system: Final = System(plan, statistics, units[0].type.statistics, keeps_log)
        self._criticality: Final = layout.criticality
        self._opportunities: Final = OpportunityQueue(
            [member.opportunities for member in layout.members if member.opportunities is not None]
        )
        self._halts: Final = Halts(layout.members)
        self._halts_when_down = plan.diagram.halts
        self._interrupts_at_every_halt = layout.needs_every_halt
        self._last_interrupted: Member | None = None
        self.has_interrupts = False
        self.alarm, self._horizon = inf, plan.horizon
        """When the engine must call `wake_sleepers`. An interrupt of `ALARM` tells it of a new time."""
        self._alarm_has_moved = False
        self._keeps_log = keeps_log
        self._shared_loads, self._shares_loads = layout.shared_loads, bool(layout.shared_loads)
        self._unmeasured = layout.actual_groups.copy()
        """The groups whose `full_output` the first replication has yet to set."""

    def start(self, key: i64) -> None:
        self._halts.start()
        self.alarm = inf
        for member in self.members:
            member.start()
        for load in self._shared_loads:
            load.update()
        for member in self.members:
            member.take_load()
            self._resume(member)
        # An engine reads the first alarm as it starts.
        self.has_interrupts = self._alarm_has_moved = False
        for shock in self.shocks:
            shock.start(key)
        while self._unmeasured:
            group = self._unmeasured.pop()
            group.full_output = group.output
        self.system.start(self._actual_top.output)
        if self._criticality is not None:
            self._criticality.start()

    def unit_went_down(self, unit: Unit) -> None:
        """Respond to a job that a unit has raised."""
        member = self.members[unit.clock.unit_number]
        member.go_down()
        self._note_cause(member, unit.clock.now)
        self._respond(member, unit.clock.now)

    def unit_came_up(self, unit: Unit) -> None:
        """Respond to the end of a unit's job. The unit stays down if a shock has left it another failure to repair."""
        member = self.members[unit.clock.unit_number]
        if member.forced_failures.pending and unit.clock.now < unit.clock.horizon * (1 - TOLERANCE):
            unit.raise_job(member.forced_failures.next_job(), True)
            return
        if member.standby is not None:
            member.standby.become_idle()
        member.come_up()
        self._resume(member)
        self._respond(member, unit.clock.now)

    def unit_changed(self, unit: Unit) -> None:
        """Respond to a change that did not stop a unit: a hidden failure, a defect or an online job."""
        member = self.members[unit.clock.unit_number]
        self._resume(member)
        if member.actual is not None or member.can_derate:
            member.come_up()
            self._update_system(member, unit.clock.now)

    def bring_forward(self, unit: Unit, time: float) -> None:
        """Let a unit that is up operate until a time before its next event."""
        self._halts.catch_up(self.members[unit.clock.unit_number], time)

    def apply_shock(self, shock: Shock) -> None:
        """Fail all the units that a shock hits. They fail together, before any standby unit is started."""
        time, struck = shock.time, list[Member]()
        cause: Member | None = None
        targets = shock.occur()
        number = shock.number if all(target.member.is_free() for target in targets) else OTHER_CAUSE
        for target in targets:
            member = target.member
            if member.is_free():
                self._halts.catch_up(member, time)
                self._hit(member, member.forced_failures.fail(target.modes, number), time)
                struck.append(member)
                if cause is None and not self._actual_top.is_up:
                    cause = member
        for member in struck:
            if member.standby is not None:
                self._start_idle_units(member.standby.group, time)
        if struck:
            self._update_system(struck[0] if cause is None else cause, time)

    def _hit(self, member: Member, job: UnitJob | None, time: float) -> None:
        if job is None:
            member.come_up()
            self._interrupt(member)
        else:
            self._force_job(member, job)
            self._note_cause(member, time)

    def catch_up(self, unit: Unit) -> bool:
        """Tell a unit that has woken of any halts since it slept. Returns whether it must schedule its event again."""
        if not self._halts_when_down:
            return False
        member = self.members[unit.clock.unit_number]
        if member.halts_seen == self._halts.changes:
            return False
        self._halts.catch_up(member, unit.next_time)
        return True

    def wake_sleepers(self, time: float) -> None:
        """Interrupt the units that slept through halts and whose events are about to come, and set the next `alarm`."""
        member = self._halts.next_to_wake(time)
        while member is not None:
            if member.is_free():
                self._halts.catch_up(member, time)
                self._interrupt(member)
            member = self._halts.next_to_wake(time)
        alarm = self._halts.alarm_time()
        self.alarm = alarm if alarm < self._horizon else inf

    def next_interrupt(self) -> i64:
        """Remove and return the number of a unit that the engine must interrupt. Call it while `has_interrupts`."""
        member = self._last_interrupted
        if member is None:
            self.has_interrupts = self._alarm_has_moved = False
            return ALARM
        self._last_interrupted, member.is_interrupted = member.interrupted_before, False
        self.has_interrupts = self._last_interrupted is not None or self._alarm_has_moved
        return member.number

    def close(self, length: float) -> None:
        """End a replication of this length."""
        self.system.close(length)
        if self._criticality is not None:
            self._criticality.close(length)
        if self._keeps_log:
            for member in self.members:
                if member.standby is not None:
                    member.standby.end_idleness(length)

    def _interrupt(self, member: Member) -> None:
        if not member.is_interrupted:
            member.is_interrupted = self.has_interrupts = True
            member.interrupted_before, self._last_interrupted = self._last_interrupted, member

    def _force_job(self, member: Member, job: UnitJob) -> None:
        member.unit.raise_job(job, True)
        member.go_down()
        self._interrupt(member)

    def _note_cause(self, member: Member, time: float) -> None:
        """Give the job that has just been raised a share in any stop that begins at this instant."""
        if member.equipment is not None:
            member.equipment.last_raised = instant(time)

    def _resume(self, member: Member) -> None:
        """Let a unit that is up to date operate on, perhaps at a new ageing rate."""
        if self._halts_when_down or member.standby is not None or member.shared_loads:
            self._halts.set_ageing_rate(member)
        if member.always_sleeps_on:
            self._let_sleep(member)
        if member.opportunities is not None:
            member.opportunities.schedule(member.own_ageing_rate())

    def _let_sleep(self, member: Member) -> None:
        if self._halts.put_to_sleep(member) and self._halts.alarm_time() < min(self.alarm, self._horizon):
            self.alarm = self._halts.alarm_time()
            self.has_interrupts = self._alarm_has_moved = True

    def _respond(self, cause: Member, time: float) -> None:
        if cause.standby is not None:
            self._start_idle_units(cause.standby.group, time)
        self._update_system(cause, time)

    def _start_idle_units(self, group: StandbyGroup, time: float) -> None:
        while group.has_unit_to_start():
            member = self.members[group.first_idle.number]
            if max(time, member.unit.clock.now) >= member.unit.clock.horizon * (1 - TOLERANCE):
                return
            self._halts.catch_up(member, time)
            assert member.standby is not None
            repair = member.standby.try_to_start(time)
            if repair is not None:
                self._force_job(member, repair)
                self._note_cause(member, time)
            else:
                if member.capacity > 0:
                    member.come_up()
                self._resume(member)
                self._interrupt(member)

    def _update_system(self, cause: Member, time: float) -> None:
        """Bring the system up to date with the block diagram."""
        if self._actual_top.is_up != self.system.is_up or self._actual_top.output != self.system.output:
            self.system.change(time, self._actual_top.is_up, self._actual_top.output, cause.unit.has_failed())
        if self._top.is_up != self.system.is_running:
            self._stop_or_restart(cause, time)
        if self._criticality is not None:
            self._criticality.update(time)
        if self._shares_loads:
            self._update_loads(time)

    def _update_loads(self, time: float) -> None:
        """Let the units of each group whose pace has changed go on at the new one."""
        for load in self._shared_loads:
            if load.update():
                for number in load.units:
                    self._change_load(self.members[number], time)

    def _change_load(self, member: Member, time: float) -> None:
        if member.is_free():
            self._halts.catch_up(member, time)
        member.take_load()
        if member.is_free():
            self._resume(member)
            self._interrupt(member)

    def _stop_or_restart(self, cause: Member, time: float) -> None:
        has_stopped = False
        if self._top.is_up:
            self.system.restart(time)
        else:
            has_stopped = self.system.stop(time, cause.unit.type.number, cause.unit.clock.horizon)
        if self._halts_when_down:
            self._halt_or_restart(time)
        if has_stopped:
            if self._criticality is not None:
                self._criticality.begin_stop(time)
            self._take_opportunities(time)

    def _halt_or_restart(self, time: float) -> None:
        self._halts.switch(time)
        paused = self._halts.take_paused()
        for member in list(self.members) if self._interrupts_at_every_halt else paused:
            if member.is_free() and member.sleeps_on:
                self._halts.leave_asleep(member)
            elif member.is_free():
                member.sleeps_on = not self._interrupts_at_every_halt
                self._halts.catch_up(member, time)
                self._interrupt(member)
        if self._halts.has_sleepers() and not self._halts.is_on():
            self.wake_sleepers(time)
            self.has_interrupts = self._alarm_has_moved = True

    def _take_opportunities(self, time: float) -> None:
        self._opportunities.gather(time)
        number = self._opportunities.next_candidate()
        while number != NO_UNIT:
            member = self.members[number]
            if member.is_free() and member.opportunities is not None:
                self._take_opportunity(member, member.opportunities, time)
            number = self._opportunities.next_candidate()

    def _take_opportunity(self, member: Member, tasks: OpportunisticTasks, time: float) -> None:
        unit = member.unit
        self._halts.catch_up(member, time)
        schedule = tasks.schedule_to_bring_forward()
        if schedule is None:
            tasks.schedule(member.own_ageing_rate())
            self._interrupt(member)
            return
        if unit.timetable.next_time() <= time * (1 + TOLERANCE):
            # It would have gone down now in any case.
            self._note_cause(member, time)
        self._force_job(member, unit.jobs[unit.timetable.take_early(schedule)])
        if member.standby is not None:
            self._start_idle_units(member.standby.group, time)
