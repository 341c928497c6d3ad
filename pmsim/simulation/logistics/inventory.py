"""A stock of spares or parts: its reorder policy and its statistics. The engines keep the shelf and the queue."""

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.ledger import EVENLY
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_kernel
from pmsim.simulation.plan.logistics import StockPlan


class Stock:
    """A stock under an (s, Q) policy: it orders Q items whenever its inventory position is at or below s."""

    def __init__(self, plan: StockPlan, statistics: EquipmentStatistics, prefix: str) -> None:
        """Spares are charged to their own equipment, whose statistics begin with `prefix`."""
        self.plan, self._statistics, self.is_of_spares = plan, statistics, plan.equipment is not None
        self._lead_time, self._lead_times = amount_kernel(plan.lead_time), RandomStream(plan.path)
        self._reorder_at: i64 = plan.reorder_at
        self._quantity: i64 = plan.order_quantity
        self._order_cost, self._holding_rate = plan.order_cost, plan.holding_rate
        self._position: i64 = 0
        """The inventory position: what is on hand and on order, less the claims."""
        path, spares = plan.path, self.is_of_spares
        self._claims = statistics.accumulator(f"{prefix}spare_demands" if spares else f"{path}/claims")
        self._stockouts = statistics.accumulator(f"{prefix}stockouts" if spares else f"{path}/stockouts")
        self._holding_cost = statistics.accumulator(f"{prefix}cost/holding" if spares else f"cost/{path}.holding")
        self._wait, self._shelved = statistics.accumulator(f"{path}/wait"), statistics.accumulator(f"{path}/shelved")
        self._orders = statistics.accumulator(f"{path}/orders")
        self._orders_cost = statistics.accumulator(f"cost/{path}.orders")

    def start(self, key: i64) -> list[float]:
        """Begin a replication. Returns the arrival times of the items that are ordered at time 0."""
        self._lead_times.start(key)
        self._position = self.plan.stock
        return self._order(0.0, self._lead_times)

    def claim(self, time: float, unit_lead_times: RandomStream) -> list[float]:
        """Take a unit's claim on one item. Returns the arrival times of the items that are ordered because of it.

        A spare's lead time comes from the unit's own stream, and a part's from the stock's.
        """
        self._position -= 1
        return self._order(time, unit_lead_times if self.is_of_spares else self._lead_times)

    def _order(self, time: float, draws: RandomStream) -> list[float]:
        arrivals: list[float] = []
        while self._position <= self._reorder_at:
            self._position += self._quantity
            arrivals += [time + self._lead_time.draw(draws)] * self._quantity
            if time < self._statistics.horizon * (1 - TOLERANCE):
                self._orders.add_at(1.0, time)
                self._orders_cost.add_at(self._statistics.present_value(self._order_cost, time), time)
        return arrivals

    def record_issue(self, claimed: float, arrived: float) -> None:
        """Record that an item which came at `arrived` goes to the claim that was made at `claimed`."""
        horizon = self._statistics.horizon
        if claimed < horizon * (1 - TOLERANCE):
            self._claims.add_at(1.0, claimed)
            if arrived > claimed * (1 + TOLERANCE):
                self._stockouts.add_at(1.0, claimed)
                self._wait.add_time(claimed, min(arrived, horizon))
        self.record_holding(1.0, arrived, min(claimed, horizon))

    def record_holding(self, count: float, arrived: float, until: float) -> None:
        """Record that `count` items lay on the shelf between these times."""
        if arrived < until:
            self._shelved.add_over(count * (until - arrived), arrived, until, EVENLY)
            self._statistics.pay(self._holding_cost, count * self._holding_rate, arrived, until)
