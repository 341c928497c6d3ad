"""Replays one replication, and logs each event."""

from __future__ import annotations

from typing import Any

import numpy as np

from pmsim.errors import InputError, brief
from pmsim.io.output import PathLike
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.simulation.runner.blocks import Engine
from pmsim.simulation.runner.long_run import simulated
from pmsim.simulation.runner.runner import Runner
from pmsim.studies.evaluation.replay import replay
from pmsim.studies.trace.result import Trace


def trace(
    scenario: Scenario | PathLike, replication: int = 0, *, seed: int | None = None, engine: Engine = "auto"
) -> Trace:
    """Give the event log of one replication, counted from 0. With the same seed, `run` has the same history."""
    scenario = simulated(as_scenario(scenario))
    if not (isinstance(replication, int | np.integer) and 0 <= replication < 10**10):
        raise InputError(f"trace: is {brief(replication)}, but must be the number of a replication, counted from 0.")
    replication = int(replication)
    seed = Runner([scenario], {"seed": seed, "engine": engine}, "trace").seed
    histories = replay(scenario, seed, range(replication, replication + 1), engine)
    events, details = tuple(event for event, _ in histories.log), tuple(after for _, after in histories.log)
    chosen, length = "simpy" if engine == "simpy" else "batch", float(histories.totals["length"][0])
    began = [{"equipment": each.name} for each in scenario.equipment] or [{}]
    stops = tuple({"start": start, "end": end, **began[kind]} for start, end, kind in histories.stops)
    idle, hidden = (
        tuple({"unit": unit, "start": start, "end": end} for unit, start, end in sorted(spans))
        for spans in (histories.idle, histories.hidden)
    )
    deferred = tuple(dict(zip(("unit", "mode", "start", "end"), each, strict=True)) for each in histories.deferred)
    call_outs = tuple(
        {"crew": scenario.crew[pool - 1].name, "called": called, "came": came, "left": left}
        for pool, called, came, left in histories.call_outs
    )
    spans: dict[str, Any] = {"stops": stops, "standby": idle, "hidden": hidden}
    spans |= {"deferred": deferred, "call_outs": call_outs}
    return Trace(scenario, seed, replication, chosen, length, events, _details=details, **spans)
