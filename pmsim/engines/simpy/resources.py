"""Crews and spares as SimPy resources that decide at the end of each instant.

SimPy's own resources serve whichever process happens to run first. These wait until everything due at an instant has
asked, so that ties go by priority and then by unit number, as they do in the event loop.
"""

from bisect import insort
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import simpy
from simpy.resources.store import StoreGet

from pmsim.engines.simpy.order import CREWS, SPARES, Alarm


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


class Crews(simpy.PriorityResource):
    """The crews. A request's priority is the tuple (job's priority, instant of asking, unit number)."""

    PutQueue = _Queue  # type: ignore[assignment]

    def __init__(self, env: simpy.Environment, count: int) -> None:
        super().__init__(env, count)
        self.freed_at = 0.0
        """The exact time of the last release, of which SimPy's clock has only the instant."""
        self._gate = _Gate(env, CREWS, self._trigger_put)

    def _do_put(self, event: Any) -> None:
        if self.count < self.capacity and self._gate.admits():
            super()._do_put(event)


class Claim(StoreGet):
    """A unit's claim on a spare. Its value is the time at which that spare arrived."""

    def __init__(self, shelf: "Shelf", key: tuple[float, int]) -> None:
        self.key = key
        super().__init__(shelf)


class Shelf(simpy.Store):
    """The spares, each held as its arrival time. They are handed out before crews are."""

    GetQueue = _Queue

    def __init__(self, env: simpy.Environment, stock: int) -> None:
        super().__init__(env)
        self.items += [0.0] * stock
        self._gate = _Gate(env, SPARES, self._trigger_get)

    def _do_get(self, event: Any) -> None:
        if self.items and self._gate.admits():
            super()._do_get(event)
