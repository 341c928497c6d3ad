"""The three steps of a job that has more than a flat cost and a duration: it is raised, work starts, and it ends."""

from math import inf

from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.costing import book_outage, book_penalty, book_price
from pmsim.simulation.unit.equipment_type import UnitKind
from pmsim.simulation.unit.jobs import Job, JobKind, Ticket
from pmsim.simulation.variance_reduction.conditional_expectation import Expectations


def begin_outage(unit: UnitKind, life: Life, job: Job, ticket: Ticket, expectations: Expectations | None) -> None:
    kind = job.kind
    ticket.penalty = ticket.downtime_cost = ticket.labour_cost = 0.0
    ticket.spare_wait = ticket.part_wait = ticket.crew_wait = ticket.shift_wait = ticket.work = 0.0
    ticket.delay = kind.delay.draw(job.delays)
    if kind.takes_time:
        ticket.ready += ticket.delay
    ticket.chance = job.chances.uniform() if kind.needs_chance else 0.5
    ticket.fixed_cost = kind.fixed_cost.draw(job.costs)
    if not kind.is_flat:
        book_price(unit.books, life, job, ticket)
    if kind.conditioned and expectations is not None and ticket.is_foreseen:
        expectations.meet_failure(job, ticket)


def time_work(unit: UnitKind, job: Job, ticket: Ticket, expectations: Expectations | None) -> None:
    """Amend the ticket's times for the end of a life, a shift, or a task that cuts the job short."""
    if job.kind.ends_life and not unit.cycle:
        ticket.ended = inf
    elif job.kind.labour is not None and job.kind.takes_time:
        ticket.ended = job.kind.labour.end_of_work(ticket.started, ticket.duration)
    penalty, deadline = job.kind.penalty, ticket.deadline
    if penalty is not None:
        ticket.penalty_if_late = penalty.cost.draw(job.penalties)
        if penalty.conditioned and expectations is not None and ticket.is_foreseen:
            expectations.meet_penalty(job, penalty, ticket, ticket.started - ticket.ready)
    ticket.ready, ticket.supplied = min(ticket.ready, deadline), min(ticket.supplied, deadline)
    ticket.started, ticket.ended = min(ticket.started, deadline), min(ticket.ended, deadline)


def end_outage(unit: UnitKind, life: Life, kind: JobKind, ticket: Ticket) -> None:
    if ticket.ended > ticket.raised:
        book_outage(unit.books, kind, ticket, life.horizon)
    if kind.labour is not None and not kind.ends_life:
        if unit.timed:
            start = ticket.raised if ticket.holds_crew else ticket.started
            ticket.labour_cost = kind.labour.book_work(start, crew_free_at(unit, kind, ticket))
        else:
            ticket.labour_cost = kind.labour.book_untimed_work(ticket.raised, ticket.duration)
    if kind.penalty is not None:
        book_penalty(unit.books, kind.penalty, ticket, life.horizon, unit.timed)
    if unit.cycle and (kind.renews or kind.ends_life):
        life.horizon = life.now


def crew_free_at(unit: UnitKind, kind: JobKind, ticket: Ticket) -> float:
    if kind.is_online and unit.timed and kind.labour is not None:
        return kind.labour.end_of_work(ticket.raised + ticket.delay, ticket.duration)
    return ticket.ended
