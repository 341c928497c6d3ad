"""The plans of an equipment's jobs and schedules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Final, Literal

from pmsim.model.costs import Cost, Penalty
from pmsim.model.distributions import Distribution
from pmsim.model.formulas.formula import varies
from pmsim.model.policy.effects import Effect
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import Found, Trigger
from pmsim.simulation.plan.logistics import CrewPoolPlan

NO_JOB: Final = -1


@dataclass
class JobPlan:
    """One type of job, such as a mode's repair or a PM task, with numbers in place of names."""

    index: int
    """Its place in the equipment's `jobs`."""
    path: str
    """Its dotted path in the scenario."""
    name: str
    event: Literal["failure", "major_failure", "inspection", "maintenance", "replacement"]
    spec: Job
    """Its table in the scenario."""
    stream: str
    """The prefix of the names of its random streams."""
    effect: Effect
    modes: tuple[int, ...]
    """The numbers of the modes that the effect acts on."""
    cost: Cost
    penalty: Penalty | None = None
    failed_mode: int | None = None
    """For a repair or a major failure, the number of the mode that failed."""
    schedule: int | None = None
    """For a task, the index of its schedule."""
    period: int = 1
    """It takes every `period`-th turn of its schedule."""
    bit: int = 0
    """The bit that stands for this task in a set of tasks."""
    if_down: str = "defer"
    opportunity_age: float | None = None
    runs_while_waiting: bool = False
    """Whether the unit runs on while the job waits for its crew and spare."""
    online: bool = False
    may_wait_running: bool = False
    """Whether it `runs_while_waiting`, and there is something that it may have to wait for."""
    pool: CrewPoolPlan = field(init=False)
    stocks: tuple[int, ...] = ()
    """The numbers of the stocks of which it takes one each."""
    is_hidden: bool = False
    """Whether its failure is hidden, so that the job is raised only when the failure is found."""
    is_deferred: bool = False
    """Whether its failure leaves the unit running, so that the job is raised only when its work starts."""
    follows_finding: bool = False
    """Whether an inspection's finding makes it due."""
    replaces_repair: bool = False
    """Whether it is a replacement that takes the place of a repair. Each one then counts as a failure too."""
    renews: bool = False
    """Whether it installs a new unit."""
    ends_life: bool = False
    """Whether it is a major failure that ends the unit's life."""
    takes_time: bool = False
    """Whether its own delay or duration keeps the unit down."""
    flat_cost: float | None = None
    """The cost, if it is the same every time, so that counting the jobs is enough."""
    may_stall: bool = False
    """Whether its trigger may still be due when it ends, so that the policy might never advance."""
    changes: tuple[int, ...] = ()
    """The modes that its effect may change."""
    reschedules: tuple[int, ...] = ()
    """The modes whose next failure must be scheduled again after it."""
    counted_by: tuple[int, ...] = ()
    """The schedules that count its failures."""
    watched_by: tuple[int, ...] = ()
    """The other schedules whose next turn it may move."""
    superseded_by: tuple[int, ...] = ()
    """The schedules that may supersede it while it waits with the unit running."""
    count_statistic: str = field(init=False)
    cost_statistic: str = field(init=False)

    def __post_init__(self) -> None:
        self.count_statistic, self.cost_statistic = f"count/{self.path}", f"cost/{self.path}"

    @property
    def occurrence_statistic(self) -> str:
        """The statistic that counts its failures. It is their own if not all of them are repaired."""
        if self.is_deferred:
            return f"deferred/{self.path}"
        return f"hidden/{self.path}" if self.is_hidden else self.count_statistic

    @property
    def condition_is_finding(self) -> bool:
        """Whether it is a `found` task with no level or age, whose `only_if` is then what the inspection finds."""
        when = getattr(self.spec, "when", None)
        has_condition = getattr(self.spec, "only_if", None) is not None
        return has_condition and isinstance(when, Found) and when.level is None and when.age is None

    @property
    def penalty_path(self) -> str:
        return f"{self.path}.penalty"

    @property
    def superseded_statistic(self) -> str:
        return f"superseded/{self.path}"

    @cached_property
    def has_fixed_cost(self) -> bool:
        """Whether it costs the same every time, but for discounting."""
        return isinstance(self.cost.fixed, float) and not varies(self.cost.fixed) and self.has_only_fixed_term

    @property
    def has_only_fixed_term(self) -> bool:
        """Whether its cost is a number, a formula or a distribution, with no term by age, time or duration."""
        cost = self.cost
        return not (cost.per_age_removed or cost.per_age or cost.per_time or cost.per_duration)


@dataclass
class SchedulePlan:
    """A schedule: one trigger's series of due dates, called turns, and the tasks that share them."""

    index: int
    trigger: Trigger
    late: float | Distribution
    watched: tuple[int, ...]
    """The numbers of the modes that the trigger watches."""
    tasks: list[JobPlan]
    """The trigger's own task, and then the `nth` tasks that take some of its turns."""
    reads: set[str]
    """The parts of `UnitState` that must be kept up to date for it."""
    depends_on: str
    """The quantity that decides when it is due; see `TriggerTraits`."""

    @property
    def stream(self) -> str:
        """The name of the random stream of its lateness."""
        return f"{self.tasks[0].stream}/late"

    @cached_property
    def task_bits(self) -> int:
        """Its tasks, as a set of bits."""
        return sum(job.bit for job in self.tasks)

    @property
    def reads_last_end(self) -> bool:
        """Whether the trigger reads when its last job ended."""
        return getattr(self.trigger, "clock", "since_last") == "since_last" and "calendar" in self.reads

    def has_if_down(self, if_down: str) -> bool:
        """Whether a turn can fall due during an outage, and one of the tasks has this `if_down`."""
        return self.trigger.ticks_while_down and any(job.if_down == if_down for job in self.tasks)
