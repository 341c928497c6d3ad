"""The plan of one equipment: its jobs and schedules, and flags that say which features it uses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

from pmsim.errors import InputError
from pmsim.model.formulas.places import varying_in
from pmsim.model.numerics.elementwise import INF
from pmsim.model.policy.effects import Minimal, Perfect
from pmsim.model.policy.equivalents import Effects
from pmsim.model.policy.jobs import Inspection, Major, ProbabilityTable, Repair, Replacement, Task, task_path
from pmsim.model.policy.precedence import turns_taken
from pmsim.model.policy.triggers import AtFailure, Found, Nth, Trigger, trigger_traits
from pmsim.model.scenario import Scenario, effects_of, has_residual, uses_conditions
from pmsim.simulation.plan.jobs import NO_JOB, JobPlan, SchedulePlan
from pmsim.simulation.plan.logistics import CrewPoolPlan
from pmsim.simulation.plan.precedence import Precedence
from pmsim.simulation.plan.stream_names import declare_streams, declare_variable_streams
from pmsim.simulation.plan.variables import FormulaPlan

Estimator = Literal["plain", "control", "rare"]


@dataclass(frozen=True)
class PlanOptions:
    """What the plan of one equipment needs to know about the run and about the rest of the scenario."""

    estimator: Estimator
    detailed: bool
    """Whether each job's cost and ages are worked out, as an event log needs."""
    conditioned: Collection[str]
    """The paths of the events that are counted by their conditional expectation."""
    rough: bool
    """Whether the vectorised backend may use its shortcut for minimal repairs even if that blunts those expectations.
    """
    shares_resources: bool
    """Whether some job may have to wait for a crew, a spare or a part."""
    all_units: int
    """The number of units in the whole scenario."""
    pools: Mapping[str, CrewPoolPlan]
    """The pools of crews, by their paths."""
    stock_numbers: Mapping[str, int]
    """The number of each stock of spares or parts, by its path."""
    has_logistics: bool
    shared_variables: Mapping[str, object]
    """The variables of the whole scenario."""
    bias_factors: Mapping[str, float] | None = None
    """By a repair's path, the factor by which importance sampling multiplies its mode's intensity, for PFDavg."""


class EquipmentPlan:
    """What is the same for every unit of one equipment, or of a fleet, in every replication.

    In a plant, the paths of its jobs and the names of its own statistics begin with `prefix`, such as
    "equipment.pump.".
    """

    def __init__(self, scenario: Scenario, prefix: str, options: PlanOptions, pace: float, fastest_pace: float) -> None:
        """`pace` is the equipment's own. Its units can age at up to `fastest_pace`, with the loads that they share."""
        self.scenario, self.prefix, self.all_units = scenario, prefix, options.all_units
        self.estimator, self.rough = options.estimator, options.rough
        self.detailed, self.shares_resources = options.detailed, options.shares_resources
        self.has_logistics, self._options = options.has_logistics, options
        self.modes, self.costs, self.fleet = scenario.modes, scenario.costs, scenario.fleet
        self.cycle = scenario.run.horizon == "cycle"
        """Whether a replication is one replacement cycle, in which case `horizon` is inf."""
        self.horizon = INF if isinstance(scenario.run.horizon, str) else scenario.run.horizon
        self.has_residual = has_residual(scenario)
        self.has_hidden_failures = any(mode.hidden for mode in self.modes)
        self.has_conditions, self.bias_factors = uses_conditions(scenario), options.bias_factors
        self.has_durations = not scenario.run.ignore_durations
        self.pace, self.fastest_pace = pace, fastest_pace
        self.formulas = FormulaPlan(scenario, prefix, options.shared_variables)
        self.has_formulas = self.formulas.is_needed
        self.jobs: list[JobPlan] = []
        self.repairs: list[JobPlan] = []
        """Each mode's repair, by the mode's number."""
        self.majors: dict[int, JobPlan] = {}
        """The job of each major failure that can happen, by the mode's number."""
        self.schedules: list[SchedulePlan] = []
        self.precedence = Precedence(scenario)
        self._add_failures()
        self._add_tasks()
        self.tasks = [job for job in self.jobs if job.schedule is not None]
        self.replaces_at_failure = any(task.replaces_repair for task in self.tasks)
        self.tasks_may_clash = any(
            self.precedence.to_do(earlier.bit | later.bit) != later.bit
            or earlier.schedule != later.schedule
            or later.period % earlier.period
            for earlier, later in combinations(self.tasks, 2)
        )
        """False if the tasks form one chain of `nth` tasks, so that only the last of those that are due is done."""

        self.spares = self.fleet.spares
        self.has_downtime = bool(self.spares or self.has_hidden_failures) or any(
            job.takes_time or job.ends_life or job.stocks or job.pool.holds_up_jobs for job in self.jobs
        )
        self.skipping_schedules = [schedule for schedule in self.schedules if schedule.has_if_down("skip")]
        self.preempting_schedules = [schedule for schedule in self.schedules if schedule.has_if_down("preempt")]
        self.uptime_schedules = [schedule.index for schedule in self.schedules if "uptime" in schedule.reads]
        self.failure_count_schedules = [schedule for schedule in self.schedules if "failures" in schedule.reads]
        self.tracks_hazard = self.estimator != "plain" or any("hazard" in schedule.reads for schedule in self.schedules)
        self.tracks_hazard |= self.bias_factors is not None
        self.tracks_uptime = any("uptime" in job.effect.reads for job in self.jobs)
        self.counted_jobs = [job for job in self.jobs if "count" in job.effect.reads]
        """The jobs whose effect reads how many times they have been done."""
        self.intensity_events = self._failure_events(with_condition=False)
        """By path, the repairs, major failures and penalties whose expected number follows from an intensity alone."""
        self.condition_events = self._failure_events(with_condition=True)
        """The others: those of a mode with a condition, or of a unit that has formulas or an `at_failure` trigger."""
        self.conditioned = {path: job for path, job in self.intensity_events.items() if path in options.conditioned}
        """The intensity events that are counted by their conditional expectation, whatever was drawn."""
        self.conditioned_modes = sorted({job.failed_mode or 0 for job in self.conditioned.values()})
        self.timing_matters = bool(self.conditioned) and any(map(self._depends_on_when, self.intensity_events.values()))
        """Whether the conditional expectations depend on when a failure comes, and not only on how many come."""
        self.known_streams = declare_streams(
            self.modes, self.jobs, self.schedules, self.conditioned.values(), has_spares=bool(self.spares)
        )
        self.known_streams |= declare_variable_streams(self.formulas, len(self.modes), self.schedules)
        self.stream_names = tuple(name for name, is_drawn in self.known_streams.items() if is_drawn)
        for job in self.jobs:
            self._link_schedules(job)

    @cached_property
    def has_details(self) -> bool:
        """Whether jobs need more than the simplest rules: a flat cost, a duration, and a wait for a crew."""
        if self.spares or self.has_logistics or self.preempting_schedules or self.costs.discount_rate:
            return True
        if self.conditioned or self.has_conditions or self.cycle or self.detailed:
            return True
        return any(
            not (job.has_fixed_cost or (self.has_formulas and job.has_only_fixed_term))
            or job.spec.delay != 0
            or job.penalty
            or job.ends_life
            or "chance" in job.effect.reads
            for job in self.jobs
        )

    def _failure_events(self, *, with_condition: bool) -> dict[str, JobPlan]:
        """By path, the repairs, major failures and penalties of some modes, each with its job."""
        # Whether a failure is repaired depends on more than the intensity if a replacement may take its place, and
        # what it costs does if there are formulas.
        depends = [mode.has_condition or self.replaces_at_failure or self.has_formulas for mode in self.modes]
        numbers = {number for number, does in enumerate(depends) if does == with_condition}
        jobs = [job for job in self.jobs if job.failed_mode in numbers]
        return {job.path: job for job in jobs} | {job.penalty_path: job for job in jobs if job.penalty}

    def chance_of_renewal(self, job: JobPlan, mode: int) -> float:
        """The probability that the job leaves the mode with this number as good as new."""
        return self._effects.chance_of_renewal(job.effect, self.modes[mode].name) if mode in job.changes else 0.0

    @cached_property
    def _effects(self) -> Effects:
        return effects_of(self.scenario)

    def first_listed(self, tasks: int) -> int:
        """The job index of the first listed task in a set of tasks; `NO_JOB` if the set is empty."""
        lowest = tasks & -tasks
        return next((job.index for job in self.tasks if job.bit == lowest), NO_JOB)

    def _depends_on_when(self, job: JobPlan) -> bool:
        """Whether a failure's cost, outage or severity depends on when it comes."""
        by_age = isinstance(job.spec, Major) and isinstance(job.spec.probability, ProbabilityTable)
        flat = job.has_fixed_cost and not self.costs.discount_rate
        return by_age or not flat or job.takes_time or job.ends_life or job.penalty is not None

    def _mode_numbers(self, names: tuple[str, ...] | None) -> tuple[int, ...]:
        return tuple(index for index, mode in enumerate(self.modes) if names is None or mode.name in names)

    def _add(self, job: JobPlan) -> JobPlan:
        """Work out the fields of a job that depend on the scenario, and append it to `jobs`."""
        spec, cost = job.spec, job.cost
        job.takes_time = (
            self.has_durations and not (job.ends_life or job.online) and (spec.delay != 0 or spec.duration != 0)
        )
        if job.has_fixed_cost and isinstance(cost.fixed, float) and not self.detailed:
            job.flat_cost = None if self.costs.discount_rate and cost.fixed else cost.fixed
        job.changes = job.modes if type(job.effect) is not Minimal or job.ends_life or spec.sets_wear else ()
        job.reschedules = tuple(sorted({*job.changes, *([] if job.failed_mode is None else [job.failed_mode])}))
        self._assign_resources(job)
        self.jobs.append(job)
        return job

    def _assign_resources(self, job: JobPlan) -> None:
        spec, options = job.spec, self._options
        job.pool = options.pools["fleet.crews" if spec.crew is None or job.ends_life else f"crew.{spec.crew}"]
        if job.renews and self.fleet.spares:
            job.stocks += (options.stock_numbers[f"{self.prefix}spares"],)
        if spec.part is not None and not job.ends_life:
            job.stocks += (options.stock_numbers[f"part.{spec.part}"],)
        job.may_wait_running = job.runs_while_waiting and (
            bool(job.pool.count or job.stocks) if job.online else self.shares_resources
        )

    def _add_failures(self) -> None:
        for number, mode in enumerate(self.modes):
            path, repair = self.prefix + self.scenario.mode_path(mode), mode.repair
            self.repairs.append(self._add(self._failure_job(number, f"{path}.repair", repair)))
            if mode.major and mode.major.possible:
                self.majors[number] = self._add(self._failure_job(number, f"{path}.major", mode.major))

    def _failure_job(self, number: int, path: str, spec: Repair | Major) -> JobPlan:
        minor = isinstance(spec, Repair)
        ends = isinstance(spec, Major) and spec.then == "end"
        return JobPlan(
            index=len(self.jobs),
            path=path,
            name=self.modes[number].name,
            event="failure" if minor else "major_failure",
            spec=spec,
            stream=f"mode {number}/{'repair' if minor else 'major'}",
            effect=spec.effect if isinstance(spec, Repair) else Minimal() if ends else Perfect(),
            modes=self._mode_numbers((spec.modes or (self.modes[number].name,)) if isinstance(spec, Repair) else None),
            cost=spec.cost_terms,
            penalty=spec.penalty if isinstance(spec, Repair) else None,
            failed_mode=number,
            is_hidden=self.modes[number].hidden,
            is_deferred=self.modes[number].is_deferred,
            renews=not minor and not ends,
            ends_life=ends,
        )

    def _add_tasks(self) -> None:
        tasks = {task.name: task for task in self.scenario.tasks}
        places = {name: place for place, name in enumerate(tasks)}

        def nth_chain(task: Task) -> list[Task]:
            return [task, *turns_taken(task, self.scenario.tasks)]

        def rank(task: Task) -> tuple[int, int]:
            # A task that takes another's turn comes after it, wherever it is listed.
            return max(places[each.name] for each in nth_chain(task)), len(nth_chain(task))

        schedules: dict[str, SchedulePlan] = {}
        for task in sorted(tasks.values(), key=rank):
            self._check_has_turns(task)
            job = self._add(self._task_job(task))
            root = nth_chain(task)[-1]
            if root is task:
                schedules[task.name] = self._schedule(len(schedules), task, job)
            schedule = schedules[root.name]
            schedule.tasks.append(job)
            job.schedule, job.follows_finding = schedule.index, isinstance(root.when, Found)
            for each in nth_chain(task):
                job.period *= each.when.n if isinstance(each.when, Nth) else 1
            if job.period > 1:
                schedule.reads.add("turns")
            traits = trigger_traits(root.when)
            surely_advances = traits.depends_on == "age" and type(job.effect) is Perfect
            job.may_stall = (
                traits.is_threshold
                and job.period == 1
                and not (varying_in(task) or task.set or task.only_if is not None)
                and "chance" not in job.effect.reads
                and not (surely_advances and set(schedule.watched) <= set(job.modes))
            )
        self.schedules = list(schedules.values())

    def _check_has_turns(self, task: Task) -> None:
        if isinstance(task.when, Nth) and isinstance(turns_taken(task, self.scenario.tasks)[0], Replacement):
            raise InputError(
                f"{self.prefix}{task_path(task)}.when.task: is '{task.when.task}', but a replacement starts every count"
                " again, so this task would never be done. Give the task a trigger of its own, and make the replacement"
                " the nth turn of that."
            )

    def _task_job(self, task: Task) -> JobPlan:
        inspects, renews = isinstance(task, Inspection), isinstance(task, Replacement)
        waits_running = (task.while_waiting or self.fleet.while_waiting) == "running" and task.if_down != "preempt"
        return JobPlan(
            index=len(self.jobs),
            path=self.prefix + task_path(task),
            name=task.name,
            event="inspection" if inspects else "replacement" if renews else "maintenance",
            spec=task,
            stream=f"task {task.name}",
            effect=Perfect() if renews else getattr(task, "effect", Minimal()),
            modes=self._mode_numbers(getattr(task, "modes", None)),
            cost=task.cost_terms,
            bit=self.precedence.bits[task.name],
            if_down=task.if_down,
            runs_while_waiting=(waits_running and not isinstance(task.when, AtFailure)) or task.online,
            replaces_repair=isinstance(task.when, AtFailure),
            online=task.online,
            renews=renews,
            opportunity_age=task.opportunity_age,
        )

    def _schedule(self, index: int, task: Task, job: JobPlan) -> SchedulePlan:
        names = getattr(task.when, "modes", None)
        depends_on = trigger_traits(task.when).depends_on
        watched = job.modes if names is None and depends_on == "age" else self._mode_numbers(names)
        reads = task.when.reads() if task.when.built_in() else Trigger.reads(task.when)
        return SchedulePlan(index, task.when, task.late, watched, [], reads, depends_on)

    def _link_schedules(self, job: JobPlan) -> None:
        """Record which schedules count the job's failures, may be moved by it, or may supersede it."""
        others = [schedule for schedule in self.schedules if schedule.index != job.schedule]
        job.counted_by = tuple(each.index for each in self.failure_count_schedules if job.failed_mode in each.watched)
        job.watched_by = tuple(
            each.index
            for each in others
            if each.index in job.counted_by
            or (each.reads & {"wear", "hazard"} and set(each.watched) & set(job.reschedules))
        )
        if job.may_wait_running:
            job.superseded_by = tuple(each.index for each in others if self._may_supersede(each, job))

    def _may_supersede(self, schedule: SchedulePlan, job: JobPlan) -> bool:
        return any(not self.precedence.to_do(owner.bit | job.bit) & job.bit for owner in schedule.tasks)
