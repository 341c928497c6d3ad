"""An event log as a table, one unit's intensity over time, and a fleet's timeline."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.model.failure.wear import Wear
from pmsim.model.formulas.places import varying_in
from pmsim.model.remarks import remarks_on
from pmsim.model.scenario import Scenario, unit_count
from pmsim.phrases import counted, listed
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREEN, GREY, INK, PURPLE, RED, label, legend_above
from pmsim.results.numbers import number
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.unit.failure_modes import draw_prior
from pmsim.studies.trace.result import Trace
from pmsim.studies.trace.timeline import draw_timeline, timeline_height

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = {
    "failure": (RED, "x"),
    "major_failure": (INK, "X"),
    "maintenance": (GREEN, "v"),
    "replacement": (PURPLE, "s"),
    "inspection": (GREY, "|"),
}
_MOST_EVENTS = 400


@document_of.register(Trace)
def document(trace: Trace) -> Document:
    events, scenario = trace.events, trace.scenario
    records = trace.rows()
    waits = ("delay", "spare_wait", "part_wait", "call_out_wait", "crew_wait", "shift_wait", "weather_wait")
    optional = ("end", *waits, "work", "penalty", "downtime_cost", "labour_cost")
    used = {name for name in optional for row in records if row.get(name, 0) != (row["time"] if name == "end" else 0)}
    names = [
        "time",
        *(["equipment"] if scenario.equipment else []),
        *(["unit"] if unit_count(scenario) > 1 else []),
        "event",
        "name",
        "age_before",
        "age_after",
        "cost",
    ]
    names += [name for name in optional if name in used]
    names += dict.fromkeys(name for row in records for name in row if name.startswith("variables."))
    cells = ([row.get(name, "") for name in names] for row in records)
    rows = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in cells]
    total = sum(row["cost"] + row["penalty"] + row["downtime_cost"] + row.get("labour_cost", 0.0) for row in records)
    failures = sum(event.event.endswith("failure") for event in events)
    planned = sum(event.event in ("inspection", "maintenance", "replacement") for event in events)
    jobs = f"{counted(failures, 'failure')} and {counted(planned, 'planned job')}"
    sentences = [f"{jobs}, which cost {number(total)}."]
    others = {
        "the crews' standing costs": any(crew.standing_rate for crew in scenario.crew),
        "the call-outs": bool(trace.call_outs),
        "the shortfall": bool(scenario.costs.shortfall_rate),
    }
    if left_out := [name for name, applies in others.items() if applies]:
        sentences.append(f"That leaves out {listed(left_out)}.")
    words = [place for place, name in enumerate(names) if name in ("equipment", "event", "name")]
    tables = [Table(in_time("Events", scenario), [name.removeprefix("variables.") for name in names], rows, words)]
    if scenario.system or scenario.fleet.required_up:
        down = sum(stop["end"] - stop["start"] for stop in trace.stops)
        unpriced = " What that cost is not in the sum." if scenario.costs.prices_system else ""
        lasting = f"{number(down)} {scenario.time_unit}".strip()
        state = "stopped" if trace.hidden else "down"
        sentences.append(
            f"The system had {counted(len(trace.stops), 'stop')}, and was {state} for {lasting}.{unpriced}"
        )
    if trace.stops:
        stops = [
            [value if isinstance(value, str) else number(value) for value in stop.values()] for stop in trace.stops
        ]
        tables.append(Table(in_time("The system's stops", scenario), list(trace.stops[0]), stops, (2,)))
    if trace.call_outs:
        calls = [[each["crew"], *(number(each[key]) for key in ("called", "came", "left"))] for each in trace.call_outs]
        tables.append(Table(in_time("The call-outs", scenario), list(trace.call_outs[0]), calls, (0,)))
    return Document(
        f"{scenario.name}: replication {trace.replication}",
        sentences,
        tables,
        drawings(scenario, lambda draw: partial(draw, trace=trace)),
        remarks_on(scenario),
        method=f"Seed {trace.seed}, {trace.engine} engine.",
        scenarios=[scenario],
    )


def drawings(scenario: Scenario, bound: Callable[[Callable[..., None]], Callable[[Axes], None]]) -> list[Chart]:
    """The charts of one replication. `bound` turns a function of the axes and the trace into one of the axes alone."""
    found: list[tuple[str, Callable[..., None], float]] = []
    # The intensity of a mode that has a condition is not that of its failures, and a trace keeps no variables.
    has_no_curve = any(mode.has_condition or varying_in(mode.intensity) for mode in scenario.modes)
    if not (scenario.equipment or has_no_curve):
        found.append(("One unit's failure intensity and events", _draw_intensity, 3.6))
    if scenario.equipment or has_no_curve or scenario.fleet.units > 1:
        whose = "fleet" if scenario.fleet.units > 1 else "unit"
        title = f"The {'plant' if scenario.equipment else whose}'s outages in one replication"
        found.append((title, draw_timeline, timeline_height(scenario)))
    return [Chart(title, bound(draw), height) for title, draw, height in found]


def _draw_intensity(axes: Axes, trace: Trace) -> None:
    scenario, plan = trace.scenario, Plan(trace.scenario).equipment[0]
    drawn = [draw_prior(plan, index, trace.seed, trace.replication) for index in range(len(scenario.modes))]
    baselines = [mode.intensity.drawn(values) for mode, values in zip(scenario.modes, drawn, strict=True)]
    own = [pair for pair in zip(trace.events, (each.wear for each in trace._details), strict=True) if pair[0].unit == 0]
    end = own[_MOST_EVENTS][0].time if len(own) > _MOST_EVENTS else trace.length
    times: list[float] = []
    rates: list[float] = []
    last_rate = 0.0
    marks: dict[tuple[str, str], list[tuple[float, float]]] = {}
    start, condition = 0.0, [scenario.fleet.initial_ages[0], 1.0, 0.0] * len(baselines)
    for event, after in [*own[:_MOST_EVENTS], (None, condition)]:
        stop = event.time if event else end
        wears = list(map(Wear, baselines, condition[::3], condition[1::3], condition[2::3]))
        spans = np.linspace(0, max(stop - start, 0), 2 + int(400 * max(stop - start, 0) / (end or 1))).tolist()
        if stop > start:
            times += [start + span for span in spans]
            rates += [sum(wear.intensity(span) for wear in wears) for span in spans]
            last_rate = rates[-1]
        if event:
            marks.setdefault((event.event, event.name), []).append((stop, last_rate))
            if event.end > stop:
                # An outage is a gap. Strokes down to zero and back would hide the curve.
                times.append(stop)
                rates.append(np.nan)
            start, condition = event.end, after
    axes.plot(times, rates, color=BLUE, linewidth=1.2)
    for index, ((kind, name), points) in enumerate(sorted(marks.items())):
        colour, marker = _MARKS[kind]
        if any(other == kind for other, _ in sorted(marks)[:index]):
            marker = "o^D+<>"[index % 6]
        text = name if kind != "major_failure" else "major failure" if name == "failure" else f"{name} (major)"
        axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=5, label=label(text, 24), clip_on=False)
    axes.set(
        xlabel=label(in_time("Time", scenario)), ylabel=label(f"Failures per {scenario.time_unit or 'unit of time'}")
    )
    axes.set_ylim(bottom=0)
    if marks:
        legend_above(axes, 4)
