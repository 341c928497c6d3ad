"""A plant's reliability block diagram as a chart, shaded by each equipment's share of the system's downtime."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from pmsim.model.scenario import Scenario
from pmsim.report.document import Chart
from pmsim.report.style import BLUE, INK, shortened
from pmsim.results.numbers import percent
from pmsim.studies.run.diagram.layout import PAGE_WIDTH, Junction, Layout, Placed, lay_out
from pmsim.studies.run.diagram.structure import Box, Parallel, Series, structure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "The block diagram, shaded by share of the system's downtime"
_MOST_ZOOM = 1.35
"""A diagram that is narrower than the page is enlarged by up to this factor."""
_KEY_LINE_HEIGHT = 16
_FAINT = "#555555"


def block_diagram(scenario: Scenario, shares: Mapping[str, float], note: str = "") -> Chart:
    """`shares` has the share of the system's downtime that each equipment causes. `note` goes under the diagram."""
    drawing = _Drawing(lay_out(structure_of(scenario, shares)), darkest=max(shares.values()) or 1.0, note=note)
    return Chart(_TITLE, drawing.draw, drawing.height * drawing.zoom / 100 + 0.45, is_wide=True)


class _Drawing:
    """Draws a layout, with a key to its marks underneath. A box with the share `darkest` gets the darkest shade."""

    def __init__(self, layout: Layout, darkest: float, note: str) -> None:
        self._layout, self._darkest = layout, darkest
        places = Counter((box.node.title, box.node.equipment) for box in layout.boxes)
        self._repeated = {identity for identity, count in places.items() if count > 1}
        self._key = [*self._key_lines(), note] if note else self._key_lines()
        self.zoom = min(PAGE_WIDTH / layout.width, _MOST_ZOOM)
        self.height = max(layout.height + _KEY_LINE_HEIGHT * len(self._key) / self.zoom + 6, 60)

    def _key_lines(self) -> list[str]:
        lines = []
        if any(junction.label for junction in self._layout.junctions):
            lines.append("k/n: the group is up while k of its n members are.")
        if any(box.node.unit_number and box.node.share for box in self._layout.boxes):
            lines.append("in all: the share of all the units of that equipment together.")
        if self._repeated:
            lines.append("* The same block stands in several places.")
        return lines

    def draw(self, axes: Axes) -> None:
        from matplotlib.collections import LineCollection

        layout = self._layout
        for frame in layout.frames:
            self._draw_frame(axes, frame)
        axes.add_collection(LineCollection(layout.wires, colors=INK, linewidths=0.9, clip_on=False))
        for box in layout.boxes:
            self._draw_box(axes, box)
        for junction in layout.junctions:
            self._draw_junction(axes, junction)
        axes.plot([0, layout.width], [layout.entry, layout.exit], "o", ms=5, mfc="white", mec=INK, clip_on=False)
        axes.text(0, layout.height + 6, "\n".join(self._key), size=8.5, color=_FAINT, va="top")
        axes.set(xlim=(0, PAGE_WIDTH / self.zoom), ylim=(self.height, 0))
        axes.set_axis_off()

    def _draw_frame(self, axes: Axes, frame: Placed[Series | Parallel]) -> None:
        from matplotlib.patches import Rectangle

        corner, group = (frame.left, frame.top), frame.node
        axes.add_patch(Rectangle(corner, frame.width, frame.height, fc=BLUE, alpha=0.07, lw=0, clip_on=False))
        standby = ""
        if isinstance(group, Parallel) and group.standby:
            standby = {0.0: ", cold standby", 1.0: ", hot standby"}.get(group.standby.ageing, ", warm standby")
        title = shortened(group.name, int(frame.width / 5.6) - len(standby)) + standby
        axes.text(frame.left + 5, frame.top + 10, title, size=7 * self.zoom, color=_FAINT, va="center")

    def _draw_box(self, axes: Axes, placed: Placed[Box]) -> None:
        from matplotlib import colormaps
        from matplotlib.patches import Rectangle

        box = placed.node
        shade = 0.85 * min(box.share / self._darkest, 1.0)
        ink, fill = "white" if shade > 0.6 else INK, colormaps["OrRd"](shade) if shade else "white"
        corner, dashes = (placed.left, placed.top), "--" if box.starts_on_standby else "-"
        axes.add_patch(
            Rectangle(corner, placed.width, placed.height, fc=fill, ec=INK, lw=0.9, ls=dashes, clip_on=False)
        )
        is_repeated = (box.title, box.equipment) in self._repeated
        title, caption = shortened(box.title, 15 - is_repeated) + "*" * is_repeated, _caption(box)
        lines = [(title, 12, 8), (caption, 27, 6.5 if len(caption) < 19 else 5.5)] if caption else [(title, 19, 8)]
        for text, down, size in lines:
            x, y = placed.left + placed.width / 2, placed.top + down
            axes.text(x, y, text, size=size * self.zoom, color=ink, ha="center", va="center")

    def _draw_junction(self, axes: Axes, junction: Junction) -> None:
        x, y = junction.point
        if junction.label:
            bubble = {"boxstyle": "round,pad=0.3,rounding_size=0.7", "fc": "white", "ec": INK, "lw": 0.9}
            axes.text(x, y, junction.label, size=7 * self.zoom, ha="center", va="center", bbox=bubble)
        else:
            axes.plot(x, y, "o", color=INK, markersize=3 * self.zoom, clip_on=False)


def _caption(box: Box) -> str:
    """How many units the box holds, whether it stands by, and its share of the downtime."""
    share = "" if not box.share else "<0.1%" if box.share < 0.001 else percent(box.share)
    if box.unit_number > 1:
        # The share is that of all the equipment's units, so only the first of them shows it.
        share = ""
    elif box.unit_number and share:
        share += " in all"
    return " · ".join(filter(None, [box.detail, "standby" if box.starts_on_standby else "", share]))
