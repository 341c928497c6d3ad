"""Counting on an even grid of times, for the curves over time."""

from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import floor
from pmsim.simulation.core.statistics import Accumulator


class TimeGrid:
    """The times 0, `step`, 2·`step` and so on. Cell k holds what happens after time k − 1, up to and at time k.

    One more cell, the last, holds whatever happens after the last time.
    """

    def __init__(self, step: float, points: int) -> None:
        self.step, self._per_step, self._points = step, (1 - TOLERANCE) / step, float(points)

    def cell(self, time: float) -> i64:
        place = min(time * self._per_step, self._points)
        return i64(place) + i64(floor(place) < place)

    def new_row(self) -> list[Accumulator]:
        return [Accumulator() for _ in range(int(self._points) + 1)]


class DowntimeCounts:
    """The changes in the number of units that are down, from which availability over time follows."""

    def __init__(self, grid: TimeGrid) -> None:
        self._grid: Final = grid
        self.changes: Final = grid.new_row()
        self.within_cell: Final = grid.new_row()
        """Each change times the share of its cell that comes after it. This gives the cell's mean availability."""

    def change(self, time: float, change: float) -> None:
        cell = self._grid.cell(time)
        self.changes[cell].add(change)
        self.within_cell[cell].add(change * max(float(cell) - time / self._grid.step, 0.0))


def take(cells: list[Accumulator]) -> list[float]:
    """Return the values of the cells, and set them to zero."""
    values = [cell.value for cell in cells]
    for cell in cells:
        cell.value = 0.0
    return values
