"""A type of job, such as one mode's repair or one PM task, as every unit of an equipment shares it.

These classes hold the plan's values in compiled form. `JobPlan` documents the fields that have the same names there.
"""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.model.costs import Penalty
from pmsim.model.formulas.places import varying_in
from pmsim.model.policy.effects import effect_traits
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.effects import effect_kernel
from pmsim.simulation.kernels.formulas import CompiledFormula, Scope
from pmsim.simulation.kernels.varying_amounts import varying_amount
from pmsim.simulation.logistics.crews import CrewAccount, CrewCalendar
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.unit.formulas.job_formulas import JobFormulaType, formula_if_varying


class JobTiming:
    """How long a job takes, and what the unit does meanwhile."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, scope: Scope) -> None:
        self.duration: Final = varying_amount(job.spec.duration, f"{job.path}.duration", scope)
        self.takes_time, self.is_online = job.takes_time, job.online
        self.runs_while_waiting, self.may_wait_running = job.runs_while_waiting, job.may_wait_running
        self.runs_while_waiting |= job.is_deferred
        can_last = job.takes_time or plan.shares_resources
        self.may_be_preempted = job.event == "failure" and bool(plan.preempting_schedules) and can_last
        self.delay: Final = varying_amount(job.spec.delay, f"{job.path}.delay", scope)
        self.opportunity_age = inf if job.opportunity_age is None else job.opportunity_age


class LatePenalty:
    """The penalty for a repair that takes longer than `limit`."""

    def __init__(self, spec: Penalty, path: str, statistics: EquipmentStatistics, scope: Scope) -> None:
        self.limit, self.cost = float(spec.limit), varying_amount(spec.cost, f"{path}.cost", scope)
        self.varying_limit: Final = formula_if_varying(spec, "limit", path, scope)
        self.count = statistics.accumulator(f"penalties/{path}")


class JobCost:
    """The terms of a job's price, its penalty, and the accumulator of what has been paid."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, statistics: EquipmentStatistics, scope: Scope) -> None:
        terms, path = job.cost, f"{job.path}.cost"
        self.fixed: Final = varying_amount(terms.fixed, path if job.has_only_fixed_term else f"{path}.fixed", scope)
        self.is_flat = job.flat_cost is not None
        self.per_age_removed, self.per_age = terms.per_age_removed, terms.per_age
        self.per_time, self.per_duration = terms.per_time, terms.per_duration
        self.needs_age = plan.detailed or terms.per_age != 0
        rates = {key: getattr(terms, key) for key in ("per_age_removed", "per_age", "per_time", "per_duration")}
        self._varying_rates = (
            [CompiledFormula(rate, f"{path}.{key}", scope) for key, rate in rates.items()] if varying_in(rates) else []
        )
        self.penalty: Final = LatePenalty(job.penalty, job.penalty_path, statistics, scope) if job.penalty else None
        self.paid: Final = statistics.accumulator(job.cost_statistic)

    def read_rates(self) -> None:
        """Work out the terms that are formulas, for the job that is being raised."""
        if self._varying_rates:
            self.per_age_removed, self.per_age, self.per_time, self.per_duration = [
                rate.value() for rate in self._varying_rates
            ]

    def price(self, fixed: float, age_removed: float, age: float, since_new: float, duration: float) -> float:
        """The undiscounted price of one job, whose fixed term was drawn as `fixed`."""
        by_age = self.per_age_removed * age_removed + self.per_age * age
        return fixed + by_age + self.per_time * since_new + self.per_duration * duration


class JobResources:
    """The crew, the spare and the part that a job needs."""

    def __init__(
        self, plan: EquipmentPlan, job: JobPlan, statistics: EquipmentStatistics, calendars: list[CrewCalendar] | None
    ) -> None:
        self.takes_stock, self.takes_part = bool(job.stocks), job.spec.part is not None
        self.takes_spare = job.renews and plan.spares is not None
        account = None
        if plan.has_logistics:
            calendar = calendars[job.pool.number] if calendars else CrewCalendar(job.pool, None)
            account = CrewAccount(plan, job.pool, calendar, statistics)
        self.crew_account: Final = account
        self.pool: i64 = job.pool.number
        self.priority = job.spec.priority
        self.priority_rank: i64 = 0
        """The place of its priority among those of all the jobs, which the event loop fills in."""
        self.stocks: Final = job.stocks


class ConditionEffect:
    """What a job does to the hidden failure, the defects or the degradation of one mode."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, mode: int) -> None:
        self.mode: i64 = mode
        self.changes_wear = mode in job.changes
        self.chance_of_renewal = plan.chance_of_renewal(job, mode)
        kept = effect_traits(job.effect).degradation_kept
        self.degradation_kept = 1.0 if kept is None else kept


class JobMonitoring:
    """A job's part in condition monitoring."""

    def __init__(self, plan: EquipmentPlan, job: JobPlan, statistics: EquipmentStatistics) -> None:
        self.is_inspection, self.follows_finding = job.event == "inspection", job.follows_finding
        self.occurrences = statistics.accumulator(job.occurrence_statistic)
        modes = job.modes if job.follows_finding else job.reschedules
        self.effects: Final = tuple(
            ConditionEffect(plan, job, mode) for mode in modes if plan.modes[mode].has_condition
        )
        self.mode_bits: i64 = sum(1 << mode for mode in job.modes)
        self.renewed_bits: i64 = 0
        """The modes that it surely renews, if it is the repair of an evident failure in a unit that is inspected."""
        if job.event == "failure" and plan.scenario.inspection and not job.is_hidden:
            self.renewed_bits = sum(1 << mode for mode in job.changes if plan.chance_of_renewal(job, mode) == 1)


class JobType:
    """What a job is and does, with its timing, cost, resources and part in condition monitoring."""

    def __init__(
        self,
        plan: EquipmentPlan,
        job: JobPlan,
        statistics: EquipmentStatistics,
        scope: Scope,
        calendars: list[CrewCalendar] | None,
    ) -> None:
        self.is_repair, self.is_major = job.event == "failure", job.event == "major_failure"
        self.renews, self.ends_life, self.may_stall = job.renews, job.ends_life, job.may_stall
        self.is_hidden, self.replaces_repair = job.is_hidden, job.replaces_repair
        self.is_deferred = job.is_deferred
        self.follows_failure = job.failed_mode is not None or job.replaces_repair
        self.effect_reads_job = bool(job.effect.reads - {"uptime"})
        self.effect_is_random = "chance" in job.effect.reads
        self.timing: Final = JobTiming(plan, job, scope)
        self.count: Final = statistics.accumulator(job.count_statistic)
        self.effect: Final = effect_kernel(job.effect, job.path)
        self.bit: i64 = job.bit
        self.resources: Final = JobResources(plan, job, statistics, calendars)
        self.cost: Final = JobCost(plan, job, statistics, scope)
        self.monitoring: Final = JobMonitoring(plan, job, statistics)
        self.formulas: Final = JobFormulaType(job, scope) if plan.has_formulas else None
        self.condition_is_finding = job.condition_is_finding
        self.plan = job
        self.index: i64 = job.index
