"""What failures and penalties are expected to cost, which the simulator knows even of those that it never sees.

While a unit runs, a mode is expected to fail ∫λ times, ∫pλ of them major. One imagined failure, at a point drawn evenly
over that hazard and with times of its own, prices them all without bias. A failure that really happens is priced by the
same formula, so `actual` less `expected` has a mean of zero, and taking it from a total takes out the luck of the draw.
"""

from math import inf

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.arithmetic import product
from pmsim.simulation.core.statistics import Books
from pmsim.simulation.plan.equipment import KindPlan
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.failure_modes import oldest
from pmsim.simulation.unit.jobs import Account, Job, Penalty, Ticket
from pmsim.simulation.unit.scheduling.timetable import Timetable


class Expectations:
    def __init__(self, plan: KindPlan, books: Books, life: Life, repairs: list[Job]) -> None:
        self._books, self._life = books, life
        self._repairs = [repairs[number] for number in plan.conditioned_modes]
        self._timing_matters, self._timed, self._cycle = plan.timing_matters, plan.timed, plan.cycle
        self._repair_cutoff = inf

    def expect(self, span: float, timetable: Timetable) -> None:
        """Book what the next `span` of running is expected to bring."""
        self._repair_cutoff = min(self._life.horizon, timetable.repair_deadline())
        for repair in self._repairs:
            mode = repair.failed
            assert mode is not None
            wear = mode.current()
            hazard, into = wear.hazard(span), 0.0
            if self._timing_matters:
                into = max(0.0, min(span, wear.span(hazard * mode.imagined.uniform())))
            severe = mode.kind.severity.at(wear.age + into)
            self._imagine(repair, hazard * (1 - severe), into)
            if repair.major is not None:
                self._imagine(repair.major, hazard * severe, into)

    def _imagine(self, job: Job, count: float, into: float) -> None:
        kind, penalty = job.kind, job.kind.penalty
        if kind.conditioned:
            delay = kind.delay.draw(job.imagined)
            duration = kind.duration.draw(job.imagined)
            self._book_failure(kind.expected, job, count, into, kind.fixed_cost.mean, delay, duration)
        if penalty is not None and penalty.conditioned:
            self._book_penalty(
                penalty.expected, penalty, count * penalty.chance, self._time_of(into), penalty.cost.mean
            )

    def _time_of(self, into: float) -> float:
        return self._life.now + into / self._life.pace if self._life.pace > 0 else self._life.now

    def meet_failure(self, job: Job, ticket: Ticket) -> None:
        """Book a failure that has happened."""
        self._book_failure(job.kind.actual, job, 1.0, 0.0, ticket.fixed_cost, ticket.delay, ticket.duration)

    def meet_penalty(self, job: Job, penalty: Penalty, ticket: Ticket, wait: float) -> None:
        """Book a repair's penalty, and the chance of one that was added by its `wait` for a crew."""
        limit = penalty.limit * (1 + TOLERANCE)
        if ticket.delay + ticket.duration + wait > limit:
            self._book_penalty(penalty.actual, penalty, 1.0, ticket.raised, ticket.penalty_if_late)
        if wait > 0:
            left, duration = limit - ticket.delay, job.kind.duration
            added = duration.chance_above(left - wait) - duration.chance_above(left)
            self._book_penalty(penalty.expected, penalty, added, ticket.raised, penalty.cost.mean)

    def _book_failure(
        self, account: Account, job: Job, count: float, into: float, fixed: float, delay: float, duration: float
    ) -> None:
        """The cost and outage of `count` failures that come `into` the coming run, if they waited for nothing."""
        books, life, kind = self._books, self._life, job.kind
        time, age = self._time_of(into), oldest(job.modes) + into
        price = kind.price(fixed, age if kind.renews else 0.0, age, time - life.born, duration)
        back = time
        if kind.ends_life and not self._cycle:
            back = books.horizon
        elif kind.takes_time:
            back = max(time, min(time + delay + duration, self._repair_cutoff if kind.is_repair else books.horizon))
        cost, outage = books.present_value(price, time), back - time
        outage_cost = books.cost_over(books.downtime_rate, time, back)
        account.count.add(count)
        if life.intact:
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
        value = self._books.present_value(cost, time)
        account.count.add(count)
        account.cost.add(product(count, value))
        account.cost_square.add(product(count, value * value))
