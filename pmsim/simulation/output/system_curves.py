"""The system's state over time in each replication."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.output.histories import Totals


def system_curve_values(times: NDArray[Any], counts: NDArray[Any], totals: Totals) -> Totals:
    """For each curve of `SystemCurves`, an array of replications by times, from `Histories.system_curve_counts`."""

    def has_not_happened(first_time: str, number: str) -> NDArray[Any]:
        first = np.where(totals[number] > 0, totals[first_time], np.inf)[: len(counts), np.newaxis]
        return 1.0 * (first * (1 - TOLERANCE) > times)

    down = counts[:, 0, :-1].cumsum(axis=1)
    values = {
        "availability": 1 - down,
        "availability_between": np.clip(1 - down[:, :-1] - counts[:, 1, 1:-1], 0.0, 1.0),
        "reliability": has_not_happened("first_stop", "system_stops"),
    }
    if "system_losses" in totals:
        values["function_reliability"] = has_not_happened("system_first_loss", "system_losses")
    return values
