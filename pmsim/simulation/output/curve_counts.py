"""Counting events on a grid of times, for the curves of failures, availability and survival."""

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import INF, TOLERANCE
from pmsim.simulation.core.arithmetic import floor
from pmsim.simulation.core.statistics import Accumulator
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder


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
        """Count a job that is ending."""
        cell = self._cell(order.raised)
        if job.type.follows_failure and not job.type.is_hidden:
            self._failures[cell].add(1.0)
        if job.type.is_major and was_intact:
            self._lost[cell].add(1.0)
        if order.ended > order.raised:
            self._change_down(order.raised, 1.0)
            self._change_down(order.ended, -1.0)

    def count_hidden(self, unit_condition: UnitCondition, horizon: float) -> None:
        for failure in unit_condition.failures:
            self._failures[self._cell(failure.time)].add(1.0)
            self._lost[self._cell(failure.time)].add(float(failure.loses_unit))
        for start, end in unit_condition.hidden_outages:
            self._change_down(start, 1.0)
            self._change_down(end if end < horizon else INF, -1.0)

    def _change_down(self, time: float, change: float) -> None:
        cell = self._cell(time)
        self._down[cell].add(change)
        self._down_within[cell].add(change * max(float(cell) - time / self._step, 0.0))

    def take(self) -> list[float]:
        """Return the rows one after another, and set them to zero."""
        cells = self._failures + self._down + self._lost + self._down_within
        values = [cell.value for cell in cells]
        for cell in cells:
            cell.value = 0.0
        return values
