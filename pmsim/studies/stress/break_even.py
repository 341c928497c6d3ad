"""Finds the break-even value of an input, at which two policies change places."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from pmsim.errors import InputError
from pmsim.model.scenario import Scenario
from pmsim.results.estimates import Estimate, symmetric
from pmsim.studies.evaluation.evaluator import Evaluator
from pmsim.studies.stress.perturbation import InputValues, UncertainInput, with_inputs

_CLEAR = 6
"""A screening run settles which policy is better if they differ by this many of its standard errors."""


@dataclass(frozen=True)
class BreakEven:
    """The value of one input at which two policies are equally good."""

    path: str
    assumed: float
    """The input's value as given."""
    value: Estimate | None
    """The break-even nearest the assumed value; `None` if the ranking holds over the whole range searched."""
    searched: tuple[float, float]


def _search_range(each: UncertainInput) -> tuple[float, float]:
    """A range well beyond the input's uncertainty: a factor of 4 for a cost or a time, and 1.6 for a shape."""
    if each.is_logarithm:
        return min(each.value - math.log(4), each.low), max(each.value + math.log(4), each.high)
    if each.low > 0 and each.value > 0:
        factor = 1.6 if each.path.endswith(".shape") else 4.0
        low, high = min(each.value / factor, each.low), max(each.value * factor, each.high)
    else:
        low, high = each.value + 4 * (each.low - each.value), each.value + 4 * (each.high - each.value)
    return (max(low, 0.0), min(high, 1.0)) if each.is_share else (low if each.low < 0 else max(low, 0.0), high)


def break_even(
    first: Scenario,
    second: Scenario,
    each: UncertainInput,
    evaluator: Evaluator,
    changed: Callable[[Scenario, InputValues], Scenario] = with_inputs,
    screening: Evaluator | None = None,
) -> BreakEven:
    """Bracket the zero of the policies' difference, and narrow it by bisection and false position in turn.

    The standard error of the break-even is that of the difference, divided by the difference's slope. With
    `screening`, a level at which a short run leaves no doubt gets a full one only if the break-even rests on it.
    """
    known: dict[float, Estimate] = {}
    rough: set[float] = set()
    """The levels at which a screening run left no doubt of the ranking."""

    def measure(levels: list[float], *, screens: bool = True) -> None:
        screen = screening if screens else None
        rough.difference_update(levels)
        pairs = {}
        for level in levels:
            try:
                pairs[level] = (changed(first, {each: level}), changed(second, {each: level}))
            except InputError:
                continue
        for run in (screen, evaluator) if screen else (evaluator,):
            for level, found in zip(list(pairs), run.contrasts(list(pairs.values())), strict=True):
                if not isinstance(found, InputError):
                    known[level] = found[evaluator.metrics[0]].difference
                    if run is screen and abs(known[level].mean) > _CLEAR * known[level].se:
                        rough.add(level)
                        del pairs[level]

    def brackets() -> list[tuple[float, float]]:
        levels = sorted(known)
        flips = [(a, b) for a, b in pairwise(levels) if (known[a].mean > 0) != (known[b].mean > 0)]
        return sorted(flips, key=lambda pair: min(abs(level - each.value) for level in pair))

    def rise_and_noise(low: float, high: float) -> tuple[float, float]:
        return abs(known[high].mean - known[low].mean), max(known[low].se, known[high].se)

    def zero(low: float, high: float) -> float:
        return low + (high - low) * known[low].mean / (known[low].mean - known[high].mean)

    far_low, far_high = _search_range(each)
    measure(sorted({far_low, each.low, each.value, each.high, far_high}))
    searched = (min(known, default=each.value), max(known, default=each.value))
    if not brackets():
        return BreakEven(each.path, each.value, None, searched)
    slope = math.nan
    for step in range(40):
        low, high = brackets()[0]
        rise, noise = rise_and_noise(low, high)
        if rough & {low, high} and noise and (rise <= 4 * noise or step >= 4):
            measure(sorted(rough & {low, high}), screens=False)
            low, high = brackets()[0] if brackets() else (low, high)
            rise, noise = rise_and_noise(low, high)
        # The slope is taken from the last bracket that is wide enough for the noise not to decide it.
        slope = rise / (high - low) if rise > 4 * noise or not step else slope
        if rise <= 4 * noise or high - low < 1e-7 * abs(high) or (noise and step == 4):
            break
        measure([zero(low, high) if step % 2 else (low + high) / 2])
    return BreakEven(each.path, each.value, symmetric(zero(low, high), noise / slope, evaluator.replications), searched)
