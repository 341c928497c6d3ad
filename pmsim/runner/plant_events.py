"""Stops and shocks as events that a run may have seen too seldom, and bounds on what one job can do."""

from pmsim.engines.luck import moved_by, moved_by_stop
from pmsim.model.distributions import average, variance
from pmsim.plan.jobs import JobPlan
from pmsim.plan.plan import Plan
from pmsim.results.moments import Moments
from pmsim.results.rarity import Impact, RareEvent

STOP = "system.stop"
_ENOUGH_TO_MEASURE = 10
"""Until it has seen this many stops, a run takes one to last as long as the longest job."""


def worst_amounts(plan: Plan, path: str, job: JobPlan, length: float) -> dict[str, float]:
    """The amounts of an event at the greatest age, and undiscounted."""
    kind, time = plan.kind_of(job), 0.0
    if job.penalty and path == job.penalty_path:
        cost = average(job.penalty.cost)
    else:
        duration, age = average(job.spec.duration), length + max(kind.fleet.initial_ages)
        cost = job.cost.total(average(job.cost.fixed), age_removed=age, age=age, since_new=length, duration=duration)
        if job.takes_time:
            time = average(job.spec.delay) + duration
        elif job.ends_life and not plan.cycle:
            time = length
    time_cost = kind.costs.downtime_rate * time
    amounts = {"count": 1.0, "first": 1.0, "cost": cost, "time": time, "time_cost": time_cost}
    return amounts | {"cost_square": (cost + time_cost) ** 2, "time_square": time**2}


def plant_events(plan: Plan, moments: Moments, prefix: str) -> list[RareEvent]:
    events = [_shock(plan, number, moments, prefix) for number, shock in enumerate(plan.scenario.shock) if shock.rate]
    # A checkpoint of 0.1.0 has not counted the stops.
    return [*events, _stop(plan, moments, prefix)] if prefix + "system_stops" in moments else events


def _mean_square_outage(plan: Plan, job: JobPlan, length: float) -> float:
    if job.ends_life:
        return length**2
    kind, times = plan.kind_of(job), [job.spec.delay, job.spec.duration] if job.takes_time else []
    if job.renews and kind.spares and kind.timed:
        times.append(kind.spares.lead_time)
    return min(sum(map(average, times)) ** 2 + sum(map(variance, times)), length**2)


def _of_stop(plan: Plan, mean: float, square: float) -> dict[str, Impact]:
    """The impacts of a stop whose length has this mean and mean square."""
    typical, spread = moved_by_stop(plan, 1.0, mean), moved_by_stop(plan, 1.0, square**0.5)
    return {name: Impact(move, spread[name] ** 2) for name, move in typical.items()}


def _stop(plan: Plan, moments: Moments, prefix: str) -> RareEvent:
    count, length = moments.count, moments.mean(prefix + "length")
    seen = round(count * moments.mean(prefix + "system_stops"))
    mean = square = 0.0
    if seen:
        downtime = moments.mean(prefix + "system_downtime")
        mean = count * downtime / seen
        square = ((count - 1) * moments.variance(prefix + "system_downtime") + count * downtime**2) / seen
    if seen < _ENOUGH_TO_MEASURE:
        kinds = plan.diagram.in_system[0]
        jobs = [job for job in plan.jobs if plan.kind_number(job) in kinds]
        square = max(square, *(_mean_square_outage(plan, job, length) for job in jobs))
        mean = mean or square**0.5
    impacts = _of_stop(plan, mean, square) | {"first_stop": Impact(-length / 2, length**2 / 3)}
    return RareEvent(STOP, seen, None, count, impacts)


def _shock(plan: Plan, number: int, moments: Moments, prefix: str) -> RareEvent:
    """As if it stopped the system, and every unit that it hit had an ordinary repair."""
    shock, count = plan.scenario.shock[number], moments.count
    moves: dict[str, float] = {}
    longest = 0.0
    for kind_number, mode in plan.strikes[number]:
        kind = plan.kinds[kind_number]
        always_major = mode in kind.majors and getattr(kind.majors[mode].spec, "probability", 0) == 1
        job = kind.majors[mode] if always_major else kind.repairs[mode]
        longest = max(longest, _mean_square_outage(plan, job, plan.horizon))
        for name, move in moved_by(plan, job.path, job, worst_amounts(plan, job.path, job, plan.horizon)).items():
            moves[name] = moves.get(name, 0.0) + shock.probability * kind.fleet.units * move
    # A unit is hit whole or not at all, so the square is larger than the mean suggests.
    impacts = {name: Impact(move, move**2 / (shock.probability or 1.0)) for name, move in moves.items()}
    for name, stop in _of_stop(plan, longest**0.5, longest).items() if plan.diagram.has_system else ():
        own = impacts.get(name, Impact()) if name == "cost" else Impact()
        impacts[name] = Impact(own.mean + stop.mean, (own.square**0.5 + stop.square**0.5) ** 2)
    seen = round(count * moments.mean(f"{prefix}shocks/{shock.name}"))
    return RareEvent(f"shock.{shock.name}", seen, count * shock.rate * plan.horizon, count, impacts)
