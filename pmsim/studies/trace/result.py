"""What `trace` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.io.output import csv_text
from pmsim.model.scenario import Scenario
from pmsim.report.result import Result
from pmsim.results.events import Event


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
    stops: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `start` and `end` of each stop of the system, and in a plant the `equipment` that began it."""
    standby: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `unit`, `start` and `end` of each time that a unit stood idle."""

    def rows(self) -> list[dict[str, Any]]:
        names = [each.name for each in self.scenario.equipment for _ in range(each.count)]
        return [event._asdict() | ({"equipment": names[event.unit]} if names else {}) for event in self.events]

    def to_csv(self) -> str:
        return csv_text(self.rows(), (*Event._fields, "equipment") if self.scenario.equipment else Event._fields)

    def _data(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("seed", "replication", "engine", "length", "stops", "standby")}
        return {"scenario": self.scenario.name, **facts, "events": self.rows()}
