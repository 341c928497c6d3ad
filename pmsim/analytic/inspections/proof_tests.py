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

from pmsim.analytic.assumptions import Solution, constant_rate, finite_horizon, require
from pmsim.analytic.inspections.common import MOST_INSPECTIONS, inspection_times, require_instant_work
from pmsim.analytic.job_means import has_plain_cost, mean_cost
from pmsim.analytic.plants.common import require_no_standby
from pmsim.analytic.plants.path_flows import solvable_diagram
from pmsim.analytic.plants.structure_function import is_short, system_state
from pmsim.model.failure.mode import Failure
from pmsim.model.plant.block_diagram import diagram_of, is_safety_function
from pmsim.model.plant.equipment import targets_by_name
from pmsim.model.policy.jobs import Inspection
from pmsim.model.scenario import Scenario, sections_of, unit_count

_MOST_MODES, _MOST_WORK, _MOST_KEPT = 14, 2e8, 5e6


@dataclass(frozen=True)
class _HiddenMode:
    """One hidden mode of one unit. A state has a bit for each, which is set if it has failed."""

    equipment: int
    unit: int
    mode: Failure


def _causes(scenario: Scenario, hidden_modes: list[_HiddenMode]) -> list[tuple[float, list[int], float]]:
    """The causes of failure. Each has a rate, the bits that it strikes, and the chance that it fails each."""
    causes = [(constant_rate(hidden_mode.mode) or 0.0, [bit], 1.0) for bit, hidden_mode in enumerate(hidden_modes)]
    for shock in scenario.shock:
        targets = [targets_by_name(scenario.equipment)[name] for name in shock.strikes]
        struck = [(equipment, scenario.equipment[equipment].modes[mode]) for equipment, mode in targets]
        require(all(mode.hidden for _, mode in struck), f"shock.{shock.name} strikes a mode that is not hidden")
        bits = [
            bit for bit, hidden_mode in enumerate(hidden_modes) if (hidden_mode.equipment, hidden_mode.mode) in struck
        ]
        causes.append((shock.rate, bits, shock.probability))
    return causes


def _failure_matrix(states: NDArray[Any], bits: list[int], probability: float) -> Any:
    """The matrix that fails each of these bits with a probability."""
    size = len(states)
    matrix = sparse.identity(size, format="csr")
    for bit in bits:
        failing = sparse.csr_matrix((np.full(size, probability), (states | 1 << bit, states)), (size, size))
        matrix = failing @ matrix + (1 - probability) * matrix
    return matrix


class _Chain:
    """The probability of each state, carried forward in time."""

    def __init__(self, scenario: Scenario, hidden_modes: list[_HiddenMode]) -> None:
        causes, self._bits = _causes(scenario, hidden_modes), len(hidden_modes)
        self.states = np.arange(2**self._bits)
        self.rate = sum(rate for rate, _, _ in causes)
        self._one_event = sum(
            rate / (self.rate or 1) * _failure_matrix(self.states, bits, chance) for rate, bits, chance in causes
        )
        self.chances = 1.0 * (self.states == 0)
        self.time = np.zeros_like(self.chances)
        """The expected time in each state so far."""

    def run(self, span: float) -> None:
        """Advance by `span` with no test."""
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
        """Test one mode, and repair it if it is found failed. Returns the chance of that."""
        sound, failed = self.chances.reshape(-1, 2, 2**bit).swapaxes(0, 1)
        found = detection * failed
        sound += found
        failed *= 1 - detection
        return float(found.sum())


def solve(scenario: Scenario) -> Solution:
    horizon, sections = finite_horizon(scenario), list(sections_of(scenario).values())
    require(any(mode.hidden for mode in scenario.modes), "no failure is hidden")
    require(not any(mode.defect for mode in scenario.modes), "there are defects")
    require(all(isinstance(task, Inspection) for task in scenario.tasks), "there are tasks other than inspections")
    require_no_standby(diagram_of(scenario))
    require_instant_work(scenario)
    staggered = any(getattr(task.when, "stagger", False) for task in scenario.tasks)
    copies = 1 if scenario.equipment or scenario.fleet.required_up or staggered else scenario.fleet.units
    units = [(equipment, unit) for equipment, each in enumerate(sections) for unit in range(each.fleet.units // copies)]
    hidden_modes = [
        _HiddenMode(equipment, unit, mode)
        for equipment, unit in units
        for mode in sections[equipment].modes
        if mode.hidden
    ]
    require(len(hidden_modes) <= _MOST_MODES, f"the units have over {_MOST_MODES} hidden modes in all")
    tests = [
        (time, equipment, unit, inspection)
        for equipment, unit in units
        for inspection in sections[equipment].inspection
        for time in inspection_times(inspection, horizon, (unit + 1) / sections[equipment].fleet.units)
    ]
    require(
        len(hidden_modes) <= 10 or all(each.probability == 1 for each in scenario.shock),
        "a shock has too many outcomes",
    )
    chain = _Chain(scenario, hidden_modes)
    steps = 20 * len({test[0] for test in tests}) + chain.rate * horizon
    is_small = (
        chain.rate * horizon * chain.chances.size < _MOST_KEPT
        and len(tests) <= MOST_INSPECTIONS
        and steps * len(hidden_modes) * (chain.chances.size + 2000) < _MOST_WORK
    )
    require(is_small, "there are too many tests or failures to go through")

    now = repairs = cost = 0.0
    for time, equipment, unit, inspection in sorted(tests, key=lambda test: test[0]):
        chain.run(time - now)
        now, outlay = time, mean_cost(inspection)
        for bit, hidden_mode in enumerate(hidden_modes):
            is_tested = not inspection.modes or hidden_mode.mode.name in inspection.modes
            if is_tested and (hidden_mode.equipment, hidden_mode.unit) == (equipment, unit):
                found = chain.test(bit, inspection.detection)
                repairs, outlay = repairs + found, outlay + found * mean_cost(hidden_mode.mode.repair)
        cost += scenario.costs.present_value(outlay, time)
    chain.run(horizon - now)
    return Solution(_metrics(scenario, hidden_modes, chain, copies, _TestTotals(len(tests), repairs, cost)), 1e-8)


@dataclass(frozen=True)
class _TestTotals:
    """The expected totals of the tests and of the repairs that they raise."""

    inspections: float
    repairs: float
    cost: float


def _metrics(
    scenario: Scenario, hidden_modes: list[_HiddenMode], chain: _Chain, copies: int, tested: _TestTotals
) -> dict[str, float]:
    horizon, sections, prices = finite_horizon(scenario), list(sections_of(scenario).values()), scenario.costs
    failed, time = chain.states >> np.arange(len(hidden_modes))[:, np.newaxis] & 1, chain.time
    down = np.zeros((len(sections), len(time)), dtype=int)
    for equipment, unit in {(hidden_mode.equipment, hidden_mode.unit) for hidden_mode in hidden_modes}:
        down[equipment] += failed[
            [(hidden_mode.equipment, hidden_mode.unit) == (equipment, unit) for hidden_mode in hidden_modes]
        ].any(axis=0)
    downtimes = copies * (down @ time)
    hidden = tested.repairs + float(failed.sum(axis=0) @ chain.chances)
    evident = [
        (each.fleet.units * (constant_rate(mode) or 0.0), mode.repair)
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
    diagram, cost = solvable_diagram(scenario), copies * tested.cost
    if diagram.has_system:
        state_of = cache(lambda counts: system_state(diagram, counts))
        is_up, output = np.array([state_of(tuple(counts)) for counts in down.T.tolist()], dtype=float).T
        pfd, unmet = (1 - is_up) @ time / horizon, (1 - output) @ time / horizon
        values["system_availability"] = 1 - pfd
        if diagram.demand:
            values |= {"production_availability": 1 - unmet, "shortfall_share": is_short(output) @ time / horizon}
        cost += horizon * (prices.system_downtime_rate * pfd + prices.shortfall_rate * (diagram.demand or 0.0) * unmet)
    if is_safety_function(scenario):
        values["pfd_avg"] = pfd
    rates = [each.costs.downtime_rate for each in sections]
    prices_time = any(rates) or prices.prices_system
    if all(map(has_plain_cost, scenario.jobs().values())) and not (
        prices.stop_cost or (prices.discount_rate and prices_time)
    ):
        discounted_length = prices.discounted_length(0.0, horizon)
        cost += downtimes @ rates + discounted_length * sum(rate * mean_cost(repair) for rate, repair in evident)
        values |= {"cost": cost, "cost_rate": cost / discounted_length}
    return values
