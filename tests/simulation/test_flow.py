"""What a plant delivers: shared capacity, idle units, and the time for which it is short of the demand."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import pmsim
from pmsim.analytic.plants.structure_function import system_state
from pmsim.model.remarks import remarks_on
from pmsim.simulation.engines.site import Site
from pmsim.simulation.plan.plan import Plan
from pmsim.simulation.plan.statistic_names import Recording
from pmsim.simulation.plant.block_diagram import WHOLE_DEMAND
from tests.helpers import ENGINES, assert_agrees, fails_once_at, markov_part, part, plant

LINKS = {"a": (0, 1), "b": (0, 2), "c": (1, 3), "d": (2, 3), "e": (1, 2)}
CAPACITIES = {"a": 70, "b": 30, "c": 40, "d": 60, "e": 20}
BY_PATHS = {"group": [{"name": path, "series": list(path)} for path in ("ac", "bd", "aed", "bec")]}
BY_PATHS["system"] = {"parallel": ["ac", "bd", "aed", "bec"], "demand": 100}
BY_CUTS = {"group": [{"name": cut, "parallel": list(cut)} for cut in ("ab", "cd", "aed", "bec")]}
BY_CUTS["system"] = {"series": ["ab", "cd", "aed", "bec"], "demand": 100}


def bridge_flow(down):
    """By SciPy's algorithm for networks, which knows nothing of groups or paths."""
    table = np.zeros((4, 4), dtype=np.int32)
    for name, (one, other) in LINKS.items():
        table[one, other] = table[other, one] = 0 if name in down else CAPACITIES[name]
    return maximum_flow(csr_array(table), 0, 3).flow_value


def outputs(case, states):
    """The simulator's output, as a share of the demand, with each list of units down in turn."""
    site = Site(Plan(case), 1, Recording())
    site.start(0)
    for down in states:
        for member in site.plant.members:
            member.go_down() if member.number in down else member.come_up()
        yield site.plant._actual_top.output / WHOLE_DEMAND


@pytest.mark.parametrize("diagram", [BY_PATHS, BY_CUTS])
def test_a_bridge_delivers_its_greatest_flow_in_every_state(diagram):
    case = plant([part(name, capacity=capacity) for name, capacity in CAPACITIES.items()], **diagram)
    states = [down for size in range(6) for down in itertools.combinations(range(5), size)]
    wanted = [bridge_flow({"abcde"[number] for number in down}) / 100 for down in states]
    assert list(outputs(case, states)) == pytest.approx(wanted, abs=1e-9)


def test_a_bridge_in_the_long_run_and_its_closed_form():
    links = [markov_part(name, 0.1, 2, capacity=capacity) for name, capacity in CAPACITIES.items()]
    case, production = plant(links, "long_run", **BY_PATHS), 0.0
    for down in (down for size in range(6) for down in itertools.combinations("abcde", size)):
        production += (1 / 6) ** len(down) * (5 / 6) ** (5 - len(down)) * bridge_flow(down) / 100
    assert pmsim.exact(case)["production_availability"] == pytest.approx(production, rel=1e-7)
    assert_agrees(pmsim.run(case, replications=300)["production_availability"], production)


@st.composite
def diagrams(draw):
    sizes = {name: draw(st.integers(1, 2)) for name in "abcd"}
    equipment = [
        part(name, count=count, capacity=draw(st.sampled_from([20, 35, 50, 80, 100, None])))
        for name, count in sizes.items()
    ]
    groups = []
    for name in ("g", "h", "i", "j", "system"):
        members = draw(st.lists(st.sampled_from(sorted(sizes, reverse=True)), min_size=2, max_size=3, unique=True))
        need = draw(st.integers(0, 2))
        groups.append({"name": name} | ({"parallel": members, "need": need} if need else {"series": members}))
        sizes[name] = 1
    system = {key: value for key, value in groups.pop().items() if key != "name"}
    return plant(equipment, group=groups, system=system | {"demand": 100})


@settings(max_examples=120)
@given(diagrams(), st.lists(st.sets(st.integers(0, 7), max_size=3), min_size=3, max_size=3))
def test_generating_paths_gives_what_listing_them_all_does(case, states):
    diagram = Plan(case).diagram
    owners = [number for number, count in enumerate(diagram.counts) for _ in range(count)]
    counts = [
        [sum(owners[unit] == number for unit in down if unit < len(owners)) for number in range(4)] for down in states
    ]
    wanted = [system_state(diagram, down)[1] for down in counts]
    assert list(outputs(case, states)) == pytest.approx(wanted, abs=1e-8)


def test_paths_that_are_too_many_to_list_still_have_their_flow():
    """Twelve stages of three trains each all draw on one supply of 60: over half a million paths."""
    trains = [f"train {stage} {side}" for stage in range(12) for side in range(3)]
    groups = [{"name": f"fed {name}", "series": ["supply", name]} for name in trains]
    groups += [
        {"name": f"stage {k}", "parallel": [f"fed {name}" for name in trains[3 * k : 3 * k + 3]]} for k in range(12)
    ]
    equipment = [
        markov_part("supply", 0.01, 1, capacity=60),
        *(markov_part(name, 0.01, 1, capacity=25) for name in trains),
    ]
    case = plant(equipment, group=groups, system={"series": [f"stage {k}" for k in range(12)], "demand": 100})
    assert list(outputs(case, [(), (1,), (1, 2, 7)])) == pytest.approx([0.6, 0.5, 0.25])
    assert "production_availability" not in pmsim.exact(case)


def test_a_plant_with_no_shared_limit_has_no_network():
    unlimited = [part(name, capacity=100) for name in CAPACITIES]
    assert not Plan(plant(unlimited, **BY_PATHS)).networks
    assert not Plan(pmsim.example("pumping_station")).networks


@pytest.mark.parametrize("engine", ENGINES)
def test_a_shortfall_behind_a_shared_feed_is_charged_to_the_unit_that_is_down(engine):
    """With both lines up the feed limits the output to 90. From 10 to 14 one line leaves 60."""
    equipment = [part("feed", capacity=90), part("a", fails_once_at(10), 4, capacity=60), part("b", capacity=60)]
    groups = [{"name": f"via {name}", "series": ["feed", name]} for name in "ab"]
    system = {"parallel": ["via a", "via b"], "demand": 100}
    result = pmsim.run(
        plant(equipment, 20, group=groups, system=system, costs={"shortfall_rate": 1}), replications=2, engine=engine
    )
    assert result["production_availability"].mean == pytest.approx((16 * 0.9 + 4 * 0.6) / 20)
    assert result["shortfall_share"].mean == pytest.approx(1)
    assert result.equipment["a"]["system_cost"].mean == pytest.approx(4 * 30)


@pytest.mark.parametrize("engine", ENGINES)
def test_three_half_size_pumps_by_period(engine):
    """Two run, and both fail at 10. The third then delivers half until they are back at 14."""
    pumps = part("pump", fails_once_at(10), 4, count=3, capacity=50)
    case = plant([pumps], 16, system={"parallel": ["pump"], "standby": {"running": 2}, "demand": 100})
    result = pmsim.run(case, replications=2, engine=engine, period=8)
    assert result["system_availability"].mean == 1
    assert [period.metrics["shortfall_share"].mean for period in result.periods] == pytest.approx([0, 0.5])
    assert [period.metrics["production_availability"].mean for period in result.periods] == pytest.approx([1, 0.75])
    assert not remarks_on(case)


def test_an_idle_pump_delivers_nothing_and_a_note_says_so():
    """One pump runs whenever either is up. The repairs are independent, so the chain has the weights 1, r and r²/2."""
    pumps = markov_part("pump", 0.1, 4, count=2, capacity=50)
    case = plant([pumps], "long_run", system={"parallel": ["pump"], "standby": {}, "demand": 100})
    production = 0.5 * 1.4 / 1.48
    assert_agrees(pmsim.run(case, replications=300)["production_availability"], production)
    assert math.isclose(pmsim.exact(case)["production_availability"], production)
    assert "system.standby: runs 1 of its 2 units" in remarks_on(case)[0]


@pytest.mark.parametrize("running", [1, 4])
def test_running_must_lie_between_need_and_the_size(running):
    with pytest.raises(pmsim.InputError, match=r"system\.standby\.running: is \d, but must lie between need = 2"):
        plant([part("pump", count=3)], system={"parallel": ["pump"], "need": 2, "standby": {"running": running}})
