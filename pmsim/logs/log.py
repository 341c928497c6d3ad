"""A failure log once it has been read, and its units' histories cut into spells."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

FAILURE, PM, REPLACEMENT, START, END = range(5)
Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Spells:
    """Runs of operation, each ended by a chosen event or by the end of observation. Times count from its start."""

    lengths: Vector
    entries: Vector
    """When observation of each begins; its length, if it never does."""
    closers: NDArray[np.int8]
    """The event that ends each."""
    begins: Vector
    """When each starts, in its unit's running time."""
    failure_spells: NDArray[np.intp]
    failure_times: Vector


@dataclass(frozen=True, eq=False)
class Log:
    """Events sorted by unit and running time, and by unit the window of observation."""

    source: str
    time_unit: str
    units: NDArray[np.intp]
    times: Vector
    events: NDArray[np.int8]
    starts: Vector
    ends: Vector
    end_reasons: dict[str, int]
    """How many units had their end decided in each way."""
    reading: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    def count(self, event: int) -> int:
        """The events of a kind within the windows."""
        return int(((self.events == event) & (self.times > self.starts[self.units])).sum())

    @property
    def exposure(self) -> float:
        return float(np.maximum(self.ends - self.starts, 0).sum())

    def summary(self) -> dict[str, Any]:
        """What was understood."""
        counts = {"failures": self.count(FAILURE), "pms": self.count(PM), "replacements": self.count(REPLACEMENT)}
        facts = {
            "exposure": self.exposure,
            "time_unit": self.time_unit,
            "ends": self.end_reasons,
            "reading": self.reading,
        }
        return {"log": self.source, "units": len(self.ends), **counts, **facts}

    def spells(self, cut_at: Collection[int]) -> Spells:
        """Cut at these events. Failures at one instant all fall in one spell, and share one repair."""
        places = np.searchsorted(self.units, everyone := np.arange(len(self.ends)), side="right")
        units, times = np.insert(self.units, places, everyone), np.insert(self.times, places, self.ends)
        events = np.insert(self.events, places, END)
        tied = np.append((events[:-1] == FAILURE) & (events[1:] == FAILURE) & (np.diff(times) == 0), False)
        cuts = np.isin(events, [*cut_at, END]) & ~tied
        closers, finishes = events[cuts], times[cuts]
        begins = np.where(np.append(END, closers[:-1]) == END, 0.0, np.append(0.0, finishes[:-1]))
        seen = (events == FAILURE) & (times > self.starts[units])
        owners = (cuts.cumsum() - cuts)[seen]
        entries = (self.starts[units[cuts]] - begins).clip(0, finishes - begins)
        return Spells(finishes - begins, entries, closers, begins, owners, times[seen] - begins[owners])
