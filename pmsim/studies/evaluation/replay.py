"""Simulates chosen replications again, with an event log of every job."""

from __future__ import annotations

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.simulation.engines.backends import simulate
from pmsim.simulation.output.histories import Histories
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording
from pmsim.simulation.runner.blocks import Engine
from pmsim.simulation.variance_reduction.pilot import workload

MOST_EVENTS = 2_000_000


def replay(scenario: Scenario, seed: int, replications: range, engine: Engine) -> Histories:
    """The histories of these replications, with their event logs. A log that would be too long is refused."""
    plan = Plan(scenario, detailed=True)
    events = workload(plan, seed).events * plan.units * len(replications)
    if events > MOST_EVENTS:
        raise InputError(
            f"run.horizon: the event log would hold about {events:,.0f} events, past the limit of {MOST_EVENTS:,}."
            " Shorten the horizon, or take fewer units or replications."
        )
    return simulate("simpy" if engine == "simpy" else "event_loop", plan, seed, replications, Recording(log=True))
