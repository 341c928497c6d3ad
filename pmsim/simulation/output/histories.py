"""What an engine gives back for some replications."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from pmsim.results.events import Details, Event

Totals = dict[str, NDArray[Any]]
"""Arrays with one value per replication."""


@dataclass(frozen=True)
class Histories:
    totals: Totals
    """The `length`, and each of `tally_names`."""
    curve_counts: NDArray[Any] | None = None
    """By replication, curve and cell of time: the change in the failures so far, the units down and the units lost.

    The last curve has each change in the units down, times the share of its cell that comes after it.
    """
    log: Sequence[tuple[Event, Details]] = ()
    stops: Sequence[tuple[float, float, int]] = ()
    """With a log, the start and end of each stop, and the number of the kind whose job brought the system down."""
    idle: Sequence[tuple[int, float, float]] = ()
    """With a log, each time on standby: the unit's number, the start and the end."""
    operating_times: Sequence[float] = ()
    """With a log, the running time of each unit of each replication in turn."""
    hidden: Sequence[tuple[int, float, float]] = ()
    """With a log, each time for which a unit was down unnoticed: its number, the start and the end."""
    pfd_replications: Sequence[float] = ()
    pfd_samples: Sequence[float] = ()
    """These two are the values of `rules.pfd_sampling.PfdSampler`, if the plan is tilted."""
