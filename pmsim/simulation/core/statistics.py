"""The statistics of one replication: named accumulators of counts, times and discounted costs."""

from typing import Final

from mypy_extensions import i64

from pmsim.simulation.core.arithmetic import exp, expm1
from pmsim.simulation.core.ledger import EVENLY, Discounted, Ledger, Measure
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording, is_kept_by_period, known_statistics, statistic_names


class Accumulator:
    """A running total. If there is a ledger, each amount is also booked to the period in which it arises."""

    def __init__(self, ledger: Ledger | None, number: i64) -> None:
        self.value = 0.0
        self._ledger: Final = ledger
        self._number: Final = number
        self._period: i64 = 0
        self._unbooked = 0.0
        """What has been added in `_period` since the last entry, which spares the ledger an entry for each job."""

    def add(self, amount: float) -> None:
        """Add an amount that arises at the ledger's present time, which is that of the unit's event."""
        self.value += amount
        if self._ledger is not None and amount != 0:
            if self._ledger.period < 0:
                self._divide(self._ledger, amount, self._ledger.since, self._ledger.until, EVENLY)
            else:
                self._enter(self._ledger.period, amount)

    def add_at(self, amount: float, time: float) -> None:
        self.value += amount
        if self._ledger is not None and amount != 0:
            self._enter(self._ledger.period_at(time), amount)

    def add_over(self, amount: float, start: float, end: float, measure: Measure) -> None:
        """Add an amount that arises between two times, in proportion to `measure`."""
        self.value += amount
        if self._ledger is not None and amount != 0:
            self._divide(self._ledger, amount, start, end, measure)

    def add_time(self, start: float, end: float) -> None:
        """Add the length of a stretch of time."""
        self.value += end - start
        if self._ledger is not None and start != end:
            self._divide(self._ledger, end - start, start, end, EVENLY)

    def _divide(self, ledger: Ledger, amount: float, start: float, end: float, measure: Measure) -> None:
        period = ledger.period_over(start, end)
        if period < 0:
            ledger.divide(self._number, amount, start, end, measure)
        else:
            self._enter(period, amount)

    def _enter(self, period: i64, amount: float) -> None:
        if period != self._period:
            self.book()
            self._period = period
        self._unbooked += amount

    def book(self) -> None:
        if self._ledger is not None and self._unbooked != 0:
            self._ledger.book(self._number, self._period, self._unbooked)
            self._unbooked = 0.0


class Statistics:
    """All the accumulators of a scenario, by the names that `plan/statistic_names.py` declares."""

    def __init__(self, plan: Plan, recording: Recording | None = None) -> None:
        names, window = statistic_names(plan), recording.window if recording else None
        cuts = 3 if window else len(recording.period_ends) + 1 if recording and recording.period_ends else 0
        ledger = Ledger(cuts, len(names)) if cuts else None
        self.ledger: Final = ledger
        self.span = window.length if window else plan.horizon
        """The length of the part of a replication that counts."""
        self._known = known_statistics(plan)
        self._by_name = {
            name: Accumulator(ledger if ledger is not None and (window or is_kept_by_period(name)) else None, number)
            for number, name in enumerate(names)
        }
        self._kept, self._switched_off = list(self._by_name.values()), Accumulator(None, 0)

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

    def close_ledger(self) -> None:
        if self.ledger is not None:
            for accumulator in self._kept:
                accumulator.book()
            self.ledger.close()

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
        self.ledger: Final = statistics.ledger
        self.discounted: Final = Discounted(self._discount_rate) if self._discount_rate else EVENLY
        """How a cost that is paid at a constant rate is spread over time."""
        self._statistics, self.horizon = statistics, plan.horizon
        self.downtime_delay: Final = statistics.accumulator(prefix + "downtime_delay")
        self.downtime_spare: Final = statistics.accumulator(prefix + "downtime_spare")
        self.downtime_ended: Final = statistics.accumulator(prefix + "downtime_ended")
        self.downtime_part: Final = statistics.accumulator(prefix + "downtime_part")
        self.downtime_shift: Final = statistics.accumulator(prefix + "downtime_shift")
        self.downtime_weather: Final = statistics.accumulator(prefix + "downtime_weather")
        self.downtime_call_out: Final = statistics.accumulator(prefix + "downtime_call_out")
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

    def pay(self, account: Accumulator, rate: float, start: float, end: float) -> float:
        """Add the cost of paying at a rate from `start` to `end` to an account, and return it."""
        cost = self.cost_over(rate, start, end)
        account.add_over(cost, start, end, self.discounted)
        return cost

    def add_outage(self, raised: float, started: float, ended: float) -> None:
        """Record an outage that is only a wait for a crew and then work, in a scenario with no discounting."""
        self.downtime_crew.add_time(raised, started)
        self.downtime_work.add_time(started, ended)
        if self.downtime_rate:
            self.downtime_cost.add_over(self.downtime_rate * (ended - raised), raised, ended, EVENLY)
