"""The output of a system whose paths share a unit's capacity: every path is listed, and SciPy maximises their flow."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pmsim.analytic.assumptions import DoesNotApply, require
from pmsim.model.plant.block_diagram import Diagram, diagram_of
from pmsim.model.scenario import Scenario

_Path = frozenset[tuple[int, int]]
"""The units on a path that cannot meet the whole demand, each as its equipment's number and its own."""
_MOST_PATHS, _MOST_STATES = 500, 1024


def shares_capacity(diagram: Diagram) -> bool:
    return bool(diagram.demand) and any(diagram.shares[number] < 1 for number in diagram.shared_equipment)


def solvable_diagram(scenario: Scenario) -> Diagram:
    """The scenario's diagram. It has no demand if its paths or its states are too many to go through."""
    diagram = diagram_of(scenario)
    if not shares_capacity(diagram):
        return diagram
    with suppress(DoesNotApply):
        if math.prod(diagram.counts[number] + 1 for number in diagram.in_system[0]) <= _MOST_STATES:
            _paths(diagram, diagram.counts, [True] * len(diagram.blocks))
            return diagram
    require(not scenario.costs.shortfall_rate, "the paths that share a capacity are too many to go through")
    return replace(diagram, demand=None)


def flow_on_paths(diagram: Diagram, running: Sequence[int], is_up: Sequence[bool]) -> float:
    """The share of the demand that is met, given the running units of each equipment and the state of each block."""
    from scipy.optimize import linprog

    paths = sorted(_paths(diagram, running, is_up), key=sorted)
    if not all(paths) or not paths:
        return 1.0 if paths else 0.0
    units = sorted(frozenset().union(*paths))
    carries = [[unit in path for path in paths] for unit in units]
    best = linprog([-1] * len(paths), A_ub=carries, b_ub=[diagram.shares[equipment] for equipment, _ in units])
    return round(min(-float(best.fun), 1.0), 12)


def _paths(diagram: Diagram, running: Sequence[int], is_up: Sequence[bool]) -> set[_Path]:
    by_block: list[set[_Path]] = []
    for number, block in enumerate(diagram.blocks):
        members = [by_block[inner] for inner in block.blocks]
        for equipment in block.equipment:
            is_limit = diagram.shares[equipment] < 1
            members += [
                {frozenset([(equipment, unit)] * is_limit)} if unit < running[equipment] else set()
                for unit in range(diagram.counts[equipment])
            ]
        paths: set[_Path] = {frozenset()} if block.is_series else set()
        for member in members if number in diagram.in_system[1] else ():
            paths = {one | other for one in paths for other in member} if block.is_series else paths | member
            require(len(paths) <= _MOST_PATHS, "the paths are too many")
        by_block.append(paths if is_up[number] else set())
    return by_block[-1]
