"""The statistics of every lane, and the work order from which they are recorded."""

from dataclasses import dataclass
from typing import Any

from pmsim.model.numerics.elementwise import TOLERANCE, Real, minimum, where
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.statistic_names import equipment_statistics


@dataclass(slots=True)
class WorkOrder:
    """The record of one job. Its times are in the order `raised` ≤ `ready` ≤ `ended`, and may pass the horizon."""

    job: JobPlan
    raised: Real
    ready: Real
    """When its logistic delay is over."""
    duration: Real
    """The time that the work takes in the simulation."""
    drawn_outage: Real
    """The delay plus the duration, if no time passes for them; otherwise 0. A penalty is judged on it."""
    ended: Real = 0.0
    chance: Real = 0.5
    """The uniform number for an effect that is random."""
    finished_schedules: Any = ()
    """The schedules whose turn it used up, each with the lanes in which it did."""
    fixed_cost: Real = 0.0
    """The fixed part of its cost, as drawn."""


class Statistics:
    """The accumulators of every lane. Each is an attribute, with the name that `equipment_statistics` gives it."""

    def __init__(self, plan: EquipmentPlan) -> None:
        for name in equipment_statistics(plan):
            setattr(self, name, 0.0)

    def add(self, name: str, amount: Real) -> None:
        setattr(self, name, getattr(self, name) + amount)

    def add_outage(self, plan: EquipmentPlan, order: WorkOrder, horizon: Real) -> None:
        """Record the part of an outage that lies before the horizon."""
        reached = order.raised
        if order.ready is not order.raised:
            reached = minimum(order.ready, horizon)
            self.add("downtime_delay", reached - order.raised)
            if order.job.runs_while_waiting:
                self.add("crew_held", reached - order.raised)
        ended = minimum(order.ended, horizon)
        self.add("downtime_ended" if order.job.ends_life else "downtime_work", ended - reached)
        if plan.costs.downtime_rate:
            self.add("cost/downtime", downtime_cost(plan, order.raised, ended))

    def add_penalty(self, plan: EquipmentPlan, order: WorkOrder, limit: float, cost: Real, horizon: Real) -> None:
        """Count and charge the penalty in the lanes whose outage passes `limit` before the horizon."""
        if plan.has_durations:
            time = order.raised + limit
            incurred = (order.ended > time * (1 + TOLERANCE)) & (time < horizon * (1 - TOLERANCE))
        else:
            time, incurred = order.raised, order.drawn_outage > limit * (1 + TOLERANCE)
        self.add("cost/penalty", where(incurred, plan.costs.present_value(cost, time), 0.0))
        self.add(f"penalties/{order.job.penalty_path}", 1.0 * incurred)


def downtime_cost(plan: EquipmentPlan, start: Real, end: Real) -> Real:
    """The present value of one unit's downtime from `start` to `end`."""
    return plan.costs.downtime_rate * plan.costs.discounted_length(start, end)
