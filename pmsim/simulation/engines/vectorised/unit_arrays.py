"""The state of a unit in every lane of a batch. The event rules in `unit.py` change it.

A field is an array with one value for each lane, or one number if all the lanes agree. A field is always assigned, and
never changed in place, because that is how a view in `lanes.py` knows what to write back.
"""

from typing import Any

from pmsim.model.distributions import Distribution
from pmsim.model.numerics.elementwise import INF, Flag, Real
from pmsim.simulation.engines.vectorised.failure_modes import FailureMode
from pmsim.simulation.engines.vectorised.quantile_tables import quantile
from pmsim.simulation.engines.vectorised.random_streams import UnitStreams, advance, stream_start, to_uniform, unit_key
from pmsim.simulation.engines.vectorised.statistics import Statistics
from pmsim.simulation.engines.vectorised.task_sets import TaskSet
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import NO_JOB


class ScheduleCounters:
    """What one schedule has counted, for its trigger to read. Only the counters that it reads are updated.

    `model/policy/unit_state.py` documents most of the names.
    """

    def __init__(self) -> None:
        self.turns: Real = 0.0
        self.passed: Real = -INF
        self.last_ended: Real = 0.0
        self.uptime: Real = 0.0
        self.failures: Real = 0.0
        self.hazard_at_turn: Real = 0.0
        """The watched modes' cumulative hazard at the last turn."""
        self.late: Real = 0.0
        """How long after its due date the next turn is raised."""


class UnitArrays:
    """A unit's clock, failure modes, schedule counters, random streams and statistics, in every lane."""

    def __init__(
        self, plan: EquipmentPlan, seed: int, replication: Any, number: Any, age: Real, statistics: Statistics
    ) -> None:
        self.plan, self.replication, self.number = plan, replication, number
        self.streams = UnitStreams(unit_key(seed, replication, number), plan.stream_names)
        self.statistics = statistics
        self.now: Real = 0.0
        self.horizon: Real = plan.horizon
        """When the replication ends. In a run of one replacement cycle it is inf until the cycle ends."""
        self.repair_cutoff: Real = INF
        """When the horizon or a task would cut short a repair. It is kept only for conditioned events."""
        self.installed_at: Real = 0.0
        """When the last replacement ended, or 0."""
        self.last_failure: Real = 0.0
        self.is_intact: Real = 1.0
        """1 until the first major failure, then 0."""
        self.job: Any = NO_JOB
        """The index of the job in hand."""
        self.overdue: TaskSet = 0
        """The tasks that fell due together with one that went first, and must still be done."""
        self.modes = [
            FailureMode(spec, n, age, _draw_prior(plan, n, seed, replication)) for n, spec in enumerate(plan.modes)
        ]
        self.counters = [ScheduleCounters() for _ in plan.schedules]

    def draw(self, amount: float | Distribution, stream: str, lanes: Flag = True) -> Real:
        """Draw an amount from the named stream, which advances only in `lanes`. A number is returned as it is."""
        return amount if isinstance(amount, float) else quantile(amount, self.streams.uniform(stream, lanes))


def _draw_prior(plan: EquipmentPlan, number: int, seed: int, replication: Any) -> dict[str, Real]:
    """Draw the uncertain parameters of a mode's intensity, which all its units share in one replication."""
    if not plan.modes[number].prior:
        return {}
    key = unit_key(seed, replication, -1)

    def draw(name: str, prior: Distribution) -> Real:
        return quantile(prior, to_uniform(advance(stream_start(key, f"mode {number}/{name}"))))

    return dict(plan.modes[number].draw_parameters(draw))
