"""What lockstep keeps of each job beyond the tallies: counts for the curves over time."""

from typing import Any

import numpy as np

from pmsim.model.numerics.elementwise import TOLERANCE, Real, every
from pmsim.simulation.engines.vectorised.lanes import at
from pmsim.simulation.engines.vectorised.statistics import Ticket
from pmsim.simulation.engines.vectorised.unit import Unit
from pmsim.simulation.plan.statistic_names import CURVE_POINTS, CURVE_ROWS

_FAILURES, _DOWN, _LOST, _DOWN_WITHIN = range(CURVE_ROWS)


class Curves:
    """The `counts` of `Histories.curve_counts`, for some replications. It may also be told of later ones."""

    def __init__(self, replications: range, step: float) -> None:
        self._replications, self._step, self._per_step = replications, step, (1 - TOLERANCE) / step
        self.counts = np.zeros((len(replications), CURVE_ROWS, CURVE_POINTS + 1))

    def job(self, unit: Unit, ticket: Ticket, was_intact: Real) -> None:
        if ticket.job.failed_mode is not None:
            self.failures(unit.replication, ticket.raised)
        if ticket.job.event == "major_failure":
            self._count(_LOST, unit.replication, ticket.raised, was_intact)
        if ticket.ended is not ticket.raised:
            for times, change in ((ticket.raised, 1.0), (ticket.ended, -1.0)):
                self._count(_DOWN, unit.replication, times, change)
                rest = np.maximum(self._cells(times) - times / self._step, 0.0)
                self._count(_DOWN_WITHIN, unit.replication, times, change * rest)

    def failures(self, replication: Any, times: Real) -> None:
        self._count(_FAILURES, replication, times, 1.0)

    def _count(self, curve: int, replication: Any, times: Real, change: Real) -> None:
        wanted = replication < self._replications.stop
        if not every(wanted):
            replication, times, change = replication[wanted], at(times, wanted), at(change, wanted)
        rows = (replication - self._replications.start) * CURVE_ROWS + curve
        np.add.at(self.counts.ravel(), (rows * (CURVE_POINTS + 1) + self._cells(times)).astype(np.intp), change)

    def _cells(self, times: Real) -> Any:
        return np.minimum(np.ceil(times * self._per_step), CURVE_POINTS)
