"""What all the units of one equipment have in common. A fleet counts as one equipment."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.random_streams import seed_for
from pmsim.simulation.core.statistics import EquipmentStatistics, Statistics
from pmsim.simulation.kernels.formulas import Scope
from pmsim.simulation.logistics.crews import CrewCalendar
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.limits import check_event_rate
from pmsim.simulation.unit.failure_modes import FailureModeType
from pmsim.simulation.unit.formulas.variables import VariableType
from pmsim.simulation.unit.job_types import JobType
from pmsim.simulation.unit.scheduling.precedence import PrecedenceTable
from pmsim.simulation.unit.scheduling.schedule_state import ScheduleType


class EquipmentType:
    """The failure modes, jobs, schedules and statistics that identical units share, in compiled form."""

    def __init__(
        self,
        plan: EquipmentPlan,
        number: i64,
        all_statistics: Statistics,
        seed: int,
        calendars: list[CrewCalendar] | None = None,
    ) -> None:
        """`calendars` has that of each pool of crews. A pilot run has none."""
        statistics = EquipmentStatistics(plan, all_statistics)
        self.plan, self.number = plan, number
        self.statistics: Final = statistics
        self.cycle, self.has_durations = plan.cycle, plan.has_durations
        self.seed, self._run_seed = seed_for(plan.prefix, seed), seed
        self.scope = scope = Scope([variable.name for variable in plan.formulas.variables])
        self.variables = [VariableType(variable, scope, seed) for variable in plan.formulas.variables]
        self.modes = [FailureModeType(plan, mode, statistics, scope) for mode in range(len(plan.modes))]
        self.jobs = [JobType(plan, job, statistics, scope, calendars) for job in plan.jobs]
        self.schedules = [ScheduleType(schedule, scope) for schedule in plan.schedules]
        self.precedence = PrecedenceTable(plan, statistics)
        self.first_check = check_event_rate(plan, {}, inf)
        """The number of events after which a unit is first checked against the limit on events."""

    def start(self, replication: int) -> None:
        for mode in self.modes:
            mode.start(self._run_seed, replication)
