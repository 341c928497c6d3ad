"""A kind of job, what it is for one unit, and the record of the one in hand."""

from __future__ import annotations

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.model.policy.effects import effect_traits
from pmsim.simulation.core.random_streams import UnitStreams
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_of
from pmsim.simulation.kernels.effects import effect_of
from pmsim.simulation.logistics.crews import CrewAccount
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import FailureMode
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleState


class Account:
    """The totals of a conditioned event, either as expected or as it happened."""

    def __init__(self, statistics: EquipmentStatistics, name: str) -> None:
        self.count, self.first = statistics.accumulator(f"{name}/count"), statistics.accumulator(f"{name}/first")
        self.cost, self.cost_square = (
            statistics.accumulator(f"{name}/cost"),
            statistics.accumulator(f"{name}/cost_square"),
        )
        self.time, self.time_square = (
            statistics.accumulator(f"{name}/time"),
            statistics.accumulator(f"{name}/time_square"),
        )
        self.time_cost = statistics.accumulator(f"{name}/time_cost")


class Penalty:
    def __init__(self, plan: EquipmentPlan, job: JobPlan, statistics: EquipmentStatistics) -> None:
        assert job.penalty
        path = job.penalty_path
        self.limit, self.cost = job.penalty.limit, amount_of(job.penalty.cost)
        self.count = statistics.accumulator(f"penalties/{path}")
        self.conditioned = path in plan.conditioned
        self.expected, self.actual = Account(statistics, f"expected/{path}"), Account(statistics, f"actual/{path}")
        self.chance = 0.0
        """That the delay and the duration pass the limit by themselves. It is kept only if conditioned."""
        if self.conditioned:
            self.chance = chance_sum_above(job.spec.delay, job.spec.duration, self.limit * (1 + TOLERANCE))


class Touch:
    """What a job does to the condition of one mode."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, mode: int) -> None:
        self.mode: i64 = mode
        self.is_changed = mode in job.changes
        self.chance_of_renewal = plan.chance_of_renewal(job, mode)
        kept = effect_traits(job.effect).degradation_kept
        self.share_kept = 1.0 if kept is None else kept


class JobType:
    """What a job is for every unit. `JobPlan` documents the fields of the same names."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, statistics: EquipmentStatistics) -> None:
        spec, cost = job.spec, job.cost
        # What every job reads comes first, so that it shares few lines of the processor's cache.
        self.is_repair, self.is_major = job.event == "failure", job.event == "major_failure"
        self.renews, self.ends_life, self.takes_time = job.renews, job.ends_life, job.takes_time
        self.may_stall, self.runs_while_waiting, self.is_hidden = job.may_stall, job.runs_while_waiting, job.is_hidden
        self.may_wait_running, self.is_online = job.may_wait_running, job.online
        self.replaces_repair = job.replaces_repair
        self.follows_failure = job.failed_mode is not None or job.replaces_repair
        self.takes_stock, self.takes_part = bool(job.stocks), spec.part is not None
        self.effect_reads_occasion = bool(job.effect.reads - {"uptime"})
        self.duration, self.count = amount_of(spec.duration), statistics.accumulator(job.count_statistic)
        self.effect: Final = effect_of(job.effect, job.path)
        self.labour: Final = CrewAccount(plan, job.pool, statistics) if plan.has_logistics else None
        self.bit: i64 = job.bit
        self.level: i64 = 0
        """The rank of its priority among all the jobs', which the event loop fills in."""
        self.plan, self.priority = job, spec.priority
        self.index: i64 = job.index
        self.may_be_cut = (
            self.is_repair and bool(plan.preempting_schedules) and (job.takes_time or plan.shares_resources)
        )
        self.opportunity_age = inf if job.opportunity_age is None else job.opportunity_age
        self.takes_spare = job.renews and plan.spares is not None
        self.stocks: Final = job.stocks
        self.pool: i64 = job.pool.number
        self.delay = amount_of(spec.delay)
        self.needs_chance = "chance" in job.effect.reads
        self.penalty = Penalty(plan, job, statistics) if job.penalty else None
        self.fixed_cost, self.is_flat = amount_of(cost.fixed), job.flat_cost is not None
        self.per_age_removed, self.per_age = cost.per_age_removed, cost.per_age
        self.per_time, self.per_duration = cost.per_time, cost.per_duration
        self.needs_age = plan.detailed or cost.per_age > 0
        self.cost, self.follows_finding = statistics.accumulator(job.cost_statistic), job.follows_finding
        self.is_inspection, self.hidden_count = (
            job.event == "inspection",
            statistics.accumulator(job.occurrence_statistic),
        )
        touched = job.modes if job.follows_finding else job.reschedules
        self.touches: Final = tuple(Touch(plan, job, mode) for mode in touched if plan.modes[mode].has_condition)
        self.mode_bits: i64 = sum(1 << mode for mode in job.modes)
        self.renewed_bits: i64 = 0
        """The modes that it surely makes new, if it is the repair of an evident failure in a unit that is inspected."""
        if self.is_repair and plan.scenario.inspection and not job.is_hidden:
            self.renewed_bits = sum(1 << mode for mode in job.changes if plan.chance_of_renewal(job, mode) == 1)
        self.conditioned = job.path in plan.conditioned
        self.expected, self.actual = (
            Account(statistics, f"expected/{job.path}"),
            Account(statistics, f"actual/{job.path}"),
        )

    def price(self, fixed: float, age_removed: float, age: float, since_new: float, duration: float) -> float:
        by_age = self.per_age_removed * age_removed + self.per_age * age
        return fixed + by_age + self.per_time * since_new + self.per_duration * duration


class UnitJob:
    """One kind of job for one unit, with the parts of the unit that it touches."""

    def __init__(
        self, kind: JobType, modes: list[FailureMode], turns: list[ScheduleState], streams: UnitStreams
    ) -> None:
        plan = kind.plan
        self.type: Final = kind
        self.failed_mode: Final = None if plan.failed_mode is None else modes[plan.failed_mode]
        self.major: UnitJob | None = None
        """What takes a repair's place if the failure is major."""
        self.schedule: Final = None if plan.schedule is None else turns[plan.schedule]
        self.only_change: Final = modes[plan.changes[0]] if len(plan.changes) == 1 else None
        """The usual case, which is quicker without a loop."""
        self.leaves_failed_mode = plan.failed_mode is not None and plan.failed_mode not in plan.changes
        self.counted_by: Final = tuple(turns[index] for index in plan.counted_by)
        self.watched_by: Final = tuple(turns[index] for index in plan.watched_by)
        self.done: i64 = 0
        self.done_since_new: i64 = 0
        self.durations: Final = streams.named(f"{plan.stream}/duration")
        self.modes = tuple(modes[number] for number in plan.modes)
        self.changes: Final = tuple(modes[number] for number in plan.changes)
        self.superseded_by = tuple(turns[index] for index in plan.superseded_by)
        self.delays: Final = streams.named(f"{plan.stream}/delay")
        self.costs: Final = streams.named(f"{plan.stream}/cost")
        self.penalties = streams.named(f"{plan.stream}/penalty")
        self.chances, self.imagined = streams.named(f"{plan.stream}/effect"), streams.named(f"{plan.stream}/imagined")

    def count_failure(self, clock: UnitClock) -> None:
        """Tell the triggers that count this repair's failures."""
        for turns in self.counted_by:
            turns.trigger_state.failures += 1
            clock.last_failure = clock.now


class WorkOrder:
    """The job in hand. Its instants run `raised` ≤ `ready` ≤ `supplied` ≤ `started` ≤ `ended`, past the horizon too."""

    def __init__(self) -> None:
        self.raised = 0.0
        self.ready = 0.0
        """When its delay is over."""
        self.supplied = 0.0
        self.started = 0.0
        self.ended = 0.0
        self.is_foreseen = True
        """It is of the kind that the expectations allow for."""
        self.holds_crew = False
        """It had its crew before it was raised."""
        self.deadline = inf
        """When a task cuts it short."""
        self.delay = 0.0
        self.duration = 0.0
        """These two are as drawn, even if durations are ignored."""
        self.chance = 0.5
        self.age_before = 0.0
        self.fixed_cost = 0.0
        self.cost = 0.0
        self.penalty_if_late = 0.0
        self.penalty = 0.0
        self.downtime_cost = 0.0
        self.spare_came = 0.0
        self.spare_wait = 0.0
        self.part_wait = 0.0
        self.crew_wait = 0.0
        self.shift_wait = 0.0
        self.work = 0.0
        """These five split the outage after the delay, up to the horizon."""
        self.labour_cost = 0.0
