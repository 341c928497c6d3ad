"""A job as it applies to one unit, and the work order that records each time that it is done."""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.kernels.effects import EffectKernel
from pmsim.simulation.kernels.wear import Wear
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.formulas.job_formulas import JobFormulas
from pmsim.simulation.unit.formulas.variables import JobDraws, UnitVariables
from pmsim.simulation.unit.job_types import JobType
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


class UnitJob:
    """One type of job for one unit, linked to that unit's failure modes, schedules and random streams."""

    def __init__(
        self,
        job_type: JobType,
        modes: list[FailureMode],
        schedules: list[ScheduleState],
        streams: UnitStreams,
        formulas: JobFormulas | None,
    ) -> None:
        plan = job_type.plan
        self.type: Final = job_type
        self.formulas: Final = formulas
        self.failed_mode: Final = None if plan.failed_mode is None else modes[plan.failed_mode]
        self.major: UnitJob | None = None
        """The job that takes this repair's place if the failure is major."""
        self.schedule: Final = None if plan.schedule is None else schedules[plan.schedule]
        self.only_change: Final = modes[plan.changes[0]] if len(plan.changes) == 1 else None
        """The mode that it changes, if there is just one. That is the usual case, and is quicker without a loop."""
        self.leaves_failed_mode = plan.failed_mode is not None and plan.failed_mode not in plan.changes
        self.counted_by: Final = tuple(schedules[index] for index in plan.counted_by)
        self.watched_by: Final = tuple(schedules[index] for index in plan.watched_by)
        self.done: i64 = 0
        self.done_since_new: i64 = 0
        self.durations: Final = streams.named(f"{plan.stream}/duration")
        self.modes = tuple(modes[number] for number in plan.modes)
        self.changes: Final = tuple(modes[number] for number in plan.changes)
        self.superseded_by = tuple(schedules[index] for index in plan.superseded_by)
        self.delays: Final = streams.named(f"{plan.stream}/delay")
        self.travels: Final = streams.named(f"{plan.stream}/travel")
        self.costs: Final = streams.named(f"{plan.stream}/cost")
        self.penalties = streams.named(f"{plan.stream}/penalty")
        self.chances = streams.named(f"{plan.stream}/effect")
        self.opportunity_age = job_type.timing.opportunity_age
        self.numbered_like: UnitJob | None = None
        """For a major failure, the repair whose number `n` it takes, since its own would always be 1."""

    def number(self) -> float:
        """The `n` of its formulas: its number since the unit was new, from 1."""
        return float((self if self.numbered_like is None else self.numbered_like).done_since_new + 1)

    def condition_holds(self) -> bool:
        """Whether its `only_if` is true now. One that is an inspection's finding has been read already."""
        return self.formulas is None or self.type.condition_is_finding or self.formulas.condition_holds(self.number())

    def job_for_failure(self) -> UnitJob:
        """Draw whether this repair's failure, which has just happened, is major. Returns the job that it needs."""
        mode, major = self.failed_mode, self.major
        assert mode is not None
        if self.formulas is not None:
            is_major = self.formulas.fail(mode, None if major is None else major.formulas, self.number())
        else:
            is_major = major is not None and mode.failure_is_major()
        return major if is_major and major is not None else self

    def effect_on(self, mode: FailureMode) -> EffectKernel:
        """Its effect on one of the modes that it changes."""
        effect = None if self.formulas is None else self.formulas.effects[mode.type.number]
        return self.type.effect if effect is None else effect

    def priority(self) -> float:
        """Its priority for a crew, if it is raised or joins the queue now."""
        if self.formulas is None or self.formulas.type.priority is None:
            return self.type.resources.priority
        self.formulas.show(self.number())
        return self.formulas.type.priority.value()

    def count_failure(self, clock: UnitClock) -> None:
        """Report this repair's failure to the triggers that count failures."""
        for schedule in self.counted_by:
            schedule.trigger_state.failures += 1
            clock.last_failure = clock.now

    def prepare_effect(self, wear: Wear, clock: UnitClock, order: WorkOrder) -> None:
        """Set the fields of a mode's wear that tell an effect about this job."""
        wear.since_new, wear.count, wear.chance = clock.now - clock.installed_at, self.done_since_new, order.chance


def jobs_of(
    types: list[JobType],
    modes: list[FailureMode],
    schedules: list[ScheduleState],
    streams: UnitStreams,
    variables: UnitVariables | None,
) -> list[UnitJob]:
    """All the jobs of one unit. `variables` is `None` if it has no formulas."""
    if variables is None:
        return [UnitJob(job, modes, schedules, streams, None) for job in types]
    of_failures = [JobDraws(variables, f"mode {mode.type.number}") for mode in modes]
    jobs = []
    for job in types:
        plan = job.plan
        draws = of_failures[plan.failed_mode or 0] if plan.schedule is None else schedules[plan.schedule].draws
        assert job.formulas is not None
        assert draws is not None
        jobs.append(UnitJob(job, modes, schedules, streams, JobFormulas(job.formulas, plan, variables, modes, draws)))
    return jobs


class OrderCosts:
    """What one work order costs. Those that are not marked as drawn are present values."""

    def __init__(self) -> None:
        self.drawn_fixed = 0.0
        self.drawn_penalty = 0.0
        """What the penalty will be if the repair is late."""
        self.penalty_limit = 0.0
        self.price = 0.0
        self.penalty = 0.0
        self.downtime = 0.0
        self.labour = 0.0


class OrderDowntime:
    """How a work order's outage divides after its delay, up to the horizon."""

    def __init__(self) -> None:
        self.spare_wait = 0.0
        self.part_wait = 0.0
        self.crew_wait = 0.0
        self.shift_wait = 0.0
        self.weather_wait = 0.0
        self.call_out_wait = 0.0
        self.work = 0.0


class WorkOrder:
    """The record of the job that a unit has in hand. Each unit has one, and uses it again for every job.

    Its times are in the order `raised` ≤ `ready` ≤ `supplied` ≤ `set_out` ≤ `started` ≤ `ended`, and may lie past the
    horizon.
    """

    def __init__(self) -> None:
        self.raised = 0.0
        self.ready = 0.0
        """When its logistic delay is over."""
        self.supplied = 0.0
        """When it has its spare and its part."""
        self.set_out = 0.0
        """When its crew begins to travel to it."""
        self.started = 0.0
        self.ended = 0.0
        self.is_forced = False
        """Whether the plant raised it, as for a shock, and not the unit's own failure modes or timetable."""
        self.holds_crew = False
        """Whether it had its crew before it was raised."""
        self.deadline = inf
        """When a task will preempt it."""
        self.delay = 0.0
        self.duration = 0.0
        """The delay and the duration are as drawn, even in a run that ignores durations."""
        self.chance = 0.5
        """The uniform number for an effect that is random."""
        self.priority = 0.0
        """It is kept only in a unit that has formulas."""
        self.variables: tuple[tuple[str, float], ...] = ()
        """What its formulas read, by name. It is kept only for the event log."""
        self.age_before = 0.0
        self.spare_arrived = 0.0
        self.costs: Final = OrderCosts()
        self.downtime: Final = OrderDowntime()
