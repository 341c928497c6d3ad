"""The expected number and cost of a unit's failures, given its ages. They are known even for failures never drawn.

While a unit operates, a mode is expected to fail ∫λ times, and ∫pλ of those failures are major. One hypothetical
failure, at a point drawn uniformly over that hazard and with a delay and a duration of its own, prices them all without
bias. Each failure that does happen is priced by the same formula. So `actual` less `expected` has a mean of zero, and
`conditional_estimator.py` subtracts it from the totals.
"""

from math import inf
from typing import Final

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.simulation.core.arithmetic import product
from pmsim.simulation.core.statistics import EquipmentStatistics
from pmsim.simulation.unit.equipment_type import EquipmentType
from pmsim.simulation.unit.failure_modes import greatest_age
from pmsim.simulation.unit.job_types import LatePenalty
from pmsim.simulation.unit.jobs import UnitJob, WorkOrder
from pmsim.simulation.unit.observer import UnitObserver
from pmsim.simulation.unit.unit import Unit


class _Totals:
    """The accumulators of one conditioned event, either as it was expected or as it happened."""

    def __init__(self, statistics: EquipmentStatistics, name: str) -> None:
        self.count, self.first = statistics.accumulator(f"{name}/count"), statistics.accumulator(f"{name}/first")
        self.cost = statistics.accumulator(f"{name}/cost")
        self.cost_square = statistics.accumulator(f"{name}/cost_square")
        self.time = statistics.accumulator(f"{name}/time")
        self.time_square = statistics.accumulator(f"{name}/time_square")
        self.time_cost = statistics.accumulator(f"{name}/time_cost")


class _ConditionedEvent:
    """A repair, a major failure or a penalty that is counted at its expectation."""

    def __init__(self, statistics: EquipmentStatistics, path: str, chance: float) -> None:
        self.expected: Final = _Totals(statistics, f"expected/{path}")
        self.actual: Final = _Totals(statistics, f"actual/{path}")
        self.chance = chance
        """The probability that its job brings it. For a penalty: that the delay and the duration pass the limit."""


class ConditionedEvents:
    """The conditioned events of one equipment, by the index of their job."""

    def __init__(self, equipment: EquipmentType) -> None:
        conditioned, statistics = equipment.plan.conditioned, equipment.statistics
        self.failures: Final[list[_ConditionedEvent | None]] = []
        self.penalties: Final[list[_ConditionedEvent | None]] = []
        for job in equipment.plan.jobs:
            self.failures.append(_ConditionedEvent(statistics, job.path, 1.0) if job.path in conditioned else None)
            if job.penalty and job.penalty_path in conditioned:
                chance = chance_sum_above(job.spec.delay, job.spec.duration, job.penalty.limit * (1 + TOLERANCE))
                self.penalties.append(_ConditionedEvent(statistics, job.penalty_path, chance))
            else:
                self.penalties.append(None)


class ConditionalExpectation(UnitObserver):
    """Accumulates one unit's conditioned events, both as they are expected and as they happen."""

    def __init__(self, unit: Unit, events: ConditionedEvents) -> None:
        plan = unit.type.plan
        self._events: Final = events
        self._statistics: Final = unit.type.statistics
        self._clock: Final = unit.clock
        self._timetable: Final = unit.timetable
        self._repairs = [unit.repairs[number] for number in plan.conditioned_modes]
        self._mode_draws = [unit.streams.named(f"mode {number}/imagined") for number in range(len(plan.modes))]
        self._job_draws = [unit.streams.named(f"{job.stream}/imagined") for job in plan.jobs]
        self._timing_matters, self._has_durations, self._cycle = plan.timing_matters, plan.has_durations, plan.cycle
        self._repair_cutoff = inf
        """When the horizon or a task would cut short a repair that is raised in the present spell of operation."""

    def before_operating(self, span: float, until: float) -> None:
        self._repair_cutoff = min(self._clock.horizon, self._timetable.repair_deadline())
        for repair in self._repairs:
            mode = repair.failed_mode
            assert mode is not None
            wear = mode.current_wear()
            hazard, into = wear.hazard(span), 0.0
            if self._timing_matters:
                into = max(0.0, min(span, wear.span(hazard * self._mode_draws[mode.type.number].uniform())))
            major = mode.type.severity.at(wear.age + into)
            self._expect(repair, hazard * (1 - major), into)
            if repair.major is not None:
                self._expect(repair.major, hazard * major, into)

    def _expect(self, job: UnitJob, count: float, into: float) -> None:
        """Add `count` expected failures, priced as one hypothetical failure after `into` of operating time."""
        job_type = job.type
        failure, late = self._events.failures[job_type.index], self._events.penalties[job_type.index]
        if failure is not None:
            draws = self._job_draws[job_type.index]
            delay = job_type.timing.delay.draw(draws)
            duration = job_type.timing.duration.draw(draws)
            self._add_failures(failure.expected, job, count, into, job_type.cost.fixed.mean, delay, duration)
        penalty = job_type.cost.penalty
        if late is not None and penalty is not None:
            self._add_penalties(late.expected, penalty, count * late.chance, self._time_of(into), penalty.cost.mean)

    def _time_of(self, into: float) -> float:
        clock = self._clock
        return clock.now + into / clock.ageing_rate if clock.ageing_rate > 0 else clock.now

    def job_raised(self, job: UnitJob, order: WorkOrder) -> None:
        failure = self._events.failures[job.type.index]
        if failure is not None:
            self._add_failures(failure.actual, job, 1.0, 0.0, order.costs.drawn_fixed, order.delay, order.duration)

    def penalty_drawn(self, job: UnitJob, order: WorkOrder) -> None:
        """Add the penalty if it is incurred, and to the expectation the probability that the wait for a crew added."""
        late, penalty = self._events.penalties[job.type.index], job.type.cost.penalty
        if late is None or penalty is None:
            return
        if self._statistics.ledger is not None:
            self._statistics.ledger.move_to(order.raised)
        limit, wait = penalty.limit * (1 + TOLERANCE), order.started - order.ready
        if order.delay + order.duration + wait > limit:
            self._add_penalties(late.actual, penalty, 1.0, order.raised, order.costs.drawn_penalty)
        if wait > 0:
            left, duration = limit - order.delay, job.type.timing.duration
            added = duration.chance_above(left - wait) - duration.chance_above(left)
            self._add_penalties(late.expected, penalty, added, order.raised, penalty.cost.mean)

    def _add_failures(
        self, totals: _Totals, job: UnitJob, count: float, into: float, fixed: float, delay: float, duration: float
    ) -> None:
        """Add the cost and the outage of `count` failures after `into` of operating time, as if they never queued."""
        statistics, clock, job_type = self._statistics, self._clock, job.type
        time, age = self._time_of(into), greatest_age(job.modes) + into
        price = job_type.cost.price(fixed, age if job_type.renews else 0.0, age, time - clock.installed_at, duration)
        back = time
        if job_type.ends_life and not self._cycle:
            back = statistics.horizon
        elif job_type.timing.takes_time:
            cutoff = self._repair_cutoff if job_type.is_repair else statistics.horizon
            back = max(time, min(time + delay + duration, cutoff))
        cost, outage = statistics.present_value(price, time), back - time
        outage_cost = statistics.cost_over(statistics.downtime_rate, time, back)
        totals.count.add(count)
        if clock.is_intact:
            totals.first.add(count)
        totals.cost.add(product(count, cost))
        totals.time.add(product(count, outage))
        totals.time_cost.add(product(count, outage_cost))
        totals.cost_square.add(product(count, (cost + outage_cost) * (cost + outage_cost)))
        totals.time_square.add(product(count, outage * outage))

    def _add_penalties(self, totals: _Totals, penalty: LatePenalty, count: float, raised: float, cost: float) -> None:
        time = raised + penalty.limit if self._has_durations else raised
        if self._has_durations and time >= self._repair_cutoff * (1 - TOLERANCE):
            return
        value = self._statistics.present_value(cost, time)
        totals.count.add(count)
        totals.cost.add(product(count, value))
        totals.cost_square.add(product(count, value * value))


def observe_expectations(equipment: EquipmentType, units: list[Unit]) -> None:
    """Make these units of an equipment accumulate its conditioned events, if its plan has any."""
    if equipment.plan.conditioned:
        events = ConditionedEvents(equipment)
        for unit in units:
            unit.observer = ConditionalExpectation(unit, events)
