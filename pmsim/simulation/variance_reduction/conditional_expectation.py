"""What failures and penalties are expected to cost, which the simulator knows even of those that it never sees.

While a unit runs, a mode is expected to fail ∫λ times, ∫pλ of them major. One imagined failure, at a point drawn evenly
over that hazard and with times of its own, prices them all without bias. A failure that really happens is priced by the
same formula, so `actual` less `expected` has a mean of zero, and taking it from a total takes out the luck of the draw.
"""

from math import inf

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import product
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.unit.clock import UnitClock
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.jobs import Account, Penalty, UnitJob, WorkOrder
from pmsim.simulation.unit.scheduling.timetable import Timetable


class Expectations:
    def __init__(
        self, plan: EquipmentPlan, statistics: EquipmentStatistics, clock: UnitClock, repairs: list[UnitJob]
    ) -> None:
        self._statistics, self._clock = statistics, clock
        self._repairs = [repairs[number] for number in plan.conditioned_modes]
        self._timing_matters, self._timed, self._cycle = plan.timing_matters, plan.has_durations, plan.cycle
        self._repair_cutoff = inf

    def expect(self, span: float, timetable: Timetable) -> None:
        """Book what the next `span` of running is expected to bring."""
        self._repair_cutoff = min(self._clock.horizon, timetable.repair_deadline())
        for repair in self._repairs:
            mode = repair.failed_mode
            assert mode is not None
            wear = mode.current_wear()
            hazard, into = wear.hazard(span), 0.0
            if self._timing_matters:
                into = max(0.0, min(span, wear.span(hazard * mode.imagined.uniform())))
            severe = mode.type.severity.at(wear.age + into)
            self._imagine(repair, hazard * (1 - severe), into)
            if repair.major is not None:
                self._imagine(repair.major, hazard * severe, into)

    def _imagine(self, job: UnitJob, count: float, into: float) -> None:
        kind, penalty = job.type, job.type.penalty
        if kind.conditioned:
            delay = kind.delay.draw(job.imagined)
            duration = kind.duration.draw(job.imagined)
            self._book_failure(kind.expected, job, count, into, kind.fixed_cost.mean, delay, duration)
        if penalty is not None and penalty.conditioned:
            self._book_penalty(
                penalty.expected, penalty, count * penalty.chance, self._time_of(into), penalty.cost.mean
            )

    def _time_of(self, into: float) -> float:
        return self._clock.now + into / self._clock.ageing_rate if self._clock.ageing_rate > 0 else self._clock.now

    def meet_failure(self, job: UnitJob, order: WorkOrder) -> None:
        """Book a failure that has happened."""
        self._book_failure(job.type.actual, job, 1.0, 0.0, order.fixed_cost, order.delay, order.duration)

    def meet_penalty(self, job: UnitJob, penalty: Penalty, order: WorkOrder, wait: float) -> None:
        """Book a repair's penalty, and the chance of one that was added by its `wait` for a crew."""
        limit = penalty.limit * (1 + TOLERANCE)
        if order.delay + order.duration + wait > limit:
            self._book_penalty(penalty.actual, penalty, 1.0, order.raised, order.penalty_if_late)
        if wait > 0:
            left, duration = limit - order.delay, job.type.duration
            added = duration.chance_above(left - wait) - duration.chance_above(left)
            self._book_penalty(penalty.expected, penalty, added, order.raised, penalty.cost.mean)

    def _book_failure(
        self, account: Account, job: UnitJob, count: float, into: float, fixed: float, delay: float, duration: float
    ) -> None:
        """The cost and outage of `count` failures that come `into` the coming run, if they waited for nothing."""
        statistics, clock, kind = self._statistics, self._clock, job.type
        time, age = self._time_of(into), greatest_age(job.modes) + into
        price = kind.price(fixed, age if kind.renews else 0.0, age, time - clock.installed_at, duration)
        back = time
        if kind.ends_life and not self._cycle:
            back = statistics.horizon
        elif kind.takes_time:
            back = max(
                time, min(time + delay + duration, self._repair_cutoff if kind.is_repair else statistics.horizon)
            )
        cost, outage = statistics.present_value(price, time), back - time
        outage_cost = statistics.cost_over(statistics.downtime_rate, time, back)
        account.count.add(count)
        if clock.is_intact:
            account.first.add(count)
        account.cost.add(product(count, cost))
        account.time.add(product(count, outage))
        account.time_cost.add(product(count, outage_cost))
        account.cost_square.add(product(count, (cost + outage_cost) * (cost + outage_cost)))
        account.time_square.add(product(count, outage * outage))

    def _book_penalty(self, account: Account, penalty: Penalty, count: float, raised: float, cost: float) -> None:
        time = raised + penalty.limit if self._timed else raised
        if self._timed and time >= self._repair_cutoff * (1 - TOLERANCE):
            return
        value = self._statistics.present_value(cost, time)
        account.count.add(count)
        account.cost.add(product(count, value))
        account.cost_square.add(product(count, value * value))
