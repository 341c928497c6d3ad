"""The statistics of one replication: named accumulators of counts, times and discounted costs."""

from typing import Final

from pmsim.simulation.core.arithmetic import exp, expm1
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import known_statistics, statistic_names


class Accumulator:
    """A running total."""

    def __init__(self) -> None:
        self.value = 0.0

    def add(self, amount: float) -> None:
        self.value += amount


class Statistics:
    """All the accumulators of a scenario, by the names that `plan/statistic_names.py` declares."""

    def __init__(self, plan: Plan) -> None:
        self._known = known_statistics(plan)
        self._by_name = {name: Accumulator() for name in statistic_names(plan)}
        self._kept, self._switched_off = list(self._by_name.values()), Accumulator()

    def accumulator(self, name: str) -> Accumulator:
        """The accumulator with this name. An undeclared name is an error.

        A statistic that the plan declares but switches off gets an accumulator that is never read.
        """
        if name not in self._known:
            raise KeyError(f"{name} is not a statistic of this plan. Declare it in plan/statistic_names.py.")
        return self._by_name.get(name, self._switched_off)

    def clear(self) -> None:
        for accumulator in self._kept:
            accumulator.value = 0.0

    def values(self) -> list[float]:
        """The totals, in the order of `statistic_names`."""
        return [accumulator.value for accumulator in self._kept]


class EquipmentStatistics:
    """The accumulators of one equipment, with the discounting that its costs need before they are added."""

    def __init__(self, plan: EquipmentPlan, statistics: Statistics) -> None:
        prefix = plan.prefix
        self.downtime_crew: Final = statistics.accumulator(prefix + "downtime_crew")
        self.downtime_work: Final = statistics.accumulator(prefix + "downtime_work")
        self.downtime_rate, self._discount_rate = plan.costs.downtime_rate, plan.costs.discount_rate
        self._discounted_from, self._discount = 0.0, 1.0
        self._statistics, self.horizon = statistics, plan.horizon
        self.downtime_delay: Final = statistics.accumulator(prefix + "downtime_delay")
        self.downtime_spare: Final = statistics.accumulator(prefix + "downtime_spare")
        self.downtime_ended: Final = statistics.accumulator(prefix + "downtime_ended")
        self.downtime_part: Final = statistics.accumulator(prefix + "downtime_part")
        self.downtime_shift: Final = statistics.accumulator(prefix + "downtime_shift")
        self.downtime_hidden = statistics.accumulator(prefix + "downtime_hidden")
        self.time_hidden = statistics.accumulator(prefix + "time_hidden")
        self.downtime_cost: Final = statistics.accumulator(prefix + "cost/downtime")
        self.crew_held = statistics.accumulator(prefix + "crew_held")
        self.lost_units = statistics.accumulator(prefix + "lost_units")
        self.penalty_cost = statistics.accumulator(prefix + "cost/penalty")
        self.value_lost = statistics.accumulator(prefix + "cost/value_lost")
        self.stops_caused = statistics.accumulator(prefix + "began/stops")
        self.downtime_caused = statistics.accumulator(prefix + "began/downtime")
        self.cost_caused = statistics.accumulator(prefix + "began/cost")

    def accumulator(self, name: str) -> Accumulator:
        """Any accumulator of the scenario, by its full name."""
        return self._statistics.accumulator(name)

    def present_value(self, amount: float, time: float) -> float:
        """The value at time 0 of an amount that is paid at `time`."""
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
        """Record an outage that is only a wait for a crew and then work, in a scenario with no discounting."""
        self.downtime_crew.add(started - raised)
        self.downtime_work.add(ended - started)
        if self.downtime_rate:
            self.downtime_cost.add(self.downtime_rate * (ended - raised))
