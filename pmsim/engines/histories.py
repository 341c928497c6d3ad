"""What an engine gives back for some replications."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from pmsim.results.events import Event

Totals = dict[str, NDArray[Any]]
"""Arrays with one value per replication."""


@dataclass(frozen=True)
class Histories:
    totals: Totals
    """The `length`, and each of `tally_names`."""
    curve_counts: NDArray[Any] | None = None
    """By replication, curve and cell of time: the change in the failures so far, the units down and the units lost."""
    log: Sequence[tuple[Event, list[float]]] = ()
    """Each event, by replication and then time, with (age, multiplier, addition) of each mode after it."""
