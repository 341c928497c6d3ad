"""The running totals of one replication, and what time costs."""

from typing import Final

from pmsim.simulation.core.arithmetic import exp, expm1
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import statistic_names


class Accumulator:
    def __init__(self) -> None:
        self.value = 0.0

    def add(self, amount: float) -> None:
        self.value += amount


class Statistics:
    """All the totals, by the names of `tally_names`."""

    def __init__(self, plan: Plan) -> None:
        self._by_name = {name: Accumulator() for name in statistic_names(plan)}
        self._totals, self._dropped = list(self._by_name.values()), Accumulator()

    def accumulator(self, name: str) -> Accumulator:
        """The total of this name. If the plan keeps none, what is added to it is dropped."""
        return self._by_name.get(name, self._dropped)

    def clear(self) -> None:
        for total in self._totals:
            total.value = 0.0

    def values(self) -> list[float]:
        return [total.value for total in self._totals]


class EquipmentStatistics:
    """The totals and the prices of one kind of unit."""

    def __init__(self, plan: EquipmentPlan, all_statistics: Statistics) -> None:
        start = plan.prefix
        self.downtime_crew: Final = all_statistics.accumulator(start + "downtime_crew")
        self.downtime_work: Final = all_statistics.accumulator(start + "downtime_work")
        self.downtime_rate, self._discount_rate = plan.costs.downtime_rate, plan.costs.discount_rate
        self._discounted_from, self._discount = 0.0, 1.0
        self._all_statistics, self.horizon = all_statistics, plan.horizon
        self.downtime_delay: Final = all_statistics.accumulator(start + "downtime_delay")
        self.downtime_spare: Final = all_statistics.accumulator(start + "downtime_spare")
        self.downtime_ended: Final = all_statistics.accumulator(start + "downtime_ended")
        self.downtime_part: Final = all_statistics.accumulator(start + "downtime_part")
        self.downtime_shift: Final = all_statistics.accumulator(start + "downtime_shift")
        self.downtime_hidden, self.time_hidden = (
            all_statistics.accumulator(start + "downtime_hidden"),
            all_statistics.accumulator(start + "time_hidden"),
        )
        self.downtime_cost: Final = all_statistics.accumulator(start + "cost/downtime")
        self.crew_held, self.lost_units = (
            all_statistics.accumulator(start + "crew_held"),
            all_statistics.accumulator(start + "lost_units"),
        )
        self.penalty_cost = all_statistics.accumulator(start + "cost/penalty")
        self.value_lost = all_statistics.accumulator(start + "cost/value_lost")
        self.stops_caused, self.downtime_caused = (
            all_statistics.accumulator(start + "began/stops"),
            all_statistics.accumulator(start + "began/downtime"),
        )
        self.cost_caused = all_statistics.accumulator(start + "began/cost")

    def accumulator(self, name: str) -> Accumulator:
        return self._all_statistics.accumulator(name)

    def present_value(self, amount: float, time: float) -> float:
        if self._discount_rate == 0 or amount == 0:
            return amount
        # A job's price and its downtime are both discounted from when it was raised.
        if time != self._discounted_from:
            self._discounted_from, self._discount = time, exp(-self._discount_rate * time)
        return amount * self._discount

    def cost_over(self, rate: float, start: float, end: float) -> float:
        """The present value of paying at a rate from `start` to `end`."""
        if self._discount_rate == 0 or rate == 0:
            return rate * (end - start)
        return self.present_value(-rate * expm1(-self._discount_rate * (end - start)) / self._discount_rate, start)

    def add_outage(self, raised: float, started: float, ended: float) -> None:
        """One that is only a wait for a crew and then work, with no discounting."""
        self.downtime_crew.add(started - raised)
        self.downtime_work.add(ended - started)
        if self.downtime_rate:
            self.downtime_cost.add(self.downtime_rate * (ended - raised))
