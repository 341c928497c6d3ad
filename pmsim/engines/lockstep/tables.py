"""Slow quantile functions, tabulated for drawing many values at once."""

from functools import lru_cache
from typing import Any

import numpy as np

from pmsim.model.distributions import Distribution, Gamma, Lognormal
from pmsim.model.elementwise import Real

_CELLS = 4096
_TOLERANCE = 1e-11
_FEWEST = 500
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2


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
    """A cubic through Chebyshev's nodes in each cell; NaN in the cells, far in the tails, where that is too rough."""
    cells = np.arange(_CELLS)
    inverse = np.linalg.inv(np.vander(_NODES))
    coefficients = np.einsum("ij,jk->ki", inverse, distribution.quantile((cells + _NODES[:, np.newaxis]) / _CELLS))
    # A cubic's error peaks at the ends and the middle of its cell.
    for within in (1e-6, 0.5, 1 - 1e-6):
        exact = distribution.quantile((cells + within) / _CELLS)
        coefficients[~(abs(_cubic(coefficients, cells, within) - exact) <= _TOLERANCE * exact)] = np.nan
    return np.ascontiguousarray(coefficients)
