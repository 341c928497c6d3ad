"""The hours in which a crew's shift is open and the weather is good."""

from __future__ import annotations

from math import inf
from typing import Final

from pmsim.errors import InputError
from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.plant.weather import Weather
from pmsim.simulation.core.arithmetic import exp, expm1, floor
from pmsim.simulation.logistics.shifts import Hours, Shift

_MOST_WINDOWS: Final = 2_000_000


class _Spell:
    def __init__(self, start: float, end: float) -> None:
        self.start, self.end = start, end


class _Window:
    """A stretch in which work goes on. `open_before` is the working time before it."""

    def __init__(self, before: _Window | None) -> None:
        self.start = self.end = self.open_before = 0.0
        self.before: Final = before
        self.after: _Window | None = None


class WeatherWindows(Hours):
    """The windows of one replication. From the horizon on, where nothing counts, the crew can always work.

    If every start in the record finds the shift at the same phase, one list of windows serves all the replications.
    Each search starts from the window of the last, which is nearly always close.
    """

    def __init__(self, weather: Weather, shift: Shift | None, horizon: float, path: str) -> None:
        self._spells = [_Spell(start, end) for start, end in weather.good_spells()]
        self._shift: Final = shift
        self._length, self._horizon, self._start_every = weather.length, horizon, weather.start_every or 0.0
        self._starts = float(weather.starts)
        self._is_shared = self._start_every > 0 and (shift is None or shift.repeats_after(self._start_every))
        self._end = horizon + self._length if self._is_shared else horizon
        count = len(self._spells) * self._end / self._length + (0.0 if shift is None else shift.spans_by(self._end))
        if count > _MOST_WINDOWS:
            raise InputError(
                f"{path}.weather: gives about {count:.2g} working windows by the time {horizon:g}, past the limit of"
                f" {_MOST_WINDOWS:,}. Check that its step is in the scenario's unit of time, or shorten the horizon."
            )
        self._offset = -1.0
        """The place in the record at which the list of windows begins."""
        self._origin = self._open_at_origin = 0.0
        """The time in that list at which the replication begins, and the working time before it."""
        self._at_origin: dict[float, _Window] = {}
        self._first: Final = _Window(None)
        self._near = self._first

    def start(self, chance: float) -> None:
        """Begin a replication, at the place in the record that the uniform number `chance` chooses."""
        place = floor(chance * self._starts) * self._start_every
        offset, self._origin = (0.0, place) if self._is_shared else (place, 0.0)
        if offset != self._offset:
            self._offset = offset
            self._lay_out()
        self._near, self._open_at_origin = self._at_origin.get(self._origin, self._first), 0.0
        self._open_at_origin = self.open_until(0.0)
        if self._is_shared and len(self._at_origin) < _MOST_WINDOWS:
            self._at_origin[self._origin] = self._near

    def _lay_out(self) -> None:
        last, rounds = self._first, -1.0
        while rounds * self._length - self._offset < self._end:
            origin = rounds * self._length - self._offset
            for spell in self._spells:
                start, end = max(origin + spell.start, 0.0), min(origin + spell.end, self._end)
                if start < end:
                    last = self._add_parts_within_shift(last, start, end)
            rounds += 1
        self._add(last, self._end, inf)

    def _add_parts_within_shift(self, last: _Window, start: float, end: float) -> _Window:
        shift = self._shift
        if shift is None:
            return self._add(last, start, end)
        start = shift.next_open(start)
        while start * (1 + TOLERANCE) < end:
            closes = shift.next_close(start)
            last = self._add(last, start, min(closes, end))
            start = shift.next_open(closes)
        return last

    def _add(self, last: _Window, start: float, end: float) -> _Window:
        """Put a window after the last. The objects of earlier replications are used again."""
        window = last.after
        if window is None:
            window = last.after = _Window(last)
        window.start, window.end, window.open_before = start, end, last.open_before + (last.end - last.start)
        return window

    def _window_at(self, time: float) -> _Window:
        """The first window that ends after this time of the replication."""
        window, time = self._near, time + self._origin
        while window.end <= time and window.end < inf and window.after is not None:
            window = window.after
        while window.before is not None and window.before.end > time:
            window = window.before
        self._near = window
        return window

    def next_open(self, time: float) -> float:
        return max(time, min(self._window_at(time * (1 + TOLERANCE)).start - self._origin, self._horizon))

    def open_until(self, time: float) -> float:
        window = self._window_at(time)
        return window.open_before - self._open_at_origin + max(time - (window.start - self._origin), 0.0)

    def end_of_work(self, started: float, duration: float) -> float:
        if duration == 0 or started == inf:
            return started
        goal = self.open_until(started) + duration
        just_short, window = self._open_at_origin + goal - min(TOLERANCE * goal, duration / 2), self._near
        while window.end < inf and window.after is not None and window.after.open_before <= just_short:
            window = window.after
        return max(started, window.start - self._origin + (goal - (window.open_before - self._open_at_origin)))

    def discounted_between(self, start: float, end: float, rate: float) -> float:
        window, total = self._window_at(start), 0.0
        while window.start - self._origin < end:
            low, high = max(start, window.start - self._origin), min(end, window.end - self._origin)
            total -= exp(-rate * low) * expm1(-rate * (high - low)) / rate
            if window.end == inf or window.after is None:
                break
            window = window.after
        return total
