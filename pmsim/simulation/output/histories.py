"""What an engine returns for a batch of replications."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from pmsim.results.events import Details, Event

Totals = dict[str, NDArray[Any]]
"""Arrays with one value per replication."""


@dataclass(frozen=True)
class Histories:
    """The statistics of each replication, and whatever else the `Recording` asked for."""

    totals: Totals
    """The `length` of each replication, and each statistic of `statistic_names`."""
    curve_counts: NDArray[Any] | None = None
    """Counts by replication, row and cell of the `TimeGrid`.

    The rows are the failures, the changes in the number of units down, the units lost to a major failure, and
    the `within_cell` row of `DowntimeCounts`.
    """
    log: Sequence[tuple[Event, Details]] = ()
    stops: Sequence[tuple[float, float, int]] = ()
    """With a log: the start and end of each stop, and the number of the equipment whose job brought the system down."""
    idle: Sequence[tuple[int, float, float]] = ()
    """With a log: the unit's number, the start and the end of each time on standby."""
    operating_times: Sequence[float] = ()
    """With a log: the operating time of each unit, for one replication after another."""
    hidden: Sequence[tuple[int, float, float]] = ()
    """With a log: the unit's number, the start and the end of each time for which a unit was down unnoticed."""
    pfd_replications: Sequence[float] = ()
    """In a run for PFDavg: `PfdSampler.replications`."""
    pfd_samples: Sequence[float] = ()
    """In a run for PFDavg: `PfdSampler.samples`."""
    system_curve_counts: NDArray[Any] | None = field(default=None, kw_only=True)
    """The system's `DowntimeCounts`, by replication, row (`changes`, `within_cell`) and cell."""
    deferred: Sequence[tuple[int, str, float, float]] = field(default=(), kw_only=True)
    """With a log: the unit's number, the mode's name, the start and the end of each wait of a deferred repair."""
    call_outs: Sequence[tuple[int, float, float, float]] = field(default=(), kw_only=True)
    """With a log: the number of the pool, and when it was called, came and left."""
    by_period: Totals = field(default_factory=dict, kw_only=True)
    """If the `Recording` has periods or a window: each statistic, `start` and `length`, by replication and period."""

    @property
    def counted(self) -> Totals:
        """The totals over all the periods, such as the two halves of a window. Without periods, they are `totals`."""
        if not self.by_period:
            return self.totals
        sums = {name: values.sum(axis=1) for name, values in self.by_period.items()}
        return sums | {"start": self.by_period["start"][:, 0]}

    def each_period(self) -> Totals:
        """The totals with each period of each replication as a replication of its own."""
        flat = {id(values): values for values in self.by_period.values()}
        flat = {key: values.ravel() for key, values in flat.items()}
        return {name: flat[id(values)] for name, values in self.by_period.items()}
