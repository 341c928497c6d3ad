"""Piecewise cubic tables of the slow quantile functions (lognormal and gamma), for drawing many values at once."""

from functools import lru_cache
from typing import Any

import numpy as np

from pmsim.model.distributions import Distribution, Gamma, Lognormal
from pmsim.model.numerics.elementwise import Real
from pmsim.model.numerics.polynomials import Approximation

_CELLS = 4096
_FEWEST = 500
"""For fewer draws than this, the exact function is used."""


def quantile(distribution: Distribution, shares: Real) -> Real:
    """`distribution.quantile(shares)`, to within a relative 1e-11."""
    if type(shares) is not np.ndarray or type(distribution) not in (Lognormal, Gamma) or len(shares) < _FEWEST:
        return distribution.quantile(shares)
    within = shares * _CELLS
    within -= (cells := np.floor(within))
    values = _cubic(_coefficients(distribution), cells.astype(np.intp), within)
    rough = np.isnan(values).nonzero()[0]
    values[rough] = distribution.quantile(shares.take(rough))
    return values


def _cubic(coefficients: Any, cells: Any, within: Any) -> Any:
    first, second, third, last = coefficients.take(cells, axis=0, mode="clip").T
    values = first * within
    for term in (second, third):
        values += term
        values *= within
    values += last
    return values


@lru_cache(64)
def _coefficients(distribution: Distribution) -> Any:
    """Each cell's cubic. It is NaN in the cells, far in the tails, where a cubic is not accurate enough."""
    return np.ascontiguousarray(Approximation(distribution.quantile).fit(0.0, 1 / _CELLS, _CELLS, 3))
