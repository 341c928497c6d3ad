"""Piecewise polynomial interpolation of a slow function. Each piece is fitted when it is first needed."""

from __future__ import annotations

from math import nan
from typing import Final

from mypy_extensions import i64

from pmsim.model.numerics.polynomials import Approximation

_CELLS: Final = 64
"""The number of cells that are fitted at once, and into which a rough cell is cut."""
_MOST_CUTS: Final = 2


class _Cell:
    """A range of the argument, with its quintic if that is `smooth` enough. Else it is cut into `parts`."""

    def __init__(self, start: float, width: float, terms: list[float]) -> None:
        self.start, self.per_width = start, 1 / width
        self.smooth = len(terms) > 0
        self.a, self.b, self.c, self.d, self.e, self.f = terms if terms else [0.0] * 6
        self.parts: list[_Cell] = []
        self.is_hopeless = False

    def part_at(self, x: float) -> _Cell:
        return self.parts[i64(min((x - self.start) * self.per_width * _CELLS, _CELLS - 1.0))]

    def at(self, x: float) -> float:
        u = (x - self.start) * self.per_width
        square = u * u
        return ((self.a * u + self.b) * square + (self.c * u + self.d)) * square + (self.e * u + self.f)


class InterpolationTable:
    """The function between `start` and `end`. Its values do not depend on the order in which they are asked for."""

    def __init__(self, approximation: Approximation, start: float, end: float, pages: int) -> None:
        self._approximation, self._start, self._count = approximation, start, float(pages * _CELLS)
        self._per_width = self._count / (end - start)
        self._blank = _Cell(start, 1.0, [])
        self._cells: Final = [self._blank] * (pages * _CELLS)

    def at(self, x: float) -> float:
        """The value, or NaN where the table is not accurate enough and the caller must work it out."""
        place = (x - self._start) * self._per_width
        if not 0 <= place < self._count:
            return nan
        cell = self._cells[i64(place)]
        if not cell.smooth and cell.parts:
            cell = cell.part_at(x)
        return cell.at(x) if cell.smooth else self._look_closer(x)

    def _look_closer(self, x: float) -> float:
        place = int((x - self._start) * self._per_width)
        if self._cells[place] is self._blank:
            first = place - place % _CELLS
            self._cells[first : first + _CELLS] = self._fit(self._start + first / self._per_width, 1 / self._per_width)
        cell = self._cells[place]
        for _ in range(_MOST_CUTS):
            if cell.smooth or cell.is_hopeless:
                break
            if not cell.parts:
                self._cut(cell)
            cell = cell.part_at(x)
        return cell.at(x) if cell.smooth else nan

    def _cut(self, cell: _Cell) -> None:
        parts = self._fit(cell.start, 1 / (cell.per_width * _CELLS))
        rough = [part for part in parts if not part.smooth]
        for part in rough:
            # Where most parts are still rough, the function is noisy or undefined, and cutting them would not help.
            part.is_hopeless = len(rough) > _CELLS // 2
        cell.parts = parts

    def _fit(self, start: float, width: float) -> list[_Cell]:
        fits = self._approximation.listed(start, width, _CELLS, 5)
        return [_Cell(start + place * width, width, terms) for place, terms in enumerate(fits)]
