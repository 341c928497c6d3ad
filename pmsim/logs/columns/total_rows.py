"""Rows of totals that no label gives away."""

import numpy as np

from pmsim.logs.files.grid import Grid
from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Vector


def check_for_sums(grid: Grid, units: Places, times: Vector, account: Account) -> None:
    """`times` are numbers, in the order of the file."""
    rows = np.flatnonzero(times > 0)
    if len(rows) < 4:
        return
    units, times = units[rows], times[rows]
    message = "the time is the sum of those above it. If this is a row of totals, remove it."
    if np.isclose(2 * times[-1], times.sum(), rtol=1e-9, atol=0):
        if len(rows) > 5:
            raise grid.fault(rows[-1], message)
        account.doubts.append(f"In line {grid.lines[rows[-1]]}, {message}")
    lasts = np.flatnonzero(np.diff(units, append=-1))
    sizes, sums = np.diff(lasts, prepend=-1), np.add.reduceat(times, np.append(0, lasts[:-1] + 1))
    is_sum = np.isclose(2 * times[lasts], sums, rtol=1e-9, atol=0)[sizes > 2]
    if len(is_sum) > 1 and is_sum.all() and sizes.max() > 3:
        raise grid.fault(rows[lasts[sizes > 2][0]], f"as in each unit's last row, {message}")
