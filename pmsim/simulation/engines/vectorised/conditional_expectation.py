"""The expected and the actual cost of conditioned failures and penalties, in every lane.

`variance_reduction/conditional_expectation.py` explains the method.
"""

from functools import reduce

from pmsim.model.distributions import average
from pmsim.model.numerics.elementwise import TOLERANCE, Real, maximum, minimum, some, where
from pmsim.model.numerics.tails import chance_sum_above
from pmsim.simulation.engines.vectorised.statistics import WorkOrder, downtime_cost
from pmsim.simulation.engines.vectorised.timetable import repair_deadline
from pmsim.simulation.engines.vectorised.unit_arrays import UnitArrays
from pmsim.simulation.plan.jobs import JobPlan


def expect_failures(unit: UnitArrays, span: Real) -> None:
    """Add the failures that are expected in the next `span` of operating time."""
    plan = unit.plan
    unit.repair_cutoff = minimum(unit.horizon, repair_deadline(unit))
    for number in plan.conditioned_modes:
        wear, major = unit.modes[number].current_wear(), plan.modes[number].major
        hazard, into = wear.hazard(span), 0.0
        if plan.timing_matters:
            into = minimum(wear.span(hazard * unit.streams.uniform(f"mode {number}/imagined")), span)
            into = where(into > 0, into, 0.0)
        major_share = major.probability_at(wear.age + into) if major else 0.0
        _expect(unit, plan.repairs[number], hazard * (1 - major_share), into)
        if number in plan.majors:
            _expect(unit, plan.majors[number], hazard * major_share, into)


def _expect(unit: UnitArrays, job: JobPlan, count: Real, into: Real) -> None:
    """Add `count` expected failures, priced as one hypothetical failure after `into` of operating time."""
    spec = job.spec
    if job.path in unit.plan.conditioned:
        delay = unit.draw(spec.delay, f"{job.stream}/imagined")
        duration = unit.draw(spec.duration, f"{job.stream}/imagined")
        amounts = _cost_and_outage(unit, job, into, average(job.cost.fixed), delay, duration)
        amounts["cost_square"] = (amounts["cost"] + amounts["time_cost"]) ** 2
        amounts["time_square"] = amounts["time"] ** 2
        _add(unit, f"expected/{job.path}", count, amounts)
    if job.penalty and job.penalty_path in unit.plan.conditioned:
        chance = chance_sum_above(spec.delay, spec.duration, job.penalty.limit * (1 + TOLERANCE))
        _add_penalties(unit, job, "expected", count * chance, unit.now + into, average(job.penalty.cost))


def record_failure(unit: UnitArrays, order: WorkOrder, delay: Real, duration: Real) -> None:
    """Add a failure that has happened."""
    amounts = _cost_and_outage(unit, order.job, 0.0, order.fixed_cost, delay, duration)
    _add(unit, f"actual/{order.job.path}", 1.0, amounts)


def record_penalty(unit: UnitArrays, order: WorkOrder, cost: Real) -> None:
    """Add a repair's penalty, in the lanes where it is incurred."""
    job = order.job
    assert job.penalty
    outage = order.ready - order.raised + order.duration + order.drawn_outage
    _add_penalties(unit, job, "actual", 1.0 * (outage > job.penalty.limit * (1 + TOLERANCE)), order.raised, cost)


def _cost_and_outage(
    unit: UnitArrays, job: JobPlan, into: Real, fixed: Real, delay: Real, duration: Real
) -> dict[str, Real]:
    """The amounts that are recorded for a failure after `into` more operating time, by their names."""
    plan, time = unit.plan, unit.now + into
    age = reduce(maximum, [unit.modes[number].current_wear().age for number in job.modes]) + into
    removed = age if job.renews else 0.0
    cost = job.cost.total(fixed, age_removed=removed, age=age, since_new=time - unit.installed_at, duration=duration)
    back = time
    if job.ends_life and not plan.cycle:
        back = plan.horizon
    elif job.takes_time:
        back = minimum(time + delay + duration, unit.repair_cutoff if job.event == "failure" else plan.horizon)
        back = maximum(back, time)
    return {
        "count": 1.0,
        "first": unit.is_intact,
        "cost": plan.costs.present_value(cost, time),
        "time": back - time,
        "time_cost": downtime_cost(plan, time, back),
    }


def _add_penalties(unit: UnitArrays, job: JobPlan, side: str, count: Real, raised: Real, cost: Real) -> None:
    """Add `count` penalties for repairs that are raised at `raised`. `side` is "expected" or "actual"."""
    assert job.penalty
    time = raised
    if unit.plan.has_durations:
        time = raised + job.penalty.limit
        count = count * (time < unit.repair_cutoff * (1 - TOLERANCE))
    value = unit.plan.costs.present_value(cost, time)
    amounts = {"count": 1.0, "cost": value}
    if side == "expected":
        amounts["cost_square"] = value**2
    _add(unit, f"{side}/{job.penalty_path}", count, amounts)


def _add(unit: UnitArrays, prefix: str, count: Real, amounts: dict[str, Real]) -> None:
    for name, amount in amounts.items():
        if some(amount != 0):
            unit.statistics.add(f"{prefix}/{name}", count * amount)
