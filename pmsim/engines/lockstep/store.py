"""The batch engine's spares: a one-for-one stock in every replication at once."""

import numpy as np

from pmsim.engines.lockstep import lanes
from pmsim.engines.lockstep.books import Tally, holding_cost
from pmsim.engines.lockstep.earliest import SLOT, Earliest, Keys, time_of
from pmsim.engines.lockstep.lanes import Index
from pmsim.model.elementwise import INF, Real
from pmsim.plan.plan import Plan


class Store:
    """The claims on spares, and the spares not yet given to one, whether on the shelf or on order.

    There is one such spare for each in the stock and one for each open claim, so each has a slot of its own.
    """

    def __init__(self, plan: Plan, replications: int) -> None:
        assert plan.spares
        self._plan, self._units, stock = plan, plan.fleet.units, plan.spares.stock
        self._claims, self._arrivals = Earliest(replications, self._units), Earliest(replications, self._units + stock)
        self._arrives = np.full((replications, self._units + stock), INF)
        self._arrives[:, self._units :] = 0.0
        rows, slots = np.isfinite(self._arrives).nonzero()
        self._arrivals.put(rows, slots, 0.0)
        self.claimed = np.full(replications * self._units, INF)
        """By lane, when the unit claimed the spare for its next replacement."""
        self.supplied = self.claimed.copy()
        """By lane, when it got that spare."""

    def claim(self, claiming: Index, time: Real, arrival: Real) -> None:
        self.claimed[claiming] = time
        rows, slots = np.divmod(claiming, self._units)
        self._claims.put(rows, slots, time)
        self._order(rows, slots, arrival)

    def _order(self, rows: Index, slots: Index, arrival: Real) -> None:
        self._arrives[rows, slots] = arrival
        self._arrivals.put(rows, slots, arrival)

    def next_supply(self) -> Keys:
        """The instant at which each replication's oldest claim can be met."""
        self._oldest, self._soonest = self._claims.first(), self._arrivals.first()
        return time_of(np.maximum(self._oldest, self._soonest))

    def supply(self, rows: Index, tally: Tally) -> Index:
        """Meet the claims that `next_supply` found in these replications, and return their lanes."""
        slots, sources = self._oldest[rows] & SLOT, self._soonest[rows] & SLOT
        served, arrived = rows * self._units + slots, self._arrives[rows, sources]
        self.supplied[served] = np.maximum(self.claimed[served], arrived)
        books = lanes.view_of(tally, rows)
        books.book_spare(self._plan, self.claimed[served], arrived)
        lanes.write_back(books, len(self._arrives))
        self._claims.put(rows, slots, INF)
        self._order(rows, sources, self._arrives[rows, slots])
        self._order(rows, slots, INF)
        return served

    def use(self, served: Index) -> None:
        self.claimed[served] = self.supplied[served] = INF

    def unused_holding(self, length: Real) -> Real:
        """The cost of holding the spares that were never claimed."""
        return holding_cost(self._plan, self._arrives, np.reshape(length, (-1, 1))).sum(axis=1)
