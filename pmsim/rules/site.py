"""All the units of a scenario, through one replication after another. It is what an engine drives."""

from array import array
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.plan.limits import heed_interrupts
from pmsim.plan.plan import Plan
from pmsim.plan.tallies import CURVE_POINTS, Wanted
from pmsim.results.events import Event
from pmsim.rules.books import Books
from pmsim.rules.jobs import Job
from pmsim.rules.records import CurveCounts, condition_of, event_of
from pmsim.rules.streams import signed
from pmsim.rules.system import System
from pmsim.rules.unit import Unit, UnitKind


class Site:
    def __init__(self, plan: Plan, seed: int, wanted: Wanted) -> None:
        books = Books(plan)
        kind = UnitKind(plan, books)
        self.plan = plan
        self.books: Final = books
        self.kind: Final = kind
        self._seed = seed
        self.units: Final = [Unit(kind, number, age) for number, age in enumerate(plan.fleet.initial_ages)]
        self._system: Final = System(plan, books)
        self._curves, self._curved, self._counting = CurveCounts(wanted.curve_step, CURVE_POINTS), wanted.curved, False
        self._logs, self._records = wanted.log, wanted.log or plan.keeps_history
        self._jobs_unheeded: i64 = 0
        self.totals = array("d")
        """For each finished replication, its length and then its tallies."""
        self.curve_counts = array("d")
        self.log: list[tuple[Event, list[float]]] = []

    def start(self, replication: int) -> None:
        heed_interrupts()
        self.books.clear()
        self._system.start()
        self._counting = replication < self._curved
        self.kind.start(self._seed, replication)
        seed = signed(self._seed)
        for unit in self.units:
            unit.start(seed, replication)

    def raise_job(self, unit: Unit, job: Job) -> None:
        unit.raise_job(job)
        self._system.lose_unit(unit.life.now)

    def end_job(self, unit: Unit) -> None:
        if self._counting:
            self._curves.count(unit.job, unit.ticket, unit.life.intact)
        unit.end_job()
        if unit.ticket.ended < inf:
            self._system.regain_unit(unit.life.now)
        if self._records:
            self._record(unit)
        self._count_job()

    def do_simple_job(self, unit: Unit, job: Job, crew_free: float) -> float:
        was_intact = unit.life.intact
        ended = unit.do_simple_job(job, crew_free)
        if self._counting:
            self._curves.count(job, unit.ticket, was_intact)
        self._count_job()
        return ended

    def _record(self, unit: Unit) -> None:
        event = event_of(unit)
        if self.plan.keeps_history:
            unit.life.history.append(event)
        if self._logs:
            self.log.append((event, condition_of(unit)))

    def _count_job(self) -> None:
        self._jobs_unheeded += 1
        if self._jobs_unheeded == 256:
            self._jobs_unheeded = 0
            heed_interrupts()

    def do_at_once(self, unit: Unit, job: Job) -> None:
        """Do a job that the engine has nothing to wait for."""
        self.raise_job(unit, job)
        unit.start_work(unit.ticket.ready, unit.ticket.ready)
        self.end_job(unit)

    def length(self) -> float:
        return self.units[0].life.horizon

    def close(self) -> None:
        """Keep the totals of a replication in which every unit has reached the horizon."""
        for unit in self.units:
            unit.close()
        self._system.close(self.length())
        self.totals.append(self.length())
        self.totals.fromlist(self.books.values())
        if self._counting:
            self.curve_counts.fromlist(self._curves.take())
