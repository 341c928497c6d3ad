"""The layout of a result as sentences, tables and charts. The terminal, notebooks, plots and pages all draw it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pmsim.model.scenario import Scenario
from pmsim.phrases import counted, listed, setting
from pmsim.results.metrics import METRICS
from pmsim.results.numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass
class Table:
    """A table of text cells in a report."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    """The columns that are aligned left. The others hold numbers, and are aligned right."""
    note: str = ""

    @classmethod
    def of_columns(
        cls,
        title: str,
        columns: Sequence[tuple[str, Sequence[str]]],
        text_columns: Sequence[int] = (0,),
        note: str = "",
    ) -> Table:
        """A table from each column's title and cells."""
        rows = list(zip(*(cells for _, cells in columns), strict=True))
        return cls(title, [name for name, _ in columns], rows, text_columns, note)


@dataclass
class Chart:
    """A chart in a report: its title, and a function that draws it on Matplotlib axes."""

    title: str
    draw: Callable[[Axes], None]
    height: float = 3.6
    is_wide: bool = False
    """Whether the chart takes the whole width. Otherwise two stand side by side."""


@dataclass
class AdviceText:
    """The advice that opens a page and a conclusion, written for a reader who will go no further."""

    action: str
    saving: str
    sureness: str
    plan: Table | None = None


@dataclass
class Document:
    """Everything that is shown of one result."""

    title: str
    conclusion: list[str]
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    notes: Sequence[str] = ()
    method: str = ""
    """A line that gives the replications, the seed and the engine."""
    scenarios: Sequence[Scenario] = ()
    advice: AdviceText | None = None
    findings: list[str] = field(init=False)
    """The conclusion without the advice. `conclusion` itself has the advice first."""

    def __post_init__(self) -> None:
        self.findings = self.conclusion
        if self.advice:
            self.conclusion = [self.advice.action, self.advice.saving, *self.findings]
        self.notes = [note for note in self.notes if note not in self.conclusion]


def in_time(text: str, scenario: Scenario) -> str:
    """An axis or column title with the scenario's unit of time."""
    return f"{text} ({scenario.time_unit})" if scenario.time_unit else text


def over(scenario: Scenario) -> str:
    """Words for the span that totals refer to, such as "over 20,000 h"."""
    horizon = scenario.run.horizon
    if horizon == "long_run":
        return f"per {scenario.time_unit or 'unit of time'}"
    return "per cycle" if isinstance(horizon, str) else f"over {number(horizon)} {scenario.time_unit}".strip()


def metric_label(name: str, scenario: Scenario) -> str:
    """A metric's name with its unit."""
    if name.endswith("_rate"):
        return f"{name} (per {scenario.time_unit})" if scenario.time_unit else name
    is_time = name in METRICS and METRICS[name].dimension == "time" and METRICS[name].per != "unit_time"
    return in_time(name, scenario) if is_time else name


def short_path(path: str) -> str:
    """A path for a label, without the keys that tell a reader nothing."""
    return re.sub(r"^(?:equipment\.(.*?\.))?(?:maintenance|inspection)\.|^equipment\.", r"\1", path).replace(
        ".when.", "."
    )


def path_label(path: str, scenario: Scenario) -> str:
    """A path, with the unit of time if its value is a time."""
    timed = re.search(
        r"\.(interval|first|age|opportunity_age|scale|horizon|initial_age|amount|(duration|delay|lead_time|late)(\.mean)?)$",
        path,
    )
    return in_time(short_path(path), scenario) if timed else short_path(path)


def settings_text(values: Mapping[str, object]) -> str:
    return ", ".join(f"{short_path(path)} = {setting(value)}" for path, value in values.items())


def method_line(replications: int, seed: int, engine: str, each: str = "") -> str:
    return f"{counted(replications, 'replication')}{each}, seed {seed}, {engine} engine."


def conditioning_line(paths: Sequence[str]) -> str:
    """A sentence to add to the method, if some events were counted at their expectation."""
    return f" Counted at their expected number: {listed(paths)}." if paths else ""
