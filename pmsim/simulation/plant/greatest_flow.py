"""The greatest flow through a part of the block diagram whose paths share capacity.

A path takes every member of a series, and one member of a parallel group. The flows on all the paths through a member
may add up to no more than its capacity. That is a linear programme. Paths can be too many to list, so the simplex
method is given the cheapest one at each step (column generation, after Ford and Fulkerson 1958).
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

_ROUNDING = 1e-9


class Junction(NamedTuple):
    """A group of the network."""

    is_series: bool
    members: tuple[int, ...]
    """The places of its members. The capacities come first, and then the junctions, each after its own members."""


def greatest_flow(junctions: list[Junction], capacities: list[float], is_up: list[bool]) -> float:
    """The most that can pass the last junction, up to 1. `is_up` has the state of each junction."""
    rows = len(capacities) + 1
    # The last row limits the total to 1. The table holds the basic values, and then the inverse of the basis.
    table = np.column_stack([[*capacities, 1.0], np.eye(rows)])
    is_path = np.zeros(rows)
    search = _PathSearch(junctions, capacities, is_up)
    while True:
        prices = is_path @ table[:, 1:]
        slack = int(prices.argmin())
        enters_path = bool(prices[slack] > -_ROUNDING)
        used = search.cheapest(prices.tolist(), 1 - float(prices[-1]) - _ROUNDING) if enters_path else None
        if enters_path and used is None:
            return float(is_path @ table[:, 0])
        column = table[:, 1:][:, [slack] if used is None else [*used, rows - 1]].sum(axis=1)
        row = _leaving_row(table, column)
        pivot = table[row] / column[row]
        table -= np.outer(column, pivot)
        table[row], is_path[row] = pivot, float(enters_path)


def _leaving_row(table: Any, column: Any) -> int:
    """The lexicographic rule, under which the simplex method cannot go round in circles."""
    rows = np.flatnonzero(column > _ROUNDING)
    for place in range(table.shape[1]):
        ratios = table[rows, place] / column[rows]
        rows = rows[ratios <= ratios.min() + 1e-14]
        if len(rows) == 1:
            break
    return int(rows[0])


class _PathSearch:
    """Finds the cheapest path. A path that meets a member twice pays for it once."""

    def __init__(self, junctions: list[Junction], capacities: list[float], is_up: list[bool]) -> None:
        self._junctions, self._capacities, self._is_up = junctions, capacities, is_up
        within = [{place} for place in range(len(capacities))]
        self._met_twice: set[int] = set()
        for junction in junctions:
            found: set[int] = set()
            for member in junction.members:
                if junction.is_series:
                    self._met_twice |= found & within[member]
                found |= within[member]
            within.append(found)

    def cheapest(self, prices: list[float], below: float) -> list[int] | None:
        """The capacities on the cheapest path, or `None` if no path costs less than `below`.

        It is a branch and bound, in which a member that a path may meet twice is either paid for in advance or barred.
        """
        costs = [max(prices[place], 0.0) if capacity > 0 else inf for place, capacity in enumerate(self._capacities)]
        undecided = {place for place in self._met_twice if _ROUNDING < costs[place] < inf}
        best: list[int] | None = None
        branches = [(0.0, [0.0 if place in undecided else cost for place, cost in enumerate(costs)], undecided)]
        while branches:
            paid, own, open_places = branches.pop()
            cost, used = self._by_sums(own)
            if paid + cost >= below:
                continue
            unpaid = [place for place in used if place in open_places]
            if not unpaid:
                best, below = used, paid + cost
                continue
            barred, others = own.copy(), open_places - {unpaid[0]}
            barred[unpaid[0]] = inf
            branches += [(paid, barred, others), (paid + costs[unpaid[0]], own, others)]
        return best

    def _by_sums(self, costs: list[float]) -> tuple[float, list[int]]:
        """The cheapest path if every meeting with a member is paid for, with its cost."""
        totals = costs.copy()
        for junction, is_up in zip(self._junctions, self._is_up, strict=True):
            own = [totals[member] for member in junction.members]
            totals.append(inf if not is_up else sum(own) if junction.is_series else min(own))
        reached = {len(totals) - 1}
        for place in range(len(totals) - 1, len(costs) - 1, -1):
            if place in reached:
                is_series, members = self._junctions[place - len(costs)]
                reached.update(members if is_series else [min(members, key=totals.__getitem__)])
        return totals[-1], sorted(place for place in reached if place < len(costs))
