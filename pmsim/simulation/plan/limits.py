"""The errors for a scenario that would run for ever or for too long, and for a user's class that returns nonsense."""

from collections.abc import Mapping

from pmsim.errors import InputError
from pmsim.model.failure.wear import Wear
from pmsim.model.numerics.elementwise import INF, Real, divide, every, some
from pmsim.model.plant.equipment import Shock
from pmsim.simulation.plan.equipment import EquipmentPlan
from pmsim.simulation.plan.jobs import JobPlan

FIRST_CHECK = 256
"""The number of a unit's jobs at which its event rate is first checked."""
SURE_AFTER = 32_768
"""After this many jobs, a unit's event rate so far is projected to the horizon with no margin."""


def event_limit(plan: EquipmentPlan) -> int:
    """The limit on the jobs in one replication."""
    return plan.scenario.run.max_events or (100_000 if plan.cycle else 10_000_000)


def check_event_rate(plan: EquipmentPlan, counts: Mapping[int, float], now: float) -> float:
    """Refuse a unit that is past its share of the event limit, or on course to pass it.

    `counts` are its jobs so far, by job index. An early burst may die down, so early checks allow a wide margin.
    Returns the number of jobs at which to check again.
    """
    events, share = sum(counts.values()), event_limit(plan) / plan.all_units
    projected = events if plan.cycle else events * divide(plan.horizon, now)
    if events > share or (events >= FIRST_CHECK and projected > share * max(SURE_AFTER / events, 1) ** 3):
        raise too_many_events(plan, plan.jobs[max(counts, key=lambda index: counts[index])], events, now)
    return min(max(2 * events, FIRST_CHECK), share + 1)


def too_many_events(plan: EquipmentPlan, busiest: JobPlan, events: float, now: float) -> InputError:
    """The error for a unit that passes the event limit. It names the key behind the `busiest` job."""
    failing = busiest.failed_mode is not None
    key = busiest.path.rsplit(".", 1)[0] + ".intensity" if failing else f"{busiest.path}.when"
    limit = f"the limit of {event_limit(plan):,} events per replication"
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
        + (" A life that has a greatest age needs a repair that renews it." if events == INF else "")
    )


def check_shock(shock: Shock, plan: EquipmentPlan) -> None:
    """Refuse a shock whose expected number in one replication is past the event limit."""
    count = shock.rate * plan.horizon
    if count > event_limit(plan):
        raise InputError(
            f"shock.{shock.name}.rate: is {shock.rate:g}, which gives about {count:,.3g} shocks, past the limit of"
            f" {event_limit(plan):,} events per replication. Check its unit of time, or raise run.max_events."
        )


def never_advances(job: JobPlan) -> InputError:
    return InputError(
        f"{job.path}.when: the policy never advances: '{job.name}' is due again as soon as it ends, because its effect"
        " leaves the unit at or above the trigger's level. Use a stronger effect, a higher level or a periodic trigger."
    )


def dates_converge(path: str, interval: float, time: float) -> InputError:
    return InputError(
        f"{path}.when.interval: has shrunk to {interval:.3g} by the time {time:.6g}, so the dates pile up and the"
        " policy never advances. Bound it with max, give the task a count, or replace the unit sooner."
    )


def never_ends(plan: EquipmentPlan) -> InputError:
    reason = "the replacement never falls due" if plan.scenario.replacement else "there is no replacement"
    return InputError(
        f"run.horizon: is 'cycle', but the cycle never ends: the unit stops failing, and {reason}."
        " Add a periodic [replacement], or give the horizon a time."
    )


def not_a_number(plan: EquipmentPlan) -> InputError:
    keys = ", ".join(f"{plan.prefix}{plan.scenario.mode_path(mode)}.intensity" for mode in plan.modes)
    return InputError(
        f"{keys}: the time to the next failure came out as NaN. Check that the intensity is finite and not negative"
        " at every age that the unit can reach."
    )


def bound_too_low() -> InputError:
    return InputError(
        "failure.sampler: is 'thinning', but the intensity rose above the bound given by its extremes()."
        " Define extremes() for it, or use 'inversion'."
    )


def check_effect(path: str, wear: object) -> None:
    """Refuse what a user's effect returned, unless it is a valid `Wear`."""
    sound = isinstance(wear, Wear) and every((wear.age >= 0) & (wear.multiplier >= 0) & (abs(wear.addition) < INF))
    if not sound:
        raise InputError(
            f"{path}.effect: apply() returned {wear}, but must return wear.after(...) with an age and a multiplier"
            " that are not negative."
        )


def check_due(path: str, due: Real) -> Real:
    """Return the time that a user's trigger gave, but refuse `None` and NaN."""
    if due is None or some(due != due):
        raise InputError(f"{path}.when: due() returned {due}, but must return a time, or math.inf for never.")
    return due


def allow_interrupt() -> None:
    """Do nothing. Compiled code notices Ctrl-C, and lets other threads run, only when it calls such Python code."""
