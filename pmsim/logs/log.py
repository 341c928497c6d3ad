"""A failure log after reading, and the spells into which a fit cuts its histories."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmsim.former_names import former_names
from pmsim.logs.arrays import Indices, Mask, Vector
from pmsim.logs.reading_notes import ReadingNotes
from pmsim.logs.time_intervals import TimeIntervals

FAILURE, PM, REPLACEMENT, START, END = range(5)
"""The codes of the events, in the order of `vocabulary.EVENTS`. A code below `START` is a job."""


@dataclass(frozen=True, eq=False)
class Spells:
    """The units' histories cut into spells. A spell runs from one cutting event to the next, or to the end.

    The first four arrays have an entry per spell, the next two an entry per observed failure, and the last three an
    entry per observed stretch of a spell. `failure_times`, `entries` and `exits` count from the start of the spell.
    """

    units: Indices
    lengths: Vector
    closing_events: NDArray[np.int8]
    """The event that ends the spell, or `END` if observation ends it."""
    begins: Vector
    """The unit's running time at the start of the spell."""
    failure_spells: Indices
    """The index of the spell in which the failure falls."""
    failure_times: Vector
    observed_spells: Indices
    """The index of the spell in which the observed stretch, from `entries` to `exits`, lies."""
    entries: Vector
    exits: Vector
    failure_widths: Vector
    """For each observed failure, the length of the interval before its time in which it came. It is 0 if exact."""


@former_names(account="reading_notes", seen="is_observed", watched="observed")
@dataclass(frozen=True, eq=False)
class Log:
    """The failures, PMs and replacements of some units, and the time for which each unit was observed.

    All times are running times since the unit was new. `units`, `times` and `events` have an entry per event, sorted by
    unit and time. `starts` and `ends` have an entry per unit, and give its window of observation.
    """

    source: str
    time_unit: str
    units: Indices
    times: Vector
    events: NDArray[np.int8]
    starts: Vector
    ends: Vector
    end_reasons: dict[str, int]
    """How many units took their end of observation from each source, such as an 'end' row or --end."""
    pauses: TimeIntervals = field(default_factory=TimeIntervals)
    """The intervals within a unit's window in which it ran without being observed."""
    names: Sequence[str] = ()
    """The name of each unit."""
    components: Indices | None = None
    """The index of each event's component, or −1 if its row named none."""
    durations: Vector | None = None
    """The duration of each event's job, or NaN if its row gave none."""
    costs: Vector | None = None
    """The cost of each event's job, or NaN if its row gave none."""
    is_life_table: bool = False
    reading_notes: ReadingNotes = field(default_factory=ReadingNotes)
    last_sound: Vector | None = None
    """For interval-censored data, when the unit was last known to be sound before each event, or else its own time."""

    @property
    def reading(self) -> tuple[str, ...]:
        return tuple(self.reading_notes.reading)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The reader's warnings and then its assumptions, without repeats."""
        return tuple(dict.fromkeys([*self.reading_notes.warnings, *self.reading_notes.remarks]))

    @cached_property
    def observed(self) -> TimeIntervals:
        """The intervals in which units were observed: their windows, less the pauses."""
        units = np.concatenate([np.arange(len(self.ends)), self.pauses.units])
        starts = np.concatenate([self.starts, self.pauses.ends]).clip(min=self.starts[units])
        ends = np.concatenate([self.ends, self.pauses.starts]).clip(max=self.ends[units])
        if len(self.pauses.units):
            units, starts, ends = np.sort(units), starts[np.lexsort((starts, units))], ends[np.lexsort((ends, units))]
        return TimeIntervals(units[ends > starts], starts[ends > starts], ends[ends > starts])

    @cached_property
    def is_observed(self) -> Mask:
        """Whether each event came while its unit was observed. The other events affect only the unit's age."""
        return self.observed.contain(self.units, self.times)

    def count(self, event: int) -> int:
        """The number of observed events with this code."""
        return int(((self.events == event) & self.is_observed).sum())

    def known(self, values: Vector | None, event: int) -> Vector:
        """Select from `durations` or `costs` the values that were given for observed events with this code."""
        return np.zeros(0) if values is None else values[(self.events == event) & self.is_observed & ~np.isnan(values)]

    @property
    def is_interval_censored(self) -> bool:
        return self.last_sound is not None

    @property
    def exposure(self) -> float:
        """The total running time under observation."""
        return float((self.observed.ends - self.observed.starts).sum())

    def summary(self) -> dict[str, Any]:
        """The facts about the log and its reading that go into the JSON of a fit."""
        counts = {"failures": self.count(FAILURE), "pms": self.count(PM), "replacements": self.count(REPLACEMENT)}
        facts = {"exposure": self.exposure, "time_unit": self.time_unit, "ends": self.end_reasons}
        return {"log": self.source, "units": len(self.ends), **counts, **facts} | self.reading_notes.data()

    def spells(self, cut_at: Collection[int]) -> Spells:
        """Cut the histories at the events in `cut_at`. Simultaneous failures fall in one spell and share a repair."""
        everyone = np.arange(len(self.ends))
        places = np.searchsorted(self.units, everyone, side="right")
        units, times = np.insert(self.units, places, everyone), np.insert(self.times, places, self.ends)
        events = np.insert(self.events, places, END)
        tied = np.append((events[:-1] == FAILURE) & (events[1:] == FAILURE) & (np.diff(times) == 0), False)
        cuts = np.isin(events, [*cut_at, END]) & ~tied
        closing_events, finishes = events[cuts], times[cuts]
        begins = np.where(np.append(END, closing_events[:-1]) == END, 0.0, np.append(0.0, finishes[:-1]))
        seen = (events == FAILURE) & np.insert(self.is_observed, places, False)
        owners = (cuts.cumsum() - cuts)[seen]
        stretches = self._observed_stretches(units[cuts], begins, finishes)
        widths = np.zeros(len(self.times)) if self.last_sound is None else self.times - self.last_sound
        return Spells(
            units[cuts],
            finishes - begins,
            closing_events,
            begins,
            owners,
            times[seen] - begins[owners],
            *stretches,
            np.insert(widths, places, 0.0)[seen],
        )

    def _observed_stretches(self, units: Indices, begins: Vector, finishes: Vector) -> tuple[Indices, Vector, Vector]:
        """Intersect the spells with the observed intervals. Returns each stretch's spell, entry and exit."""
        observed = self.observed
        firsts = observed.count_ended_by(units, begins)
        counts = np.where(finishes > begins, observed.count_begun_before(units, finishes) - firsts, 0)
        spells = np.arange(len(units)).repeat(counts)
        spans = np.arange(len(spells)) + (firsts - (counts.cumsum() - counts))[spells]
        entries, exits = (
            np.maximum(observed.starts[spans], begins[spells]),
            np.minimum(observed.ends[spans], finishes[spells]),
        )
        return spells, entries - begins[spells], exits - begins[spells]
