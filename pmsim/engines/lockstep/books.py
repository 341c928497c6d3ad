"""The running totals of a simulation, and the record of one job from its raising to its end."""

from dataclasses import dataclass
from typing import Any

from pmsim.model.elementwise import TOLERANCE, Real, maximum, minimum, where
from pmsim.plan.plan import JobPlan, Plan


@dataclass(slots=True)
class Ticket:
    """One job. Its instants run `raised` ≤ `ready` ≤ `supplied` ≤ `started` ≤ `ended`, and may pass the horizon."""

    job: JobPlan
    raised: Real
    ready: Real
    """When its delay is over."""
    duration: Real
    """The time that the work takes in the simulation."""
    drawn_outage: Real
    """Delay plus duration as drawn, which is what a penalty is judged on if durations are ignored."""
    supplied: Real = 0.0
    started: Real = 0.0
    ended: Real = 0.0
    chance: Real = 0.5
    turns_used: Any = ()
    """The schedules whose turn it used up, each with the lanes in which it did."""
    fixed_cost: Real = 0.0
    """The fixed part of its cost, as drawn."""
    cost: Real = 0.0
    penalty: Real = 0.0
    downtime_cost: Real = 0.0
    age_before: Real = 0.0


class Tally:
    """Totals, each an attribute named as in `tally_names`."""

    def __init__(self, plan: Plan) -> None:
        for name in tally_names(plan):
            setattr(self, name, 0.0)

    def add(self, name: str, amount: Real) -> None:
        setattr(self, name, getattr(self, name) + amount)

    def book_downtime(self, plan: Plan, ticket: Ticket, horizon: Real) -> None:
        """Split the part of an outage that lies before the horizon by what the unit was waiting for."""
        job, instant, clipped = ticket.job, ticket.raised, ticket.raised
        for name, following in (
            ("downtime_delay", ticket.ready),
            ("downtime_spare", ticket.supplied),
            ("downtime_crew", ticket.started),
            ("downtime_ended" if job.ends_life else "downtime_work", ticket.ended),
        ):
            if following is not instant:
                instant, before, clipped = following, clipped, minimum(following, horizon)
                self.add(name, clipped - before)
                if job.running and name == "downtime_delay":
                    self.add("crew_held", clipped - before)
        if plan.costs.downtime_rate:
            ticket.downtime_cost = downtime_cost(plan, ticket.raised, clipped)
            self.add("cost/downtime", ticket.downtime_cost)

    def book_penalty(self, plan: Plan, ticket: Ticket, limit: float, cost: Real, horizon: Real) -> None:
        if plan.timed:
            time = ticket.raised + limit
            incurred = (ticket.ended > time * (1 + TOLERANCE)) & (time < horizon * (1 - TOLERANCE))
        else:
            time, incurred = ticket.raised, ticket.drawn_outage > limit * (1 + TOLERANCE)
        ticket.penalty = where(incurred, plan.costs.present_value(cost, time), 0.0)
        self.add("cost/penalty", ticket.penalty)
        self.add(f"penalties/{ticket.job.penalty_path}", 1.0 * incurred)

    def book_spare(self, plan: Plan, claimed: Real, arrived: Real) -> None:
        """A spare that came at `arrived` goes to the claim made at `claimed`."""
        counts = claimed < plan.horizon * (1 - TOLERANCE)
        self.add("spare_demands", 1.0 * counts)
        self.add("stockouts", 1.0 * (counts & (arrived > claimed * (1 + TOLERANCE))))
        self.add("cost/holding", holding_cost(plan, arrived, minimum(claimed, plan.horizon)))


def downtime_cost(plan: Plan, start: Real, end: Real) -> Real:
    return plan.costs.downtime_rate * plan.costs.discounted_length(start, end)


def holding_cost(plan: Plan, arrived: Real, until: Real) -> Real:
    """The cost of one spare on the shelf from its arrival until a time, which may come first."""
    assert plan.spares
    return plan.spares.holding_rate * plan.costs.discounted_length(minimum(arrived, until), maximum(until, 0.0))


DOWNTIMES = ("downtime_delay", "downtime_spare", "downtime_crew", "downtime_work", "downtime_ended")
AMOUNTS = ("count", "first", "cost", "time", "time_cost")
"""What is booked of a conditioned event. `first` counts it only in a unit that has had no major failure."""


def tally_names(plan: Plan) -> list[str]:
    names = [name for job in plan.jobs for name in (job.count_tally, job.cost_tally)]
    names += [f"penalties/{job.penalty_path}" for job in plan.repairs if job.penalty]
    for path in plan.conditioned:
        names += [f"actual/{path}/{amount}" for amount in AMOUNTS]
        names += [f"expected/{path}/{amount}" for amount in (*AMOUNTS, "cost_square", "time_square")]
    if plan.contested:
        names += [task.superseded_tally for task in plan.tasks]
    names += [*DOWNTIMES, "crew_held", "spare_demands", "stockouts", "cost/penalty", "cost/downtime", "cost/holding"]
    return [*names, "lost_units", "exposure", "first_exposure", *(f"hazard/{n}" for n in range(len(plan.modes)))]
