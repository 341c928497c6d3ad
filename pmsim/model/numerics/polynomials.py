"""Polynomials that stand in for a slow function, each over one cell of its argument."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

ERROR = 1e-11
"""The relative error that a polynomial must keep within."""


@cache
def _rule(degree: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The shares of a cell at which to fit and then to check, and the matrices from values to terms and back."""
    nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    # Through Chebyshev's nodes, the error peaks at the ends of the cell and between the nodes.
    checks = np.array([1e-6, *(nodes[:-1] + nodes[1:]) / 2, 1 - 1e-6])
    return np.concatenate([nodes, checks]), np.linalg.inv(np.vander(nodes)), np.vander(checks, degree + 1)


@dataclass(frozen=True)
class Approximation:
    function: Callable[[NDArray[np.float64]], Any]
    floor: float = 0.0
    """An absolute error that is allowed as well."""

    def fit(self, start: float, width: float, cells: int, degree: int) -> NDArray[np.float64]:
        """For each cell, the terms of a polynomial in the share of the cell, highest first; NaN if it is too rough."""
        shares, to_terms, to_checks = _rule(degree)
        with np.errstate(all="ignore"):
            points = start + width * (np.arange(cells)[:, np.newaxis] + shares)
            values = self.function(points.ravel()).reshape(points.shape)
            known, exact = values[:, : degree + 1], values[:, degree + 1 :]
            # Fitting the differences from one value keeps the rounding of the inverse out of the result.
            terms = np.einsum("ij,kj->ki", to_terms, known - known[:, :1])
            terms[:, -1] += known[:, 0]
            errors = abs(np.einsum("ji,ki->kj", to_checks, terms) - exact)
            within = (errors <= 0.9 * (ERROR * abs(exact) + self.floor)) & np.isfinite(exact)
        return np.where(within.all(axis=1, keepdims=True), terms, np.nan)

    def listed(self, start: float, width: float, cells: int, degree: int) -> list[list[float]]:
        """As `fit`, with no terms for a rough cell."""
        return [[] if terms[0] != terms[0] else terms for terms in self.fit(start, width, cells, degree).tolist()]
