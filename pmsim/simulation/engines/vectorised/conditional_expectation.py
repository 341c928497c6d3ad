"""What failures and penalties are expected to cost, in every lane."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

from pmsim.model.distributions import average
from pmsim.model.numerics.elementwise import TOLERANCE, Real, maximum, minimum, some, where
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.simulation.engines.vectorised.statistics import Ticket, downtime_cost
from pmsim.simulation.plan.jobs import JobPlan

if TYPE_CHECKING:
    from pmsim.simulation.engines.vectorised.unit import Unit


def expect_failures(unit: Unit, span: Real) -> None:
    """Book what the next `span` of running is expected to bring."""
    plan = unit.plan
    unit.repair_cutoff = minimum(unit.horizon, unit.repair_deadline())
    for number in plan.conditioned_modes:
        wear, major = unit.modes[number].current(), plan.modes[number].major
        hazard, into = wear.hazard(span), 0.0
        if plan.timing_matters:
            into = minimum(wear.span(hazard * unit.streams.uniform(f"mode {number}/imagined")), span)
            into = where(into > 0, into, 0.0)
        severe = major.probability_at(wear.age + into) if major else 0.0
        _imagine(unit, plan.repairs[number], hazard * (1 - severe), into)
        if number in plan.majors:
            _imagine(unit, plan.majors[number], hazard * severe, into)


def _imagine(unit: Unit, job: JobPlan, count: Real, into: Real) -> None:
    spec = job.spec
    if job.path in unit.plan.conditioned:
        delay = unit.draw(spec.delay, f"{job.stream}/imagined")
        duration = unit.draw(spec.duration, f"{job.stream}/imagined")
        amounts = _worth(unit, job, into, average(job.cost.fixed), delay, duration)
        amounts["cost_square"] = (amounts["cost"] + amounts["time_cost"]) ** 2
        amounts["time_square"] = amounts["time"] ** 2
        _book(unit, f"expected/{job.path}", count, amounts)
    if job.penalty and job.penalty_path in unit.plan.conditioned:
        chance = chance_sum_above(spec.delay, spec.duration, job.penalty.limit * (1 + TOLERANCE))
        _book_penalty(unit, job, "expected", count * chance, unit.now + into, average(job.penalty.cost))


def meet_failure(unit: Unit, ticket: Ticket, delay: Real, duration: Real) -> None:
    """Book a failure that has happened."""
    amounts = _worth(unit, ticket.job, 0.0, ticket.fixed_cost, delay, duration)
    _book(unit, f"actual/{ticket.job.path}", 1.0, amounts)


def meet_penalty(unit: Unit, ticket: Ticket, cost: Real) -> None:
    """Book a repair's penalty, if it has one."""
    job = ticket.job
    assert job.penalty
    outage = ticket.ready - ticket.raised + ticket.duration + ticket.drawn_outage
    _book_penalty(unit, job, "actual", 1.0 * (outage > job.penalty.limit * (1 + TOLERANCE)), ticket.raised, cost)


def _worth(unit: Unit, job: JobPlan, into: Real, fixed: Real, delay: Real, duration: Real) -> dict[str, Real]:
    """The cost and outage of a failure `into` the coming run."""
    plan, time = unit.plan, unit.now + into
    age = reduce(maximum, [unit.modes[number].current().age for number in job.modes]) + into
    removed = age if job.renews else 0.0
    cost = job.cost.total(fixed, age_removed=removed, age=age, since_new=time - unit.born, duration=duration)
    back = time
    if job.ends_life and not plan.cycle:
        back = plan.horizon
    elif job.takes_time:
        back = minimum(time + delay + duration, unit.repair_cutoff if job.event == "failure" else plan.horizon)
        back = maximum(back, time)
    return {
        "count": 1.0,
        "first": unit.intact,
        "cost": plan.costs.present_value(cost, time),
        "time": back - time,
        "time_cost": downtime_cost(plan, time, back),
    }


def _book_penalty(unit: Unit, job: JobPlan, side: str, count: Real, raised: Real, cost: Real) -> None:
    assert job.penalty
    time = raised
    if unit.plan.has_durations:
        time = raised + job.penalty.limit
        count = count * (time < unit.repair_cutoff * (1 - TOLERANCE))
    value = unit.plan.costs.present_value(cost, time)
    amounts = {"count": 1.0, "cost": value}
    if side == "expected":
        amounts["cost_square"] = value**2
    _book(unit, f"{side}/{job.penalty_path}", count, amounts)


def _book(unit: Unit, account: str, count: Real, amounts: dict[str, Real]) -> None:
    for name, amount in amounts.items():
        if some(amount != 0):
            unit.tally.add(f"{account}/{name}", count * amount)
