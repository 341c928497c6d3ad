"""Where the boxes, junctions and wires of a reliability block diagram go.

Lengths are in hundredths of an inch, rightward and downward from the top left corner.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from pmsim.studies.run.diagram.structure import Box, Node, Parallel, Series

PAGE_WIDTH = 1000
BOX_WIDTH, BOX_HEIGHT = 104, 36
_GAP = 16
"""Between neighbours in a series, and between its rows."""
_PADDING = 6
"""Between the branches of a parallel group, and under the last."""
_TITLE_HEIGHT = 18
_CHARACTER_WIDTH = 6
_Shown = TypeVar("_Shown")


class Point(NamedTuple):
    """A place on the page."""

    x: float
    y: float


Wire = list[Point]
"""Horizontal and vertical strokes, in the direction from the system's input to its output."""


@dataclass(frozen=True)
class Placed(Generic[_Shown]):
    """A box, or the frame round a group, with the rectangle that it takes up."""

    node: _Shown
    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True)
class Junction:
    """A point where the branches of a parallel group part or meet."""

    point: Point
    label: str = ""
    """Such as "2/3", where the branches of a k-out-of-n group meet."""


class Layout:
    """A diagram or a part of one. Its wire enters on the left at the height `entry`, and leaves at `exit`."""

    def __init__(self, width: float, height: float = 0, boxes: Sequence[Placed[Box]] = ()) -> None:
        self.width, self.height = width, height
        self.entry = self.exit = height / 2
        self.boxes = list(boxes)
        self.frames: list[Placed[Series | Parallel]] = []
        self.junctions: list[Junction] = []
        self.wires: list[Wire] = []

    def place(self, part: Layout, left: float, top: float) -> tuple[Point, Point]:
        """Add a part with its corner here. Returns the points at which its wire enters and leaves."""

        def moved(point: Point) -> Point:
            return Point(left + point.x, top + point.y)

        self.boxes += [replace(box, left=left + box.left, top=top + box.top) for box in part.boxes]
        self.frames += [replace(frame, left=left + frame.left, top=top + frame.top) for frame in part.frames]
        self.junctions += [replace(junction, point=moved(junction.point)) for junction in part.junctions]
        self.wires += [list(map(moved, wire)) for wire in part.wires]
        return moved(Point(0, part.entry)), moved(Point(part.width, part.exit))


def lay_out(system: Node) -> Layout:
    """The whole diagram, wrapped to the width of the page. A series at the top needs no frame."""
    return _series(system.members if isinstance(system, Series) else (system,), PAGE_WIDTH, 0)


def _part(node: Node, room: float) -> Layout:
    """A box, or a group in its frame, wrapped to the width `room`."""
    if isinstance(node, Box):
        box = Placed(node, 0, 0, BOX_WIDTH, BOX_HEIGHT)
        return Layout(BOX_WIDTH, BOX_HEIGHT, boxes=[box])
    layout = _series(node.members, room, _TITLE_HEIGHT) if isinstance(node, Series) else _parallel(node, room)
    layout.frames.insert(0, Placed(node, 0, 0, layout.width, layout.height))
    return layout


def _series(members: tuple[Node, ...], room: float, top: float) -> Layout:
    """One wire through every member. Like a line of text, it goes on in a new row when it runs out of room."""
    rows = _in_rows([_part(member, room - 2 * _GAP) for member in members], room)
    layout = Layout(width=max(map(_row_width, rows)))
    wire: Wire = []
    for row in rows:
        levels = _entry_levels(row)
        entry = top + max(part.entry - level for part, level in zip(row, levels, strict=True))
        if wire:
            right, left, between_rows = layout.width - _GAP / 2, _GAP / 2, top - _GAP / 2
            wire += [
                Point(right, wire[-1].y),
                Point(right, between_rows),
                Point(left, between_rows),
                Point(left, entry),
            ]
        else:
            layout.entry, wire = entry, [Point(0, entry)]
        left = _GAP
        for part, level in zip(row, levels, strict=True):
            part_top = entry + level - part.entry
            way_in, way_out = layout.place(part, left, part_top)
            layout.wires.append([*wire, way_in])
            wire, left = [way_out], left + part.width + _GAP
            top = max(top, part_top + part.height + _GAP)
    layout.wires.append([*wire, Point(layout.width, wire[-1].y)])
    layout.exit, layout.height = wire[-1].y, top - _GAP + _PADDING
    return layout


def _row_width(row: list[Layout]) -> float:
    return _GAP + sum(part.width + _GAP for part in row)


def _in_rows(parts: list[Layout], room: float) -> list[list[Layout]]:
    rows = [parts[:1]]
    for part in parts[1:]:
        if _row_width([*rows[-1], part]) > room:
            rows.append([])
        rows[-1].append(part)
    return rows


def _entry_levels(row: list[Layout]) -> list[float]:
    """How far below the row's entry each part is entered, so that the wire runs straight from one to the next."""
    levels = [0.0]
    for part in row[:-1]:
        levels.append(levels[-1] + part.exit - part.entry)
    return levels


def _parallel(group: Parallel, room: float) -> Layout:
    """The branches one above the other, between two junctions."""
    # The branches say all that there is to say of a group that needs any one of them.
    label = "" if group.need == 1 and len(group.branches) == group.size else f"{group.need}/{group.size}"
    before, after = _GAP / 2 + 2, _GAP / 2 + 2 + len(label) * _CHARACTER_WIDTH / 2 + _PADDING * bool(label)
    parts = [_part(branch, room - 2 * before - 2 * after) for branch in group.branches]
    widest = max(part.width for part in parts)
    layout = Layout(width=2 * before + widest + 2 * after, height=_TITLE_HEIGHT)
    ends = []
    for part in parts:
        ends.append(layout.place(part, 2 * before + (widest - part.width) / 2, layout.height))
        layout.height += part.height + _PADDING
    (first_in, first_out), (last_in, last_out) = ends[0], ends[-1]
    layout.entry, layout.exit = (first_in.y + last_in.y) / 2, (first_out.y + last_out.y) / 2
    parting, meeting = Point(before, layout.entry), Point(layout.width - after, layout.exit)
    layout.junctions += [Junction(parting), Junction(meeting, label)]
    layout.wires += [[Point(0, parting.y), parting], [meeting, Point(layout.width, meeting.y)]]
    for way_in, way_out in ends:
        layout.wires.append([parting, Point(parting.x, way_in.y), way_in])
        layout.wires.append([way_out, Point(meeting.x, way_out.y), meeting])
    return layout
