"""Changes that come too late or too slowly for a pilot run to see, found by looking ahead at the scenario's functions.

An intensity that nothing renews, or a formula that reads the clock, is worked out at times that keep doubling.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pmsim.errors import InputError
from pmsim.model.failure.hazard_of import HazardOf
from pmsim.model.failure.intensities import Intensity, Monotone
from pmsim.model.failure.lifetimes import Life
from pmsim.model.formulas.evaluation import evaluate
from pmsim.model.formulas.formula import Formula
from pmsim.model.formulas.syntax import FormulaError
from pmsim.simulation.kernels.baseline import Baseline

_DOUBLINGS, _DOUBLINGS_OF_A_LIFE = 28, 19
"""Far enough for ten million jobs. A life's hazard has no steps, and loses its digits far out in the tail."""
_POINTS = [1 + (step * math.sqrt(2) + step**2 * math.pi) % 1 for step in range(48)]
"""Points from 1 to 2 that are in step with no period."""
_NEGLIGIBLE = 1e-3


def _last_change(function: Callable[[float], float], start: float, doublings: int, *, may_vanish: bool) -> float:
    """The argument beyond which a function keeps its mean, and has shown its period if it has one; inf if none."""
    starts = start * 2.0 ** np.arange(doublings)
    try:
        values = np.array([[function(float(low) * point) for point in _POINTS] for low in starts], dtype=float)
    except (InputError, FormulaError, OverflowError):
        return math.inf
    if not np.all(abs(values) < 1e100):
        return math.inf
    means, spreads = values.mean(axis=1), values.std(axis=1)
    size, largest = abs(means[-1]), abs(means).max()
    if may_vanish and size < 1e-6 * largest:
        size = largest
    differs = abs(means - means[-1]) > _NEGLIGIBLE * size + 4 * np.hypot(spreads, spreads[-1]) / math.sqrt(len(_POINTS))
    if differs[-3:].any() or not (may_vanish or size):
        return math.inf
    swings = spreads > _NEGLIGIBLE * size
    # A function that swings for ever has a period about as long as the first stretch in which it swings fully.
    period = 8 * starts[np.argmax(spreads > spreads[-1] / 2)] if swings[-1] else 0.0
    return float(max(2 * starts[differs | (swings & ~swings[-1])].max(initial=0.0), period))


def age_of_levelling_off(intensity: Intensity, path: str) -> float:
    """For a mode that only grows older, the age at which its intensity levels off. Refuses one that never does."""
    if isinstance(intensity, Monotone) and intensity.trend() == 0:
        return 0.0
    start = float(intensity.typical_time) / 16
    doublings = _DOUBLINGS_OF_A_LIFE if isinstance(intensity, Life | HazardOf) else _DOUBLINGS
    age = _last_change(lambda age: float(intensity.at(age)), start, doublings, may_vanish=False)
    if age < math.inf:
        return age
    try:
        is_falling = intensity.at(start * 2**14) <= intensity.at(start * 2**13) < math.inf
    except (InputError, OverflowError):
        is_falling = False
    raise InputError(
        f"run.horizon: is 'long_run', but {path}.intensity"
        f" {'falls towards zero' if is_falling else 'rises without end'}, and nothing renews it, so there is no long"
        " run. Add a replacement or a task, give its repair an effect such as 'perfect', or give the horizon a time."
        " If it does level off, give run.warm_up and run.window."
    )


def last_change_of_formula(formula: Formula, values: dict[str, Any], growing: frozenset[str], jobs: int) -> float:
    """How many times as long a history must be for a formula to stop changing; inf if it never does.

    `values` are those that it reads at the end of a history of `jobs` jobs. The `growing` ones rise with its length.
    """

    def after(factor: float) -> float:
        grown = {name: values[name] * factor for name in growing}
        counts = {name: float(math.ceil(grown[name])) for name in growing & {"n", "failures", "failed"}}
        return evaluate(formula.term, values | grown | counts)

    return _last_change(after, 1 / 64, _DOUBLINGS + 3 - jobs.bit_length(), may_vanish=True)


def length_of_long_lives(baseline: Baseline) -> float:
    """The age beyond which a thousandth of all operating time is spent, if every failure renews; inf if there is none.

    With a heavy tail it is thousands of mean lives, and the failure rate takes that long to settle.
    """
    hazards = np.geomspace(1e-3, 45, 120)
    ages = np.array([0.0, *(baseline.span(0.0, float(hazard)) for hazard in hazards)])
    if not np.isfinite(ages[-1]):
        return math.inf
    beyond = np.cumsum((np.diff(ages) * np.exp(-hazards))[::-1])[::-1]
    is_small = beyond < _NEGLIGIBLE * beyond[0]
    return float(ages[np.argmax(is_small)]) if is_small.any() else math.inf
