"""The state that SimPy and the event loop both drive."""

from array import array
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.results.events import Details, Event
from pmsim.simulation.core.arithmetic import packed
from pmsim.simulation.core.random_streams import WHOLE_REPLICATION, RandomStream, signed, unit_key
from pmsim.simulation.core.statistics import EquipmentStatistics, Statistics
from pmsim.simulation.core.time_grid import DowntimeCounts, TimeGrid
from pmsim.simulation.logistics.crews import CrewCalendar
from pmsim.simulation.logistics.inventory import Stock
from pmsim.simulation.output.curve_counts import CurveCounts
from pmsim.simulation.output.event_log import details_of, event_of, record_of_hidden, unrepaired_failure
from pmsim.simulation.plan.limits import allow_interrupt
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, Recording, Window
from pmsim.simulation.plant.plant import Plant
from pmsim.simulation.plant.shocks import Shock
from pmsim.simulation.unit.condition.deferred_repairs import DeferredRepair
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.job_steps import crew_free_at
from pmsim.simulation.unit.jobs import UnitJob
from pmsim.simulation.unit.unit import Unit
from pmsim.simulation.variance_reduction.conditional_expectation import observe_expectations
from pmsim.simulation.variance_reduction.pfd_sampling import PfdSampler


class Site:
    """All the units, stocks and statistics of a scenario, through one replication after another.

    An engine decides when things happen. It calls these methods, which pass each event to the unit, the plant and the
    records.
    """

    def __init__(self, plan: Plan, seed: int, recording: Recording) -> None:
        window = recording.window
        self._window, self._window_draws = window, RandomStream("window")
        self._cuts = [0.0, *recording.period_ends] if recording.period_ends else []
        all_statistics = Statistics(plan, recording)
        self.ledger: Final = all_statistics.ledger
        self.cuts = array("d")
        """If there is a ledger, the times that divide each replication."""
        shared = EquipmentStatistics(plan.equipment[0], all_statistics)
        calendars = [CrewCalendar(pool, shared) for pool in plan.pools]
        self.calendars: Final = calendars
        types = [EquipmentType(each, n, all_statistics, seed, calendars) for n, each in enumerate(plan.equipment)]
        units: list[Unit] = []
        for equipment in types:
            ages = equipment.plan.fleet.initial_ages
            own = [Unit(equipment, len(units) + place, place, age) for place, age in enumerate(ages)]
            observe_expectations(equipment, own)
            units += own
        self.plan, self.equipment, self._all_statistics, self._seed = plan, types, all_statistics, signed(seed)
        self.units: Final = units
        self.changed_repairs: Final[list[DeferredRepair]] = []
        """The deferred repairs whose waits the engine must break off, and then perhaps begin again."""
        self.deferred = [(unit, repair) for unit in units if unit.condition for repair in unit.condition.deferred]
        for place, (_, repair) in enumerate(self.deferred):
            repair.number, repair.changed = len(units) + place, self.changed_repairs
            repair.log = [] if recording.log else None
        for calendar in calendars:
            if calendar.call_out is not None and recording.log:
                calendar.call_out.log = []
        owners = [types[stock.equipment or 0] for stock in plan.stocks]
        self.stocks = [Stock(stock, owners[n].statistics, owners[n].plan.prefix) for n, stock in enumerate(plan.stocks)]
        self.stream_key: i64 = 0
        """The key that seeds the streams which all the units share in the current replication."""
        self.plant: Final = Plant(plan, all_statistics, units, recording.log) if plan.has_interactions else None
        self.shares_resources = plan.shares_resources
        self.orders_ties = plan.shares_resources or plan.has_interactions
        """Whether the order of events in an instant matters, so that even an instant job asks for a crew."""
        grid = TimeGrid(recording.curve_step, CURVE_POINTS)
        self._curves, self._system_curve = CurveCounts(grid), DowntimeCounts(grid)
        self._system_curve_replications = recording.system_curve_replications
        self._curve_replications, self._counts_curves = recording.curve_replications, False
        self._logs, self._records = recording.log, recording.log or plan.keeps_history
        self._jobs_since_interrupt: i64 = 0
        self.totals = array("d")
        """For each finished replication, its length and then its statistics."""
        self.curve_counts, self.system_curve_counts = array("d"), array("d")
        self.log: list[tuple[Event, Details]] = []
        self.operating_times: list[float] = []
        self.hidden_log: list[tuple[int, float, float]] = []
        self.pfd_sampler: Final = PfdSampler(plan, units, self.plant) if plan.bias_factors is not None else None

    def start(self, replication: int) -> None:
        allow_interrupt()
        self._all_statistics.clear()
        self.stream_key = unit_key(self._seed, replication, WHOLE_REPLICATION)
        if self._window is not None:
            self._cuts = self._halves_of(self._window)
        if self.ledger is not None:
            self.ledger.start(self._cuts)
        self._counts_curves = replication < self._curve_replications
        for equipment in self.equipment:
            equipment.start(replication)
        for calendar in self.calendars:
            calendar.start(self.stream_key)
        for unit in self.units:
            unit.start(replication)
            if unit.condition is not None:
                unit.condition.keeps_failures = self._counts_curves or self._logs
        self.changed_repairs.clear()
        if self.plant is not None:
            self.plant.start(self.stream_key)
            is_counted = replication < self._system_curve_replications
            self.plant.system.downtime_curve = self._system_curve if is_counted else None
        if self.pfd_sampler is not None:
            start, end = (self._cuts[0], self._cuts[-1]) if self._cuts else (0.0, self.plan.horizon)
            self.pfd_sampler.start(self.stream_key, start, end)

    def _halves_of(self, window: Window) -> list[float]:
        """The start, the middle and the end of this replication's window.

        Its delay has a triangular distribution, which evens out a rhythm of any period far better than a uniform one.
        """
        self._window_draws.start(self.stream_key)
        start = window.warm_up + window.spread * (self._window_draws.uniform() + self._window_draws.uniform()) / 2
        return [start, start + window.length / 2, min(start + window.length, self.plan.horizon)]

    def raise_job(self, unit: Unit, job: UnitJob) -> None:
        unit.raise_job(job, False)
        if self.plant is not None:
            self.plant.unit_went_down(unit)

    def raise_deferred(self, unit: Unit, repair: DeferredRepair, time: float) -> None:
        """Take a running unit down for a deferred repair, whose crew has come."""
        if self.plant is None:
            unit.operate_until(time)
        else:
            self.plant.bring_forward(unit, time)
        unit.end_deferral(repair.job)
        self.raise_job(unit, repair.job)

    def next_changed_repair(self) -> DeferredRepair:
        repair = self.changed_repairs.pop()
        repair.is_listed = False
        return repair

    def end_job(self, unit: Unit) -> None:
        if self._counts_curves:
            self._curves.count(unit.job, unit.order, unit.clock.is_intact)
        unit.end_job()
        if self._records:
            self._record(unit)
        if self.plant is not None and unit.order.ended < inf:
            self.plant.unit_came_up(unit)
        self._count_job()

    def advance_to_hidden_event(self, unit: Unit, time: float) -> bool:
        if unit.condition is None or not unit.advance_to_hidden_event(time):
            return False
        if self.plant is not None:
            self.plant.unit_changed(unit)
        self._count_job()
        return True

    def goes_on(self, unit: Unit) -> bool:
        """Whether a unit whose event needed no job runs on. It does if a turn passed, and not at the horizon."""
        if unit.has_reached_horizon():
            return False
        if self.plant is not None:
            self.plant.unit_changed(unit)
        self._count_job()
        return True

    def priority_of(self, unit: Unit, job: UnitJob) -> float:
        """A job's priority for a crew. A task that waits while its unit runs has not been raised yet."""
        return unit.order.priority if unit.has_job and job.formulas is not None else job.priority()

    def issue_item(self, stock: Stock, unit: Unit, claimed: float, arrived: float) -> float:
        """Give a unit the spare or part that came at `arrived`, for its claim at `claimed`. Returns when it has it."""
        stock.record_issue(claimed, arrived)
        if stock.is_of_spares:
            unit.order.spare_arrived = arrived
        return max(claimed, arrived)

    def do_online(self, unit: Unit, job: UnitJob) -> float:
        """Do a job on a unit that keeps operating. Returns when its crew is free again."""
        unit.raise_job(job, False)
        unit.start_work(unit.clock.now, unit.clock.now)
        unit.end_job()
        if self._records:
            self._record(unit)
        if self.plant is not None:
            self.plant.unit_changed(unit)
        self._count_job()
        return crew_free_at(unit.type, job.type, unit.order)

    def apply_shock(self, shock: Shock) -> None:
        assert self.plant is not None
        self.plant.apply_shock(shock)
        self._count_job()

    def do_simple_job(self, unit: Unit, job: UnitJob, crew_free: float) -> float:
        was_intact = unit.clock.is_intact
        ended = unit.do_simple_job(job, crew_free)
        if self._counts_curves:
            self._curves.count(job, unit.order, was_intact)
        self._count_job()
        return ended

    def _record(self, unit: Unit) -> None:
        event, details = event_of(unit), details_of(unit)
        if unit.job.type.replaces_repair:
            self._keep(unit, unrepaired_failure(unit, event), Details(details.wear, details.running))
        self._keep(unit, event, details)

    def _keep(self, unit: Unit, event: Event, details: Details) -> None:
        if self.plan.keeps_history:
            unit.clock.history.append(event)
        if self._logs:
            self.log.append((event, details))

    def _record_hidden(self, unit: Unit, unit_condition: UnitCondition) -> None:
        if self._counts_curves:
            self._curves.count_hidden(unit_condition, unit.clock.horizon)
        if self._logs:
            self.log += [record_of_hidden(unit, failure) for failure in unit_condition.failures]
            self.hidden_log += [(unit.clock.unit_number, start, end) for start, end in unit_condition.hidden_outages]

    def _count_job(self) -> None:
        self._jobs_since_interrupt += 1
        if self._jobs_since_interrupt == 256:
            self._jobs_since_interrupt = 0
            allow_interrupt()

    def end_at_once(self, unit: Unit) -> None:
        """End a job that the engine has nothing to wait for."""
        unit.start_work(unit.order.ready, unit.order.ready)
        self.end_job(unit)

    def length(self) -> float:
        """The length of the replication that has just ended."""
        return self.units[0].clock.horizon

    def close(self) -> None:
        """Keep the totals of a replication in which every unit has reached the horizon."""
        for unit in self.units:
            unit.close()
            if unit.condition is not None:
                self._record_hidden(unit, unit.condition)
        for calendar in self.calendars:
            if calendar.call_out is not None:
                calendar.call_out.close()
        for _, repair in self.deferred if self._logs else []:
            repair.end_waiting(self.length())
        if self.plant is not None:
            self.plant.close(self.length())
            curve = self.plant.system.downtime_curve
            if curve is not None:
                changes, within_cell = curve.take()
                self.system_curve_counts.frombytes(packed(changes + within_cell))
        if self.pfd_sampler is not None:
            self.pfd_sampler.close()
        if self.ledger is not None:
            self._all_statistics.close_ledger()
            self.cuts.frombytes(packed(self._cuts))
        self.totals.append(self.length())
        self.totals.frombytes(packed(self._all_statistics.values()))
        if self._logs:
            self.operating_times += [unit.clock.operating_time for unit in self.units]
        if self._counts_curves:
            self.curve_counts.frombytes(packed(self._curves.take()))
