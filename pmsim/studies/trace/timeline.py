"""The timeline of one replication: the system's stops, and each unit's outages and time on standby."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pmsim.model.scenario import Scenario, sections_of, unit_count
from pmsim.phrases import unit_label
from pmsim.report.document import in_time
from pmsim.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, label, legend_above, shortened
from pmsim.studies.trace.result import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WAITS = {
    "delay": ("delay", GREEN),
    "spare_wait": ("waiting for a spare", PURPLE),
    "part_wait": ("waiting for a part", PURPLE),
    "call_out_wait": ("waiting for a call-out", "#8c564b"),
    "crew_wait": ("waiting for a crew", ORANGE),
    "shift_wait": ("off shift", "#f0e442"),
    "weather_wait": ("bad weather", "#56b4e9"),
}
_WORK = {
    "maintenance": ("planned work", BLUE),
    "replacement": ("planned work", BLUE),
    "inspection": ("inspection", GREY),
}
_HIDDEN = ("failed, unnoticed", "#f4b6a0")
_STANDBY, _STOP = ("on standby", "#d9d9d9"), ("system stopped", INK)
_DEFERRED = ("failed, running on", "#d8c8e8")
_LEAST_SHOWN = 1 / 450
"""The least width of a bar, as a share of the replication."""
_LAYERS = {_STANDBY[0]: 1, _DEFERRED[0]: 2, _HIDDEN[0]: 2}
_MOST_UNITS, _MOST_NAMED = 40, 24
_Bars = dict[tuple[str, str], list[tuple[float, float, float]]]
"""The row, start and end of each bar, grouped by the name and colour in the legend."""


def timeline_height(scenario: Scenario) -> float:
    return max(3.6, 1.9 + 0.19 * min(unit_count(scenario), _MOST_NAMED)) if scenario.equipment else 3.6


def _units_shown(trace: Trace) -> list[int]:
    """The units that get a row.

    A large fleet shows its first units. A large plant shows those that stopped the system, and then those that were
    down longest.
    """
    count = unit_count(trace.scenario)
    if not trace.scenario.equipment:
        return list(range(min(count, _MOST_UNITS)))
    down, stop_times = [0.0] * count, {stop["start"] for stop in trace.stops}
    for event in trace.events:
        down[event.unit] += event.end - event.time
    stoppers = {event.unit for event in trace.events if event.time in stop_times}
    return sorted(sorted(range(count), key=lambda unit: (unit not in stoppers, -down[unit]))[:_MOST_NAMED])


def _is_deferred(trace: Trace, record: dict[str, Any]) -> bool:
    """Whether a row is that of a failure which left its unit running."""
    section = sections_of(trace.scenario)[f"equipment.{record['equipment']}." if "equipment" in record else ""]
    return record["event"] == "failure" and any(
        mode.is_deferred and mode.name == record["name"] for mode in section.modes
    )


def _bars(trace: Trace, rows: dict[int, int]) -> _Bars:
    bars: _Bars = {}
    for key, spans in ((_STANDBY, trace.standby), (_HIDDEN, trace.hidden), (_DEFERRED, trace.deferred)):
        for each in (each for each in spans if each["unit"] in rows):
            bars.setdefault(key, []).append((rows[each["unit"]], each["start"], each["end"]))
    for event, record in zip(trace.events, trace.rows(), strict=True):
        if event.unit not in rows or event.event.startswith("hidden") or _is_deferred(trace, record):
            continue
        start, row = event.time, rows[event.unit]
        work = _WORK.get(event.event, ("repair", RED))
        # The time off shift and that in bad weather are each drawn in one piece, before the work.
        parts = [*((style, record.get(name, 0.0)) for name, style in _WAITS.items()), (work, event.work)]
        # Parts that are too short to draw to scale would hide each other, so of those only the longest is shown.
        longest = max(reversed(parts), key=lambda part: part[1])
        for key, span in parts:
            if (key, span) == longest or span > trace.length * _LEAST_SHOWN / 2:
                bars.setdefault(key, []).append((row, start, start + span))
            start += span
        if event.end > start * (1 + 1e-9):
            bars.setdefault(("life ended", GREY), []).append((row, start, event.end))
    for stop in trace.stops:
        bars.setdefault(_STOP, []).append((-1, stop["start"], stop["end"]))
    return bars


def draw_timeline(axes: Axes, trace: Trace) -> None:
    scenario, units = trace.scenario, _units_shown(trace)
    has_system = bool(scenario.system or scenario.fleet.required_up)
    bars = _bars(trace, {unit: row for row, unit in enumerate(units)})
    for (name, colour), spans in sorted(bars.items()):
        rows, starts, ends = np.array(spans).T
        # An instant job is drawn over a pixel wide, because Matplotlib can round a thinner bar down to nothing.
        ends = np.maximum(ends, starts + trace.length * _LEAST_SHOWN)
        width = 9 if scenario.equipment else min(120 / len(units), 12)
        axes.hlines(rows, starts, ends, colour, linewidth=width, label=name, zorder=_LAYERS.get(name, 3))
    _label_rows(axes, scenario, units, has_system=has_system)
    axes.set(
        xlabel=label(in_time("Time", scenario)), xlim=(0, trace.length), ylim=(len(units) - 0.4, -0.6 - has_system)
    )
    axes.grid(visible=False)
    if bars:
        for line in legend_above(axes, 3).get_lines():
            line.set_linewidth(6)


def _label_rows(axes: Axes, scenario: Scenario, units: list[int], *, has_system: bool) -> None:
    is_part = len(units) < unit_count(scenario)
    if scenario.equipment:
        names = [
            unit_label(shortened(each.name, 20), place, each.count)
            for each in scenario.equipment
            for place in range(each.count)
        ]
        ticks = {row: names[unit] for row, unit in enumerate(units)}
        axes.set_ylabel(f"{len(units)} units, chosen by stops and downtime" if is_part else "")
    else:
        step = 1 + len(units) // 12
        ticks = {row: str(row) for row in range(step if has_system and step > 1 else 0, len(units), step)}
        axes.set_ylabel(f"Unit (the first {len(units)})" if is_part else "Unit")
    ticks |= {-1: "system"} if has_system else {}
    axes.set_yticks(list(ticks), list(ticks.values()))
