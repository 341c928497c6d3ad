"""The look that all charts share, and the marks that several of them draw. Importing it does not load Matplotlib."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pmsim.errors import printable
from pmsim.results.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
)
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)
MARKERS = "osD^vP*"


def label(text: str, width: int = 60) -> str:
    """Wrap a user's text for a chart. A leading underscore is guarded, or Matplotlib would leave it out of a legend."""
    wrapped = textwrap.fill(printable(text), width, max_lines=3, placeholder="…")
    return " " + wrapped if wrapped.startswith("_") else wrapped


def shortened(text: str, width: int) -> str:
    """Cut a user's text to one line, by removing the middle, because names often differ only at the end."""
    text = printable(text)
    return text if len(text) <= width else f"{text[: width - 1 - width // 3]}…{text[-(width // 3) :]}"


def band(
    axes: Axes, x: Sequence[float], points: Sequence[Estimate], colour: str = BLUE, name: str = "", **line: Any
) -> None:
    """Draw a line through the estimates, over a band of their 95% intervals."""
    axes.fill_between(x, [p.low for p in points], [p.high for p in points], color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, [point.mean for point in points], color=colour, label=label(name) or None, **line)


def legend_above(axes: Axes, columns: int = 2) -> Legend:
    """Put the legend above the chart, where it hides no data."""
    return axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns)


def whiskers(points: Sequence[Estimate]) -> list[list[float]]:
    """Intervals as Matplotlib's error bars take them."""
    return [[max(p.mean - p.low, 0) for p in points], [max(p.high - p.mean, 0) for p in points]]


def row_labels(axes: Axes, names: Sequence[str]) -> None:
    """Name the rows 0, 1, ... of a chart, from the top down."""
    axes.set_yticks(range(len(names)), [label(name, 38) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(visible=False, axis="y")


def rows_height(count: int) -> float:
    return max(2.4, 1.3 + 0.36 * count)
