"""When spares and parts are ordered, and their books. The engines keep the shelves and the queues."""

from mypy_extensions import i64

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.random_streams import RandomStream
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.kernels.distributions import amount_of
from pmsim.simulation.plan.logistics import StockPlan
from pmsim.simulation.unit.unit import Unit


class Stock:
    def __init__(self, plan: StockPlan, statistics: EquipmentStatistics, prefix: str) -> None:
        """Spares are booked to their kind of unit, whose tallies begin with `prefix`."""
        self.plan, self._statistics, self._is_of_spares = plan, statistics, plan.equipment is not None
        self._lead_time, self._lead_times = amount_of(plan.lead_time), RandomStream(plan.path)
        self._reorder_at: i64 = plan.reorder_at
        self._quantity: i64 = plan.order_quantity
        self._order_cost, self._holding_rate = plan.order_cost, plan.holding_rate
        self._position: i64 = 0
        """What is on hand and on order, less the claims."""
        path, spares = plan.path, self._is_of_spares
        self._claims = statistics.accumulator(f"{prefix}spare_demands" if spares else f"{path}/claims")
        self._stockouts = statistics.accumulator(f"{prefix}stockouts" if spares else f"{path}/stockouts")
        self._holding_cost = statistics.accumulator(f"{prefix}cost/holding" if spares else f"cost/{path}.holding")
        self._wait, self._shelved = statistics.accumulator(f"{path}/wait"), statistics.accumulator(f"{path}/shelved")
        self._orders, self._orders_cost = (
            statistics.accumulator(f"{path}/orders"),
            statistics.accumulator(f"cost/{path}.orders"),
        )

    def start(self, key: i64) -> list[float]:
        """When each item arrives that is ordered at time 0."""
        self._lead_times.start(key)
        self._position = self.plan.stock
        return self._order(0.0, self._lead_times)

    def claim(self, unit: Unit, time: float) -> list[float]:
        """When each item arrives that is ordered because of this claim."""
        self._position -= 1
        return self._order(time, unit.lead_times if self._is_of_spares else self._lead_times)

    def _order(self, time: float, draws: RandomStream) -> list[float]:
        arrivals: list[float] = []
        while self._position <= self._reorder_at:
            self._position += self._quantity
            arrivals += [time + self._lead_time.draw(draws)] * self._quantity
            if time < self._statistics.horizon * (1 - TOLERANCE):
                self._orders.add(1.0)
                self._orders_cost.add(self._statistics.present_value(self._order_cost, time))
        return arrivals

    def give(self, unit: Unit, claimed: float, arrived: float) -> float:
        """An item that came at `arrived` goes to the claim made at `claimed`. Returns when the unit has it."""
        horizon = self._statistics.horizon
        if claimed < horizon * (1 - TOLERANCE):
            self._claims.add(1.0)
            if arrived > claimed * (1 + TOLERANCE):
                self._stockouts.add(1.0)
                self._wait.add(min(arrived, horizon) - claimed)
        self.hold(1.0, arrived, min(claimed, horizon))
        if self._is_of_spares:
            unit.order.spare_came = arrived
        return max(claimed, arrived)

    def hold(self, count: float, arrived: float, until: float) -> None:
        if arrived < until:
            self._shelved.add(count * (until - arrived))
            self._holding_cost.add(self._statistics.cost_over(count * self._holding_rate, arrived, until))
