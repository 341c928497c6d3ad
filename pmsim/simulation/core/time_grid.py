"""Counting on an even grid of times, for the curves over time."""

from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.statistics import Accumulator


class TimeGrid:
    """The times 0, `step`, 2·`step` and so on. Cell k holds what happens after time k − 1, up to and at time k.

    One more cell, the last, holds whatever happens after the last time.
    """

    def __init__(self, step: float, points: int) -> None:
        self.step, self._per_step, self._points = step, (1 - TOLERANCE) / step, float(points)
        self.cells = points + 1

    def cell(self, time: float) -> i64:
        place = min(time * self._per_step, self._points)
        whole = i64(place)
        return whole + i64(float(whole) < place)

    def new_row(self) -> list[Accumulator]:
        return [Accumulator(None, 0) for _ in range(self.cells)]


class _DowntimeCell:
    def __init__(self, number: float) -> None:
        self.number = number
        self.change = 0.0
        """The net change in the number of units that are down."""
        self.within_cell = 0.0
        """Each change times the share of the cell that comes after it. This gives the cell's mean availability."""


class DowntimeCounts:
    """The changes in the number of units that are down, from which availability over time follows."""

    def __init__(self, grid: TimeGrid) -> None:
        self._grid: Final = grid
        self._cells: Final = [_DowntimeCell(float(number)) for number in range(grid.cells)]

    def change(self, time: float, change: float) -> None:
        cell = self._cells[self._grid.cell(time)]
        cell.change += change
        cell.within_cell += change * max(cell.number - time / self._grid.step, 0.0)

    def take(self) -> tuple[list[float], list[float]]:
        """Return each cell's `change` and each cell's `within_cell`, and set them to zero."""
        rows = [cell.change for cell in self._cells], [cell.within_cell for cell in self._cells]
        for cell in self._cells:
            cell.change = cell.within_cell = 0.0
        return rows


def take(cells: list[Accumulator]) -> list[float]:
    """Return the values of the cells, and set them to zero."""
    values = [cell.value for cell in cells]
    for cell in cells:
        cell.value = 0.0
    return values
