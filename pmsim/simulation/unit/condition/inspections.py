"""What an inspection sees of one unit, and the tasks that its findings make due."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.policy import jobs as model
from pmsim.model.policy.triggers import Found
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.condition.mode_condition import ModeCondition
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


class Response:
    """A task that a finding raises."""

    def __init__(self, task: UnitJob, trigger: Found) -> None:
        assert task.schedule is not None
        self.task: Final = task
        self.turns: Final[ScheduleState] = task.schedule
        self.level = inf if trigger.level is None else trigger.level
        self.age = inf if trigger.age is None else trigger.age
        self.has_finding = False

    def make_due(self, time: float) -> None:
        self.turns.trigger_state.found_at = time
        self.turns.update()


def responses_among(jobs: list[UnitJob], inspection: str) -> list[Response]:
    responses = []
    for job in jobs:
        spec = job.type.plan.spec
        if isinstance(spec, model.Task) and isinstance(spec.when, Found) and spec.when.inspection == inspection:
            responses.append(Response(job, spec.when))
    return responses


class Inspection:
    def __init__(
        self,
        job: UnitJob,
        jobs: list[UnitJob],
        health: UnitCondition,
        clock: UnitClock,
        statistics: EquipmentStatistics,
        streams: UnitStreams,
    ) -> None:
        plan = job.type.plan
        assert isinstance(plan.spec, model.Inspection)
        looked_at = [health.by_mode[number] for number in plan.modes]
        self._health: Final = health
        self._clock: Final = clock
        self._conditions: Final = tuple(each for each in looked_at if each is not None)
        self.responses: Final = tuple(responses_among(jobs, plan.name))
        self._detection, self._chances = plan.spec.detection, streams.named(f"{plan.stream}/detection")
        self._failures_found = statistics.accumulator(f"findings/{plan.path}/hidden_failures")
        self._defects_found = statistics.accumulator(f"findings/{plan.path}/defects")
        self._tasks_raised = statistics.accumulator(f"findings/{plan.path}/tasks")

    def look(self) -> None:
        for response in self.responses:
            response.has_finding = response.age < inf and greatest_age(response.task.modes) >= response.age * (
                1 - TOLERANCE
            )
        for condition in self._conditions:
            self._look_at(condition)
        for response in self.responses:
            if response.has_finding and response.turns.trigger_state.found_at == inf:
                self._tasks_raised.add(1.0)
                response.make_due(self._clock.now)

    def _look_at(self, condition: ModeCondition) -> None:
        number: i64 = condition.mode.type.number
        # The chance is drawn whether or not there is a failure, which the estimate of PFDavg relies on.
        if condition.is_hidden_mode and self._chances.uniform() < self._detection and self._health.see(condition):
            self._failures_found.add(1.0)
        if condition.defects is not None and condition.defects.look(self._detection, self._chances):
            self._defects_found.add(float(condition.defects.newly_seen))
            self._report(number, inf)
        if (
            condition.degradation is not None
            and condition.hidden_since == inf
            and self._chances.uniform() < self._detection
        ):
            self._report(number, condition.degradation.at(self._clock.operating_time))

    def _report(self, mode: i64, level: float) -> None:
        """A defect counts as an infinite level."""
        for response in self.responses:
            if level >= response.level and response.task.type.mode_bits >> mode & 1:
                response.has_finding = True

    def forget_findings_in(self, renewed: i64) -> None:
        """A repair has made these modes new, so a task that waits to mend only them is not needed."""
        for response in self.responses:
            if response.turns.trigger_state.found_at < inf and response.task.type.mode_bits & ~renewed == 0:
                response.make_due(inf)
