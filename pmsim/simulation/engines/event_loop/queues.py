"""Crews and stocks, and the queues for them. Nothing is handed out until everything due at an instant has asked."""

from __future__ import annotations

import heapq
from math import inf
from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import instant
from pmsim.simulation.core.event_calendar import CalendarEntry
from pmsim.simulation.logistics.crews import CrewCalendar
from pmsim.simulation.logistics.inventory import Stock
from pmsim.simulation.plan.logistics import CrewPoolPlan

NOBODY: Final = -1


class Request:
    """A unit's place in a queue."""

    def __init__(self, unit: i64) -> None:
        self.unit = unit
        self.asked = 0.0
        """The instant at which it joined the queue."""
        self.since = 0.0
        """The exact time since which its job has waited for a crew."""
        self.priority = 0.0
        """It is 0 unless priorities are formulas, so that one queue must hold them all."""
        self.queue: Queue | None = None
        self.ahead: Request | None = None
        self.behind: Request | None = None


class Queue:
    """Requests in the order of their priorities, then of their instants, and then of their units."""

    def __init__(self) -> None:
        self.first: Request | None = None
        self._last: Request | None = None

    def join(self, request: Request, now: float) -> None:
        ahead, behind = self._last, None
        while ahead is not None and (
            ahead.priority > request.priority
            or (ahead.priority == request.priority and ahead.asked == now and ahead.unit > request.unit)
        ):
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
    """One pool of crews, with a queue for each priority, the most urgent first."""

    def __init__(self, pool: CrewPoolPlan, calendar: CrewCalendar, levels: int) -> None:
        self.calendar: Final = calendar
        self._count: i64 = pool.count or 2**60
        self._queues: Final = [Queue() for _ in range(levels)]
        self._free = self._count
        self._waiting: i64 = 0
        self._returns: list[float] = []
        """When each crew that is at work on a running unit will be free."""
        self._next_return = inf
        self.next_service: Final = CalendarEntry(pool.number)
        """The instant from which the first request can be served."""

    def start(self) -> None:
        self._free, self._next_return = self._count, inf
        self._returns.clear()

    def ask(self, request: Request, level: i64, ready: float, now: float) -> None:
        if self.calendar.call_out is not None:
            self.calendar.call_out.join(request.since, ready)
        self._queues[level].join(request, now)
        self._waiting += 1
        self._reschedule(now)

    def withdraw(self, request: Request, now: float) -> None:
        if request.queue is not None:
            if self.calendar.call_out is not None:
                self.calendar.call_out.withdraw(request.since, now)
            request.queue.leave(request)
            self._waiting -= 1
            self._reschedule(now)

    def are_idle(self, now: float) -> bool:
        """Whether one is free to start, and nobody is waiting."""
        is_free = self._free > 0 and self._waiting == 0
        return is_free and self.calendar.call_out is None and self.calendar.next_service(now) <= now

    def take(self) -> None:
        self._free -= 1

    def serve(self, now: float) -> i64:
        """Give a crew to the first request, and return its unit; or call the crews, and return `NOBODY`."""
        if self.calendar.call_if_away():
            self._reschedule(now)
            return NOBODY
        while self._next_return <= now:
            self._free += 1
            self.calendar.note_release(heapq.heappop(self._returns))
            self._next_return = instant(self._returns[0]) if self._returns else inf
        for queue in self._queues:
            request = queue.first
            if request is not None:
                self.take()
                queue.leave(request)
                self._waiting -= 1
                self._reschedule(now)
                return request.unit
        raise AssertionError("somebody is waiting")

    def release(self, time: float, now: float) -> None:
        self._free += 1
        self.calendar.note_release(time)
        self.calendar.end_job(time)
        if self._waiting > 0:
            self._reschedule(now)

    def release_later(self, time: float, now: float) -> None:
        """Free a crew at a later time, when its online job ends."""
        heapq.heappush(self._returns, time)
        self.calendar.end_job(time)
        self._next_return = instant(self._returns[0])
        self._reschedule(now)

    def _reschedule(self, now: float) -> None:
        if self._waiting == 0:
            self.next_service.reschedule(inf)
        else:
            free_at = now if self._free > 0 else max(now, self._next_return)
            self.next_service.reschedule(self.calendar.next_service(free_at) if free_at < inf else inf)


class Claim:
    """A unit's claim on a stock. It keeps its place if the unit's wait is broken off."""

    def __init__(self, unit: i64, shelf: Shelf) -> None:
        self.shelf: Final = shelf
        self.request: Final = Request(unit)
        self.made_at, self.met_at = inf, inf


class Shelf:
    """The items of a stock that no claim has been given yet, whether they have arrived or are on order."""

    def __init__(self, number: i64, stock: Stock) -> None:
        self.stock: Final = stock
        self._original: i64 = 0
        """How many items of the initial stock are left."""
        self._arrivals: list[float] = []
        self._claims = Queue()
        self.next_supply: Final = CalendarEntry(number)
        """The instant from which the oldest claim can be met."""

    def start(self, key: i64) -> None:
        self._original, self._arrivals = self.stock.plan.stock, sorted(self.stock.start(key))

    def claim(self, request: Request, now: float, ordered: list[float]) -> None:
        """Join the queue. `ordered` has the arrival times of what the claim has ordered."""
        self._claims.join(request, now)
        for arrival in ordered:
            heapq.heappush(self._arrivals, arrival)
        self._reschedule(now)

    def serve(self, now: float) -> tuple[i64, float]:
        """Meet the oldest claim, and return its unit and when its item arrived."""
        request = self._claims.first
        assert request is not None
        self._claims.leave(request)
        arrived = 0.0
        if self._original > 0:
            self._original -= 1
        else:
            arrived = heapq.heappop(self._arrivals)
        self._reschedule(now)
        return request.unit, arrived

    def _reschedule(self, now: float) -> None:
        if self._claims.first is None:
            self.next_supply.reschedule(inf)
        else:
            self.next_supply.reschedule(now if self._original > 0 else max(now, instant(self._arrivals[0])))

    def close(self, length: float) -> None:
        self.stock.record_holding(float(self._original), 0.0, length)
        for arrived in self._arrivals:
            self.stock.record_holding(1.0, arrived, length)
