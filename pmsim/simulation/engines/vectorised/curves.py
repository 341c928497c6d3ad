"""Counting events on a grid of times, for the curves of failures, availability and survival."""

from typing import Any

import numpy as np

from pmsim.model.numerics.elementwise import TOLERANCE, Real, every
from pmsim.simulation.engines.vectorised.lanes import at
from pmsim.simulation.engines.vectorised.statistics import WorkOrder
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, CURVE_ROWS

_FAILURES, _DOWN, _LOST, _DOWN_WITHIN = range(CURVE_ROWS)


class CurveCounts:
    """`Histories.curve_counts` for some replications. It ignores the jobs of later replications."""

    def __init__(self, replications: range, step: float) -> None:
        self._replications, self._step, self._per_step = replications, step, (1 - TOLERANCE) / step
        self.counts = np.zeros((len(replications), CURVE_ROWS, CURVE_POINTS + 1))

    def count(self, unit: Unit, order: WorkOrder, was_intact: Real) -> None:
        """Count a job that has ended."""
        if order.job.failed_mode is not None:
            self.count_failures(unit.replication, order.raised)
        if order.job.event == "major_failure":
            self._add(_LOST, unit.replication, order.raised, was_intact)
        if order.ended is not order.raised:
            for times, change in ((order.raised, 1.0), (order.ended, -1.0)):
                self._add(_DOWN, unit.replication, times, change)
                rest = np.maximum(self._cells(times) - times / self._step, 0.0)
                self._add(_DOWN_WITHIN, unit.replication, times, change * rest)

    def count_failures(self, replication: Any, times: Real) -> None:
        self._add(_FAILURES, replication, times, 1.0)

    def _add(self, curve: int, replication: Any, times: Real, change: Real) -> None:
        wanted = replication < self._replications.stop
        if not every(wanted):
            replication, times, change = replication[wanted], at(times, wanted), at(change, wanted)
        rows = (replication - self._replications.start) * CURVE_ROWS + curve
        np.add.at(self.counts.ravel(), (rows * (CURVE_POINTS + 1) + self._cells(times)).astype(np.intp), change)

    def _cells(self, times: Real) -> Any:
        return np.minimum(np.ceil(times * self._per_step), CURVE_POINTS)
