"""The exact PFDavg and losses of a safety function, from a multi-phase Markov chain (IEC 61508-6, B.5.2).

The chain's state is that of every channel. It moves continuously between tests, and jumps where one begins or ends.
"""

from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from validation.audit.safety_function import SafetyFunction

Array = NDArray[np.float64]


class _Channel(NamedTuple):
    stuck: bool = False
    """Whether it has a hidden failure."""
    doing: str = "running"


_GOOD, _STUCK, _REPAIR = _Channel(), _Channel(True), _Channel(False, "repair")
_STUCK_IN_REPAIR, _AWAITING_TEST = _Channel(True, "repair"), _Channel(True, "repair, then a test")
_TEST, _STUCK_IN_TEST = _Channel(False, "test"), _Channel(True, "test")
_Moves = dict[_Channel, dict[_Channel, float]]
"""For a channel in each state that can change, the chance of each next state."""


class _Chain:
    def __init__(self, function: SafetyFunction) -> None:
        self.function = function
        of_tests = [_TEST, _STUCK_IN_TEST] if function.outage else [_AWAITING_TEST]
        self.states = [_GOOD, _STUCK, _REPAIR, _STUCK_IN_REPAIR, *of_tests]
        good = np.array([state == _GOOD for state in self.states], dtype=float)
        self.down = reduce(np.add.outer, [good] * function.channels).ravel() < function.need
        self.result_of_test = {_REPAIR: function.detection, _STUCK: 1 - function.detection}

    def jump(self, moves: _Moves, channels: list[int]) -> Array:
        """The matrix of transition probabilities when these channels all make their moves at once."""
        one = np.array([[moves.get(old, {old: 1.0}).get(new, 0.0) for new in self.states] for old in self.states])
        each = [one if channel in channels else np.eye(len(one)) for channel in range(self.function.channels)]
        return np.asarray(reduce(np.kron, each))

    def generator(self) -> Array:
        """The matrix of transition rates."""
        function, channels = self.function, list(range(self.function.channels))
        sticks: _Moves = {_GOOD: {_STUCK: 1}}
        fails: _Moves = {_GOOD: {_REPAIR: 1}, _STUCK: {_STUCK_IN_REPAIR: 1}}
        mends: _Moves = {_REPAIR: {_GOOD: 1}, _STUCK_IN_REPAIR: {_STUCK: 1}, _AWAITING_TEST: self.result_of_test}
        own = [(function.hidden_rate, sticks), (function.revealed_rate, fails), (1 / function.repair_time, mends)]
        events = [(rate, moves, [channel]) for rate, moves in own for channel in channels]
        events += [(function.common_hidden_rate, sticks, channels), (function.common_revealed_rate, fails, channels)]
        stay = np.eye(len(self.down))
        return np.asarray(sum(rate * (self.jump(moves, struck) - stay) for rate, moves, struck in events))

    def tests(self) -> Iterator[tuple[float, Array]]:
        """In order, each time at which tests begin or end, with its jump."""
        function, count = self.function, self.function.channels
        turns = [[channel] for channel in range(count)] if function.staggered else [list(range(count))]
        if function.outage:
            begins: _Moves = {_GOOD: {_TEST: 1}, _STUCK: {_STUCK_IN_TEST: 1}}
            steps = [(0.0, begins), (function.outage, {_TEST: {_GOOD: 1.0}, _STUCK_IN_TEST: self.result_of_test})]
        else:
            steps = [(0.0, {_STUCK: self.result_of_test, _STUCK_IN_REPAIR: {_AWAITING_TEST: 1.0}})]
        jumps = [[(offset, self.jump(moves, tested)) for offset, moves in steps] for tested in turns]
        for turn in range(1, function.intervals * len(turns)):
            for offset, jump in jumps[(turn - 1) % len(turns)]:
                yield turn * function.interval / len(turns) + offset, jump


def _over_time(generator: Array, rewards: Array) -> Callable[[float], tuple[Array, Array]]:
    """For a length of time, the transition probabilities and the integrals of the rewards (Van Loan, 1978)."""
    size, extra = rewards.shape
    extended = np.block([[generator, rewards], [np.zeros((extra, size + extra))]])

    @cache
    def after(time: float) -> tuple[Array, Array]:
        whole = expm(extended * time)
        return whole[:size, :size], whole[:size, size:]

    return after


def exact_metrics(function: SafetyFunction) -> dict[str, float]:
    """The metrics of the function, by their names in a result. A test that takes it down counts as a loss."""
    chain = _Chain(function)
    generator, down, up = chain.generator(), chain.down.astype(float), ~chain.down
    whole = _over_time(generator, np.column_stack([down, up * (generator @ down)]))
    until_lost = _over_time(generator[np.ix_(up, up)], np.zeros((int(up.sum()), 0)))
    chances = np.eye(len(down))[0]
    never_lost, totals, now = chances[up], np.zeros(2), 0.0
    for time, jump in [*chain.tests(), (function.horizon, np.eye(len(down)))]:
        length, now = round(time - now, 9), time
        transitions, integrals = whole(length)
        totals += chances @ integrals
        chances = chances @ transitions
        totals[1] += (chances * up) @ jump @ down
        chances = chances @ jump
        never_lost = never_lost @ until_lost(length)[0] @ jump[np.ix_(up, up)]
    downtime, losses = map(float, totals)
    return {
        "pfd_avg": downtime / function.horizon,
        "function_losses": losses,
        "pfh": losses / function.horizon,
        "function_reliability": float(never_lost.sum()),
    }
