"""What is kept of each job, beyond the totals: counts for the curves over time, and the event log."""

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import INF, TOLERANCE
from pmsim.results.events import Details, Event
from pmsim.simulation.core.arithmetic import floor
from pmsim.simulation.core.statistics import Accumulator
from pmsim.simulation.unit.condition.hidden_failures import HiddenFailure, UnitCondition
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder
from pmsim.simulation.unit.unit import Unit


class CurveCounts:
    """The rows of `Histories.curve_counts` for one replication."""

    def __init__(self, step: float, points: int) -> None:
        self._step, self._per_step, self._points = step, (1 - TOLERANCE) / step, float(points)
        self._failures = [Accumulator() for _ in range(points + 1)]
        self._down = [Accumulator() for _ in range(points + 1)]
        self._lost = [Accumulator() for _ in range(points + 1)]
        self._down_within = [Accumulator() for _ in range(points + 1)]

    def _cell(self, time: float) -> i64:
        place = min(time * self._per_step, self._points)
        return i64(place) + i64(floor(place) < place)

    def count(self, job: UnitJob, order: WorkOrder, was_intact: bool) -> None:
        cell = self._cell(order.raised)
        if job.type.follows_failure and not job.type.is_hidden:
            self._failures[cell].add(1.0)
        if job.type.is_major and was_intact:
            self._lost[cell].add(1.0)
        if order.ended > order.raised:
            self._change_down(order.raised, 1.0)
            self._change_down(order.ended, -1.0)

    def count_hidden(self, health: UnitCondition, horizon: float) -> None:
        for failure in health.failures:
            self._failures[self._cell(failure.time)].add(1.0)
            self._lost[self._cell(failure.time)].add(float(failure.loses_unit))
        for start, end in health.spans:
            self._change_down(start, 1.0)
            self._change_down(end if end < horizon else INF, -1.0)

    def _change_down(self, time: float, change: float) -> None:
        cell = self._cell(time)
        self._down[cell].add(change)
        self._down_within[cell].add(change * max(float(cell) - time / self._step, 0.0))

    def take(self) -> list[float]:
        """The rows one after another. They start again from zero."""
        cells = self._failures + self._down + self._lost + self._down_within
        values = [cell.value for cell in cells]
        for cell in cells:
            cell.value = 0.0
        return values


def event_of(unit: Unit) -> Event:
    """The record of the job that has just ended. Only the part of an outage before the horizon counts."""
    job, clock, order = unit.job, unit.clock, unit.order
    return Event(
        replication=clock.replication,
        unit=clock.unit_number,
        event="repair" if job.type.is_hidden else job.type.plan.event,
        name=job.type.plan.name,
        time=order.raised,
        end=min(order.ended, clock.horizon),
        age_before=order.age_before,
        age_after=greatest_age(job.modes),
        delay=min(order.ready, clock.horizon) - order.raised,
        spare_wait=order.spare_wait,
        crew_wait=order.crew_wait,
        work=0.0 if job.type.ends_life else order.work,
        cost=order.cost,
        penalty=order.penalty,
        downtime_cost=order.downtime_cost,
    )


def unrepaired_failure(unit: Unit, replacement: Event) -> Event:
    """The record of the failure that a replacement answered. It takes no time, and costs nothing."""
    clock, name, time, age = unit.clock, unit.unrepaired.type.plan.name, replacement.time, replacement.age_before
    return Event(clock.replication, clock.unit_number, "failure", name, time, time, age, age, *[0.0] * 7)


def details_of(unit: Unit) -> Details:
    wear = [value for mode in unit.modes for value in (mode.age(), mode.wear.multiplier, mode.wear.addition)]
    order = unit.order
    return Details(wear, unit.clock.operating_time, order.part_wait, order.shift_wait, order.labour_cost)


def record_of_hidden(unit: Unit, failure: HiddenFailure) -> tuple[Event, Details]:
    """Its repair, if it gets one, has a record of its own."""
    clock, plan, time, age = unit.clock, failure.job.type.plan, failure.time, failure.age
    event = Event(
        clock.replication, clock.unit_number, f"hidden_{plan.event}", plan.name, time, time, age, age, *[0.0] * 7
    )
    return event, Details([], failure.running)
