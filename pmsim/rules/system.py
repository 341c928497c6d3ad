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
        self.is_running = True
        """As far as anybody knows. A hidden failure can take it down without stopping it."""
        self._outages = ledger.total("system_outages")
        self._since, self._last_stop_ended, self._last_outage_ended = 0.0, -1.0, -1.0
        self._began_outage, self._began_shortfall = kind, kind
        self._full_output = 0.0
        self._keeps_log = keeps_log
        self.log: list[tuple[float, float, i64]] = []
        """The start and end of each stop, and the kind that began it."""

    def start(self, output: float) -> None:
        self.is_up, self.is_running, self.output, self._full_output = True, True, output, output
        self._since, self._last_stop_ended, self._last_outage_ended = 0.0, -1.0, -1.0

    def change(self, time: float, is_up: bool, output: float, cause: UnitKind) -> None:
        self._book_until(time)
        if self.output == self._full_output:
            self._began_shortfall = cause
        if is_up and not self.is_up:
            self._last_outage_ended = instant(time)
        elif self.is_up and not is_up and instant(time) != self._last_outage_ended:
            self._began_outage = cause
            self._outages.add(1.0)
        self.is_up, self.output = is_up, output

    def restart(self, time: float) -> None:
        self.is_running, self._last_stop_ended = True, instant(time)
        self._extend_last_stop(time)

    def _extend_last_stop(self, time: float) -> None:
        if self._keeps_log and self.log:
            start, end, kind = self.log[-1]
            self.log[-1] = (start, max(time, end), kind)

    def stop(self, time: float, cause: UnitKind, horizon: float) -> bool:
        """Returns whether a new stop has begun."""
        self.is_running = False
        if instant(time) == self._last_stop_ended or time >= horizon * (1 - TOLERANCE):
            return False
        self._begin_stop(time, cause)
        return True

    def _begin_stop(self, time: float, cause: UnitKind) -> None:
        if self._stops.value == 0:
            self._first_stop.add(time)
        cost = cause.books.present_value(self._stop_cost, time)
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
            books = self._began_outage.books
            cost = books.cost_over(self._downtime_rate, start, end)
            self._downtime.add(end - start)
            self._downtime_cost.add(cost)
            books.downtime_begun.add(end - start)
            books.cost_begun.add(cost)
        if self._has_demand and self.output < WHOLE_DEMAND:
            self._book_shortfall(start, end)

    def _book_shortfall(self, start: float, end: float) -> None:
        books = self._began_shortfall.books if self.is_up else self._began_outage.books
        whole_cost = books.cost_over(self._shortfall_rate, start, end)
        unmet = 1 - self.output / WHOLE_DEMAND
        self._unmet.add(unmet * (end - start))
        self._unmet_cost.add(unmet * whole_cost)
        # What the plant lacks with every unit up is no unit's doing.
        books.cost_begun.add((self._full_output - self.output) / WHOLE_DEMAND * whole_cost)

    def close(self, length: float) -> None:
        self._book_until(length)
        if not self.is_running:
            self._extend_last_stop(length)
        if self._stops.value == 0:
            self._first_stop.add(length)
