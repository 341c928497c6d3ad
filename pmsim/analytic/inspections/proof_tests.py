"""Hidden failures at constant rates, under proof tests that may be staggered, partial or imperfect, and shocks.

A state says which modes of which units have failed. Between tests its chances are carried forward by uniformisation,
and a test moves the share `detection` of each failed mode's chance back. Every term is positive, so a PFD of 1e-9 is as
exact as one of 0.1.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln, pdtrc

from pmsim.analytic import assumptions as need
from pmsim.analytic.assumptions import Solution, require
from pmsim.analytic.inspections.common import MOST_TURNS, has_plain_cost, require_instant_work, turn_times
from pmsim.analytic.plants.structure_function import settled
from pmsim.model.failure.mode import Failure
from pmsim.model.plant.block_diagram import diagram_of, is_safety_function
from pmsim.model.plant.equipment import targets_by_name
from pmsim.model.policy.jobs import Inspection
from pmsim.model.scenario import Scenario, sections_of, unit_count

_MOST_MODES, _MOST_WORK, _MOST_KEPT = 14, 2e8, 5e6


@dataclass(frozen=True)
class _Slot:
    """One hidden mode of one unit. A state has a bit for each, which is set if it has failed."""

    kind: int
    place: int
    mode: Failure


def _causes(scenario: Scenario, slots: list[_Slot]) -> list[tuple[float, list[int], float]]:
    """Each has a rate, the bits that it strikes, and the chance that it fails each."""
    causes = [(need.constant_rate(slot.mode) or 0.0, [bit], 1.0) for bit, slot in enumerate(slots)]
    for shock in scenario.shock:
        targets = [targets_by_name(scenario.equipment)[name] for name in shock.strikes]
        struck = [(kind, scenario.equipment[kind].modes[mode]) for kind, mode in targets]
        require(all(mode.hidden for _, mode in struck), f"shock.{shock.name} strikes a mode that is not hidden")
        bits = [bit for bit, slot in enumerate(slots) if (slot.kind, slot.mode) in struck]
        causes.append((shock.rate, bits, shock.probability))
    return causes


def _after(states: NDArray[Any], bits: list[int], probability: float) -> Any:
    """The matrix that fails each of these bits with a probability."""
    size = len(states)
    matrix = sparse.identity(size, format="csr")
    for bit in bits:
        failing = sparse.csr_matrix((np.full(size, probability), (states | 1 << bit, states)), (size, size))
        matrix = failing @ matrix + (1 - probability) * matrix
    return matrix


class _Chain:
    def __init__(self, scenario: Scenario, slots: list[_Slot]) -> None:
        causes, self._bits = _causes(scenario, slots), len(slots)
        self.states = np.arange(2**self._bits)
        self.rate = sum(rate for rate, _, _ in causes)
        self._one_event = sum(
            rate / (self.rate or 1) * _after(self.states, bits, chance) for rate, bits, chance in causes
        )
        self.chances = 1.0 * (self.states == 0)
        self.time = np.zeros_like(self.chances)
        """The expected time in each state so far."""

    def run(self, span: float) -> None:
        mean = self.rate * span
        if mean <= 0:
            self.time += span * self.chances
            return
        counts, after = np.arange(int(mean + 8 * math.sqrt(mean)) + 6 + self._bits), [self.chances]
        for _ in counts[1:]:
            after.append(self._one_event @ after[-1])
        by_count = np.array(after)
        self.chances = np.exp(counts * math.log(mean) - mean - gammaln(counts + 1)) @ by_count
        self.time += pdtrc(counts, mean) @ by_count / self.rate

    def test(self, bit: int, detection: float) -> float:
        """Returns the chance that it finds a failure."""
        sound, failed = self.chances.reshape(-1, 2, 2**bit).swapaxes(0, 1)
        found = detection * failed
        sound += found
        failed *= 1 - detection
        return float(found.sum())


def solve(scenario: Scenario) -> Solution:
    horizon, sections = need.finite_horizon(scenario), list(sections_of(scenario).values())
    require(any(mode.hidden for mode in scenario.modes), "no failure is hidden")
    require(not any(mode.defect for mode in scenario.modes), "there are defects")
    require(all(isinstance(task, Inspection) for task in scenario.tasks), "there are tasks other than inspections")
    require(not diagram_of(scenario).standby, "some units stand by")
    require_instant_work(scenario)
    staggered = any(getattr(task.when, "stagger", False) for task in scenario.tasks)
    copies = 1 if scenario.equipment or scenario.fleet.required_up or staggered else scenario.fleet.units
    units = [(kind, place) for kind, each in enumerate(sections) for place in range(each.fleet.units // copies)]
    slots = [_Slot(kind, place, mode) for kind, place in units for mode in sections[kind].modes if mode.hidden]
    require(len(slots) <= _MOST_MODES, f"the units have over {_MOST_MODES} hidden modes in all")
    tests = [
        (time, kind, place, inspection)
        for kind, place in units
        for inspection in sections[kind].inspection
        for time in turn_times(inspection, horizon, (place + 1) / sections[kind].fleet.units)
    ]
    require(len(slots) <= 10 or all(each.probability == 1 for each in scenario.shock), "a shock has too many outcomes")
    chain = _Chain(scenario, slots)
    steps = 20 * len({test[0] for test in tests}) + chain.rate * horizon
    is_small = (
        chain.rate * horizon * chain.chances.size < _MOST_KEPT
        and len(tests) <= MOST_TURNS
        and steps * len(slots) * (chain.chances.size + 2000) < _MOST_WORK
    )
    require(is_small, "there are too many tests or failures to go through")

    now = repairs = cost = 0.0
    for time, kind, place, inspection in sorted(tests, key=lambda test: test[0]):
        chain.run(time - now)
        now, outlay = time, need.mean_cost(inspection)
        for bit, slot in enumerate(slots):
            if (slot.kind, slot.place) == (kind, place) and slot.mode.name in (inspection.modes or [slot.mode.name]):
                found = chain.test(bit, inspection.detection)
                repairs, outlay = repairs + found, outlay + found * need.mean_cost(slot.mode.repair)
        cost += scenario.costs.present_value(outlay, time)
    chain.run(horizon - now)
    return Solution(_metrics(scenario, slots, chain, copies, _Tested(len(tests), repairs, cost)), 1e-8)


@dataclass(frozen=True)
class _Tested:
    """The expected totals of the tests and of the repairs that they raise."""

    inspections: float
    repairs: float
    cost: float


def _metrics(scenario: Scenario, slots: list[_Slot], chain: _Chain, copies: int, tested: _Tested) -> dict[str, float]:
    horizon, sections, prices = need.finite_horizon(scenario), list(sections_of(scenario).values()), scenario.costs
    failed, time = chain.states >> np.arange(len(slots))[:, np.newaxis] & 1, chain.time
    down = np.zeros((len(sections), len(time)), dtype=int)
    for kind, place in {(slot.kind, slot.place) for slot in slots}:
        down[kind] += failed[[(slot.kind, slot.place) == (kind, place) for slot in slots]].any(axis=0)
    downtimes = copies * (down @ time)
    hidden = tested.repairs + float(failed.sum(axis=0) @ chain.chances)
    evident = [
        (each.fleet.units * (need.constant_rate(mode) or 0.0), mode.repair)
        for each in sections
        for mode in each.modes
        if not mode.hidden
    ]
    pfd = downtimes.sum() / horizon / unit_count(scenario)
    values = {
        "length": horizon,
        "downtime": downtimes.sum(),
        "availability": 1 - pfd,
        "hidden_failures": copies * hidden,
    }
    values["failures"] = copies * hidden + horizon * sum(rate for rate, _ in evident)
    values["time_hidden"] = failed.sum(axis=0) @ time / hidden if hidden else 0.0
    if scenario.tasks:
        values["inspections"] = copies * tested.inspections
    diagram, cost = diagram_of(scenario), copies * tested.cost
    if diagram.has_system:
        state_of = cache(lambda counts: settled(diagram, counts))
        is_up, output = np.array([state_of(tuple(counts)) for counts in down.T.tolist()], dtype=float).T
        pfd, unmet = (1 - is_up) @ time / horizon, (1 - output) @ time / horizon
        values["system_availability"] = 1 - pfd
        values |= {"production_availability": 1 - unmet} if diagram.demand else {}
        cost += horizon * (prices.system_downtime_rate * pfd + prices.shortfall_rate * (diagram.demand or 0.0) * unmet)
    if is_safety_function(scenario):
        values["pfd_avg"] = pfd
    rates = [each.costs.downtime_rate for each in sections]
    prices_time = any(rates) or prices.prices_system
    if all(map(has_plain_cost, scenario.jobs().values())) and not (
        prices.stop_cost or (prices.discount_rate and prices_time)
    ):
        paid_time = prices.discounted_length(0.0, horizon)
        cost += downtimes @ rates + paid_time * sum(rate * need.mean_cost(repair) for rate, repair in evident)
        values |= {"cost": cost, "cost_rate": cost / paid_time}
    return values
