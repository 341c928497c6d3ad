"""Detecting rows of totals that have no label such as "Total"."""

import numpy as np

from pmsim.logs.arrays import Indices, Vector
from pmsim.logs.files.grid import Grid
from pmsim.logs.reading_notes import ReadingNotes


def check_for_total_rows(grid: Grid, units: Indices, times: Vector, notes: ReadingNotes) -> None:
    """Refuse a last row, of the file or of every unit, whose time is the sum of the times above it.

    `times` are running times in the order of the file. With only four or five rows, the last brings just a warning.
    """
    rows = np.flatnonzero(times > 0)
    if len(rows) < 4:
        return
    units, times = units[rows], times[rows]
    message = "the time is the sum of those above it. If this is a row of totals, remove it."
    if np.isclose(2 * times[-1], times.sum(), rtol=1e-9, atol=0):
        if len(rows) > 5:
            raise grid.bad_rows(rows[-1:], "totals", message)
        notes.warnings.append(f"In line {grid.lines[rows[-1]]}, {message}")
    lasts = np.flatnonzero(np.diff(units, append=-1))
    sizes, sums = np.diff(lasts, prepend=-1), np.add.reduceat(times, np.append(0, lasts[:-1] + 1))
    is_sum = np.isclose(2 * times[lasts], sums, rtol=1e-9, atol=0)[sizes > 2]
    if len(is_sum) > 1 and is_sum.all() and sizes.max() > 3:
        raise grid.bad_rows(rows[lasts[sizes > 2]], "totals", f"as in each unit's last row, {message}")
