"""The result that `trace` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pmsim.io.output import csv_text
from pmsim.model.scenario import Scenario, uses_logistics
from pmsim.report.result import Result
from pmsim.results.events import Details, Event


@dataclass(frozen=True, repr=False, eq=False)
class Trace(Result):
    """The result of `trace`: the jobs of one replication, in the order in which they were raised."""

    scenario: Scenario
    seed: int
    replication: int
    engine: str
    length: float
    events: tuple[Event, ...]
    _details: tuple[Details, ...] = field(kw_only=True)
    stops: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `start` and `end` of each stop of the system, and in a plant the `equipment` whose job brought it down."""
    standby: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `unit`, `start` and `end` of each time that a unit stood idle."""
    hidden: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `unit`, `start` and `end` of each time that a unit was down unnoticed."""
    deferred: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `unit`, `mode`, `start` and `end` of each time that a failure with `capacity_left` waited for its repair."""
    call_outs: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    """The `crew` of each call-out, and when it was `called`, `came` and `left`. No time is past the horizon."""

    def _more_columns(self) -> list[str]:
        access = [
            f"{key}_wait" for key in ("weather", "call_out") if any(getattr(crew, key) for crew in self.scenario.crew)
        ]
        return ["part_wait", "shift_wait", "labour_cost", *access] if uses_logistics(self.scenario) else []

    def rows(self) -> list[dict[str, Any]]:
        names = [each.name for each in self.scenario.equipment for _ in range(each.count)]
        rows, more = [], self._more_columns()
        for event, details in zip(self.events, self._details, strict=True):
            row = event._asdict() | {name: getattr(details, name) for name in more}
            row |= {f"variables.{name}": value for name, value in details.variables}
            rows.append(row | {"equipment": names[event.unit]} if names else row)
        return rows

    def to_csv(self) -> str:
        named = ["equipment"] if self.scenario.equipment else []
        return csv_text(self.rows(), (*Event._fields, *self._more_columns(), *named))

    def _data(self) -> dict[str, Any]:
        facts = {
            key: getattr(self, key) for key in ("seed", "replication", "engine", "length", "stops", "standby", "hidden")
        }
        facts |= {key: getattr(self, key) for key in ("deferred", "call_outs") if getattr(self, key)}
        return {"scenario": self.scenario.name, **facts, "events": self.rows()}
