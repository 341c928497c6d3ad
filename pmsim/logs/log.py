"""A failure log once it has been read, and its units' histories cut into spells."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.logs.reading_notes import Account
from pmsim.logs.time_intervals import Places, Spans, Vector

FAILURE, PM, REPLACEMENT, START, END = range(5)


@dataclass(frozen=True, eq=False)
class Spells:
    """Runs of operation, each ended by a chosen event or by the end of observation. Times count from its start."""

    units: Places
    lengths: Vector
    closers: NDArray[np.int8]
    """The event that ends each."""
    begins: Vector
    """When each starts, in its unit's running time."""
    failure_spells: Places
    failure_times: Vector
    watched_spells: Places
    entries: Vector
    exits: Vector
    """These three have an entry for each stretch of a spell that was watched."""


@dataclass(frozen=True, eq=False)
class Log:
    """Events sorted by unit and running time, and by unit the window of observation."""

    source: str
    time_unit: str
    units: Places
    times: Vector
    events: NDArray[np.int8]
    starts: Vector
    ends: Vector
    end_reasons: dict[str, int]
    """How many units had their end decided in each way."""
    pauses: Spans = field(default_factory=Spans)
    """The times within a window in which the unit ran unwatched."""
    names: Sequence[str] = ()
    components: Places | None = None
    """By event, −1 where the row named none."""
    durations: Vector | None = None
    costs: Vector | None = None
    """These two are by event, with NaN where the row did not say."""
    is_life_table: bool = False
    account: Account = field(default_factory=Account)

    @property
    def reading(self) -> tuple[str, ...]:
        return tuple(self.account.reading)

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.account.doubts, *self.account.remarks]))

    @cached_property
    def watched(self) -> Spans:
        """The windows without their pauses."""
        units = np.concatenate([np.arange(len(self.ends)), self.pauses.units])
        starts = np.concatenate([self.starts, self.pauses.ends]).clip(min=self.starts[units])
        ends = np.concatenate([self.ends, self.pauses.starts]).clip(max=self.ends[units])
        if len(self.pauses.units):
            units, starts, ends = np.sort(units), starts[np.lexsort((starts, units))], ends[np.lexsort((ends, units))]
        return Spans(units[ends > starts], starts[ends > starts], ends[ends > starts])

    @cached_property
    def seen(self) -> NDArray[np.bool_]:
        """Whether each event came while its unit was watched. The others count only towards age."""
        return self.watched.hold(self.units, self.times)

    def count(self, event: int) -> int:
        """The events of a kind within the windows."""
        return int(((self.events == event) & self.seen).sum())

    def known(self, values: Vector | None, event: int) -> Vector:
        """The `durations` or `costs` of the events of a kind, as far as the rows gave them."""
        return np.zeros(0) if values is None else values[(self.events == event) & self.seen & ~np.isnan(values)]

    @property
    def exposure(self) -> float:
        return float((self.watched.ends - self.watched.starts).sum())

    def summary(self) -> dict[str, Any]:
        """What was understood."""
        counts = {"failures": self.count(FAILURE), "pms": self.count(PM), "replacements": self.count(REPLACEMENT)}
        facts = {
            "exposure": self.exposure,
            "time_unit": self.time_unit,
            "ends": self.end_reasons,
            "reading": self.reading,
            "columns_used": self.account.used,
            "columns_unused": self.account.unused,
            "rows_left_out": dict(self.account.left_out),
        }
        return {"log": self.source, "units": len(self.ends), **counts, **facts}

    def spells(self, cut_at: Collection[int]) -> Spells:
        """Cut at these events. Failures at one instant all fall in one spell, and share one repair."""
        everyone = np.arange(len(self.ends))
        places = np.searchsorted(self.units, everyone, side="right")
        units, times = np.insert(self.units, places, everyone), np.insert(self.times, places, self.ends)
        events = np.insert(self.events, places, END)
        tied = np.append((events[:-1] == FAILURE) & (events[1:] == FAILURE) & (np.diff(times) == 0), False)
        cuts = np.isin(events, [*cut_at, END]) & ~tied
        closers, finishes = events[cuts], times[cuts]
        begins = np.where(np.append(END, closers[:-1]) == END, 0.0, np.append(0.0, finishes[:-1]))
        seen = (events == FAILURE) & np.insert(self.seen, places, False)
        owners = (cuts.cumsum() - cuts)[seen]
        stretches = self._watched_stretches(units[cuts], begins, finishes)
        return Spells(units[cuts], finishes - begins, closers, begins, owners, times[seen] - begins[owners], *stretches)

    def _watched_stretches(self, units: Places, begins: Vector, finishes: Vector) -> tuple[Places, Vector, Vector]:
        watched = self.watched
        firsts = watched.over_by(units, begins)
        counts = np.where(finishes > begins, watched.begun_before(units, finishes) - firsts, 0)
        spells = np.arange(len(units)).repeat(counts)
        spans = np.arange(len(spells)) + (firsts - (counts.cumsum() - counts))[spells]
        entries, exits = (
            np.maximum(watched.starts[spans], begins[spells]),
            np.minimum(watched.ends[spans], finishes[spells]),
        )
        return spells, entries - begins[spells], exits - begins[spells]
