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

    def rows(self) -> list[dict[str, Any]]:
        return [event._asdict() for event in self.events]

    def to_csv(self) -> str:
        return csv_text(self.rows(), Event._fields)

    def _data(self) -> dict[str, Any]:
        facts = {key: getattr(self, key) for key in ("seed", "replication", "engine", "length")}
        return {"scenario": self.scenario.name, **facts, "events": self.rows()}
