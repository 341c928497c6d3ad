"""A plant's block diagram, with each equipment shaded by its share of the system's downtime.

Lengths are in inches, downward from the top left. What would not fit is folded into boxes that hold several.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pmsim.model.plant.block_diagram import Block, diagram_of
from pmsim.model.scenario import Scenario
from pmsim.report.document import Chart
from pmsim.report.style import GREY, INK, shortened
from pmsim.results.numbers import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAGE, _BOX_WIDTH, _BOX_HEIGHT, _GAP, _TITLE = 10.0, 1.04, 0.36, 0.12, 0.17
_MOST_BOXES, _MOST_STACKED, _DEEPEST = 120, 6, 6
_Line = list[tuple[float, float]]


@dataclass(frozen=True)
class _Piece:
    """A box, or a frame round other pieces. Its wire comes in on the left at `entry`, and leaves at `exit`."""

    title: str
    caption: str = ""
    share: float = 0.0
    width: float = _BOX_WIDTH
    height: float = _BOX_HEIGHT
    entry: float = _BOX_HEIGHT / 2
    exit: float = _BOX_HEIGHT / 2
    parts: list[tuple[float, float, _Piece]] = field(default_factory=list)
    wires: list[_Line] = field(default_factory=list)


class _Layout:
    def __init__(self, scenario: Scenario, shares: Mapping[str, float]) -> None:
        self._equipment, self._diagram = scenario.equipment, diagram_of(scenario)
        self._shares = [shares[each.name] for each in scenario.equipment]
        self._under: list[set[int]] = []
        for block in self._diagram.blocks:
            self._under.append(set(block.equipment).union(*(self._under[inner] for inner in block.blocks)))
        self._drawn: set[int] = set()
        self.whole = self._block(len(self._diagram.blocks) - 1, _PAGE, _MOST_BOXES, 0)

    def _box(self, title: str, detail: str, kinds: set[int]) -> _Piece:
        share = sum(self._shares[kind] for kind in kinds)
        return _Piece(title, " · ".join(filter(None, [detail, percent(share) if share else ""])), share)

    def _kind(self, kind: int, block: Block) -> _Piece:
        each = self._equipment[kind]
        detail = "" if each.count == 1 else f"all {each.count}" if block.is_series else f"×{each.count}"
        return self._box(each.name, detail, {kind})

    def _block(self, number: int, room: float, boxes: int, depth: int) -> _Piece:
        block, under = self._diagram.blocks[number], self._under[number]
        if len(block.equipment) == 1 and not block.blocks:
            rule = f"{block.need} of {block.size}" + (" standby" if block.standby else "")
            return self._box(self._equipment[block.equipment[0]].name, rule if block.size > 1 else "", under)
        if number in self._drawn or depth > _DEEPEST or boxes < 2 or room < _BOX_WIDTH + 4 * _GAP:
            return self._box(block.name, "as above" if number in self._drawn else f"{len(under)} kinds", under)
        self._drawn.add(number)
        pieces = self._members(block, room - 4 * _GAP, boxes, depth)
        if block.is_series:
            return _in_series(block.name, pieces, room)
        title = f"{shortened(block.name, 12)}: {block.need} of {block.size}" + (", standby" if block.standby else "")
        return _in_parallel(title, pieces, room)

    def _members(self, block: Block, room: float, boxes: int, depth: int) -> list[_Piece]:
        """In the order given. If there are too many, the least critical share one box."""
        under = [{number} if is_kind else self._under[number] for is_kind, number in block.order]
        kept = sorted(range(len(under)), key=lambda place: -sum(self._shares[kind] for kind in under[place]))
        kept, folded = (sorted(kept), []) if len(kept) <= boxes else (sorted(kept[: boxes - 1]), kept[boxes - 1 :])
        total, pieces = sum(len(under[place]) for place in kept), []
        for place in kept:
            is_kind, number = block.order[place]
            allowed = boxes * len(under[place]) // total
            pieces.append(self._kind(number, block) if is_kind else self._block(number, room, allowed, depth + 1))
        if folded:
            pieces.append(self._box(f"{len(folded)} others", "", set().union(*(under[place] for place in folded))))
        return pieces


def _in_rows(pieces: list[_Piece], room: float) -> list[list[_Piece]]:
    rows: list[list[_Piece]] = [[]]
    for piece in pieces:
        if rows[-1] and sum(each.width + _GAP for each in rows[-1]) + piece.width + 2 * _GAP > room:
            rows.append([])
        rows[-1].append(piece)
    return rows


def _in_series(title: str, pieces: list[_Piece], room: float) -> _Piece:
    """One wire through them all, which goes on in a new row as a line of text does."""
    rows = _in_rows(pieces, room)
    width = max(sum(piece.width + _GAP for piece in row) for row in rows) + _GAP
    top = entry = _TITLE + _GAP / 2
    parts, wires = [], []
    wire: _Line = []
    for row in rows:
        level, left = top + max(piece.entry for piece in row), _GAP
        if wire:
            wire += [(width - _GAP / 2, wire[-1][1]), (width - _GAP / 2, top - _GAP / 2), (_GAP / 2, top - _GAP / 2)]
            wire.append((_GAP / 2, level))
        else:
            entry, wire = level, [(0, level)]
        for piece in row:
            parts.append((left, level - piece.entry, piece))
            wires.append([*wire, (left - _GAP / 2, wire[-1][1]), (left - _GAP / 2, level), (left, level)])
            wire, left = [(left + piece.width, level - piece.entry + piece.exit)], left + piece.width + _GAP
        top = level + max(piece.height - piece.entry for piece in row) + _GAP
    wires.append([*wire, (width, wire[-1][1])])
    return _Piece(title, width=width, height=top - _GAP / 2, entry=entry, exit=wire[-1][1], parts=parts, wires=wires)


def _in_parallel(title: str, pieces: list[_Piece], room: float) -> _Piece:
    """Between two rails. A great many stand side by side in the frame, without wires."""
    stacked = len(pieces) <= _MOST_STACKED
    rows = [[piece] for piece in pieces] if stacked else _in_rows(pieces, room - 2 * _GAP)
    width = max(sum(piece.width + _GAP for piece in row) for row in rows) + 3 * _GAP
    parts, height = [], _TITLE + _GAP / 2
    for row in rows:
        left = 2 * _GAP
        for piece in row:
            parts.append((left, height, piece))
            left += piece.width + _GAP
        height += max(piece.height for piece in row) + _GAP / 2
    middle = (height + _TITLE) / 2
    wires = [[(0, middle), (_GAP, middle)], [(width - _GAP, middle), (width, middle)]]
    for left, top, piece in parts if stacked else ():
        wires.append([(_GAP, middle), (_GAP, top + piece.entry), (left, top + piece.entry)])
        right, level = width - _GAP, top + piece.exit
        wires.append([(left + piece.width, level), (right, level), (right, middle)])
    return _Piece(title, width=width, height=height, entry=middle, exit=middle, parts=parts, wires=wires)


def _draw(axes: Axes, piece: _Piece, left: float, top: float, darkest: float) -> None:
    from matplotlib import colormaps
    from matplotlib.patches import Rectangle

    for wire in piece.wires:
        axes.plot([left + x for x, _ in wire], [top + y for _, y in wire], color=INK, linewidth=0.7, clip_on=False)
    corner, middle = (left, top), left + piece.width / 2
    if piece.parts:
        axes.add_patch(Rectangle(corner, piece.width, piece.height, fill=False, ec=GREY, lw=0.5, ls=":", clip_on=False))
        axes.text(
            left + 0.05, top + 0.11, shortened(piece.title, int(18 * piece.width)), size=7, color="#555555", va="center"
        )
        for x, y, part in piece.parts:
            _draw(axes, part, left + x, top + y, darkest)
        return
    shade = 0.85 * min(piece.share / darkest, 1.0)
    ink, fill = "white" if shade > 0.6 else INK, colormaps["OrRd"](shade) if shade else "white"
    axes.add_patch(Rectangle(corner, piece.width, piece.height, fc=fill, ec=INK, lw=0.7, clip_on=False))
    level = top + (0.12 if piece.caption else 0.19)
    axes.text(middle, level, shortened(piece.title, 15), size=8, color=ink, ha="center", va="center")
    axes.text(
        middle,
        top + 0.27,
        piece.caption,
        size=6.5 if len(piece.caption) < 19 else 5.8,
        color=ink,
        ha="center",
        va="center",
    )


def block_diagram(scenario: Scenario, shares: Mapping[str, float]) -> Chart:
    whole = _Layout(scenario, shares).whole

    def draw(axes: Axes) -> None:
        _draw(axes, whole, 0.0, 0.0, max(shares.values()) or 1.0)
        axes.set(xlim=(0, _PAGE), ylim=(max(whole.height, 0.8), 0))
        axes.set_axis_off()

    title = "The system, shaded by the share of its downtime that each causes"
    return Chart(title, draw, max(whole.height, 0.8) + 0.45, is_wide=True)
