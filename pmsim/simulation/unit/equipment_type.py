"""What all the units of a fleet, or of one equipment, have in common."""

from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.random_streams import seed_for
from pmsim.simulation.core.statistics import Books, Ledger
from pmsim.simulation.plan.equipment import KindPlan
from pmsim.simulation.plan.limits import check_pace
from pmsim.simulation.unit.failure_modes import ModeKind
from pmsim.simulation.unit.jobs import JobKind
from pmsim.simulation.unit.scheduling.precedence import Policy


class UnitKind:
    def __init__(self, plan: KindPlan, number: i64, ledger: Ledger, seed: int) -> None:
        books = Books(plan, ledger)
        self.plan, self.number = plan, number
        self.books: Final = books
        self.cycle, self.timed = plan.cycle, plan.timed
        self.seed, self._run_seed = seed_for(plan.prefix, seed), seed
        self.modes = [ModeKind(plan, mode, books) for mode in range(len(plan.modes))]
        self.jobs = [JobKind(plan, job, books) for job in plan.jobs]
        self.policy = Policy(plan, books)
        self.first_check = check_pace(plan, {}, inf)

    def start(self, replication: int) -> None:
        for mode in self.modes:
            mode.start(self._run_seed, replication)
