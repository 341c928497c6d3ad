"""A plant with constant failure rates and exponential repairs as a Markov chain: standby, shared crews and halts."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from pmsim.analytic.assumptions import DoesNotApply, Solution, constant_rate, finite_horizon, require, require_no_tasks
from pmsim.analytic.fleets.birth_death import time_in_states
from pmsim.analytic.numerics.quadrature import Array
from pmsim.analytic.plants.common import JobTotals, SystemLosses, Total, metrics_of, require_plain_units
from pmsim.analytic.plants.path_flows import solvable_diagram
from pmsim.analytic.plants.structure_function import is_short, system_state
from pmsim.model.distributions import Exponential
from pmsim.model.long_run import with_horizon
from pmsim.model.plant.block_diagram import Block
from pmsim.model.policy.jobs import Repair
from pmsim.model.scenario import Scenario, sections_of, unit_count, uses_conditions
from pmsim.results.metrics import RATES, applies

_MOST_STATES = 800


class _Mode(NamedTuple):
    """One failure mode of one equipment."""

    equipment: int
    failure_rate: float
    repair_rate: float
    repair: Repair


class _State(NamedTuple):
    """The repairs in work, those that wait for a crew, and the idle units. A repair is the number of its mode."""

    in_work: tuple[int, ...]
    waiting: tuple[int, ...]
    idle: tuple[int, ...]
    """The number of units on standby, by equipment."""


_Transition = tuple[float, _State, tuple[int, ...]]
"""A transition's rate, the state that it leads to, and the repairs that it raises."""


class _Chain:
    """The plant's first state, and the transitions out of any state."""

    def __init__(self, scenario: Scenario) -> None:
        self.diagram = diagram = solvable_diagram(scenario)
        self.crews = scenario.fleet.crews or unit_count(scenario)
        self.modes = list(_modes(scenario))
        self._first_mode = {mode.equipment: number for number, mode in reversed(list(enumerate(self.modes)))}
        self._groups = {equipment: block for block in diagram.blocks if block.standby for equipment in block.equipment}
        self.system_state = cache(lambda down, idle: system_state(diagram, down, idle))
        for equipment, standby in diagram.standby.items():
            alone = sum(mode.equipment == equipment for mode in self.modes) == 1
            ample = self.crews >= unit_count(scenario)
            require(alone or ample or not standby.start_failure, "units that fail to start have several failure modes")

    def start(self) -> _State:
        idle = [0] * len(self.diagram.counts)
        for block in dict.fromkeys(self._groups.values()):
            wanted = block.running
            for equipment in sorted(block.equipment):
                running = min(wanted, self.diagram.counts[equipment])
                idle[equipment], wanted = self.diagram.counts[equipment] - running, wanted - running
        return _State((), (), tuple(idle))

    def down(self, repairs: tuple[int, ...]) -> tuple[int, ...]:
        """The number of units of each equipment that these repairs keep down."""
        down = [0] * len(self.diagram.counts)
        for number in repairs:
            down[self.modes[number].equipment] += 1
        return tuple(down)

    def transitions(self, state: _State) -> Iterator[_Transition]:
        down = self.down(state.in_work + state.waiting)
        is_halted = self.diagram.halts and not self.system_state(down, state.idle)[0]
        for number, mode in enumerate(() if is_halted else self.modes):
            equipment, idle = mode.equipment, state.idle[mode.equipment]
            running = self.diagram.counts[equipment] - down[equipment] - idle
            yield from self._after(running * mode.failure_rate, state, (number,), equipment)
            if idle:
                fewer = state._replace(idle=_changed(state.idle, equipment, -1))
                yield from self._after(
                    idle * self.diagram.standby[equipment].ageing * mode.failure_rate, fewer, (number,), equipment
                )
        for number in sorted(set(state.in_work)):
            mode, place = self.modes[number], state.in_work.index(number)
            idle_now = _changed(state.idle, mode.equipment, 1) if mode.equipment in self._groups else state.idle
            repaired = _State(state.in_work[:place] + state.in_work[place + 1 :], state.waiting, idle_now)
            yield from self._after(state.in_work.count(number) * mode.repair_rate, repaired, (), mode.equipment)

    def _after(self, rate: float, state: _State, raised: tuple[int, ...], equipment: int) -> Iterator[_Transition]:
        """Start idle units while too few run, each with its chance of failing to, and then hand out the crews."""
        while rate:
            starting = self._to_start(self._groups[equipment], state, raised) if equipment in self._groups else None
            if starting is None:
                yield rate, self._with_crews(state, raised), raised
                return
            state = state._replace(idle=_changed(state.idle, starting, -1))
            failing = self.diagram.standby[starting].start_failure
            # One start makes good one loss, so nothing follows a success.
            if failing < 1:
                yield rate * (1 - failing), self._with_crews(state, raised), raised
            rate, raised = rate * failing, (*raised, self._first_mode[starting])

    def _to_start(self, block: Block, state: _State, raised: tuple[int, ...]) -> int | None:
        """The equipment of which a standby group starts a unit next. `None` if enough run or none is idle."""
        down = self.down(state.in_work + state.waiting + raised)
        running = sum(
            self.diagram.counts[equipment] - down[equipment] - state.idle[equipment] for equipment in block.equipment
        )
        return (
            min((equipment for equipment in block.equipment if state.idle[equipment]), default=None)
            if running < block.running
            else None
        )

    def _with_crews(self, state: _State, raised: tuple[int, ...]) -> _State:
        """The state once the raised repairs have joined the queue and the free crews have taken the first in it."""
        queue = sorted((*state.waiting, *sorted(raised)), key=lambda number: self.modes[number].repair.priority)
        free = self.crews - len(state.in_work)
        return _State(tuple(sorted((*state.in_work, *queue[:free]))), tuple(queue[free:]), state.idle)


def _changed(counts: tuple[int, ...], equipment: int, step: int) -> tuple[int, ...]:
    return (*counts[:equipment], counts[equipment] + step, *counts[equipment + 1 :])


def _modes(scenario: Scenario) -> Iterator[_Mode]:
    for equipment, (start, section) in enumerate(sections_of(scenario).items()):
        for path, mode in section.modes_by_path().items():
            rate, repair = constant_rate(mode), mode.repair
            if rate is None:
                raise DoesNotApply(f"the rate of {start}{path} is not constant")
            if not isinstance(repair.duration, Exponential) or repair.delay != 0:
                raise DoesNotApply(f"the duration of {start}{path}.repair is not exponential, or it has a delay")
            yield _Mode(equipment, rate, 1 / repair.duration.mean, repair)


def _explore(chain: _Chain) -> tuple[list[_State], Array, Array]:
    """The states, the rates between them, and by state the rate at which each repair is raised."""
    states, found = [chain.start()], []
    places = {states[0]: 0}
    for place, state in enumerate(states):
        for rate, following, raised in chain.transitions(state):
            if following not in places:
                places[following] = len(states)
                states.append(following)
                require(len(states) <= _MOST_STATES, f"the chain has over {_MOST_STATES} states")
            found.append((place, places[following], rate, raised))
    rates, raising = np.zeros((len(states), len(states))), np.zeros((len(states), len(chain.modes)))
    for place, following_place, rate, raised in found:
        rates[place, following_place] += rate
        np.add.at(raising[place], list(raised), rate)
    return states, rates, raising


def in_the_long_run(scenario: Scenario, _: object) -> Solution:
    """The chain's stationary distribution. The totals over one unit of time are then the rates."""
    require(not uses_conditions(scenario), "there are hidden failures, defects, degradation or inspections")
    found = solve(with_horizon(scenario, 1.0), is_stationary=True).values
    kept = {RATES.get(name, name): value for name, value in found.items() if name != "downtime"}
    return Solution({name: value for name, value in kept.items() if applies(name, True)}, 1e-7)


def _stationary(generator: Array) -> Array:
    """The distribution that the chain settles in, by the Grassmann–Taksar–Heyman elimination, which never subtracts."""
    rates = np.maximum(generator, 0.0)
    for last in range(len(rates) - 1, 0, -1):
        require(rates[last, :last].sum() > 0, "the plant never returns to its first state")
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    chances = np.ones(len(rates))
    for state in range(1, len(rates)):
        chances[state] = chances[:state] @ rates[:state, state]
    return np.asarray(chances / chances.sum())


def solve(scenario: Scenario, *, is_stationary: bool = False) -> Solution:
    require_no_tasks(scenario)
    require_plain_units(scenario)
    chain, horizon, discount_rate = _Chain(scenario), finite_horizon(scenario), scenario.costs.discount_rate
    states, rates, raising = _explore(chain)
    generator = rates - np.diag(rates.sum(axis=1))
    time = _stationary(generator) if is_stationary else time_in_states(generator, horizon)
    discounted_time = time_in_states(generator, horizon, discount_rate) if discount_rate else time

    def total(by_state: Array | list[float]) -> Total:
        return Total(float(time @ by_state), float(discounted_time @ by_state))

    repairs = [state.in_work + state.waiting for state in states]
    jobs = [
        JobTotals(
            mode.equipment, mode.repair, total(raising[:, number]), total([each.count(number) for each in repairs])
        )
        for number, mode in enumerate(chain.modes)
    ]
    of_system = [chain.system_state(chain.down(each), state.idle) for each, state in zip(repairs, states, strict=True)]
    is_up, output = map(np.array, zip(*of_system, strict=True))
    stopping = rates[:, ~is_up].sum(axis=1) * is_up
    totals = map(total, (1.0 * ~is_up, 1 - output, 1.0 * is_short(output), stopping))
    losses = SystemLosses(*totals) if chain.diagram.has_system else None
    values = metrics_of(scenario, chain.diagram, jobs, losses)
    if losses and not is_stationary:
        # The chain without its down states is the plant until its first stop.
        before = time_in_states(generator[np.ix_(is_up, is_up)], horizon)
        values |= {
            "first_stop": float(before.sum()),
            "system_reliability": max(1 - float(before @ stopping[is_up]), 0.0),
        }
    if scenario.fleet.crews:
        values["crew_utilisation"] = total([len(state.in_work) for state in states]).total / chain.crews / horizon
    # A reliability near zero is what is left of a subtraction.
    return Solution(
        values, 1e-8, accuracies={"system_reliability": 1e-8 / max(values.get("system_reliability", 1.0), 1e-8)}
    )
