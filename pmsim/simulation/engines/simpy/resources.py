"""Crews, spares and parts as SimPy resources that decide at the end of each instant.

SimPy's own resources serve whichever process happens to run first. These wait until everything due at an instant has
asked, so that ties go by priority and then by unit number, as they do in the event loop.
"""

from bisect import insort
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import simpy
from simpy.resources.resource import PriorityRequest
from simpy.resources.store import StoreGet

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.engines.simpy.event_order import CREWS, ENDING, STOCKS, Alarm
from pmsim.simulation.logistics.crews import CrewCalendar
from pmsim.simulation.logistics.inventory import Stock
from pmsim.simulation.plan.logistics import CrewPoolPlan


class _Queue(list[Any]):
    """Requests in order of their keys. SimPy's own sorted queue sorts again at every arrival."""

    def append(self, request: Any) -> None:
        insort(self, request, key=attrgetter("key"))


class _Gate:
    """Holds a queue back until the instant's end, then lets one through at a time."""

    def __init__(self, env: simpy.Environment, order: int, serve: Callable[[None], None]) -> None:
        self._env, self._order, self._serve = env, order, serve
        self._open = self._pending = False

    def admits(self) -> bool:
        if self._open:
            self._open = False
            self._ask_again()
            return True
        self._ask_again()
        return False

    def _ask_again(self) -> None:
        if not self._pending:
            self._pending = True
            Alarm(self._env, self._env.now, self._order).callbacks.append(self._decide)

    def _decide(self, _: simpy.Event) -> None:
        self._pending, self._open = False, True
        self._serve(None)
        self._open = False


class CrewRequest(PriorityRequest):
    """A request for a crew, which tells a crew that is called out when it joins its queue and if it leaves it."""

    def __init__(self, crews: "Crews", key: Any, since: float, ready: float) -> None:
        self._call_out, self._since = crews.calendar.call_out, since
        if self._call_out:
            self._call_out.join(since, ready)
        super().__init__(crews, key)

    def cancel(self) -> None:
        if self._call_out and not self.triggered:
            self._call_out.withdraw(self._since, self.env.now)
        super().cancel()


class Crews(simpy.PriorityResource):
    """A pool of crews. A request's priority is the tuple (job's priority, instant of asking, unit number)."""

    PutQueue = _Queue  # type: ignore[assignment]

    def __init__(self, env: simpy.Environment, pool: CrewPoolPlan, calendar: CrewCalendar) -> None:
        super().__init__(env, pool.count or 2**60)
        self.calendar = calendar
        self._gate = _Gate(env, CREWS + pool.number, self._trigger_put)
        self._clock, self._wakes_at = env, 0.0

    def _do_put(self, event: Any) -> None:
        if self.count < self.capacity and self._is_open() and self._gate.admits() and not self.calendar.call_if_away():
            super()._do_put(event)

    def end_job(self, time: float) -> None:
        """Record the exact time at which a crew's job ends. Its request is released by itself."""
        self.calendar.note_release(time)
        self.calendar.end_job(time)

    def _is_open(self) -> bool:
        """Whether a crew can take a job, or must be called. If not, the queue is looked at again when that is so."""
        opens = self.calendar.next_service(self._clock.now)
        if opens > self._clock.now and opens != self._wakes_at:
            self._wakes_at = opens
            Alarm(self._clock, opens, ENDING).callbacks.append(lambda _: self._trigger_put(None))
        return opens <= self._clock.now


class Claim(StoreGet):
    """A unit's claim on an item. Its value is the time at which that item arrived."""

    def __init__(self, shelf: "Shelf", key: tuple[float, int]) -> None:
        self.key = key
        super().__init__(shelf)


class Shelf(simpy.Store):
    """A stock's items, each held as its arrival time. They are handed out before crews are."""

    GetQueue = _Queue

    def __init__(self, env: simpy.Environment, number: int, stock: Stock) -> None:
        super().__init__(env)
        self.stock, self._clock = stock, env
        self.items += [0.0] * stock.plan.stock
        self._gate = _Gate(env, STOCKS + number, self._trigger_get)

    def expect(self, arrivals: list[float]) -> None:
        """Put ordered items on the shelf when they arrive."""
        for time in arrivals:
            Alarm(self._clock, instant(time), ENDING).callbacks.append(partial(self._receive, time))

    def _receive(self, time: float, _: simpy.Event) -> None:
        self.put(time)

    def _do_get(self, event: Any) -> None:
        if self.items and self._gate.admits():
            super()._do_get(event)
