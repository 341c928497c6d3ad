"""Booking what a job costs: its price when it is raised, and its outage and penalty when it ends."""

from pmsim.model.numerics.elementwise import TOLERANCE
from pmsim.simulation.core.statistics import Books
from pmsim.simulation.unit.clock import Life
from pmsim.simulation.unit.failure_modes import Mode, oldest
from pmsim.simulation.unit.jobs import Job, JobKind, Penalty, Ticket


def book_price(books: Books, life: Life, job: Job, ticket: Ticket) -> None:
    kind = job.kind
    ticket.age_before = oldest(job.modes) if kind.needs_age else 0.0
    removed = _age_removed(life, job, ticket) if kind.per_age_removed else 0.0
    price = kind.price(ticket.fixed_cost, removed, ticket.age_before, life.now - life.born, ticket.duration)
    ticket.cost = books.present_value(price, life.now)
    kind.cost.add(ticket.cost)


def _age_removed(life: Life, job: Job, ticket: Ticket) -> float:
    """The most that the effect would take off a mode's age if it applied now."""
    removed = 0.0
    for mode in job.modes:
        wear = mode.current()
        wear.since_new, wear.count, wear.chance = life.now - life.born, job.done_since_new, ticket.chance
        job.kind.effect.apply(wear)
        removed = max(removed, mode.age() - wear.age)
    return removed


def book_outage(books: Books, kind: JobKind, ticket: Ticket, horizon: float) -> None:
    """Split the part of an outage that lies before the horizon by what the unit was waiting for."""
    ready, supplied = min(ticket.ready, horizon), min(ticket.supplied, horizon)
    started, ended = min(ticket.started, horizon), min(ticket.ended, horizon)
    books.downtime_delay.add(ready - ticket.raised)
    ticket.spare_wait, ticket.crew_wait, ticket.work = supplied - ready, started - supplied, ended - started
    if kind.labour is not None:
        _split_off_part_and_shift(books, kind, ticket, ready, supplied, started, ended)
    books.downtime_spare.add(ticket.spare_wait)
    books.downtime_crew.add(ticket.crew_wait)
    if kind.ends_life:
        books.downtime_ended.add(ticket.work)
    else:
        books.downtime_work.add(ticket.work)
    if ticket.holds_crew:
        books.crew_held.add(ready - ticket.raised)
    ticket.downtime_cost = books.cost_over(books.downtime_rate, ticket.raised, ended)
    books.downtime_cost.add(ticket.downtime_cost)


def _split_off_part_and_shift(
    books: Books, kind: JobKind, ticket: Ticket, ready: float, supplied: float, started: float, ended: float
) -> None:
    """A job that waits for both a spare and a part is said to wait for the spare first."""
    assert kind.labour is not None
    if kind.takes_part:
        had_spare = min(max(ticket.spare_came, ready), supplied) if kind.takes_spare else ready
        ticket.spare_wait, ticket.part_wait = had_spare - ready, supplied - had_spare
        books.downtime_part.add(ticket.part_wait)
    shift = kind.labour.shift
    if shift is not None:
        ticket.crew_wait, ticket.work = shift.open_between(supplied, started), shift.open_between(started, ended)
        closed = ended - supplied - ticket.crew_wait - ticket.work
        ticket.shift_wait = closed if closed > 1e-13 * ended else 0.0
        books.downtime_shift.add(ticket.shift_wait)


def book_penalty(books: Books, penalty: Penalty, ticket: Ticket, horizon: float, timed: bool) -> None:
    if timed:
        time = ticket.raised + penalty.limit
        incurred = ticket.ended > time * (1 + TOLERANCE) and time < horizon * (1 - TOLERANCE)
    else:
        time = ticket.raised
        incurred = ticket.delay + ticket.duration > penalty.limit * (1 + TOLERANCE)
    if incurred:
        ticket.penalty = books.present_value(ticket.penalty_if_late, time)
        books.penalty_cost.add(ticket.penalty)
        penalty.count.add(1.0)


def book_value_lost(books: Books, mode: Mode, horizon: float, is_worthless: bool) -> None:
    share = 1.0 if is_worthless else min(mode.age() / mode.kind.useful_life, 1.0)
    books.value_lost.add(books.present_value(share * mode.kind.value, horizon))
