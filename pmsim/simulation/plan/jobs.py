"""The kinds of job and the schedules of a plan."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from pmsim.model.costs import Cost, Penalty
from pmsim.model.distributions import Distribution
from pmsim.model.policy.effects import Effect
from pmsim.model.policy.jobs import Job
from pmsim.model.policy.triggers import Trigger
from pmsim.simulation.plan.logistics import CrewPoolPlan

NO_JOB = -1


@dataclass
class JobPlan:
    """One kind of job."""

    index: int
    path: str
    name: str
    event: Literal["failure", "major_failure", "inspection", "maintenance", "replacement"]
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
    opportunity_age: float | None = None
    runs_while_waiting: bool = False
    """The unit runs on while the job waits for its crew and spare."""
    online: bool = False
    may_wait_running: bool = False
    """It is `running`, and there is something that it may have to wait for."""
    pool: CrewPoolPlan = field(init=False)
    stocks: tuple[int, ...] = ()
    """The numbers of the stocks of which it takes one each."""
    is_hidden: bool = False
    """It is raised not by its failure, but by the finding of it."""
    follows_finding: bool = False
    replaces_repair: bool = False
    """It is a replacement that takes the place of a repair, so each one counts as a failure too."""
    renews: bool = False
    ends_life: bool = False
    takes_time: bool = False
    flat_cost: float | None = None
    """The cost, if it is the same every time, so that counting the jobs is enough."""
    may_stall: bool = False
    """Its trigger may still be due when it ends."""
    changes: tuple[int, ...] = ()
    """The modes that its effect may change."""
    reschedules: tuple[int, ...] = ()
    """The modes whose next failure must be worked out again after it."""
    counted_by: tuple[int, ...] = ()
    """The schedules that count its failures."""
    watched_by: tuple[int, ...] = ()
    """The other schedules whose coming turn it may move."""
    superseded_by: tuple[int, ...] = ()
    """The schedules that may supersede it while it waits with the unit running."""
    count_statistic: str = field(init=False)
    cost_statistic: str = field(init=False)

    def __post_init__(self) -> None:
        self.count_statistic, self.cost_statistic = f"count/{self.path}", f"cost/{self.path}"

    @property
    def occurrence_statistic(self) -> str:
        """Hidden failures are counted apart from their repairs, which not all of them get."""
        return f"hidden/{self.path}" if self.is_hidden else self.count_statistic

    @property
    def penalty_path(self) -> str:
        return f"{self.path}.penalty"

    @property
    def superseded_statistic(self) -> str:
        return f"superseded/{self.path}"

    @cached_property
    def has_fixed_cost(self) -> bool:
        """Whether it costs the same every time, but for discounting."""
        return isinstance(self.cost.fixed, float) and self.cost == Cost(fixed=self.cost.fixed)


@dataclass
class SchedulePlan:
    """A trigger's series of turns, and the tasks that share them: its own first, then its `nth` followers."""

    index: int
    trigger: Trigger
    late: float | Distribution
    watched: tuple[int, ...]
    tasks: list[JobPlan]
    reads: set[str]
    depends_on: str
    """The trigger's trait of that name."""

    @property
    def stream(self) -> str:
        return f"{self.tasks[0].stream}/late"

    @cached_property
    def task_bits(self) -> int:
        """Its owners, as a set."""
        return sum(job.bit for job in self.tasks)

    @property
    def reads_last_end(self) -> bool:
        """Whether the trigger reads when its last job ended."""
        return getattr(self.trigger, "clock", "since_last") == "since_last" and "calendar" in self.reads

    def has_if_down(self, if_down: str) -> bool:
        return self.trigger.ticks_while_down and any(job.if_down == if_down for job in self.tasks)
