"""What all the units of a fleet, or of one equipment, have in common."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.random_streams import seed_for
from pmsim.simulation.core.statistics import EquipmentStatistics, Statistics
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.limits import check_event_rate
from pmsim.simulation.unit.failure_modes import FailureModeType
from pmsim.simulation.unit.jobs import JobType
from pmsim.simulation.unit.scheduling.precedence import Policy


class EquipmentType:
    def __init__(self, plan: EquipmentPlan, number: i64, all_statistics: Statistics, seed: int) -> None:
        statistics = EquipmentStatistics(plan, all_statistics)
        self.plan, self.number = plan, number
        self.statistics: Final = statistics
        self.cycle, self.has_durations = plan.cycle, plan.has_durations
        self.seed, self._run_seed = seed_for(plan.prefix, seed), seed
        self.modes = [FailureModeType(plan, mode, statistics) for mode in range(len(plan.modes))]
        self.jobs = [JobType(plan, job, statistics) for job in plan.jobs]
        self.policy = Policy(plan, statistics)
        self.first_check = check_event_rate(plan, {}, inf)

    def start(self, replication: int) -> None:
        for mode in self.modes:
            mode.start(self._run_seed, replication)
