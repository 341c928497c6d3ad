"""The running totals of a simulation, and the record of one job from its raising to its end."""

from dataclasses import dataclass
from typing import Any

from pmsim.model.numerics.elementwise import TOLERANCE, Real, minimum, where
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.statistic_names import equipment_statistics


@dataclass(slots=True)
class Ticket:
    """One job. Its instants run `raised` ≤ `ready` ≤ `ended`, and may pass the horizon."""

    job: JobPlan
    raised: Real
    ready: Real
    """When its delay is over."""
    duration: Real
    """The time that the work takes in the simulation."""
    drawn_outage: Real
    """Delay plus duration as drawn, which is what a penalty is judged on if durations are ignored."""
    ended: Real = 0.0
    chance: Real = 0.5
    turns_used: Any = ()
    """The schedules whose turn it used up, each with the lanes in which it did."""
    fixed_cost: Real = 0.0
    """The fixed part of its cost, as drawn."""


class Tally:
    """Totals, each an attribute named as in `kind_tallies`."""

    def __init__(self, plan: EquipmentPlan) -> None:
        for name in equipment_statistics(plan):
            setattr(self, name, 0.0)

    def add(self, name: str, amount: Real) -> None:
        setattr(self, name, getattr(self, name) + amount)

    def book_downtime(self, plan: EquipmentPlan, ticket: Ticket, horizon: Real) -> None:
        """Book the part of an outage that lies before the horizon."""
        reached = ticket.raised
        if ticket.ready is not ticket.raised:
            reached = minimum(ticket.ready, horizon)
            self.add("downtime_delay", reached - ticket.raised)
            if ticket.job.runs_while_waiting:
                self.add("crew_held", reached - ticket.raised)
        ended = minimum(ticket.ended, horizon)
        self.add("downtime_ended" if ticket.job.ends_life else "downtime_work", ended - reached)
        if plan.costs.downtime_rate:
            self.add("cost/downtime", downtime_cost(plan, ticket.raised, ended))

    def book_penalty(self, plan: EquipmentPlan, ticket: Ticket, limit: float, cost: Real, horizon: Real) -> None:
        if plan.has_durations:
            time = ticket.raised + limit
            incurred = (ticket.ended > time * (1 + TOLERANCE)) & (time < horizon * (1 - TOLERANCE))
        else:
            time, incurred = ticket.raised, ticket.drawn_outage > limit * (1 + TOLERANCE)
        self.add("cost/penalty", where(incurred, plan.costs.present_value(cost, time), 0.0))
        self.add(f"penalties/{ticket.job.penalty_path}", 1.0 * incurred)


def downtime_cost(plan: EquipmentPlan, start: Real, end: Real) -> Real:
    return plan.costs.downtime_rate * plan.costs.discounted_length(start, end)
