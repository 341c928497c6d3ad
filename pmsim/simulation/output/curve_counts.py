"""Counting events on a grid of times, for the curves of failures, availability and survival."""

from typing import Final

from pmsim.model.numerics.elementwise import INF
from pmsim.simulation.core.time_grid import DowntimeCounts, TimeGrid, take
from pmsim.simulation.unit.condition.hidden_failures import UnitCondition
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder


class CurveCounts:
    """The rows of `Histories.curve_counts` for one replication."""

    def __init__(self, grid: TimeGrid) -> None:
        self._grid: Final = grid
        self._failures, self._lost = grid.new_row(), grid.new_row()
        self._down: Final = DowntimeCounts(grid)

    def count(self, job: UnitJob, order: WorkOrder, was_intact: bool) -> None:
        """Count a job that is ending."""
        if job.type.follows_failure and not (job.type.is_hidden or job.type.is_deferred):
            self._failures[self._grid.cell(order.raised)].add(1.0)
        if job.type.is_major and was_intact:
            self._lost[self._grid.cell(order.raised)].add(1.0)
        if order.ended > order.raised:
            self._down.change(order.raised, 1.0)
            self._down.change(order.ended, -1.0)

    def count_hidden(self, unit_condition: UnitCondition, horizon: float) -> None:
        for failure in unit_condition.failures:
            self._failures[self._grid.cell(failure.time)].add(1.0)
            self._lost[self._grid.cell(failure.time)].add(float(failure.loses_unit))
        for start, end in unit_condition.hidden_outages:
            self._down.change(start, 1.0)
            self._down.change(end if end < horizon else INF, -1.0)

    def take(self) -> list[float]:
        """Return the rows one after another, and set them to zero."""
        changes, within_cell = self._down.take()
        return take(self._failures) + changes + take(self._lost) + within_cell
