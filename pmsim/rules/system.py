"""The books of the system: its stops, its downtime and the demand that it does not meet.

Each is laid at the door of the kind of unit whose job began it.
"""

from mypy_extensions import i64

from pmsim.model.elementwise import TOLERANCE
from pmsim.plan.plan import Plan
from pmsim.rules.arithmetic import instant
from pmsim.rules.books import Ledger
from pmsim.rules.structure import WHOLE_DEMAND
from pmsim.rules.unit_kind import UnitKind


class System:
    def __init__(self, plan: Plan, ledger: Ledger, kind: UnitKind, keeps_log: bool) -> None:
        costs = plan.costs
        self._downtime_rate, self._stop_cost = costs.system_downtime_rate, costs.stop_cost
        self._has_demand = plan.diagram.demand is not None
        self._shortfall_rate = costs.shortfall_rate * (plan.diagram.demand or 0.0)
        self._downtime, self._downtime_cost = ledger.total("system_downtime"), ledger.total("cost/system_downtime")
        self._stops, self._stops_cost = ledger.total("system_stops"), ledger.total("cost/stop")
        self._unmet, self._unmet_cost = ledger.total("unmet_demand"), ledger.total("cost/shortfall")
        self._first_stop = ledger.total("first_stop")
        self.is_up, self.output = True, 0.0
        self._since, self._last_stop_ended = 0.0, -1.0
        self._began_stop, self._began_shortfall = kind, kind
        self._full_output = 0.0
        self._keeps_log = keeps_log
        self.log: list[tuple[float, float, i64]] = []
        """The start and end of each stop, and the kind that began it."""

    def start(self, output: float) -> None:
        self.is_up, self.output, self._full_output = True, output, output
        self._since, self._last_stop_ended = 0.0, -1.0

    def change(self, time: float, is_up: bool, output: float, cause: UnitKind, horizon: float) -> bool:
        """The system is in a new state. Returns whether a stop has begun."""
        self._book_until(time)
        if self.output == self._full_output:
            self._began_shortfall = cause
        goes_down = self.is_up and not is_up
        if is_up and not self.is_up:
            self._last_stop_ended = instant(time)
        self.is_up, self.output = is_up, output
        if not goes_down or instant(time) == self._last_stop_ended or time >= horizon * (1 - TOLERANCE):
            return False
        self._begin_stop(time, cause)
        return True

    def _begin_stop(self, time: float, cause: UnitKind) -> None:
        if self._stops.value == 0:
            self._first_stop.add(time)
        cost = cause.books.present_value(self._stop_cost, time)
        self._began_stop = cause
        self._stops.add(1.0)
        self._stops_cost.add(cost)
        cause.books.stops_begun.add(1.0)
        cause.books.cost_begun.add(cost)
        if self._keeps_log:
            self.log.append((time, time, cause.number))

    def _book_until(self, time: float) -> None:
        start, end = self._since, max(time, self._since)
        self._since = end
        if not self.is_up:
            books = self._began_stop.books
            cost = books.cost_over(self._downtime_rate, start, end)
            self._downtime.add(end - start)
            self._downtime_cost.add(cost)
            books.downtime_begun.add(end - start)
            books.cost_begun.add(cost)
            if self._keeps_log and self.log:
                self.log[-1] = (self.log[-1][0], end, self._began_stop.number)
        if self._has_demand and self.output < WHOLE_DEMAND:
            self._book_shortfall(start, end)

    def _book_shortfall(self, start: float, end: float) -> None:
        books = self._began_shortfall.books if self.is_up else self._began_stop.books
        whole_cost = books.cost_over(self._shortfall_rate, start, end)
        unmet = 1 - self.output / WHOLE_DEMAND
        self._unmet.add(unmet * (end - start))
        self._unmet_cost.add(unmet * whole_cost)
        # What the plant lacks with every unit up is no unit's doing.
        books.cost_begun.add((self._full_output - self.output) / WHOLE_DEMAND * whole_cost)

    def close(self, length: float) -> None:
        self._book_until(length)
        if self._stops.value == 0:
            self._first_stop.add(length)
