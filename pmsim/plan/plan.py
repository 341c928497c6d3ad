"""A scenario laid out for the engines: jobs numbered, names resolved, and unused features switched off."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal

from pmsim.model.costs import Cost, Penalty
from pmsim.model.distributions import Distribution
from pmsim.model.effects import Effect, Minimal, Perfect
from pmsim.model.elementwise import INF
from pmsim.model.jobs import Job, Maintenance, Major, ProbabilityTable, Repair, Task
from pmsim.model.precedence import turns_taken
from pmsim.model.scenario import Scenario
from pmsim.model.triggers import AtAge, AtIntensity, Nth, Trigger
from pmsim.plan.precedence import Precedence

Estimator = Literal["plain", "control", "rare"]
NO_JOB = -1


@dataclass
class JobPlan:
    """One kind of job."""

    index: int
    path: str
    name: str
    event: Literal["failure", "major_failure", "maintenance", "replacement"]
    spec: Job
    stream: str
    """The prefix of its random streams' purposes."""
    effect: Effect
    modes: tuple[int, ...]
    """The modes that the effect acts on."""
    cost: Cost
    penalty: Penalty | None = None
    failed_mode: int | None = None
    schedule: int | None = None
    period: int = 1
    """It takes every `period`-th turn of its schedule."""
    bit: int = 0
    """What stands for a task in a set of tasks."""
    if_down: str = "defer"
    running: bool = False
    """The unit runs on while the job waits for its crew and spare."""
    renews: bool = False
    ends_life: bool = False
    takes_time: bool = False
    flat_cost: float | None = None
    """The cost, if it is the same every time, so that counting the jobs is enough."""
    may_stall: bool = False
    settles: tuple[int, ...] = ()
    """The modes whose next failure must be worked out again after it."""
    count_tally: str = field(init=False)
    cost_tally: str = field(init=False)

    def __post_init__(self) -> None:
        self.count_tally, self.cost_tally = f"count/{self.path}", f"cost/{self.path}"

    @property
    def penalty_path(self) -> str:
        return f"{self.path}.penalty"

    @property
    def superseded_tally(self) -> str:
        return f"superseded/{self.path}"

    @property
    def has_fixed_cost(self) -> bool:
        """Whether it costs the same every time, but for discounting."""
        return isinstance(self.cost.fixed, float) and self.cost == Cost(fixed=self.cost.fixed)


@dataclass
class Schedule:
    """A trigger's series of turns, and the tasks that share them: its own first, then its `nth` followers."""

    index: int
    trigger: Trigger
    late: float | Distribution
    watched: tuple[int, ...]
    owners: list[JobPlan]
    reads: set[str]

    @property
    def stream(self) -> str:
        return f"{self.owners[0].stream}/late"

    @cached_property
    def tasks(self) -> int:
        """Its owners, as a set."""
        return sum(job.bit for job in self.owners)

    def has(self, if_down: str) -> bool:
        return self.trigger.ticks_while_down and any(job.if_down == if_down for job in self.owners)


class Plan:
    """Everything about a scenario that is the same in every replication."""

    def __init__(
        self,
        scenario: Scenario,
        estimator: Estimator = "plain",
        *,
        detailed: bool = False,
        conditioned: Collection[str] = (),
        rough: bool = False,
    ) -> None:
        self.scenario, self.estimator = scenario, estimator
        self.rough = rough
        """Speed matters more than the sharpness of the expectations."""
        self.modes, self.costs, self.fleet = scenario.modes, scenario.costs, scenario.fleet
        self.cycle = scenario.run.horizon == "cycle"
        self.horizon = INF if isinstance(scenario.run.horizon, str) else scenario.run.horizon
        self.timed = not scenario.run.ignore_durations
        self.scalar_parts = [path for path, part in scenario.components() if not part.batchable]
        self.keeps_history = any(not task.when.batchable for task in scenario.tasks)
        self.detailed = detailed or self.keeps_history
        """Each job's cost and ages are worked out, for an event log."""
        self.jobs: list[JobPlan] = []
        self.repairs: list[JobPlan] = []
        self.majors: dict[int, JobPlan] = {}
        self.schedules: list[Schedule] = []
        self.precedence = Precedence(scenario)
        self._add_failures()
        self._add_tasks()
        self.tasks = [job for job in self.jobs if job.schedule is not None]
        self.contested = any(
            self.precedence.to_do(earlier.bit | later.bit) != later.bit
            or earlier.schedule != later.schedule
            or later.period % earlier.period
            for earlier, later in combinations(self.tasks, 2)
        )
        """False if the tasks are one line of `nth` tasks, so that the last of those due is the only one done."""

        takes_time = any(job.takes_time for job in self.jobs)
        crews = self.fleet.crews or self.fleet.units
        self.spares = self.fleet.spares
        self.crews = crews if crews < self.fleet.units and takes_time else None
        """The number of crews, if there are few enough for a job ever to wait."""
        self.coupled = bool(self.crews or self.spares)
        self.has_downtime = takes_time or bool(self.spares) or any(job.ends_life for job in self.jobs)
        self.skipping = [schedule for schedule in self.schedules if schedule.has("skip")]
        self.preempting = [schedule for schedule in self.schedules if schedule.has("preempt")]
        self.timing_uptime = [schedule.index for schedule in self.schedules if "uptime" in schedule.reads]
        self.counting_failures = [schedule for schedule in self.schedules if "failures" in schedule.reads]
        self.tracks_hazard = estimator != "plain" or any("hazard" in schedule.reads for schedule in self.schedules)
        self.tracks_uptime = any("uptime" in job.effect.reads for job in self.jobs)
        self.counted = [job for job in self.jobs if "count" in job.effect.reads]
        self.chance_events = {job.path: job for job in self.jobs if job.failed_mode is not None}
        """The repairs, major failures and penalties by their paths, each with its job."""
        self.chance_events |= {job.penalty_path: job for job in self.repairs if job.penalty}
        self.conditioned = {path: job for path, job in self.chance_events.items() if path in conditioned}
        """Those that are counted at their expected number, whatever was drawn."""
        self.conditioned_modes = sorted({job.failed_mode or 0 for job in self.conditioned.values()})
        self.timing_matters = bool(self.conditioned) and any(map(self._depends_on_when, self.chance_events.values()))
        self.purposes = self._purposes()

    def first_listed(self, tasks: int) -> int:
        """The index of the job of a set's first task."""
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
        spec, cost = job.spec, job.cost
        job.takes_time = self.timed and not job.ends_life and (spec.delay != 0 or spec.duration != 0)
        if job.has_fixed_cost and isinstance(cost.fixed, float) and not self.detailed:
            job.flat_cost = None if self.costs.discount_rate and cost.fixed else cost.fixed
        changed = job.modes if type(job.effect) is not Minimal or job.ends_life else ()
        job.settles = tuple(sorted({*changed, *([] if job.failed_mode is None else [job.failed_mode])}))
        self.jobs.append(job)
        return job

    def _add_failures(self) -> None:
        for number, mode in enumerate(self.modes):
            path, repair = self.scenario.mode_path(mode), mode.repair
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
            renews=not minor and not ends,
            ends_life=ends,
        )

    def _add_tasks(self) -> None:
        tasks = {task.name: task for task in self.scenario.tasks}
        places = {name: place for place, name in enumerate(tasks)}

        def lineage(task: Task) -> list[Task]:
            return [task, *turns_taken(task, self.scenario.tasks)]

        def rank(task: Task) -> tuple[int, int]:
            # A task that takes another's turn comes after it, wherever it is listed.
            return max(places[each.name] for each in lineage(task)), len(lineage(task))

        schedules: dict[str, Schedule] = {}
        for task in sorted(tasks.values(), key=rank):
            job = self._add(self._task_job(task))
            root = lineage(task)[-1]
            if root is task:
                schedules[task.name] = self._schedule(len(schedules), task, job)
            schedule = schedules[root.name]
            schedule.owners.append(job)
            job.schedule = schedule.index
            for each in lineage(task):
                job.period *= each.when.n if isinstance(each.when, Nth) else 1
            if job.period > 1:
                schedule.reads.add("turns")
            surely_advances = isinstance(root.when, AtAge) and type(job.effect) is Perfect
            job.may_stall = (
                isinstance(root.when, AtAge | AtIntensity)
                and job.period == 1
                and "chance" not in job.effect.reads
                and not (surely_advances and set(schedule.watched) <= set(job.modes))
            )
        self.schedules = list(schedules.values())

    def _task_job(self, task: Task) -> JobPlan:
        keeps = isinstance(task, Maintenance)
        return JobPlan(
            index=len(self.jobs),
            path=f"maintenance.{task.name}" if keeps else "replacement",
            name=task.name,
            event="maintenance" if keeps else "replacement",
            spec=task,
            stream=f"task {task.name}",
            effect=task.effect if isinstance(task, Maintenance) else Perfect(),
            modes=self._mode_numbers(task.modes if isinstance(task, Maintenance) else None),
            cost=task.cost_terms,
            bit=self.precedence.bits[task.name],
            if_down=task.if_down,
            running=(task.while_waiting or self.fleet.while_waiting) == "running" and task.if_down != "preempt",
            renews=not keeps,
        )

    def _schedule(self, index: int, task: Task, job: JobPlan) -> Schedule:
        names = getattr(task.when, "modes", None)
        watched = job.modes if names is None and isinstance(task.when, AtAge) else self._mode_numbers(names)
        reads = task.when.reads() if task.when.built_in() else Trigger.reads(task.when)
        return Schedule(index, task.when, task.late, watched, [], reads)

    def _purposes(self) -> tuple[str, ...]:
        purposes = [f"mode {number}" for number in range(len(self.modes))]
        purposes += [f"mode {number}/{use}" for number in self.majors for use in ("severity", "exposure")]
        purposes += [schedule.stream for schedule in self.schedules if isinstance(schedule.late, Distribution)]
        purposes += [f"mode {number}/imagined" for number in self.conditioned_modes]
        purposes += [f"{job.stream}/imagined" for job in self.conditioned.values()]
        for job in self.jobs:
            amounts = {"cost": job.cost.fixed, "delay": job.spec.delay, "duration": job.spec.duration}
            amounts["penalty"] = job.penalty.cost if job.penalty else 0.0
            purposes += [f"{job.stream}/{use}" for use, amount in amounts.items() if isinstance(amount, Distribution)]
            purposes += [f"{job.stream}/effect"] if "chance" in job.effect.reads else []
        return (*purposes, "lead time") if self.spares else tuple(purposes)
