"""Refusing a scenario that would run for ever, or as good as."""

from collections.abc import Mapping

import numpy as np

from pmsim.errors import InputError
from pmsim.model.elementwise import INF, Real, divide
from pmsim.plan.plan import JobPlan, Plan

FIRST_CHECK = 256
SURE_AFTER = 32_768
"""After this many jobs, a unit's pace so far is taken at face value."""


def most_events(plan: Plan) -> int:
    """The limit on the jobs in one replication."""
    return plan.scenario.run.max_events or (100_000 if plan.cycle else 10_000_000)


def check_pace(plan: Plan, counts: Mapping[int, float], now: float) -> float:
    """Refuse a unit that is past its share of the limit or on course to pass it; else say when to check again.

    `counts` are its jobs so far, by job index. An early burst may die down, so early checks allow a wide margin.
    """
    events, share = sum(counts.values()), most_events(plan) / plan.scenario.fleet.units
    projected = events if plan.cycle else events * divide(plan.horizon, now)
    if events > share or (events >= FIRST_CHECK and projected > share * max(SURE_AFTER / events, 1) ** 3):
        raise too_many(plan, plan.jobs[max(counts, key=lambda index: counts[index])], events, now)
    return min(max(2 * events, FIRST_CHECK), share + 1)


def too_many(plan: Plan, busiest: JobPlan, events: float, now: float) -> InputError:
    failing = busiest.failed_mode is not None
    key = busiest.path.rsplit(".", 1)[0] + ".intensity" if failing else f"{busiest.path}.when"
    limit = f"the limit of {most_events(plan):,} events per replication"
    if now == 0 and not failing:
        return never_advances(busiest)
    if plan.cycle:
        return InputError(
            f"run.horizon: is 'cycle', but a cycle has not ended within {limit}, most of them from {key}. Check that"
            " the replacement or a major failure can be reached and that the time units agree, or raise run.max_events."
        )
    return InputError(
        f"{key}: gives one unit {events:,.6g} events by time {now:.3g} of {plan.horizon:g}, on course to pass {limit}."
        " Check that its time unit is the horizon's, and that the policy advances; or raise run.max_events."
    )


def never_advances(job: JobPlan) -> InputError:
    return InputError(
        f"{job.path}.when: the policy never advances: '{job.name}' is due again as soon as it ends, because its effect"
        " leaves the unit at or above the trigger's level. Use a stronger effect, a higher level or a periodic trigger."
    )


def never_ends(plan: Plan) -> InputError:
    reason = "the replacement never falls due" if plan.scenario.replacement else "there is no replacement"
    return InputError(
        f"run.horizon: is 'cycle', but the cycle never ends: the unit stops failing, and {reason}."
        " Add a periodic [replacement], or give the horizon a time."
    )


def not_a_number(plan: Plan) -> InputError:
    keys = ", ".join(f"{plan.scenario.mode_path(mode)}.intensity" for mode in plan.modes)
    return InputError(
        f"{keys}: the time to the next failure came out as NaN. Check that the intensity is finite and not negative"
        " at every age that the unit can reach."
    )


class Pace:
    """`check_pace` for a batch, applied now and then to its slowest and its busiest lane."""

    def __init__(self, plan: Plan, units_per_lane: int = 1) -> None:
        self._plan, self._units = plan, units_per_lane
        self._steps, self._next = 0, check_pace(plan, {}, INF)

    def step(self, tally: object, now: Real, steps: int = 1) -> None:
        self._steps += steps
        if self._steps >= self._next * self._units:
            jobs = self._plan.jobs
            times, *counts = np.broadcast_arrays(np.atleast_1d(now), *(getattr(tally, job.count_tally) for job in jobs))
            for lane in (times.argmin(), np.sum(counts, axis=0).argmax()):
                own = {job.index: count[lane] / self._units for job, count in zip(jobs, counts, strict=True)}
                following = check_pace(self._plan, own, float(times[lane]))
            self._next = max(min(following, 2 * self._next), self._next + 1)
