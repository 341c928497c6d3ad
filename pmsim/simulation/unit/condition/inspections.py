"""What an inspection sees of one unit, and the tasks that its findings make due."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.policy import jobs as model
from pmsim.model.policy.triggers import Found
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels import triggers
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


class FollowUpTask:
    """A task with a `found` trigger, which an inspection's finding makes due."""

    def __init__(self, task: UnitJob) -> None:
        assert task.schedule is not None
        self.task: Final = task
        self.schedule: Final[ScheduleState] = task.schedule
        self.has_finding = False

    def _trigger(self) -> triggers.Found:
        trigger = self.schedule.trigger
        assert isinstance(trigger, triggers.Found)
        return trigger

    def begin_inspection(self) -> None:
        """Note the findings that need no detection: an age, or the condition of a task that has no level or age."""
        if self.task.type.condition_is_finding:
            self.has_finding = self.schedule.trigger_state.found_at == inf and self._condition_holds()
        else:
            age = self._trigger().age
            self.has_finding = age < inf and greatest_age(self.task.modes) >= age * (1 - TOLERANCE)

    def _condition_holds(self) -> bool:
        assert self.task.formulas is not None
        self.task.formulas.draws.is_drawn = False
        return self.task.formulas.condition_holds(self.task.number())

    def report(self, mode: i64, level: float) -> None:
        """Note a level that was seen in a mode. A defect counts as an infinite level."""
        if level >= self._trigger().level and self.task.type.monitoring.mode_bits >> mode & 1:
            self.has_finding |= not self.task.type.condition_is_finding

    def make_due(self, time: float) -> None:
        self.schedule.trigger_state.found_at = time
        self.schedule.update()


def _follow_ups_of(jobs: list[UnitJob], inspection: str) -> list[FollowUpTask]:
    follow_ups = []
    for job in jobs:
        spec = job.type.plan.spec
        if isinstance(spec, model.Task) and isinstance(spec.when, Found) and spec.when.inspection == inspection:
            follow_ups.append(FollowUpTask(job))
    return follow_ups


class UnitInspection:
    """One inspection of one unit, with the modes that it covers and the tasks that may follow from it."""

    def __init__(
        self,
        job: UnitJob,
        jobs: list[UnitJob],
        unit_condition: UnitCondition,
        clock: UnitClock,
        statistics: EquipmentStatistics,
        streams: UnitStreams,
    ) -> None:
        plan = job.type.plan
        assert isinstance(plan.spec, model.Inspection)
        looked_at = [unit_condition.by_mode[number] for number in plan.modes]
        self._unit_condition: Final = unit_condition
        self._clock: Final = clock
        self._conditions: Final = tuple(each for each in looked_at if each is not None)
        self.follow_ups: Final = tuple(_follow_ups_of(jobs, plan.name))
        self._detection, self._chances = plan.spec.detection, streams.named(f"{plan.stream}/detection")
        self._formulas: Final = job.formulas
        self._failures_found = statistics.accumulator(f"findings/{plan.path}/hidden_failures")
        self._defects_found = statistics.accumulator(f"findings/{plan.path}/defects")
        self._tasks_raised = statistics.accumulator(f"findings/{plan.path}/tasks")

    def inspect(self) -> None:
        """Look for hidden failures, defects and degradation, and make due the tasks that they call for."""
        if self._formulas is not None and self._formulas.type.detection is not None:
            self._detection = self._formulas.detection
        for follow_up in self.follow_ups:
            follow_up.begin_inspection()
        for condition in self._conditions:
            self._inspect_mode(condition)
        for follow_up in self.follow_ups:
            if follow_up.has_finding and follow_up.schedule.trigger_state.found_at == inf:
                self._tasks_raised.add(1.0)
                follow_up.make_due(self._clock.now)

    def _inspect_mode(self, condition: ModeCondition) -> None:
        number: i64 = condition.mode.type.number
        # The chance is drawn whether or not there is a failure, which the estimate of PFDavg relies on.
        if (
            condition.is_hidden_mode
            and self._chances.uniform() < self._detection
            and self._unit_condition.reveal(condition)
        ):
            self._failures_found.add(1.0)
        if condition.defects is not None and condition.defects.inspect(self._detection, self._chances):
            self._defects_found.add(float(condition.defects.newly_seen))
            self._report(number, inf)
        if (
            condition.degradation is not None
            and condition.hidden_since == inf
            and self._chances.uniform() < self._detection
        ):
            self._report(number, condition.degradation.at(self._clock.operating_time))

    def _report(self, mode: i64, level: float) -> None:
        for follow_up in self.follow_ups:
            follow_up.report(mode, level)

    def forget_findings_in(self, renewed: i64) -> None:
        """Cancel the waiting tasks that would mend only these modes, which a repair has just renewed."""
        for follow_up in self.follow_ups:
            if (
                follow_up.schedule.trigger_state.found_at < inf
                and follow_up.task.type.monitoring.mode_bits & ~renewed == 0
            ):
                follow_up.make_due(inf)
