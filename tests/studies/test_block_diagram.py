"""What the picture of a plant's block diagram shows."""

import math
from collections import Counter
from itertools import combinations, pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmsim
from pmsim.report.figures import figure_of
from pmsim.studies.run.diagram.drawing import block_diagram
from pmsim.studies.run.diagram.layout import PAGE_WIDTH, lay_out
from pmsim.studies.run.diagram.structure import MOST_BOXES, structure_of
from tests.helpers import part, plant

STATION = pmsim.example("pumping_station")
BRIDGE = plant(
    list(map(part, "abcde")),
    group=[{"name": path, "series": list(path)} for path in ("ac", "bd", "aed", "bec")],
    system={"parallel": ["ac", "bd", "aed", "bec"]},
)
NESTED = plant(
    [part("grid"), part("diesel"), part("fan", count=2), part("cable", count=3)],
    group=[
        {"name": "fans", "parallel": "fan"},
        {"name": "backup", "series": ["diesel", "fans"]},
        {"name": "power", "parallel": ["grid", "backup"]},
    ],
    system={"series": ["power", "cable"]},
)


def layout_of(case, shares=None):
    even = {each.name: 1 / len(case.equipment) for each in case.equipment}
    return lay_out(structure_of(case, shares or even))


def columns(layout):
    """The titles of the boxes that stand one above another, from left to right."""
    lefts = sorted({box.left for box in layout.boxes})
    downward = sorted(layout.boxes, key=lambda box: box.top)
    return [[box.node.title for box in downward if box.left == left] for left in lefts]


def marks(layout):
    return [junction.label for junction in layout.junctions if junction.label]


def ports(box):
    middle = box.top + box.height / 2
    return (box.left, middle), (box.left + box.width, middle)


def conducts(layout, down):
    """Whether the wires lead from input to output, past the boxes that are down. A junction marked k/n needs k."""
    links = [(wire[0], wire[-1]) for wire in layout.wires]
    links += [ports(box) for box in layout.boxes if box.node.title not in down]
    needs = {junction.point: int(junction.label.split("/")[0]) for junction in layout.junctions if junction.label}
    live, arrivals = [(0, layout.entry)], Counter()
    for point in live:
        for end in (end for start, end in links if start == point):
            arrivals[end] += 1
            if arrivals[end] == needs.get(end, 1):
                live.append(end)
    return (layout.width, layout.exit) in live


def is_up(case, down):
    """The structure function, from the scenario's own tables. `down` has the titles of units and of whole equipment."""
    groups, counts = {group.name: group for group in case.group}, {each.name: each.count for each in case.equipment}

    def holds(group):
        states = []
        for name in group.members:
            if name in groups:
                states.append(holds(groups[name]))
            else:
                states += [not {name, f"{name} {unit + 1}"} & down for unit in range(counts[name])]
        return all(states) if group.series else sum(states) >= (group.need or 1)

    return holds(case.system)


def test_redundant_units_stand_side_by_side():
    layout = layout_of(STATION)
    assert columns(layout) == [["screen"], ["pump 1", "pump 2", "pump 3"], ["filter 1", "filter 2"], ["dosing"]]
    assert marks(layout) == ["2/3"]
    assert [box.node.title for box in layout.boxes if box.node.starts_on_standby] == ["pump 3"]


def test_the_unit_marked_as_standby_is_the_one_that_starts_idle():
    case = plant([part("old"), part("new", count=2)], system={"parallel": ["new", "old"], "need": 2, "standby": {}})
    assert [each["unit"] for each in pmsim.trace(case).standby] == [2]
    assert [box.node.title for box in layout_of(case).boxes if box.node.starts_on_standby] == ["new 2"]


def is_inside(inner, outer):
    across = outer.left <= inner.left and inner.left + inner.width <= outer.left + outer.width
    return across and outer.top <= inner.top and inner.top + inner.height <= outer.top + outer.height


def test_nested_groups_are_framed_inside_each_other():
    layout = layout_of(NESTED)
    framed = {
        frame.node.name: [box.node.title for box in layout.boxes if is_inside(box, frame)] for frame in layout.frames
    }
    assert framed == {
        "power": ["grid", "diesel", "fan 1", "fan 2"],
        "backup": ["diesel", "fan 1", "fan 2"],
        "fans": ["fan 1", "fan 2"],
    }
    assert (layout.boxes[-1].node.title, layout.boxes[-1].node.detail) == ("cable", "all 3")


@pytest.mark.parametrize("case", [STATION, BRIDGE, NESTED], ids=["station", "bridge", "nested"])
def test_the_wires_conduct_in_just_the_states_in_which_the_system_is_up(case):
    layout = layout_of(case)
    titles = sorted({box.node.title for box in layout.boxes})
    for failed in product([False, True], repeat=len(titles)):
        down = {title for title, has_failed in zip(titles, failed, strict=True) if has_failed}
        assert conducts(layout, down) == is_up(case, down), down


def test_only_a_large_group_is_folded():
    def bank(count):
        return layout_of(plant([part("cell", count=count)], system={"parallel": "cell", "need": 6}))

    assert (columns(bank(8)), marks(bank(8))) == ([[f"cell {unit}" for unit in range(1, 9)]], ["6/8"])
    assert ([(box.node.title, box.node.detail) for box in bank(9).boxes], marks(bank(9))) == (
        [("cell", "9 units")],
        ["6/9"],
    )


def test_the_least_critical_members_are_folded():
    names = list("abcdefghijkl")
    shares = {name: place / 66 for place, name in enumerate(names)}
    layout = layout_of(plant(list(map(part, names)), system={"parallel": names}), shares)
    assert (columns(layout), marks(layout)) == ([[*"fghijkl", "5 others"]], ["1/12"])
    assert layout.boxes[-1].node.share == pytest.approx(10 / 66)


def test_the_chart_has_the_names_shares_and_marks():
    shares = {"screen": 0.6, "pump": 0.4, "filter": 0.0, "dosing": 0.0}
    (axes,) = figure_of([block_diagram(STATION, shares)]).axes
    texts = {text.get_text(): text.get_position() for text in axes.texts}
    for title, caption in {"screen": "60%", "pump 1": "40% in all", "pump 3": "standby"}.items():
        assert math.dist(texts[title], texts[caption]) < 18
    assert {"2/3", "pumping, cold standby", "filtering", "filter 2"} <= texts.keys()
    screen, *pumps, filter_1, filter_2, dosing = (sum(box.get_facecolor()[:3]) for box in axes.patches[2:])
    assert screen < pumps[0] == pumps[1] == pumps[2] < filter_1 == filter_2 == dosing
    assert len(axes.collections[0].get_segments()) == len(layout_of(STATION).wires)


def test_a_block_that_stands_in_several_paths_is_starred():
    (axes,) = figure_of([block_diagram(BRIDGE, dict.fromkeys("abcde", 0.0))]).axes
    assert Counter(text.get_text() for text in axes.texts) >= Counter(["a*", "b*", "c*", "d*", "e*"] * 2)


def meet(first, second):
    """Whether two upright rectangles, each given by two opposite corners, have a point in common."""
    return all(min(a, b) <= max(c, d) and min(c, d) <= max(a, b) for a, b, c, d in zip(*first, *second, strict=True))


def assert_is_tidy(layout):
    """All is on the page, no boxes overlap, no wire runs through a box, and wires touch only where they are joined."""
    corners = [((box.left, box.top), (box.left + box.width, box.top + box.height)) for box in layout.boxes]
    assert len(corners) <= MOST_BOXES
    assert layout.width <= PAGE_WIDTH
    points = [point for shape in (*corners, *layout.wires) for point in shape]
    assert all(0 <= x <= layout.width and 0 <= y <= layout.height for x, y in points)
    assert not any(meet(*pair) for pair in combinations(corners, 2))
    insides = [((left + 1, top), (right - 1, bottom)) for (left, top), (right, bottom) in corners]
    strokes = [(wire, stroke) for wire in layout.wires for stroke in pairwise(wire)]
    assert all(start.x == end.x or start.y == end.y for _, (start, end) in strokes)
    assert not any(meet(stroke, inside) for _, stroke in strokes for inside in insides)
    for (wire, stroke), (other, other_stroke) in combinations(strokes, 2):
        assert not meet(stroke, other_stroke) or {wire[0], wire[-1]} & {other[0], other[-1]}


@st.composite
def structures(draw, counts, most_groups, most_members):
    """Plants whose groups may share members."""
    equipment = [part(f"e{n}x", count=count) for n, count in enumerate(draw(st.lists(counts, min_size=2, max_size=12)))]
    sizes, groups = {each["name"]: each["count"] for each in equipment}, []
    for number in range(draw(st.integers(1, most_groups))):
        members = draw(st.lists(st.sampled_from(list(sizes)), min_size=1, max_size=most_members, unique=True))
        if groups and groups[-1]["name"] not in members:
            members[draw(st.integers(0, len(members) - 1))] = groups[-1]["name"]
        need = draw(st.integers(0, sum(sizes[name] for name in members)))
        groups.append({"name": f"g{number}"} | ({"parallel": members, "need": need} if need else {"series": members}))
        sizes[f"g{number}"] = 1
    system = {key: value for key, value in groups.pop().items() if key != "name"}
    return plant(equipment, group=groups, system=system)


@given(structures(st.integers(1, 2), most_groups=4, most_members=4), st.data())
def test_the_wires_of_any_small_plant_follow_its_structure(case, data):
    layout = layout_of(case)
    units = [
        f"{each.name} {unit + 1}" if each.count > 1 else each.name
        for each in case.equipment
        for unit in range(each.count)
    ]
    for down in data.draw(st.lists(st.sets(st.sampled_from(units)), min_size=5, max_size=5)):
        # Units in series share a box, which is down if any of them is.
        shared = {unit.split()[0] for unit in down}
        assert conducts(layout, down | shared) == is_up(case, down)


@settings(max_examples=40)
@given(structures(st.sampled_from([1, 1, 2, 3, 20]), most_groups=11, most_members=12))
def test_any_diagram_is_tidy(case):
    assert_is_tidy(layout_of(case))


@pytest.mark.parametrize("count", [100, 600])
def test_a_large_plant_fits_the_page_and_every_share_is_in_one_box(count):
    names = [f"e{n}" for n in range(count)]
    groups = [{"name": f"g{n}", "parallel": names[n : n + 4]} for n in range(0, count, 4)]
    layout = layout_of(plant(list(map(part, names)), group=groups, system={"series": [g["name"] for g in groups]}))
    assert len(layout.boxes) >= 100
    assert sum(box.node.share for box in layout.boxes) == pytest.approx(1)
    assert conducts(layout, set())
    assert_is_tidy(layout)
