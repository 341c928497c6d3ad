"""Shocks as rare events."""

from pmsim.model.distributions import average, variance
from pmsim.results.moments import Moments
from pmsim.results.rare_events import Impact, RareEvent
from pmsim.simulation.plan.jobs import JobPlan
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.variance_reduction.conditional_estimator import changes_by_event, changes_by_stops
from pmsim.simulation.variance_reduction.rare_events.job_bounds import longest_hidden, longest_wait, worst_amounts


def shock_events(plan: Plan, moments: Moments, prefix: str) -> list[RareEvent]:
    """An event for each shock that can happen, whether or not it is rare."""
    return [
        _shock_event(plan, number, moments, prefix) for number, shock in enumerate(plan.scenario.shock) if shock.rate
    ]


def _mean_square_outage(plan: Plan, job: JobPlan, length: float) -> float:
    if job.ends_life:
        return length**2
    times = [job.spec.delay, job.spec.duration] if job.takes_time else []
    mean = sum(map(average, times)) + longest_wait(plan, job) + longest_hidden(plan, job, length)
    spread = sum(map(variance, [*times, *(plan.stocks[stock].lead_time for stock in job.stocks)]))
    return min(mean**2 + spread, length**2)


def _impacts_of_stop(plan: Plan, square: float) -> dict[str, Impact]:
    """The impacts of a stop whose length has this mean square."""
    return {name: Impact(change, change**2) for name, change in changes_by_stops(plan, 1.0, square**0.5).items()}


def _shock_event(plan: Plan, number: int, moments: Moments, prefix: str) -> RareEvent:
    """One shock as an event.

    Its impacts suppose that each unit it hits has an ordinary repair, unless that mode's failures are all major. They
    also suppose that it stops the system, if it strikes any equipment in the system.
    """
    shock, count = plan.scenario.shock[number], moments.count
    changes: dict[str, float] = {}
    outages = []
    for equipment_number, mode in plan.shock_targets[number]:
        equipment = plan.equipment[equipment_number]
        always_major = mode in equipment.majors and getattr(equipment.majors[mode].spec, "probability", 0) == 1
        job = equipment.majors[mode] if always_major else equipment.repairs[mode]
        if equipment_number in plan.diagram.in_system[0]:
            outages.append(_mean_square_outage(plan, job, plan.horizon))
        amounts = worst_amounts(plan, job.path, job, plan.horizon)
        for name, change in changes_by_event(plan, job.path, job, amounts).items():
            changes[name] = changes.get(name, 0.0) + shock.probability * equipment.fleet.units * change
    # A unit is either hit or missed, so the mean square is larger than the square of the mean.
    impacts = {name: Impact(change, change**2 / (shock.probability or 1.0)) for name, change in changes.items()}
    for name, stop in _impacts_of_stop(plan, max(outages)).items() if outages else ():
        own = impacts.get(name, Impact()) if name == "cost" else Impact()
        impacts[name] = Impact(own.mean + stop.mean, (own.square**0.5 + stop.square**0.5) ** 2)
    seen = round(count * moments.mean(f"{prefix}shocks/{shock.name}"))
    return RareEvent(f"shock.{shock.name}", seen, count * shock.rate * plan.horizon, count, impacts)
