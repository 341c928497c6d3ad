"""Rough upper bounds on the outage and the cost of one job."""

from pmsim.model.distributions import average
from pmsim.model.policy.jobs import Inspection
from pmsim.model.policy.triggers import Periodic
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan


def longest_hidden(plan: Plan, job: JobPlan, length: float) -> float:
    """Roughly how long the job's failure may stay hidden: until a periodic inspection finds it, or for all of `length`.

    It is 0 if the failure is evident.
    """
    times = [length]
    for task in plan.equipment_of(job).tasks:
        spec = task.spec
        if isinstance(spec, Inspection) and spec.detection and job.failed_mode in task.modes:
            is_endless = isinstance(spec.when, Periodic) and spec.when.count is None and spec.only_if is None
            times.append(getattr(spec.when, "interval", length) / spec.detection if is_endless else length)
    return min(times) if job.is_hidden else 0.0


def longest_wait(plan: Plan, job: JobPlan) -> float:
    """Roughly how long the job may keep its unit down while it waits for a spare or a part, and for its crew."""
    if job.online:
        return 0.0
    wait = max((average(plan.stocks[stock].lead_time) for stock in job.stocks), default=0.0) + access_wait(job)
    call_out = job.pool.call_out
    if call_out and call_out.after > 1:
        # A rare job may never have the others that it must wait for.
        wait += min(plan.horizon / 2, plan.horizon if call_out.at_latest is None else call_out.at_latest)
    return wait


def access_wait(job: JobPlan) -> float:
    """Roughly how long a job may keep its unit down for its crew's call-out, travel, shift and weather."""
    pool = job.pool
    closed = (pool.shift.period if pool.shift else 0.0) + pool.bad_weather
    wait = (1 - pool.share_open) * (closed + average(job.spec.duration) / pool.share_open)
    if job.is_deferred:
        return wait
    return wait + average(pool.travel) / pool.share_open + (average(pool.call_out.lead_time) if pool.call_out else 0.0)


def cost_of_charter(job: JobPlan) -> float:
    """What it costs to call out the job's crew for it alone."""
    pool, call_out = job.pool, job.pool.call_out
    if not call_out:
        return 0.0
    stay = max(call_out.stay, average(job.spec.duration) / pool.share_open)
    return average(call_out.cost) + (pool.count or 1) * pool.standing_rate * stay


def worst_amounts(plan: Plan, path: str, job: JobPlan, length: float) -> dict[str, float]:
    """The `AMOUNTS` of an event and their squares, at the greatest age in a replication of `length`, undiscounted."""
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
