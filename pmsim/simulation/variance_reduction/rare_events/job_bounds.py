"""Shocks as events that a run may have seen too seldom, and bounds on what one job can do."""

from pmsim.model.distributions import average, variance
from pmsim.model.policy.jobs import Inspection
from pmsim.model.policy.triggers import Periodic
from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.control_variates import moved_by, moved_by_stop


def longest_hidden(plan: Plan, job: JobPlan, length: float) -> float:
    """Roughly how long a failure may lie hidden: until a periodic inspection finds it, or else for all of `length`."""
    times = [length]
    for task in plan.equipment_of(job).tasks:
        spec = task.spec
        if isinstance(spec, Inspection) and spec.detection and job.failed_mode in task.modes:
            is_endless = isinstance(spec.when, Periodic) and spec.when.count is None
            times.append(getattr(spec.when, "interval", length) / spec.detection if is_endless else length)
    return min(times) if job.is_hidden else 0.0


def longest_wait(plan: Plan, job: JobPlan) -> float:
    """Roughly how long a job may keep its unit down for a spare, a part and a shift."""
    if job.online:
        return 0.0
    return max((average(plan.stocks[stock].lead_time) for stock in job.stocks), default=0.0) + shift_wait(job)


def shift_wait(job: JobPlan) -> float:
    """Roughly how long a job may keep its unit down while its crew's shift is closed."""
    shift = job.pool.shift
    return (1 - shift.share_open) * (shift.period + average(job.spec.duration) / shift.share_open) if shift else 0.0


def worst_amounts(plan: Plan, path: str, job: JobPlan, length: float) -> dict[str, float]:
    """The amounts of an event at the greatest age, and undiscounted."""
    equipment, time = plan.equipment_of(job), 0.0
    if job.penalty and path == job.penalty_path:
        cost = average(job.penalty.cost)
    else:
        duration, age = average(job.spec.duration), length + max(equipment.fleet.initial_ages)
        cost = job.cost.total(average(job.cost.fixed), age_removed=age, age=age, since_new=length, duration=duration)
        cost += job.pool.work_rate * duration
        if job.takes_time:
            time = average(job.spec.delay) + duration
        elif job.ends_life and not plan.cycle:
            time = length
        time += longest_hidden(plan, job, length)
    time_cost = equipment.costs.downtime_rate * time
    amounts = {"count": 1.0, "first": 1.0, "cost": cost, "time": time, "time_cost": time_cost}
    return amounts | {"cost_square": (cost + time_cost) ** 2, "time_square": time**2}


def shock_events(plan: Plan, moments: Moments, prefix: str) -> list[RareEvent]:
    return [_shock(plan, number, moments, prefix) for number, shock in enumerate(plan.scenario.shock) if shock.rate]


def _mean_square_outage(plan: Plan, job: JobPlan, length: float) -> float:
    if job.ends_life:
        return length**2
    times = [job.spec.delay, job.spec.duration] if job.takes_time else []
    mean = sum(map(average, times)) + longest_wait(plan, job) + longest_hidden(plan, job, length)
    spread = sum(map(variance, [*times, *(plan.stocks[stock].lead_time for stock in job.stocks)]))
    return min(mean**2 + spread, length**2)


def _of_stop(plan: Plan, square: float) -> dict[str, Impact]:
    """The impacts of a stop whose length has this mean square."""
    return {name: Impact(move, move**2) for name, move in moved_by_stop(plan, 1.0, square**0.5).items()}


def _shock(plan: Plan, number: int, moments: Moments, prefix: str) -> RareEvent:
    """As if every unit that it hit had an ordinary repair, and it stopped any system that they are part of."""
    shock, count = plan.scenario.shock[number], moments.count
    moves: dict[str, float] = {}
    outages = []
    for kind_number, mode in plan.shock_targets[number]:
        equipment = plan.equipment[kind_number]
        always_major = mode in equipment.majors and getattr(equipment.majors[mode].spec, "probability", 0) == 1
        job = equipment.majors[mode] if always_major else equipment.repairs[mode]
        if kind_number in plan.diagram.in_system[0]:
            outages.append(_mean_square_outage(plan, job, plan.horizon))
        for name, move in moved_by(plan, job.path, job, worst_amounts(plan, job.path, job, plan.horizon)).items():
            moves[name] = moves.get(name, 0.0) + shock.probability * equipment.fleet.units * move
    # A unit is hit whole or not at all, so the square is larger than the mean suggests.
    impacts = {name: Impact(move, move**2 / (shock.probability or 1.0)) for name, move in moves.items()}
    for name, stop in _of_stop(plan, max(outages)).items() if outages else ():
        own = impacts.get(name, Impact()) if name == "cost" else Impact()
        impacts[name] = Impact(own.mean + stop.mean, (own.square**0.5 + stop.square**0.5) ** 2)
    seen = round(count * moments.mean(f"{prefix}shocks/{shock.name}"))
    return RareEvent(f"shock.{shock.name}", seen, count * shock.rate * plan.horizon, count, impacts)
