"""All the units of a scenario, through one replication after another. It is what an engine drives."""

import struct
from array import array
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.results.events import Details, Event
from pmsim.simulation.core.random_streams import WHOLE_REPLICATION, signed, unit_key
from pmsim.simulation.core.statistics import Ledger
from pmsim.simulation.logistics.inventory import Stock
from pmsim.simulation.output.event_log import CurveCounts, details_of, event_of, record_of_hidden, unrepaired_failure
from pmsim.simulation.plan.limits import heed_interrupts
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, Wanted
from pmsim.simulation.plant.plant import Plant
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.unit.condition.hidden_failures import Health
from pmsim.simulation.unit.equipment_type import UnitKind
from pmsim.simulation.unit.jobs import Job
from pmsim.simulation.unit.unit import Unit
from pmsim.simulation.unit.work_orders import crew_free_at
from pmsim.simulation.variance_reduction.pfd_sampling import PfdSampler


class Site:
    def __init__(self, plan: Plan, seed: int, wanted: Wanted) -> None:
        ledger = Ledger(plan)
        kinds: list[UnitKind] = []
        units: list[Unit] = []
        for number, kind in enumerate(plan.kinds):
            kinds.append(UnitKind(kind, number, ledger, seed))
            for place, age in enumerate(kind.fleet.initial_ages):
                units.append(Unit(kinds[number], len(units), place, age))
        self.plan, self.kinds, self._ledger, self._seed = plan, kinds, ledger, signed(seed)
        self.units: Final = units
        owners = [kinds[stock.kind or 0] for stock in plan.stocks]
        self.stocks = [Stock(stock, owners[n].books, owners[n].plan.prefix) for n, stock in enumerate(plan.stocks)]
        self.key: i64 = 0
        """That of the streams which this replication's units share."""
        self.plant: Final = Plant(plan, ledger, units, wanted.log) if plan.interacts else None
        self.is_coupled = plan.coupled
        self.takes_turns = plan.coupled or plan.interacts
        """The order of events within an instant matters, so even a job that takes no time asks for a crew."""
        self._curves, self._curved, self._counting = CurveCounts(wanted.curve_step, CURVE_POINTS), wanted.curved, False
        self._logs, self._records = wanted.log, wanted.log or plan.keeps_history
        self._jobs_unheeded: i64 = 0
        self.totals = array("d")
        """For each finished replication, its length and then its tallies."""
        self.curve_counts = array("d")
        self.log: list[tuple[Event, Details]] = []
        self.running: list[float] = []
        self.hidden_log: list[tuple[int, float, float]] = []
        self.pfd_sampler: Final = PfdSampler(plan, units, self.plant) if plan.tilts is not None else None

    def start(self, replication: int) -> None:
        heed_interrupts()
        self._ledger.clear()
        self.key = unit_key(self._seed, replication, WHOLE_REPLICATION)
        self._counting = replication < self._curved
        for kind in self.kinds:
            kind.start(replication)
        for unit in self.units:
            unit.start(replication)
        if self.plant is not None:
            self.plant.start(self.key)
        if self.pfd_sampler is not None:
            self.pfd_sampler.start(self.key)

    def raise_job(self, unit: Unit, job: Job) -> None:
        unit.raise_job(job, False)
        if self.plant is not None:
            self.plant.lose(unit)

    def end_job(self, unit: Unit) -> None:
        if self._counting:
            self._curves.count(unit.job, unit.ticket, unit.life.intact)
        unit.end_job()
        if self._records:
            self._record(unit)
        if self.plant is not None and unit.ticket.ended < inf:
            self.plant.regain(unit)
        self._count_job()

    def pass_quietly(self, unit: Unit, time: float) -> bool:
        if unit.health is None or not unit.pass_quietly(time):
            return False
        if self.plant is not None:
            self.plant.notice(unit)
        self._count_job()
        return True

    def do_online(self, unit: Unit, job: Job) -> float:
        """Do a job on a unit that runs on. Returns when its crew is free again."""
        unit.raise_job(job, False)
        unit.start_work(unit.life.now, unit.life.now)
        unit.end_job()
        if self._records:
            self._record(unit)
        if self.plant is not None:
            self.plant.notice(unit)
        self._count_job()
        return crew_free_at(unit.kind, job.kind, unit.ticket)

    def strike(self, shock: Shock) -> None:
        assert self.plant is not None
        self.plant.strike(shock)
        self._count_job()

    def do_simple_job(self, unit: Unit, job: Job, crew_free: float) -> float:
        was_intact = unit.life.intact
        ended = unit.do_simple_job(job, crew_free)
        if self._counting:
            self._curves.count(job, unit.ticket, was_intact)
        self._count_job()
        return ended

    def _record(self, unit: Unit) -> None:
        event, details = event_of(unit), details_of(unit)
        if unit.job.kind.answers_failure:
            self._keep(unit, unrepaired_failure(unit, event), Details(details.wear, details.running))
        self._keep(unit, event, details)

    def _keep(self, unit: Unit, event: Event, details: Details) -> None:
        if self.plan.keeps_history:
            unit.life.history.append(event)
        if self._logs:
            self.log.append((event, details))

    def _record_hidden(self, unit: Unit, health: Health) -> None:
        if self._counting:
            self._curves.count_hidden(health, unit.life.horizon)
        if self._logs:
            self.log += [record_of_hidden(unit, failure) for failure in health.failures]
            self.hidden_log += [(unit.life.number, start, end) for start, end in health.spans]

    def _count_job(self) -> None:
        self._jobs_unheeded += 1
        if self._jobs_unheeded == 256:
            self._jobs_unheeded = 0
            heed_interrupts()

    def end_at_once(self, unit: Unit) -> None:
        """End a job that the engine has nothing to wait for."""
        unit.start_work(unit.ticket.ready, unit.ticket.ready)
        self.end_job(unit)

    def length(self) -> float:
        return self.units[0].life.horizon

    def close(self) -> None:
        """Keep the totals of a replication in which every unit has reached the horizon."""
        for unit in self.units:
            unit.close()
            if unit.health is not None:
                self._record_hidden(unit, unit.health)
        if self.plant is not None:
            self.plant.close(self.length())
        if self.pfd_sampler is not None:
            self.pfd_sampler.close()
        self.totals.append(self.length())
        self.totals.frombytes(_packed(self._ledger.values()))
        if self._logs:
            self.running += [unit.life.running for unit in self.units]
        if self._counting:
            self.curve_counts.frombytes(_packed(self._curves.take()))


def _packed(values: list[float]) -> bytes:
    """This is several times quicker than an array's own `fromlist`."""
    return struct.pack(f"{len(values)}d", *values)
