"""An event log as a table, one unit's intensity over time, and a fleet's timeline."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pmsim.model.scenario import Scenario
from pmsim.model.wear import Wear
from pmsim.plan.plan import Plan
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, label
from pmsim.results.numbers import counted, number
from pmsim.rules.modes import draw_prior
from pmsim.studies.trace.result import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = {"failure": (RED, "x"), "major_failure": (INK, "X"), "maintenance": (GREEN, "v"), "replacement": (PURPLE, "s")}
_WAITS = {
    "delay": ("delay", GREEN),
    "spare_wait": ("waiting for a spare", PURPLE),
    "crew_wait": ("waiting for a crew", ORANGE),
}
_MOST_UNITS, _MOST_EVENTS = 40, 400


@document_of.register(Trace)
def document(trace: Trace) -> Document:
    events, scenario = trace.events, trace.scenario
    optional = ("end", "delay", "spare_wait", "crew_wait", "work", "penalty", "downtime_cost")
    used = {name for name in optional for e in events if getattr(e, name) != (e.time if name == "end" else 0)}
    names = [
        "time",
        *(["unit"] if scenario.fleet.units > 1 else []),
        "event",
        "name",
        "age_before",
        "age_after",
        "cost",
    ]
    names += [name for name in optional if name in used]
    rows = [[v if isinstance(v := getattr(event, name), str) else number(v) for name in names] for event in events]
    total = sum(event.cost + event.penalty + event.downtime_cost for event in events)
    failures = sum(event.event.endswith("failure") for event in events)
    return Document(
        f"{scenario.name}: replication {trace.replication}",
        [
            f"{counted(failures, 'failure')} and {counted(len(events) - failures, 'planned job')}, which cost"
            f" {number(total)}."
        ],
        [Table(in_time("Events", scenario), names, rows, (names.index("event"), names.index("name")))],
        [Chart(title, partial(draw, trace=trace)) for title, draw in drawings(scenario).items()],
        method=f"Seed {trace.seed}, {trace.engine} engine.",
        scenarios=[scenario],
    )


def drawings(scenario: Scenario) -> dict[str, Callable[..., None]]:
    """The charts of a replication, by title."""
    timeline = {"The fleet's outages in one replication": _draw_timeline} if scenario.fleet.units > 1 else {}
    return {"One unit's failure intensity and events": _draw_intensity, **timeline}


def _draw_intensity(axes: Axes, trace: Trace) -> None:
    scenario, plan = trace.scenario, Plan(trace.scenario)
    drawn = [draw_prior(plan, index, trace.seed, trace.replication) for index in range(len(scenario.modes))]
    baselines = [mode.intensity.drawn(values) for mode, values in zip(scenario.modes, drawn, strict=True)]
    own = [pair for pair in zip(trace.events, trace._conditions, strict=True) if pair[0].unit == 0]
    end = own[_MOST_EVENTS][0].time if len(own) > _MOST_EVENTS else trace.length
    times: list[float] = []
    rates: list[float] = []
    marks: dict[tuple[str, str], list[tuple[float, float]]] = {}
    start, condition = 0.0, [scenario.fleet.initial_ages[0], 1.0, 0.0] * len(baselines)
    for event, after in [*own[:_MOST_EVENTS], (None, condition)]:
        stop = event.time if event else end
        wears = [Wear(baseline, *condition[3 * n : 3 * n + 3]) for n, baseline in enumerate(baselines)]
        spans = np.linspace(0, max(stop - start, 0), 2 + int(400 * max(stop - start, 0) / (end or 1))).tolist()
        if stop > start:
            times += [start + span for span in spans]
            rates += [sum(wear.intensity(span) for wear in wears) for span in spans]
        if event:
            marks.setdefault((event.event, event.name), []).append((stop, rates[-1] if rates else 0.0))
            if event.end > stop:
                times += [stop, event.end]
                rates += [0.0, 0.0]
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
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)


def _draw_timeline(axes: Axes, trace: Trace) -> None:
    units = min(trace.scenario.fleet.units, _MOST_UNITS)
    bars: dict[tuple[str, str], list[tuple[int, float, float]]] = {}
    for event in (event for event in trace.events if event.unit < units):
        start = event.time
        work = ("repair", RED) if event.event.endswith("failure") else ("planned work", BLUE)
        for key, span in (*((style, getattr(event, name)) for name, style in _WAITS.items()), (work, event.work)):
            if span > 0 or key == work:
                bars.setdefault(key, []).append((event.unit, start, start + span))
            start += span
        if event.end > start * (1 + 1e-9):
            bars.setdefault(("life ended", GREY), []).append((event.unit, start, event.end))
    for (name, colour), spans in sorted(bars.items()):
        rows, starts, ends = np.array(spans).T
        # A sliver of width keeps an instant job visible.
        axes.hlines(
            rows,
            starts,
            np.maximum(ends, starts + trace.length / 900),
            colour,
            linewidth=min(120 / units, 12),
            label=name,
        )
    more = f" (the first {units})" if units < trace.scenario.fleet.units else ""
    axes.set(
        xlabel=label(in_time("Time", trace.scenario)),
        ylabel=f"Unit{more}",
        xlim=(0, trace.length),
        ylim=(units - 0.4, -0.6),
    )
    axes.set_yticks(range(0, units, 1 + units // 12))
    axes.grid(visible=False)
    if bars:
        for line in axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3).get_lines():
            line.set_linewidth(6)
