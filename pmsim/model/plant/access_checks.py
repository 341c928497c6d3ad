"""The input checks of call-outs, weather and deferred repairs that span a scenario's tables."""

import math
from collections.abc import Sequence

from pmsim.model.asset import AssetModel
from pmsim.model.plant.equipment import Equipment, Group, System
from pmsim.model.plant.logistics import Crew
from pmsim.model.spec import invalid

Fleets = Sequence[tuple[int, AssetModel]]
"""For each equipment, or for the one fleet, the number of units and their model."""


def most_waiting(crew: Crew, fleets: Fleets) -> int:
    """The most jobs that can wait for a crew at once: a unit has one of its own, and one for each deferred repair."""
    total = 0
    for count, asset in fleets:
        deferred = sum(mode.is_deferred and mode.repair.crew == crew.name for mode in asset.modes)
        total += count * (deferred + (sum(job.crew == crew.name for job in asset.jobs().values()) > deferred))
    return total


def check_crews(crews: Sequence[Crew], fleets: Fleets, *, is_cycle: bool) -> None:
    for crew in crews:
        for key in ("call_out", "weather"):
            if is_cycle and getattr(crew, key):
                raise invalid(
                    "carries over from one unit to the next, so a cycle cannot stand for the long run. Give run.horizon"
                    " a time, or 'long_run'.",
                    f"crew.{crew.name}.{key}",
                )
        most = most_waiting(crew, fleets) if crew.call_out else 0
        if crew.call_out and crew.call_out.at_latest is None and crew.call_out.after > most > 0:
            raise invalid(
                f"is {crew.call_out.after}, but at most {most} can wait at once, so the crew would never come. Lower"
                " it, or give at_latest.",
                f"crew.{crew.name}.call_out.after",
            )
    _check_one_start(crews)


def _check_one_start(crews: Sequence[Crew]) -> None:
    """All the crews must begin a replication at one place in their records."""
    records = [(crew.name, crew.weather) for crew in crews if crew.weather]
    for name, weather in records[1:]:
        other, first = records[0]
        if weather.start_every != first.start_every:
            raise invalid(
                f"differs from that of crew '{other}', but all the crews start at one place in the record. Give them"
                " the same, or none.",
                f"crew.{name}.weather.start_every",
            )
        if weather.start_every and not math.isclose(weather.length, first.length):
            raise invalid(
                f"lasts {weather.length:g}, and that of crew '{other}' {first.length:g}, so they have no one start. Cut"
                " them to the same dates.",
                f"crew.{name}.weather.file",
            )


def check_deferred_repairs(equipment: Sequence[Equipment], groups: Sequence[Group], system: System | None) -> None:
    starts_may_fail = {
        name
        for block in (*groups, system)
        if block and block.standby and block.standby.start_failure
        for name in block.members
    }
    for each in equipment:
        for path, mode in each.modes_by_path().items():
            key = f"equipment.{each.name}.{path}.capacity_left"
            if mode.is_deferred and mode is each.modes[0] and each.name in starts_may_fail:
                raise invalid(
                    "is in the first mode, which a failure to start counts as. List first a mode that stops the unit.",
                    key,
                )
            if system and system.demand and each.capacity is None and mode.capacity_left not in (None, 1):
                raise invalid(f"is {mode.capacity_left:g}, but of no capacity. Give the equipment a capacity.", key)
