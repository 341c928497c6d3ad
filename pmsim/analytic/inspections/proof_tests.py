"""Hidden failures at constant rates, under proof tests that may be staggered, partial or imperfect, and shocks.

A state says which modes of which units have failed. Between tests its chances are carried forward by uniformisation,
and a test moves the share `detection` of each failed mode's chance back. Every term is positive, so a PFD of 1e-9 is as
exact as one of 0.1.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.stats import poisson

from pmsim.analytic import assumptions as need
from pmsim.analytic.assumptions import Solution, require
from pmsim.analytic.inspections.common import MOST_TURNS, has_plain_cost, require_instant_work, turn_times
from pmsim.analytic.plants.structure import settled
from pmsim.analytic.quadrature import Array
from pmsim.model.diagram import diagram_of, is_safety_function
from pmsim.model.failure import Failure
from pmsim.model.jobs import Inspection
from pmsim.model.plant import targets_by_name
from pmsim.model.scenario import Scenario, sections_of, unit_count

_MOST_MODES, _MOST_WORK = 14, 2e8


@dataclass(frozen=True)
class _Slot:
    """One hidden mode of one unit. The chances have an axis for each, on which 1 is failed."""

    kind: int
    place: int
    mode: Failure


def _moved(chances: Array, axis: int, share: float, *, to_failed: bool) -> Array:
    """With a share of the chance on one side of an axis moved to the other."""
    result = chances.copy()
    sound, failed = np.split(result, 2, axis)
    source, target = (sound, failed) if to_failed else (failed, sound)
    target += share * source
    source *= 1 - share
    return result


class _Chain:
    def __init__(self, scenario: Scenario, slots: list[_Slot]) -> None:
        self._causes = [(need.constant_rate(slot.mode) or 0.0, [axis], 1.0) for axis, slot in enumerate(slots)]
        """Each has a rate, the slots that it strikes, and the chance that it fails each."""
        for shock in scenario.shock:
            targets = [targets_by_name(scenario.equipment)[name] for name in shock.strikes]
            struck = [(kind, scenario.equipment[kind].modes[mode]) for kind, mode in targets]
            require(all(mode.hidden for _, mode in struck), f"shock.{shock.name} strikes a mode that is not hidden")
            axes = [axis for axis, slot in enumerate(slots) if (slot.kind, slot.mode) in struck]
            self._causes.append((shock.rate, axes, shock.probability))
        self.rate = sum(rate for rate, _, _ in self._causes)
        self.chances = np.zeros((2,) * len(slots))
        self.chances.flat[0] = 1.0
        self.time = np.zeros_like(self.chances)
        """The expected time in each state so far."""

    def _after_one_event(self, chances: Array) -> Array:
        total = np.zeros_like(chances)
        for rate, axes, probability in self._causes:
            struck = chances
            for axis in axes:
                struck = _moved(struck, axis, probability, to_failed=True)
            total += rate / self.rate * struck
        return total

    def run(self, span: float) -> None:
        mean = self.rate * span
        if mean <= 0:
            self.time += span * self.chances
            return
        counts = np.arange(int(mean + 8 * math.sqrt(mean)) + 10 + self.chances.ndim)
        after, self.chances = self.chances, np.zeros_like(self.chances)
        for exactly, more in zip(poisson.pmf(counts, mean), poisson.sf(counts, mean), strict=True):
            self.chances += exactly * after
            self.time += more / self.rate * after
            after = self._after_one_event(after)

    def test(self, axis: int, detection: float) -> float:
        """Returns the chance that it finds a failure."""
        found = detection * float(self.chances.take(1, axis).sum())
        self.chances = _moved(self.chances, axis, detection, to_failed=False)
        return found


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
    chain = _Chain(scenario, slots)
    steps = 20 * len({test[0] for test in tests}) + chain.rate * horizon
    is_small = len(tests) <= MOST_TURNS and steps * len(slots) * (chain.chances.size + 2000) < _MOST_WORK
    require(is_small, "there are too many tests or failures to go through")

    now = repairs = cost = 0.0
    for time, kind, place, inspection in sorted(tests, key=lambda test: test[0]):
        chain.run(time - now)
        now, outlay = time, need.mean_cost(inspection)
        for axis, slot in enumerate(slots):
            if (slot.kind, slot.place) == (kind, place) and slot.mode.name in (inspection.modes or [slot.mode.name]):
                found = chain.test(axis, inspection.detection)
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
    failed, time = np.indices(chain.time.shape).reshape(len(slots), -1), chain.time.ravel()
    down = np.zeros((len(sections), len(time)), dtype=int)
    for kind, place in {(slot.kind, slot.place) for slot in slots}:
        down[kind] += failed[[(slot.kind, slot.place) == (kind, place) for slot in slots]].any(axis=0)
    downtimes = copies * (down @ time)
    hidden = tested.repairs + float(failed.sum(axis=0) @ chain.chances.ravel())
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
