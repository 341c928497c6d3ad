"""Replay replications event by event."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pmsim.engines.observers import EventLog
from pmsim.engines.pilot import workload
from pmsim.engines.plan import Plan
from pmsim.errors import InputError, brief
from pmsim.io.output import PathLike, csv_text
from pmsim.io.scenarios import as_scenario
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.events import Event
from pmsim.runner.blocks import Engine, Request, Split, simulate
from pmsim.runner.runner import Runner

if TYPE_CHECKING:
    from pmsim.report.document import Document

MOST_EVENTS = 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Result):
    """The jobs of one replication, in the order in which they were raised."""

    scenario: Scenario
    seed: int
    replication: int
    engine: str
    length: float
    events: tuple[Event, ...]
    _conditions: tuple[list[float], ...] = field(kw_only=True)
    """After each event, the age, multiplier and addition of each of its unit's modes."""

    def rows(self) -> list[dict[str, Any]]:
        return [event._asdict() for event in self.events]

    def to_csv(self) -> str:
        return csv_text(self.rows(), Event._fields)

    def _data(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("seed", "replication", "engine", "length")}
        return {"scenario": self.scenario.name, **facts, "events": self.rows()}

    def _document(self) -> Document:
        from pmsim.studies.trace.page import document

        return document(self)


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


def trace(
    scenario: Scenario | PathLike, replication: int = 0, *, seed: int | None = None, engine: Engine = "auto"
) -> Trace:
    """The event log of one replication, counted from 0: the same history that `run` has for it with the same seed."""
    scenario = as_scenario(scenario)
    if not (isinstance(replication, int) and 0 <= replication < 10**10):
        raise InputError(f"trace: is {brief(replication)}, but must be the number of a replication, counted from 0.")
    seed = Runner([scenario], {"seed": seed, "engine": engine}, "trace").seed
    chosen, log, (length,) = replay(scenario, seed, range(replication, replication + 1), engine)
    entries = log.entries()
    events = tuple(event for event, _ in entries)
    return Trace(scenario, seed, replication, chosen, length, events, _conditions=tuple(after for _, after in entries))
