"""Rough running times, from fixed figures and never from a clock, so that what is decided by them is repeatable.

They choose an engine, say when more cores would pay, and size the runs of a search. A factor of two does not matter.
"""

from pmsim.engines.lockstep.ahead import can_run_ahead
from pmsim.engines.lockstep.minimal import only_minimal_repairs
from pmsim.engines.pilot import Workload, workload
from pmsim.model.scenario import Scenario
from pmsim.plan.plan import Plan

_SIMPY_EVENT = 30e-6
_BATCH_STEP, _BATCH_EVENT = 120e-6, 35e-9
"""For each kind of job: one step, whatever the lanes; and one lane's event."""
_QUEUE_STEP, _QUEUE_EVENT, _QUICK_EVENT, _REPLICATION = 50e-6, 80e-9, 8e-9, 2e-7


def simpy_seconds(plan: Plan, load: Workload) -> float:
    """For one replication."""
    return (load.events + 3) * plan.fleet.units * _SIMPY_EVENT * (2 if plan.coupled else 1)


def batch_seconds(plan: Plan, load: Workload, replications: int) -> float:
    """For replications that run at once."""
    units, quick = plan.fleet.units, only_minimal_repairs(plan) and not plan.coupled
    kinds = max(len(plan.jobs) - quick * len(plan.modes), 1)
    # A batch goes on until its longest history ends, and a life that a major failure ends has a long tail.
    step = _BATCH_STEP * kinds * (5 if plan.cycle and plan.majors else 1.3)
    event = _BATCH_EVENT * (1 if kinds == 1 else 1.5 * kinds) * (3 if any(mode.prior for mode in plan.modes) else 1)
    if can_run_ahead(plan):
        step, event = step + units * _QUEUE_STEP, event / 2 + _QUEUE_EVENT
    elif plan.coupled:
        step, event = 1.5 * units * step, 4 * event
    each = units * (load.steps * event + (load.events - load.steps) * _QUICK_EVENT) + _REPLICATION
    return load.steps * step + replications * each


def affordable(scenario: Scenario, seed: int, seconds: float) -> int:
    """How many replications add `seconds` to a batch."""
    load = workload(plan := Plan(scenario), seed)
    return int(seconds / (batch_seconds(plan, load, 1) - batch_seconds(plan, load, 0)))


def seconds_for(scenario: Scenario, seed: int, replications: int) -> float:
    """The time of a run on the quicker engine."""
    load = workload(plan := Plan(scenario), seed)
    return min(batch_seconds(plan, load, replications), replications * simpy_seconds(plan, load))
