"""The integrals and the sums that a formula under `[expected]` may have."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count, pairwise

from pmsim.model.formulas.syntax import FormulaError

ACCURACY = 1e-7
"""The relative error that an integral or an endless sum may have."""
MOST_EVALUATIONS = 1_000_000
"""The limit on the values of integrands and terms in one formula, however its integrals and sums are nested."""
_NEGLIGIBLE_TERMS = 30
_Branch = Callable[[float], object] | None
_evaluations: ContextVar[Iterator[int]] = ContextVar("evaluations")


@contextmanager
def _counted(function: Callable[[float], float]) -> Iterator[Callable[[float], float]]:
    """The function, with its calls counted together with those of any integral or sum around it."""
    calls = _evaluations.get(count())
    token = _evaluations.set(calls)

    def counting(x: float) -> float:
        if next(calls) > MOST_EVALUATIONS:
            raise FormulaError(
                f"needs over {MOST_EVALUATIONS:,} values of its integrands and terms. Check that each sum and integral"
                " converges, or give it a finite end"
            )
        return function(x)

    try:
        yield counting
    finally:
        _evaluations.reset(token)


def integral(function: Callable[[float], float], start: float, end: float, branch: _Branch = None) -> float:
    """The integral from `start` to `end`. Either may be infinite. The integrand jumps only where `branch` changes."""
    if not start < end:
        return -integral(function, end, start, branch) if start > end else 0.0 * (start - end if start != end else 0.0)
    if start == -math.inf:
        middle = min(end, 0.0)
        below = integral(lambda x: function(-x), -middle, math.inf, branch and (lambda x: branch(-x)))
        return below + integral(function, middle, end, branch)
    with _counted(function) as integrand:
        value, error, size = _in_pieces(integrand, start, end, branch)
    if not error <= ACCURACY * size:
        raise FormulaError(
            f"has an integral from {start:g} to {end:g} that does not settle to {ACCURACY:g} of its size. Check that it"
            " converges, and split it where the integrand jumps"
        )
    return value


def _in_pieces(
    function: Callable[[float], float], start: float, end: float, branch: _Branch
) -> tuple[float, float, float]:
    """The value, its error, and the sum of the sizes of its pieces.

    One quadrature over a long range can step over all that matters near its start. So the range is cut at lengths that
    keep growing, whatever the unit of time.
    """
    from scipy.integrate import quad

    is_endless = end == math.inf
    cuts = (
        (start + 4.0**k for k in range(-10, 160))
        if is_endless
        else (start + (end - start) / 16**k for k in (4, 3, 2, 1))
    )
    value = error = size = 0.0
    for low, high in pairwise([start, *cuts, *([] if is_endless else [end])]):
        piece = 0.0
        for a, b in pairwise([low, *(_jumps(function, branch, low, high) if branch else ()), high]):
            part, part_error, *_ = quad(function, a, b, epsabs=1e-12 * size, epsrel=1e-10, limit=200, full_output=True)
            piece, error = piece + part, error + part_error
        value, size = value + piece, size + abs(piece)
        if is_endless and abs(piece) < 1e-12 * size:
            return value, error, size
    return value, error + (abs(piece) if is_endless else 0.0), size


def _jumps(
    function: Callable[[float], float], branch: Callable[[float], object], low: float, high: float
) -> list[float]:
    """The points at which `branch` changes, by bisection from a grid. Each step counts as a call of `function`."""
    found, grid = [], [low + (high - low) * (step + 1e-7) / (16 + 2e-7) for step in range(17)]
    waiting = list(pairwise(grid))
    while waiting:
        left, right = waiting.pop()
        if branch(left) != branch(right):
            middle = (left + right) / 2
            function(middle)
            if right - left > 1e-11 * max(abs(left), abs(right), 1e-3 * (high - low)):
                waiting += [(left, middle), (middle, right)]
            else:
                found.append(middle)
    return sorted(found)


def series(function: Callable[[float], float], first: float, last: float) -> float:
    """The sum over the whole numbers from `first` to `last`, which may be infinite.

    An endless sum stops when many terms in a row are negligible beside those that came before.
    """
    if not (first.is_integer() and (last.is_integer() or last == math.inf)):
        raise FormulaError(f"sums from {first:g} to {last:g}, but both must be whole numbers. Use floor or ceil")
    total = size = 0.0
    negligible = 0
    with _counted(function) as term_at:
        for steps in count():
            if first + steps > last or negligible == _NEGLIGIBLE_TERMS or not math.isfinite(total):
                break
            term = term_at(first + steps)
            total, size = total + term, size + abs(term)
            # A tail that falls as a power of k is about k times its first term.
            is_small = abs(term) * (steps + 1) < 1e-3 * ACCURACY * size or (steps > 10_000 and not size)
            negligible = negligible + 1 if is_small and last == math.inf else 0
    return total
