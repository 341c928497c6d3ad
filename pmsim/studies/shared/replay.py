"""Replications run again with a log of every job."""

from __future__ import annotations

from pmsim.engines.lockstep.observers import EventLog
from pmsim.engines.pilot import workload
from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.plan.plan import Plan
from pmsim.runner.blocks import Engine, Request, Split, simulate

MOST_EVENTS = 2_000_000


def replay(scenario: Scenario, seed: int, replications: range, engine: Engine) -> tuple[str, EventLog, list[float]]:
    """The engine used, the log of every job, and each replication's length."""
    plan = Plan(scenario, detailed=True)
    events = workload(plan, seed).events * plan.fleet.units * len(replications)
    if events > MOST_EVENTS:
        raise InputError(
            f"run.horizon: the event log would hold about {events:,.0f} events, past the limit of {MOST_EVENTS:,}."
            " Shorten the horizon, or take fewer units or replications."
        )
    alone = engine == "auto" and len(replications) == 1
    chosen = "simpy" if alone else Split(Request((scenario,), seed, len(replications)), engine).engine
    log = EventLog(plan)
    return chosen, log, simulate(chosen, plan, seed, replications, [log])["length"].tolist()
