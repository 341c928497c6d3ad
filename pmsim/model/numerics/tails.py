"""The probability that a time, or the sum of two times, passes a limit. It stays accurate far into the tail."""

from functools import lru_cache

import numpy as np

from pmsim.model.distributions import Discrete, Distribution
from pmsim.model.numerics.elementwise import Real, plain

_CELLS = 2000


def chance_above(amount: float | Distribution, limit: Real) -> Real:
    """P(amount > limit)."""
    if not isinstance(amount, Distribution):
        return 1.0 * (amount > limit)
    return plain(np.vectorize(amount.survival, otypes=[float])(limit))


@lru_cache(256)
def chance_sum_above(first: float | Distribution, second: float | Distribution, limit: float) -> float:
    """P(first + second > limit), for independent times."""
    if not isinstance(first, Distribution):
        return float(chance_above(second, limit - first))
    if not isinstance(second, Distribution):
        return float(chance_above(first, limit - second))
    for listed, other in ((first, second), (second, first)):
        if isinstance(listed, Discrete):
            values, chances = map(np.array, listed.atoms())
            return float(np.sum(chances * chance_above(other, limit - values)))
    # Cells of even width follow the tails, and cells of even probability follow a narrow peak.
    shares = (np.arange(_CELLS) + 0.5) / _CELLS
    cuts = [np.linspace(0, limit, _CELLS), first.quantile(shares), limit - second.quantile(shares)]
    edges = np.unique(np.concatenate(cuts).clip(0, limit))
    beyond = chance_above(first, edges)
    middles = (edges[:-1] + edges[1:]) / 2
    return float(beyond[-1] - np.sum(np.diff(beyond) * chance_above(second, limit - middles)))
