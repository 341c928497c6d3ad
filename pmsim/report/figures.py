"""Charts as pictures. Nothing here touches pyplot, a display or the user's Matplotlib settings."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pmsim.errors import InputError, Note
from pmsim.io.output import PathLike, picture_format, write_file
from pmsim.report.document import Chart, Document
from pmsim.report.matplotlib_setup import load_matplotlib, quiet
from pmsim.report.style import INK, label

load_matplotlib()

import matplotlib  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.ticker import ScalarFormatter  # noqa: E402

from pmsim.report.fonts import fallbacks_for, foreign_characters, use_fallbacks  # noqa: E402

_WIDTH, _WIDE = 6.8, 10.2
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "text.color": INK,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "pmsim",
}


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings(), quiet():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _rows(charts: Sequence[Chart]) -> list[list[Chart]]:
    rows: list[list[Chart]] = []
    for chart in charts:
        if rows and len(rows[-1]) == 1 and not (chart.is_wide or rows[-1][0].is_wide):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def figure_of(charts: Sequence[Chart], title: str = "") -> Figure:
    """One figure that holds the charts, two to a row."""
    rows, across = _rows(charts), min(len(charts), 2)
    heights = [max(chart.height for chart in row) for row in rows]
    width = _WIDE if across == 1 and charts[0].is_wide else _WIDTH * across
    places = [(down, along, chart) for down, row in enumerate(rows) for along, chart in enumerate(row)]
    with _styled():
        figure = Figure(figsize=(width, sum(heights) + 0.3 * bool(title)), layout="constrained")
        grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
        for down, along, chart in places:
            # Subfigures keep one chart's long labels from squeezing its neighbours.
            panel = figure.add_subfigure(grid[down, :] if chart.is_wide else grid[down, along])
            panel.suptitle(label(chart.title, 70), x=0.015, ha="left", fontsize=11, fontweight="bold")
            axes = panel.add_subplot()
            chart.draw(axes)
            for axis in (axes.xaxis, axes.yaxis):
                numeric = type(axis.get_major_formatter()) is ScalarFormatter
                if numeric and 1e4 <= max(map(abs, axis.get_view_interval())) < 1e12:
                    axis.set_major_formatter("{x:,.12g}")
                elif axis.get_scale() == "log":
                    # The default labels are mathematical text, which is switched off so that users' $ stay as typed.
                    axis.set_major_formatter(lambda value, _: f"{value:,.12g}")
                    low, high = axis.get_view_interval()
                    axis.set_minor_formatter(_minor_label if high < 12 * low else "")
        if title:
            figure.suptitle(label(title, 60 * across), fontsize=13, fontweight="bold")
        use_fallbacks(figure)
    return figure


def _minor_label(value: float, _: float) -> str:
    return f"{value:,.6g}" if f"{value:e}"[0] in "235" else ""


def picture(figure: Figure, kind: str) -> bytes:
    """A figure as the bytes of a PNG, SVG or PDF file, which are the same every time."""
    buffer = io.BytesIO()
    undated: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _styled():
        if foreign_characters(figure):
            # An SVG file can leave the choice of font to its reader.
            matplotlib.rcParams["svg.fonttype"] = "none"
        figure.savefig(buffer, format=kind, dpi=110, metadata=undated)
    return buffer.getvalue()


def plot(document: Document, path: PathLike | None = None) -> Figure:
    if not document.charts:
        raise InputError(f"{path or 'plot'}: this result has nothing to plot. Leave the plot out.")
    figure = figure_of(document.charts, document.title)
    if path is not None:
        write_file(path, picture(figure, picture_format(Path(path))))
    _, missing = fallbacks_for(foreign_characters(figure))
    if missing and (path is None or picture_format(Path(path)) != "svg"):
        note = f"{path or 'plot'}: no installed font has {''.join(sorted(missing))[:30]}, so the picture shows boxes."
        warnings.warn(Note(f"{note} Use .svg or a report, or install a font such as Noto Sans."), stacklevel=3)
    return figure
