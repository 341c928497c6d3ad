"""Crews and spares, and the queues for them. Nothing is handed out until everything due at an instant has asked."""

from __future__ import annotations

import heapq
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.rules.agenda import Entry
from pmsim.rules.arithmetic import instant
from pmsim.rules.books import Books


class Request:
    """A unit's place in a queue."""

    def __init__(self, unit: i64) -> None:
        self.unit = unit
        self.asked = 0.0
        """The instant."""
        self.queue: Queue | None = None
        self.ahead: Request | None = None
        self.behind: Request | None = None


class Queue:
    """Requests in the order of their instants, and then of their units."""

    def __init__(self) -> None:
        self.first: Request | None = None
        self._last: Request | None = None

    def join(self, request: Request, now: float) -> None:
        ahead, behind = self._last, None
        while ahead is not None and ahead.asked == now and ahead.unit > request.unit:
            ahead, behind = ahead.ahead, ahead
        request.asked, request.queue = now, self
        self._link(ahead, request)
        self._link(request, behind)

    def leave(self, request: Request) -> None:
        self._link(request.ahead, request.behind)
        request.queue = None

    def _link(self, ahead: Request | None, behind: Request | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self._last = ahead
        else:
            behind.ahead = ahead


class Crews:
    """They have a queue for each priority, the most urgent first."""

    def __init__(self, count: i64, levels: int) -> None:
        self._count = count
        self._queues: Final = [Queue() for _ in range(levels)]
        self._free = count
        self._waiting: i64 = 0
        self.freed_at = 0.0
        """The exact time of the last release."""

    def start(self) -> None:
        self._free, self.freed_at = self._count, 0.0

    def ask(self, request: Request, level: i64, now: float) -> None:
        self._queues[level].join(request, now)
        self._waiting += 1

    def withdraw(self, request: Request) -> None:
        if request.queue is not None:
            request.queue.leave(request)
            self._waiting -= 1

    def are_idle(self) -> bool:
        """Whether one is free, and nobody is waiting."""
        return self._free > 0 and self._waiting == 0

    def take(self) -> None:
        self._free -= 1

    def can_serve(self) -> bool:
        return self._free > 0 and self._waiting > 0

    def serve(self) -> i64:
        """Give a crew to the first request, and return its unit."""
        for queue in self._queues:
            request = queue.first
            if request is not None:
                self.withdraw(request)
                self.take()
                return request.unit
        raise AssertionError("somebody is waiting")

    def release(self, time: float) -> None:
        self._free += 1
        self.freed_at = max(self.freed_at, time)


class Shelf:
    """The spares that no claim has been given yet, whether they have arrived or are on order."""

    def __init__(self, number: i64, stock: i64, books: Books) -> None:
        self._stock, self._books = stock, books
        self._original = stock
        """How many of the first stock are left."""
        self._arrivals: list[float] = []
        self._claims = Queue()
        self.next_supply: Final = Entry(number)
        """The instant from which the oldest claim can be met."""

    def start(self) -> None:
        self._original, self._arrivals = self._stock, []

    def claim(self, request: Request, now: float, arrival: float) -> None:
        """Join the queue, and order a spare that will come at `arrival`."""
        self._claims.join(request, now)
        heapq.heappush(self._arrivals, arrival)
        self._look_ahead(now)

    def serve(self, now: float) -> tuple[i64, float]:
        """Meet the oldest claim, and return its unit and when its spare arrived."""
        request = self._claims.first
        assert request is not None
        self._claims.leave(request)
        arrived = 0.0
        if self._original > 0:
            self._original -= 1
        else:
            arrived = heapq.heappop(self._arrivals)
        self._look_ahead(now)
        return request.unit, arrived

    def _look_ahead(self, now: float) -> None:
        if self._claims.first is None:
            self.next_supply.move_to(inf)
        else:
            self.next_supply.move_to(now if self._original > 0 else max(now, instant(self._arrivals[0])))

    def close(self, length: float) -> None:
        self._books.hold_spares(float(self._original), 0.0, length)
        for arrived in self._arrivals:
            self._books.hold_spares(1.0, arrived, length)
